"""Saves, finds and removes bugs."""

import json
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from functools import lru_cache
from operator import attrgetter
from typing import Any, TypeVar

from sqlalchemy import Connection, delete, func, select, text

from connectors.bug import DEFAULTS, Bug
from connectors.rest.values import storable
from monitor.store.columns import EXTRA, extra_fields
from monitor.store.database import upsert
from monitor.store.reporters import reporter_hash
from monitor.store.schema import bugs
from monitor.store.sources import revise

_T = TypeVar("_T")
_BATCH = 900  # under the smallest limit on bound values that SQLite has had
_LISTS = ("versions", "components", "labels")
_extra_of = attrgetter(*EXTRA)
_EACH_ID = {  # of a JSON list, which is far quicker to pass than a bound value for each
    "sqlite": "SELECT value FROM json_each(:ids)",
    "postgresql": "SELECT json_array_elements_text(CAST(:ids AS json))",
}
_CAPTIONS = {
    # CROSS JOIN keeps SQLite from scanning the bugs.
    "sqlite": """
        SELECT json_group_array(json_array(wanted.key, bugs.key, title, url, severity))
        FROM json_each(:ids) AS wanted CROSS JOIN bugs ON source = :source AND bugs.id = wanted.value
    """,
    "postgresql": """
        SELECT CAST(json_agg(json_build_array(number - 1, key, title, url, severity) ORDER BY number) AS text)
        FROM json_array_elements_text(CAST(:ids AS json)) WITH ORDINALITY AS wanted (id, number)
        JOIN bugs ON source = :source AND bugs.id = wanted.id
    """,
}


def save_bugs(connection: Connection, source: str, found: Sequence[Bug], listing: int) -> None:
    statement, hashed = upsert(connection, bugs, only_changes=True), reporter_hash(connection)
    changed = False
    for batch in _batches(found):
        rows = {bug.id: _row(bug, source, listing, hashed) for bug in batch}
        changed |= connection.execute(statement, list(rows.values())).rowcount != 0
    if changed:
        revise(connection, source)


def find_bugs(connection: Connection, source: str, ids: Iterable[str]) -> list[Bug]:
    """In the order of `ids`. Each `reporter` is the stored hash."""
    ids = list(ids)
    found = {}
    for batch in _batches(ids):
        columns = [column for column in bugs.c if column.name not in ("source", "listing")]
        query = select(*columns).where(bugs.c.source == source, bugs.c.id.in_(batch))
        for row in connection.execute(query).mappings():
            cells = {**row, **{name: tuple(json.loads(row[name])) for name in _LISTS}}
            extra = extra_fields(cells.pop("extra"))
            found[row["id"]] = Bug(**cells, **extra)
    return [found[id] for id in ids if id in found]


def find_titles_and_reporters(
    connection: Connection, source: str, ids: Sequence[str]
) -> dict[str, tuple[str, str]]:
    wanted = _EACH_ID[connection.dialect.name]
    query = text(f"SELECT id, title, reporter FROM bugs WHERE source = :source AND id IN ({wanted})")
    found = connection.execute(query, {"source": source, "ids": json.dumps(ids)}).all()
    return {id: (title, reporter) for id, title, reporter in found}


def twin_ids(connection: Connection, source: str, page: Sequence[Bug]) -> list[str]:
    """Stored issues that were filed at the same moment as one of these, but in another project."""
    projects = {bug.created: bug.project for bug in page}
    query = select(bugs.c.id, bugs.c.created, bugs.c.project).where(
        bugs.c.source == source, bugs.c.created.in_(projects)
    )
    return [row.id for row in connection.execute(query) if row.project != projects[row.created]]


def captions_json(connection: Connection, source: str, ids: Sequence[str | None]) -> str:
    """For each id that is stored: its index in `ids`, then the key, title, address and severity.

    The database writes the JSON, which is four times as fast as taking the rows through Python.
    """
    query = text(_CAPTIONS[connection.dialect.name])
    return connection.scalar(query, {"source": source, "ids": json.dumps(ids)}) or "[]"


def count_bugs(connection: Connection, source: str) -> int:
    return connection.execute(select(func.count()).where(bugs.c.source == source)).scalar_one()


def unlisted_ids(connection: Connection, source: str, listing: int) -> list[str]:
    return list(
        connection.scalars(select(bugs.c.id).where(bugs.c.source == source, bugs.c.listing < listing))
    )


def remove_bugs(connection: Connection, source: str, ids: Collection[str]) -> None:
    for batch in _batches(list(ids)):
        if connection.execute(delete(bugs).where(bugs.c.source == source, bugs.c.id.in_(batch))).rowcount:
            revise(connection, source)


def remove_all_bugs(connection: Connection, source: str) -> None:
    connection.execute(delete(bugs).where(bugs.c.source == source))
    revise(connection, source)


def _row(bug: Bug, source: str, listing: int, hashed: Callable[[str], str]) -> dict[str, Any]:
    return {
        "source": source,
        "id": storable(bug.id),
        "key": storable(bug.key),
        "created": bug.created,
        "updated": bug.updated,
        "is_open": bug.is_open,
        "resolved": bug.resolved,
        "title": storable(bug.title),
        "url": storable(bug.url),
        "type": storable(bug.type),
        "severity": storable(bug.severity),
        "status": storable(bug.status),
        "resolution": storable(bug.resolution),
        "versions": _pack(bug.versions),
        "components": _pack(bug.components),
        "labels": _pack(bug.labels),
        "listing": listing,
        "reporter": hashed(bug.reporter),
        "project": storable(bug.project),
        "extra": _pack_extra(_extra_of(bug)),
    }


@lru_cache(maxsize=4096)
def _pack(words: tuple[str, ...]) -> str:
    return json.dumps([storable(word) for word in words], ensure_ascii=False)


@lru_cache(maxsize=4096)
def _pack_extra(values: tuple[Any, ...]) -> str:
    """As ASCII, which either database can store whatever the text."""
    return json.dumps({n: value for n, value in zip(EXTRA, values, strict=True) if value != DEFAULTS[n]})


def _batches(items: Sequence[_T]) -> Iterator[Sequence[_T]]:
    return (items[start : start + _BATCH] for start in range(0, len(items), _BATCH))
