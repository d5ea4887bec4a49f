"""Histories and pipelines for tests to start from."""

import csv
import itertools
import json
import time
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import cache
from pathlib import Path

from connectors.bug import Bug
from monitor.config.load import build_config
from monitor.pipeline import Pipeline
from monitor.pipeline.preflight import as_columns
from monitor.pipeline.pull import PullOptions
from monitor.series.table import BugTable
from monitor.store.columns import load_columns
from monitor.store.database import open_store, scratch_store
from tests.connectors.support import FakeClock

MONDAY = datetime(2025, 1, 6, tzinfo=UTC)
STEADY = [9, 11, 10, 8, 12, 10, 9, 11, 10, 10] * 4
_numbers = itertools.count(1)


def number_bugs_afresh():
    """So that a test's ids and titles do not depend on which tests ran before it."""
    global _numbers
    _numbers = itertools.count(1)


def week(number):
    """The start of a week, counted from 0."""
    return MONDAY + timedelta(weeks=number)


def bug(created=MONDAY, **fields):
    number = str(next(_numbers))
    usual = {"id": number, "key": number, "title": f"Report {number}", "type": "Bug", "severity": "major"}
    return Bug(**usual | {"created": created, "status": "open"} | fields)


def closed(one, resolution="Fixed", days=1):
    resolved = one.created + timedelta(days=days)
    return replace(one, is_open=False, status="closed", resolution=resolution, resolved=resolved)


def weekly(counts, first_week=0, **fields):
    return [
        bug(week(first_week + number) + timedelta(seconds=int((nth + 0.5) / count * 7 * 86400)), **fields)
        for number, count in enumerate(counts)
        for nth in range(count)
    ]


def with_regression(**culprit):
    """Forty steady weeks in three components, then six in which Networking has three times as many more."""
    calm = weekly([*STEADY, 10, 9, 11, 10, 10, 10], versions=("130",))
    calm = [replace(one, components=(("UI", "Storage", "Networking")[n % 3],)) for n, one in enumerate(calm)]
    return calm + weekly([30] * 6, 40, **{"components": ("Networking",), "versions": ("131",)} | culprit)


def table_of(bugs, severities=None):
    return BugTable.from_store(as_columns(bugs), severities or {})


def write_csv(path, bugs, until=None):
    """`until` is the file's latest timestamp."""
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        planning = (
            ["fix_version", "assignee"] if any(one.fix_versions or one.assigned for one in bugs) else []
        )
        names = "id created updated resolved title type severity status resolution version component labels"
        writer.writerow([*names.split(), "reporter", *planning])
        for one in bugs:
            dates = [moment and moment.isoformat() for moment in (one.created, until, one.resolved)]
            lists = [";".join(words) for words in (one.versions, one.components, one.labels)]
            words = [one.title, one.type, one.severity, one.status, one.resolution]
            plans = [";".join(one.fix_versions), "someone" * bool(one.assigned)] if planning else []
            writer.writerow([one.key, *dates, *words, *lists, one.reporter, *plans])
    return path


def start_afresh(folder):
    """Drops the database, which would have a shorter file refused as half-written."""
    for path in folder.glob("relmon.db*"):
        path.unlink()


def write_config(folder, **document):
    path = folder / "relmon.yaml"
    path.write_text(json.dumps(document))
    return path


class PipelineWithoutPages(Pipeline):
    """Drawing charts takes most of a cycle's time, and has tests of its own."""

    def write_pages(self, findings, archive=False):
        return None


@cache
def _empty_database():
    """Copying it is far quicker than migrating for each test."""
    with scratch_store() as store:
        store.engine.dispose()
        return Path(store.engine.url.database).read_bytes()


@contextmanager
def pipeline_for(folder, clock=None, pages=False, **document):
    config = build_config(document, folder, "The test's config cannot be used:")
    if "database" not in document and folder.is_dir() and not (folder / "relmon.db").exists():
        (folder / "relmon.db").write_bytes(_empty_database())
    with open_store(config.database) as store:
        yield (Pipeline if pages else PipelineWithoutPages)(config, store, clock or FakeClock(week(46)))


def findings_of(pipeline, as_of=None):
    return {f.name: f for f in pipeline.assess(pipeline.pull(PullOptions()), as_of)}


def stored_ids(pipeline, source="web"):
    with pipeline.store.transaction() as connection:
        return sorted(load_columns(connection, source).ids.tolist())


def text_of(mail):
    return mail.get_body(("plain",)).get_content()


def wait_until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)
