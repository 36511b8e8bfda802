"""Boots Debian's kernel under qemu, without a network, and runs the gateway on real drivers."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

HERE = Path(__file__).resolve().parent
TOOLS = HERE.parents[1] / "build-tools"
BUILD = Path(os.environ.get("RTUGATE_BUILD", HERE.parents[1] / "build"))
MODULES = ["usb-common", "usbcore", "xhci-hcd", "xhci-pci", "usbserial", "ftdi_sio"]


def make_initramfs(folder):
    root = folder / "root"
    for name in ["bin", "dev", "etc", "proc", "sys"]:
        (root / name).mkdir(parents=True)
    shutil.copy("/bin/busybox", root / "bin")
    shutil.copy(HERE / "init.sh", root / "init")
    for module in MODULES:
        shutil.copy(next(TOOLS.rglob(f"{module}.ko")), root)
    for program in [BUILD / "rtugate", BUILD / "libmodbus-peer"]:
        shutil.copy(program, root / "bin")
        for library in re.findall(r"/\S+", subprocess.check_output(["ldd", program], text=True)):
            (root / library[1:]).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(library, root / library[1:])
    subprocess.run("chmod -R a+rX . && find . | cpio --quiet -o -H newc > ../initramfs",
                   shell=True, cwd=root, check=True)


@pytest.fixture(scope="module")
def console(tmp_path_factory):
    folder = tmp_path_factory.mktemp("guest")
    make_initramfs(folder)
    command = ["qemu-system-x86_64", "-accel", "tcg", "-nic", "none", "-m", "512", "-no-reboot",
               "-display", "none", "-kernel", next(TOOLS.glob("boot/vmlinuz-*")),
               "-initrd", "initramfs", "-append", "console=ttyS0 quiet panic=-1",
               "-serial", "file:console"]
    for wire in ["uart", "usb"]:
        command += ["-chardev", f"socket,id={wire}1,path={wire},server=on,wait=off",
                    "-chardev", f"socket,id={wire}2,path={wire}"]
    command += ["-serial", "chardev:uart1", "-serial", "chardev:uart2", "-serial", "chardev:usb2",
                "-device", "qemu-xhci", "-device", "usb-serial,chardev=usb1,always-plugged=on"]
    subprocess.run(command, cwd=folder, stdin=subprocess.DEVNULL, timeout=600, check=True)
    return (folder / "console").read_text(errors="replace")


def result(console, name):
    found = re.search(f"^{name}: (.*)$", console, re.M)
    assert found, console
    return found[1]


@pytest.mark.parametrize("port", ["16550", "ftdi"])
def test_all_byte_values_pass_both_ways_through_a_link(console, port):
    assert result(console, port) == "all 256 byte values came back", console
    assert result(console, f"{port} exit") == "0"


@pytest.mark.parametrize("port", ["16550", "ftdi"])
def test_settings_read_back(console, port):
    settings = result(console, f"{port} settings").split()
    for word in "9600 cs8 parenb parodd cstopb inpck -ixon -ixoff -crtscts -icanon".split():
        assert word in settings


@pytest.mark.parametrize("port", ["16550", "ftdi"])
def test_a_second_gateway_names_the_first(console, port):
    assert "in use by rtugate (process" in result(console, f"{port} twice")


def test_missing_privileges_get_advice(console):
    assert "CAP_NET_BIND_SERVICE" in result(console, "port 502")
    assert "usermod -aG dialout" in result(console, "permission")


def test_what_the_port_lacks_fails_loudly(console):
    assert "the driver applied" in result(console, "baud")
    assert "no RS-485 mode" in result(console, "kernel")
    assert "cannot drive GPIO line 1 of gpiochip7" in result(console, "gpio")
    assert "kernel console" in result(console, "console")


def test_direction_by_rts_passes_data(console):
    assert result(console, "rts") == "all 256 byte values came back"


def test_an_unplugged_adapter_returns_under_another_name(console):
    assert result(console, "unplugged") == "failed: Gateway path unavailable"
    assert result(console, "returned") == "all 256 byte values came back", console
