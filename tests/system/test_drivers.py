"""A driver that blocks, and a program that changes an open port."""

import os
import signal
import termios

from harness import PATIENCE, READ, VALUE, Master, fetch, h, mbap, wait_until
from threads import stuck

WRITE = "06 0000 0007"
ROUTES = [{"units": 1, "line": "a"}, {"units": 2, "line": "b"}]


def start_two_lines(site, **rest):
    a, b = site.bus("a"), site.bus("b", addresses=[2])
    master = site.start(a.line, b.line, routes=ROUTES, **rest)
    assert (master.ask(1, READ), master.ask(2, READ)) == (VALUE, h("03 02 07D0"))
    return a, master


def test_a_blocked_line_is_down_and_keeps_no_other_line_from_a_connection(site):
    a, master = start_two_lines(site)
    with stuck(site.gateway, "line", "poll"):
        master.socket.sendall(b"".join(mbap(n, 1, h(WRITE)) for n in range(100))
                              + mbap(100, 2, h(READ)))
        assert sorted(master.receive() for _ in range(101)) == [
            *((n, 1, h("86 0A")) for n in range(100)), (100, 2, h("03 02 07D0"))]
        assert site.metric('rtugate_line_up{line="a"}') == 0
        assert "does not return" in site.status()["lines"][0]["problem"]
        assert fetch(site.http_port, "/readyz").status == 503
    wait_until(lambda: site.metric('rtugate_line_up{line="a"}') == 1)
    assert master.ask(1, READ) == VALUE and a.heard() == [(1, h(READ))] * 2


def test_the_request_in_a_blocked_driver_gets_0x0b_and_its_reply_goes_to_no_other(site):
    a, master = start_two_lines(site)
    requests = mbap(1, 1, h("03 0001 0001")) + mbap(2, 1, h("03 0002 0001"))
    with stuck(site.gateway, "line", "write", lambda: master.socket.sendall(requests)):
        assert [master.receive()[2], master.receive()[2]] == [h("83 0B"), h("83 0A")]
    wait_until(lambda: "its driver has returned" in site.log())
    assert master.ask(1, "03 0003 0001") == h("03 02 03EB")
    assert (1, h("03 0002 0001")) not in a.heard()


def test_a_blocked_serial_listener_is_down(site, cable):
    site.start(site.bus().line, listeners=[{"listen": f"127.0.0.1:{site.port}"}, {
        "name": "plc", "serial": cable[0], "routes": ROUTES[:1]}])
    series = 'rtugate_listener_up{listener="plc"}'
    wait_until(lambda: site.metric(series) == 1)
    with stuck(site.gateway, "listener", "poll"):
        wait_until(lambda: site.metric(series) == 0)
    wait_until(lambda: site.metric(series) == 1)


def test_a_second_ctrl_c_ends_a_stop_that_waits(site):
    bus = site.bus()
    master = site.start({**bus.line, "response_timeout_ms": 600000})
    master.socket.sendall(mbap(1, 9, h(READ)))
    wait_until(bus.heard)
    site.gateway.send_signal(signal.SIGINT)
    wait_until(lambda: "another Ctrl-C" in site.log())
    site.gateway.send_signal(signal.SIGINT)
    gateway, site.gateway = site.gateway, None
    site.others.append(gateway)
    assert gateway.wait(PATIENCE) == 1


def set_rate(path, rate=None):
    """Gives the rate that it had."""
    port = os.open(path, os.O_RDWR | os.O_NOCTTY)
    settings = termios.tcgetattr(port)
    if rate:
        termios.tcsetattr(port, termios.TCSANOW, [*settings[:4], rate, rate, settings[6]])
    os.close(port)
    return settings[5]


def test_a_changed_baud_rate_is_set_back_before_the_next_request(site):
    bus = site.bus()
    assert site.start(bus.line).ask(1, READ) == VALUE
    assert set_rate(bus.link, termios.B1200) == termios.B115200
    assert Master(site.port).ask(1, READ) == VALUE and set_rate(bus.link) == termios.B115200
    wait_until(lambda: "another program has changed the settings" in site.log())
    assert site.log().count("another program") == 1


def test_so_it_is_on_a_line_that_only_listens(site, cable):
    site.start({"name": "a", "serial": cable[0], "listen_only": True, "cache_ms": 1000})
    wait_until(lambda: "opened" in site.log())
    assert set_rate(cable[0], termios.B1200) == termios.B19200
    wait_until(lambda: set_rate(cable[0]) == termios.B19200)
