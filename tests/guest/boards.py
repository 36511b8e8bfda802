"""ARM boards under qemu, whose trace shows their pins, and a Modbus device on their UART."""

import re
import socket
import subprocess
import threading
import time
from collections import namedtuple
from dataclasses import dataclass

from qemu import BUILD, HERE, add_modules, add_program, make_root, run_guest

KERNEL = HERE.parents[1] / "build-boards"
SYSROOT = HERE.parents[1] / "build-armhf/sysroot"
PATIENCE = 30

# A byte of "data" that the UART has sent, or the new level of the pin "rts" or "gpio".
Event = namedtuple("Event", "ms signal value")
# The pin that switches a transceiver, and the level at which that sends.
Wiring = namedtuple("Wiring", "signal level")


@dataclass
class Board:
    name: str
    machine: str
    console: str
    port: str
    uart_node: str
    gpio_line: int
    modules: list
    # For each signal: its line in the trace, and its value from the number in that line.
    signals: dict


# Both UARTs drive RTS low while its bit is set.
PL011 = Board(
    name="pl011", console="ttyS0", port="/dev/ttyAMA0", uart_node="/pl011@9000000", gpio_line=5,
    machine="-M virt,highmem=off -serial chardev:bus -device pci-serial,chardev=console "
            "-trace pl011_write -trace pl061_set_output",
    modules=[],
    signals={"data": (r"pl011_write addr 0x0+ value (\w+)", lambda value: value),
             "rts": (r"pl011_write addr 0x0*30 value (\w+)", lambda value: ~value >> 11 & 1),
             "gpio": (r"pl061_set_output .* output 5 to (\d)", lambda value: value)})
IMX = Board(
    name="imx", console="ttymxc0", port="/dev/ttymxc1", uart_node="serial1", gpio_line=17,
    machine="-M mcimx6ul-evk -serial chardev:console -serial chardev:bus "
            "-trace memory_region_ops_write",
    modules=["gpio-mxc"],
    signals={"data": (r"addr 0x21e8040 value (\w+)", lambda value: value),
             "rts": (r"addr 0x21e8084 value (\w+)", lambda value: ~value >> 12 & 1),
             "gpio": (r"addr 0x209c000 value (\w+)", lambda value: value >> 17 & 1)})


class Trace:
    def __init__(self, board, path):
        self.signals, self.path, self.size = board.signals, path, 0
        self.events, self.levels = [], {}

    def read_on(self):
        with self.path.open("rb") as file:
            file.seek(self.size)
            text = file.read()
        text = text[:text.rfind(b"\n") + 1]
        self.size += len(text)
        for line in text.decode().splitlines():
            for signal, (pattern, value_of) in self.signals.items():
                if found := re.search(pattern, line):
                    self.add(Event(1000 * float(re.search("@(.*?):", line)[1]), signal,
                                   value_of(int(found[1], 0))))

    def add(self, event):
        if event.signal == "data" or self.levels.get(event.signal) != event.value:
            self.levels[event.signal] = event.value
            self.events.append(event)

    def level_at_last_byte(self, signal):
        last = max(index for index, event in enumerate(self.events) if event.signal == "data")
        return next((each.value for each in self.events[last::-1] if each.signal == signal), None)


def with_crc(frame):
    crc = 0xFFFF
    for byte in frame:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0xA001 if crc & 1 else 0)
    return frame + crc.to_bytes(2, "little")


def play_devices(server, trace, wirings):
    """Each address has its wiring. It hears only what is sent at that level, and answers once the
    transceiver receives again. Register 0 holds the address."""
    with server.accept()[0] as link, link.makefile("rb") as stream:
        while head := stream.read(2):
            address, function = head
            stream.read({3: 6, 17: 2, 43: 5}[function])
            trace.read_on()
            if wiring := wirings[address]:
                if trace.level_at_last_byte(wiring.signal) != wiring.level:
                    continue
                deadline = time.monotonic() + PATIENCE
                while trace.levels[wiring.signal] == wiring.level and time.monotonic() < deadline:
                    time.sleep(0.01)
                    trace.read_on()
            pdu = [3, 2, 0, address] if function == 3 else [function | 0x80, 1]
            link.sendall(with_crc(bytes([address, *pdu])))


def make_device_tree(board, path, properties):
    if board is PL011:
        subprocess.run(["qemu-system-arm", "-M", f"virt,highmem=off,dumpdtb={path}", "-m", "256",
                        "-nic", "none", "-display", "none"], check=True)
        # qemu pads it to a size with which the kernel does not boot.
        subprocess.run(["dtc", "--quiet", "--out", path, "-O", "dtb", path], check=True)
    else:
        path.write_bytes(next(KERNEL.rglob("imx6ul-14x14-evk.dtb")).read_bytes())
    for words in properties:
        subprocess.run(["fdtput", path, board.uart_node, *words.split()], check=True)


def boot_board(board, folder, steps, wirings, properties):
    """Runs the steps of board_init.sh, with these properties on the UART in the device tree.
    Returns the console, and the trace's events."""
    root = folder / "root"
    make_root(root, next(KERNEL.rglob("bin/busybox")), "board_init.sh")
    add_program(root, BUILD / "rtugate", sysroot=SYSROOT,
                ldd=["qemu-arm", "-L", SYSROOT, "-E", "LD_TRACE_LOADED_OBJECTS=1"])
    add_modules(root, KERNEL, board.modules)
    (root / "cases").write_text("".join(f"{step}\n" for step in steps))
    make_device_tree(board, folder / "board.dtb", properties)
    trace = Trace(board, folder / "trace")
    with socket.socket(socket.AF_UNIX) as server:
        server.bind(str(folder / "bus"))
        server.listen()
        server.settimeout(PATIENCE)
        devices = threading.Thread(target=play_devices, args=(server, trace, wirings))
        devices.start()
        console = run_guest(root, KERNEL, [
            "qemu-system-arm", "-m", "256", "-dtb", "board.dtb", "-msg", "timestamp=on",
            "-D", "trace", "-chardev", "socket,id=bus,path=bus", *board.machine.split()],
            f"console={board.console}")
        devices.join()
    trace.read_on()
    return console, trace.events
