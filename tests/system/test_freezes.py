"""The gateway does not run for a while, as in a paused container."""

import signal
import time
from contextlib import closing, contextmanager
from pathlib import Path

import pytest
from harness import READ, VALUE, Master, h, make_certificates, mbap, rtu, wait_until
from test_giving_up import OTHER_READ, STOP, WRITE, finish, pause, send_apart
from test_serial_masters import Wire, hear, start
from test_tls import TLS, client, connect

REFUSED = h("86 0A")
# The queue timeout, and a freeze that is longer.
TIMEOUT_MS, LONG = 2000, 2.5


@contextmanager
def frozen(site):
    def states():
        tasks = Path(f"/proc/{site.gateway.pid}/task").iterdir()
        return {(task / "stat").read_text().rpartition(")")[2].split()[0] for task in tasks}
    site.gateway.send_signal(signal.SIGSTOP)
    try:
        wait_until(lambda: states() == {"T"})
        yield
    finally:
        site.gateway.send_signal(signal.SIGCONT)


def test_a_timeout_that_ran_out_in_a_freeze_is_not_waited_for_again(site):
    bus = site.bus()
    master = site.start({**bus.line, "response_timeout_ms": 4000})
    master.socket.sendall(mbap(1, 9, h(READ)))
    wait_until(bus.heard)
    with frozen(site):
        time.sleep(4.5)
    thawed = time.monotonic()
    assert master.receive() == (1, 9, h("83 0B"))
    assert time.monotonic() - thawed < 2


def start_tcp(site, kind="plain", **listener):
    """Gives the bus, and a way to the master. A new one connects only when it is asked for."""
    bus = site.bus()
    if kind == "tls":
        make_certificates(site.folder)
        listener["tls"] = TLS
    master = site.start({**bus.line, "queue_timeout_ms": TIMEOUT_MS}, listener=listener)
    if kind == "tls":
        master = connect(site, client(site, "hmi"))
    assert master.ask(1, READ) == VALUE
    return bus, lambda: Master(site.port) if kind == "new" else master


def writes(bus):
    return [pdu for _, pdu in bus.heard() if pdu[0] == 6]


@pytest.mark.parametrize("kind", ["plain", "tls", "new"])
def test_a_write_counts_from_when_it_came(site, kind):
    bus, get_master = start_tcp(site, kind)
    with frozen(site):
        master = get_master()
        master.socket.sendall(mbap(1, 1, WRITE))
        time.sleep(LONG)
        master.socket.sendall(mbap(2, 1, h(READ)) + mbap(3, 1, STOP))
    assert [master.receive()[2] for _ in range(3)] == [REFUSED, VALUE, STOP]
    assert writes(bus) == [STOP]
    with frozen(site):
        master.socket.sendall(mbap(4, 1, WRITE))
        time.sleep(LONG)
    assert master.receive() == (4, 1, REFUSED)
    assert master.ask(1, WRITE.hex()) == WRITE


@pytest.mark.parametrize("framing", ["mbap", "rtu"])
@pytest.mark.parametrize("is_on_the_wire", [False, True])
def test_a_write_that_is_sent_again_in_a_freeze_goes_out_once(site, framing, is_on_the_wire):
    frame = mbap(7, 1, WRITE) if framing == "mbap" else rtu(1, WRITE)
    bus = site.bus(latency_ms=1000)
    master = site.start(bus.line, listener={"framing": framing})
    if is_on_the_wire:
        master.socket.sendall(frame)
        wait_until(bus.heard)
    with frozen(site):
        send_apart(master, frame, frame, frame)
    assert finish(master) == frame and writes(bus) == [WRITE]


def test_an_id_that_is_used_again_in_a_freeze_gets_only_the_newest_reply(site):
    master = site.start(site.bus().line)
    with frozen(site):
        send_apart(master, mbap(0, 1, h(READ)), mbap(0, 1, OTHER_READ))
    assert finish(master) == mbap(0, 1, h("03 02 041A"))


def test_a_freeze_is_no_idle_time_for_a_master_that_asks(site):
    _, get_master = start_tcp(site, idle_timeout_s=2)
    with frozen(site):
        time.sleep(LONG)
        get_master().socket.sendall(mbap(1, 1, h(READ)))
    assert get_master().receive() == (1, 1, VALUE)


def test_a_serial_request_that_is_past_its_time_is_neither_carried_out_nor_answered(site):
    bus = site.bus()
    with closing(Wire(site)) as wire:
        start(site, bus.line, wire.listener, masters=[{"answer_within_ms": TIMEOUT_MS}])
        with frozen(site):
            wire.say(rtu(1, WRITE))
            time.sleep(LONG)
        wait_until(lambda: site.status()["serial_listeners"][0]["requests"] == 1)
        pause()
        wire.expect(1, READ, VALUE)
        assert writes(bus) == []


def test_the_write_of_a_patient_serial_master_grows_stale(site):
    bus = site.bus()
    with closing(Wire(site)) as wire:
        start(site, {**bus.line, "queue_timeout_ms": TIMEOUT_MS}, wire.listener)
        with frozen(site):
            wire.say(rtu(1, WRITE))
            time.sleep(LONG)
        assert hear(wire.descriptor, 5) == rtu(1, REFUSED) and writes(bus) == []


def test_what_was_overheard_in_a_freeze_is_not_served(site):
    exchange = rtu(1, READ), rtu(1, VALUE)
    with closing(Wire(site)) as wire:
        master = start(site, {"name": "a", "serial": str(wire.link), "listen_only": True,
                              "cache_ms": TIMEOUT_MS})
        with frozen(site):
            wire.say(*exchange)
            time.sleep(LONG)
        wait_until(lambda: "overheard" in site.get("/api/v1/traffic"))
        pause()
        assert master.ask(1, READ) == h("83 0B")
        wire.say(*exchange)
        wait_until(lambda: master.ask(1, READ) == VALUE)
