"""Running for years: reloads, health, and what systemd is told."""

import socket
from concurrent.futures import ThreadPoolExecutor
from threading import Event

import pytest
from harness import PATIENCE, READ, VALUE, Master, fetch, free_port, h, mbap, rtugate, wait_until
from threads import stuck


def test_reloads_lose_no_request_to_a_line_that_stays(site):
    a, b, done = site.bus("a"), site.bus("b", addresses=[2]), Event()
    routes = [{"units": 1, "line": "a"}, {"units": 2, "line": "b"}]
    master = site.start(a.line, routes=routes[:1])

    def poll():
        poller, replies = Master(site.port), set()
        while not done.is_set():
            replies.add(poller.ask(1, READ))
        return replies

    with ThreadPoolExecutor() as pool:
        pollers = [pool.submit(poll) for _ in range(3)]
        try:
            for gap in range(5, 10):
                site.reload({**a.line, "gap_ms": gap}, b.line, routes=routes)
                wait_until(lambda: master.ask(2, READ) == h("03 02 07D0"))
                site.reload(a.line, routes=routes[:1])
                assert master.ask(2, READ) == h("83 0A")
        finally:
            done.set()
    assert [poller.result() for poller in pollers] == [{VALUE}] * 3
    assert site.log().count("line a: opened") == 1


def test_a_reload_moves_listeners_and_keeps_the_connections_of_those_that_stay(site):
    bus, ports = site.bus(), [free_port(), free_port()]
    stays = {"listen": f"127.0.0.1:{site.port}"}
    kept = site.start(bus.line, listeners=[stays, {"listen": f"127.0.0.1:{ports[0]}"}])
    dropped = Master(ports[0])
    assert dropped.ask(1, READ) == VALUE
    site.reload(bus.line, listeners=[stays, {"listen": f"127.0.0.1:{ports[1]}"}])
    assert kept.ask(1, READ) == Master(ports[1]).ask(1, READ) == VALUE
    assert dropped.stream.read() == b""


def test_learned_echo_and_an_owed_reply_survive_a_reload(site):
    bus = site.bus(echo=True, addresses=[1, 2], devices={2: {"latency_ms": 3000}})
    line = {**bus.line, "echo": "auto", "late_reply_window_ms": 20000}
    master = site.start({**line, "devices": [{"address": 2, "response_timeout_ms": 100}]})
    assert (master.ask(1, READ), master.ask(2, READ)) == (VALUE, h("83 0B"))
    site.reload({**line, "response_timeout_ms": 10000})
    assert site.status()["lines"][0]["echo"] is True
    assert master.ask(2, "03 0005 0001") == h("03 02 07D5")


@pytest.mark.parametrize("detour", ["no line", "another port"])
def test_an_owed_reply_outlives_its_line(site, detour):
    bus, other = site.bus(latency_ms=3000), site.bus("b")
    line = {**bus.line, "late_reply_window_ms": 20000}
    master = site.start({**line, "response_timeout_ms": 100})
    assert master.ask(1, READ) == h("83 0B")
    site.reload(*[{**other.line, "name": "a"}] * (detour == "another port"))
    site.reload({**line, "name": "c", "serial": str(bus.link.resolve()),
                 "response_timeout_ms": 10000})
    assert master.ask(1, "03 0005 0001") == h("03 02 03ED")


def test_lines_that_a_reload_reorders_keep_their_ports(site):
    bus = site.bus()
    lines = [{"name": f"l{n}", "serial": str(site.folder / f"absent{n}")} for n in range(250)]
    routes = [{"units": 1, "line": "a"}]
    master = site.start(bus.line, *lines, routes=routes)
    assert master.ask(1, READ) == VALUE
    site.reload(*reversed(lines), bus.line, routes=routes)
    assert master.ask(1, READ) == VALUE
    assert site.log().count("line a: opened") == 1 and "removed" not in site.log()


@pytest.mark.parametrize("fault", ["syntax", "busy port", "audit log"])
def test_a_bad_file_changes_nothing_and_shows(site, fault):
    bus = site.bus()
    master = site.start(bus.line)
    with socket.create_server(("127.0.0.1", 0)) as busy:
        changes = {"syntax": {"rooutes": []}, "audit log": {"audit_log": "no/such/folder"},
                   "busy port": {"listener": {"listen": f"127.0.0.1:{busy.getsockname()[1]}"}}}
        site.reload(bus.line, routes=[], **changes[fault])
    assert "reload failed, and nothing has changed" in site.log()
    wait_until(lambda: site.metric("rtugate_config_last_reload_successful") == 0)
    assert master.ask(1, READ) == Master(site.port).ask(1, READ) == VALUE
    site.reload(bus.line)
    wait_until(lambda: site.metric("rtugate_config_last_reload_successful") == 1)


def test_what_needs_a_restart_is_named(site):
    bus = site.bus()
    site.start(bus.line, http={"listen": f"127.0.0.1:{site.http_port}", "inspect_from": "::1"})
    site.reload(bus.line, http=False)
    assert fetch(site.http_port, "/").status == 403
    assert "the change to http.listen needs a restart" in site.log()


def test_a_removed_line_finishes_its_transaction_and_refuses_its_queue(site):
    bus = site.bus(latency_ms=3000)
    master = site.start(bus.line)
    master.socket.sendall(mbap(1, 1, h("06 0000 0001")) + mbap(2, 1, h("06 0000 0002")))
    wait_until(bus.heard)
    site.reload()
    assert [master.receive()[2], master.receive()[2]] == [h("06 0000 0001"), h("86 0A")]


def test_a_lost_port_makes_it_unready_but_not_unhealthy(site):
    bus = site.bus()
    site.start(bus.line)
    wait_until(lambda: fetch(site.http_port, "/readyz").status == 200)
    bus.unplug()
    wait_until(lambda: fetch(site.http_port, "/readyz").status == 503)
    assert fetch(site.http_port, "/healthz").status == 200


@pytest.mark.parametrize("thread", ["line", "network"])
def test_the_watchdog_is_fed_only_while_every_thread_makes_progress(site, thread):
    def await_message(text):
        wait_until(lambda: text in systemd.recv(4096))

    def falls_silent():
        try:
            return not systemd.recv(4096)
        except TimeoutError:
            return True

    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        address = f"@rtugate-test-{site.port}"
        systemd.bind(address.replace("@", "\0"))
        systemd.settimeout(PATIENCE)
        site.launch("run", "--config", site.configure(site.bus().line),
                    NOTIFY_SOCKET=address, WATCHDOG_USEC="400000")
        await_message(b"READY=1")
        assert Master(site.port).ask(1, READ) == VALUE
        with stuck(site.gateway, thread):
            systemd.settimeout(1)
            wait_until(falls_silent)
            systemd.settimeout(PATIENCE)
        await_message(b"WATCHDOG=1")
        site.gateway.terminate()
        await_message(b"STOPPING=1")
        assert site.gateway.wait(PATIENCE) == 0


@pytest.mark.parametrize("watchdog", [{"WATCHDOG_USEC": "4000", "WATCHDOG_PID": "1"},
                                      {"WATCHDOG_USEC": "4000x"}, {"WATCHDOG_USEC": "0"}])
def test_a_watchdog_that_is_not_its_own_or_makes_no_sense_is_not_fed(site, watchdog):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(str(site.folder / "notify"))
        systemd.settimeout(PATIENCE)
        site.launch("run", "--config", site.configure(), NOTIFY_SOCKET=systemd.getsockname(),
                    **watchdog)
        assert systemd.recv(4096) == b"READY=1\nSTATUS=running"
        site.reload()
        assert systemd.recv(4096).startswith(b"RELOADING=1\nMONOTONIC_USEC=")
        assert systemd.recv(4096) == b"READY=1\nSTATUS=running"


def test_the_health_command_tells_a_healthy_a_stuck_and_an_absent_gateway_apart(site):
    def health(port=site.http_port):
        result = rtugate("health", "--http", f":{port}")
        return result.returncode, result.stdout + result.stderr

    status, text = health()
    assert status == 1 and "no answer from 127.0.0.1" in text and "refused" in text
    assert site.start(site.bus().line).ask(1, READ) == VALUE
    assert health() == (0, "healthy\n")
    with stuck(site.gateway, "line"):
        wait_until(lambda: health() == (
            1, f"rtugate: 127.0.0.1:{site.http_port} answers 503: a thread is stuck\n"))
    wait_until(lambda: health()[0] == 0)
    assert health(site.port)[0] == 1
    assert health("x")[0] == 2
