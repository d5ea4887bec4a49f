"""Failures that nobody reports, whose share may move as the test goes on."""

import math
from dataclasses import dataclass

import numpy as np

from monitor.stats.models.observations import Array, Observations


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

    def evened(self, data: Observations) -> tuple[Observations, float]:
        """The data as they would have come had their mean share been missed throughout, and that share.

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
