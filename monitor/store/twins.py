"""Finds the same report in two of a source's projects."""

from collections.abc import Sequence

from sqlalchemy import Connection, select

from connectors.bug import Bug
from monitor.store.schema import bugs


def twin_ids(connection: Connection, source: str, page: Sequence[Bug]) -> list[str]:
    """Stored issues that were filed at the same moment as one of these, but in another project."""
    projects = {bug.created: bug.project for bug in page}
    query = select(bugs.c.id, bugs.c.created, bugs.c.project).where(
        bugs.c.source == source, bugs.c.created.in_(projects)
    )
    return [row.id for row in connection.execute(query) if row.project != projects[row.created]]
