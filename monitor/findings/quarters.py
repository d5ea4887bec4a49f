"""Compares a series' last 13 weeks with the 13 before and with a year ago, for a quarterly review."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from monitor.findings.source_bugs import SeriesMask, counted_by_any
from monitor.series.bins import midnight
from monitor.series.counting import Counted
from monitor.series.filters import select
from monitor.series.split import Split, in_no_part
from monitor.series.table import SERIOUS
from monitor.stats.history import QUARTER, Floats, read_history
from monitor.stats.noise import dispersion
from monitor.stats.trend.laplace import SIGNIFICANT

_YEAR = 52
# For each comparison, the weeks that are summed, and how many weeks back the earlier stretch ends.
COMPARISONS = {
    "last_quarter": (QUARTER, QUARTER),
    "year_ago": (QUARTER, _YEAR),
    "year_before": (_YEAR, _YEAR),
}


@dataclass(frozen=True)
class Change:
    before: int
    now: int
    is_clear: bool  # beyond noise


@dataclass(frozen=True)
class Measure:
    now: int
    changes: dict[str, Change]  # under the names of COMPARISONS, where the source goes back that far


@dataclass(frozen=True)
class Quarters:
    last_day: date
    bugs: Measure
    serious: Measure | None  # None where the source rates no bug
    open: Measure | None  # None unless most of its closed bugs have a date of resolution
    unparted: "Quarters | None" = None  # of the bugs that belong to no part of its split


def is_beyond_noise(one: float, other: float, noise: float) -> bool:
    """Test two counts for a difference: quasi-Poisson, root scale, at 5%. `noise` is the dispersion."""
    return bool(abs(np.sqrt(one + 3 / 8) - np.sqrt(other + 3 / 8)) > SIGNIFICANT * np.sqrt(noise / 2))


def quarters_of(counted: Counted, split: Split | None = None) -> Quarters | None:
    """Compare up to the last complete day. Give None where no bug counts."""
    if not counted.calendar:
        return None
    table, rows, zone = counted.table, counted.selection.candidates, counted.calendar.origin.tzinfo
    last = (
        (counted.end + timedelta(seconds=1)).astimezone(zone).date()
    )  # an end at 23:59:59 completes its day
    edges = np.array(
        [midnight(last - timedelta(weeks=n), zone).timestamp() for n in range(2 * _YEAR, -1, -1)]
    )
    edges = edges[edges > table.span[0] - 86400]  # only the weeks that the source covers
    if len(edges) <= QUARTER:
        return None
    is_serious = table.columns["severity"].test(lambda value: value.meaning in SERIOUS, rows)
    is_rated = any(value.meaning for value in table.columns["severity"].values)

    def compare(kept: NDArray[np.bool_], unparted: Quarters | None = None) -> Quarters:
        bugs, noise = _arrivals(counted, kept, edges)
        serious = _arrivals(counted, kept & is_serious, edges)[0] if is_rated else None
        still_open = _still_open(counted, kept, edges, noise)
        return Quarters(last - timedelta(1), bugs, serious, still_open, unparted)

    outside = (
        in_no_part(counted, split.field, split.active) if split and split.active and split.outside else None
    )
    return compare(np.ones(len(rows), bool), None if outside is None else compare(outside))


def counted_by_none(many: Sequence[SeriesMask], end: datetime) -> tuple[int, int, int]:
    """Count a source's bugs of the last quarter, those in none of these series, and those a quarter ago."""
    table = many[0].source_bugs.table
    middle, start = ((end - timedelta(weeks=weeks)).timestamp() for weeks in (QUARTER, 2 * QUARTER))
    rows = select(table, table.up_to(end.timestamp())[len(table.up_to(start)) :], {}).rows
    is_recent, is_left = table.created[rows] > middle, ~counted_by_any(many)[rows]
    return int(is_recent.sum()), int(np.sum(is_recent & is_left)), int(np.sum(~is_recent & is_left))


def _arrivals(counted: Counted, kept: NDArray[np.bool_], edges: Floats) -> tuple[Measure, float]:
    """A change is clear only if the counts adjusted for reporting delay show it too."""
    created = counted.created[kept]
    weekly = [
        np.diff(np.append(0, np.cumsum(weights[kept]))[np.searchsorted(created, edges)])
        for weights in (counted.selection.matches, counted.weights)
    ]
    noise, changes = dispersion(read_history(weekly[1].clip(0))), {}
    for name, (weeks, back) in COMPARISONS.items():
        if weeks + back < len(edges):
            counts, adjusted = ((one[-weeks - back : -back].sum(), one[-weeks:].sum()) for one in weekly)
            agree = (counts[0] < counts[1]) == (adjusted[0] < adjusted[1])
            is_clear = agree and is_beyond_noise(*counts, noise) and is_beyond_noise(*adjusted, noise)
            changes[name] = Change(int(counts[0]), int(counts[1]), bool(is_clear))
    return Measure(int(weekly[0][-QUARTER:].sum()), changes), noise


def _still_open(counted: Counted, kept: NDArray[np.bool_], edges: Floats, noise: float) -> Measure | None:
    """Test the bugs that have joined the backlog against those that have left it."""
    table, rows = counted.table, counted.selection.candidates[kept]
    if 2 * np.count_nonzero(~np.isnan(table.resolved)) <= np.count_nonzero(~table.is_open):
        return None
    created, resolved, is_open = counted.created[kept], table.resolved[rows], table.is_open[rows]
    now, changes = is_open | (resolved > counted.end.timestamp()), {}
    for name, (weeks, back) in COMPARISONS.items():
        if weeks == QUARTER and back < len(edges):
            then = (created < edges[-back - 1]) & (is_open | (resolved >= edges[-back - 1]))
            is_clear = is_beyond_noise(np.sum(now & ~then), np.sum(then & ~now), noise)
            changes[name] = Change(int(then.sum()), int(now.sum()), is_clear)
    return Measure(int(now.sum()), changes)
