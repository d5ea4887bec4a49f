"""CASRE's changes to the data before fitting. Each keeps the number of failures."""

import math

import numpy as np

from monitor.stats.models.observations import Array, Observations

_MOST_PERIODS = 100_000


def transformed(data: Observations, time_scale: float, to_counts: float | None, regroup: int) -> Observations:
    """Raises ValueError, in words for the reader, for a change that these data do not allow."""
    if data.span and not 1e-100 < data.span * time_scale < 1e100:
        raise ValueError("The time scale makes the times too large or too small to work with.")
    data = Observations(data.kind, data.counts, data.durations * time_scale, data.tail * time_scale)
    if to_counts:
        if data.kind == "counts":
            raise ValueError("These data are counts already. To make their periods longer, regroup them.")
        data = _as_counts(data, to_counts)
    if regroup > 1 and len(data):
        if data.kind == "times":
            raise ValueError("Only counts can be regrouped. Turn these times to counts instead.")
        return data.joined(range(0, len(data), regroup))
    return data


def _as_counts(data: Observations, length: float) -> Observations:
    """A failure at a period's very end belongs to it. The last period ends with the data, so may be short."""
    if data.span / length > _MOST_PERIODS:
        raise ValueError(f"Periods of {length:g} would number over {_MOST_PERIODS:,}. Make them longer.")
    size = max(math.ceil(data.span / length - 1e-9), 1)
    periods = np.ceil(data.durations.cumsum() / length - 1e-9).clip(1, size).astype(int) - 1
    lengths = np.append(np.full(size - 1, length), data.span - (size - 1) * length)
    return Observations("counts", np.bincount(periods, minlength=size).astype(float), lengths)


def smoothed(data: Observations, points: int) -> Observations:
    """The rates of counts, or the intervals, averaged in a Hann window. The total time is kept too."""
    if points == 1 or not (data.total and data.durations.any()):
        return data
    rough, base = (data.counts, data.durations) if data.kind == "counts" else (data.durations, data.counts)
    smooth = base * moving_sum(rough, points) / moving_sum(base, points)
    smooth *= rough.sum() / smooth.sum()
    counts, durations = (smooth, base) if data.kind == "counts" else (base, smooth)
    return Observations(data.kind, counts, durations, data.tail)


def moving_sum(values: Array, points: int) -> Array:
    """Weighted by a Hann window of so many points."""
    window = np.hanning(min(points, 2 * len(values)) + 2)[1:-1]
    return np.convolve(values, window)[(len(window) - 1) // 2 :][: len(values)]
