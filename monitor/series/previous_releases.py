"""Holds a release against the ones before it, at the same age."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from math import sqrt
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from monitor.series.counting import Counted, count_series
from monitor.series.filters import accepts
from monitor.series.table import Value
from monitor.stats.trend.laplace import SIGNIFICANT
from monitor.stats.trend.stages import adoption_start

Counts = NDArray[np.float64]

_FEWEST_BUGS = 10
_MOST_PREVIOUS = 5
_CLEARLY_MORE = 1.25


def versions_of(counted: Counted) -> tuple[str, ...]:
    """The versions that a series is narrowed to, if it is."""
    patterns = next((step.patterns for step in counted.selection.steps[::-1] if step.field == "version"), ())
    wanted = tuple(pattern for pattern in patterns if not pattern.startswith("!"))
    return wanted if all(pattern.strip("*?") for pattern in wanted) else ()


def exceeds_previous_releases(counted: Counted, release: Sequence[str], periods: int) -> bool | None:
    """In its last `periods`, did a release draw clearly more than each of those just before it, at that age?

    None if it has no such release. Every filter of `counted` applies, but for those on the version.
    """
    assert counted.calendar
    bin, zone, steps = counted.calendar.bin, counted.calendar.origin.tzinfo, counted.selection.steps
    assert isinstance(zone, ZoneInfo)
    if any(step.field == "version" for step in steps):
        filters = {step.field: step.patterns for step in steps if step.field != "version"}
        counted = count_series(counted.table, filters, bin, zone, counted.end)
    lives = {
        name: counts[adoption_start(counts, bin.per_year) :] for name, counts in _by_release(counted, release)
    }
    own = lives.pop(None, None)
    if own is None:
        return None
    previous = sorted((life for life in lives.values() if len(life) >= len(own)), key=len)
    ages = slice(max(0, len(own) - periods), len(own))
    most = max((life[ages].sum() for life in previous[:_MOST_PREVIOUS]), default=None)
    if most is None:
        return None
    drawn = own[ages].sum()
    return bool(drawn > _CLEARLY_MORE * most and drawn - most > SIGNIFICANT * sqrt(drawn + most))


def _by_release(counted: Counted, release: Sequence[str]) -> Iterator[tuple[str | None, Counts]]:
    """The bugs in each complete period of `release`, named None, and of the others that have enough."""
    is_own = accepts(release)
    # 3.10.* is to be held against all of 3.9, and not against 3.9.4.
    depth = release[0].rstrip(".*").count(".") + 1 if "." in release[0] and release[0][-1] == "*" else None
    periods, column = len(counted.edges) - 1, counted.table.columns["version"]
    rows = counted.selection.candidates
    places = np.searchsorted(counted.edges, counted.table.created[rows], side="right") - 1
    inside = (places >= 0) & (places < periods)
    used, codes = np.unique(column.codes[rows[inside]], return_inverse=True)
    cells = np.bincount(codes * periods + places[inside], counted.weights[inside], len(used) * periods)
    totals: dict[str | None, Counts] = defaultdict(lambda: np.zeros(periods))
    for code, counts in zip(used, cells.reshape(len(used), periods), strict=True):
        versions = column.values[code].groups
        for name in {None if is_own(Value((v,))) else ".".join(v.split(".")[:depth]) for v in versions}:
            totals[name] += counts
    return (
        (name, counts) for name, counts in totals.items() if counts.sum() >= (_FEWEST_BUGS if name else 1)
    )
