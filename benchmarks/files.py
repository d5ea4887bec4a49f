"""Measures how the time and memory to read a file grow with its rows.

    python benchmarks/files.py [--rows 1000000]

Each generated file is read in a fresh process, at a tenth of the rows and in full. Exits 1 if the cost
of a row grows by more than half, if a million rows of CSV take over 8 s or 400 MB, or if JSON with too many
issues takes over 8 s to refuse.
"""

import argparse
import json
import multiprocessing
import random
import resource
import sys
import tempfile
import time
from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import chain, repeat
from pathlib import Path

from connectors.errors import InputError
from connectors.exports import BugHistory, FileSettings, limits, read_files

KINDS = ("ISO CSV", "Jira CSV", "gh JSON", "intervals")
MOST_GROWTH = 1.5
MOST_SECONDS, MOST_MEGABYTES = 8, 400


def lines(kind: str, rows: int) -> Iterator[str]:
    rng = random.Random(1)
    if kind == "intervals":
        yield "FN,IF"
    elif kind != "gh JSON":
        yield "Issue key,Summary,Issue Type,Priority,Status,Resolution,Created,Updated,Component/s"
    for number in range(1, rows + 1):
        created = datetime(2005, 1, 1) + timedelta(seconds=rng.randrange(600_000_000))
        spelling = "%d/%b/%y %I:%M %p" if kind == "Jira CSV" else "%Y-%m-%dT%H:%M:%SZ"
        first, last = (t.strftime(spelling) for t in (created, created + timedelta(hours=rng.randrange(999))))
        title = f"Crash number {number} on saving a file"
        if kind == "intervals":
            yield f"{number},{rng.expovariate(0.01):.2f}"
        elif kind == "gh JSON":
            issue = {"number": number, "title": title, "createdAt": first, "updatedAt": last}
            issue |= {"state": "CLOSED", "labels": [{"name": "bug"}]}
            yield "[" * (number == 1) + json.dumps(issue) + ("]" if number == rows else ",")
        else:
            yield f"AB-{number},{title},Bug,Major,Closed,Fixed,{first},{last},part {rng.randrange(50)}"


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def measure(path: Path, rows: int) -> tuple[float, float, float]:
    """CPU seconds, the megabytes that reading adds, and those of the whole process at its peak."""
    memory, start = peak_megabytes(), time.process_time()
    result = read_files(FileSettings(path=[path]))
    seconds = time.process_time() - start
    assert len(result.bugs if isinstance(result, BugHistory) else result.intervals or ()) == rows
    return seconds, peak_megabytes() - memory, peak_megabytes()


def refusal_seconds(path: Path) -> float:
    """For one issue more than the limit."""
    issue = next(lines("gh JSON", 2)).removeprefix("[")
    with path.open("w", encoding="utf-8") as file:
        file.writelines(chain("[", repeat(issue + "\n", limits.ROWS), [issue.removesuffix(","), "]"]))
    start = time.process_time()
    try:
        read_files(FileSettings(path=[path]))
    except InputError as error:
        assert "more than 2,000,000 issues" in str(error)
        return time.process_time() - start
    raise AssertionError("it was not refused")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    most = parser.parse_args().rows
    print(f"| File | CPU for {most:,} rows | Peak memory | Time per row, against a tenth | Memory per row |")
    print("|---|---|---|---|---|")
    missed = False
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "data")
        for kind in KINDS:
            costs = []
            for rows in (most // 10, most):
                with path.open("w", encoding="utf-8") as file:
                    file.writelines(line + "\n" for line in lines(kind, rows))
                with multiprocessing.get_context("spawn").Pool(1) as pool:
                    costs.append(pool.apply(measure, (path, rows)))
            slower, larger, _ = (full / (10 * max(tenth, 1e-3)) for tenth, full in zip(*costs, strict=True))
            seconds, _, megabytes = costs[1]
            print(f"| {kind} | {seconds:.1f} s | {megabytes:.0f} MB | {slower:.2f}× | {larger:.2f}× |")
            missed |= max(slower, larger) > MOST_GROWTH
            if kind.endswith("CSV") and most == 1_000_000:
                missed |= seconds > MOST_SECONDS or megabytes > MOST_MEGABYTES
        seconds = refusal_seconds(path)
        print(f"\nJSON with {limits.ROWS + 1:,} issues is refused in {seconds:.1f} s")
    return int(missed or seconds > MOST_SECONDS)


if __name__ == "__main__":
    sys.exit(main())
