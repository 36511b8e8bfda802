"""Other framings and far ends behind the same front end."""

import socket
import threading
import time

import pytest
from harness import PATIENCE, READ, VALUE, Master, Site, free_port, h, mbap, wait_until

WRITE = "06 0001 0002"


class TcpDevice:
    """Takes one connection at a time. `greet` gets each with its number, and `behave` with each
    request. They say whether it stays open."""

    def __init__(self, behave, greet=lambda link, number: True):
        self.server = socket.create_server(("127.0.0.1", 0))
        self.server.settimeout(PATIENCE)
        self.requests, self.connections = [], 0
        self.line = {"name": "solar", "tcp": f"127.0.0.1:{self.server.getsockname()[1]}",
                     "framing": "mbap", "response_timeout_ms": 5000, "queue_timeout_ms": 20000}
        threading.Thread(target=self.serve, args=[behave, greet], daemon=True).start()

    def serve(self, behave, greet):
        while True:
            try:
                with self.server.accept()[0] as link:
                    self.connections += 1
                    stays_open = greet(link, self.connections)
                    while stays_open and (request := link.recv(300)):
                        self.requests.append(request[6:])
                        stays_open = behave(link, request)
            except TimeoutError:
                return
            except ConnectionError:
                pass


def answer(link, request):
    link.sendall(mbap(int.from_bytes(request[:2], "big"), request[6],
                      VALUE if request[7] == 3 else request[7:]))
    return True


@pytest.mark.parametrize("framing", ["rtu", "ascii", "mbap"])
def test_tcp_line_gives_0a_until_its_far_end_is_there(site, framing):
    port = free_port()
    master = site.start({"name": "far", "tcp": f"localhost:{port}", "framing": framing,
                         "response_timeout_ms": 5000})
    assert master.ask(1, READ) == h("83 0A")
    site.bus(framing=framing, port=port)
    wait_until(lambda: master.ask(1, READ) == VALUE)


def test_a_server_that_does_not_take_the_connection_costs_the_connect_timeout_only(site):
    with socket.create_server(("127.0.0.1", 0), backlog=0) as full:
        with socket.create_connection(full.getsockname()):
            master = site.start({"name": "far", "tcp": f"127.0.0.1:{full.getsockname()[1]}",
                                 "connect_timeout_ms": 200, "queue_timeout_ms": 600000})
            assert master.ask(1, READ) == h("83 0A")
            wait_until(lambda: "timed out" in site.log())


def test_many_masters_share_the_one_connection_of_a_tcp_device(site):
    device = TcpDevice(answer)
    site.start(device.line, routes=[{"units": "0-1", "line": "solar"}])
    masters = [Master(site.port) for _ in range(10)]
    for master in masters:
        master.socket.sendall(mbap(7, 0, h(READ)))  # address 0 is no broadcast here
    assert [master.receive() for master in masters] == [(7, 0, VALUE)] * 10
    assert device.connections == 1


def test_a_tcp_device_that_keeps_hanging_up_costs_no_read(site):
    device = TcpDevice(lambda link, request: not answer(link, request))
    master = site.start({**device.line, "pause_after_connect_ms": 5})
    assert [master.ask(1, READ) for _ in range(30)] == [VALUE] * 30
    assert device.connections >= 30


def test_a_tcp_device_that_turns_the_first_reconnect_down_costs_no_read(site):
    device = TcpDevice(lambda link, request: not answer(link, request),
                       greet=lambda link, number: number % 2 == 1)
    master = site.start({**device.line, "pause_after_connect_ms": 1000})
    assert [master.ask(1, READ) for _ in range(3)] == [VALUE] * 3
    assert "is down" not in site.log()


@pytest.mark.parametrize("framing", ["rtu", "mbap"])
def test_a_server_that_says_it_is_busy_is_named(site, framing):
    device = TcpDevice(answer, greet=lambda link, number: link.sendall(b"Port already in use\r\n"))
    master = site.start({**device.line, "framing": framing})
    wait_until(lambda: "line solar is down" in site.log() and master.ask(1, READ) == h("83 0A"))


def test_a_write_is_not_sent_again_after_a_reconnect(site):
    device = TcpDevice(lambda link, request: request[7] == 3 and answer(link, request))
    master = site.start({**device.line, "retry_writes": True, "timeout_retries": 3})
    assert [master.ask(1, pdu) for pdu in [READ, WRITE, READ]] == [VALUE, h("86 0B"), VALUE]
    assert device.requests.count(h("01" + WRITE)) == 1


def test_both_kinds_of_connection_are_watched_by_keepalive(site):
    device = TcpDevice(answer)
    master = site.start(device.line)
    assert master.ask(1, READ) == VALUE

    def has_keepalive_timer(column, port):
        with open("/proc/net/tcp") as table:
            return any(row[column].endswith(f":{port:04X}") and row[5].startswith("02:")
                       for row in map(str.split, table))
    wait_until(lambda: has_keepalive_timer(1, site.port))
    wait_until(lambda: has_keepalive_timer(2, device.server.getsockname()[1]))


def test_master_that_speaks_rtu_recovers_from_a_bad_crc(site):
    master = site.start(site.bus().line, listener={"framing": "rtu"})
    master.socket.sendall(h("01 03 0001 0001 0000  01 03 0000 0001 840A"))
    assert master.stream.read(7)[:5] == b"\x01" + VALUE


@pytest.mark.parametrize("framing", ["mbap", "rtu"])
def test_one_gateway_behind_another(site, framing):
    (site.folder / "inner").mkdir()
    inner = Site(site.folder / "inner")
    try:
        bus = inner.bus(framing="ascii", canned={"41 0102": "41 090807"})
        inner.start({**bus.line, "framing": "ascii", "broadcast": False,
                     "devices": [{"address": 2, "response_timeout_ms": 100}]},
                    listener={"framing": framing}, routes=[{"units": "1-2", "line": "a"}])
        master = site.start({"name": "far", "tcp": f"127.0.0.1:{inner.port}", "framing": framing,
                             "response_timeout_ms": 10000},
                            routes=[{"units": "11-13", "line": "far", "address": 1}])
        assert [master.ask(unit, READ) for unit in [11, 12, 13]] == [VALUE, h("83 0B"), h("83 0A")]
        assert master.ask(11, WRITE) == h(WRITE) and master.ask(11, "41 0102") == h("41 090807")
        assert bus.heard().count((1, h(WRITE))) == 1
    finally:
        inner.close()


def test_a_far_end_that_closes_within_the_pause_gets_advice(site):
    def close_soon(link, _):
        time.sleep(0.3)

    site.start({**TcpDevice(answer, close_soon).line, "pause_after_connect_ms": 60000})
    wait_until(lambda: site.status()["advice"])
    [advice] = site.status()["advice"]
    assert advice["kind"] == "closes_early" and '"pause_after_connect_ms"' in advice["text"]
