"""PDUs pass unchanged, to the right line and back."""

import socket

from harness import ROOT, Master, free_port, h, mbap, read_json, wait_until

# Modbus Application Protocol V1.1b3, sections 6 and 7. The last three have no sound example there.
EXAMPLES = {
    "01 0013 0013": "01 03 CD6B05",
    "02 00C4 0016": "02 03 ACDB35",
    "03 006B 0003": "03 06 022B 0000 0064",
    "04 0008 0001": "04 02 000A",
    "05 00AC FF00": "05 00AC FF00",
    "06 0001 0003": "06 0001 0003",
    "07": "07 6D",
    "08 0000 A537": "08 0000 A537",
    "0B": "0B FFFF 0108",
    "0C": "0C 08 0000 0108 0121 2000",
    "0F 0013 000A 02 CD01": "0F 0013 000A",
    "10 0001 0002 04 000A 0102": "10 0001 0002",
    "14 0E 06 0004 0001 0002 06 0003 0009 0002": "14 0C 05 06 0DFE 0020 05 06 33CD 0040",
    "15 0D 06 0004 0007 0003 06AF 04BE 100D": "15 0D 06 0004 0007 0003 06AF 04BE 100D",
    "16 0004 00F2 0025": "16 0004 00F2 0025",
    "17 0003 0006 000E 0003 06 00FF 00FF 00FF": "17 0C 00FE 0ACD 0001 0003 000D 00FF",
    "18 04DE": "18 0006 0002 01B8 1284",
    "01 04A1 0001": "81 02",
    "11": "11 03 2A FF 41",
    "2B 0E 01 00": "2B 0E 01 01 00 00 03 00 02 4142",
    "41 01 02": "41 09 08 07",
}


def test_examples_of_the_specification_pass_byte_for_byte(site):
    bus = site.bus(canned=EXAMPLES)
    master = site.start(bus.line)
    for request, reply in EXAMPLES.items():
        assert master.ask(1, request) == h(reply)
    assert bus.heard() == [(1, h(request)) for request in EXAMPLES]


def test_ge_pacsystems_mask_write(site):
    master = site.start(site.bus(addresses=[17]).line)
    master.ask(17, "06 0004 0012")
    assert master.ask(17, "16 0004 00F2 0025") == h("16 0004 00F2 0025")
    assert master.ask(17, "03 0004 0001") == h("03 02 0017")


def test_mitsubishi_qj71mb91_mask_write(site):
    master = site.start(site.bus().line)
    master.ask(1, "16 0004 0000 ABCD")
    assert master.ask(1, "03 0004 0001") == h("03 02 ABCD")
    master.ask(1, "16 0004 0FF0 0000")
    assert master.ask(1, "03 0004 0001") == h("03 02 0BC0")
    assert master.ask(1, "16 FFFF 0000 0000") == h("96 02")


def test_honeywell_uda2182_example_takes_unit_0_to_address_1(site):
    example = read_json(ROOT / "config/examples/honeywell-uda2182.json")
    bus = site.bus(example["lines"][0]["name"])
    master = site.start(bus.line, routes=example["routes"])
    assert master.ask(0, "10 0008 0004 08 00000001 00000001") == h("10 0008 0004")
    assert bus.heard() == [(1, h("10 0008 0004 08 00000001 00000001"))]


def test_long_frames_at_1200_baud_outlast_the_timeout(site):
    master = site.start({**site.bus(baud=1200).line, "response_timeout_ms": 1000})
    assert master.ask(1, "10 0000 004B 96" + "1113" * 75) == h("10 0000 004B")
    assert master.ask(1, "03 0000 004B") == h("03 96" + "1113" * 75)


def test_failures_map_to_0a_and_0b(site):
    bus = site.bus(damaged=True)
    missing = {"name": "b", "serial": str(site.folder / "missing")}
    master = site.start({**bus.line, "response_timeout_ms": 200}, missing,
                        routes=[{"units": "1-2", "line": "a"}, {"units": 3, "line": "b"}])
    assert [master.ask(unit, "03 0000 0001") for unit in range(5)] == [
        h("83 0A"), h("83 0B"), h("83 0B"), h("83 0A"), h("83 0A")]
    assert master.ask(1, "00") == h("80 01")


def test_broadcast_reaches_every_device_on_every_listed_line(site):
    a, b = site.bus("a"), site.bus("b", addresses=[255])
    master = site.start(a.line, b.line, routes=[
        {"units": 0, "line": ["a", "b"]}, {"units": 1, "line": "a"}, {"units": 255, "line": "b"}])
    assert master.ask(0, "06 0005 0063") == h("06 0005 0063")
    assert master.ask(1, "03 0005 0001") == master.ask(255, "03 0005 0001") == h("03 02 0063")
    assert master.ask(0, "03 0005 0001") == h("83 0A")


def test_ipv6_listener_has_its_own_routes_and_a_slow_line_holds_up_no_other(site):
    slow, fast, port = site.bus("a", latency_ms=2000), site.bus("b", addresses=[2]), free_port()
    routes = [{"units": 1, "line": "a"}, {"units": 9, "line": "b", "address": 2}]
    plain = site.start(slow.line, fast.line, routes=routes[:1], listeners=[
        {"listen": f"127.0.0.1:{site.port}"}, {"listen": f"[::1]:{port}", "routes": routes}])
    assert plain.ask(9, "03 0000 0001") == h("83 0A")
    master = Master(port, "::1")
    master.socket.sendall(mbap(1, 1, h("03 0000 0001")) + mbap(2, 9, h("03 0000 0001")))
    assert master.receive() == (2, 9, h("03 02 07D0"))
    assert master.receive() == (1, 1, h("03 02 03E8"))


def test_pipelined_and_split_requests_of_a_half_closed_master_keep_their_order(site):
    master = site.start(site.bus().line)
    stream = b"".join(mbap(i, 1, h(f"03 {i:04x} 0001")) for i in range(100))
    for start in range(0, len(stream), 7):
        master.socket.sendall(stream[start:start + 7])
    master.socket.shutdown(socket.SHUT_WR)
    for i in range(100):
        assert master.receive() == (i, 1, h(f"03 02 {1000 + i:04x}"))
    assert master.stream.read() == b""


def test_bare_rtu_frame_is_named_and_never_reaches_the_wire(site):
    bus = site.bus()
    master = site.start(bus.line)
    master.socket.sendall(h("01 03 0000 000A C5CD") * 2)
    wait_until(lambda: "bare RTU frame" in site.log())
    assert master.stream.read() == b"" and bus.heard() == []


def test_unplugged_adapter_gives_0a_until_it_returns(site):
    bus = site.bus()
    master = site.start(bus.line)
    assert master.ask(1, "03 0000 0001") == h("03 02 03E8")
    bus.unplug()
    wait_until(lambda: master.ask(1, "04 0000 0001") == h("84 0A"))
    site.bus()
    wait_until(lambda: master.ask(1, "03 0000 0001") == h("03 02 03E8"))


def test_stopping_finishes_the_wire_and_refuses_the_queue(site):
    bus = site.bus(latency_ms=2000)
    master = site.start(bus.line)
    master.socket.sendall(mbap(1, 1, h("06 0000 0001")) + mbap(2, 1, h("06 0000 0002")))
    wait_until(bus.heard)
    site.gateway.terminate()
    assert [master.receive()[2], master.receive()[2]] == [h("06 0000 0001"), h("86 0A")]
    assert site.gateway.wait(30) == 0
