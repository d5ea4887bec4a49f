"""Failure data, checked and with time scaled to end at 1, so that no fit depends on the time unit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from monitor.stats.history import median

Array = NDArray[np.float64]
Kind = Literal["counts", "times"]


@dataclass(frozen=True, eq=False)
class Observations:
    """Consecutive cells of time: periods, or the intervals that each end in one failure."""

    kind: Kind
    counts: Array
    durations: Array  # in the user's unit, as are tail and span
    tail: float = 0.0

    def __len__(self) -> int:
        return len(self.counts)

    def between(self, start: int, stop: int) -> "Observations":
        """The cells start:stop, with time counted from the first of them."""
        tail = self.tail if stop >= len(self) else 0.0
        return Observations(self.kind, self.counts[start:stop], self.durations[start:stop], tail)

    def joined(self, starts: Sequence[int]) -> "Observations":
        """Counts in longer periods, which begin at these cells."""
        return Observations(
            "counts", np.add.reduceat(self.counts, starts), np.add.reduceat(self.durations, starts)
        )

    @cached_property
    def span(self) -> float:
        return float(self.durations.sum()) + self.tail

    @cached_property
    def total(self) -> float:
        return float(self.counts.sum())

    @cached_property
    def has_equal_lengths(self) -> bool:
        return bool(np.allclose(self.durations, self.durations[:1], rtol=1e-9, atol=0))

    @cached_property
    def failures(self) -> Array:
        """The counts, and a last cell with none for the tail. The arrays below follow these cells."""
        return np.append(self.counts, 0.0) if self.tail else self.counts

    @cached_property
    def lengths(self) -> Array:
        return (np.append(self.durations, self.tail) if self.tail else self.durations) / self.span

    @cached_property
    def edges(self) -> Array:
        edges = np.concatenate(([0.0], np.cumsum(self.lengths)))
        return np.asarray(edges / edges[-1])

    @cached_property
    def cumulative(self) -> Array:
        return np.cumsum(self.failures)

    @cached_property
    def seen(self) -> Array:
        """Failures before each cell."""
        return np.concatenate(([0.0], self.cumulative[:-1]))

    @cached_property
    def hits(self) -> NDArray[np.intp]:
        """The cells that hold a failure."""
        return np.flatnonzero(self.failures)

    @cached_property
    def instant(self) -> float:
        """What a recorded time of zero stands for: half of the shortest time that was told from zero."""
        return float(self.lengths[self.lengths > 0].min()) / 2

    @cached_property
    def dispersion(self) -> float:
        """The overdispersion of the counts, from the successive differences of their square roots."""
        if self.kind == "times" or len(self) < 3:
            return 1.0
        roots, variances = np.sqrt((self.counts + 0.25) / self.durations), 0.25 / self.durations
        changes = np.diff(roots) ** 2 / (variances[1:] + variances[:-1])
        # The median of a chi-square is 0.455. The cap keeps one sharp drop from passing for noise.
        return max(1.0, float(np.minimum(changes, 6 * max(1.0, float(median(changes)) / 0.455)).mean()))

    def laplace(self, since: float = 0.0) -> float:
        """The Laplace factor of the cells from that share of the time on: negative as failures thin out."""
        # The trend's running factor would give the same, but makes every fit a seventh slower.
        first = min(int(np.searchsorted(self.edges, since)), len(self.lengths) - 1)
        failures, lengths = self.failures[first:], self.lengths[first:]
        middles = self.edges[first + 1 :] - lengths / 2
        centre, width = (self.edges[first] + 1) / 2, 1 - self.edges[first]
        if self.kind == "counts":
            times, variance = middles, (middles - centre) ** 2 @ lengths / width
        else:
            # Without a tail the last failure is where observation ended, which says nothing of the trend.
            times, failures, variance = self.edges[first + 1 : -1], failures[:-1], width**2 / 12
        spread = np.sqrt(variance * failures.sum())
        return float((times - centre) @ failures / spread) if spread > 1e-12 else 0.0

    @cached_property
    def no_growth(self) -> bool:
        """Whether the failures thin out neither as a whole nor, clearly, after a late peak."""
        if self.laplace() < -1e-6:
            return False
        return min(self.laplace(since) for since in (0.5, 0.75)) > -1.645 * math.sqrt(self.dispersion)


def observe(
    counts: ArrayLike | None, lengths: ArrayLike | None, intervals: ArrayLike | None, tail: float
) -> Observations:
    """Check the user's data. Raises ValueError. Empty data pass, since a study reports them in words."""
    (tail,) = _numbers("tail", [tail]).tolist()
    if intervals is not None and counts is None:
        if lengths is not None:
            raise ValueError("lengths go with counts, not with intervals")
        durations = _numbers("intervals", intervals)
        return Observations("times", np.ones(len(durations)), durations, tail)
    if counts is None or intervals is not None:
        raise ValueError("give either counts or intervals")
    if tail:
        raise ValueError("a tail goes with intervals; with counts, add a period that has no failures")
    failures = _numbers("counts", counts)
    durations = np.ones(len(failures)) if lengths is None else _numbers("lengths", lengths)
    if len(durations) != len(failures):
        raise ValueError(f"there are {len(failures)} counts but {len(durations)} lengths")
    if not durations.all():
        raise ValueError("lengths must be above zero")
    return Observations("counts", failures, durations)


def _numbers(name: str, values: ArrayLike) -> Array:
    try:
        numbers = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be numbers") from None
    if numbers.ndim != 1:
        raise ValueError(f"{name} must be a flat list of numbers")
    if not (np.isfinite(numbers) & (numbers >= 0)).all():
        raise ValueError(f"{name} must be finite and not negative")
    return numbers
