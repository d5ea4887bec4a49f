"""Which bugs a series counts in each period, in a form small enough to keep for every series."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from monitor.series.counting import Counted
from monitor.series.table import BugTable
from monitor.store.bugs import find_captions
from monitor.store.database import Store

# Key, title, address, the tracker's word for its severity, its rank on relmon's scale, and 1 if it is open.
Entry = tuple[str | int, ...]


@dataclass(frozen=True, eq=False)
class Catalogue:
    """A source's bugs, oldest first. A bug's place is its number in that order."""

    store: Store
    source: str
    table: BugTable

    @cached_property
    def rows(self) -> NDArray[np.int32]:
        return np.argsort(self.table.created, kind="stable").astype(np.int32)

    def entries(self, places: NDArray[np.intp]) -> list[Entry | None]:
        """None for a bug that has been removed since the table was loaded."""
        rows = self.rows[places].astype(np.intp)
        ids = self.table.ids[rows].tolist()
        with self.store.transaction() as connection:
            captions = find_captions(connection, self.source, ids)
        ranks, states = (
            self.table.severity_ranks(rows).tolist(),
            self.table.is_open[rows].astype(int).tolist(),
        )
        return [
            (*caption, rank, is_open) if (caption := captions.get(id)) else None
            for id, rank, is_open in zip(ids, ranks, states, strict=True)
        ]


@dataclass(frozen=True, eq=False)
class Members:
    catalogue: Catalogue
    bits: NDArray[np.uint8]  # one for each row of the table, set where the series counts that bug
    edges: NDArray[np.float64]  # the start of each period, the unfinished one included

    @classmethod
    def of(cls, counted: Counted, catalogue: Catalogue) -> "Members":
        counts = np.zeros(len(counted.table.created), dtype=bool)
        counts[counted.rows] = True
        return cls(catalogue, np.packbits(counts), counted.edges)

    def by_place(self) -> NDArray[np.bool_]:
        return np.unpackbits(self.bits).view(bool)[self.catalogue.rows]

    def first_places(self) -> list[int]:
        """Where each period begins in the catalogue, and where the last one ends."""
        created, rows = self.catalogue.table.created, self.catalogue.rows
        return [*np.searchsorted(created, self.edges, sorter=rows).tolist(), len(rows)]


def counted_by_any(many: Iterable[Members]) -> NDArray[np.bool_]:
    """By place, for series of one source."""
    first, *others = many
    bits = first.bits.copy()
    for other in others:
        bits |= other.bits
    return Members(first.catalogue, bits, first.edges).by_place()
