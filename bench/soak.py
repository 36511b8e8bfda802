#!/usr/bin/python3
"""Polls a faulty simulated bus through short-lived connections, and watches memory and descriptors.

Usage, after tests/run.sh: bench/soak.py [SECONDS]
"""

import random
import socket
import struct
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests/system"))
from harness import Master, Site, mbap  # noqa: E402

SAMPLES = 10
MAX_GROWTH = 512 * 1024


def visit(port: int, dice: random.Random) -> tuple[int, int]:
    """One connection. Returns how many replies were right, and how many wrong."""
    master = Master(port)
    right = wrong = 0
    for _ in range(dice.randrange(4)):
        unit, register = dice.randint(1, 3), dice.randrange(1000)
        reply = master.ask(unit, f"03 {register:04x} 0001")
        if reply == struct.pack(">BBH", 3, 2, 1000 * unit + register):
            right += 1
        elif reply not in (b"\x83\x0a", b"\x83\x0b"):
            wrong += 1
    master.socket.sendall(mbap(1, 1, b"\x03\0\0\0\1")[:dice.randrange(13)])
    if dice.random() < 0.5:
        master.socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    master.stream.close()
    master.socket.close()
    return right, wrong


def soak(site: Site, seconds: float) -> bool:
    bus = site.bus(addresses=[1, 2, 3], random_faults=True)
    site.start({**bus.line, "response_timeout_ms": 40, "late_reply_window_ms": 500})
    dice = random.Random(1)
    results: list[tuple[int, int]] = []
    samples: list[tuple[float, float]] = []
    for _ in range(SAMPLES):
        end = time.monotonic() + seconds / SAMPLES
        while time.monotonic() < end:
            results.append(visit(site.port, dice))
        time.sleep(1)  # for the last connections to be closed
        memory = site.metric("process_resident_memory_bytes")
        samples.append((memory, site.metric("process_open_fds")))
        print(f"{memory / 2**20:.2f} MiB, {samples[-1][1]:.0f} descriptors", flush=True)
    right, wrong = map(sum, zip(*results))
    print(f"{len(results)} connections, {right} right values, {wrong} wrong")
    early, last = samples[2], samples[-1]  # by the third, the histories are full
    return wrong == 0 and last[0] - early[0] <= MAX_GROWTH and last[1] <= early[1] + 2


def main() -> int:
    with tempfile.TemporaryDirectory() as folder:
        site = Site(Path(folder))
        try:
            flat = soak(site, float(sys.argv[1]) if len(sys.argv) > 1 else 600)
        finally:
            site.close()
    print("passed" if flat else "FAILED")
    return 0 if flat else 1


if __name__ == "__main__":
    sys.exit(main())
