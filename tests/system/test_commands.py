"""The command line, and what it says of a bad configuration."""

import re
import shlex
import shutil
import socket
import subprocess

import pytest
from harness import BUILD, ROOT, Master, h, make_certificates, rtugate, wait_until

LINE = '{"lines": [{"name": "a", "serial": "x"%s}]%s}'


def test_every_example_is_valid_without_a_warning(tmp_path):
    examples = list((ROOT / "config/examples").glob("*.json"))
    assert examples
    make_certificates(tmp_path)
    for example in examples:
        result = rtugate("check", shutil.copy(example, tmp_path))
        assert (result.returncode, result.stderr) == (0, "")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_files_are_read_as_editors_save_them(tmp_path, encoding):
    text = "// Kühlhaus\r\n" + LINE % (', "format": "8n1", "share_reads": "Same"', "")
    (tmp_path / "c.json").write_bytes(text.encode(encoding))
    assert rtugate("check", tmp_path / "c.json").returncode == 0


@pytest.mark.parametrize("text, message", [
    (LINE % (', "baudrate": 1', ""), 'lines[0].baudrate: unknown key; did you mean "baud"?'),
    (LINE % (', "name": "b"', ""), "lines[0].name: the key is repeated"),
    (LINE % (', "format": "9X1"', ""), 'lines[0].format: "9X1": expected 7 or 8 data bits'),
    (LINE % (', "baud": "9600"', ""), "without quotes"),
    (LINE % ("", ', "routes": [{"units": "1-9", "line": "a", "address": 250}]'), "at most 247"),
    (LINE % ("", ', "routes": [{"units": 1, "line": "a"}, {"units": 1, "line": "a"}]'),
     "routes[1].units: 1: unit 1 is in routes[0] already"),
    ('{\n  "lines": [],\n}', "line 3, column 1"),
    ("[" * 100_000, "nested too deeply"),
    (" " * 2_000_000, "too large"),
], ids=range(9))
def test_an_error_names_the_file_the_place_and_the_cure(tmp_path, text, message):
    (tmp_path / "c.json").write_text(text)
    result = rtugate("check", tmp_path / "c.json")
    assert result.returncode == 2
    assert "c.json: " in result.stderr and message in result.stderr


def test_usage():
    assert "demo" in rtugate("--help").stdout and "rtugate" in rtugate("--version").stdout
    for arguments in [[], ["run"], ["fly"], ["run", "--serial", "x", "--baud", "fast"]]:
        assert rtugate(*arguments).returncode == 2


def test_help_is_a_command():
    result = rtugate("help")
    assert (result.returncode, result.stdout, result.stderr) == (0, rtugate("--help").stdout, "")


def test_each_commands_help_ends_with_an_example_that_it_accepts():
    commands = re.findall(r"^  (\S+)", rtugate("help").stdout.split("Subcommands:")[1], re.M)
    assert "scan" in commands
    for command in commands:
        result = rtugate("help", command)
        assert (result.returncode, result.stdout) == (0, rtugate(command, "--help").stdout)
        label, program, *words = shlex.split(result.stdout.strip().splitlines()[-1].split(" > ")[0])
        assert (label, program, words[0]) == ("Example:", "rtugate", command)
        # An unknown flag keeps it from running, and is reported only if all else is in order.
        refusal = rtugate(*words, "--unknown").stderr
        assert "argument was not expected: --unknown\n" in refusal, command


@pytest.mark.parametrize("typed, message", [
    ("scna --serial x", '"scna" is no command; did you mean "scan"?'),
    ("rnu", 'did you mean "run"?'), ("import x", 'did you mean "import-mbusd"?'),
    ("help chek", 'did you mean "check"?'), ("xyzzy", "expected one of: help, run, demo")])
def test_a_mistyped_command_gets_a_suggestion(typed, message):
    result = rtugate(*typed.split())
    assert (result.returncode, result.stdout) == (2, "") and message in result.stderr


def test_run_takes_its_file_without_a_flag(site):
    line = site.bus().line
    site.launch("run", site.configure(line))
    master = Master(site.port)
    assert master.ask(1, "03 0000 0001") == h("03 02 03E8")
    site.reload(line, routes=[{"units": 9, "line": "a", "address": 1}])
    assert master.ask(9, "03 0000 0001") == h("03 02 03E8")


@pytest.mark.parametrize("flag", ["--config", "--baud"])
def test_a_file_goes_with_no_other_source_of_settings(flag):
    result = rtugate("run", "none.json", flag, "9600")
    assert result.returncode == 2 and "excludes" in result.stderr and flag in result.stderr


def test_check_and_run_warn_of_a_device_that_no_route_reaches(site):
    line = {**site.bus().line, "devices": [{"address": 11, "name": "meter"}]}
    path = site.configure(line, routes=[{"units": "11-20", "line": "a", "address": 1}])
    warning = 'on "a", no route reaches address 11 ("meter")'
    result = rtugate("check", path)
    assert result.returncode == 0 and warning in result.stderr
    site.launch("run", path)
    assert warning in site.log()


def test_output_that_cannot_be_written_is_a_failure():
    with open("/dev/full", "w") as full:
        command = [BUILD / "rtugate", "import-mbusd", "/dev/null"]
        assert subprocess.run(command, stdout=full, stderr=subprocess.DEVNULL).returncode == 1


def test_flags_alone_run_one_line_and_the_log_names_its_settings(site):
    site.launch("run", "--serial", site.bus(baud=9600).link, "--baud", "9600", *site.endpoints)
    assert Master(site.port).ask(1, "03 0000 0001") == h("03 02 03E8")
    wait_until(lambda: "RTU 9600 8E1" in site.log())


def test_a_busy_port_gets_advice(site):
    with socket.create_server(("127.0.0.1", site.port)):
        result = rtugate("demo", *site.endpoints)
    assert result.returncode == 1 and "stop the program that has it" in result.stderr
