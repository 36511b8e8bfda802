"""Events and their captures: what an outage leaves, and what a restart and damage keep of it."""

import json
import os
import re
import shutil
import stat

import pytest
from harness import BUILD, READ, ROOT, VALUE, Master, fetch, h, rtugate, run, wait_until

# The gateway wrote this folder in format 1. Every later release must read it, so never change it.
SAMPLE = ROOT / "tests/system/stored/events-1"
BOILER = {"address": 2, "name": "boiler", "response_timeout_ms": 50,
          "late_reply_window_ms": 0, "markers": False}
ROUTES = [{"units": "11-12", "line": "a", "address": 1}]


def events(site, query=""):
    return json.loads(site.get("/api/v1/events" + query))["events"]


def of_kind(site, kind):
    return [event for event in events(site) if event["kind"] == kind]


def captures(site):
    replies = {event["id"]: fetch(site.http_port, event["capture"])
               for event in events(site) if "capture" in event}
    assert all(reply.status == 200 for reply in replies.values())
    return {number: reply.body for number, reply in replies.items()}


def start(site, **rest):
    """Address 1 answers as unit 11. The boiler, which is unit 12, is not on the bus."""
    bus = site.bus()
    site.start({**bus.line, "devices": [BOILER]}, routes=ROUTES, **rest)
    return bus


def ask_until(site, kind):
    master = Master(site.port)

    def poll():
        master.ask(11, READ)
        master.ask(12, READ)
        return of_kind(site, kind)
    wait_until(poll)
    return of_kind(site, kind)[-1]


def test_an_outage_gives_events_and_a_capture(site):
    bus = start(site)
    offline = ask_until(site, "device_offline")
    assert (offline["line"], offline["address"]) == ("a", 2)
    assert "address 2 (boiler, unit 12) is offline" in offline["text"]
    wait_until(lambda: "line a: address 2 (boiler, unit 12) is offline" in site.log())

    (site.folder / "capture").write_bytes(captures(site)[offline["id"]])
    decoded = run("tshark", "-n", "-r", site.folder / "capture", "-T", "fields", "-embrtu.unit_id",
                  "-eframe.packet_flags_direction",
                  env={"HOME": str(site.folder), "PATH": "/usr/bin"})
    frames = [tuple(int(field, 0) for field in row.split()) for row in decoded.stdout.splitlines()]
    received, sent = 1, 2
    assert frames[:3] == [(1, sent), (1, received), (2, sent)], decoded.stderr
    assert frames.count((2, sent)) >= 3 and (2, received) not in frames

    bus.unplug()
    wait_until(lambda: of_kind(site, "line_down"))
    site.bus(addresses=[1, 2])
    back = ask_until(site, "device_back")
    assert (back["line"], back["address"]) == ("a", 2)
    assert [event["kind"] for event in events(site) if event["kind"] != "advice"] == [
        "started", "master_arrived", "device_offline", "line_down", "line_up", "device_back"]
    assert events(site, f"?after={back['id'] - 1}")[0] == back
    assert site.status()["last_event_id"] >= back["id"]


def test_events_and_captures_survive_a_restart(site):
    start(site, state_dir="state")
    ask_until(site, "device_offline")
    before, frames = events(site), captures(site)
    site.stop()
    state = site.folder / "state"
    assert stat.S_IMODE(state.stat().st_mode) == 0o700
    assert {stat.S_IMODE(path.stat().st_mode) for path in state.iterdir()} == {0o600}

    start(site, state_dir="state")
    after = events(site)
    assert after[:len(before)] == before
    assert [event["kind"] for event in after[len(before):]][:2] == ["stopped", "started"]
    assert [event["id"] for event in after] == list(range(1, len(after) + 1))
    assert "killed" not in of_kind(site, "started")[-1]["text"]
    assert frames and captures(site) == frames


def test_a_fault_is_saved_in_systemds_folder_before_the_gateway_is_killed(site):
    state = site.folder / "state"
    path = site.configure({**site.bus().line, "devices": [BOILER]}, routes=ROUTES)
    site.launch("run", "--config", path, STATE_DIRECTORY=str(state))
    offline = ask_until(site, "device_offline")
    saved = state / "events.jsonl"
    wait_until(lambda: saved.exists() and "device_offline" in saved.read_text())
    site.gateway.kill()
    site.gateway.wait()

    site.launch("run", "--config", path, STATE_DIRECTORY=str(state))
    assert offline in events(site) and offline["id"] in captures(site)
    started = of_kind(site, "started")[-1]
    assert "It had not been stopped" in started["text"]
    assert started["id"] > offline["id"] + 10_000, "ids that were shown but not saved come again"


def test_a_folder_that_cannot_be_written_costs_only_the_copies(site):
    (site.folder / "state").touch()
    start(site, state_dir="state")
    wait_until(lambda: "error: state_dir: cannot write" in site.log())
    assert Master(site.port).ask(11, READ) == VALUE
    assert of_kind(site, "started")


def test_a_reload_is_an_event_and_a_new_state_dir_needs_a_restart(site):
    line = start(site).line
    site.reload(line, state_dir="state")
    assert "the change to state_dir needs a restart" in site.log()
    site.reload(line, no_such_key=1)
    assert len(of_kind(site, "reloaded")) == 1
    assert "no_such_key" in of_kind(site, "reload_failed")[0]["text"]
    assert json.loads(site.get("/api/v1/configuration"))["state_dir"] == "state"
    site.stop()
    assert not (site.folder / "state").exists()


def test_only_inspect_from_gets_events_captures_and_the_configuration(site):
    start(site)
    capture = ask_until(site, "device_offline")["capture"]
    for path in ["/api/v1/events", "/api/v1/configuration", capture]:
        assert fetch(site.http_port, path).status == 200
        assert fetch(site.http_port, path, Host="other.example").status == 403
    site.reload(site.bus("b").line,
                http={"listen": f"127.0.0.1:{site.http_port}", "inspect_from": "127.0.0.9"})
    for path in ["/api/v1/events", "/api/v1/configuration", capture]:
        assert fetch(site.http_port, path).status == 403
    assert fetch(site.http_port, "/api/v1/captures/1.pcapng", source="127.0.0.9").status == 404


def files_in(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def sample_events():
    """As the API gives them."""
    stored = [json.loads(line) for line in (SAMPLE / "events.jsonl").read_text().splitlines()]
    for event in stored:
        assert event.pop("format") == 1
        event["time"] = event.pop("time_ms") / 1000
        if event["id"] in sample_captures():
            event["capture"] = f"/api/v1/captures/{event['id']}.pcapng"
    return stored


def sample_captures():
    return {int(re.search(r"\d+", path.name)[0]): path.read_bytes()
            for path in SAMPLE.glob("capture-*.pcapng")}


def restored(site):
    """The events before the gateway's present start."""
    started = of_kind(site, "started")[-1]
    return [event for event in events(site) if event["id"] < started["id"]]


def test_the_stored_sample_opens_whole(site):
    shutil.copytree(SAMPLE, site.folder / "state")
    start(site, state_dir="state")
    assert {key for event in sample_events() for key in event} == {
        "id", "time", "kind", "text", "line", "address", "master", "capture"}
    assert restored(site) == sample_events()
    assert captures(site) == sample_captures()
    assert "is damaged" not in site.log()


@pytest.mark.parametrize("lost, damage", [
    pytest.param(1, lambda line: line[:20] + h("FF 00 0A") + line[23:], id="garbage"),
    pytest.param(1, lambda line: bytes(len(line)), id="zeros, over its newline too"),
    pytest.param(-1, lambda line: line[:30], id="cut off by a power failure"),
])
def test_a_damaged_file_is_reported_and_loses_nothing_else(site, lost, damage):
    saved = shutil.copytree(SAMPLE, site.folder / "state") / "events.jsonl"
    lines, rest = saved.read_bytes().splitlines(keepends=True), sample_events()
    lines[lost] = damage(lines[lost])
    del rest[lost]
    saved.write_bytes(b"".join(lines))

    start(site, state_dir="state")
    assert f"events.jsonl is damaged, and is left out; {len(rest)} events are kept" in site.log()
    assert restored(site) == rest
    assert captures(site) == sample_captures()
    assert Master(site.port).ask(11, READ) == VALUE

    site.stop()
    start(site, state_dir="state")
    assert "is damaged" not in site.log()
    assert restored(site)[:len(rest)] == rest
    assert captures(site) == sample_captures()


def test_a_damaged_capture_loses_nothing_else(site):
    state = shutil.copytree(SAMPLE, site.folder / "state")
    rest = sample_captures()
    (state / f"capture-{rest.popitem()[0]}.pcapng").write_bytes(b"")
    start(site, state_dir="state")
    assert [event["text"] for event in restored(site)] == [one["text"] for one in sample_events()]
    assert rest and captures(site) == rest


def test_a_list_that_cannot_be_read_is_left_alone_and_stops_nothing(site):
    state = shutil.copytree(SAMPLE, site.folder / "state")
    (state / "events.jsonl").chmod(0o200)
    path = site.configure({**site.bus().line, "devices": [BOILER]}, routes=ROUTES,
                          state_dir="state")
    # Root reads any file, unless it gives up its capabilities.
    as_a_user = ["setpriv", "--bounding-set=-all", "--inh-caps=-all"] * (os.geteuid() == 0)
    site.launch_command([*as_a_user, BUILD / "rtugate", "run", "--config", path])
    wait_until(lambda: "events.jsonl, so it is left as it is" in site.log())
    assert Master(site.port).ask(11, READ) == VALUE
    assert ask_until(site, "device_offline")["id"] in captures(site)
    site.stop()

    (state / "events.jsonl").chmod(0o600)
    assert files_in(state) == files_in(SAMPLE)


def command(site, name, *words):
    return rtugate(name, "--http", f"127.0.0.1:{site.http_port}", *words)


def test_status_fails_once_a_device_is_down_and_names_it(site):
    start(site)
    assert Master(site.port).ask(11, READ) == VALUE
    healthy = command(site, "status")
    assert healthy.returncode == 0 and "Nothing is down." in healthy.stdout
    ask_until(site, "device_offline")
    result = command(site, "status")
    assert result.returncode == 1
    assert re.search(r"^ +2 +12 +offline +never +boiler$", result.stdout, re.M), result.stdout
    assert "Down:\n  Line a, address 2 (boiler): offline\n" in result.stdout
    as_json = command(site, "status", "--json")
    assert as_json.returncode == 1 and json.loads(as_json.stdout)["lines"][0]["name"] == "a"


def test_status_fails_for_a_line_that_is_down_and_for_no_gateway(site, tmp_path):
    site.start({"name": "gone", "serial": str(tmp_path / "absent")})
    wait_until(lambda: of_kind(site, "line_down"))
    result = command(site, "status")
    assert result.returncode == 1 and "Down:\n  Line gone: " in result.stdout
    site.stop()
    for words in (["status"], ["report", str(tmp_path / "report")]):
        result = command(site, *words)
        assert result.returncode == 1 and "no answer from" in result.stderr
    assert not (tmp_path / "report").exists()


def test_a_report_is_private_and_overwrites_nothing(site, tmp_path):
    start(site)
    number = ask_until(site, "device_offline")["id"]
    folder = tmp_path / "report"
    assert command(site, "report", str(folder)).returncode == 0
    files = files_in(folder)
    assert set(files) >= {"status.json", "events.json", "metrics.txt", "configuration.json",
                          "capture.pcapng"}
    assert files[f"capture-{number}.pcapng"] == captures(site)[number]
    assert json.loads(files["configuration.json"])["routes"] == ROUTES
    assert all(path.stat().st_mode & 0o077 == 0 for path in [folder, *folder.iterdir()])
    again = command(site, "report", str(folder))
    assert again.returncode == 2 and "not an empty folder" in again.stderr
    assert files_in(folder) == files
