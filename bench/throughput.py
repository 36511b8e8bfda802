"""How much of a line masters get, and what the gateway costs. Each function gives one cell."""

import socket
import statistics
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial

from load import Poller, poll
from subject import Bus, Subject, cycle, t35


def wire_share(bus: Bus, baud: int) -> float:
    """From the silences that the gateway left, so that the simulator's lateness does not count."""
    gaps: list[float] = [record[2] for record in bus.records()[3:-3]]
    return share_with(statistics.mean(gaps), baud)


def share_with(silence: float, baud: int) -> float:
    return cycle(baud, 10) / (cycle(baud, 10) + silence - t35(baud))


def one_line(baud: int, masters: int, subject: Subject) -> str:
    bus, = subject.start(baud)
    poll(subject.site.port, [Poller([(1, 20 * n, 10)]) for n in range(masters)], 2)
    return f"{wire_share(bus, baud):.1%}"


def watched_line(subject: Subject) -> str:
    """With what the status page asks for, ten times as often as it does."""
    if subject.mbusd:
        raise NotImplementedError
    bus, = subject.start(115200)
    with ThreadPoolExecutor() as pool:
        masters = pool.submit(poll, subject.site.port, [Poller([(1, 0, 10)]) for _ in range(4)], 2)
        while wait([masters], 0.1).not_done:
            subject.site.get("/api/v1/status")
            subject.site.get("/api/v1/traffic")
        masters.result()
    return f"{wire_share(bus, 115200):.1%}"


def dead_device(subject: Subject) -> str:
    subject.start(19200)
    pollers = [Poller([(unit, 0, 10) for unit in (1, 2, 9)]) for _ in range(2)]
    return f"{poll(subject.site.port, pollers, 13, warm_up=3) * cycle(19200, 10) / 13:.1%}"


def fairness(subject: Subject) -> str:
    subject.start(115200)
    modest = Poller([(1, 0, 1)])
    poll(subject.site.port, [Poller([(1, 0, 125)], depth=16), modest], 2)
    return f"{len(modest.latencies) * cycle(115200, 1) / 2:.1%}"


def sharing(subject: Subject) -> str:
    subject.start(9600, share_reads="same")
    replies = poll(subject.site.port, [Poller([(1, 0, 10)]) for _ in range(8)], 2)
    return f"{replies * cycle(9600, 10) / 2:.1f}x"


def added_latency(subject: Subject) -> str:
    subject.start(115200)
    poller = Poller([(1, 0, 1)])
    poll(subject.site.port, [poller], 3, pause=0.004)
    added = sorted(1000 * (took - cycle(115200, 1) + t35(115200)) for took in poller.latencies)
    return f"{statistics.median(added):.2f} / {added[len(added) * 99 // 100]:.2f} ms"


def many_lines(lines: int, subject: Subject) -> str:
    buses = subject.start(19200, lines)
    before = subject.cpu_seconds()
    poll(subject.site.port, [Poller([(n + 1, 0, 10)], depth=2) for n in range(lines)], 3, 0)
    cpu, worst = (subject.cpu_seconds() - before) / 3, min(wire_share(bus, 19200) for bus in buses)
    return f"{worst:.1%}; {100 * cpu:.1f}% of a core; {subject.memory()}"


def many_tcp_lines(subject: Subject, pinned: bool = False) -> str:
    _, silence, cpu = subject.run_light_plant(200, 2, pinned)
    return f"{share_with(silence, 19200):.1%}; {cpu:.1%} of a core; {subject.memory()}"


def cpu_for_a_transaction(subject: Subject) -> str:
    subject.start(19200)
    before = subject.cpu_seconds()
    replies = poll(subject.site.port, [Poller([(1, 0, 10)])], 4, 0)
    return f"{1000 * (subject.cpu_seconds() - before) / replies:.2f} ms"


def many_masters(masters: int, subject: Subject) -> str:
    subject.start(115200, masters=masters)
    crowd = [socket.create_connection(("127.0.0.1", subject.site.port)) for _ in range(masters)]
    poll(subject.site.port, [Poller([(1, 0, 1)])], 0.5)
    time.sleep(0.6)
    before = subject.cpu_seconds()
    time.sleep(1)
    figure = f"{subject.memory()}; {subject.cpu_seconds() - before:.2%} of a core"
    for link in crowd:
        link.close()
    return figure


ROWS: dict[str, Callable[[Subject], str]] = {
    "9600 baud, 4 masters": partial(one_line, 9600, 4),
    "115200 baud, 4 masters": partial(one_line, 115200, 4),
    "115200 baud, 1 master": partial(one_line, 115200, 1),
    "115200 baud, 4 masters, status page open": watched_line,
    "Left beside one dead device of three": dead_device,
    "Short reads beside a greedy master": fairness,
    "8 masters, same read, sharing on": sharing,
    "Added latency, median / 99th percentile": added_latency,
}
COST_ROWS: dict[str, Callable[[Subject], str]] = {
    "16 lines, the worst": partial(many_lines, 16),
    "200 tcp lines, the worst": many_tcp_lines,
    "200 tcp lines, the worst, threads pinned": partial(many_tcp_lines, pinned=True),
    "CPU for each transaction": cpu_for_a_transaction,
    "20 idle masters": partial(many_masters, 20),
    "1,000 idle masters": partial(many_masters, 1000),
    "10,000 idle masters": partial(many_masters, 10000),
}
