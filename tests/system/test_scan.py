"""`rtugate scan`, on simulated buses."""

import json
import signal
import socket
import struct
import subprocess
import threading

import pytest
from harness import BUILD, PATIENCE, READ, VALUE, free_port, h, mbap, rtu, rtugate, wait_until

# Generous, since a busy machine can hold up the simulator.
FLAGS = ["--format", "8N1", "--timeout-ms", "500"]


def scan(bus, addresses, *more, baud="115200"):
    result = rtugate("scan", "--serial", bus.link, "--addresses", addresses, "--baud", baud,
                     *FLAGS, *more)
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout), result.stderr


def test_it_finds_devices_at_two_rates_with_reads_only_and_its_configuration_works(site):
    bus = site.bus(addresses=[1, 2, 3], devices={
        1: {"only_at_baud": 9600}, 2: {"only_at_baud": 57600}, 3: {"only_at_baud": 57600}})
    config, messages = scan(bus, "1-4", baud="9600,57600")
    name = "rtugate simulated device 1.0"
    (line,) = config["lines"]
    assert (line["baud"], line["format"], line["devices"]) == (57600, "8N1", [
        {"address": 1, "name": name, "baud": 9600}, {"address": 2, "name": name},
        {"address": 3, "name": name}])
    assert "found address 1 at 9600 8N1" in messages and "50% done" in messages
    assert " left" in messages and {pdu[0] for _, pdu in bus.heard()} == {3, 43}
    master = site.start({**line, "response_timeout_ms": 5000})
    assert (master.ask(1, READ), master.ask(2, READ)) == (VALUE, h("03 02 07D0"))


def test_an_exception_is_a_device_and_an_echo_is_not(site):
    bus = site.bus(addresses=[2], echo=True,
                   canned={READ: "83 02", "2B 0E 01 00": "AB 01", "11": "11 04 41 1B 42 00"})
    findings, messages = scan(bus, "1-3", "--json")
    (device,) = findings["devices"]
    assert (device["address"], device["server_id"], findings["complete"]) == (2, "A\\x1BB", True)
    assert findings["configuration"]["lines"][0]["echo"] is True and "\x1b" not in messages


def test_a_slow_device_and_a_swapped_crc_get_their_settings(site):
    config, _ = scan(site.bus(latency_ms=700, swapped_crc=True), "1")
    (device,) = config["lines"][0]["devices"]
    assert device["swapped_crc"] is True and device["response_timeout_ms"] >= 1400


def test_a_device_that_answers_from_another_address_gets_its_key(site):
    bus = site.bus(addresses=[1, 2], devices={1: {"answers_as": 81}, 2: {}})
    config, messages = scan(bus, "1-2")
    (line,) = config["lines"]
    assert [device.get("reply_address") for device in line["devices"]] == [81, None]
    assert "which answers as 81" in messages
    assert site.start({**line, "response_timeout_ms": 5000}).ask(1, READ) == VALUE


def test_no_reply_address_is_that_of_another_device(site):
    bus = site.bus(addresses=[1, 2, 3], devices={1: {"answers_as": 2}, 2: {}, 3: {"answers_as": 2}})
    config, messages = scan(bus, "1-3")
    assert [device["address"] for device in config["lines"][0]["devices"]] == [2]
    assert messages.count("address 2 answers in its place") == 2


def test_a_late_reply_in_the_next_turn_is_no_other_address(site):
    config, _ = scan(site.bus(latency_ms=750), "1-2")
    (device,) = config["lines"][0]["devices"]
    assert (device["address"], "reply_address" in device) == (1, False)


def test_it_finds_ascii_devices(site):
    config, _ = scan(site.bus(framing="ascii"), "1", "--framing", "ascii")
    assert site.start({**config["lines"][0], "response_timeout_ms": 5000}).ask(1, READ) == VALUE


def scan_far(port, framing, *more, by="--tcp"):
    result = rtugate("scan", by, f"127.0.0.1:{port}", "--framing", framing, "--addresses", "1-3",
                     "--timeout-ms", "500", *more)
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)["lines"][0], result.stderr


@pytest.mark.parametrize("framing, habits, keys", [
    ("rtu", {}, {}), ("rtu", {"closes_after_reply": True, "swapped_crc": True}, {}),
    ("ascii", {"answers_as": 81}, {"framing": "ascii"}),
    ("mbap", {"latency_ms": 700}, {"framing": "mbap"}),
    ("mbap", {"ids": "zero", "answers_as": 0}, {"framing": "mbap", "transaction_ids": "ignored"})])
def test_through_a_far_end_it_only_reads_and_its_configuration_works(site, framing, habits, keys):
    port = free_port()
    bus = site.bus(framing=framing, port=port, addresses=[2], **habits)
    line, _ = scan_far(port, framing)
    assert line == {"name": f"127.0.0.1:{port}", "tcp": f"127.0.0.1:{port}", **keys,
                    "devices": line["devices"]}
    assert [device["address"] for device in line["devices"]] == [2]
    assert {pdu[0] for _, pdu in bus.heard()} == {3, 43}
    assert site.start({**line, "response_timeout_ms": 5000}).ask(2, READ) == h("03 02 07D0")


def test_a_serial_servers_settings_go_into_the_configuration(site):
    port = free_port()
    site.bus(port=port, addresses=[1, 2, 3])
    line, _ = scan_far(port, "rtu", "--baud", "9600")
    assert (line["baud"], line["format"], len(line["devices"])) == (9600, "8E1", 3)


def test_over_udp_the_refusals_of_a_far_gateway_are_no_devices():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as server:
        server.bind(("127.0.0.1", 0))
        server.settimeout(PATIENCE)

        def answer():
            for reply in [h("83 0B"), VALUE, h("AB 01"), h("91 01"), h("83 0A")]:
                request, peer = server.recvfrom(300)
                server.sendto(mbap(int.from_bytes(request[:2], "big"), request[6], reply), peer)
        gateway = threading.Thread(target=answer)
        gateway.start()
        line, _ = scan_far(server.getsockname()[1], "mbap", by="--udp")
        gateway.join()
    assert "udp" in line and [device["address"] for device in line["devices"]] == [2]


@pytest.mark.parametrize("by", ["--tcp", "--udp"])
def test_it_fails_where_nothing_listens(by):
    result = rtugate("scan", by, f"127.0.0.1:{free_port()}")
    assert result.returncode == 1 and "refused" in result.stderr


def test_a_modbus_tcp_device_never_gets_two_rtu_frames_that_it_could_read_as_a_write():
    received = []
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(PATIENCE)

        def listen():
            for _ in range(3):
                with server.accept()[0] as link:
                    received.append(link.makefile("rb").read())
        far_end = threading.Thread(target=listen)
        far_end.start()
        scan_far(server.getsockname()[1], "rtu")
        far_end.join()
    assert [len(stream) for stream in received] == [8, 8, 8]


@pytest.mark.parametrize("flags, function, register", [
    ("", 3, 0), ("--input 0", 4, 0), ("--holding 0x9C41", 3, 40001), ("--input 65535", 4, 65535)])
def test_no_single_probe_is_a_write_to_a_modbus_tcp_device(flags, function, register):
    writes = {5, 6, 8, 15, 16, 21, 22, 23, 43}
    addresses = [address for address in range(1, 256)
                 if rtu(address, struct.pack(">BHH", function, register, 1))[-1] in writes]
    assert addresses
    with socket.socket(type=socket.SOCK_DGRAM) as device:
        device.bind(("127.0.0.1", 0))
        device.settimeout(PATIENCE)
        rtugate("scan", "--udp", "127.0.0.1:%d" % device.getsockname()[1], "--timeout-ms", 1,
                "--addresses", ",".join(map(str, addresses)), *flags.split())
        probes = [struct.unpack(">BBHHxB", device.recv(260)) for _ in addresses]
    assert [probe[:2] for probe in probes] == [(address, function) for address in addresses]
    for _, _, first, count, misread_function in probes:
        assert first <= register < first + count <= 0x10000 and misread_function not in writes


def test_frames_that_another_address_sends_anyway_make_no_device(site):
    config, messages = scan(site.bus(addresses=[], noise="09 03 02 2328 40AB"), "1")
    assert config["lines"][0]["devices"] == [] and "address 9" in messages


def test_a_far_end_that_hangs_up_gets_one_remark():
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(PATIENCE)

        def hang_up():
            while server.accept()[0].recv(300) != b"end":
                pass
        far_end = threading.Thread(target=hang_up)
        far_end.start()
        line, messages = scan_far(server.getsockname()[1], "rtu")
        with socket.create_connection(server.getsockname()) as link:
            link.sendall(b"end")
        far_end.join()
    assert line["devices"] == [] and messages.count("hangs up") == 1


@pytest.mark.parametrize("flags, named", [
    ("", "--serial"), ("--tcp 127.0.0.1", "--tcp"), ("--udp :502", "--udp"),
    ("--tcp 127.0.0.1:9 --baud 9600,19200", "--baud"),
    ("--tcp 127.0.0.1:9 --framing mbap --format 8N1", "--format"),
    ("--tcp 127.0.0.1:9 --direction rts", "--direction")])
def test_flags_that_do_not_suit_a_far_end_are_named(flags, named):
    result = rtugate("scan", *flags.split())
    assert result.returncode == 2 and named in result.stderr


def test_damaged_replies_get_a_remark_and_an_empty_result_gets_advice(site):
    config, messages = scan(site.bus(damaged=True), "1")
    assert config["lines"][0]["devices"] == []
    assert "two devices may have it" in messages and "A and B swapped" in messages


@pytest.mark.parametrize("flag, value, read", [
    ("--holding", "0x10", "03 0010 0001"), ("--input", "30001", "04 7531 0001")])
def test_it_asks_for_the_register_that_is_named(site, flag, value, read):
    bus = site.bus()
    config, _ = scan(bus, "1", flag, value)
    assert bus.heard()[0] == (1, h(read)) and len(config["lines"][0]["devices"]) == 1


@pytest.mark.parametrize("framing", [None, "rtu", "mbap"])
def test_silence_may_come_of_the_register(site, framing):
    if framing:
        site.bus(addresses=[], framing=framing, port=site.port)
        _, messages = scan_far(site.port, framing, "--input", "7")
    else:
        _, messages = scan(site.bus(addresses=[]), "1", "--input", "7")
    assert "ignore a read of input register 7" in messages
    assert "--holding N or --input N" in messages


def test_one_port_is_named_after_its_path_and_gets_all_units(site):
    config, _ = scan(site.bus("cellar"), "1")
    assert list(config) == ["lines"] and config["lines"][0]["name"] == "cellar"


def check(site, config):
    (site.folder / "found.json").write_text(json.dumps(config))
    result = rtugate("check", site.folder / "found.json")
    assert result.returncode == 0, result.stderr
    return result.stderr


def test_several_ports_make_one_file_that_reaches_every_device(site):
    a, b = site.bus("a", addresses=[1, 2, 247]), site.bus("b", addresses=[1, 2, 3, 247])
    findings, messages = scan(a, "1-3,247", "--serial", b.link, "--json")
    units = {1: ("a", 1), 2: ("a", 2), 247: ("a", 247),
             4: ("b", 1), 5: ("b", 2), 3: ("b", 3), 6: ("b", 247)}
    assert {one["unit"]: (one["line"], one["address"]) for one in findings["devices"]} == units
    config = findings["configuration"]
    assert findings["complete"] and check(site, config) == ""
    assert "b: found address 3 at" in messages
    master = site.start(*[{**line, "response_timeout_ms": 5000} for line in config["lines"]],
                        routes=config["routes"])
    for unit, (line, address) in units.items():
        assert f"unit {unit} reaches address {address} on {line}" in messages
        assert master.ask(unit, "03 0007 0001") == struct.pack(
            ">BBH", 3, 2, (1000 * address + 7) % 0x10000)
        assert {"a": a, "b": b}[line].heard()[-1] == (address, h("03 0007 0001"))


def test_devices_for_which_no_unit_is_left_are_named(site):
    buses = [site.bus(name, addresses=list(range(1, 53))) for name in "abcde"]
    more = [word for bus in buses[1:] for word in ("--serial", bus.link)]
    findings, messages = scan(buses[0], "1-52", *more, "--json")
    assert [device["unit"] for device in findings["devices"]] == [*range(1, 256), *[None] * 5]
    assert "no unit is left for address 48 on e" in messages
    assert 'on "e", no route reaches address 48' in check(site, findings["configuration"])


@pytest.mark.parametrize("name", ["port", "ü" * 100])
def test_ports_whose_paths_end_alike_get_different_names(site, name):
    first, second = site.bus(name), site.folder / "other" / name
    second.parent.mkdir()
    second.symlink_to(site.bus("b").link)
    config, _ = scan(first, "1", "--serial", second)
    one, other = [line["name"] for line in config["lines"]]
    assert one.startswith(name[:20]) and other == one + "-2" and check(site, config) == ""


def test_a_port_is_not_scanned_twice(site):
    bus = site.bus()
    for again in [bus.link, bus.link.resolve()]:
        result = rtugate("scan", "--serial", bus.link, "--serial", again)
        assert (result.returncode, result.stdout) == (2, "") and "the same port" in result.stderr
    assert not bus.heard()


def test_an_empty_port_and_a_missing_one_cost_the_others_nothing(site):
    ports = [site.folder / "missing", site.bus("empty", addresses=[]).link, site.bus("a").link]
    result = rtugate("scan", *[f"--serial={port}" for port in ports], "--addresses", "1",
                     "--baud", "115200", "--json", *FLAGS)
    findings = json.loads(result.stdout)
    config = findings["configuration"]
    assert (result.returncode, findings["complete"]) == (1, False)
    assert [line["name"] for line in config["lines"]] == ["empty", "a"]
    assert config["routes"] == [{"units": "1", "line": "a"}]
    for remark in ["rtugate: missing: ", "empty: 0 devices found", "empty has no route"]:
        assert remark in result.stderr
    assert 'no route leads to "empty"' in check(site, config)


def test_ctrl_c_keeps_what_was_found_on_every_port(site):
    a, b = site.bus("a"), site.bus("b")
    process = site.spawn([BUILD / "rtugate", "scan", "--serial", a.link, "--serial", b.link,
                          *FLAGS], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
    wait_until(lambda: all((2, h(READ)) in bus.heard() for bus in (a, b)))
    process.send_signal(signal.SIGINT)
    config = json.loads(process.communicate(timeout=PATIENCE)[0])
    assert config["routes"] == [{"units": "1", "line": "a"},
                                {"units": "2", "line": "b", "address": 1}]
    assert process.returncode == 0 and check(site, config) == ""


@pytest.mark.parametrize("flags, message", [
    ("--holding 1 --input 1", "either --holding or --input"),
    ("--serial other --direction gpio --chip none --line 1", "goes with one --serial"),
    ("stray.json", "not expected: stray.json")])
def test_flags_that_do_not_go_together_are_refused(flags, message):
    result = rtugate("scan", "--serial", "none", *flags.split())
    assert result.returncode == 2 and message in result.stderr


def test_a_device_that_takes_two_seconds_is_found(site):
    findings, _ = scan(site.bus(latency_ms=1800), "1-3", "--json")
    assert [device["address"] for device in findings["devices"]] == [1]


def test_noise_on_the_line_is_followed_only_twice(site):
    bus = site.bus(noise="E0 1C FE 80")
    findings, messages = scan(bus, "1-6", "--json")
    assert [device["address"] for device in findings["devices"]] == [1]
    assert messages.count("brings noise") == 2 and len(bus.heard()) == 6 + 2 + 1


@pytest.mark.parametrize("ending, status", [
    (signal.SIGINT, 0), (signal.SIGHUP, 0), ("unplugged", 1)])
def test_what_was_found_outlasts_an_early_end(site, ending, status):
    bus = site.bus()
    process = site.spawn([BUILD / "rtugate", "scan", "--serial", bus.link, "--json", *FLAGS],
                         stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
    wait_until(lambda: (2, h(READ)) in bus.heard())
    bus.unplug() if ending == "unplugged" else process.send_signal(ending)
    findings = json.loads(process.communicate(timeout=PATIENCE)[0])
    assert [device["address"] for device in findings["devices"]] == [1]
    assert (findings["complete"], process.returncode) == (False, status)
    assert check(site, findings["configuration"]) == ""


def test_it_refuses_a_port_in_use(site):
    bus = site.bus()
    assert site.start(bus.line).ask(1, READ) == VALUE
    result = rtugate("scan", "--serial", bus.link)
    assert (result.returncode, result.stdout) == (1, "") and "in use by rtugate" in result.stderr
    assert len(bus.heard()) == 1


def test_it_fails_if_the_port_takes_neither_polarity(site):
    result = rtugate("scan", "--serial", site.bus().link, "--direction", "kernel")
    assert (result.returncode, result.stdout) == (1, "") and "no RS-485 mode" in result.stderr


@pytest.mark.parametrize("flag, value", [
    ("--addresses", "0-5"), ("--baud", "9600,fast"), ("--format", "7E1"), ("--timeout-ms", "0"),
    ("--direction", "up"), ("--direction", "gpio"), ("--polarity", "up"), ("--polarity", "low"),
    ("--chip", "gpiochip0"), ("--line", "17"), ("--line", "-1"), ("--framing", "mbap"),
    ("--framing", "tcp"), ("--tcp", "127.0.0.1:9"), ("--holding", "65536"), ("--input", "0x")])
def test_a_bad_flag_is_named(flag, value):
    result = rtugate("scan", "--serial", "none", flag, value)
    assert result.returncode == 2 and flag in result.stderr
