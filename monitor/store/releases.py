"""The releases that each source's tracker lists."""

from collections.abc import Iterable

from sqlalchemy import Connection, delete, insert, select

from connectors.release import Release
from monitor.store.schema import releases


def load_releases(connection: Connection, source: str) -> list[Release]:
    query = select(releases.c.name, releases.c.date, releases.c.moment).where(releases.c.source == source)
    return [Release(*row) for row in connection.execute(query)]


def replace_releases(connection: Connection, source: str, found: Iterable[Release]) -> None:
    connection.execute(delete(releases).where(releases.c.source == source))
    rows = {r.name: {"source": source, "name": r.name, "date": r.date, "moment": r.moment} for r in found}
    if rows:
        connection.execute(insert(releases), list(rows.values()))
