"""Spreads bugs that are filed in regular batches over the weeks in which they were found."""

from dataclasses import replace

import numpy as np

from monitor.series.cleaning.weeks import WeeklyCounts, sums
from monitor.stats.history import QUARTER
from monitor.stats.noise import MEMORY, OUTLIER

_TIMES_BUSIER = 2.5  # than each of the weeks beside it; a release's hump is broader
_FEWEST_GAPS = 3  # of equal length, to show a rhythm
_LATEST_GAPS = 8  # in which the rhythm is sought,
_REGULAR_SHARE = 0.75  # and the share of them that must keep to it


def spread_batches(weeks: WeeklyCounts) -> WeeklyCounts:
    """Even out each batch over the weeks since the last one, and count the next one's weeks in advance."""
    counts = weeks.counts
    beside = np.maximum(np.append(0, counts[:-1]), np.append(counts[1:], 0))
    is_batch = (counts > _TIMES_BUSIER * beside) & (2 * (np.sqrt(counts) - np.sqrt(beside)) > OUTLIER)
    batches = np.flatnonzero(is_batch)
    gaps = np.diff(batches)
    if len(gaps) < _FEWEST_GAPS or batches[-1] < len(weeks) - MEMORY:
        return weeks
    cycle = int(np.median(gaps[-_LATEST_GAPS:]))
    slack = min(1, cycle // 4)  # monthly batches are four or five weeks apart
    is_regular = np.abs(gaps - cycle) <= slack
    latest = is_regular[-_LATEST_GAPS:]
    if cycle > QUARTER or latest.sum() < max(_FEWEST_GAPS, _REGULAR_SHARE * len(latest)):
        return weeks

    # The rhythm began after the last two gaps in a row that break it.
    broken = np.flatnonzero(
        ~is_regular[1:] & ~is_regular[:-1] & (np.arange(1, len(gaps)) < len(gaps) - len(latest))
    )
    batches = batches[broken[-1] + 2 if len(broken) else 0 :]
    between = np.median(counts[batches[0] :][~is_batch[batches[0] :]])
    surplus = (counts[batches] - between).clip(0)
    if surplus.mean() < between * cycle / 2:  # most bugs are filed as they are found
        return weeks
    spans = np.append(cycle, np.diff(batches)).clip(max=2 * cycle)
    latest_batches = np.arange(len(batches)) + 1 - _FEWEST_GAPS, np.arange(len(batches)) + 1
    rates = sums(surplus, *latest_batches) / sums(spans.astype(float), *latest_batches)
    # The weeks before a batch get the rate of the latest few, and its own week the rest. An even spread
    # would hide how much the batches vary, and a large one would pass for a regression.
    change = np.zeros(len(weeks))
    for week, size, span, rate in zip(batches, surplus, spans, rates, strict=True):
        moved = min(rate, size / (span - 1))
        change[max(0, week + 1 - span) : week] += moved
        change[week] -= moved * (span - 1)
    # A batch may come late, but once the one after it is due as well, the batches have stopped.
    awaits_batch = len(weeks) - 1 - int(batches[-1]) < 2 * cycle
    if awaits_batch:
        waiting = slice(batches[-1] + 1, None)
        change[waiting] = ((rates[-1] + between) * weeks.history.lengths[waiting] - counts[waiting]).clip(0)
    note = (
        f"Bugs {'are' if awaits_batch else 'were'} filed in batches, about every {cycle} weeks. "
        "The trend and the forecast spread each batch over the weeks before it"
        f"{', and expect the next' * awaits_batch}."
    )
    return replace(weeks.corrected(change, note), awaits_batch=awaits_batch)
