#!/usr/bin/python3
"""Measures how much of a simulated line masters get, and prints the manual's tables.

Usage, after tests/run.sh and on a quiet machine: bench/speed.py [--mbusd PATH] [--plot FILE.svg]
"""

import argparse
import resource
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import bad_days
import memory
import scrapes
import throughput
import values
from subject import Site, Subject

TABLES = {"On a good day": throughput.ROWS, "On a bad day": bad_days.ROWS,
          "From memory": memory.ROWS, "Values": values.ROWS,
          "Cost": throughput.COST_ROWS | scrapes.ROWS}
TITLES = [title for rows in TABLES.values() for title in rows]


def measure(case: Callable[[Subject], str], options: dict[str, Any]) -> str:
    with tempfile.TemporaryDirectory() as folder:
        site = Site(Path(folder))
        try:
            return case(Subject(site, **options))
        except NotImplementedError:
            return "cannot"
        finally:
            site.close()


def markdown(names: list[str], rows: dict[str, list[str]]) -> str:
    """Without a column for a subject that can do none of them."""
    kept = [at for at in range(len(names)) if any(row[at] != "cannot" for row in rows.values())]
    lines = [["", *(names[at] for at in kept)], ["---"] * (len(kept) + 1),
             *([title, *(row[at] for at in kept)] for title, row in rows.items())]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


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
    all_or_some = parser.add_mutually_exclusive_group()
    all_or_some.add_argument("--plot", type=Path)
    all_or_some.add_argument("--only", nargs="+", default=[""], metavar="TEXT",
                             help="just the rows with one of these in their title")
    arguments = parser.parse_args()
    for text in arguments.only:
        if not any(text.lower() in title.lower() for title in TITLES):
            parser.error("\n  ".join([f'no row has "{text}" in its title. They are:', *TITLES]))
    resource.setrlimit(resource.RLIMIT_NOFILE, (resource.getrlimit(resource.RLIMIT_NOFILE)[1],) * 2)
    subjects: dict[str, dict[str, Any]] = {"rtugate": {}}
    if arguments.mbusd:
        subjects["mbusd, defaults"] = {"mbusd": arguments.mbusd}
        subjects["mbusd, tuned"] = {"mbusd": arguments.mbusd, "tuned": True}
    rows: dict[str, list[str]] = {}
    for heading, cases in TABLES.items():
        table = {title: [measure(case, options) for options in subjects.values()]
                 for title, case in cases.items()
                 if any(text.lower() in title.lower() for text in arguments.only)}
        if table:
            print(f"## {heading}\n\n{markdown(list(subjects), table)}", flush=True)
        rows |= table
    if arguments.plot:
        arguments.plot.write_text(plot(list(subjects), rows))


if __name__ == "__main__":
    main()
