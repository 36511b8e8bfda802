"""The metrics, and the alerts and the dashboard that are made of them."""

import json
import re

import yaml
from harness import READ, ROOT, TOOLS, Master, fetch, free_port, make_certificates, run, wait_until
from prometheus_server import DASHBOARD, PANELS, PROMETHEUS, Prometheus, legend

RULES = yaml.safe_load((PROMETHEUS / "alerts.yml").read_text())["groups"][0]["rules"]
ALERTS = [rule["alert"] for rule in RULES if "alert" in rule]


def start_with_every_series(site):
    make_certificates(site.folder)
    tls = {"certificate": "gateway.pem", "key": "gateway.key", "client_ca": "ca.pem"}
    meter = str(ROOT / "config/maps/demo-meter.mbmap.json")
    master = site.start(
        {**site.bus().line, "devices": [{"address": 1, "name": 'a "quoted" \\ name', "map": meter},
                                        {"address": 2, "name": "spare"}]},
        {"name": "b", "serial": "missing", "listen_only": True, "cache_ms": 1},
        {"name": "c", "serial": site.bus("c").line["serial"], "listen_only": True, "cache_ms": 1},
        routes=[{"units": "1-2", "line": "a"}],
        listeners=[{"listen": f"127.0.0.1:{site.port}"},
                   {"listen": f"127.0.0.1:{free_port()}", "tls": tls},
                   {"name": "virtual", "pty": "virtual", "routes": []}])
    # Unit 0 has no route, and is asked often enough for advice.
    for unit, pdu in [(1, "06 0000 0001"), (1, "03 FFFF 0001"), *[(0, READ)] * 5]:
        master.ask(unit, pdu)


def test_metrics_count_requests_and_pass_promtool(site):
    start_with_every_series(site)
    assert site.metric('rtugate_requests_total{address="1",line="a",outcome="ok"}') == 1
    assert site.metric('rtugate_requests_total{address="1",line="a",outcome="timeout"}') == 0
    assert site.metric('rtugate_requests_total{address="",line="",outcome="no_route"}') == 5
    assert site.metric('rtugate_request_duration_seconds_count{line="a"}') == 2
    assert site.metric('rtugate_device_up{address="1",line="a"}') == 1
    result = run(TOOLS / "promtool", "check", "metrics", input=site.get("/metrics"))
    assert result.returncode == 0, result.stderr


def test_the_manual_lists_every_series_with_its_labels(site):
    start_with_every_series(site)
    served = {re.sub("_(bucket|sum|count)$", "", name): set(re.findall(r'(\w+)="', labels)) - {"le"}
              for name, labels in re.findall(r"^(\w+)({.*})? ", site.get("/metrics"), re.M)}
    listed = {}
    manual = (ROOT / "docs/monitoring.md").read_text()
    for names, labels in re.findall(r"^\| (`(?:rtugate|process)_.*?)\|(.*?)\|", manual, re.M):
        for name in re.findall(r"\w+", names):
            listed[name] = set(re.findall(r"\w+", labels))
    assert listed == served


def test_the_manual_lists_every_alert():
    manual = (ROOT / "docs/alerts.md").read_text()
    assert sorted(re.findall(r"^\| `(Rtugate\w+)`", manual, re.M)) == sorted(ALERTS)


def test_every_alert_has_cases_and_they_pass():
    cases = (PROMETHEUS / "alerts_test.yml").read_text()
    assert all(f"alertname: {alert}\n" in cases for alert in ALERTS)
    result = run(TOOLS / "promtool", "test", "rules", "alerts_test.yml", cwd=PROMETHEUS)
    assert result.returncode == 0, result.stdout + result.stderr


def test_every_panel_has_a_description_and_a_place_of_its_own():
    assert DASHBOARD["uid"] == "rtugate"
    assert all(panel["description"] for panel in PANELS.values())
    assert len({panel["id"] for panel in DASHBOARD["panels"]}) == len(DASHBOARD["panels"])
    places = [panel["gridPos"] for panel in DASHBOARD["panels"]]
    cells = [(at["x"] + x, at["y"] + y) for at in places
             for x in range(at["w"]) for y in range(at["h"])]
    assert len(cells) == len(set(cells))


def test_no_state_panel_takes_its_colour_from_an_old_value_or_from_none():
    """By default, Grafana shows the last value of the range, and is green without a mapping."""
    for panel in PANELS.values():
        if panel["type"] in ("stat", "table"):
            assert all(target["instant"] for target in panel["targets"]), panel["title"]
        if panel["type"] in ("stat", "state-timeline"):
            assert panel["fieldConfig"]["defaults"]["color"]["fixedColor"] == "gray"


def test_every_query_works_on_a_real_server_and_tells_the_state(site):
    site.launch("demo", "--faults", *site.endpoints)
    server, master = Prometheus(site), Master(site.port)

    def has_data(target):
        for pdu in ("06 0000 0001", "03 0000 0000"):
            master.ask(1, pdu)
        found = server.query(target["expr"], target.get("instant", False))
        return [legend(target, series) for series in found]

    targets = [target for panel in PANELS.values() for target in panel["targets"]]
    of_listeners = [target for target in targets if "rtugate_listener_up" in target["expr"]]
    for target in targets:
        wait_until(lambda: target in of_listeners or has_data(target))
    master.ask(9, READ)  # nobody is there, and it has no name
    for variable in DASHBOARD["templating"]["list"][1:]:
        selector, label = re.fullmatch(r"label_values\((.*), (\w+)\)", variable["query"]).groups()
        assert label in server.query(selector)[0]["metric"]
    wait_until(lambda: server.query('ALERTS{alertname="RtugateDeviceDown", name="thermostat"}'))
    assert server.states("Gateway") == {"": "up"}
    [(line, state)] = server.states("Lines").items()
    assert state == "up"
    wait_until(lambda: server.states("Devices").get(f"{line} 9") == "down")
    devices = server.states("Devices")
    assert devices[f"{line} 2 boiler"] == "up"
    assert devices[f"{line} 6 thermostat"] in ("down", "failing")

    site.stop()
    wait_until(lambda: server.states("Gateway") == {"": "down"})
    assert server.states("Gateway over time") == {"gateway": "down"}
    for title, names in {"Lines": [line], "Devices": devices}.items():
        down = dict.fromkeys(names, "gateway down")
        assert server.states(title) == server.states(title + " over time") == down

    # The demo has no TLS and no serial listener, so a gateway with them takes its place.
    start_with_every_series(site)
    wait_until(lambda: server.states("Gateway") == {"": "up"})
    assert server.states("Lines") == {"a": "up", "b": "port down", "c": "no device answers",
                                      "listener virtual": "up"}
    assert server.states("Devices") == {'a 1 a "quoted" \\ name': "up", "a 2 spare": "not polled"}
    for rule in RULES:
        server.query(rule["expr"])
        for selector in re.findall(r"\b(?:rtugate_\w+|up\b)(?:{.*?})?", rule["expr"]):
            wait_until(lambda: server.query(selector.replace('file="crl"', 'file="client_ca"')))
    groups = json.loads(fetch(server.port, "/api/v1/rules").body)["data"]["groups"]
    assert {rule["health"] for rule in groups[0]["rules"]} == {"ok"}

    server.instance = "never scraped"
    assert server.states("Gateway") == {"": "down"}
    assert server.states("Lines") == server.states("Devices") == {"all": "gateway down"}
