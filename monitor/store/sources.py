"""How far each source has been pulled, whether it is healthy, and whether its bugs have changed."""

from collections import Counter
from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from sqlalchemy import Connection, select

from connectors.project import Projects
from monitor.store.database import upsert
from monitor.store.schema import bugs, revisions, sources


@dataclass(frozen=True)
class SourceState:
    name: str
    scope: str = ""
    description: str = ""
    notes: Sequence[str] = ()
    failure_data: dict[str, Any] | None = None  # for a file of counts or times, which has no bugs
    pulled_at: datetime | None = None  # the last good pull; None until the history is whole
    complete_to: datetime | None = None  # "now" for its series
    watermark: datetime | None = None  # by the server's clock
    listed_at: datetime | None = None
    listing: int = 0
    account: str | None = None  # a digest of whose view the stored issues are; "" is the public's
    names: Mapping[str, Sequence[str]] | None = None  # of components and the like, at the last pull
    issue_warnings: Mapping[str, str] | None = None  # by id, until the issue is mended
    projects: Projects | None = None  # of a source that holds several
    due_dates: dict[str, str] | None = None  # ISO dates, by the name of the fix version
    untraced: int = 0  # left out of the last full listing, and kept for want of evidence
    hidden_ids: Sequence[str] | None = None  # those of them that this account may no longer see
    file_digest: str | None = None  # of its files and their settings, when they were last read
    is_archived: bool = False  # its one project takes no new bugs
    newly_seen: int = 0  # old issues that have come into view since the last full listing
    # A pull under way.
    pull_began: datetime | None = None
    pull_watermark: datetime | None = None
    pull_is_full: bool = False
    cursor: str | None = None
    # Trouble.
    error: str | None = None
    failing_since: datetime | None = None
    failures: int = 0
    rejected: bool = False
    wants_token: bool = False  # a token, or a better one, may mend the error
    paused_until: datetime | None = None
    refused_removals: int = 0

    @property
    def end(self) -> datetime | None:
        """Where its series end."""
        return self.complete_to or self.pulled_at

    @property
    def stopped(self) -> datetime | None:
        """Where a file's data end, if that is over a fortnight before it was last read."""
        if self.listing or not (self.complete_to and self.pulled_at):
            return None
        return self.complete_to if self.pulled_at - self.complete_to > timedelta(weeks=2) else None

    @property
    def problem(self) -> str | None:
        if self.error or not self.refused_removals:
            return self.error
        if not self.listing:  # only a tracker is ever listed
            return (
                f"The export has lost {self.refused_removals:,} of its rows since it was last read, too many "
                "to remove unasked, so the earlier data are kept. Check that it was written to its end. "
                "If they are really gone, run `relmon refresh --accept-removals`."
            )
        return (
            f"The tracker no longer lists {self.refused_removals:,} stored issues, "
            "too many to remove unasked. Check that the account can still see them, and that nothing in "
            "the source's query has been renamed. "
            "If they are really gone, run `relmon refresh --accept-removals`."
        )


def load_state(connection: Connection, name: str) -> SourceState:
    row = connection.execute(select(sources).where(sources.c.name == name)).mappings().first()
    return SourceState(**row) if row else SourceState(name)


def save_state(connection: Connection, state: SourceState) -> None:
    connection.execute(upsert(connection, sources), dict(vars(state)))


def revise(connection: Connection, source: str) -> None:
    """Notes that the source's stored bugs have changed."""
    number = revision_of(connection, source) + 1
    connection.execute(upsert(connection, revisions), {"source": source, "number": number})


def revision_of(connection: Connection, source: str) -> int:
    return connection.scalar(select(revisions.c.number).where(revisions.c.source == source)) or 0


def listed_titles(
    connection: Connection, source: str, listing: int, moments: Set[datetime]
) -> Counter[tuple[str, datetime, str]]:
    """Count the listing's issues that were filed at one of these moments, by project, moment and title."""
    query = select(bugs.c.project, bugs.c.created, bugs.c.title).where(
        bugs.c.source == source, bugs.c.listing == listing, bugs.c.created.between(min(moments), max(moments))
    )
    return Counter(tuple(row) for row in connection.execute(query) if row.created in moments)
