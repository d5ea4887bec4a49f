"""Time and memory to assess 200 series over 100,000 and 1,000,000 stored bugs.

python -m benchmarks.scale [--pages]

Each size is assessed in a fresh process. Exits 1 when a target is missed.
"""

import argparse
import multiprocessing
import re
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from datetime import UTC, datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from connectors.bug import Bug
from connectors.clock import Clock
from connectors.vocabulary import SEVERITIES
from monitor.config.load import build_config
from monitor.config.scope import scope_of
from monitor.pipeline import Pipeline
from monitor.store.bugs import save_bugs
from monitor.store.database import open_store
from monitor.store.sources import SourceState, load_state, save_state

END = datetime(2026, 1, 5, tzinfo=UTC)
DAYS = 3650


def config_in(folder):
    """Forty components, each filtered four ways; 35 releases; and five series over the whole product."""
    ways = [{}, {"severity": ">=major"}, {"resolution": "fixed"}, {"label": "!label-1*"}]
    filters = [{"component": f"component-{n}"} | way for n in range(40) for way in ways]
    filters += [{"version": f"{n}.*"} for n in range(5, 40)] + ways + [{"type": "*"}]
    series = {f"series-{n}": {"source": "big", "filter": one} for n, one in enumerate(filters)}
    sources = {"big": {"type": "github", "url": "http://127.0.0.1:1", "project": "never/pulled"}}
    return build_config({"sources": sources, "series": series}, folder, "Bad config:")


def fill(folder, count):
    random, config = np.random.default_rng(1), config_in(folder)
    with open_store(config.database) as store, store.transaction() as connection:
        for first in range(0, count, 10_000):
            draws = zip(
                random.lognormal(2.5, 2, 10_000), random.integers(0, 2**30, 10_000).tolist(), strict=True
            )
            bugs = [
                simulated(first + n, count, min(days, DAYS), draw) for n, (days, draw) in enumerate(draws)
            ]
            save_bugs(connection, "big", bugs, 1)
        save_state(
            connection, SourceState("big", scope_of(config.sources["big"]), pulled_at=END, complete_to=END)
        )


def simulated(number, count, days_open, draw):
    created = END - timedelta(days=DAYS * (1 - number / count))
    resolved = created + timedelta(days=days_open)
    is_open = resolved > END
    return Bug(
        id=str(number),
        key=f"#{number}",
        title=f"A title of a usual length for simulated report number {number}",
        url=f"https://example.org/issues/{number}",
        created=created,
        is_open=is_open,
        resolved=None if is_open else resolved,
        type="Task" if draw % 11 == 0 else "Bug",
        severity=SEVERITIES[draw % 997 % 6],
        status="open" if is_open else "closed",
        resolution="" if is_open else ("Fixed", "Fixed", "Fixed", "Duplicate", "Won't Fix")[draw % 991 % 5],
        versions=(f"{max(0, number * 40 // count - draw % 983 % 3)}.{draw % 977 % 4}",),
        components=(f"component-{draw % 971 % 40}",),
        labels=(f"label-{draw % 967 % 100}", f"label-{draw % 953 % 30}")[: draw % 3],
    )


def assess(folder, pages):
    config = config_in(folder)
    with open_store(config.database) as store:
        pipeline, began = Pipeline(config, store, Clock()), time.perf_counter()
        with store.transaction() as connection:
            state = load_state(connection, "big")
        findings = pipeline.assess([state])
        seconds = time.perf_counter() - began
        assert sum(bool(finding.assessment and finding.assessment.forecast) for finding in findings) == 200
        megabytes = int(re.search(r"VmHWM:\s+(\d+)", Path("/proc/self/status").read_text())[1]) / 1024
        if pages:
            pipeline.write_pages(findings)
            print(f"Writing the pages took {time.perf_counter() - began - seconds:.0f} s more.")
    return seconds, megabytes


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pages", action="store_true", help="also time writing the 200 pages")
    pages, results = parser.parse_args().pages, []
    for count in (100_000, 1_000_000):
        with (
            TemporaryDirectory() as folder,
            ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh,
        ):
            fill(Path(folder), count)
            results.append(fresh.submit(assess, Path(folder), pages).result())
        print(f"{count:,} bugs: {results[-1][0]:.1f} s, {results[-1][1]:.0f} MB")
    (small_seconds, small_megabytes), (seconds, megabytes) = results
    growth = (seconds / small_seconds, megabytes / small_megabytes)
    print(f"Ten times the bugs took {growth[0]:.1f} times the time and {growth[1]:.1f} times the memory.")
    return seconds > 30 or megabytes > 500 or max(growth) > 10


if __name__ == "__main__":
    sys.exit(main())
