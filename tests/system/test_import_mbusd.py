"""mbusd's files become a configuration that behaves as its instances did."""

import json

import pytest
from harness import READ, VALUE, Master, free_port, h, mbap, rtugate, wait_until


def convert(folder, *texts, name="mbusd{}.conf", status=0):
    """The configuration, and the remarks."""
    paths = [folder / name.format(number) for number in range(len(texts))]
    for path, text in zip(paths, texts):
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
    result = rtugate("import-mbusd", *paths)
    assert result.returncode == status, result.stderr
    return json.loads(result.stdout) if status == 0 else result.stdout, result.stderr


def test_what_a_file_omits_has_the_defaults_of_mbusd(tmp_path):
    config, remarks = convert(tmp_path, "")
    assert config == {
        "listeners": [{"listen": "0.0.0.0:502", "max_connections": 32, "idle_timeout_s": 60,
                       "routes": [{"units": "0-255", "line": "ttyS0", "broadcast_reply": False}]}],
        "lines": [{"name": "ttyS0", "serial": "/dev/ttyS0", "baud": 19200, "format": "8N1",
                   "response_timeout_ms": 500, "gap_ms": 100, "pause_after_timeout_ms": 100,
                   "broadcast_pause_ms": 100, "error_retries": 3, "timeout_retries": 3,
                   "offline_after": 0, "queue_timeout_ms": 60000}]}
    assert "names no device" in remarks and "retry_writes" in remarks and "0x04" in remarks
    assert "asked again" in remarks and '"response_timeout_ms" is fixed' in remarks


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
])
def test_a_mistake_is_named_and_nothing_is_printed(tmp_path, texts, message):
    output, errors = convert(tmp_path, *texts, status=2)
    assert output == "" and message in errors
