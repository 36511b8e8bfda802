"""What masters get when replies are lost, a device is dead, or they ask for too much."""

import statistics
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any

from load import Poller, WrongValue, connect, poll, read
from subject import Subject, cycle


def time_after_a_loss(subject: Subject, count: int) -> str:
    """The lost reply has 2 registers, so only a read of 2 could be mistaken for it."""
    good_reads = 20
    subject.start(19200, faults={"lose": [good_reads + 1]})
    with connect(subject.site.port) as link:
        assert all(read(link, (1, 10 * n, 2)) for n in range(good_reads))
        read(link, (1, 0, 2))  # a gateway that retries hides the loss
        start = time.monotonic()
        return f"{time.monotonic() - start:.2f} s" if read(link, (1, 10, count)) else "fails"


def lossy_line(subject: Subject, **keys: Any) -> str:
    if subject.mbusd and keys:
        raise NotImplementedError
    subject.start(19200, 1, 128, {"lose_one_in": 50}, **keys)
    counts, seconds = [2, 3, 5, 7, 9, 11, 13], 15
    poller = Poller([(1, 20 * n, count) for n, count in enumerate(counts)])
    replies = poll(subject.site.port, [poller], seconds)
    return f"{replies * cycle(19200, statistics.mean(counts)) / seconds:.1%}"


@dataclass
class Harvest:
    right: int
    wrong: int
    longest_gap: float


# By gateway and the master's patience, so that two rows can tell of one run.
harvests: dict[tuple[str, bool, int], Harvest] = {}


def poll_erratic_device(subject: Subject, patience: int) -> Harvest:
    """Each read is of another register, so that a reply to an earlier one shows. After `patience`
    seconds without a reply, the master goes on with a new connection."""
    subject.start(9600, faults={"latency_ms": 100, "spread_ms": 300, "lose_percent": 10})
    start = time.monotonic()
    end, register, wrong = start + 40, 0, 0
    arrivals: list[float] = []
    while time.monotonic() < end:
        with suppress(TimeoutError, ConnectionError), connect(subject.site.port, patience) as link:
            while time.monotonic() < end:
                register = (register + 1) % 1000
                try:
                    if not read(link, (1, register, 1)):
                        time.sleep(0.01)
                    elif (now := time.monotonic()) < end:
                        arrivals.append(now)
                except WrongValue:
                    wrong += 1
    return Harvest(len(arrivals), wrong, max(b - a for a, b in pairwise([start, *arrivals, end])))


def harvest_of(subject: Subject, patience: int) -> Harvest:
    key = subject.mbusd, subject.tuned, patience
    if key not in harvests:
        harvests[key] = poll_erratic_device(subject, patience)
    return harvests[key]


def erratic_values(subject: Subject, patience: int) -> str:
    harvest = harvest_of(subject, patience)
    return f"{harvest.right} right, {harvest.wrong} wrong"


def erratic_gap(subject: Subject) -> str:
    return f"{harvest_of(subject, 3).longest_gap:.1f} s"


def impatient_masters(subject: Subject) -> str:
    subject.start(9600)
    masters, seconds, start = 24, 8, time.monotonic() + 4

    def keep_asking(number: int) -> int:
        time.sleep(number / masters)
        replies = 0
        while time.monotonic() < start + seconds:
            with suppress(TimeoutError, ConnectionError), connect(subject.site.port, 1) as link:
                if read(link, (1, 30 * number, 20)) and 0 <= time.monotonic() - start < seconds:
                    replies += 1
            time.sleep(0.01)
        return replies

    with ThreadPoolExecutor(masters) as pool:
        return f"{sum(pool.map(keep_asking, range(masters))) * cycle(9600, 20) / seconds:.1%}"


def cycle_with_a_dead_device(subject: Subject) -> str:
    subject.start(19200)
    times = []
    with connect(subject.site.port) as link:
        for rest in (0, 3, 3, 3):
            time.sleep(rest)
            start = time.monotonic()
            answered = [read(link, (unit, 100 * n, 4)) for unit in (9, 1) for n in range(6)]
            times.append(time.monotonic() - start)
            if not all(answered[6:]):
                return "the live device fails"
    return f"{times[0]:.2f} / {max(times[1:]):.2f} s"


ROWS: dict[str, Callable[[Subject], str]] = {
    "Next read after one lost reply, of another length": partial(time_after_a_loss, count=5),
    "Next read after one lost reply, of the same length": partial(time_after_a_loss, count=2),
    "One reply in 50 lost": lossy_line,
    "One reply in 50 lost, timeout auto": partial(lossy_line, response_timeout_ms="auto"),
    "Erratic device, values in 40 s, master waits 3 s": partial(erratic_values, patience=3),
    "Erratic device, values in 40 s, master waits 1 s": partial(erratic_values, patience=1),
    "Erratic device, longest time without a value, master waits 3 s": erratic_gap,
    "24 masters that close after 1 s": impatient_masters,
    "Poll cycle with six reads to a dead device, first / later": cycle_with_a_dead_device,
}
