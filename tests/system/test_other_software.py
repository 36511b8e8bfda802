"""Software that we did not write, at both ends and at /metrics."""

import os
import select
import subprocess
import threading
import tty

from harness import BUILD, ROOT, Master, h, run, wait_until


def relay(a, b, stop):
    while not stop.is_set():
        for source in select.select([a, b], [], [], 0.05)[0]:
            os.write(b if source == a else a, os.read(source, 1024))


def test_libmodbus_master_reaches_a_libmodbus_device(site):
    (near, port), (far, device_port), stop = os.openpty(), os.openpty(), threading.Event()
    tty.setraw(port)
    device = site.spawn([BUILD / "libmodbus-peer", "device", os.ttyname(device_port), "115200"],
                        stdout=subprocess.PIPE)
    assert device.stdout.readline() == b"ready\n"
    threading.Thread(target=relay, args=(near, far, stop), daemon=True).start()
    master = site.start({"name": "a", "serial": os.ttyname(port), "response_timeout_ms": 5000})
    assert run(BUILD / "libmodbus-peer", "master", site.port).returncode == 0
    assert master.ask(1, "03 003F 0001") == h("03 02 FEFF")
    stop.set()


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


def test_metrics_count_requests_and_pass_promtool(site):
    devices = [{"address": 1, "name": 'a "quoted" \\ name'}]
    master = site.start({**site.bus().line, "devices": devices})
    for unit, pdu in [(1, "03 0000 0001"), (1, "03 FFFF 0001"), (0, "03 0000 0001")]:
        master.ask(unit, pdu)
    assert site.metric('rtugate_requests_total{address="1",line="a",outcome="ok"}') == 1
    assert site.metric('rtugate_requests_total{address="1",line="a",outcome="timeout"}') == 0
    assert site.metric('rtugate_requests_total{address="",line="",outcome="no_route"}') == 1
    assert site.metric('rtugate_request_duration_seconds_count{line="a"}') == 2
    assert site.metric('rtugate_device_up{address="1",line="a"}') == 1
    result = run(ROOT / "build-tools/usr/bin/promtool", "check", "metrics",
                 input=site.get("/metrics"))
    assert result.returncode == 0, result.stderr
