"""The metrics, and the alerts and the dashboard that are made of them."""

import json
import re
import shutil
import subprocess
from urllib.parse import urlencode

import yaml
from harness import (ROOT, TOOLS, fetch, free_port, is_listening, make_certificates, run,
                     wait_until)

PROMETHEUS = ROOT / "deploy/prometheus"
RULES = yaml.safe_load((PROMETHEUS / "alerts.yml").read_text())["groups"][0]["rules"]
DASHBOARD = json.loads((ROOT / "deploy/grafana/dashboard.json").read_text())


def start_with_every_series(site):
    make_certificates(site.folder)
    tls = {"certificate": "gateway.pem", "key": "gateway.key", "client_ca": "ca.pem"}
    master = site.start(
        {**site.bus().line, "devices": [{"address": 1, "name": 'a "quoted" \\ name'}]},
        {"name": "b", "serial": "missing", "listen_only": True, "cache_ms": 1},
        routes=[{"units": 1, "line": "a"}],
        listeners=[{"listen": f"127.0.0.1:{site.port}"},
                   {"listen": f"127.0.0.1:{free_port()}", "tls": tls},
                   {"pty": "virtual", "routes": []}])
    for unit, pdu in [(1, "03 0000 0001"), (1, "03 FFFF 0001"), (0, "03 0000 0001")]:
        master.ask(unit, pdu)


def test_metrics_count_requests_and_pass_promtool(site):
    start_with_every_series(site)
    assert site.metric('rtugate_requests_total{address="1",line="a",outcome="ok"}') == 1
    assert site.metric('rtugate_requests_total{address="1",line="a",outcome="timeout"}') == 0
    assert site.metric('rtugate_requests_total{address="",line="",outcome="no_route"}') == 1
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
    assert all(f"`{rule['alert']}`" in manual for rule in RULES)


def test_every_alert_has_cases_and_they_pass():
    cases = (PROMETHEUS / "alerts_test.yml").read_text()
    assert all(f"alertname: {rule['alert']}\n" in cases for rule in RULES)
    result = run(TOOLS / "promtool", "test", "rules", "alerts_test.yml", cwd=PROMETHEUS)
    assert result.returncode == 0, result.stdout + result.stderr


class Prometheus:
    """The real server, with the shipped configuration pointed at the gateway."""

    def __init__(self, site):
        self.port, self.instance = free_port(), f"127.0.0.1:{site.http_port}"
        config = (PROMETHEUS / "prometheus.yml").read_text()
        (site.folder / "prometheus.yml").write_text(
            config.replace("127.0.0.1:9502", self.instance).replace("15s", "1s"))
        shutil.copy(PROMETHEUS / "alerts.yml", site.folder)
        site.spawn([TOOLS / "prometheus", "--config.file=prometheus.yml", "--storage.tsdb.path=db",
                    f"--web.listen-address=127.0.0.1:{self.port}"],
                   cwd=site.folder, stderr=subprocess.DEVNULL)
        wait_until(lambda: is_listening(self.port) and fetch(self.port, "/-/ready").status == 200)

    def query(self, expression):
        for variable, value in {"instance": self.instance, "line": ".+",
                                "__rate_interval": "1m"}.items():
            expression = expression.replace("$" + variable, value)
        reply = fetch(self.port, "/api/v1/query?" + urlencode({"query": expression}))
        assert reply.status == 200, (expression, reply.body)
        return json.loads(reply.body)["data"]["result"]


def test_every_query_works_on_a_real_server_that_scrapes_the_demo(site):
    site.launch("demo", "--faults", *site.endpoints)
    server = Prometheus(site)
    for panel in DASHBOARD["panels"]:
        for target in panel["targets"]:
            wait_until(lambda: server.query(target["expr"]))
            labels = {name for series in server.query(target["expr"]) for name in series["metric"]}
            assert set(re.findall(r"{{(\w+)}}", target["legendFormat"])) <= labels, panel["title"]
    for variable in DASHBOARD["templating"]["list"][1:]:
        selector, label = re.fullmatch(r"label_values\((.*), (\w+)\)", variable["query"]).groups()
        assert label in server.query(selector)[0]["metric"]
    down = next(rule for rule in RULES if rule["alert"] == "RtugateDeviceDown")
    wait_until(lambda: "thermostat" in str(server.query(down["expr"])))

    # The demo has no TLS, so a gateway with it takes its place for the series of the rules.
    site.gateway.terminate()
    assert site.gateway.wait() == 0
    start_with_every_series(site)
    for rule in RULES:
        server.query(rule["expr"])
        for selector in re.findall(r"\b(?:rtugate_\w+|up\b)(?:{.*?})?", rule["expr"]):
            wait_until(lambda: server.query(selector.replace('file="crl"', 'file="client_ca"')))
