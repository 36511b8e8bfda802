"""Software that we did not write, at both ends of the gateway."""

import os
import select
import subprocess
import sys
import threading
import tty
from pathlib import Path

import pytest
from harness import BUILD, READ, Master, free_port, h, is_listening, run, wait_until
from pymodbus.client import ModbusTcpClient
from pymodbus.transaction import ModbusRtuFramer, ModbusSocketFramer

PYMODBUS_DEVICE = [sys.executable, "-B", Path(__file__).with_name("pymodbus_device.py")]


@pytest.fixture
def cable():
    """The paths of two pseudo-terminals that are wired to each other."""
    (a, port_a), (b, port_b), stop = os.openpty(), os.openpty(), threading.Event()

    def relay():
        while not stop.is_set():
            for source in select.select([a, b], [], [], 0.05)[0]:
                os.write(b if source == a else a, os.read(source, 1024))

    tty.setraw(port_a)
    tty.setraw(port_b)
    threading.Thread(target=relay, daemon=True).start()
    yield os.ttyname(port_a), os.ttyname(port_b)
    stop.set()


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


@pytest.mark.parametrize("framing, framer", [("mbap", ModbusSocketFramer),
                                             ("rtu", ModbusRtuFramer)])
def test_pymodbus_master(site, framing, framer):
    site.start(site.bus().line, listener={"framing": framing})
    with ModbusTcpClient("127.0.0.1", site.port, framer, timeout=20) as master:
        assert not master.write_registers(5, [1, 2, 3], slave=1).isError()
        assert master.read_holding_registers(4, 5, slave=1).registers == [1004, 1, 2, 3, 1008]
        assert master.read_coils(5000, 1, slave=1).exception_code == 2


def test_mbpoll_writes_and_reads_the_demo(site):
    site.launch("demo", *site.endpoints)
    wait_until(lambda: f"mbpoll -p {site.port}" in site.log())
    mbpoll = ["mbpoll", "-p", site.port, "-a", 1, "-o", 10, "-0", "-r", 0]
    assert run(*mbpoll, "127.0.0.1", 4321).returncode == 0
    assert "4321" in run(*mbpoll, "-c", 5, "-1", "127.0.0.1").stdout


def test_demo_devices_keep_state_through_every_function(site):
    site.launch("demo", *site.endpoints)
    master = Master(site.port)
    for request, reply in [
            ("0F 0000 0003 01 05", "0F 0000 0003"), ("05 0001 FF00", "05 0001 FF00"),
            ("01 0000 0003", "01 01 07"), ("04 0000 0001", "04 02 FC17"),
            ("02 0000 0000", "82 03"), ("08 0000 1234", "08 0000 1234"),
            ("17 0001 0001 0000 0002 04 0001 BEEF", "17 02 BEEF"),
            ("18 0000", "18 0004 0001 BEEF"),
            ("2B 0E 04 02", "2B 0E 04 81 00 00 01 02 03 312E30")]:
        assert master.ask(1, request) == h(reply)
