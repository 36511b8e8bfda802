"""Boots Debian's kernel without a network. ttyS1 is wired to ttyS2, an FTDI adapter to ttyS3."""

import os
import re
import shutil
import subprocess
from pathlib import Path

HERE = Path(__file__).resolve().parent
TOOLS = HERE.parents[1] / "build-tools"
BUILD = Path(os.environ.get("RTUGATE_BUILD", HERE.parents[1] / "build"))
USB_MODULES = ["usb-common", "usbcore", "xhci-hcd", "xhci-pci", "usbserial", "ftdi_sio"]


class Console(str):
    """What the guest printed, with its results on lines of the form `name: value`."""

    def result(self, name):
        found = re.search(f"^{name}: (.*)$", self, re.M)
        assert found, self
        return found[1]


def boot(root, arguments="", system=None, modules=USB_MODULES):
    """The guest has the files in `root`, the modules, and the archive `system` below them."""
    folder = root.parent
    for module in modules:
        shutil.copy(next(TOOLS.rglob(f"{module}.ko")), root)
    (root / "modules").write_text(" ".join(modules))
    if system:
        shutil.copy(system, folder / "initramfs")
    subprocess.run("chmod -R a+rX . && find . | cpio --quiet -R 0:0 -o -H newc >> ../initramfs",
                   shell=True, cwd=root, check=True)
    command = ["qemu-system-x86_64", "-accel", "tcg", "-nic", "none", "-m", "1024", "-no-reboot",
               "-display", "none", "-kernel", next(TOOLS.glob("boot/vmlinuz-*")),
               "-initrd", "initramfs", "-append", f"console=ttyS0 quiet panic=-1 {arguments}",
               "-serial", "file:console"]
    for wire in ["uart", "usb"]:
        command += ["-chardev", f"socket,id={wire}1,path={wire},server=on,wait=off",
                    "-chardev", f"socket,id={wire}2,path={wire}"]
    command += ["-serial", "chardev:uart1", "-serial", "chardev:uart2", "-serial", "chardev:usb2",
                "-device", "lsi53c895a", "-device", "qemu-xhci",
                "-device", "usb-serial,chardev=usb1,always-plugged=on,serial=A1B2C3"]
    subprocess.run(command, cwd=folder, stdin=subprocess.DEVNULL, timeout=600, check=True)
    (folder / "initramfs").unlink()
    return Console((folder / "console").read_text(errors="replace"))
