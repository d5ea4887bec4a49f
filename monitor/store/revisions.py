"""A token for each source that differs whenever its stored bugs do."""

import secrets

from sqlalchemy import Connection, select

from monitor.store.database import upsert
from monitor.store.schema import revisions


def revise(connection: Connection, source: str, token: str | None = None) -> str:
    """Random unless given, so that a restored or replaced database is never taken for another."""
    token = token or secrets.token_hex(16)
    connection.execute(upsert(connection, revisions), {"source": source, "token": token})
    return token


def revision_of(connection: Connection, source: str) -> str:
    stored = connection.scalar(select(revisions.c.token).where(revisions.c.source == source))
    return stored or revise(connection, source)
