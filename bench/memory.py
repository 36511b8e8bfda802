"""What masters gain from values that the gateway has fetched before they ask."""

import os
import select
import statistics
import time
import tty
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from functools import partial

from load import Poller, connect, poll, read
from pymodbus.client import ModbusTcpClient  # type: ignore[import]
from subject import Subject, cycle, t35

SLOW_DEVICE = {"latency_ms": 20}


def slow_cycle(registers: int) -> float:
    return cycle(9600, registers) + 0.018


def gain_of(read_value: Callable[[int], bool], step: int) -> str:
    """Of the last five of seven cycles, each after the values have expired."""
    times = []
    for _ in range(7):
        time.sleep(0.7)
        start = time.monotonic()
        assert all(map(read_value, range(0, 40 * step, step)))
        times.append(time.monotonic() - start)
    return f"{40 * slow_cycle(2) / statistics.median(times[2:]):.1f}x"


def single_values(subject: Subject, step: int) -> str:
    subject.start(9600, faults=SLOW_DEVICE, cache_ms=500, read_ahead=True, max_hole=step - 2)
    with connect(subject.site.port) as link:
        return gain_of(lambda register: read(link, (1, register, 2)), step)


def single_values_by_pymodbus(subject: Subject) -> str:
    def read_value(register: int) -> bool:
        reply = master.read_holding_registers(register, count=2, slave=1)
        return bool(reply.registers == [1000 + register, 1001 + register])
    subject.start(9600, faults=SLOW_DEVICE, cache_ms=500, read_ahead=True)
    with closing(ModbusTcpClient("127.0.0.1", port=subject.site.port)) as master:
        return gain_of(read_value, 2)


def refreshed_block(subject: Subject) -> str:
    subject.start(9600, faults=SLOW_DEVICE, cache_ms=500, refresh=True)
    poller = Poller([(1, 0, 20)])
    poll(subject.site.port, [poller], 8, pause=0.7)
    return f"{1000 * statistics.median(poller.latencies):.2f} ms"


def answers_from_memory(subject: Subject, depth: int) -> str:
    rate, _, _ = subject.run_light_plant(1, depth, cache_ms=500, refresh=True)
    return f"{rate:,.0f}"


def serial_master(subject: Subject) -> str:
    """From the end of the request's silence to the reply's first byte."""
    request, reply_size = bytes.fromhex("01 03 0000 000A C5CD"), 25
    delays: list[float] = []
    wire, port = os.openpty()
    tty.setraw(port)
    listener = {"serial": os.ttyname(port), "routes": [{"units": 1, "line": "bus1"}]}
    try:
        subject.start(19200, serial_listener=listener, cache_ms=1000, refresh=True)
        with ProcessPoolExecutor(1) as pool:
            pollers = [Poller([(1, 20 * n, 10)]) for n in range(1, 9)]
            busy = pool.submit(poll, subject.site.port, pollers, 22)
            time.sleep(1)
            while len(delays) <= 1000:
                asked = time.monotonic()
                os.write(wire, request)
                assert select.select([wire], [], [], 1)[0], "no reply"
                delays.append(1000 * (time.monotonic() - asked - t35(19200)))
                time.sleep(0.016)
                assert len(os.read(wire, 256)) == reply_size
            busy.result()
    finally:
        os.close(wire)
        os.close(port)
    delays = sorted(delays[1:])  # the first is how the block is learned
    return f"{statistics.median(delays):.2f} / {delays[len(delays) * 99 // 100]:.2f} ms"


ROWS: dict[str, Callable[[Subject], str]] = {
    "40 neighbouring values, one by one": partial(single_values, step=2),
    "The same by pymodbus": single_values_by_pymodbus,
    "The same with a register between each two": partial(single_values, step=3),
    "A polled block with refresh, median time to the answer": refreshed_block,
    "Answers a second from memory, one at a time": partial(answers_from_memory, depth=1),
    "Answers a second from memory, 32 open": partial(answers_from_memory, depth=32),
    "Serial master's wait beside 8 busy masters, median / 99th percentile": serial_master,
}
