"""200 series over a large store, beside an earlier commit: assessing them, and a daemon's usual cycle.

python -m benchmarks.scale [--bugs COUNT] [--cycle-bugs COUNT] [--against COMMIT]

Each measurement runs this file in a fresh process, on today's code or on the commit's, which is taken from
git. They take turns, and the quicker of two runs counts. Times are CPU time. Exits 1 on a missed target.
"""

import argparse
import io
import json
import os
import re
import shutil
import subprocess
import sys
import time
import zipfile
from contextlib import ExitStack
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from connectors.bug import Bug
from connectors.clock import Clock
from connectors.vocabulary import SEVERITIES
from monitor.config.load import build_config
from monitor.config.scope import scope_of
from monitor.daemon import Daemon
from monitor.findings.health import check_health
from monitor.pipeline import Pipeline
from monitor.store.bugs import find_bugs, save_bugs
from monitor.store.database import open_store
from monitor.store.sources import SourceState, save_state

END = datetime.now(UTC).replace(hour=0, minute=0, second=0, microsecond=0)
DAYS = 3650
NEVER_PULLED = {"type": "github", "url": "http://127.0.0.1:1", "project": "never/pulled"}
SYLLABLES = [consonant + vowel for consonant in "bdfgklmnprstvz" for vowel in "aeiou"]
WORDS = [f"{SYLLABLES[n % 70]}{SYLLABLES[n // 70]}x" for n in range(4900)]
CHECKOUT = Path(__file__).resolve().parents[1]


def config_in(folder, sources):
    """Forty components, each filtered four ways; 35 releases; and five series over a whole source."""
    ways = [{}, {"severity": ">=major"}, {"resolution": "fixed"}, {"label": "!label-1*"}]
    filters = [{"component": f"component-{n}"} | way for n in range(40) for way in ways]
    filters += [{"version": f"{n}.*"} for n in range(5, 40)] + ways + [{"type": "*"}]
    series = {
        f"series-{n}": {"source": f"s{n % len(sources)}", "filter": one} for n, one in enumerate(filters)
    }
    document = {
        "sources": {f"s{n}": one for n, one in enumerate(sources)},
        "series": series,
        "schedule": {"refresh": "1s"},
    }
    return build_config(document, folder, "Bad config:")


def fill(folder, count, sources):
    with open_store(config_in(folder, [NEVER_PULLED]).database) as store, store.transaction() as connection:
        random, each = np.random.default_rng(1), count // sources
        for source, first in ((f"s{n}", first) for n in range(sources) for first in range(0, each, 10_000)):
            size = min(10_000, each - first)
            days = random.lognormal(2.5, 2, size).clip(max=DAYS).tolist()
            draws = random.integers(0, 2**30, size).tolist()
            # A few words are common and most are rare, as in real titles.
            words = (len(WORDS) ** random.random((size, 8))).astype(int).tolist()
            drawn = enumerate(zip(days, draws, words, strict=True), first)
            save_bugs(connection, source, [simulated(n, each, *one) for n, one in drawn], 1)


def as_pulled(store, config):
    """Marks each source as listed whole, as it would be after its first pull."""
    times = dict.fromkeys(("pulled_at", "complete_to", "watermark", "listed_at"), END)
    states = [SourceState(name, scope_of(one), listing=1, **times) for name, one in config.sources.items()]
    with store.transaction() as connection:
        for state in states:
            save_state(connection, state)
    return states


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


def assess(folder):
    """Gives the seconds and the peak megabytes."""
    config = config_in(folder, [NEVER_PULLED])
    with open_store(config.database) as store:
        states, began = as_pulled(store, config), time.process_time()
        findings = Pipeline(config, store, Clock()).assess(states)
    assert sum(bool(finding.assessment and finding.assessment.forecast) for finding in findings) == 200
    peak = int(re.search(r"VmHWM:\s+(\d+)", Path("/proc/self/status").read_text())[1])
    return time.process_time() - began, peak / 1024


def cycle(folder):
    """Gives the seconds and the megabytes of pages written, when one bug of ten sources has changed."""
    from tests.connectors.standins.flavours import FLAVOURS

    with ExitStack() as stack:
        trackers = [stack.enter_context(FLAVOURS["github"]()) for _ in range(10)]
        config = config_in(folder, [tracker.config for tracker in trackers])
        store = stack.enter_context(open_store(config.database))
        as_pulled(store, config)
        with store.transaction() as connection:
            (changed,) = find_bugs(connection, "s0", ["500"])
        daemon, figures = Daemon(Pipeline(config, store, Clock())), []
        for number in range(4):  # the first makes a report, which changes every page of the second
            time.sleep(1)  # until the next refresh is due
            before = {path: path.stat().st_mtime_ns for path in config.output.rglob("*.*")}
            trackers[0].put(replace(changed, title=f"Edited {number} times", updated=datetime.now(UTC)))
            began = time.thread_time()  # the trackers answer on other threads
            daemon.tick()
            seconds = time.thread_time() - began
            with store.transaction() as connection:
                assert find_bugs(connection, "s0", ["500"])[0].title == f"Edited {number} times"
            assert not check_health(store, config, datetime.now(UTC)).problems
            written = [
                path for path in config.output.rglob("*.*") if path.stat().st_mtime_ns != before.get(path)
            ]
            figures.append((seconds, sum(path.stat().st_size for path in written) / 1e6))
    return min(figures[2:])


def run(code, function, folder, *arguments):
    """Calls one of this file's functions in a fresh process, with relmon taken from `code`."""
    command = [sys.executable, "-P", __file__, "--call", json.dumps([function, str(folder), *arguments])]
    return json.loads(subprocess.check_output(command, env=os.environ | {"PYTHONPATH": str(code)}))


def check_out(commit, folder):
    archive = subprocess.check_output(["git", "archive", "--format=zip", commit], cwd=CHECKOUT)
    with zipfile.ZipFile(io.BytesIO(archive)) as files:
        files.extractall(folder)
    (folder / "templates").rename(folder / "monitor/templates")
    if "uplot-python" in (folder / "pyproject.toml").read_text() and not find_spec("uplot"):
        subprocess.check_call(
            [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "-t", folder, "uplot-python"]
        )


def compare(earlier, function, count, sources, turns):
    """Gives today's figures as shares of the earlier commit's, on copies of one database."""
    with TemporaryDirectory() as name:
        old, new = Path(name, "old"), Path(name, "new")
        run(earlier, "fill", old, count, sources)
        shutil.copytree(old, new)
        runs = [(run(earlier, function, old), run(CHECKOUT, function, new)) for _ in range(turns)]
    (old_seconds, old_size), (seconds, size) = map(min, zip(*runs, strict=True))
    shares = seconds / old_seconds, size / old_size
    print(f"{function}, {count:,} bugs: {seconds:.2f} s and {size:.1f} MB, against {old_seconds:.2f} s and")
    print(f"  {old_size:.1f} MB: {shares[0]:.2f} of the time, and {shares[1]:.3f} of the bytes")
    return shares


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bugs", type=int, default=1_000_000, help="to assess; 0 skips it")
    parser.add_argument("--cycle-bugs", type=int, default=300_000, help="for the cycle; 0 skips it")
    parser.add_argument("--against", default="6a2a206", metavar="COMMIT", help="release 1.1.0 by default")
    parser.add_argument("--call", type=json.loads, help=argparse.SUPPRESS)
    options, is_met = parser.parse_args(), True
    if options.call:
        function, folder, *arguments = options.call
        return print(json.dumps(globals()[function](Path(folder), *arguments)))
    with TemporaryDirectory() as name:
        check_out(options.against, earlier := Path(name))
        if options.bugs:
            seconds, memory = compare(earlier, "assess", options.bugs, sources=1, turns=2)
            is_met &= seconds <= 1.25 and memory <= 1
        if options.cycle_bugs:
            seconds, written = compare(earlier, "cycle", options.cycle_bugs, sources=10, turns=1)
            is_met &= seconds <= 0.25 and written <= 0.1
    return not is_met


if __name__ == "__main__":
    sys.exit(main())
