"""Changes to the data before fitting: CASRE's transforms, and the correction for unreported failures."""

import math
from dataclasses import dataclass

import numpy as np

from monitor.stats.models.observations import Array, Observations

_MOST_PERIODS = 100_000


def transformed(data: Observations, time_scale: float, to_counts: float | None, regroup: int) -> Observations:
    """Rescale, count and regroup the data. Raises ValueError for a change that they do not allow."""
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
    """Count failures in periods that include their ends. The last ends with the data, so may be short."""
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
    """Sum the values around each one, weighted by a Hann window of so many points."""
    window = np.hanning(min(points, 2 * len(values)) + 2)[1:-1]
    return np.convolve(values, window)[(len(window) - 1) // 2 :][: len(values)]


@dataclass(frozen=True)
class Unreported:
    """Failure i, reported or not, is missed with the chance first + (final - first)·min(i / over, 1)."""

    first: float
    final: float | None = None  # None: the share stays as it is
    over: float | None = None  # None: it reaches `final` as the data end

    def __post_init__(self) -> None:
        if not all(0 <= share < 1 for share in (self.first, self.final or 0)):
            raise ValueError("the unreported share must be at least 0 and below 1")
        if self.over is not None and not 0 < self.over < math.inf:
            raise ValueError("the failures over which the unreported share moves must be above zero")
        if self.over is not None and self.final is None:
            raise ValueError("an unreported share that moves must have a final value")

    def at_constant_share(self, data: Observations) -> tuple[Observations, float]:
        """Return the data as if their mean share had been missed throughout, and that share.

        A share that moves bends the curve, so dividing a fit's figures by one number could not mend it.
        """
        if self.final in (None, self.first) or not data.total:
            return data, self.first
        true = self._true_totals(np.append(0.0, data.counts.cumsum()))
        reported = data.total / true[-1]
        if data.kind == "counts":
            return Observations("counts", np.diff(true) * reported, data.durations), 1 - reported
        times = np.interp(np.arange(len(true)), true * reported, np.append(0.0, data.durations.cumsum()))
        return Observations("times", data.counts, np.diff(times).clip(0), data.tail), 1 - reported

    def _true_totals(self, seen: Array) -> Array:
        """The failures that there must have been for so many to be reported."""
        before, after = 1 - self.first, 1 - (self.final or 0)
        over = self.over or seen[-1] / ((before + after) / 2)
        moving = np.minimum(seen, over * (before + after) / 2)
        # The root of before·i + (after - before)·i² / (2·over) = moving.
        root = (
            2 * moving / (before + np.sqrt(np.maximum(before**2 + 2 * (after - before) * moving / over, 0)))
        )
        return np.asarray(root + (seen - moving) / after)
