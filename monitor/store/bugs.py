"""Saves, finds and removes bugs."""

import json
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from functools import lru_cache
from typing import Any, TypeVar

from sqlalchemy import Connection, bindparam, delete, func, select

from connectors.bug import Bug
from connectors.rest.values import storable
from monitor.store.database import upsert
from monitor.store.reporters import reporter_hash
from monitor.store.schema import bugs

_T = TypeVar("_T")
_BATCH = 900  # under the smallest limit on bound values that SQLite has had
_LISTS = ("versions", "components", "labels")


def save_bugs(connection: Connection, source: str, found: Sequence[Bug], listing: int) -> None:
    statement, hashed = upsert(connection, bugs), reporter_hash(connection)
    for batch in _batches(found):
        rows = {bug.id: _row(bug, source, listing, hashed) for bug in batch}
        connection.execute(statement, list(rows.values()))


def find_bugs(connection: Connection, source: str, ids: Iterable[str]) -> list[Bug]:
    """In the order of `ids`. Each `reporter` is the stored hash."""
    ids = list(ids)
    found = {}
    for batch in _batches(ids):
        columns = [column for column in bugs.c if column.name not in ("source", "listing")]
        query = select(*columns).where(bugs.c.source == source, bugs.c.id.in_(batch))
        for row in connection.execute(query).mappings():
            found[row["id"]] = Bug(**{**row, **{name: tuple(json.loads(row[name])) for name in _LISTS}})
    return [found[id] for id in ids if id in found]


def find_captions(connection: Connection, source: str, ids: Sequence[str]) -> dict[str, tuple[str, ...]]:
    """The key, title, address and severity of each."""
    query = select(bugs.c.id, bugs.c.key, bugs.c.title, bugs.c.url, bugs.c.severity).where(
        bugs.c.source == source, bugs.c.id.in_(bindparam("ids", expanding=True))
    )
    return {
        row[0]: row[1:] for batch in _batches(ids) for row in connection.execute(query, {"ids": batch}).all()
    }


def count_bugs(connection: Connection, source: str) -> int:
    return connection.execute(select(func.count()).where(bugs.c.source == source)).scalar_one()


def unlisted_ids(connection: Connection, source: str, listing: int) -> list[str]:
    return list(
        connection.scalars(select(bugs.c.id).where(bugs.c.source == source, bugs.c.listing < listing))
    )


def remove_bugs(connection: Connection, source: str, ids: Collection[str]) -> None:
    for batch in _batches(list(ids)):
        connection.execute(delete(bugs).where(bugs.c.source == source, bugs.c.id.in_(batch)))


def remove_all_bugs(connection: Connection, source: str) -> None:
    connection.execute(delete(bugs).where(bugs.c.source == source))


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
    }


@lru_cache(maxsize=4096)
def _pack(words: tuple[str, ...]) -> str:
    return json.dumps([storable(word) for word in words], ensure_ascii=False)


def _batches(items: Sequence[_T]) -> Iterator[Sequence[_T]]:
    return (items[start : start + _BATCH] for start in range(0, len(items), _BATCH))
