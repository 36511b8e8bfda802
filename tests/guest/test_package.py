"""The package on Debian with systemd. tests/package.sh prepares what this needs, and runs it."""

import re
import shutil
import subprocess

import pytest
from qemu import BUILD, HERE, TOOLS, boot

STEPS = """[Unit]
After=multi-user.target
Requires=multi-user.target
SuccessAction=poweroff-immediate
FailureAction=poweroff-immediate
[Service]
Type=oneshot
ExecStart=/package_steps.sh
StandardOutput=tty
TTYPath=/dev/ttyS0
"""


def repack_as_next_version(package, target):
    folder = target.parents[1] / "next"
    subprocess.run(["dpkg-deb", "--raw-extract", package, folder], check=True)
    control = folder / "DEBIAN/control"
    control.write_text(re.sub("^Version: .*", r"\g<0>+next", control.read_text(), flags=re.M))
    subprocess.run(["dpkg-deb", "--root-owner-group", "--build", folder, target], check=True)


@pytest.fixture(scope="module")
def console(tmp_path_factory):
    root = tmp_path_factory.mktemp("guest") / "root"
    (root / "etc/systemd/system").mkdir(parents=True)
    (root / "etc/systemd/system/steps.service").write_text(STEPS)
    (root / "etc/hosts").write_text("127.0.0.1 localhost\n")
    shutil.copy(HERE / "package_steps.sh", root)
    shutil.copy(BUILD / "libmodbus-peer", root)
    shutil.copy(max(BUILD.glob("rtugate_*_amd64.deb")), root / "first.deb")
    repack_as_next_version(root / "first.deb", root / "second.deb")
    return boot(root, "rdinit=/sbin/init systemd.unit=steps.service systemd.firstboot=off "
                      "systemd.mask=serial-getty@ttyS0.service", TOOLS / "debian.cpio")


def test_a_fresh_install_runs_without_root_and_opens_no_port(console):
    assert console.result("installed") == "active enabled"
    assert console.result("identity") == "rtugate"
    assert console.result("in dialout") == console.result("in gpio") == "0"
    assert console.result("open ports") == "0"


def test_start_up_says_that_anyone_may_write(console):
    assert console.result("notice").startswith("anyone who can reach :502 may write")


def test_it_leaves_port_502_to_a_program_that_has_it(console):
    assert console.result("beside another") == "inactive disabled"


def test_the_sandbox_is_tight(console):
    score = float(console.result("score").split()[-1])
    print(f"\nsystemd-analyze security: {score}")
    assert score <= 2.5


def test_the_sandbox_lets_ports_names_and_the_audit_log_through(console):
    assert console.result("configured") == console.result("by host name") == "4321", console
    assert console.result("plugged in later") == "1234", console
    assert console.result("audit") == 'values":[4321]'


def test_a_virtual_port_is_open_to_the_group_of_the_service(console):
    assert console.result("virtual port") == "4321, for others Permission denied", console


def test_it_opens_a_port_of_the_group_plugdev(console):
    assert console.result("in plugdev") == "0"
    assert console.result("group of the adapter") == "plugdev"
    assert console.result("plugged in later") == "1234"


def test_it_notices_that_a_program_of_root_holds_its_port(console):
    assert "in use by a program that this user cannot see" in console.result("held")


def test_it_says_why_a_path_in_tmp_does_not_work(console):
    for case in ("port in tmp", "link in tmp"):
        assert "the service has a /tmp of its own" in console.result(case)


def test_the_audit_log_is_rotated(console):
    assert console.result("rotated") == "audit.jsonl audit.jsonl.1"


def test_a_reload_keeps_the_process_and_refuses_a_bad_file(console):
    assert console.result("reloaded") == "4321"
    assert console.result("bad reload") == "1 4321"
    assert console.result("same process") == "1"


def test_it_comes_back_however_often_it_is_killed(console):
    assert console.result("killed") == "4321 after 7 restarts"


def test_the_watchdog_replaces_a_frozen_gateway_only(console):
    assert console.result("fed") == "1"
    assert console.result("frozen") == "4321 after 1 timeout"


def test_an_upgrade_restarts_it_with_the_edited_configuration(console):
    assert console.result("upgraded") == "4321 active enabled, new process 1"
    assert console.result("kept").endswith("+next")


def test_only_a_purge_removes_the_configuration(console):
    assert console.result("removed") == "inactive /etc/rtugate/rtugate.json"
    assert console.result("purged") == "0"


def test_events_are_kept_until_a_purge(console):
    assert console.result("last event") == '"kind":"stopped"'
    assert console.result("events after purge") == "0"


def test_ports_gives_the_name_that_udev_made_and_who_has_the_port(console):
    adapter = console.result("ports").split("/dev/ttyUSB0")[1]
    assert "stable name /dev/serial/by-id/usb-QEMU_QEMU_USB_SERIAL_A1B2C3-if00-port0" in adapter
    assert "in use by rtugate (process" in adapter
