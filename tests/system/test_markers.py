"""Getting back in step after a timeout, and staying there across a restart or a reload."""

from pathlib import Path

import pytest
from harness import READ, VALUE, free_port, h

LOOPBACK = h("08 0000")
OTHER_READ, OTHER_VALUE = "03 0001 0001", h("03 02 03E9")
# The first reply comes after a hasty line has given up, and well within the line's window.
LATE = {"delay_ms": {1: 900}}
HASTY = {"response_timeout_ms": 100}
PATIENT = {"response_timeout_ms": 10000, "queue_timeout_ms": 30000, "late_reply_window_ms": 20000}


def late_port(site):
    return site.bus(**LATE).line | PATIENT


def late_server(site):
    port = free_port()
    site.bus(port=port, **LATE)
    return {"name": "a", "tcp": f"127.0.0.1:{port}"} | PATIENT


def leave_a_reply_owed(site, line):
    master = site.start(line | HASTY)
    assert master.ask(1, READ) == h("83 0B")
    return master


@pytest.mark.parametrize("late_line", [late_port, late_server])
def test_a_late_reply_does_not_reach_a_read_after_a_restart(site, late_line):
    line = late_line(site)
    leave_a_reply_owed(site, line)
    site.stop()
    assert site.start(line).ask(1, OTHER_READ) == OTHER_VALUE


def test_a_late_reply_does_not_reach_a_read_after_its_server_is_respelled(site):
    line = late_server(site)
    master = leave_a_reply_owed(site, line)
    site.reload(line | {"tcp": line["tcp"].replace("127.0.0.1", "localhost")})
    assert "reloaded" in site.log()
    assert master.ask(1, OTHER_READ) == OTHER_VALUE


def test_a_late_reply_does_not_reach_a_read_after_the_link_to_its_port_is_removed(site):
    line = late_port(site)
    link = Path(line["serial"])
    port = link.resolve()
    master = leave_a_reply_owed(site, line)
    link.unlink()
    site.reload(line | {"serial": str(port)})
    assert "reloaded" in site.log()
    assert master.ask(1, OTHER_READ) == OTHER_VALUE


def heard_after_a_lost_reply(site, **keys):
    """What the device is sent for the next read of the same length."""
    bus = site.bus(lose=[2])
    master = site.start(bus.line | {"response_timeout_ms": 1000, **keys})
    assert [master.ask(1, pdu) for pdu in [READ, READ, OTHER_READ]] == [
        VALUE, h("83 0B"), OTHER_VALUE]
    return [pdu for _, pdu in bus.heard()[2:]]


def test_after_a_lost_reply_a_marker_goes_out_and_then_the_read_once(site):
    marker, *others = heard_after_a_lost_reply(site)
    assert marker.startswith(LOOPBACK) and others == [h(OTHER_READ)]
    assert site.status()["lines"][0]["markers"] == {"sent": 1, "answered": 1}


def test_without_markers_only_what_masters_ask_goes_out(site):
    assert set(heard_after_a_lost_reply(site, markers=False)) == {h(OTHER_READ)}
    assert site.status()["lines"][0]["markers"] == {"sent": 0, "answered": 0}
