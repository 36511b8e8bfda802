"""Rules for masters, by the address that they come from."""

import json
import resource

from harness import READ, VALUE, Master, free_port, h, mbap, rtugate, wait_until

WRITE = "06 0001 0002"


def test_rules_match_ipv6_masters_and_ipv4_ones_on_an_ipv6_socket(site):
    v6_port = free_port()
    site.start(site.bus().line,
               listeners=[{"listen": f"[::ffff:127.0.0.1]:{site.port}"},
                          {"listen": f"[::1]:{v6_port}"}],
               masters=[{"from": "127.0.0.8/30"}, {"from": "::/0", "access": "read"}])
    assert Master(site.port, source="127.0.0.9").ask(1, WRITE) == h(WRITE)
    assert Master(site.port, source="127.0.0.12").stream.read() == b""
    over_v6 = Master(v6_port, "::1")
    assert (over_v6.ask(1, READ), over_v6.ask(1, WRITE)) == (VALUE, h("86 01"))


def test_a_master_that_is_turned_away_pushes_nobody_out(site):
    admitted = site.start(site.bus().line, listener={"max_connections": 1},
                          masters=[{"from": "127.0.0.1", "priority": "low"}])
    for _ in range(5):
        assert Master(site.port, source="127.0.0.9").stream.read() == b""
    assert admitted.ask(1, READ) == VALUE


def test_a_refused_read_gets_nothing_from_the_cache(site):
    bus = site.bus()
    insider = site.start({**bus.line, "cache_ms": 60000, "share_reads": "same"},
                         masters=[{"from": "127.0.0.1"}, {"name": "guests", "units": 2}])
    assert insider.ask(1, READ) == insider.ask(1, READ) == VALUE
    assert Master(site.port, source="127.0.0.9").ask(1, READ) == h("83 01")
    assert len(bus.heard()) == 1


def test_a_reload_takes_away_a_queued_write_and_a_connection(site):
    bus = site.bus(devices={2: {"latency_ms": 3000}}, addresses=[1, 2])
    master = site.start(bus.line, audit_log="audit")
    stranger = Master(site.port, source="127.0.0.9")
    master.socket.sendall(mbap(1, 2, h(READ)) + mbap(2, 1, h(WRITE)))
    wait_until(bus.heard)
    site.reload(bus.line, audit_log="audit",
                masters=[{"name": "viewer", "from": "127.0.0.1", "access": "read"}])
    assert sorted([master.receive(), master.receive()])[1] == (2, 1, h("86 01"))
    assert stranger.stream.read() == b"" and bus.heard() == [(2, h(READ))]
    wait_until((site.folder / "audit").read_text)
    record = json.loads((site.folder / "audit").read_text())
    assert record["master"].startswith("127.0.0.1:")
    assert [record[key] for key in ["rule", "unit", "address", "outcome"]] == [
        "viewer", 1, 1, "denied"]


def test_the_audit_log_follows_a_rotation_and_owns_up_to_what_a_full_disk_cost(site):
    audit = site.folder / "audit"
    master = site.start(site.bus().line, audit_log="audit")
    master.ask(1, WRITE)
    wait_until(audit.read_text)
    audit.rename(site.folder / "audit.1")
    master.ask(1, "10 0007 0002 04 0001 0002")
    wait_until(lambda: audit.exists() and audit.read_text())
    assert json.loads(audit.read_text())["values"] == [1, 2]

    limits = resource.prlimit(site.gateway.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(site.gateway.pid, resource.RLIMIT_FSIZE, (audit.stat().st_size + 9, limits[1]))
    assert [master.ask(1, WRITE) for _ in range(3)] == [h(WRITE)] * 3
    wait_until(lambda: site.metric("rtugate_audit_records_lost_total") == 3)
    resource.prlimit(site.gateway.pid, resource.RLIMIT_FSIZE, limits)
    master.ask(1, "05 0003 FF00")
    wait_until(lambda: "first_coil" in audit.read_text())
    gap, record = map(json.loads, audit.read_text().splitlines()[-2:])
    assert (gap, record["first_coil"], record["values"]) == ({"lost_records": 3}, 3, [1])


def test_refusals_are_all_counted_but_not_all_logged(site):
    master = site.start(site.bus().line, masters=[{"name": "viewer", "access": "read"}])
    assert {master.ask(1, WRITE) for _ in range(200)} == {h("86 01")}
    assert site.metric('rtugate_denied_total{rule="viewer"}') == 200
    wait_until(lambda: '"viewer" denied function 6 to unit 1: write holding register 1'
               in site.log())
    assert site.log().count("denied") < 60


def test_the_audit_log_counts_a_flood_of_refusals_and_keeps_every_write_that_went_out(site):
    bus = site.bus(addresses=[1, 2])
    settings = {"audit_log": "audit", "masters": [
        {"name": "guest", "from": "127.0.0.9", "access": "read"},
        {"name": "scada", "access": "read", "writable": [{"units": 2, "registers": 1}]}]}
    scada = site.start(bus.line, **settings)
    for _ in range(120):
        assert [scada.ask(unit, WRITE) for unit in (1, 1, 2)] == [h("86 01")] * 2 + [h(WRITE)]
    assert Master(site.port, source="127.0.0.9").ask(2, WRITE) == h("86 01")
    site.reload(bus.line, **settings)  # which writes the count that is not due yet

    def count(rule, outcome=None):
        records = map(json.loads, (site.folder / "audit").read_text().split("\n")[:-1])
        return sum(record.get("more_refused", 1) for record in records
                   if (record["rule"], record.get("outcome")) == (rule, outcome))

    wait_until(lambda: count("scada", "denied") + count("scada") == 240)
    assert count("scada", "ok") == 120 and count("guest", "denied") == 1
    assert 100 <= count("scada", "denied") < 130


def test_a_window_that_can_have_no_effect_is_refused(site):
    for rule, cause in [
            ({"writable": [{"units": 1, "coils": 0}]}, 'only a master with "access": "read"'),
            ({"access": "read", "writable": [{"units": 1}]}, 'expected "registers" or "coils"'),
            ({"access": "read", "writable": [{"coils": 1}]}, '"units"'),
            ({"access": "read", "units": "1-9", "writable": [{"units": "9-10", "coils": 1}]},
             'writable[0].units: "9-10": the rule\'s own "units" leave it out')]:
        result = rtugate("check", site.configure(masters=[rule]))
        assert result.returncode == 2 and cause in result.stderr


def test_check_warns_of_a_rule_that_earlier_ones_hide_together(site):
    rules = [{"from": "127.0.0.0/25"}, {"from": "127.0.0.128/25"}, {"from": "127.0.0.0/24"}]
    warnings = rtugate("check", site.configure(site.bus().line, masters=rules)).stderr
    assert warnings.count("is hidden") == 1 and "masters[2]: " in warnings
