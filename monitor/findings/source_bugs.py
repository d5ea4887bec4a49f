"""Which bugs a series counts in each period, in a form small enough to keep for every series."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from monitor.findings.issues import Issues
from monitor.series.counting import Counted
from monitor.series.table import BugTable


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
