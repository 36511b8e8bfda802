"""Software that we did not write, at both ends of the gateway."""

import subprocess
import sys
import time
from pathlib import Path
from unittest import mock

import pytest
from harness import BUILD, READ, Master, free_port, h, is_listening, run, wait_until
from pymodbus.client import ModbusTcpClient
from pymodbus_framers import FRAMERS, IS_OLD

PYMODBUS_DEVICE = [sys.executable, "-B", Path(__file__).with_name("pymodbus_device.py")]
FRAMINGS = pytest.mark.parametrize("framing", ["mbap", "rtu"])
BAD_REPLIES = pytest.mark.parametrize(
    "fault", [{"lose": [5]}, {"delay_ms": {"5": 800}}, {"delay_ms": {"5": 3500}}],
    ids=["lost", "late", "very_late"])


def assert_libmodbus_gets_through(site, line):
    master = site.start({"name": "a", "response_timeout_ms": 3000, "queue_timeout_ms": 15000,
                         **line})
    wait_until(lambda: master.ask(1, READ) == h("03 02 0000"))
    assert run(BUILD / "libmodbus-peer", "master", site.port).returncode == 0
    assert master.ask(1, "03 003F 0001") == h("03 02 FEFF")
    assert master.ask(1, "06 0001 0002") == h("06 0001 0002")
    assert master.ask(1, "03 F000 0001") == h("83 02")


def test_libmodbus_master_reaches_a_libmodbus_device(site, cable):
    device = site.spawn([BUILD / "libmodbus-peer", "device", cable[1], "115200"],
                        stdout=subprocess.PIPE)
    assert device.stdout.readline() == b"ready\n"
    assert_libmodbus_gets_through(site, {"serial": cable[0]})


def test_ascii_line_reaches_a_pymodbus_device(site, cable):
    site.spawn([*PYMODBUS_DEVICE, "ascii", cable[1]])
    assert_libmodbus_gets_through(site, {"serial": cable[0], "framing": "ascii"})


@pytest.mark.parametrize("framing", ["rtu", "ascii", "mbap"])
def test_tcp_line_reaches_a_pymodbus_server(site, framing):
    port = free_port()
    site.spawn([*PYMODBUS_DEVICE, framing, str(port)])
    wait_until(lambda: is_listening(port))
    assert_libmodbus_gets_through(site, {"tcp": f"127.0.0.1:{port}", "framing": framing})


@FRAMINGS
def test_pymodbus_master(site, framing):
    site.start(site.bus().line, listener={"framing": framing})
    client = ModbusTcpClient("127.0.0.1", port=site.port, framer=FRAMERS[framing], timeout=20)
    with client as master:
        assert not master.write_registers(5, [1, 2, 3], slave=1).isError()
        assert master.read_holding_registers(4, count=5, slave=1).registers == [1004, 1, 2, 3, 1008]
        assert master.read_coils(5000, count=1, slave=1).exception_code == 2


def start_with_default_times(site, bus, **rest):
    site.start({key: value for key, value in bus.line.items() if "timeout" not in key}, **rest)


def assert_values_come_again(values):
    """Takes those of registers 0, 1, 2 and so on, with -1 for a failure."""
    streak = 0
    for register, value in enumerate(values):
        assert value in (1000 + register, -1)
        streak = 0 if value == -1 else streak + 1
        if streak >= 20:
            return
    pytest.fail("the values did not come again")


@BAD_REPLIES
@pytest.mark.parametrize("role, rule", [("recover", {}), ("poll", {"answer_within_ms": 150})])
def test_libmodbus_master_gets_past_a_bad_reply(site, fault, role, rule):
    """Unless it recovers, one reply after its timeout leaves it out of step for good."""
    start_with_default_times(site, site.bus(**fault), masters=[rule])
    master = site.spawn([BUILD / "libmodbus-peer", role, str(site.port)], stdout=subprocess.PIPE)
    assert_values_come_again(map(int, master.stdout))


@BAD_REPLIES
@FRAMINGS
def test_pymodbus_master_gets_past_a_bad_reply(site, fault, framing):
    def read(register):
        time.sleep(0.05)
        reply = master.read_holding_registers(register, count=1, slave=1)
        return -1 if reply.isError() else reply.registers[0]
    start_with_default_times(site, site.bus(**fault), listener={"framing": framing})
    with ModbusTcpClient("127.0.0.1", port=site.port, framer=FRAMERS[framing]) as master:
        assert_values_come_again(map(read, range(400)))


def test_a_write_that_pymodbus_sends_again_reaches_the_bus_once(site):
    """Version 3.0 waits two of its timeouts first, and must be told to do as later ones do."""
    bus = site.bus(delay_ms={"1": 8000})
    site.start({**bus.line, "response_timeout_ms": 20000})
    options = {"reset_socket": False} if IS_OLD else {}
    with ModbusTcpClient("127.0.0.1", port=site.port, **options) as master:
        if IS_OLD:
            master.transaction.retry_on_empty, master.transaction.retries = True, 3
        with mock.patch.object(master, "socket", wraps=master.socket) as link:
            assert not master.write_register(5, 7, slave=1).isError()
        assert link.send.call_count > 1
        assert master.read_holding_registers(5, count=1, slave=1).registers == [7]
    assert bus.heard() == [(1, h("06 0005 0007")), (1, h("03 0005 0001"))]


def test_mbpoll_writes_and_reads_the_demo(site):
    site.launch("demo", *site.endpoints)
    wait_until(lambda: f"read --tcp 127.0.0.1:{site.port}" in site.log())
    mbpoll = ["mbpoll", "-p", site.port, "-a", 1, "-o", 10, "-0", "-r", 0]
    assert run(*mbpoll, "127.0.0.1", 4321).returncode == 0
    assert "4321" in run(*mbpoll, "-c", 5, "-1", "127.0.0.1").stdout


def test_demo_devices_keep_state_through_every_function(site):
    site.launch("demo", *site.endpoints)
    master = Master(site.port)
    for request, reply in [
            ("0F 0000 0003 01 05", "0F 0000 0003"), ("05 0001 FF00", "05 0001 FF00"),
            ("01 0000 0003", "01 01 07"), ("04 0064 0001", "04 02 FBB3"),
            ("02 0000 0000", "82 03"), ("08 0000 1234", "08 0000 1234"),
            ("17 0001 0001 0000 0002 04 0001 BEEF", "17 02 BEEF"),
            ("18 0000", "18 0004 0001 BEEF"),
            ("2B 0E 04 02", "2B 0E 04 81 00 00 01 02 03 312E30")]:
        assert master.ask(1, request) == h(reply)
