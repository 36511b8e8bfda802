"""The devices' values, as a real Prometheus gets them through the shipped job."""

from harness import TOOLS, run, wait_until
from prometheus_server import PANELS, Prometheus

ODD = 'Zähler "Süd" \\n & a?b#c+%41'
LEVEL = {"name": "Level", "address": 0, "unit": "mm"}


def table(server):
    """The dashboard's rows: the number, unit and text, by device and name."""
    rows = [{"unit": "", "text": "", "number": series["value"][1], **series["metric"]}
            for series in server.query(PANELS["Values now"]["targets"][0]["expr"])]
    found = {(row["device"], row["name"]): (row["number"], row["unit"], row["text"])
             for row in rows}
    assert len(found) == len(rows)
    return found


def test_the_job_finds_every_device_and_keeps_its_names(site):
    odd = ODD + "\nsecond line"
    first = {"address": 1, "name": ODD, "map": site.map([
        {"name": odd, "address": 0, "unit": odd, "enum": {"1000": odd}},
        {"name": "Model", "address": 1, "type": "string", "length": 2}])}
    second = {"address": 2, "name": "tank", "map": site.map([LEVEL])}
    line = site.bus(addresses=[1, 2]).line
    master = site.start({**line, "devices": [first]})
    master.ask(1, "10 0001 0002 04" + b'A"\\B'.hex())
    server = Prometheus(site)
    rows = {(ODD, odd): ("1000", odd, odd), (ODD, "Model"): ("NaN", "", 'A"\\B')}
    wait_until(lambda: table(server) == rows)

    site.reload({**line, "devices": [first, second]})
    wait_until(lambda: table(server) == {**rows, ("tank", "Level"): ("2000", "mm", "")})
    wait_until(lambda: server.states("Reading of values")
               == {f"a 1 {ODD}": "all read", "a 2 tank": "all read"})
    assert {series["metric"]["instance"] for series in server.query("up")} == {server.instance}

    site.stop()
    wait_until(lambda: server.states("Reading of values")
               == {"a 1": "scrape failed", "a 2": "scrape failed"})
    assert table(server) == {}


def test_a_value_that_fails_leaves_a_gap(site):
    tank = site.map([LEVEL, {"name": "Steady", "address": 1}],
                    sentinels={"uint16": {"0xFFFF": "no sensor"}})
    refusing = site.map([LEVEL, {"name": "Refused", "address": 500}])
    bus = site.bus(addresses=[1, 2], canned={"03 01F4 0001": "83 02"})
    master = site.start({**bus.line, "devices": [
        {"address": 1, "name": "tank", "map": tank},
        {"address": 2, "name": "refusing", "map": refusing},
        {"address": 3, "name": "dead", "map": tank, "response_timeout_ms": 20}]})
    server = Prometheus(site)
    steady = {("tank", "Steady"): ("1001", "", ""), ("refusing", "Level"): ("2000", "mm", "")}
    wait_until(lambda: table(server) == {**steady, ("tank", "Level"): ("1000", "mm", "")})

    master.ask(1, "06 0000 FFFF")
    wait_until(lambda: table(server) == steady)
    wait_until(lambda: server.states("Reading of values") == {
        "a 1 tank": "all read", "a 2 refusing": "reads fail", "a 3 dead": "reads fail"})
    wait_until(lambda: [alert["metric"].get("device") for alert in server.query(
        'ALERTS{alertname="RtugateValuesMissing"}')] == ["refusing"])
    master.ask(1, "06 0000 0007")
    wait_until(lambda: table(server) == {**steady, ("tank", "Level"): ("7", "mm", "")})

    bus.unplug()
    wait_until(lambda: table(server) == {})
    ever = {(series["metric"]["device"], series["metric"]["name"], number)
            for series in server.query("rtugate_value[1h]") for _, number in series["values"]}
    assert ever == {("tank", "Level", "1000"), ("tank", "Level", "7"), ("tank", "Steady", "1001"),
                    ("refusing", "Level", "2000")}


def test_values_pass_promtool(site):
    site.launch("demo", *site.endpoints)
    wait_until(lambda: "rtugate_value_info{" in site.get("/values?device=meter"))
    result = run(TOOLS / "promtool", "check", "metrics", input=site.get("/values?device=meter"))
    assert result.returncode == 0, result.stderr
