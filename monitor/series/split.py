"""Turns one series into one for each value of a field."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from connectors.bug import DEFAULTS, FIELDS
from monitor.series.counting import Counted
from monitor.series.filters import Filters, accepts
from monitor.series.series import Series
from monitor.series.table import Value, rank
from monitor.stats.history import read_history
from monitor.stats.noise import dispersion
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
    outside: int  # the bugs that belong to no active part
    blank: int  # those of them that have no value at all
    releases: tuple[ReleaseCurve, ...] = ()
    equal_age: int = 0  # the age of the youngest release, in periods

    @property
    def noise(self) -> float:
        """The mean dispersion of the releases' counts."""
        counts = (np.diff(release.cumulative, prepend=0).clip(0) for release in self.releases)
        return float(np.mean([dispersion(read_history(one)) for one in counts]))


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
    matches = counted.selection.matches
    outside = int(np.sum(matches & in_no_part(counted, field, active)))
    blank = int(np.sum(column.test(lambda value: not value.groups, counted.rows)))
    releases = _releases(counted, large, active) if field == "version" else {}
    age = min(map(len, releases.values()), default=0)
    curves = tuple(ReleaseCurve(version, curve, float(curve[age - 1])) for version, curve in releases.items())
    return Split(field, active, folded, outside, blank, curves, age)


def in_no_part(counted: Counted, field: str, active: Sequence[str]) -> NDArray[np.bool_]:
    """Flag the candidates that none of these parts holds."""
    parts, rows = set(active), counted.selection.candidates
    return counted.table.columns[field].test(lambda value: parts.isdisjoint(value.groups), rows)


def _releases(counted: Counted, versions: list[str], active: Sequence[str]) -> dict[str, NDArray[np.float64]]:
    """Give the latest releases' running totals by age, oldest release first."""
    # Releases are numbered alike, so a branch such as HDFS-7285 is told by what precedes its number.
    prefixes = {version: re.sub(r"v?\d.*", "", version.casefold()) for version in versions}
    numbered = [version for version in versions if prefixes[version] != version.casefold()]
    dotted = [version for version in numbered if re.search(r"\d\.\d", version)]
    usual = Counter(prefixes[version] for version in dotted or numbered).most_common(1)
    alike = [version for version in numbered if prefixes[version] == usual[0][0]]
    curves: dict[str, NDArray[np.float64]] = {}
    # Dormant releases are the yardstick for the live ones, so they fill any room that is left.
    for version in sorted(alike, key=lambda version: version in active)[::-1]:
        if len(curves) == _MOST_COMPARED:
            break
        release = Series.of_bugs(counted.narrowed("version", version))
        if release.kind == "release" and release.adjusted.any():
            curves[version] = np.cumsum(release.adjusted)[
                adoption_start(release.adjusted, release.per_year) :
            ]
    return {version: curves[version] for version in versions if version in curves}
