"""Boots Debian's kernels without a network."""

import os
import re
import shutil
import subprocess
from pathlib import Path

HERE = Path(__file__).resolve().parent
TOOLS = HERE.parents[1] / "build-tools"
BUILD = Path(os.environ.get("RTUGATE_BUILD", HERE.parents[1] / "build"))
USB_MODULES = ["xhci-pci", "ftdi_sio"]


class Console(str):
    """What the guest printed, with its results on lines of the form `name: value`."""

    def result(self, name):
        found = re.search(f"^{name}: (.*)$", self, re.M)
        assert found, self
        return found[1]


def make_root(root, busybox, init):
    """Of a guest that has only busybox."""
    for name in ["bin", "dev", "etc", "proc", "sys"]:
        (root / name).mkdir(parents=True)
    shutil.copy(busybox, root / "bin")
    shutil.copy(HERE / "prelude.sh", root)
    shutil.copy(HERE / init, root / "init")


def add_program(root, program, ldd=("ldd",), sysroot=Path("/")):
    """With its libraries, unless it is static."""
    shutil.copy(program, root / "bin")
    listing = subprocess.run([*ldd, program], capture_output=True, text=True).stdout
    for library in re.findall(r"\s/(\S+) \(0x", listing):
        (root / library).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(sysroot / library, root / library)


def add_modules(root, kernel, names):
    """With those that they need. /modules lists all in the order in which they load."""
    files = {file.stem.replace("-", "_"): file for file in kernel.rglob("*.ko")}
    order = []

    def add(name):
        name = name.replace("-", "_")
        if name in order:
            return
        code = files[name].read_bytes()
        for needed in re.findall(r"[\w-]+", re.search(rb"\0depends=(.*?)\0", code)[1].decode()):
            add(needed)
        (root / f"{name}.ko").write_bytes(code)
        order.append(name)

    for name in names:
        add(name)
    (root / "modules").write_text(" ".join(order))


def run_guest(root, kernel, machine, arguments, system=None):
    """`machine` is qemu with its devices, among which the chardev `console` must be a console."""
    folder = root.parent
    if system:
        shutil.copy(system, folder / "initramfs")
    subprocess.run("chmod -R a+rX . && find . | cpio --quiet -R 0:0 -o -H newc >> ../initramfs",
                   shell=True, cwd=root, check=True)
    subprocess.run([*machine, "-accel", "tcg", "-nic", "none", "-no-reboot", "-display", "none",
                    "-chardev", "file,id=console,path=console", "-initrd", "initramfs",
                    "-kernel", next(kernel.glob("boot/vmlinuz-*")),
                    "-append", f"quiet panic=-1 {arguments}"],
                   cwd=folder, stdin=subprocess.DEVNULL, timeout=1200, check=True)
    (folder / "initramfs").unlink()
    return Console((folder / "console").read_text(errors="replace"))


def boot(root, arguments="", system=None, modules=USB_MODULES):
    """A PC with the files in `root`, the modules, and the archive `system` below them. ttyS1 is
    wired to ttyS2, and an FTDI adapter to ttyS3."""
    add_modules(root, TOOLS, modules)
    machine = ["qemu-system-x86_64", "-m", "1024", "-serial", "chardev:console"]
    for wire in ["uart", "usb"]:
        machine += ["-chardev", f"socket,id={wire}1,path={wire},server=on,wait=off",
                    "-chardev", f"socket,id={wire}2,path={wire}"]
    machine += ["-serial", "chardev:uart1", "-serial", "chardev:uart2", "-serial", "chardev:usb2",
                "-device", "lsi53c895a", "-device", "qemu-xhci",
                "-device", "usb-serial,chardev=usb1,always-plugged=on,serial=A1B2C3"]
    return run_guest(root, TOOLS, machine, f"console=ttyS0 {arguments}", system)
