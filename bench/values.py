"""What it takes to export meters of 40 neighbouring floats, which need 20 ms, at 9600 baud."""

import json
import re
import statistics
import struct
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

from load import Poller, poll
from memory import slow_cycle
from subject import Subject

FLOATS, INTERVAL = 40, 15


def start(subject: Subject, lines: int, meters: int) -> list[tuple[int, int]]:
    """Gives each meter's line and address. Masters have high priority."""
    if subject.mbusd:
        raise NotImplementedError
    site, addresses = subject.site, list(range(1, meters + 1))
    (site.folder / "meter.json").write_text(json.dumps({
        "mbmap": 2, "vendor": "V", "model": "M", "registers": [
            {"name": f"v{n}", "area": "holding", "address": 2 * n, "type": "float32"}
            for n in range(FLOATS)]}))
    buses = [site.bus(f"bus{n}", baud=9600, addresses=addresses, latency_ms=20, batch_ms=4)
             for n in range(lines)]
    subject.start_rtugate(
        [{key: bus.line[key] for key in ("name", "serial", "baud", "format")}
         | {"devices": [{"address": a, "name": f"{n}-{a}", "map": "meter.json"} for a in addresses]}
         for n, bus in enumerate(buses)],
        routes=[{"units": "1-247", "line": "bus0"}], masters=[{"priority": "high"}])
    time.sleep(0.5)
    return [(n, a) for n in range(lines) for a in addresses]


def scrape(subject: Subject, meter: tuple[int, int]) -> tuple[int, float]:
    """How many values came, and in what time. A wrong one ends the run."""
    line, address = meter
    began = time.monotonic()
    text = subject.site.get(f"/values?device={line}-{address}")
    took = time.monotonic() - began
    found = re.findall(r'name="v(\d+)".* (.*)', text)
    for index, value in found:
        first = 1000 * address + 2 * int(index)
        assert struct.pack(">f", float(value)) == struct.pack(">HH", first, first + 1), text
    return len(found), took


def scrape_all(subject: Subject, meters: list[tuple[int, int]], rounds: int) -> str:
    """All at once, which is harder than Prometheus's spread."""
    results: list[tuple[int, float]] = []
    with ThreadPoolExecutor(len(meters)) as pool:
        for left in reversed(range(rounds)):
            began = time.monotonic()
            results += pool.map(partial(scrape, subject), meters)
            time.sleep(max(0, began + INTERVAL - time.monotonic()) if left else 0)
    counts, times = zip(*results)
    return f"{sum(counts):,} of {FLOATS * len(results):,} values; slowest {max(times):.1f} s"


def one_meter(subject: Subject) -> str:
    [meter], times = start(subject, 1, 1), []
    for _ in range(5):
        count, took = scrape(subject, meter)
        assert count == FLOATS
        times.append(took)
        time.sleep(1.1)
    return f"{statistics.median(times):.2f} s"


def many_meters(subject: Subject, lines: int) -> str:
    return f"{scrape_all(subject, start(subject, lines, 30), 3)}; {subject.memory()}"


def poll_now_and_then(port: int) -> float:
    poller = Poller([(1, 100, 2)])
    poll(port, [poller], INTERVAL + 8, pause=0.33)
    return max(poller.latencies)


def urgent_master(subject: Subject) -> str:
    meters = start(subject, 1, 30)
    with ProcessPoolExecutor(1) as pool:
        longest = pool.submit(poll_now_and_then, subject.site.port)
        values = scrape_all(subject, meters, 2)
        return f"{(longest.result() - slow_cycle(2)) / slow_cycle(2 * FLOATS):.2f} reads; {values}"


ROWS: dict[str, Callable[[Subject], str]] = {
    "Scrape of a meter with 40 floats": one_meter,
    "30 such meters on one line, every 15 s": partial(many_meters, lines=1),
    "Longest wait of a high-priority master beside those meters": urgent_master,
    "300 such meters on ten lines": partial(many_meters, lines=10),
}
