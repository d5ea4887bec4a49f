"""Which bugs a series counts in each period, in a form small enough to keep for every series."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from monitor.findings.issues import Issues
from monitor.series.counting import Counted
from monitor.series.filters import select
from monitor.series.table import BugTable, Rows
from monitor.stats.forecast.backlog import HALF_LIFE, closing_shares
from monitor.stats.history import Floats
from monitor.stats.survival import DAY

_REMEMBERED = 8 * HALF_LIFE * DAY  # bugs that were closed before that weigh next to nothing


@dataclass(frozen=True, eq=False)
class BugChunk:
    """A run of a source's bugs."""

    captions: str  # as `captions_json` gives them
    ranks: NDArray[np.int_]  # on relmon's scale of severity, with 0 for none
    is_open: NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class SourceBugs:
    """A source's bugs, oldest first. A bug's row is its index in that order."""

    issues: Issues
    table: BugTable

    def sheet(self, first: int, wanted: NDArray[np.bool_]) -> BugChunk:
        """Load the captions of the wanted rows from `first` on."""
        rows = np.arange(first, first + len(wanted))
        ids = [
            id if want else None
            for id, want in zip(self.table.ids[rows].tolist(), wanted.tolist(), strict=True)
        ]
        captions = self.issues.captions(ids)
        return BugChunk(
            captions, (self.table.severity_ranks(rows) + 1) * wanted, self.table.is_open[rows] & wanted
        )

    @cached_property
    def has_dates_of_resolution(self) -> bool:
        """Do most closed bugs have one?"""
        return bool(
            2 * np.count_nonzero(~np.isnan(self.table.resolved)) >= np.count_nonzero(~self.table.is_open)
        )

    @cached_property
    def has_severities(self) -> bool:
        column = self.table.columns["severity"]
        return any(value.meaning for value, total in zip(column.values, column.totals, strict=True) if total)

    def knows_what_was_open(self, moment: float) -> bool:
        """Without dates of resolution, only the present is known."""
        return self.has_dates_of_resolution or moment >= self.table.created[-1]

    def closing_shares(self, now: float, rows: Rows, only_serious: bool = False) -> Floats:
        """Give the share of these bugs that is closed at each age. A few borrow from the whole source."""
        table = self.table

        def shares(rows: Rows, prior: Floats | None) -> Floats:
            rows = rows.compress(table.is_open.take(rows) | (table.resolved.take(rows) > now - _REMEMBERED))
            rows = table.serious(rows) if only_serious else rows
            return closing_shares(table.created[rows], table.resolved[rows], now, prior)

        if (now, only_serious) not in self._shares:
            defects = select(table, table.up_to(now), {}).candidates
            self._shares[now, only_serious] = shares(defects, None)
        return shares(rows, self._shares[now, only_serious])

    @cached_property
    def _shares(self) -> dict[tuple[float, bool], Floats]:
        return {}


@dataclass(frozen=True, eq=False)
class SeriesMask:
    """The bugs of its source that a series counts."""

    source_bugs: SourceBugs
    bits: NDArray[np.uint8]  # one for each row of the table, set where the series counts that bug
    edges: NDArray[np.float64]  # the start of each period, the unfinished one included

    @classmethod
    def of(cls, counted: Counted, source_bugs: SourceBugs) -> "SeriesMask":
        counts = np.zeros(len(counted.table.created), dtype=bool)
        counts[counted.rows] = True
        return cls(source_bugs, np.packbits(counts), counted.edges)

    def by_place(self) -> NDArray[np.bool_]:
        return np.unpackbits(self.bits, count=len(self.source_bugs.table.created)).view(bool)

    def first_places(self) -> list[int]:
        """Where each period begins among the source's bugs, and where the last one ends."""
        created = self.source_bugs.table.created
        return [*np.searchsorted(created, self.edges).tolist(), len(created)]


def counted_by_any(many: Iterable[SeriesMask]) -> NDArray[np.bool_]:
    """Flag the rows that any of these series of one source counts."""
    first, *others = many
    bits = first.bits.copy()
    for other in others:
        bits |= other.bits
    return SeriesMask(first.source_bugs, bits, first.edges).by_place()
