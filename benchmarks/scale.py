"""200 series over a large store: assessing them, writing their pages, and a refresh that finds nothing new.

python -m benchmarks.scale [--bugs COUNT]... [--pages] [--against COMMIT]

Each size is assessed in a fresh process, by today's code and by that of an earlier commit, which is taken
from git. They take turns, and the quicker of two runs counts. Times are CPU time.
Exits 1 when a target is missed.
"""

import argparse
import io
import json
import multiprocessing
import re
import resource
import sqlite3
import subprocess
import sys
import time
import zipfile
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from os import environ
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from connectors.bug import Bug
from connectors.clock import Clock
from connectors.vocabulary import SEVERITIES
from monitor.config.load import build_config
from monitor.config.scope import scope_of
from monitor.pipeline import Pipeline
from monitor.pipeline.pull import PullOptions
from monitor.store.bugs import save_bugs
from monitor.store.database import open_store
from monitor.store.sources import SourceState, load_state, save_state

END = datetime.now(UTC).replace(hour=0, minute=0, second=0, microsecond=0)
DAYS = 3650
NEVER_PULLED = {"type": "github", "url": "http://127.0.0.1:1", "project": "never/pulled"}
SYLLABLES = [consonant + vowel for consonant in "bdfgklmnprstvz" for vowel in "aeiou"]
WORDS = [f"{SYLLABLES[n % 70]}{SYLLABLES[n // 70]}x" for n in range(4900)]
EARLIER = """
import json, pathlib, sys, time
from benchmarks import scale
time.perf_counter = time.process_time
print(json.dumps(scale.assess(pathlib.Path(sys.argv[1]), False)[:2]))
"""


def document(source):
    """Forty components, each filtered four ways; 35 releases; and five series over the whole product."""
    ways = [{}, {"severity": ">=major"}, {"resolution": "fixed"}, {"label": "!label-1*"}]
    filters = [{"component": f"component-{n}"} | way for n in range(40) for way in ways]
    filters += [{"version": f"{n}.*"} for n in range(5, 40)] + ways + [{"type": "*"}]
    series = {f"series-{n}": {"source": "big", "filter": one} for n, one in enumerate(filters)}
    return {"sources": {"big": source}, "series": series}


def config_in(folder, source=NEVER_PULLED):
    return build_config(document(source), folder, "Bad config:")


def fill(folder, count):
    random, config = np.random.default_rng(1), config_in(folder)
    with open_store(config.database) as store, store.transaction() as connection:
        for first in range(0, count, 10_000):
            days = random.lognormal(2.5, 2, 10_000).clip(max=DAYS).tolist()
            draws = random.integers(0, 2**30, 10_000).tolist()
            # A few words are common and most are rare, as in real titles.
            words = (len(WORDS) ** random.random((10_000, 8))).astype(int).tolist()
            each = enumerate(zip(days, draws, words, strict=True), first)
            save_bugs(connection, "big", [simulated(n, count, *drawn) for n, drawn in each], 1)
        state = SourceState("big", scope_of(config.sources["big"]), pulled_at=END, complete_to=END)
        save_state(connection, replace(state, watermark=END, listed_at=END, listing=1))


def simulated(number, count, days_open, draw, words):
    created = END - timedelta(days=DAYS * (1 - number / count))
    resolved = created + timedelta(days=days_open)
    is_open = resolved > END
    return Bug(
        id=str(number),
        key=f"#{number}",
        title=" ".join(WORDS[word] for word in words),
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
        reporter=f"user{draw % 3989}",
    )


def assess(folder, pages):
    """Seconds and megabytes to assess, and then seconds to write the pages."""
    config = config_in(folder)
    with open_store(config.database) as store:
        pipeline, began = Pipeline(config, store, Clock()), time.process_time()
        with store.transaction() as connection:
            state = load_state(connection, "big")
        findings = pipeline.assess([state])
        assessed = time.process_time()
        assert sum(bool(finding.assessment and finding.assessment.forecast) for finding in findings) == 200
        megabytes = int(re.search(r"VmHWM:\s+(\d+)", Path("/proc/self/status").read_text())[1]) / 1024
        if pages:
            pipeline.write_pages(findings)
    return assessed - began, megabytes, time.process_time() - assessed


def assess_as_at(commit, folder):
    """The same database, marked for a while as being of the format that the commit knows."""
    checkout = Path(__file__).resolve().parents[1]
    archive = subprocess.check_output(["git", "archive", "--format=zip", commit], cwd=checkout)
    with zipfile.ZipFile(io.BytesIO(archive)) as files:
        files.extractall(folder / "earlier")
    formats = len(list(folder.glob("earlier/monitor/store/migrations/versions/format_*.py")))
    with closing(sqlite3.connect(folder / "relmon.db", isolation_level=None)) as database:
        today = database.execute("SELECT version_num FROM alembic_version").fetchone()
        database.execute("UPDATE alembic_version SET version_num = ?", [str(formats)])
        printed = subprocess.check_output([sys.executable, "-c", EARLIER, folder], cwd=folder / "earlier")
        database.execute("UPDATE alembic_version SET version_num = ?", today)
    return json.loads(printed)


def idle_refresh(folder):
    """Against a tracker with no news: seconds for a daemon's cycle, and for the whole of `relmon refresh`."""
    from monitor.cli.inputs import configured_pipeline
    from tests.connectors.standins.flavours import FLAVOURS

    with FLAVOURS["github"]() as tracker:
        config = config_in(folder, tracker.config)
        with open_store(config.database) as store, store.transaction() as connection:
            state = load_state(connection, "big")
            save_state(connection, replace(state, scope=scope_of(config.sources["big"])))
        (folder / "relmon.yaml").write_text(json.dumps(document(tracker.config)))
        command = [sys.executable, "-m", "monitor", "refresh", "--config", folder / "relmon.yaml"]
        environ["XDG_CACHE_HOME"] = str(folder / "cache")
        spent = []
        for _ in range(2):
            subprocess.check_output(command)
            spent.append(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]))
        with configured_pipeline(folder / "relmon.yaml") as pipeline, pipeline.exclusive():
            began = time.thread_time()  # the tracker answers on other threads
            pipeline.cycle("daemon", PullOptions(), send_news=True)
            return time.thread_time() - began, spent[1] - spent[0]


def assess_afresh(folder, pages):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
        return fresh.submit(assess, folder, pages).result()


def measure(count, pages, commit):
    """Prints the figures. Returns whether each target is met."""
    with TemporaryDirectory() as name:
        folder = Path(name)
        fill(folder, count)
        turns = [
            (assess_as_at(commit, folder), assess_afresh(folder, pages and last)) for last in (False, True)
        ]
        (old_seconds, old_megabytes), (seconds, megabytes, _) = map(min, zip(*turns, strict=True))
        print(f"{count:,} bugs: assessed in {seconds:.1f} s and {megabytes:.0f} MB")
        ratio = old_seconds / seconds
        print(f"  {commit} takes {old_seconds:.1f} s ({ratio:.2f} times as long) and {old_megabytes:.0f} MB")
        met = [old_seconds >= 2 * seconds and megabytes <= old_megabytes] if count >= 1_000_000 else []
        if pages:
            writing, (cycle, command) = turns[-1][1][2], idle_refresh(folder)
            print(f"  The pages take {writing:.1f} s")
            print(f"  An idle cycle takes {cycle:.2f} s, and all of `relmon refresh` {command:.2f} s")
            met += [writing < 10, cycle < 2]
    return met


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bugs", type=int, action="append", help="100,000 and 1,000,000 by default")
    parser.add_argument("--pages", action="store_true", help="also time the pages and an idle refresh")
    parser.add_argument("--against", default="26f9771", metavar="COMMIT", help="release 1.0.0 by default")
    options = parser.parse_args()
    sizes = options.bugs or (100_000, 1_000_000)
    targets = [met for count in sizes for met in measure(count, options.pages, options.against)]
    return not all(targets)


if __name__ == "__main__":
    sys.exit(main())
