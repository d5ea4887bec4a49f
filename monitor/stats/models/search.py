"""The optimiser that all models share: a grid search, refined by Newton steps within bounds.

A score takes many points at once, one a row, because a numpy call costs more than the sums in it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import combinations, product

import numpy as np

from monitor.stats.models.observations import Array

Score = Callable[[Array], Array]

TIE = 1e-7  # log-likelihoods this close are equal
_STRIDES = np.array([1, 2, 5, 0.5, 0.15, 0.03, 0.003])[:, None]
_LONGEST_STEP = 3.0
_MAX_STEPS = 100
_MAX_RESTARTS = 8


@dataclass(frozen=True)
class Axis:
    """One coordinate of the search: its bounds, the values to try first, and what each bound means."""

    low: float
    grid: tuple[float, ...]
    high: float
    at_low: str
    at_high: str


@dataclass(frozen=True, eq=False)
class Optimum:
    x: Array
    score: float
    converged: bool
    limit: str = ""  # the meaning of the bound that was reached


@lru_cache(64)  # some bounds depend on the data, so a daemon meets new axes without end
def grid(axes: tuple[Axis, ...]) -> Array:
    return np.array(list(product(*(axis.grid for axis in axes))), dtype=float)


def maximise(score: Score, axes: Sequence[Axis], starts: Array, step: float, tries: int = 1) -> Optimum:
    """Climb from the best `tries` of the starts. `step` is the width of the finite differences."""
    low, high = np.array([(axis.low, axis.high) for axis in axes], dtype=float).T

    def safe(points: Array) -> Array:
        values = score(points)
        return np.where(np.isfinite(values), values, -np.inf)

    starts = starts.clip(low, high)
    climbs = [_climb(safe, start, low, high, step) for start in starts[np.argsort(-safe(starts))[:tries]]]
    best = max(climbs, key=lambda climb: climb.score)
    # Near a bound the surface is flat, so Newton steps neither reach it nor leave it. Look along each axis.
    moved, values = np.array(
        [(i, value) for i, axis in enumerate(axes) for value in (axis.low, axis.high, *_inside(axis))]
    ).T
    column = moved.astype(int)
    is_bound = (values == low[column]) | (values == high[column])
    for _ in range(_MAX_RESTARTS):
        probes = np.tile(best.x, (len(values), 1))
        probes[np.arange(len(values)), column] = values
        scores = safe(probes)
        free = (best.x > low) & (best.x < high)
        ties = np.flatnonzero(is_bound & free[column] & (scores > best.score - TIE))
        if scores.max() > best.score + TIE:
            best = _climb(safe, probes[scores.argmax()], low, high, step)
        elif len(ties):
            best = Optimum(probes[ties[0]], float(scores[ties[0]]), best.converged)
        else:
            break
    limits = [
        axis.at_low if value <= axis.low else axis.at_high
        for axis, value in zip(axes, best.x, strict=True)
        if not axis.low < value < axis.high
    ]
    return Optimum(best.x, best.score, best.converged, limits[0] if limits else "")


def _inside(axis: Axis) -> tuple[float, ...]:
    """Return the grid, and points on the flat stretches between it and the bounds."""
    first, last = axis.grid[0], axis.grid[-1]
    return (*axis.grid, first + (axis.low - first) / 3, last + (axis.high - last) / 3)


def _climb(score: Score, x: Array, low: Array, high: Array, step: float) -> Optimum:
    for _ in range(_MAX_STEPS):
        value, slope, curvature = derivatives(score, x, step)
        if not np.isfinite(curvature).all():
            return Optimum(x, value, converged=False)
        free = ~(((x <= low) & (slope <= 0)) | ((x >= high) & (slope >= 0)))
        slope = slope * free
        bends, directions = np.linalg.eigh(curvature * np.outer(free, free))
        # Dividing by the absolute bend goes uphill even where the surface is not concave.
        reach = (slope @ directions / np.maximum(np.abs(bends), 1e-9)).clip(-_LONGEST_STEP, _LONGEST_STEP)
        move = directions @ reach * free
        gain = slope @ move
        if gain < TIE and np.abs(move).max() < step:
            return Optimum((x + move).clip(low, high), value + gain / 2, converged=True)
        trials = (x + _STRIDES * move).clip(low, high)
        scores = score(trials)
        if scores.max() < value + TIE / 100:
            return Optimum(x, value, converged=bool(gain < 1e-2))
        x, value = trials[scores.argmax()], float(scores.max())
    return Optimum(x, value, converged=False)


def derivatives(score: Score, x: Array, step: float) -> tuple[float, Array, Array]:
    """The value, gradient and Hessian at x, by central differences in one call."""
    offsets, to_slope, to_curvature = _stencil(len(x))
    values = score(x + step * offsets)
    rises = values - values[0]
    return float(values[0]), to_slope @ rises / step, to_curvature @ rises / step**2


@cache
def _stencil(size: int) -> tuple[Array, Array, Array]:
    unit = np.eye(size)
    pairs = list(combinations(range(size), 2))
    forward = np.array([*unit, *(unit[i] + unit[j] for i, j in pairs)])
    offsets = np.vstack([np.zeros(size), forward, -forward])
    ahead, behind = np.split(np.eye(len(offsets))[1:], 2)
    bends = ahead + behind
    curvature = np.zeros((size, size, len(offsets)))
    curvature[range(size), range(size)] = bends[:size]
    for row, (i, j) in enumerate(pairs, size):
        curvature[i, j] = curvature[j, i] = (bends[row] - bends[i] - bends[j]) / 2
    return offsets, (ahead - behind)[:size] / 2, curvature
