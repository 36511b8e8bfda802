#!/usr/bin/python3
"""Measures how much of a simulated line masters get, and prints a Markdown table.

Usage, after tests/run.sh and on a quiet machine: bench/speed.py [--mbusd PATH] [--plot FILE.svg]
"""

import argparse
import math
import resource
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from pathlib import Path
from typing import Any

from load import Poller, poll

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests/system"))
from harness import Bus, Site, is_listening, wait_until  # noqa: E402


def t35(baud: int) -> float:
    return 35 / baud if baud <= 19200 else 0.00175


def cycle(baud: int, registers: int) -> float:
    """The shortest legal read: both frames, both silences, and the device's 2 ms."""
    return (13 + 2 * registers) * 10 / baud + 2 * t35(baud) + 0.002


class Subject:
    """rtugate, or given its path mbusd, at its defaults or with the shortest pause for t3.5."""

    def __init__(self, site: Site, mbusd: str = "", tuned: bool = False) -> None:
        self.site, self.mbusd, self.tuned = site, mbusd, tuned

    def start(self, baud: int, lines: int = 1, masters: int = 128, **keys: str) -> list[Bus]:
        site = self.site
        if self.mbusd and (lines > 1 or masters > 128):
            raise NotImplementedError
        buses = [site.bus(f"bus{n}", baud=baud, addresses=[n] if lines > 1 else [1, 2],
                          batch_ms=8 if lines > 1 else 1) for n in range(1, lines + 1)]
        if self.mbusd:
            pause = math.ceil(1000 * (t35(baud) - 20 / baud))
            self.pid = site.spawn([
                self.mbusd, "-d", "-L-", "-v0", "-A127.0.0.1", f"-P{site.port}", "-m8n1",
                f"-p{buses[0].link}", f"-s{baud}", *[f"-R{pause}", "-N0"] * self.tuned],
                stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL).pid
            wait_until(lambda: is_listening(site.port))
            return buses
        plain = [{key: bus.line[key] for key in ("name", "serial", "baud", "format")} | keys
                 for bus in buses]
        routes = [{"units": n if lines > 1 else "1-9", "line": f"bus{n}"}
                  for n in range(1, lines + 1)]
        site.start(*plain, routes=routes, listener={"max_connections": 2 * masters + lines})
        assert site.gateway
        self.pid = site.gateway.pid
        return buses

    def cpu_seconds(self) -> float:
        tasks = Path(f"/proc/{self.pid}/task").iterdir()
        return sum(int((task / "schedstat").read_text().split()[0]) for task in tasks) / 1e9

    def memory(self) -> str:
        peak = Path(f"/proc/{self.pid}/status").read_text().split("VmHWM:")[1].split()[0]
        return f"{int(peak) / 1024:.1f} MB"


def wire_share(bus: Bus, baud: int) -> float:
    """From the silences that the gateway left, so that the simulator's lateness does not count."""
    gaps: list[float] = [record[2] for record in bus.records()[3:-3]]
    return cycle(baud, 10) / (cycle(baud, 10) + statistics.mean(gaps) - t35(baud))


def one_line(baud: int, masters: int, subject: Subject) -> str:
    bus, = subject.start(baud)
    poll(subject.site.port, [Poller([(1, 20 * n, 10)]) for n in range(masters)], 2)
    return f"{wire_share(bus, baud):.1%}"


def watched_line(subject: Subject) -> str:
    """With what the status page asks for, ten times as often as it does."""
    if subject.mbusd:
        raise NotImplementedError
    bus, = subject.start(115200)
    with ThreadPoolExecutor() as pool:
        masters = pool.submit(poll, subject.site.port, [Poller([(1, 0, 10)]) for _ in range(4)], 2)
        while wait([masters], 0.1).not_done:
            subject.site.get("/api/v1/status")
            subject.site.get("/api/v1/traffic")
        masters.result()
    return f"{wire_share(bus, 115200):.1%}"


def dead_device(subject: Subject) -> str:
    subject.start(19200)
    pollers = [Poller([(unit, 0, 10) for unit in (1, 2, 9)]) for _ in range(2)]
    return f"{poll(subject.site.port, pollers, 13, warm_up=3) * cycle(19200, 10) / 13:.1%}"


def fairness(subject: Subject) -> str:
    subject.start(115200)
    modest = Poller([(1, 0, 1)])
    poll(subject.site.port, [Poller([(1, 0, 125)], depth=16), modest], 2)
    return f"{len(modest.latencies) * cycle(115200, 1) / 2:.1%}"


def sharing(subject: Subject) -> str:
    subject.start(9600, share_reads="same")
    replies = poll(subject.site.port, [Poller([(1, 0, 10)]) for _ in range(8)], 2)
    return f"{replies * cycle(9600, 10) / 2:.1f}x"


def added_latency(subject: Subject) -> str:
    subject.start(115200)
    poller = Poller([(1, 0, 1)])
    poll(subject.site.port, [poller], 3, pause=0.004)
    added = sorted(1000 * (took - cycle(115200, 1) + t35(115200)) for took in poller.latencies)
    return f"{statistics.median(added):.2f} / {added[len(added) * 99 // 100]:.2f} ms"


def many_lines(lines: int, subject: Subject) -> str:
    buses = subject.start(19200, lines)
    before = subject.cpu_seconds()
    poll(subject.site.port, [Poller([(n + 1, 0, 10)], depth=2) for n in range(lines)], 3, 0)
    cpu, worst = (subject.cpu_seconds() - before) / 3, min(wire_share(bus, 19200) for bus in buses)
    return f"{worst:.1%}; {100 * cpu:.1f}% of a core; {subject.memory()}"


def many_masters(masters: int, subject: Subject) -> str:
    subject.start(115200, masters=masters)
    crowd = [socket.create_connection(("127.0.0.1", subject.site.port)) for _ in range(masters)]
    poll(subject.site.port, [Poller([(1, 0, 1)])], 0.5)
    time.sleep(0.6)
    before = subject.cpu_seconds()
    time.sleep(1)
    figure = f"{subject.memory()}; {subject.cpu_seconds() - before:.2%} of a core"
    for link in crowd:
        link.close()
    return figure


CASES: dict[str, Callable[[Subject], str]] = {
    "9600 baud, 4 masters": partial(one_line, 9600, 4),
    "115200 baud, 4 masters": partial(one_line, 115200, 4),
    "115200 baud, 1 master": partial(one_line, 115200, 1),
    "115200 baud, 4 masters, status page open": watched_line,
    "Left beside one dead device of three": dead_device,
    "Short reads beside a greedy master": fairness,
    "8 masters, same read, sharing on": sharing,
    "Added latency, median / 99th percentile": added_latency,
    "16 lines, the worst": partial(many_lines, 16),
    "160 lines, the worst": partial(many_lines, 160),
    "20 idle masters": partial(many_masters, 20),
    "1,000 idle masters": partial(many_masters, 1000),
    "10,000 idle masters": partial(many_masters, 10000),
}


def measure(case: Callable[[Subject], str], options: dict[str, Any]) -> str:
    with tempfile.TemporaryDirectory() as folder:
        site = Site(Path(folder))
        try:
            return case(Subject(site, **options))
        except NotImplementedError:
            return "cannot"
        finally:
            site.close()


def plot(names: list[str], rows: dict[str, list[str]]) -> str:
    """Bars for the rows that are a share of the line."""
    parts, y = [], 0
    for title, cells in rows.items():
        if not all(cell.endswith("%") for cell in cells):
            continue
        y += 28
        parts.append(f'<text x="10" y="{y}" font-weight="bold">{title}</text>')
        for name, cell, colour in zip(names, cells, ["#1769aa", "#bbb", "#777"]):
            width, y = 4 * float(cell[:-1]), y + 18
            parts.append(f'<text x="10" y="{y}">{name}</text><rect x="130" y="{y - 12}" '
                         f'width="{width:.0f}" height="14" fill="{colour}"/>'
                         f'<text x="{136 + width:.0f}" y="{y}">{cell}</text>')
    return "\n".join([f'<svg xmlns="http://www.w3.org/2000/svg" width="600" height="{y + 14}" '
                      'font-family="sans-serif" font-size="13">',
                      '<rect width="100%" height="100%" fill="white"/>', *parts, "</svg>\n"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--mbusd")
    parser.add_argument("--plot", type=Path)
    arguments = parser.parse_args()
    resource.setrlimit(resource.RLIMIT_NOFILE, (resource.getrlimit(resource.RLIMIT_NOFILE)[1],) * 2)
    subjects: dict[str, dict[str, Any]] = {"rtugate": {}}
    if arguments.mbusd:
        subjects["mbusd, defaults"] = {"mbusd": arguments.mbusd}
        subjects["mbusd, tuned"] = {"mbusd": arguments.mbusd, "tuned": True}
    print("| |", " | ".join(subjects), "|\n|---|" + "---|" * len(subjects))
    rows = {}
    for title, case in CASES.items():
        rows[title] = [measure(case, options) for options in subjects.values()]
        print(f"| {title} |", " | ".join(rows[title]), "|", flush=True)
    if arguments.plot:
        arguments.plot.write_text(plot(list(subjects), rows))


if __name__ == "__main__":
    main()
