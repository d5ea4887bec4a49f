"""Requests and speed of a pull from a loopback tracker into SQLite, beside a bare fetch-and-parse loop.

python -m benchmarks.pulling [--bugs 100000]

The tracker runs in a process of its own. Exits 1 when a target is missed.
"""

import argparse
import multiprocessing
import sys
import time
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
from tests.connectors.support import make_bug


def serve(flavour, count, pipe):
    first = datetime(2020, 1, 1, tzinfo=UTC)
    bugs = [make_bug(n, created=first + timedelta(minutes=20 * n)) for n in range(1, count + 1)]
    with FLAVOURS[flavour](bugs, token="benchmark", page_cap=100) as tracker:
        pipe.send(tracker.config)
        while pipe.recv():
            pipe.send([(r.method, r.target, dict(r.headers), r.body) for r in tracker.requests])
            tracker.requests.clear()


def measure(flavour, count):
    pipe, other_end = multiprocessing.Pipe()
    server = multiprocessing.Process(target=serve, args=(flavour, count, other_end), daemon=True)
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

    for _ in ("to fill the tracker's own cache", "to measure"):
        with TemporaryDirectory() as folder:
            config = build_config({"sources": {"tracker": source}}, Path(folder), "Bad config:")
            with open_store(config.database) as store:
                seconds, made = pull(store, config)
                _, when_unchanged = pull(store, config)

    host = "/".join(source["url"].split("/")[:3])
    began = time.perf_counter()
    with requests.Session() as session:
        for method, target, headers, body in made:
            session.request(method, host + target, headers=headers, data=body or None).json()
    bare = time.perf_counter() - began
    pipe.send(False)
    server.join()
    return count / seconds, count / bare, 100 * len(made) / count, len(when_unchanged)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bugs", type=int, default=100_000)
    count, missed = parser.parse_args().bugs, False
    print("| Tracker | Bugs a second | Bare loop | Ratio | Requests per 100 bugs | When nothing changed |")
    for flavour in FLAVOURS:
        speed, bare, per_hundred, unchanged = measure(flavour, count)
        figures = (f"{speed:,.0f}", f"{bare:,.0f}", f"{speed / bare:.2f}", f"{per_hundred:.2f}", unchanged)
        print(f"| {flavour}", *figures, sep=" | ", end=" |\n")
        missed |= speed < 10_000 or per_hundred > 2 or unchanged > 8
    return missed


if __name__ == "__main__":
    sys.exit(main())
