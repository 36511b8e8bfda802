"""What a scrape costs."""

import statistics
import time
from collections.abc import Callable
from functools import partial

from subject import Subject


def scrape(subject: Subject, lines: int) -> str:
    if subject.mbusd:
        raise NotImplementedError
    site, times = subject.site, []
    subject.start_rtugate([{"name": f"bus{n}", "serial": str(site.folder / f"bus{n}"),
                            "devices": [{"address": a, "name": f"meter {a}"} for a in range(1, 31)]}
                           for n in range(lines)], routes=[])
    time.sleep(1)
    before = subject.peak_megabytes()
    for _ in range(21):
        start = time.monotonic()
        size = len(site.get("/metrics")) / 2**20
        times.append(time.monotonic() - start)
    return (f"{size:.2f} MB in {1000 * statistics.median(times):.0f} ms, "
            f"with {subject.peak_megabytes() - before:.1f} MB")


ROWS: dict[str, Callable[[Subject], str]] = {
    "A scrape of 4 lines with 30 devices each": partial(scrape, lines=4),
    "A scrape of 40 such lines": partial(scrape, lines=40),
}
