"""Serial listeners, virtual ports and lines that only listen."""

import json
import os
import select
import stat
import termios
import time
import tty
from contextlib import closing, contextmanager

import pytest
from harness import (BUILD, PATIENCE, READ, VALUE, Master, Site, fetch, h, rtu, rtugate, run,
                     wait_until)
from pymodbus.client import ModbusSerialClient
from pymodbus_framers import FRAMERS

ROUTES = [{"units": 1, "line": "a"}]
PATIENT = {"answer_within_ms": 30000}


def hear(descriptor, size):
    data = b""
    while len(data) < size:
        assert select.select([descriptor], [], [], PATIENCE)[0], "no reply"
        data += os.read(descriptor, size - len(data))
    return data


class Wire:
    """The far side of a serial port of the gateway's."""

    def __init__(self, site, name="wire"):
        self.link, (self.descriptor, self.port) = site.folder / name, os.openpty()
        tty.setraw(self.port)
        self.link.symlink_to(os.ttyname(self.port))
        self.listener = {"name": name, "serial": str(self.link), "echo": False, "routes": ROUTES}

    def say(self, *frames):
        os.write(self.descriptor, b"".join(frames))

    def expect(self, address, request, reply):
        self.say(rtu(address, request))
        assert hear(self.descriptor, len(rtu(address, reply))) == rtu(address, reply)

    def close(self):
        self.link.unlink()
        os.close(self.descriptor)
        os.close(self.port)


def settings(site, *listeners, masters=(PATIENT,), **rest):
    return {"listeners": [{"name": "tcp", "listen": f"127.0.0.1:{site.port}"}, *listeners],
            "masters": masters, **rest}


def await_ready(site):
    wait_until(lambda: fetch(site.http_port, "/readyz").status == 200)


def start(site, line, *listeners, **rest):
    master = site.start(line, **settings(site, *listeners, **rest))
    await_ready(site)
    return master


def start_virtual(site, line, **keys):
    path = site.folder / "virtual"
    start(site, line, {"pty": str(path), "routes": ROUTES, **keys})
    return path


@contextmanager
def opened(path):
    descriptor = os.open(path, os.O_RDWR | os.O_NOCTTY)
    yield descriptor
    os.close(descriptor)


def test_libmodbus_is_a_serial_master(site, cable):
    start(site, site.bus().line, {"serial": cable[0], "baud": 1200, "routes": ROUTES})
    assert run(BUILD / "libmodbus-peer", "master", cable[1], 1200).returncode == 0


@pytest.mark.parametrize("framing", ["rtu", "ascii"])
def test_pymodbus_opens_a_virtual_port(site, framing):
    path = start_virtual(site, site.bus().line, framing=framing)
    with ModbusSerialClient(str(path), framer=FRAMERS[framing], timeout=20) as master:
        assert not master.write_register(5, 1, slave=1).isError()
        assert not master.write_registers(6, [2, 3], slave=1).isError()
        assert master.read_holding_registers(4, count=5, slave=1).registers == [1004, 1, 2, 3, 1008]
        assert master.read_coils(5000, count=1, slave=1).exception_code == 2


def test_two_gateways_carry_a_meter_across_tcp(site, tmp_path_factory):
    with closing(Site(tmp_path_factory.mktemp("far"))) as far:
        meter = far.bus()
        far.start(meter.line)
        path = start_virtual(site, {"name": "a", "tcp": f"127.0.0.1:{far.port}", "framing": "mbap",
                                    "response_timeout_ms": 10000})
        assert run(BUILD / "libmodbus-peer", "master", path, 9600).returncode == 0
        assert [pdu[0] for _, pdu in meter.heard()] == [16, 3, 16, 3]


def test_rules_the_audit_log_and_the_monitor_know_a_serial_master(site):
    with closing(Wire(site, "inverter")) as wire:
        audit = site.folder / "audit"
        rule = {"name": "its rule", "listener": "inverter", "access": "read",
                "writable_registers": 5, **PATIENT}
        master = start(site, site.bus().line, wire.listener, audit_log=str(audit),
                       masters=[rule, {"listener": "tcp"}])
        wire.say(rtu(9, READ), rtu(9, VALUE))
        wire.expect(1, "06 0005 0007", "06 0005 0007")
        wire.expect(1, "06 0006 0007", "86 01")
        assert master.ask(1, "06 0006 0008") == h("06 0006 0008")

        wait_until(lambda: audit.read_text().count("\n") == 3)
        records = [json.loads(line) for line in audit.read_text().splitlines()]
        assert [(one["master"], one["rule"], one["outcome"]) for one in records[:2]] == [
            ("inverter", "its rule", "ok"), ("inverter", "its rule", "denied")]
        assert site.metric('rtugate_denied_total{rule="its rule"}') == 1
        assert site.metric('rtugate_listener_requests_total{listener="inverter"}') == 3
        assert site.metric('rtugate_listener_replies_total{listener="inverter"}') == 2
        assert json.loads(site.get("/api/v1/traffic"))[0]["master"] == "inverter"
        assert "inverter" in [one["peer"] for one in site.status()["masters"]]
        assert rtu(1, "86 01") in fetch(site.http_port, "/api/v1/capture.pcapng").body


def test_a_write_is_not_refused_for_a_tcp_write_that_reaches_the_line_first(site):
    """A vendor's request ends with silence, so the other passes it. The device does not know it."""
    with closing(Wire(site)) as wire:
        master = start(site, site.bus().line, wire.listener)
        for _ in range(5):
            wire.say(rtu(1, "41 010203"))
            time.sleep(0.005)
            assert master.ask(1, "06 0006 0008") == h("06 0006 0008")
            assert hear(wire.descriptor, 5) == rtu(1, "C1 01")


def test_a_listener_survives_replugging_and_stalls_nothing_meanwhile(site):
    with closing(Wire(site)) as wire:
        master = start(site, site.bus().line, wire.listener)
        wire.expect(1, READ, VALUE)
    wait_until(lambda: site.metric('rtugate_listener_up{listener="wire"}') == 0)
    assert fetch(site.http_port, "/readyz").status == 503
    assert master.ask(1, READ) == VALUE
    with closing(Wire(site)) as wire:
        await_ready(site)
        wire.expect(1, READ, VALUE)


def test_a_reload_changes_removes_and_restores_a_listener(site):
    line = site.bus(addresses=[1, 2]).line
    with closing(Wire(site)) as wire:
        master = start(site, line, wire.listener)
        moved = {**wire.listener, "name": "new", "routes": [{**ROUTES[0], "address": 2}]}
        site.reload(line, **settings(site, moved))
        wire.expect(1, READ, "03 02 07D0")
        assert json.loads(site.get("/api/v1/traffic"))[-1]["master"] == "new"
        assert site.log().count("for a serial master") == 1
        site.reload(line, **settings(site))
        peer = "{}:{}".format(*master.socket.getsockname())
        wait_until(lambda: [entry["peer"] for entry in site.status()["masters"]] == [peer])
        assert site.status()["serial_listeners"] == []
        site.reload(line, **settings(site, wire.listener))
        await_ready(site)
        wire.expect(1, READ, VALUE)


def test_advice_names_refresh_for_a_master_that_does_not_wait(site):
    with closing(Wire(site)) as wire:
        start(site, site.bus(latency_ms=300).line, wire.listener,
              masters=[{"answer_within_ms": 85}])

        def has_advice():
            wire.say(rtu(1, READ))
            wait_until(lambda: site.metric('rtugate_line_busy_seconds_total{line="a"}') > busy)
            return any('"refresh": true' in one["text"] for one in site.status()["advice"])
        for _ in range(20):
            busy = site.metric('rtugate_line_busy_seconds_total{line="a"}')
            if has_advice():
                return
        pytest.fail("there is no advice")


def test_a_virtual_port_replaces_only_a_link_and_removes_it(site):
    path = site.folder / "virtual"
    path.write_text("mine")
    config = site.configure(**settings(site, {"pty": str(path), "routes": []}))
    for command in (["check"], ["run", "--config"]):
        result = rtugate(*command, config)
        assert result.returncode == 2 and "replaces only a symbolic link" in result.stderr
    assert path.read_text() == "mine"

    path.unlink()
    path.symlink_to("elsewhere")
    start_virtual(site, site.bus().line)
    assert (stat.filemode(path.stat().st_mode), path.stat().st_gid) == ("crw-rw----", os.getegid())
    site.stop()
    assert not path.is_symlink()


def test_a_virtual_port_discards_a_reply_that_was_not_read(site):
    def await_replies(count):
        wait_until(lambda: site.status()["serial_listeners"][0]["replies"] == count)
    path = start_virtual(site, site.bus().line)
    with opened(path) as port:
        os.write(port, rtu(1, "03 0001 0001"))
        await_replies(1)
    with opened(path) as port:
        wait_until(lambda: not select.select([port], [], [], 0)[0])
        os.write(port, rtu(1, "03 0002 0001"))
        await_replies(2)
        os.write(port, rtu(1, READ))
        await_replies(3)
        assert os.read(port, 256) == rtu(1, VALUE)


def test_a_terminals_echo_repeats_no_write(site):
    bus = site.bus()
    with opened(start_virtual(site, bus.line)) as port:
        modes = termios.tcgetattr(port)
        modes[3] |= termios.ECHO
        termios.tcsetattr(port, termios.TCSANOW, modes)
        for request, reply in [("06 4141 4141", "86 02"), (READ, VALUE)]:
            os.write(port, rtu(1, request))
            assert hear(port, len(rtu(1, reply))) == rtu(1, reply)
    assert site.status()["serial_listeners"][0]["noise_bytes"] == 0 and len(bus.heard()) == 2
    with opened(site.folder / "virtual") as port:
        assert not termios.tcgetattr(port)[3] & termios.ECHO


def test_a_write_is_carried_out_after_its_program_has_closed_the_port(site):
    bus = site.bus(latency_ms=500)
    with opened(start_virtual(site, bus.line)) as port:
        os.write(port, rtu(1, "06 0005 0007"))
    wait_until(lambda: bus.heard() == [(1, h("06 0005 0007"))])
    assert Master(site.port).ask(1, "03 0005 0001") == h("03 02 0007")


def test_a_line_that_only_listens_serves_and_shows_what_it_hears(site):
    with closing(Wire(site)) as wire:
        master = start(site, {"name": "a", "serial": str(wire.link), "listen_only": True,
                              "cache_ms": 600_000})
        assert master.ask(1, READ) == h("83 0B")
        wire.say(rtu(1, "03 0000 0002"), rtu(1, "03 04 03E8 03E9"))
        wait_until(lambda: master.ask(1, READ) == VALUE)
        assert master.ask(1, "06 0000 0001") == h("86 0A")
        heard, = site.status()["lines"][0]["devices"][0]["heard"]
        assert (heard["first"], heard["count"], heard["is_fresh"]) == (0, 2, True)
        entry, = json.loads(site.get("/api/v1/traffic"))
        assert entry["text"].endswith("(overheard): 1000 1001") and "from 0" in entry["text"]
        assert site.metric('rtugate_overheard_total{line="a",outcome="ok"}') == 1
        wire.say(rtu(1, "06 0100 0001"))
        wait_until(lambda: master.ask(1, READ) == h("83 0B"))
        assert not select.select([wire.descriptor], [], [], 0)[0]


def test_overheard_broadcasts_are_read_as_address_0_with_the_key(site):
    with closing(Wire(site)) as wire:
        master = start(site, {"name": "a", "serial": str(wire.link), "listen_only": True,
                              "cache_ms": 600_000, "overheard_writes": "apply"},
                       routes=[{"units": 9, "line": "a", "address": 0}])
        wire.say(rtu(0, "10 07D0 0002 04 0001 0002"))
        wait_until(lambda: master.ask(9, "03 07D1 0001") == h("03 02 0002"))
        assert master.ask(9, "06 0000 0001") == h("86 0A")
        device, = site.status()["lines"][0]["devices"]
        assert (device["address"], device["heard"][0]["first"]) == (0, 2000)
