"""The commands read and write."""

import json
import signal
import subprocess

import pytest
from harness import BUILD, PATIENCE, ROOT, free_port, h, rtugate

DRIVE = ROOT / "tests/system/maps/drive.mbmap.json"


@pytest.fixture
def drive(site):
    """A bus behind the gateway, with the two commands for its device."""
    def start(line=None, **plan):
        bus = site.bus(**plan)
        site.start({**bus.line, **(line or {})})
        bus.where = ["--tcp", f"127.0.0.1:{site.port}", "--unit", "1"]
        bus.read = lambda *words: rtugate("read", *bus.where, *words)
        bus.write = lambda *words: rtugate("write", *bus.where, *words)
        bus.writes = lambda: [pdu for _, pdu in bus.heard() if pdu[0] in (5, 6, 15, 16)]
        return bus
    return start


def rows(result):
    return [row.split() for row in result.stdout.splitlines()]


def test_read_shows_the_decodings_and_picks_none(drive):
    bus = drive(canned={"04 000A 0002": "04 04 199A 4366"})
    shown = rows(bus.read("--input", "0xA", "--count", 2))
    assert ["11", "0x4366", "17254", "17254", "26179", "Cf"] in shown
    assert [row[1] for row in shown[-4:]] == ["ABCD", "CDAB", "BADC", "DCBA"]
    assert ["10", "CDAB", "1130764698", "1130764698", "230.1"] in shown
    typed = bus.read("--input", 10, "--type", "float32", "--order", "cdab", "--json")
    assert json.loads(typed.stdout) == {"values": [{"address": 10, "value": 230.1}]}


def test_what_is_written_is_read_back(drive):
    bus = drive()
    for table, words, values in [("--holding", ["--type", "int64"], [-2**63, 2**53 + 1]),
                                 ("--holding", ["--type", "float64", "--order", "DCBA"], [0.1]),
                                 ("--holding", [], [1, 65535]), ("--coils", [], [1, 0, 1] * 3)]:
        assert bus.write(table, 20, *words, "--", *values).returncode == 0
        found = json.loads(bus.read(table, 20, *words, "--count", len(values), "--json").stdout)
        assert [one["value"] for one in found["values"]] == values
    assert bus.write("--holding", 20, "--type", "string", "a b").returncode == 0
    assert '"a b"' in bus.read("--holding", 20, "--type", "string", "--count", 2).stdout


def test_what_is_typed_is_not_taken_for_octal_or_for_a_list(drive):
    bus = drive(addresses=[8, 10])
    assert rtugate("write", *bus.where[:3], "010", "--holding", "010", "--type", "string",
                   "[ab]").stdout == "unit 10: wrote 2 holding registers from 10\n"
    assert bus.heard() == [(10, h("10 000A 0002 04") + b"[ab]")]


def test_a_sweep_of_an_absent_unit_ends_early(drive):
    bus = drive({"response_timeout_ms": 10}, addresses=[2])
    result = bus.read("--holding", 0, "--count", 10000, "--sweep")
    assert result.returncode == 1 and "nothing has answered" in result.stderr


def test_one_item_takes_function_5_or_6_unless_told_otherwise(drive):
    bus = drive()
    for words in (["--coils", 1, 1], ["--holding", 1, 2]):
        assert bus.write(*words).returncode == bus.write("--multiple", *words).returncode == 0
    assert bus.writes() == [h("05 0001 FF00"), h("0F 0001 0001 01 01"), h("06 0001 0002"),
                            h("10 0001 0001 02 0002")]


def test_bad_usage_sends_nothing(drive):
    bus = drive()
    for words in (["--holding", 0, 70000], ["--holding", 0, 1, "x"], ["--holding", 0, "--", -1],
                  ["--holding", 65535, 1, 2], ["--holding", 0, *[1] * 124], ["--input", 0, 1],
                  ["--coils", 0, 2], ["--holding", 0], [1], ["--holding", 0, "--coils", 0, 1],
                  ["--map", DRIVE, "--name", "Set point", 30.1], ["--map", DRIVE, 1],
                  ["--map", DRIVE, "--name", "Speed", 1], ["--map", DRIVE, "--name", "Mode", 16]):
        result = bus.write(*words)
        assert (result.returncode, result.stdout) == (2, ""), words
    for words in ([], ["--holding", 0, "--count", 126], ["--coils", 0, "--type", "int16"],
                  ["--holding", 0, "--order", "CDAB"], ["--holding", 0, "--map", DRIVE],
                  ["--holding", 0, "--count", 10001, "--sweep"]):
        assert bus.read(*words).returncode == 2, words
    assert not bus.heard()


def test_failures_are_named_with_a_hint_at_the_notation(drive):
    bus = drive()
    result = bus.read("--holding", 40001)
    assert (result.returncode, result.stdout) == (1, "")
    assert "illegal data address" in result.stderr and "try --holding 0" in result.stderr
    assert "try --input 9" in bus.read("--input", 300010).stderr
    assert "notation" not in bus.read("--holding", 5000).stderr
    assert rtugate("read", "--tcp", f"127.0.0.1:{free_port()}", "--input", 0).returncode == 1


def test_a_write_without_a_reply_is_not_sent_again(drive):
    bus = drive({"response_timeout_ms": 100}, lose=[1])
    result = bus.write("--holding", 0, 1)
    assert result.returncode == 1 and "may have been carried out" in result.stderr
    assert len(bus.writes()) == 1


def test_a_map_names_scales_and_limits(drive):
    bus = drive()
    for name, value in [("Set point", 21.3), ("Mode", "eco"), ("Limit SF", 2), ("Limit", 6553700),
                        ("Label", "P1"), ("Reset", 1)]:
        result = bus.write("--map", DRIVE, "--name", name, value)
        assert result.returncode == 0, result.stderr
    assert bus.writes() == [h("06 0064 00D5"), h("06 0065 043D"), h("06 0068 0002"),
                            h("10 0066 0002 04 0001 0001"), h("10 006E 0002 04 5031 0000"),
                            h("05 0007 FF00")]
    result = bus.read("--map", DRIVE)
    assert result.returncode == 0
    for row in ("100 holding Set point 21.3 °C", "101 holding Mode 3 (Eco)",
                "2 holding Option none: reserved: Not fitted", '110 holding Label "P1"'):
        assert row.split() in rows(result)
    assert json.loads(bus.read("--map", DRIVE, "--name", "Limit", "--json").stdout) == {
        "values": [{"address": 102, "name": "Limit", "value": 6553700, "unit": ""}]}
    assert all(pdu[0] != 1 for _, pdu in bus.heard())


def test_a_sweep_says_which_addresses_answer(drive):
    result = drive().read("--holding", 1998, "--count", 6, "--sweep")
    assert result.returncode == 0 and "0 of 6 done" in result.stderr
    assert [row[:2] for row in rows(result)[1:]] == [
        ["1998", "2998"], ["1999", "2999"], ["2000-2003", "none:"]]


def test_a_sweep_follows_each_silence_with_a_read_that_has_worked(drive):
    bus = drive({"response_timeout_ms": 1000, "markers": False, "late_reply_window_ms": 0},
                lose=[2])
    result = bus.read("--holding", 0, "--count", 3, "--sweep", "--json")
    assert [one["address"] for one in json.loads(result.stdout)["missing"]] == [1]
    asked = [pdu[2] for _, pdu in bus.heard()]
    assert asked[:3] == [0, 1, 0] and asked[-1] == 2


def test_a_watch_goes_on_until_ctrl_c_with_a_device_that_closes_after_each_reply(site):
    port = free_port()
    site.bus(port=port, framing="mbap", closes_after_reply=True)
    watch = site.spawn([BUILD / "rtugate", "read", "--tcp", f"127.0.0.1:{port}", "--holding", "7",
                        "--json", "--watch", "0.05"], stdout=subprocess.PIPE)
    for _ in range(3):
        assert json.loads(watch.stdout.readline()) == {"values": [{"address": 7, "value": 1007}]}
    watch.send_signal(signal.SIGINT)
    assert watch.wait(PATIENCE) == 0
