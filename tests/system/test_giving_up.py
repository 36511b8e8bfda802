"""Masters that repeat themselves, reuse ids, close, or cannot wait; and writes held back."""

import socket
import struct
import time

import pytest
from harness import READ, VALUE, Master, h, make_certificates, mbap, wait_until
from test_tls import TLS, client, connect

WRITE, STOP, OTHER_READ = h("06 0000 0001"), h("06 0000 0000"), h("03 0032 0001")
BLOCKER = (2, h(READ))


def pause():
    """Well beyond what passes for pipelining, or for a half-close."""
    time.sleep(0.4)


def occupy(site, bus):
    """Keeps the line with unit 2, so that requests to unit 1 have to wait."""
    before = len(bus.heard())
    site.blocker = Master(site.port, source="127.0.0.9")
    site.blocker.socket.sendall(mbap(1, *BLOCKER))
    wait_until(lambda: len(bus.heard()) > before)


def start_busy(site, **rest):
    bus = site.bus(addresses=[1, 2], devices={"2": {"latency_ms": 3000}})
    master = site.start(bus.line, **rest)
    occupy(site, bus)
    return bus, master


def send_apart(master, *frames):
    for frame in frames:
        master.socket.sendall(frame)
        pause()


def finish(master):
    """All that it still gets."""
    master.socket.shutdown(socket.SHUT_WR)
    return master.stream.read()


@pytest.mark.parametrize("framing", ["mbap", "rtu"])
def test_a_write_that_is_sent_again_goes_out_once_and_gets_one_reply(site, framing):
    frame = mbap(7, 1, WRITE) if framing == "mbap" else h("01 06 0000 0001 480A")
    bus = site.bus(latency_ms=3000)
    master = site.start(bus.line, listener={"framing": framing})
    send_apart(master, frame, frame, frame)
    assert finish(master) == frame and bus.heard() == [(1, WRITE)]


def test_a_reused_id_gets_no_old_reply_and_only_the_old_write_goes_out(site):
    bus, master = start_busy(site)
    send_apart(master, mbap(0, 1, h(READ)), mbap(0, 1, WRITE), mbap(0, 1, OTHER_READ))
    assert finish(master) == mbap(0, 1, h("03 02 041A"))
    assert bus.heard() == [BLOCKER, (1, WRITE), (1, OTHER_READ)]


@pytest.mark.parametrize("reads", [29, 100])
def test_a_master_with_many_requests_open_may_still_repeat_one_or_reuse_its_id(site, reads):
    bus, master = start_busy(site)
    others = range(10, 10 + reads)
    send_apart(master, mbap(1, 1, WRITE) + mbap(2, 1, h(READ)) + mbap(3, 1, STOP)
               + b"".join(mbap(i, 1, h(READ)) for i in others),
               mbap(1, 1, WRITE) + mbap(2, 1, OTHER_READ))
    assert finish(master) == (mbap(1, 1, WRITE) + mbap(3, 1, STOP)
                              + b"".join(mbap(i, 1, h("03 02 0000")) for i in others)
                              + mbap(2, 1, h("03 02 041A")))
    assert [pdu for _, pdu in bus.heard() if pdu[0] == 6] == [WRITE, STOP]


def test_requests_that_are_pipelined_under_one_id_stay_apart(site):
    bus, master = start_busy(site)
    send_apart(master, mbap(0, 1, WRITE) * 2, mbap(0, 1, WRITE))
    assert finish(master) == mbap(0, 1, WRITE) * 3
    assert bus.heard() == [BLOCKER] + [(1, WRITE)] * 3


def test_one_transaction_answers_a_read_and_its_repeat(site):
    bus, master = start_busy(site)
    send_apart(master, mbap(1, 1, h(READ)), mbap(2, 1, h(READ)))
    assert [master.receive(), master.receive()] == [(1, 1, VALUE), (2, 1, VALUE)]
    assert bus.heard() == [BLOCKER, (1, h(READ))]


def test_the_read_of_a_master_that_has_closed_waits_behind_others(site):
    bus, leaving = start_busy(site)
    send_apart(leaving, mbap(1, 1, h(READ)))
    leaving.socket.shutdown(socket.SHUT_WR)
    Master(site.port, source="127.0.0.2").ask(1, OTHER_READ.hex())
    assert leaving.receive() == (1, 1, VALUE)
    assert bus.heard() == [BLOCKER, (1, OTHER_READ), (1, h(READ))]


def test_a_read_that_its_master_will_not_stay_for_waits_behind_others(site):
    """It has twice been seen to leave after 2.5 s, and unit 2 to take 3 s."""
    bus, leaving = start_busy(site)
    resetting = Master(site.port)
    resetting.socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    leaving.socket.sendall(mbap(1, 2, WRITE))
    resetting.socket.sendall(mbap(1, 2, h(READ)))
    time.sleep(2.5)
    leaving.socket.shutdown(socket.SHUT_WR)
    resetting.stream.close()
    resetting.socket.close()
    wait_until(lambda: len(bus.heard()) == 2)
    time.sleep(1)
    returned = Master(site.port)
    send_apart(returned, mbap(1, 2, OTHER_READ))
    assert Master(site.port, source="127.0.0.2").ask(1, READ) == VALUE
    assert returned.receive() == (1, 2, h("03 02 0802"))
    assert bus.heard()[2:] == [(1, h(READ)), (2, OTHER_READ)]


def test_answer_within_gives_0a_before_the_wire_and_0b_after(site):
    bus, master = start_busy(site, masters=[{"from": "127.0.0.1", "answer_within_ms": 1000}, {}])
    assert master.ask(1, WRITE.hex()) == h("86 0A")
    site.blocker.receive()
    assert master.ask(2, OTHER_READ.hex()) == h("83 0B")
    assert site.blocker.ask(1, READ) == VALUE
    assert bus.heard() == [BLOCKER, (2, OTHER_READ), (1, h(READ))]


def start_two_lines(site, listener=None, **motor_settings):
    """Unit 2 takes long over its first reply. The line of unit 1 is idle."""
    motor, slow = site.bus("a"), site.bus("b", addresses=[2], delay_ms={"1": 3000})
    site.start({**motor.line, **motor_settings}, slow.line, listener=listener,
               routes=[{"units": 1, "line": "a"}, {"units": 2, "line": "b"}])
    return motor, slow


def send_behind_reads(master, reads, *pdus):
    """The requests to unit 1 get the ids from 5000."""
    master.socket.sendall(b"".join(
        [mbap(i, 2, h(f"03 {i:04x} 0001")) for i in range(reads)]
        + [mbap(5000 + i, 1, pdu) for i, pdu in enumerate(pdus)]))


def replies_of_unit_1(master, count):
    return [reply for _, unit, reply in (master.receive() for _ in range(count)) if unit == 1]


@pytest.mark.parametrize("reads", [50, 400, 1000], ids=["open", "read_ahead", "in_the_socket"])
@pytest.mark.parametrize("secure", [False, True], ids=["plain", "tls"])
def test_a_held_back_write_does_not_follow_a_newer_one(site, reads, secure):
    if secure:
        make_certificates(site.folder)
    motor, slow = start_two_lines(site, {"tls": TLS} if secure else None)
    scada, panel = (connect(site, client(site, "hmi")) if secure else Master(site.port)
                    for _ in range(2))
    send_behind_reads(scada, reads, WRITE)
    wait_until(slow.heard)
    pause()
    assert panel.ask(1, STOP.hex()) == STOP
    assert replies_of_unit_1(scada, reads + 1) == [h("86 0A")]
    assert motor.heard() == [(1, STOP)]
    assert scada.ask(1, WRITE.hex()) == WRITE


def test_a_held_back_write_grows_stale_but_a_read_does_not(site):
    motor, _ = start_two_lines(site, queue_timeout_ms=2000)
    master = Master(site.port)
    send_behind_reads(master, 50, WRITE, h(READ))
    assert replies_of_unit_1(master, 52) == [h("86 0A"), VALUE]
    assert motor.heard() == [(1, h(READ))]


def test_a_long_pipeline_of_writes_goes_out_whole_and_in_order(site):
    bus = site.bus()
    master = site.start(bus.line)
    writes = [h(f"06 0000 {i:04x}") for i in range(800)]
    send_behind_reads(master, 0, *writes)
    assert replies_of_unit_1(master, len(writes)) == writes
    assert bus.heard() == [(1, pdu) for pdu in writes]


@pytest.mark.parametrize("secure", [False, True], ids=["plain", "tls"])
def test_a_write_in_a_socket_that_is_never_empty_is_not_older_than_it_is(site, secure):
    """It is sent well after another master's write, so it has not been overtaken."""
    if secure:
        make_certificates(site.folder)
    bus = site.bus()
    site.start({**bus.line, "queue_timeout_ms": 60000}, listener={"tls": TLS} if secure else None)
    scada, panel = (connect(site, client(site, "hmi")) if secure else Master(site.port)
                    for _ in range(2))
    window = 1200
    scada.socket.sendall(b"".join(mbap(i, 1, h(READ)) for i in range(window)))
    scada.receive()
    assert panel.ask(1, STOP.hex()) == STOP
    for i in range(window, 2 * window):
        scada.socket.sendall(mbap(i, 1, WRITE if i == window + 600 else h(READ)))
        scada.receive()
    assert WRITE in replies_of_unit_1(scada, window - 1)
