"""Masters, HTTP clients and log readers that misbehave cost only themselves."""

import fcntl
import os
import resource
import socket
import struct

import pytest
from harness import BUILD, READ, VALUE, Master, h, is_listening, mbap, wait_until

WRITE = "06 0001 0002"
# The TCP state of a socket whose close has reached the other end.
FIN_WAIT2 = bytes([5])


def test_the_idlest_connection_makes_room(site):
    idle = site.start(site.bus().line, listener={"max_connections": 2})
    active = Master(site.port)
    assert active.ask(1, READ) == Master(site.port).ask(1, READ) == VALUE
    assert idle.stream.read() == b"" and active.ask(1, READ) == VALUE


@pytest.mark.parametrize("reads", [1, 1000], ids=["close_is_read", "close_is_unread"])
def test_a_closed_connection_holds_no_slot_and_still_gets_its_work_done(site, reads):
    bus = site.bus(delay_ms={"2": 2000})
    healthy = site.start(bus.line, listener={"max_connections": 2})
    assert healthy.ask(1, READ) == VALUE
    leaving = Master(site.port)
    leaving.socket.sendall(mbap(1, 1, h(WRITE)) + mbap(2, 1, h(READ)) * reads)
    leaving.socket.shutdown(socket.SHUT_WR)
    wait_until(lambda: len(bus.heard()) == 2)
    newcomer = Master(site.port)
    assert newcomer.ask(1, READ) == healthy.ask(1, READ) == VALUE
    assert leaving.stream.read() == mbap(1, 1, h(WRITE)) + mbap(2, 1, VALUE) * reads
    assert site.metric('rtugate_connections_rejected_total{reason="evicted"}') == 0


@pytest.mark.parametrize("reads", [300, 1500], ids=["close_is_read", "close_is_unread"])
def test_closed_connections_that_take_no_replies_are_bounded_and_lose_no_write(site, reads):
    """Each writes to a device of its own, since a held-back write may count as overtaken."""
    bus = site.bus(addresses=[1, 2, 3, 4, 5, 6])
    healthy = site.start({**bus.line, "cache_ms": 60000}, listener={"max_connections": 2})
    assert healthy.ask(1, READ) == VALUE
    writes, hogs = [h(f"06 0001 {i:04x}") for i in range(6)], []
    for number, write in enumerate(writes):
        hog = socket.socket()
        hogs.append(hog)
        hog.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2048)
        hog.connect(("127.0.0.1", site.port))
        hog.sendall(mbap(1, 1, h("03 0000 007D")) * reads + mbap(2, 1 + number, write))
        hog.shutdown(socket.SHUT_WR)
        wait_until(lambda: hog.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, 1) == FIN_WAIT2)
        if number >= 3:
            wait_until(lambda: (number - 2, writes[number - 3]) in bus.heard())
    assert [pdu for _, pdu in bus.heard() if pdu[0] == 6] == writes[:3]
    wait_until(lambda: site.metric("rtugate_connections") == 4)
    assert healthy.ask(1, READ) == VALUE


def test_a_closed_connection_goes_first_when_descriptors_are_short(site):
    bus = site.bus(delay_ms={"2": 3000})
    idle = site.start(bus.line)
    assert idle.ask(1, READ) == VALUE
    leaving = Master(site.port)
    leaving.socket.sendall(mbap(1, 1, h(READ)) + mbap(2, 1, h(WRITE)))
    leaving.socket.shutdown(socket.SHUT_WR)
    wait_until(lambda: len(bus.heard()) == 2)
    used = {int(name) for name in os.listdir(f"/proc/{site.gateway.pid}/fd")}
    resource.prlimit(site.gateway.pid, resource.RLIMIT_NOFILE,
                     (min(set(range(1024)) - used), 1024))
    newcomer = Master(site.port)
    assert leaving.stream.read() == b""
    resource.prlimit(site.gateway.pid, resource.RLIMIT_NOFILE, (1024, 1024))
    assert newcomer.ask(1, READ) == idle.ask(1, READ) == VALUE
    wait_until(lambda: (1, h(WRITE)) in bus.heard())


def test_an_idle_connection_is_closed_but_not_one_that_waits_for_its_reply(site):
    master = site.start(site.bus(latency_ms=3000).line, listener={"idle_timeout_s": 2})
    assert master.ask(1, READ) == VALUE and master.stream.read() == b""
    assert site.metric('rtugate_connections_rejected_total{reason="idle"}') == 1


def test_a_reset_masters_writes_go_out_and_its_reads_do_not(site):
    bus = site.bus(addresses=[1, 2], latency_ms=1500)
    master = site.start(bus.line)
    master.socket.sendall(mbap(1, 2, h(READ)) + mbap(2, 1, h(READ)) + mbap(3, 1, h("06 0000 0001")))
    wait_until(bus.heard)
    master.socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    master.stream.close()
    master.socket.close()
    wait_until(lambda: len(bus.heard()) == 2)
    assert bus.heard() == [(2, h(READ)), (1, h("06 0000 0001"))]


def test_a_master_that_never_reads_is_held_back(site):
    site.start(site.bus().line)
    hog = socket.create_connection(("127.0.0.1", site.port), timeout=1)
    sent = 0
    try:
        while sent < 100_000_000:
            sent += hog.send(mbap(1, 0, h(READ)) * 1000)
    except TimeoutError:
        pass
    assert sent < 100_000_000 and Master(site.port).ask(1, READ) == VALUE


def test_running_out_of_descriptors_costs_the_idlest_connections(site):
    site.start(site.bus().line).ask(1, READ)
    limit = int(site.metric("process_open_fds")) + 20
    resource.prlimit(site.gateway.pid, resource.RLIMIT_NOFILE, (limit, 1024))
    crowd = [socket.create_connection(("127.0.0.1", site.port)) for _ in range(30)]
    wait_until(lambda: "cannot accept a master" in site.log())
    assert crowd[0].recv(1) == b""
    resource.prlimit(site.gateway.pid, resource.RLIMIT_NOFILE, (1024, 1024))
    assert Master(site.port).ask(1, READ) == VALUE


def test_idle_http_clients_do_not_block_a_scrape(site):
    site.start(site.bus().line).ask(1, READ)
    idlers = [socket.create_connection(("127.0.0.1", site.http_port), 10) for _ in range(200)]
    assert site.metric('rtugate_line_up{line="a"}') == 1
    assert idlers[0].recv(1) == b""


def test_a_flood_of_bad_connections_is_logged_at_a_limited_rate(site):
    site.start(site.bus().line)
    for _ in range(200):
        stranger = Master(site.port)
        stranger.socket.sendall(h("0001 0000 0000"))
        assert stranger.stream.read() == b""
    wait_until(lambda: "does not speak Modbus TCP" in site.log())
    assert site.log().count("does not speak Modbus TCP") < 60


def test_a_blocked_stderr_stalls_neither_a_line_nor_the_exit(site):
    _, full = os.pipe()
    os.write(full, bytes(fcntl.fcntl(full, fcntl.F_GETPIPE_SZ)))
    config = site.configure(site.bus().line)
    site.gateway = site.spawn([BUILD / "rtugate", "run", "--config", config], stderr=full)
    wait_until(lambda: is_listening(site.port))
    assert Master(site.port).ask(1, READ) == VALUE
