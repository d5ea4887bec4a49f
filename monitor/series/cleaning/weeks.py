"""A series' bugs by calendar week. Cleaning works on these, so that it finds the same in every bin."""

from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import xlogy

from monitor.series.bins import Bin, Calendar
from monitor.series.counting import Counted
from monitor.series.series import DataDoubt, Series
from monitor.stats.history import WEEKS_PER_YEAR, Floats, History, ratio
from monitor.stats.kind import Kind
from monitor.stats.noise import dispersion
from monitor.stats.survival import DAY
from monitor.stats.trend.scores import YOUNG
from monitor.stats.trend.season import MOST_YEARS
from monitor.wording import day

WEEK = 7 * DAY
_MOST_WEEKS = (MOST_YEARS + 1) * WEEKS_PER_YEAR  # enough to know the season


@dataclass(frozen=True, eq=False)
class WeeklyCounts:
    """The weeks up to the end of the series' last complete period. The first and last may be partial."""

    calendar: Calendar
    edges: Floats  # in epoch seconds
    counts: Floats
    exposure: Floats
    issues: Floats  # of every type, in the whole source
    may_run_out: bool  # it is a release or a test, or so short that it may be one
    notes: tuple[str, ...] = ()
    doubt: DataDoubt | None = None
    awaits_batch: bool = False

    @classmethod
    def of(
        cls, series: Series, counted: Counted, weights: Floats, periods: Floats, kind: Kind | None
    ) -> "WeeklyCounts":
        """Sum the candidates' `weights` by week. `periods` holds the edges of the series' own periods."""
        assert series.calendar
        zone = series.calendar.origin.tzinfo
        assert isinstance(zone, ZoneInfo)
        first = datetime.fromtimestamp(max(periods[0], periods[-1] - _MOST_WEEKS * WEEK), zone)
        calendar = Calendar.starting_with(first, Bin(1, "week"), zone)
        mondays = calendar.edges(datetime.fromtimestamp(periods[-1], zone))
        edges = np.append(mondays[mondays < periods[-1]], periods[-1]).clip(periods[0])
        totals = np.append(0, weights.cumsum())[np.searchsorted(counted.created, edges)]
        use = np.append(0, np.cumsum(series.history.exposure * np.diff(periods) / WEEK))
        return cls(
            calendar,
            edges,
            counts=np.diff(totals),
            exposure=np.diff(np.interp(edges, periods, use)).clip(0),
            issues=np.diff(np.searchsorted(counted.table.created, edges)).astype(float),
            may_run_out=kind != "project" if kind else len(edges) - 1 <= YOUNG,
        )

    def __len__(self) -> int:
        return len(self.counts)

    @property
    def history(self) -> History:
        return History(self.counts, np.diff(self.edges) / WEEK, self.exposure)

    @cached_property
    def noise(self) -> float:
        return dispersion(self.history)

    def date(self, week: int) -> str:
        """Write the day on which the week with this index begins."""
        return day(self.calendar.start(week + 1))

    def corrected(self, change: Floats, note: str, doubt: DataDoubt | None = None) -> "WeeklyCounts":
        return replace(
            self,
            counts=self.counts + change,
            notes=(note, *self.notes) if doubt else (*self.notes, note),
            doubt=self.doubt or doubt,
        )


def g_test(count: Floats, size: Floats, other: Floats, other_size: Floats) -> Floats:
    """Give the likelihood-ratio chi-square for a difference between two Poisson rates."""
    total, whole = count + other, size + other_size
    fits = [xlogy(n, ratio(n, x, 1.0)) for n, x in ((count, size), (other, other_size), (total, whole))]
    return np.asarray(2 * (fits[0] + fits[1] - fits[2]))


def sums(values: Floats | NDArray[np.bool_], start: ArrayLike, stop: ArrayLike) -> Floats:
    """Sum many slices at once. What lies outside the array counts as nothing."""
    totals = np.append(0.0, values.cumsum())
    return np.asarray(
        totals.take(np.asarray(stop), mode="clip") - totals.take(np.asarray(start), mode="clip")
    )
