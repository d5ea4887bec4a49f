"""Measures how the time and memory to read a file grow with its rows.

    python benchmarks/files.py [--rows 1000000]

Each generated file is read in a fresh process, at a tenth of the rows and in full. Exits 1 if the cost
of a row grows by more than half.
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
from pathlib import Path

from connectors.exports import BugHistory, FileSettings, read_files

KINDS = ("ISO CSV", "Jira CSV", "gh JSON", "intervals")
MOST_GROWTH = 1.5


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


def measure(path: Path, rows: int) -> tuple[float, float]:
    """CPU seconds, and megabytes added to the peak."""
    memory, start = peak_megabytes(), time.process_time()
    result = read_files(FileSettings(path=[path]))
    seconds = time.process_time() - start
    assert len(result.bugs if isinstance(result, BugHistory) else result.intervals or ()) == rows
    return seconds, peak_megabytes() - memory


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    most = parser.parse_args().rows
    print(f"| File | CPU for {most:,} rows | Memory | Time per row, against a tenth | Memory per row |")
    print("|---|---|---|---|---|")
    worst = 0.0
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "data")
        for kind in KINDS:
            costs = []
            for rows in (most // 10, most):
                with path.open("w", encoding="utf-8") as file:
                    file.writelines(line + "\n" for line in lines(kind, rows))
                with multiprocessing.get_context("spawn").Pool(1) as pool:
                    costs.append(pool.apply(measure, (path, rows)))
            slower, larger = (full / (10 * max(tenth, 1e-3)) for tenth, full in zip(*costs, strict=True))
            worst = max(worst, slower, larger)
            seconds, megabytes = costs[1]
            print(f"| {kind} | {seconds:.0f} s | {megabytes:.0f} MB | {slower:.2f}× | {larger:.2f}× |")
    return int(worst > MOST_GROWTH)


if __name__ == "__main__":
    sys.exit(main())
