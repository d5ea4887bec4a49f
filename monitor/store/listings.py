"""What a full listing brought."""

from collections import Counter
from collections.abc import Set
from datetime import datetime

from sqlalchemy import Connection, select

from monitor.store.schema import bugs


def listed_titles(
    connection: Connection, source: str, listing: int, moments: Set[datetime]
) -> Counter[tuple[str, datetime, str]]:
    """Count the listing's issues that were filed at one of these moments, by project, moment and title."""
    query = select(bugs.c.project, bugs.c.created, bugs.c.title).where(
        bugs.c.source == source, bugs.c.listing == listing, bugs.c.created.between(min(moments), max(moments))
    )
    return Counter(tuple(row) for row in connection.execute(query) if row.created in moments)
