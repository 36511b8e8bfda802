"""Reading ahead and refreshing, as a master, an operator and Prometheus see them."""

import socket
import struct
import time

from harness import Master, h, mbap, wait_until

AHEAD = {"cache_ms": 600_000, "read_ahead": True}


def poll(master, registers):
    for register in registers:
        reply = master.ask(1, f"03 {register:04x} 0001")
        assert reply == struct.pack(">BBH", 3, 2, 1000 + register)


def forget_values(master):
    assert master.ask(1, "06 0100 0001") == h("06 0100 0001")


def test_a_second_cycle_takes_one_read_and_the_monitor_says_so(site):
    bus = site.bus()
    master = site.start({**bus.line, **AHEAD})
    poll(master, range(10))
    forget_values(master)
    poll(master, range(10))
    assert bus.heard()[11:] == [(1, h("03 0000 000A"))]
    assert site.metric('rtugate_reads_saved_total{by="ahead",line="a"}') == 9
    assert site.metric('rtugate_own_reads_total{line="a",purpose="widened",result="ok"}') == 1
    assert "(read ahead)" in site.get("/api/v1/traffic")
    expected = {"function": 3, "first": 0, "count": 10, "reads": 10, "requests": 20,
                "from_memory": 9}
    wait_until(lambda: [{key: block[key] for key in expected} for block in
                        site.status()["lines"][0]["devices"][0]["blocks"]] == [expected])


def test_one_early_close_stops_no_reading_ahead_for_its_address(site):
    """The master leaves sooner than unit 1 can answer."""
    bus = site.bus(addresses=[1, 2], latency_ms=300, devices={"2": {"latency_ms": 1000}})
    leaving, staying = site.start({**bus.line, **AHEAD}), Master(site.port)
    poll(staying, range(4))
    leaving.socket.sendall(mbap(1, 2, h("03 0000 0001")))
    time.sleep(0.15)
    leaving.socket.shutdown(socket.SHUT_WR)
    leaving.receive()
    for master in (staying, Master(site.port)):
        forget_values(master)
        before = len(bus.heard())
        poll(master, range(4))
        assert bus.heard()[before:] == [(1, h("03 0000 0004"))]


def test_a_reload_forgets_the_values_and_keeps_the_blocks(site):
    bus = site.bus()
    master = site.start({**bus.line, **AHEAD})
    poll(master, range(4))
    site.reload({**bus.line, **AHEAD, "max_queue": 100})
    wait_until(lambda: "changed settings apply" in site.log())
    poll(master, range(4))
    assert bus.heard()[4:] == [(1, h("03 0000 0004"))]


def test_a_polled_block_is_refreshed_until_a_reload_ends_that(site):
    bus = site.bus()
    poll(site.start({**bus.line, "cache_ms": 1000, "refresh": True}), [7])
    wait_until(lambda: "(refresh)" in site.get("/api/v1/traffic"))
    assert set(bus.heard()) == {(1, h("03 0007 0001"))}
    site.reload(bus.line)
    wait_until(lambda: site.status()["lines"][0]["devices"][0]["blocks"] == [])
