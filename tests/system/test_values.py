"""A mapped device's values at /values."""

import json
import re
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import quote

import pytest
from harness import PATIENCE, READ, ROOT, VALUE, Master, fetch, h, rtugate, wait_until

DRIVE = str(ROOT / "tests/system/maps/drive.mbmap.json")
ALL = {("Speed", "Hz"): 100, ("State", ""): 1001, ("Flags", ""): 1003, ("Flags: Ready", ""): 1}


def write_map(site, *addresses):
    site.map([{"name": f"r{at}", "address": at} for at in addresses], "map.json")


def mapped(bus, *addresses, file="map.json", **keys):
    return {**bus.line, "devices": [{"address": at, "name": f"d{at}", "map": file, **keys}
                                    for at in addresses]}


def scrape(site, device="d1", seconds=PATIENCE):
    """Whether it is up, and the numbers by name and unit."""
    reply = fetch(site.http_port, "/values?device=" + quote(device),
                  **{"X-Prometheus-Scrape-Timeout-Seconds": str(seconds)})
    assert reply.status == 200
    text = reply.body.decode()
    found = re.findall(r'^rtugate_value{.*,name="(.*)",unit="(.*)"} (.*)$', text, re.M)
    up = re.search(r"^rtugate_values_up{.*} (.)$", text, re.M)[1] == "1"
    return up, {(name, unit): float(value) for name, unit, value in found}


def test_a_scrape_gives_numbers_and_texts_from_one_read(site):
    bus = site.bus()
    site.start(mapped(bus, 1, file=DRIVE))
    assert "rtugate_value" not in site.get("/metrics") and not bus.heard()
    assert scrape(site) == (True, ALL)
    assert bus.heard() == [(1, h("03 0000 0004"))]
    assert ('rtugate_value_info{device="d1",name="State",text="Running"} 1'
            in site.get("/values?device=d1"))
    listed = json.loads(site.get("/api/v1/values?device=d1"))
    assert listed["values"][1] == {"address": 1, "name": "State", "value": 1001, "unit": "",
                                   "text": "Running"}
    assert listed["missing"] == [{"address": 2, "name": "Option", "why": "reserved: Not fitted"}]
    assert site.metric('rtugate_master_requests_total{outcome="ok",rule="values"}') >= 1
    assert site.metric('rtugate_master_line_seconds_total{line="a",rule="values"}') > 0


def test_routes_and_rules_do_not_apply_and_a_later_scrape_reads_again(site):
    bus = site.bus()
    master = site.start(mapped(bus, 1, file=DRIVE, values=["Set point"]),
                        routes=[{"units": 7, "line": "a", "address": 1}],
                        masters=[{"name": "one", "units": 7}])
    assert scrape(site) == (True, {("Set point", "°C"): 110})
    master.ask(7, "06 0064 00D7")
    wait_until(lambda: scrape(site)[1] == {("Set point", "°C"): 21.5})


def test_a_scale_factor_is_never_taken_from_memory(site):
    bus = site.bus(canned={"03 0066 0003": "03 06 0007 0000 0001"})
    master = site.start(mapped(bus, 1, file=DRIVE, values=["Limit"], cache_ms=600_000))
    master.ask(1, "03 0066 0003")
    assert scrape(site) == (True, {("Limit", ""): 70})
    assert bus.heard() == [(1, h("03 0066 0003"))] * 2


def test_a_refused_register_leaves_a_gap(site):
    write_map(site, 1998, 1999, 2000)
    site.start(mapped(site.bus(), 1))
    assert scrape(site) == (False, {("r1998", ""): 2998, ("r1999", ""): 2999})


def test_a_line_that_is_down_gives_no_old_value(site):
    write_map(site, 0)
    bus = site.bus()
    site.start(mapped(bus, 1))
    assert scrape(site) == (True, {("r0", ""): 1000})
    bus.unplug()
    wait_until(lambda: scrape(site) == (False, {}))


def test_scrapes_that_wait_share_a_reading_and_hold_up_nothing(site):
    write_map(site, 0)
    silent = {**mapped(site.bus("b"), 2), "response_timeout_ms": 600_000}
    site.start(mapped(site.bus(), 1), silent, routes=[])
    crowd = []
    while len(crowd) < 200:
        crowd.append(socket.create_connection(("127.0.0.1", site.http_port), PATIENCE))
        crowd[-1].sendall(b"GET /values?device=d2 HTTP/1.0\r\n"
                          b"X-Prometheus-Scrape-Timeout-Seconds: 500\r\n\r\n")
        if len(crowd) % 20 == 0:
            assert site.get("/healthz") == "ok\n"
    assert scrape(site) == (True, {("r0", ""): 1000})
    assert scrape(site, "d2", seconds=0.3) == (False, {})
    assert site.metric('rtugate_line_up{line="b"}') == 1
    assert (site.folder / "b.heard").read_text().count("03 00 00") == 1

    # A reload takes the map from the device, and each of the crowd is still there to be told.
    site.reload(mapped(site.bus("c"), 1), routes=[])
    assert {client.recv(12)[-3:] for client in crowd} == {b"404"}
    site.others[0].kill()


def test_scrapes_may_wait_for_the_line_longer_than_other_masters(site):
    write_map(site, 0)
    bus = site.bus(addresses=list(range(1, 11)), latency_ms=50)
    site.start({**mapped(bus, *range(1, 11)), "queue_timeout_ms": 60})
    with ThreadPoolExecutor(10) as pool:
        results = list(pool.map(lambda at: scrape(site, f"d{at}"), range(1, 11)))
    assert results == [(True, {("r0", ""): 1000 * at}) for at in range(1, 11)]


def test_the_log_says_when_a_reading_does_not_fit_a_scrape(site):
    write_map(site, *range(0, 1000, 2))
    site.start(mapped(site.bus(latency_ms=20), 1))
    up, found = scrape(site, seconds=0.5)
    assert not up and len(found) < 500
    wait_until(lambda: """device "d1": a scrape's time ran out""" in site.log())


def test_a_reload_reads_maps_again_and_a_faulty_one_changes_nothing(site):
    write_map(site, 0)
    line = mapped(site.bus(), 1)
    site.start(line)
    write_map(site, 5)
    site.reload(line)
    assert scrape(site) == (True, {("r5", ""): 1005})
    write_map(site, 70000)
    site.reload(line)
    assert 'map.json: register "r70000"' in site.log()
    assert scrape(site) == (True, {("r5", ""): 1005})


def test_a_scrape_outlasts_a_reload_and_is_answered_at_a_stop(site):
    write_map(site, 0)
    bus = site.bus(latency_ms=700)
    line = mapped(bus, 1)
    site.start(line)
    with ThreadPoolExecutor(1) as pool:
        result = pool.submit(scrape, site)
        wait_until(bus.heard)
        site.reload(line)
        assert result.result() == (True, {("r0", ""): 1000})
        site.reload(line)
        before, result = len(bus.heard()), pool.submit(scrape, site)
        wait_until(lambda: len(bus.heard()) > before)
        site.stop()
        assert result.result()[1] in ({}, {("r0", ""): 1000})


def test_a_line_that_only_listens_serves_each_value_that_it_has_overheard(site, cable):
    write_map(site, 0, 1)
    site.start({"name": "a", "serial": cable[0], "listen_only": True, "cache_ms": 600_000,
                "devices": [{"address": 1, "name": "d1", "map": "map.json"}]})
    wait_until(lambda: site.status()["lines"][0]["up"])

    def poll_and_scrape():
        for frame in ("01 03 0000 0001 840A", "01 03 02 03E8 B8FA"):
            wire.write(h(frame))
            time.sleep(0.05)
        return scrape(site)

    with open(cable[1], "wb", buffering=0) as wire:
        wait_until(lambda: poll_and_scrape() == (False, {("r0", ""): 1000}))


def test_values_are_guarded_as_the_page_is(site):
    write_map(site, 0)
    bus = site.bus()
    site.start(mapped(bus, 1),
               http={"listen": f"127.0.0.1:{site.http_port}", "inspect_from": "127.0.0.1"})
    for path in ("/values?device=d1", "/values/targets", "/api/v1/values?device=d1"):
        assert fetch(site.http_port, path, source="127.0.0.9").status == 403
        assert fetch(site.http_port, path, Host="elsewhere.example").status == 403
    assert fetch(site.http_port, "/values").status == 400
    assert fetch(site.http_port, "/values?device=d2").status == 404
    assert not bus.heard()
    targets = json.loads(fetch(site.http_port, "/values/targets", Host="localhost:99").body)
    assert targets == [{"targets": ["localhost:99"], "labels": {
        "__metrics_path__": "/values", "__param_device": "d1", "line": "a", "address": "1"}}]
    assert Master(site.port).ask(1, READ) == VALUE


@pytest.mark.parametrize("devices, status, words", [
    ([{"map": DRIVE}], 2, 'needs a "name"'),
    ([{"name": "d", "map": DRIVE}, {"name": "d", "map": DRIVE}], 2, "has this name"),
    ([{"name": "d", "values": ["Speed"]}], 2, 'goes with "map"'),
    ([{"name": "d", "map": "none.json"}], 2, "none.json: cannot read it"),
    ([{"name": "d", "map": DRIVE, "values": ["Sped"]}], 2, 'did you mean "Speed"'),
    ([{"name": "d", "map": "map.json"}], 0, 'no register with access "R"'),
])
def test_check_judges_maps(site, devices, status, words):
    write_map(site)
    listed = [{"address": at, **device} for at, device in enumerate(devices, 1)]
    result = rtugate("check", site.configure({"name": "a", "serial": "a", "devices": listed}))
    assert result.returncode == status and words in result.stderr


def test_the_demo_has_a_meter_whose_values_move(site):
    site.launch("demo", *site.endpoints)
    up, first = scrape(site, "meter")
    assert up and 220 < first["Voltage", "V"] < 240
    wait_until(lambda: scrape(site, "meter")[1]["Current", "A"] != first["Current", "A"])
