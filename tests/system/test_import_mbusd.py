"""mbusd's files and flags become a configuration that behaves as its instances did."""

import json

import pytest
from harness import READ, VALUE, Master, free_port, h, mbap, rtugate, wait_until


SECTION = """config mbusd
    option device /dev/ttyUSB0
    option speed 9600
    option databits 8
    option parity N
    option stopbits 2
"""


def imported(*arguments, status=0, **options):
    """The configuration, and the remarks."""
    result = rtugate("import-mbusd", *arguments, **options)
    assert result.returncode == status, result.stderr
    return json.loads(result.stdout) if status == 0 else result.stdout, result.stderr


def convert(folder, *texts, name="mbusd{}.conf", status=0):
    paths = [folder / name.format(number) for number in range(len(texts))]
    for path, text in zip(paths, texts):
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return imported(*paths, status=status)


def convert_flags(folder, flags, status=0):
    (folder / "mbusd-ttyUSB7.conf").write_text("device = /dev/a\nspeed = 2400\ntrx_control = rts")
    return imported("--", *flags.replace("FILE", "mbusd-ttyUSB7.conf").split(),
                    status=status, cwd=folder)


def summary(config):
    return [(line["serial"], line["baud"], line["format"], listener["listen"])
            for line, listener in zip(config["lines"], config["listeners"])]


def test_what_a_file_omits_has_the_defaults_of_mbusd(tmp_path):
    config, remarks = convert(tmp_path, "")
    assert config == {
        "listeners": [{"listen": "0.0.0.0:502", "max_connections": 32, "idle_timeout_s": 60,
                       "lengths": "ignored",
                       "routes": [{"units": "0-255", "line": "ttyS0", "broadcast_reply": False}]}],
        "lines": [{"name": "ttyS0", "serial": "/dev/ttyS0", "baud": 19200, "format": "8N1",
                   "response_timeout_ms": 500, "gap_ms": 100, "pause_after_timeout_ms": 100,
                   "broadcast_pause_ms": 100, "error_retries": 3, "timeout_retries": 3,
                   "acknowledgements": "lenient", "offline_after": 0, "queue_timeout_ms": 60000}]}
    assert "names no device" in remarks and "retry_writes" in remarks and "0x04" in remarks
    assert '"response_timeout_ms" is fixed' in remarks
    for tolerance in ['"lengths"', '"acknowledgements"', '"reply_address"', "another function"]:
        assert tolerance in remarks


def test_two_instances_keep_their_ports_pauses_retries_and_broadcasts(site):
    a, b, port = site.bus("a"), site.bus("b"), free_port()
    common = "speed = 115200\naddress = 127.0.0.1\n"
    config, _ = convert(
        site.folder, f"{common}device = {a.link}\nport = {site.port}\npause = 40\nwait = 5000\n",
        f"{common}device = {b.link}\nport = {port}\nreplyonbroadcast = yes\nretries = 2\nwait = 50")
    site.start(*config["lines"], listeners=config["listeners"])
    first, second = Master(site.port), Master(port)
    first.socket.sendall(mbap(1, 0, h("06 0001 0002")))  # no reply, or `ask` would get that
    assert (first.ask(1, READ), first.ask(1, "03 0001 0001")) == (VALUE, h("03 02 0002"))
    assert a.records()[-1][2] >= 0.04
    assert second.ask(0, "06 0001 0002") == h("06 0001 0002")
    assert (second.ask(9, READ), second.ask(9, "06 0001 0002")) == (h("83 0B"), h("86 0B"))
    wait_until(lambda: [pdu[0] for _, pdu in b.heard()] == [6, 3, 3, 3, 6])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_files_are_taken_as_people_save_and_type_them(tmp_path, encoding):
    text = ('# Kühlhaus\r\n\r\n\tDevice="/dev/ttyUSB1" # left\r\nspeed\t=\xa00x2580\r\n'
            "mode = 8E2\r\naddress = ::1\r\nport = 1502  # firewall\r\ntimeout=0")
    config, _ = convert(tmp_path, text.encode(encoding))
    (line,), (listener,) = config["lines"], config["listeners"]
    assert (line["serial"], line["baud"], line["format"]) == ("/dev/ttyUSB1", 9600, "8E2")
    assert (listener["listen"], listener["idle_timeout_s"]) == ("[::1]:1502", 0)


@pytest.mark.parametrize("text, key, value, remark", [
    ("wait = 1.5", "response_timeout_ms", 1, "line 1: wait = 1.5: mbusd reads this as 1"),
    ("wait = 0100", "response_timeout_ms", 64, "mbusd reads this as 64"),
    ("wait = 1\nwait = 2", "response_timeout_ms", 2, "this replaces line 1"),
    ("enable_rs485 = true", "direction", None, "as no"),
    ("enable_rs485 = Y", "direction", {"control": "kernel"}, "polarity"),
    ("pause = 1\nspeed = 9600", "gap_ms", 3.65, "under 3.5 characters"),
    ("device = ttyUSB0", "serial", "/dev/ttyUSB0", "taken as /dev/ttyUSB0"),
    ("logfile = /var/log/mbusd.log", "logfile", None, "not carried over"),
    ("trx_control = RTS_0\nspeed = 10000\nenable_rs485 = y", "direction",
     {"control": "rts", "polarity": "low", "delay_before_ms": 3.5, "delay_after_ms": 1},
     "enable_rs485 is not carried over"),
])
def test_what_may_surprise_gets_a_remark(tmp_path, text, key, value, remark):
    config, remarks = convert(tmp_path, text)
    assert config["lines"][0].get(key) == value and remark in remarks


@pytest.mark.parametrize("name, text, port", [
    ("ttyUSB1", "", "/dev/ttyUSB1"),
    ("ttyUSB1", "device = /dev/ttyUSB0", "/dev/ttyUSB1"),
    ("ttyUSB1", "device = /dev/serial/by-id/x", "/dev/serial/by-id/x"),
    ("serial-by\\x2did-usb\\x2dx", "device = /dev/ttyS0", "/dev/serial/by-id/usb-x"),
    ("boiler", "device = /dev/ttyUSB0", "/dev/ttyUSB0")])
def test_a_file_of_the_mbusd_service_has_its_port_in_its_name(tmp_path, name, text, port):
    config, remarks = convert(tmp_path, text, name=f"mbusd-{name}.conf")
    assert config["lines"][0]["serial"] == port and f"mbusd@{name} would use" in remarks


def test_a_sysfs_gpio_is_looked_up_and_never_guessed(tmp_path):
    text = f"trx_control = sysfs_1\ntrx_sysfile = {tmp_path}/gpio529/value"
    config, remarks = convert(tmp_path, text)
    assert config["lines"][0]["direction"]["chip"] == "SET-CHIP-AND-LINE" and "gpioinfo" in remarks

    for folder in ["gpio529", "gpiochip512", "devices/gpiochip2"]:
        (tmp_path / folder).mkdir(parents=True)
    (tmp_path / "gpio529/device").symlink_to("../devices/gpiochip2")
    (tmp_path / "gpiochip512/base").write_text("512\n")
    (tmp_path / "gpiochip512/ngpio").write_text("54\n")
    direction = convert(tmp_path, text)[0]["lines"][0]["direction"]
    assert [direction[key] for key in ["control", "polarity", "chip", "line"]] == [
        "gpio", "high", "gpiochip2", 17]


@pytest.mark.parametrize("texts, message", [
    (["\nsped = 9600"], '0.conf: line 2: sped = 9600: mbusd has no such key; did you mean "speed'),
    (["speed = 96,000"], "expected a number and nothing else"),
    (["mode = 7e1"], "expected 8 data bits"),
    (["retries = 16"], "from 0 to 15"),
    (["address = gateway"], "expected an IPv4 or IPv6 address"),
    (["[serial]"], "expected key = value"),
    (["device = /dev/a", "device = /dev/b"], "both have the port 502"),
    (["port = 1", "port = 2"], "both have the device /dev/ttyS0"),
    ([SECTION * 2], "line 7: config mbusd both have the device /dev/ttyUSB0"),
    ([SECTION + "option enabled 0"], 'no section "config mbusd" is enabled'),
    ([SECTION + "option enabled maybe"], "line 7: option enabled maybe: unknown value"),
    ([SECTION + "option parity even"], "line 7: option parity even: unknown value"),
    ([SECTION + "option databits 7"], "line 7: option databits 7: unknown value"),
    ([SECTION + "option rtu_wait 0"], "line 7: option rtu_wait 0: expected a number from 1"),
    ([SECTION + "option port '502\noption rts '1'"], "a quote is not closed"),
    ([SECTION + "option port = 502"], "line 7: option port = 502: expected"),
    ([SECTION + "optoin port 502"], 'did you mean "option"'),
    (["option port 502"], 'line 1: option port 502: expected "config mbusd" before it'),
])
def test_a_mistake_is_named_and_nothing_is_printed(tmp_path, texts, message):
    output, errors = convert(tmp_path, *texts, status=2)
    assert output == "" and message in errors


@pytest.mark.parametrize("flags, text", [
    ("-d -L - -v9", ""),
    ("-p ttyUSB1 -s 9600 -m 8e2 -A ::1 -P 1502 -C 4 -N 1 -R 20 -W 300 -T 5 -b -S",
     "device=/dev/ttyUSB1\nspeed=9600\nmode=8e2\naddress=::1\nport=1502\nmaxconn=4\nretries=1\n"
     "pause=20\nwait=300\ntimeout=5\nreplyonbroadcast=y\nenable_rs485=y"),
    ("-dbP1502 -dW 300 -L-", "replyonbroadcast=y\nport=1502\nwait=300"),
    ("-s 09600 -W 0100 -P 0x200", "speed=9600\nwait=64\nport=512"),
    ("-L -b", ""),
    ("-t", "trx_control=rts_1"),
    ("-t -r", "trx_control=rts_0"),
    ("-y /x", "trx_control=sysfs_1\ntrx_sysfile=/x"),
    ("-Y/x", "trx_control=sysfs_0\ntrx_sysfile=/x"),
    ("-s 9600 -N 1 -r -c FILE", "device=/dev/a\nspeed=2400\nretries=1\ntrx_control=rts"),
    ("-c FILE -s 9600 -r", "device=/dev/a\nspeed=9600\ntrx_control=rts_0"),
    ("/usr/bin/mbusd -p /dev/mbusd", "device=/dev/mbusd"),
    ("root 812 0:03 mbusd -b no", "replyonbroadcast=y"),
])
def test_flags_do_what_their_keys_do_and_the_last_one_counts(tmp_path, flags, text):
    assert convert_flags(tmp_path, flags)[0] == convert(tmp_path, text)[0]


def test_flags_get_remarks_only_where_they_may_surprise(tmp_path):
    remarks = convert_flags(tmp_path, "-d -L - -v 2 -N 0 -s 9600 -c FILE -b no")[1]
    assert "line 2: speed = 2400: as in mbusd, this replaces command line 1: -s 9600" in remarks
    assert "command line 1: no: mbusd ignores this" in remarks
    assert remarks.count("command line") == 2


def test_only_a_changed_setting_is_said_to_be_replaced_and_its_file_is_named(tmp_path):
    flags = "-v1 -L- -m 8n1 -c FILE -v2 -L x -m 8N1 -p a -t -s 9600"
    remarks = convert_flags(tmp_path, flags)[1]
    assert "-s 9600: as in mbusd, this replaces mbusd-ttyUSB7.conf: line 2: speed = 2400" in remarks
    assert remarks.count("replaces") == 1


def test_each_name_of_the_program_starts_an_instance(tmp_path):
    config, _ = convert_flags(tmp_path, "mbusd -p ttyS1 -s 9600 /usr/bin/mbusd -p ttyS2 -P 503")
    assert summary(config) == [("/dev/ttyS1", 9600, "8N1", "0.0.0.0:502"),
                               ("/dev/ttyS2", 19200, "8N1", "0.0.0.0:503")]


@pytest.mark.parametrize("words, lines", [
    (["mbusd -d -p /dev/a -s 9600"], [("/dev/a", 9600)]),
    (["""mbusd -d -p "/dev/a b" -s '9600'"""], [("/dev/a b", 9600)]),
    (["mbusd -L '' \\\n  -p /dev/a#1 \\\n  -s 9600  # -s 300"], [("/dev/a#1", 9600)]),
    (["mbusd -p a -s 9600", "mbusd -p b -P 503"], [("/dev/a", 9600), ("/dev/b", 19200)]),
    (["mbusd -p a -s 9600\nmbusd -p b -P 503"], [("/dev/a", 9600), ("/dev/b", 19200)]),
    (["-c", "my -d.conf", "-p /dev/a -s 9600"], [("/dev/a", 9600)]),
    (["-L", "-p", "-s 9600"], [("/dev/ttyS0", 9600)]),
    (["-dp", "/dev/a -b"], [("/dev/a -b", 19200)]),
    (["-p/dev/a b"], [("/dev/a b", 19200)]),
    (["my -d.conf"], [("/dev/ttyS0", 2400)]),
])
def test_pasted_lines_are_split_as_by_a_shell_but_no_file_or_value_is(tmp_path, words, lines):
    (tmp_path / "my -d.conf").write_text("speed = 2400")
    config, _ = imported("--", *words, cwd=tmp_path)
    assert [line[:2] for line in summary(config)] == lines


def test_a_pasted_line_must_close_its_quotes():
    assert "a quote is not closed" in imported("--", 'mbusd -p "/dev/a -s 9600', status=2)[1]


def test_a_file_with_the_name_of_the_program_is_the_program_only_if_it_can_be_run(tmp_path):
    (tmp_path / "mbusd").write_text(SECTION)
    for flags in ["./mbusd -R 10", "-p a -P 503 ./mbusd"]:
        assert "files and flags cannot be mixed" in convert_flags(tmp_path, flags, status=2)[1]
    (tmp_path / "mbusd").chmod(0o755)
    assert convert_flags(tmp_path, "./mbusd -R 10")[0]["lines"][0]["gap_ms"] == 10


def test_only_plain_files_that_conflict_are_asked_for_their_command_lines(tmp_path):
    hint = "give their command lines after --"
    assert hint in convert(tmp_path, "", "", status=2)[1]
    assert hint not in convert(tmp_path, SECTION * 2, status=2)[1]
    assert hint not in convert_flags(tmp_path, "mbusd -c FILE mbusd -c FILE", status=2)[1]


def test_without_a_flag_the_words_after_two_dashes_are_files(tmp_path):
    assert convert_flags(tmp_path, "FILE")[0]["lines"][0]["baud"] == 2400


@pytest.mark.parametrize("flags, message", [
    ("-d -x", "command line 1: -x: expected one of mbusd's flags: -c -d -p"),
    ("--port 502", "--port: expected one of mbusd's flags"),
    ("-d -P", "-P: expected a value after it"),
    ("-s 9,600", "-s 9,600: expected a number and nothing else"),
    ("-N16", "-N 16: expected a number from 0 to 15"),
    ("-c missing.conf", "missing.conf: cannot read it"),
    ("mbusd missing.conf -P 503", "a file needs -c"),
    ("FILE -P 503", 'files and flags cannot be mixed; write "mbusd -c FILE"'),
    ("FILE mbusd -p b -P 503", "mbusd-ttyUSB7.conf: files and flags cannot be mixed"),
    ("-P 503 FILE", "mbusd-ttyUSB7.conf: files and flags cannot be mixed"),
    ("-p $DEVICE", "-p $DEVICE: expected the port's path in place of the variable"),
    ("-p /dev/%i", "-p /dev/%i: expected the port's path in place of the variable"),
    ("sudo -u pi mbusd -p a", "Start at mbusd's own flags"),
    ("mbusd -p a mbusd -p b", "command line 1 and command line 2 both have the port 502"),
])
def test_a_mistake_in_the_flags_is_named(tmp_path, flags, message):
    output, errors = convert_flags(tmp_path, flags, status=2)
    assert output == "" and message in errors


@pytest.mark.parametrize("typed, has_hint", [
    ("-d -L - -p x", True), ("run -px -P502", True), ("run -c x.conf", True),
    ("import-mbusd -p x", True), ("import-mbusd -d", True), ("import-mbusd x -- -P 1", True),
    ("run --port 1", False), ("check x -d", False)])
def test_flags_in_another_place_get_a_hint(typed, has_hint):
    result = rtugate(*typed.split())
    assert (result.returncode, result.stdout) == (2, "")
    assert ("rtugate import-mbusd -- FLAG..." in result.stderr) == has_hint


def test_the_options_of_openwrt_do_what_their_flags_do(tmp_path):
    options = dict(port=1502, loglevel=2, max_connections=4, timeout=5, parity=0, rts="on",
                   rtu_retries=1, rtu_wait=300)
    text = SECTION + "".join(f"option {name} '{value}'\n" for name, value in options.items())
    flags = "-p /dev/ttyUSB0 -s 9600 -m 8n2 -P 1502 -C 4 -T 5 -t -N 1 -W 300"
    assert convert(tmp_path, text)[0] == convert_flags(tmp_path, flags)[0]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_each_enabled_section_of_openwrt_is_an_instance(tmp_path, encoding):
    text = f"""# the cellar's meters
package mbusd
{SECTION}    option rts 0
    option address 127.0.0.1
config 'mbusd' "roof"  # it's the inverter
\toption 'device' '/dev/it'\\''s #1'; option speed "48"00
\toption port 1
config mbusd spare
\toption enabled 'no'
\toption speed fast
config notes
\toption text 'two
lines'
config mbusd roof
\toption port \\
\t\t503
\toption parity E#ven
\toption timeout ''
"""
    config, remarks = convert(tmp_path, text.replace("\n", "\r\n").encode(encoding))
    assert summary(config) == [("/dev/ttyUSB0", 9600, "8N2", "0.0.0.0:502"),
                               ("/dev/it's #1", 4800, "8E1", "0.0.0.0:503")]
    assert "direction" not in config["lines"][0]
    for remark in ["line 10: option address 127.0.0.1: OpenWrt ignores this option",
                   "config mbusd roof: OpenWrt cannot run this without databits, stopbits",
                   "line 14: config mbusd spare: left out", "line 17: config notes: left out"]:
        assert remark in remarks
