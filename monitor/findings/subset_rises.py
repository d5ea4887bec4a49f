"""Looks for a rise that a series' total hides: in its serious bugs, or in one component."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from monitor.findings.assessment import Assessment
from monitor.series.counting import Counted
from monitor.series.split import FEWEST_BUGS
from monitor.series.table import rank
from monitor.stats.causes import is_unsorted
from monitor.stats.history import QUARTER, Floats, History
from monitor.stats.noise import MEMORY
from monitor.stats.trend.episodes import find_rises
from monitor.stats.trend.laplace import STRONG
from monitor.stats.trend.scores import RECENT, SMALLEST_RISE, YOUNG

_MOST_TESTED = 4  # of the components, by how much they have grown


@dataclass(frozen=True)
class SubsetRise:
    """A confirmed rise that began in `period`, with the bugs per period since and in the quarter before."""

    component: str | None  # None for the blockers and criticals
    period: int
    before: float
    after: float


def find_subset_rises(counted: Counted, assessment: Assessment | None) -> tuple[SubsetRise, ...]:
    """Run the alerts' step detector on each subset that no split already follows.

    The serious bugs get half of the series' allowance of false alerts, and the components share the other
    half (Bonferroni's correction).
    """
    if not assessment or not counted.calendar or assessment.trend.direction == "unknown":
        return ()
    estimate = assessment.estimate
    whole = estimate.deseasonalised[-2 * MEMORY * estimate.week :]
    # The subsets are not cleaned of the tracker's hiccups, so neither is what they are held against.
    whole = replace(whole, counts=assessment.series.once_resolved[-len(whole) :])
    first = len(estimate.history) - len(whole) + 1
    found = []
    for field in sorted({"severity", "component"} - {assessment.settings.split_by}):
        subsets = dict(_subsets(counted, field, first))
        allowance = estimate.context.false_alerts_per_year / 2 / max(1, len(subsets))
        growth = {name: _growth(adjusted, estimate.week) for name, (adjusted, _) in subsets.items()}
        for name in sorted(growth, key=growth.__getitem__)[-_MOST_TESTED:]:
            adjusted, counts = subsets[name]
            if growth[name] > STRONG and (onset := _onset(adjusted, whole, allowance, assessment)):
                before = counts[:onset][-QUARTER * estimate.week :].mean()
                found.append(SubsetRise(name, first + onset, float(before), float(counts[onset:].mean())))
    risen = (rise for rise in found if rise.after > SMALLEST_RISE * rise.before)
    return tuple(sorted(risen, key=lambda rise: (rise.component is not None, rise.before - rise.after)))


def _subsets(counted: Counted, field: str, first: int) -> Iterator[tuple[str | None, Floats]]:
    """Yield two rows for each subset with enough bugs: its adjusted and its plain counts from `first` on."""
    column, starts = (
        counted.table.columns[field],
        np.searchsorted(counted.created, counted.edges[first - 1 :]),
    )
    recent, periods = slice(starts[0], starts[-1]), len(starts) - 1
    codes = column.codes.take(counted.selection.candidates[recent])
    is_used = np.bincount(codes, minlength=len(column.values)) > 0
    cells = (np.cumsum(is_used) - 1)[codes] * periods + np.repeat(np.arange(periods), np.diff(starts))
    adjusted, plain = (
        np.bincount(cells, weights[recent], is_used.sum() * periods).reshape(-1, periods)
        for weights in (counted.weights, counted.selection.matches)
    )
    members: dict[str | None, list[int]] = defaultdict(list)
    for row, code in enumerate(np.flatnonzero(is_used).tolist()):
        value = column.values[code]
        if field == "component":
            for name in value.groups:
                members[name].append(row)
        elif rank(value.meaning) >= rank("critical"):
            members[None].append(row)
    for subset, rows in members.items():
        if (counts := plain[rows].sum(axis=0)).sum() >= FEWEST_BUGS and not is_unsorted(subset or ""):
            yield subset, np.stack([adjusted[rows].sum(axis=0), counts])


def _growth(counts: Floats, week: int) -> float:
    """Score the last two months against the year before, in Poisson standard deviations.

    Real noise is greater, so this cheap screen spares the detector only subsets that it would not confirm.
    """
    latest, earlier = counts[-RECENT * week :], counts[: -RECENT * week][-2 * YOUNG * week :]
    if not len(earlier):
        return 0.0
    baseline = min(earlier.mean(), earlier[-RECENT * week :].mean())
    return float(2 * (np.sqrt(latest.sum()) - np.sqrt(baseline * len(latest))))


def _onset(counts: Floats, whole: History, allowance: float, assessment: Assessment) -> int | None:
    """Find the index at which a regression in force began, if the subset has outgrown the whole since."""
    estimate = assessment.estimate
    start = int(np.argmax(counts > 0))  # a new or renamed component has not risen from nothing
    history = replace(whole, counts=counts)
    rises = find_rises(history[start:], allowance, estimate.context.periods_per_year)
    if not rises or rises[-1].confirmed is None or rises[-1].ended is not None:
        return None
    onset = start + rises[-1].onset
    quarter = slice(max(start, onset - QUARTER * estimate.week), onset)
    share_grew = history[onset:].rate * whole[quarter].rate > (
        SMALLEST_RISE * history[quarter].rate * whole[onset:].rate
    )
    return onset if share_grew else None
