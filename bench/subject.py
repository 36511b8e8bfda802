"""The gateway that is measured, and the limit of its wire."""

import math
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests/system"))
from harness import BUILD, Bus, Site, is_listening, wait_until  # noqa: E402

__all__ = ["Bus", "Site", "Subject", "cycle", "t35"]


def t35(baud: int) -> float:
    return 35 / baud if baud <= 19200 else 0.00175


def cycle(baud: int, registers: float) -> float:
    """The shortest legal read: both frames, both silences, and the device's 2 ms."""
    return (13 + 2 * registers) * 10 / baud + 2 * t35(baud) + 0.002


class Subject:
    """rtugate, or given its path mbusd, at its defaults or with the shortest pause for t3.5."""

    def __init__(self, site: Site, mbusd: str = "", tuned: bool = False) -> None:
        self.site, self.mbusd, self.tuned = site, mbusd, tuned

    def start(self, baud: int, lines: int = 1, masters: int = 128,
              faults: dict[str, Any] | None = None, serial_listener: dict[str, Any] | None = None,
              **keys: Any) -> list[Bus]:
        """`faults` are for the simulator, and `keys` for each of rtugate's lines."""
        site = self.site
        if self.mbusd and (lines > 1 or masters > 128 or serial_listener):
            raise NotImplementedError
        buses = [site.bus(f"bus{n}", baud=baud, addresses=[n] if lines > 1 else [1, 2],
                          batch_ms=8 if lines > 1 else 1, **(faults or {}))
                 for n in range(1, lines + 1)]
        if self.mbusd:
            pause = math.ceil(1000 * (t35(baud) - 20 / baud))
            self.pid = site.spawn([
                self.mbusd, "-d", "-L-", "-v0", "-A127.0.0.1", f"-P{site.port}", "-m8n1",
                f"-p{buses[0].link}", f"-s{baud}", f"-C{masters}",
                *[f"-R{pause}", "-N0"] * self.tuned],
                stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL).pid
            wait_until(lambda: is_listening(site.port))
            return buses
        plain = [{key: bus.line[key] for key in ("name", "serial", "baud", "format")} | keys
                 for bus in buses]
        routes = [{"units": n if lines > 1 else "1-9", "line": f"bus{n}"}
                  for n in range(1, lines + 1)]
        listener = {"listen": f"127.0.0.1:{site.port}", "max_connections": 2 * masters + lines}
        self.start_rtugate(plain, routes=routes,
                           listeners=[listener, *filter(None, [serial_listener])])
        return buses

    def start_rtugate(self, lines: list[dict[str, Any]], **rest: Any) -> None:
        self.site.start(*lines, **rest)
        assert self.site.gateway
        self.pid = self.site.gateway.pid

    def run_light_plant(self, lines: int, depth: int, pinned: bool = False,
                        **keys: Any) -> tuple[float, float, float]:
        """Polls `tcp` lines at 19200 baud. Gives the replies a second, the longest mean silence
        of a line, and the share of a core."""
        if self.mbusd:
            raise NotImplementedError
        seconds, warm_up = 4, 1
        plant = self.site.spawn([BUILD / "light-plant", *map(str, [lines, 19200, depth, seconds])],
                                stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        ports = plant.stdout.readline().split()
        self.start_rtugate([{"name": port, "tcp": f"127.0.0.1:{port}", "format": "8N1", **keys}
                            for port in ports],
                           routes=[{"units": n, "line": port} for n, port in enumerate(ports, 1)])
        if pinned:
            self.pin_threads(plant.pid)
        before = self.cpu_seconds()
        rate, silence = map(float, plant.communicate(f"{self.site.port}\n")[0].split())
        return rate, silence, (self.cpu_seconds() - before) / (seconds + warm_up)

    def pin_threads(self, simulator: int) -> None:
        """One core for the simulator and the network thread, and the others for the lines."""
        first, *others = sorted(os.sched_getaffinity(0))
        os.sched_setaffinity(simulator, [first])
        for task in Path(f"/proc/{self.pid}/task").iterdir():
            is_line = (task / "comm").read_text() == "line\n"
            os.sched_setaffinity(int(task.name), others if is_line and others else [first])

    def cpu_seconds(self) -> float:
        tasks = Path(f"/proc/{self.pid}/task").iterdir()
        return sum(int((task / "schedstat").read_text().split()[0]) for task in tasks) / 1e9

    def peak_megabytes(self) -> float:
        status = Path(f"/proc/{self.pid}/status").read_text()
        return int(status.split("VmHWM:")[1].split()[0]) / 1024

    def memory(self) -> str:
        return f"{self.peak_megabytes():.1f} MB"
