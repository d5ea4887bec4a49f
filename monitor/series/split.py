"""Turns one series into one for each value of a field."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from connectors.bug import DEFAULTS, FIELDS
from monitor.series.counting import Counted
from monitor.series.filters import Filters, accepts
from monitor.series.table import Value, rank
from monitor.stats.survival import DAY
from monitor.stats.trend.stages import adoption_start
from monitor.wording import natural_order

FEWEST_BUGS = 10
FEWEST_RECENT_BUGS = 3
RECENT_DAYS = 91
_MOST_COMPARED = 5


@dataclass(frozen=True, eq=False)
class ReleaseCurve:
    version: str
    cumulative: NDArray[np.float64]  # by age, from the period in which it took off
    at_equal_age: float


@dataclass(frozen=True)
class Split:
    field: str
    active: tuple[str, ...]
    folded: dict[str, int]  # dormant or tiny values, with their bugs
    releases: tuple[ReleaseCurve, ...] = ()
    equal_age: int = 0  # the age of the youngest release, in periods


def split(counted: Counted, field: str, filters: Filters) -> Split:
    column, rows = counted.table.columns[field], counted.likely_rows
    totals = column.count_groups(rows)
    if DEFAULTS[FIELDS[field].attribute] == ():
        # A bug in versions 130 and 90 passes a filter on 13*, which must not bring 90 in.
        wanted = accepts(filters.get(field, ()))
        totals = Counter({group: total for group, total in totals.items() if wanted(Value((group,)))})
    recent = column.count_groups(
        rows[counted.table.created[rows] > counted.end.timestamp() - RECENT_DAYS * DAY]
    )
    groups = sorted(
        totals, key=lambda group: (-rank(group) if field == "severity" else 0, natural_order(group))
    )
    large = [group for group in groups if totals[group] >= FEWEST_BUGS]
    active = tuple(group for group in large if recent[group] >= FEWEST_RECENT_BUGS)
    folded = {group: totals[group] for group in groups if group not in active}
    if field != "version":
        return Split(field, active, folded)
    # Dormant releases are the yardstick for the live ones, so they fill any room that is left.
    chosen = sorted(large, key=lambda group: group in active)[-_MOST_COMPARED:]
    curves = {version: _by_age(counted.narrowed(field, version)) for version in large if version in chosen}
    curves = {version: curve for version, curve in curves.items() if len(curve)}
    age = min(map(len, curves.values()), default=0)
    releases = tuple(ReleaseCurve(version, curve, float(curve[age - 1])) for version, curve in curves.items())
    return Split(field, active, folded, releases, age)


def _by_age(release: Counted) -> NDArray[np.float64]:
    counts = release.adjusted()[:-1]
    if not release.calendar or not counts.any():
        return np.zeros(0)
    return np.cumsum(counts)[adoption_start(counts, release.calendar.bin.per_year) :]
