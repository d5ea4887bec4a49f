"""Requests and speed of a pull from a loopback tracker into SQLite, beside a bare fetch-and-parse loop.

python -m benchmarks.pulling [--bugs 100000] [FLAVOUR ...]

The tracker runs in a process of its own. Exits 1 if a pull takes ten times as long as the bare loop, or
makes too many requests.
"""

import argparse
import multiprocessing
import sys
import time
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import requests

from connectors.clock import Clock
from monitor.config.load import build_config
from monitor.pipeline.pull import Puller, PullOptions
from monitor.store.bugs import count_bugs
from monitor.store.database import open_store
from tests.connectors.standins.flavours import FLAVOURS
from tests.connectors.standins.forge import ForgeStandIn
from tests.connectors.support import make_bug

REPOSITORIES, BUGS_IN_EACH = 200, 5


def serve(flavour, count, is_organisation, pipe):
    first = datetime(2020, 1, 1, tzinfo=UTC)
    homes = (
        [ForgeStandIn.project, *(f"acme/r{n}" for n in range(1, REPOSITORIES))] if is_organisation else [""]
    )
    bugs = [
        make_bug(n, created=first + timedelta(minutes=20 * n), project=homes[n % len(homes)])
        for n in range(1, count + 1)
    ]
    with FLAVOURS[flavour](bugs, token="benchmark", page_cap=None if is_organisation else 100) as tracker:
        pipe.send(tracker.organisation if is_organisation else tracker.config)
        while pipe.recv():
            pipe.send([(r.method, r.target, dict(r.headers), r.body) for r in tracker.requests])
            tracker.requests.clear()


@contextmanager
def served(flavour, count, is_organisation=False):
    """The source, and a function that pulls it twice into a new store."""
    pipe, other_end = multiprocessing.Pipe()
    server = multiprocessing.Process(target=serve, args=(flavour, count, is_organisation, other_end))
    server.start()
    source = pipe.recv()

    def pull(store, config):
        began = time.perf_counter()
        state = Puller(store, config, Clock(), PullOptions()).pull("tracker")
        seconds = time.perf_counter() - began
        with store.transaction() as connection:
            assert (state.error, count_bugs(connection, "tracker")) == (None, count)
        pipe.send(True)
        return seconds, pipe.recv()

    def pull_twice():
        with TemporaryDirectory() as folder:
            config = build_config({"sources": {"tracker": source}}, Path(folder), "Bad config:")
            with open_store(config.database) as store:
                return *pull(store, config), len(pull(store, config)[1])

    try:
        yield source, pull_twice
    finally:
        pipe.send(False)
        server.join()


def measure(flavour, count):
    with served(flavour, count) as (source, pull_twice):
        pull_twice()  # fills the tracker's own cache
        seconds, made, when_unchanged = pull_twice()
        host = "/".join(source["url"].split("/")[:3])
        began = time.perf_counter()
        with requests.Session() as session:
            for method, target, headers, body in made:
                session.request(method, host + target, headers=headers, data=body or None).json()
        bare = time.perf_counter() - began
    return count / seconds, count / bare, 100 * len(made) / count, when_unchanged


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bugs", type=int, default=100_000)
    parser.add_argument("flavours", nargs="*", default=list(FLAVOURS), help=", ".join(FLAVOURS))
    options, missed = parser.parse_args(), False
    print("| Tracker | Bugs a second | Bare loop | Ratio | Requests per 100 bugs | When nothing changed |")
    for flavour in options.flavours:
        speed, bare, per_hundred, unchanged = measure(flavour, options.bugs)
        figures = (f"{speed:,.0f}", f"{bare:,.0f}", f"{speed / bare:.2f}", f"{per_hundred:.2f}", unchanged)
        print(f"| {flavour}", *figures, sep=" | ", end=" |\n", flush=True)
        missed |= speed < bare / 10 or per_hundred > 2 or unchanged > 8
    print(f"\n| {REPOSITORIES} repositories on | Requests when nothing changed |")
    for flavour in options.flavours:
        if issubclass(FLAVOURS[flavour], ForgeStandIn):
            with served(flavour, REPOSITORIES * BUGS_IN_EACH, is_organisation=True) as (_, pull_twice):
                *_, unchanged = pull_twice()
            print(f"| {flavour} | {unchanged} |", flush=True)
            missed |= unchanged > REPOSITORIES + 8
    return missed


if __name__ == "__main__":
    sys.exit(main())
