"""Other framings and far ends, and a reload, behind the same front end."""

import signal

import pytest
from harness import free_port, h, wait_until

READ, VALUE = "03 0000 0001", h("03 02 03E8")


def test_ascii_line(site):
    master = site.start({**site.bus(framing="ascii").line, "framing": "ascii"})
    assert master.ask(1, READ) == VALUE and master.ask(1, "03 FFFF 0001") == h("83 02")


@pytest.mark.parametrize("framing", ["rtu", "ascii", "mbap"])
def test_tcp_line_gives_0a_until_its_far_end_is_there(site, framing):
    port = free_port()
    master = site.start({"name": "far", "tcp": f"localhost:{port}", "framing": framing,
                         "response_timeout_ms": 5000})
    assert master.ask(1, READ) == h("83 0A")
    site.bus(framing=framing, port=port)
    wait_until(lambda: master.ask(1, READ) == VALUE)


def test_master_that_speaks_rtu_recovers_from_a_bad_crc(site):
    master = site.start(site.bus().line, listener={"framing": "rtu"})
    master.socket.sendall(h("01 03 0001 0001 0000  01 03 0000 0001 840A"))
    assert master.stream.read(7)[:5] == b"\x01" + VALUE


def test_reload_applies_to_an_open_connection_and_a_bad_file_changes_nothing(site):
    bus = site.bus()
    master = site.start(bus.line)
    site.configure(bus.line, masters=[{"name": "viewer", "access": "read"}])
    site.gateway.send_signal(signal.SIGHUP)
    wait_until(lambda: master.ask(1, "06 0001 0001") == h("86 01"))
    site.configure({"name": "broken"})
    site.gateway.send_signal(signal.SIGHUP)
    wait_until(lambda: site.metric("rtugate_config_last_reload_successful") == 0)
    assert master.ask(1, READ) == VALUE
