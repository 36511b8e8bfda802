"""Who may look at the bus, and the capture and the advice that they get."""

import itertools
import re
import select
import time

import pytest
from harness import READ, ROOT, Master, fetch, free_port, h, mbap, run, wait_until

PATHS = ["/", "/main.js", "/api/v1/status", "/api/v1/traffic", "/api/v1/capture.pcapng"]


def test_only_listed_addresses_and_host_names_may_inspect(site):
    site.start(site.bus().line, http={
        "listen": f"127.0.0.1:{site.http_port}",
        "inspect_from": "127.0.0.1", "allowed_hosts": "Plant.example"})

    def statuses(**how):
        return {fetch(site.http_port, path, **how).status for path in PATHS}

    wait_until(lambda: statuses() == {200})
    for host in ["localhost:1", "[::1]:1", "PLANT.example"]:
        assert statuses(Host=host) == {200}
    for host in ["other.example", "localhost.example", "127.0.0.1.example:1"]:
        assert statuses(Host=host) == {403}
    assert statuses(source="127.0.0.9") == {403}
    assert fetch(site.http_port, "/metrics", source="127.0.0.9", Host="any.example").status == 200


def test_nothing_is_offered_to_other_sites_and_nothing_changes_state(site):
    site.start(site.bus().line).ask(1, READ)
    for path in PATHS:
        reply = fetch(site.http_port, path, Origin="http://other.example")
        assert not any(name.lower().startswith("access-control") for name in reply.headers)
        assert "default-src 'none'" in reply.headers["Content-Security-Policy"]
        assert fetch(site.http_port, path, "POST").status == 405
    assert fetch(site.http_port, "/../log").status == 404
    assert fetch(site.http_port, "/api/v1/traffic?after=x").status == 400


def tshark(site, fields, *options):
    (site.folder / "capture").write_bytes(fetch(site.http_port, "/api/v1/capture.pcapng").body)
    result = run("tshark", "-n", "-r", site.folder / "capture", "-T", "fields", *options,
                 *[f"-e{field}" for field in fields],
                 env={"HOME": str(site.folder), "PATH": "/usr/bin"})
    assert result.returncode == 0, result.stderr
    return [line.split("\t") for line in result.stdout.splitlines()]


def test_tshark_decodes_every_kind_of_line_with_no_setting_up(site):
    rtu, text = site.bus("rtu"), site.bus("ascii", framing="ascii")
    far = site.bus("tcp", framing="mbap", port=(port := free_port()))
    master = site.start(
        rtu.line, {**text.line, "framing": "ascii"},
        {"name": "tcp", "tcp": f"127.0.0.1:{port}", "framing": "mbap", "response_timeout_ms": 5000},
        routes=[{"units": unit, "line": name, "address": 1}
                for unit, name in enumerate(["rtu", "ascii", "tcp"], 1)])
    began = time.time()
    for unit in [1, 2, 3]:
        master.ask(unit, "03 0007 0002")
    assert len(far.heard()) == 1
    rows = tshark(site, ["frame.interface_name", "frame.packet_flags_direction", "modbus.func_code",
                         "modbus.reference_num", "modbus.regval_uint16", "frame.time_epoch"])
    assert [row[:-1] for row in rows] == [row for name in ["rtu", "ascii", "tcp"] for row in [
        [name, "0x00000002", "3", "7", ""], [name, "0x00000001", "3", "", "1007,1008"]]]
    times = [began - 0.01, *[float(row[-1]) for row in rows], time.time() + 0.01]
    assert times == sorted(times)


def test_tshark_shows_single_writes_and_damage_with_the_manuals_two_preferences(site):
    site.start(site.bus(damaged=True).line).ask(1, "06 0007 1234")
    manual = (ROOT / "docs/monitoring.md").read_text()
    options = re.search("^tshark (.*) -r", manual, re.M)[1].split()
    assert tshark(site, ["modbus.reference_num", "mbrtu.crc16.status", "frame.comment"],
                  *options) == [["7", "1", ""], ["7", "0", "discarded: damaged"]]


def kinds_of_advice(site):
    return {(advice["kind"], advice.get("address")) for advice in site.status()["advice"]}


def test_the_faulty_demo_gets_advice_that_is_logged_once(site):
    site.launch("demo", "--faults", *site.endpoints)
    wait_until(lambda: fetch(site.http_port, "/healthz").status == 200)
    wait_until(lambda: kinds_of_advice(site) >= {
        ("leading_zeros", 4), ("swapped_crc", 5), ("garbage", 6), ("late_replies", 7),
        ("unrouted_unit", None)})
    for _ in range(10):
        assert Master(site.port).ask(0, READ) == h("83 0A")
    assert site.log().count("advice: Masters ask for unit 0") == 1


@pytest.mark.parametrize("habit", ["asks again", "hangs up"])
def test_a_master_that_gives_up_early_is_noticed(site, habit):
    master = site.start(site.bus().line)
    transactions = itertools.count(1)  # under one id, all repeats would be one request

    def give_up():
        impatient = master if habit == "asks again" else Master(site.port)
        impatient.socket.sendall(mbap(next(transactions), 9, h(READ)))
        select.select([impatient.socket], [], [], 0.3)
        return kinds_of_advice(site) == {("impatient_master", 9)}
    wait_until(give_up)
    assert '"answer_within_ms": ' in site.status()["advice"][0]["text"]
    assert site.metric('rtugate_requests_given_up_total{address="9",line="a"}') >= 3
