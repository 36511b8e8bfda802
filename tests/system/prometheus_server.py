"""A Prometheus server that scrapes the gateway, and answers the dashboard's queries."""

import json
import re
import subprocess
import time
from urllib.parse import urlencode

from harness import ROOT, TOOLS, fetch, free_port, is_listening, wait_until

PROMETHEUS = ROOT / "deploy/prometheus"
DASHBOARD = json.loads((ROOT / "deploy/grafana/dashboard.json").read_text())
PANELS = {panel["title"]: panel for panel in DASHBOARD["panels"] if panel["type"] != "row"}


class Prometheus:
    """The real server, with the shipped files pointed at the gateway, and their minutes cut."""

    def __init__(self, site):
        self.port, self.instance = free_port(), f"127.0.0.1:{site.http_port}"
        config = (PROMETHEUS / "prometheus.yml").read_text()
        (site.folder / "prometheus.yml").write_text(
            config.replace("127.0.0.1:9502", self.instance).replace("15s", "1s")
            + "global: {evaluation_interval: 500ms}\n")
        rules = (PROMETHEUS / "alerts.yml").read_text()
        (site.folder / "alerts.yml").write_text(
            rules.replace(">= 300", ">= 1").replace("offset 1m", "offset 1s"))
        site.spawn([TOOLS / "prometheus", "--config.file=prometheus.yml", "--storage.tsdb.path=db",
                    f"--web.listen-address=127.0.0.1:{self.port}"],
                   cwd=site.folder, stderr=subprocess.DEVNULL)
        wait_until(lambda: is_listening(self.port) and fetch(self.port, "/-/ready").status == 200)

    def query(self, expression, instant=True):
        for variable, value in {"instance": self.instance, "line": ".+", "device": ".+",
                                "value": ".+", "__interval": "2s", "__rate_interval": "1m",
                                "__range": "1h"}.items():
            expression = expression.replace("$" + variable, value)
        now = time.time()
        path = "query?" if instant else f"query_range?start={now - 10}&end={now}&step=1&"
        reply = fetch(self.port, f"/api/v1/{path}" + urlencode({"query": expression}))
        assert reply.status == 200, (expression, reply.body)
        return json.loads(reply.body)["data"]["result"]

    def states(self, title):
        """The words that a state panel shows now, by their legends."""
        words = PANELS[title]["fieldConfig"]["defaults"]["mappings"][0]["options"]
        return {legend(target, series): words[series["value"][1]]["text"]
                for target in PANELS[title]["targets"] for series in self.query(target["expr"])}


def legend(target, series):
    return re.sub(r"{{(\w+)}}", lambda label: series["metric"][label[1]],
                  target.get("legendFormat", "")).strip()
