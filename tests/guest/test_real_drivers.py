"""The gateway on Debian's real serial drivers, under qemu."""

import re

import pytest
from qemu import BUILD, USB_MODULES, add_program, boot, make_root

PORTS = ["16550", "ftdi", "renamed"]


@pytest.fixture(scope="module")
def console(tmp_path_factory):
    root = tmp_path_factory.mktemp("guest") / "root"
    make_root(root, "/bin/busybox", "init.sh")
    for program in ["rtugate", "libmodbus-peer", "old-gpio-kernel"]:
        add_program(root, BUILD / program)
    return boot(root, modules=USB_MODULES + ["gpio-pci-idio-16", "dummy_hcd", "usb_f_serial"])


@pytest.mark.parametrize("port", PORTS)
def test_all_byte_values_pass_both_ways_through_a_link(console, port):
    assert console.result(port) == "all 256 byte values came back", console
    assert console.result(f"{port} exit") == "0"


@pytest.mark.parametrize("port", PORTS)
def test_settings_read_back(console, port):
    settings = console.result(f"{port} settings").split()
    for word in "9600 cs8 parenb parodd cstopb -inpck -ixon -ixoff -crtscts -icanon".split():
        assert word in settings


def test_a_serial_master_is_served_on_a_real_port_that_is_locked(console):
    assert console.result("serial master") == "all 256 byte values came back", console
    assert "in use by rtugate (process" in console.result("listener's port")


def test_a_glitch_spoils_no_other_byte_of_a_usb_packet(console):
    assert console.result("glitch") == "03 02 03 e8", console


def test_a_rate_that_root_has_changed_is_set_back(console):
    assert console.result("changed rate") == "all 256 byte values came back, at 9600", console


def test_a_listener_answers_on_an_address_that_comes_after_the_start(console):
    assert console.result("later address") == "03 02, does not have the address 192.0.2.1 yet"


def test_a_kept_value_ages_while_the_machine_is_suspended(console):
    assert console.result("sent before a suspend") == "0", console
    assert console.result("sent after a suspend") == "8", console


def test_ascii_has_its_parity_checked(console):
    assert {"cs7", "parenb", "inpck", "-ignpar"} <= set(console.result("ascii settings").split())


@pytest.mark.parametrize("port", ["16550", "ftdi"])
def test_without_root_it_waits_for_a_holder_that_takes_no_lock(console, port):
    held = console.result(f"{port} held")
    assert "in use by a program that this user cannot see" in held and held.endswith("at 1200")
    assert console.result(f"{port} released") == "all 256 byte values came back"


@pytest.mark.parametrize("port", PORTS)
def test_a_second_gateway_names_the_first(console, port):
    assert "in use by rtugate (process" in console.result(f"{port} twice")


def test_two_nodes_of_one_port_are_not_both_opened(console):
    assert console.result("two nodes") == "both opened 0 times", console


def test_libserialport_opens_and_sets_up_each_port_that_it_can_take(console):
    for port in ["16550", "ftdi"]:
        assert console.result(f"{port} library") == ("sp_open returning SP_OK "
                                                     "sp_set_config returning SP_OK")
    assert console.result("renamed library") == ""


def test_missing_privileges_get_advice(console):
    assert "CAP_NET_BIND_SERVICE" in console.result("port 502")
    assert "usermod -aG dialout" in console.result("permission")


@pytest.mark.parametrize("case, advice", [
    ("plugdev", "sudo usermod -aG plugdev user,"),
    ("nameless group", "the group 987. Try: give the process that group"),
    ("login prompt", "disable serial-getty@ttyS1"),
    ("group tty", "give it to the group dialout"),
    ("gpio permission", "sudo usermod -aG gpio user,")])
def test_advice_on_a_denied_node_names_the_right_user_and_group(console, case, advice):
    assert advice in console.result(case) and "-aG tty" not in console.result(case)


def test_what_the_port_lacks_fails_loudly(console):
    assert "the driver applied" in console.result("baud")
    assert "no RS-485 mode" in console.result("kernel")
    assert "cannot drive GPIO line 1 of gpiochip7" in console.result("gpio")
    assert "the chip has lines 0 to 31" in console.result("gpio line")
    assert "/dev/null is not a GPIO chip" in console.result("gpio chip")
    assert "kernel console" in console.result("console")


def test_direction_by_rts_passes_data(console):
    assert console.result("rts") == "all 256 byte values came back"


@pytest.mark.parametrize("case, idle", [
    ("gpio by name", "lo"), ("gpio by number", "hi"), ("gpio by path", "lo"),
    ("gpio by label", "hi"), ("old gpio high", "lo"), ("old gpio low", "hi")])
def test_a_gpio_line_rests_at_the_level_for_receiving(console, case, idle):
    assert console.result(case) == f"out {idle}, all 256 byte values came back, out {idle}", console


def test_an_unplugged_adapter_returns_under_another_name(console):
    assert console.result("unplugged") == "failed: Gateway path unavailable"
    assert console.result("returned") == "all 256 byte values came back", console


def test_ports_lists_uarts_and_adapters_with_their_details(console):
    uarts, adapter = console.result("ports").split("/dev/ttyUSB0")
    assert re.findall(r"/dev/\w+", uarts) == [f"/dev/ttyS{number}" for number in range(4)]
    assert uarts.startswith("/dev/ttyS0 in use as a kernel console")
    assert adapter == (" stable name /dev/serial/by-id/usb-adapter USB id 0403:6001 maker QEMU "
                       "product QEMU USB SERIAL serial number A1B2C3")


def test_scan_finds_a_device_and_refuses_a_port_in_use(console):
    assert console.result("scan").startswith("found address 1 at 9600 8E1"), console
    assert "in use by libmodbus-peer (process" in console.result("scan in use")


def test_scan_skips_the_formats_that_a_port_lacks(console):
    assert console.result("no parity") == "address:1", console
    assert "to 9600 8E1: the driver applied 9600 8N1" in console.result("no parity remark")
    assert "cannot set /dev/ttyUSB0 to 9600 8E1" in console.result("no format")


def test_scan_finds_a_low_polarity_and_leaves_the_transceiver_receiving(console):
    assert console.result("polarity") == "direction:{control:rts,polarity:low} address:1", console
    assert console.result("at rest") == "receiving"


def test_an_empty_scan_leaves_it_receiving_too_and_prints_a_rate_that_the_port_takes(console):
    assert console.result("no device") == 'receiving, "baud": 9600', console
