"""Holds a release against the ones before it, at the same age."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from math import sqrt
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from monitor.series.counting import Counted, count_series
from monitor.series.filters import accepts
from monitor.series.table import Value

Counts = NDArray[np.float64]

_FEWEST_BUGS = 10
_MOST_FORERUNNERS = 5
_CLEARLY_MORE = 1.25
_STANDARD_ERRORS = 2


def take_off(counts: Counts, periods_per_year: float) -> int:
    """The index that starts its first busy month. Old bugs that were given its version later come before."""
    month = max(1, round(periods_per_year / 12))
    ahead = np.convolve(counts, np.ones(month))[month - 1 :]
    busy = min(ahead.max(), max(3, 0.2 * ahead.max()))
    return int(np.argmax((ahead >= busy) & (counts > 0)))


def _is_first_rise(counts: Counts, onset: int, periods_per_year: float) -> bool:
    """Has the release had no two months before `onset` at half its rate since?"""
    window = max(1, round(periods_per_year / 6))
    busiest_before = np.convolve(counts[: onset - 1], np.ones(window)).max() / window
    return bool(busiest_before < 0.5 * counts[onset - 1 :].mean())


class Fall(NamedTuple):
    years: float  # since the peak
    is_clear: bool


def fall_from_peak(counted: Counted) -> Fall | None:
    """If it is one release, and its latest month is much quieter than its busiest."""
    if not release_of(counted) or not counted.calendar or len(counted.edges) < 2:
        return None
    counts, per_year = counted.adjusted()[:-1], counted.calendar.bin.per_year
    months = np.convolve(counts, np.ones(max(1, round(per_year / 12))))[: len(counts)]
    if months[-1] >= 0.6 * months.max():
        return None
    return Fall(int(months[::-1].argmax()) / per_year, _is_beyond_chance(months.max(), months[-1]))


def release_of(counted: Counted) -> tuple[str, ...]:
    """The versions that a series is narrowed to, if it is."""
    patterns = next((step.patterns for step in counted.selection.steps[::-1] if step.field == "version"), ())
    wanted = tuple(pattern for pattern in patterns if not pattern.startswith("!"))
    return wanted if all(pattern.strip("*?") for pattern in wanted) else ()


def is_new(counted: Counted, onset: int | None) -> bool:
    """Is a rise in one release's bugs only that of people moving to it? A slow rise has no `onset`."""
    release = release_of(counted)
    if not release or not counted.calendar:
        return False
    counts, per_year = counted.adjusted()[:-1], counted.calendar.bin.per_year
    start = take_off(counts, per_year)
    age, is_mostly_earlier = (onset or len(counts)) - start, counts[:start].sum() > counts[start:].sum()
    if age > per_year or (not _is_first_rise(counts, onset, per_year) if onset else is_mostly_earlier):
        return False
    is_worse = outdraws(counted, release, len(counts) - (onset or 1) + 1)
    # With nothing to hold it against, a sharp rise after a quarter's steady use is a regression.
    return is_worse is False or (is_worse is None and (not onset or age <= per_year / 4))


def outdraws(counted: Counted, release: Sequence[str], periods: int) -> bool | None:
    """In its last `periods`, did a release draw clearly more than each of those just before it, at that age?

    None if it has no forerunner. Every filter of `counted` applies, but for those on the version.
    """
    assert counted.calendar
    bin, zone, steps = counted.calendar.bin, counted.calendar.origin.tzinfo, counted.selection.steps
    assert isinstance(zone, ZoneInfo)
    if any(step.field == "version" for step in steps):
        filters = {step.field: step.patterns for step in steps if step.field != "version"}
        counted = count_series(counted.table, filters, bin, zone, counted.end)
    lives = {name: counts[take_off(counts, bin.per_year) :] for name, counts in _by_release(counted, release)}
    own = lives.pop(None, None)
    if own is None:
        return None
    forerunners = sorted((life for life in lives.values() if len(life) >= len(own)), key=len)
    ages = slice(max(0, len(own) - periods), len(own))
    most = max((life[ages].sum() for life in forerunners[:_MOST_FORERUNNERS]), default=None)
    if most is None:
        return None
    return bool(own[ages].sum() > _CLEARLY_MORE * most and _is_beyond_chance(own[ages].sum(), most))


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
        versions = column.values[code].words
        for name in {None if is_own(Value((v,))) else ".".join(v.split(".")[:depth]) for v in versions}:
            totals[name] += counts
    return (
        (name, counts) for name, counts in totals.items() if counts.sum() >= (_FEWEST_BUGS if name else 1)
    )


def _is_beyond_chance(larger: float, smaller: float) -> bool:
    return bool(larger - smaller > _STANDARD_ERRORS * sqrt(larger + smaller))
