"""Devices, networks and masters that bend the rules, where real sockets matter."""

import ctypes
import select
import socket
import struct

import pytest
from harness import PATIENCE, READ, VALUE, Master, free_port, h, mbap, wait_until

WRITE = "06 0001 0002"
RTU_VALUE, RTU_OTHER = h("01 03 02 03E8 B8FA"), h("01 03 02 0000 B844")
SO_ATTACH_FILTER, SO_DETACH_FILTER = 26, 27


@pytest.fixture
def meter():
    with socket.socket(type=socket.SOCK_DGRAM) as server:
        server.bind(("127.0.0.1", 0))
        server.settimeout(PATIENCE)
        yield server


def udp_line(meter, **keys):
    return {"name": "meter", "udp": f"127.0.0.1:{meter.getsockname()[1]}",
            "response_timeout_ms": 20000, **keys}


@pytest.mark.parametrize("keys, size, right, wrong", [
    ({"framing": "mbap", "transaction_ids": "ignored"}, 12, mbap(0, 1, VALUE),
     mbap(0, 1, h("03 02 0000"))),
    ({"framing": "rtu"}, 8, RTU_VALUE, RTU_OTHER),
    ({"framing": "ascii"}, 17, b":01030203E80F\r\n", b":0103020000FA\r\n")])
def test_udp_without_ids_takes_nothing_at_an_earlier_port(site, meter, keys, size, right, wrong):
    master = site.start(udp_line(meter, **keys))
    before = None
    for _ in range(4):
        master.socket.sendall(mbap(7, 1, h(READ)))
        request, peer = meter.recvfrom(300)
        assert len(request) == size and peer != before
        if before:
            meter.sendto(wrong, before)
        meter.sendto(right, peer)
        assert master.receive() == (7, 1, VALUE)
        before = peer


def test_udp_takes_only_the_far_ends_datagrams_and_survives_bad_ones(site, meter):
    master = site.start(udp_line(meter, framing="mbap"))
    master.socket.sendall(mbap(7, 1, h(READ)))
    request, peer = meter.recvfrom(300)
    tag = int.from_bytes(request[:2], "big")
    with socket.socket(type=socket.SOCK_DGRAM) as stranger:
        stranger.sendto(mbap(tag, 1, h("03 02 0BAD")), peer)
    for datagram in [b"", mbap(tag + 1, 1, h("03 02 0BAD")), mbap(tag, 1, VALUE)]:
        meter.sendto(datagram, peer)
    assert master.receive() == (7, 1, VALUE)


def test_udp_sends_a_write_once(site, meter):
    master = site.start(udp_line(meter, framing="mbap", response_timeout_ms=50, timeout_retries=2))
    assert [master.ask(1, pdu) for pdu in [WRITE, READ]] == [h("86 0B"), h("83 0B")]
    assert [meter.recv(300)[7] for _ in range(4)] == [6, 3, 3, 3]


def test_udp_names_a_port_on_which_nothing_listens_and_stays_up(site):
    master = site.start({"name": "meter", "udp": f"127.0.0.1:{free_port()}", "framing": "mbap",
                         "response_timeout_ms": 50})
    assert [master.ask(1, READ) for _ in range(3)] == [h("83 0B")] * 3
    wait_until(lambda: "Connection refused" in site.log())
    assert site.log().count("Connection refused") == 1 and "is down" not in site.log()


def drop_all_packets(link):
    program = ctypes.create_string_buffer(struct.pack("HBBI", 6, 0, 0, 0))  # return 0
    link.setsockopt(socket.SOL_SOCKET, SO_ATTACH_FILTER,
                    struct.pack("HP", 1, ctypes.addressof(program)))


@pytest.mark.parametrize("framing, unit", [("mbap", 1), ("rtu", 1), ("rtu", 0)])
def test_a_write_that_a_stalled_network_holds_is_never_delivered(site, framing, unit):
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(PATIENCE)
        master = site.start({"name": "far", "tcp": f"127.0.0.1:{server.getsockname()[1]}",
                             "framing": framing, "response_timeout_ms": 100},
                            routes=[{"units": "0-1", "line": "far"}])
        with server.accept()[0] as link:
            drop_all_packets(link)
            assert master.ask(unit, WRITE) == (h("86 0B") if unit else h(WRITE))
            server.accept()[0].close()
            link.setsockopt(socket.SOL_SOCKET, SO_DETACH_FILTER, 0)
            # A socket that still had the write would answer this by sending it again.
            link.settimeout(PATIENCE)
            link.sendall(b"?")
            with pytest.raises(ConnectionResetError):
                link.recv(300)
    wait_until(lambda: "has stalled" in site.log())


@pytest.mark.parametrize("framing", ["mbap", "rtu"])
def test_a_far_end_that_closes_after_each_reply_loses_no_write_behind_a_read(site, framing):
    port = free_port()
    bus = site.bus(framing=framing, port=port, closes_after_reply=True)
    master = site.start({"name": "far", "tcp": f"127.0.0.1:{port}", "framing": framing,
                         "response_timeout_ms": 5000, "queue_timeout_ms": 20000})
    for _ in range(5):
        master.ask(1, READ)
    writes = [h(f"06 0001 {value:04X}") for value in range(20)]
    master.socket.sendall(b"".join(mbap(2 * turn, 1, h(READ)) + mbap(2 * turn + 1, 1, write)
                                   for turn, write in enumerate(writes)))
    replies = [master.receive()[2] for _ in range(40)]
    assert replies == [pdu for write in writes for pdu in (VALUE, write)]
    assert [pdu for _, pdu in bus.heard() if pdu[0] == 6] == writes


def test_a_close_that_ends_a_reply_does_not_take_the_line_down(site):
    port = free_port()
    site.bus(framing="mbap", port=port, closes_after_reply=True, miscounts_exceptions=True)
    master = site.start({"name": "far", "tcp": f"127.0.0.1:{port}", "framing": "mbap",
                         "response_timeout_ms": 5000, "frame_silence_ms": 5000})
    assert [master.ask(1, "03 1000 0001") for _ in range(10)] == [h("83 02")] * 10
    assert "is down" not in site.log()


def test_a_master_that_goes_by_the_order_of_replies_gets_no_silence(site):
    master = site.start(site.bus().line, routes=[{"units": 1, "line": "a"}],
                        masters=[{"on_failure": "silence"}])
    master.socket.sendall(mbap(7, 9, h(READ)) + mbap(7, 1, h(READ)))
    assert [master.receive()[2] for _ in range(2)] == [h("83 0A"), VALUE]


def test_a_master_that_wants_silence_gets_only_what_devices_say(site):
    master = site.start({**site.bus().line, "devices": [{"address": 9, "response_timeout_ms": 20}]},
                        routes=[{"units": "1-9", "line": "a"}], masters=[{"on_failure": "silence"}])
    master.socket.sendall(mbap(1, 9, h(READ)) + mbap(2, 10, h(READ)))
    wait_until(lambda: 'outcome="timeout"} 1' in site.get("/metrics"))
    assert master.ask(1, "03 1000 0001") == h("83 02")
    assert not select.select([master.socket], [], [], 0)[0]


def test_a_master_that_wants_busy_gets_it_from_a_full_queue(site):
    site.start({**site.bus(latency_ms=20000).line, "max_queue": 1, "response_timeout_ms": 3000},
               masters=[{"on_failure": "busy"}])
    master = Master(site.port)
    master.socket.sendall(b"".join(mbap(unit, unit, h(READ)) for unit in [1, 2, 3]))
    assert master.receive()[2] == h("83 06")


def test_a_write_that_its_header_cuts_short_gets_03_or_with_the_key_goes_out_whole(site):
    bus, write = site.bus(), h("10 0000 0002 04 0041 0042")
    rules = [{"from": "127.0.0.9", "access": "read"}, {}]
    site.start(bus.line, masters=rules)
    for source, refusal in [("127.0.0.1", "90 03"), ("127.0.0.9", "90 01")]:
        master = Master(site.port, source=source)
        master.socket.sendall(h("0001 0000 0006 01") + write)
        assert master.receive() == (1, 1, h(refusal)) and master.stream.read() == b""
    wait_until(lambda: '"lengths": "ignored" on the listener' in site.log())
    master = Master(site.port)
    site.reload(bus.line, listener={"lengths": "ignored"})
    master.socket.sendall(h("0001 0000 0006 01") + write)
    assert master.receive() == (1, 1, write[:5]) and bus.heard() == [(1, write)]
    assert master.ask(1, "03 0001 0001") == h("03 02 0042")
