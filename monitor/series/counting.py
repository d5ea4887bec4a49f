"""The bugs of one series, chosen, weighed and placed in periods."""

from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import cached_property
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from monitor.series.bins import Bin, Calendar
from monitor.series.delay import chances
from monitor.series.filters import Filters, FilterStep, Selection, select
from monitor.series.table import BugTable, Rows


@dataclass(frozen=True, eq=False)
class Counted:
    """The candidates are the issues that pass every filter but those on status and resolution."""

    table: BugTable
    end: datetime
    pulled: int  # the source's issues up to `end`
    selection: Selection
    weights: NDArray[np.float64]  # for each candidate, its chance of counting in the end
    calendar: Calendar | None  # None when no bug counts
    edges: NDArray[np.float64]  # the start of each period, in epoch seconds

    @property
    def rows(self) -> Rows:
        return self.selection.rows

    @property
    def likely_rows(self) -> Rows:
        """The bugs that count, and the open ones that may yet."""
        return self.selection.candidates[self.weights > 0]

    @cached_property
    def created(self) -> NDArray[np.float64]:
        """When each candidate was created."""
        return self.table.created.take(self.selection.candidates)

    def tally(self, weights: NDArray[np.float64] | NDArray[np.bool_] | None = None) -> NDArray[np.float64]:
        """Sum the candidates' weights in each period. The last entry is the unfinished period."""
        starts = np.searchsorted(self.created, self.edges)
        totals = np.diff(starts, append=len(self.created)).astype(float)
        if weights is not None:
            totals[totals > 0] = np.add.reduceat(weights, starts[totals > 0], dtype=float)
        return totals

    def adjusted(self) -> NDArray[np.float64]:
        return self.tally(self.weights)

    def created_in(self, rows: Rows, first: int, last: int) -> Rows:
        """Keep those of the ascending `rows` that were created in the periods `first` to `last`."""
        start, stop = np.searchsorted(
            rows, np.searchsorted(self.table.created, self.edges[[first - 1, last]])
        )
        return rows[start:stop]

    def narrowed(self, field: str, group: str) -> "Counted":
        """Give one part of a split. It keeps the chances learned from the whole, which has more history."""
        whole = self.selection
        keep = self.table.columns[field].test(lambda value: group in value.groups, whole.candidates)
        step = FilterStep(field, (group,), int(np.sum(whole.matches & ~keep)))
        selection = Selection(whole.candidates[keep], whole.matches[keep], (*whole.steps, step))
        part = replace(
            self, selection=selection, weights=self.weights[keep], calendar=None, edges=np.zeros(0)
        )
        if not self.calendar or not len(part.likely_rows):
            return part
        first = max(
            1, int(np.searchsorted(self.edges, self.table.created[part.likely_rows[0]], side="right"))
        )
        calendar = replace(self.calendar, origin=self.calendar.start(first))
        return replace(part, calendar=calendar, edges=self.edges[first - 1 :])


def count_series(table: BugTable, filters: Filters, bin: Bin, zone: ZoneInfo, end: datetime) -> Counted:
    visible = table.up_to(end.timestamp())
    selection = select(table, visible, filters)
    rows, matches = selection.candidates, selection.matches
    created = table.created.take(rows)
    weights = chances(created, table.resolved.take(rows), table.is_open.take(rows), matches, end.timestamp())
    calendar, edges = None, np.zeros(0)
    if matches.any():
        calendar = Calendar.starting_with(datetime.fromtimestamp(created[matches.argmax()], UTC), bin, zone)
        edges = calendar.edges(end)
    return Counted(table, end, len(visible), selection, weights, calendar, edges)
