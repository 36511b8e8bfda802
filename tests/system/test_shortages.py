"""Too few descriptors, threads or memory, a slow disk, and too many scrapes."""

import os
import re
import resource
import signal
import socket
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import pytest
from harness import BUILD, PATIENCE, READ, VALUE, Master, fetch, free_port, make_certificates
from harness import run, wait_until
from threads import names_of_threads, stuck

ROUTES = [{"units": 1, "line": "a"}]
SCRAPE = b"GET /metrics HTTP/1.0\r\n\r\n"
without_sanitizers = pytest.mark.skipif(BUILD.name.endswith("san"),
                                        reason="they have their own use for memory")


def absent_lines(site, count, devices=0):
    return [{"name": f"n{n}", "serial": str(site.folder / f"n{n}"),
             "devices": [{"address": a + 1} for a in range(devices)]} for n in range(count)]


def memory(site, field):
    status = Path(f"/proc/{site.gateway.pid}/status").read_text()
    return 1024 * int(re.search(rf"{field}:\s*(\d+)", status)[1])


def descriptors(site):
    return len(os.listdir(f"/proc/{site.gateway.pid}/fd"))


@contextmanager
def limited(site, kind, limit):
    before = resource.prlimit(site.gateway.pid, kind)
    resource.prlimit(site.gateway.pid, kind, (limit, before[1]))
    yield
    resource.prlimit(site.gateway.pid, kind, before)


def test_a_reload_that_finds_too_few_descriptors_at_any_point_changes_nothing(site):
    make_certificates(site.folder)
    bus = site.bus()
    master = site.start(bus.line)
    assert master.ask(1, READ) == VALUE
    more = {"routes": ROUTES, "audit_log": "audit", "listeners": [
        {"listen": f"127.0.0.1:{site.port}"}, {"pty": "virtual", "routes": ROUTES},
        {"listen": f"127.0.0.1:{free_port()}",
         "tls": {"certificate": "gateway.pem", "key": "gateway.key", "client_ca": "ca.pem"}}]}
    before = descriptors(site)
    # UBSan needs a pipe of its own.
    for spare in range(12 if BUILD.name == "build-asan" else 0, 40):
        with limited(site, resource.RLIMIT_NOFILE, before + spare):
            site.reload(bus.line, *absent_lines(site, 2), **more)
            if "reloaded" in site.log():
                wait_until((site.folder / "virtual").exists)
                assert Master(site.port).ask(1, READ) == VALUE
                break
        assert master.ask(1, READ) == VALUE and "line n0" not in site.log()
        wait_until(lambda: descriptors(site) == before)
    assert "reloaded" in site.log() and "raise the limit on open files" in site.log()


@without_sanitizers
def test_a_reload_that_cannot_have_its_threads_changes_nothing(site):
    bus = site.bus()
    master = site.start(bus.line)
    site.reload(bus.line)
    threads = names_of_threads(site.gateway).keys()
    with limited(site, resource.RLIMIT_DATA, memory(site, "VmData") + 30 * 2**20):  # for stacks
        site.reload(bus.line, *absent_lines(site, 200), routes=ROUTES)
    assert "nothing has changed: cannot start another thread" in site.log()
    assert master.ask(1, READ) == VALUE and len(site.status()["lines"]) == 1
    wait_until(lambda: names_of_threads(site.gateway).keys() == threads)


@without_sanitizers
def test_a_start_without_enough_descriptors_says_so(site):
    path = site.configure(*absent_lines(site, 40), routes=[])
    for limit in (7, 10, 13, 30):
        result = run("prlimit", f"--nofile={limit}", BUILD / "rtugate", "run", "--config", path)
        assert result.returncode == 1 and re.search("error: .*(open files|descr)", result.stderr)


@without_sanitizers
def test_a_fatal_error_is_logged(site):
    assert site.start(site.bus().line).ask(1, READ) == VALUE
    resource.prlimit(site.gateway.pid, resource.RLIMIT_DATA, (4096, 4096))
    gateway, site.gateway = site.gateway, None
    site.others.append(gateway)
    with ExitStack() as stack, suppress(ConnectionError):
        for _ in range(800):
            stack.enter_context(socket.create_connection(("127.0.0.1", site.port)))
        gateway.wait(PATIENCE)
    assert gateway.wait(PATIENCE) == 1
    assert "error: rtugate cannot go on: there is no more memory" in site.log()


def test_masters_are_served_while_a_reload_waits_for_its_file(site):
    bus = site.bus()
    master = site.start(bus.line)
    site.reload(bus.line)
    with stuck(site.gateway, "loader"):
        site.gateway.send_signal(signal.SIGHUP)
        assert master.ask(1, READ) == Master(site.port).ask(1, READ) == VALUE
        site.configure(bus.line, routes=[])
        site.gateway.send_signal(signal.SIGHUP)
        assert master.ask(1, READ) == VALUE and site.log().count("reloaded") == 1
    wait_until(lambda: master.ask(1, READ) != VALUE)


@without_sanitizers
def test_a_scrape_takes_under_three_times_its_text_and_fails_as_500(site):
    site.start(*absent_lines(site, 100, devices=100), routes=[])
    assert fetch(site.http_port, "/api/v1/traffic").status == 200
    before = memory(site, "VmRSS")
    with limited(site, resource.RLIMIT_DATA, memory(site, "VmData") + 2**22):
        assert fetch(site.http_port, "/metrics").status == 500
    size = len(site.get("/metrics"))
    assert size > 10**7 and memory(site, "VmHWM") - before < 3 * size


def test_health_is_told_while_scrapes_wait_and_they_then_share_one_text(site):
    site.start(site.bus().line)
    site.get("/metrics")
    with ExitStack() as stack:
        with stuck(site.gateway, "reports"):
            clients = [stack.enter_context(socket.create_connection(("127.0.0.1", site.http_port)))
                       for _ in range(60)]
            for client in clients:
                client.sendall(SCRAPE)
            for path in ("/healthz", "/readyz", "/"):
                wait_until(lambda: fetch(site.http_port, path).status == 200)
        texts = {client.makefile("rb").read().split(b"\r\n\r\n")[1] for client in clients}
    assert len(texts) == 1 and b"process_cpu_seconds_total" in texts.pop()


@without_sanitizers
def test_clients_that_do_not_read_keep_only_four_large_texts(site):
    site.start(*absent_lines(site, 100, devices=100), routes=[])
    size = len(site.get("/metrics"))
    with ExitStack() as stack:
        clients = []
        for _ in range(6):
            clients.append(stack.enter_context(
                socket.create_connection(("127.0.0.1", site.http_port), PATIENCE)))
            clients[-1].sendall(SCRAPE)
            assert clients[-1].recv(12).endswith(b" 200")
        is_whole = [len(client.makefile("rb").read()) > size - 100 for client in clients]
    assert is_whole == [False] * 2 + [True] * 4
