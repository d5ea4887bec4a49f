"""Kanoun and Laprie's model, the only one here whose intensity settles above zero."""

import math
from functools import cached_property

import numpy as np
from scipy.special import expit, xlogy

from monitor.stats.models.base import ALL_AT_ONCE, NO_GROWTH
from monitor.stats.models.curves import Curve
from monitor.stats.models.floor import Floor
from monitor.stats.models.observations import Array, Observations
from monitor.stats.models.search import Axis, Optimum, grid, maximise

_FEW_FAILURES = 200


class Hyperexponential(Curve):
    """H(t) = -ln(ω·exp(-ζsup·t) + (1 - ω)·exp(-ζinf·t)).

    The intensity is a logistic step from ζsup down to ζinf. x holds the logs of ζinf and of the step's
    height, both over the mean rate, and of the time of the step. 1 - ω is never formed: it underflows.
    """

    name = "hyperexponential"
    finite = False
    step = 1e-4

    def __init__(self, data: Observations) -> None:
        super().__init__(data)
        # A failure at time zero would draw ζsup to infinity, so it stays near the highest rate seen.
        peak = (data.cumulative / np.maximum(data.edges[1:], 2 * data.instant)).max() / data.total
        self.axes = (
            Axis(-20, (-2, -0.7), 1, "the data show no floor to the failure rate", NO_GROWTH),
            Axis(-20, (-1, 0, 1), np.log(4 * peak), NO_GROWTH, "zeta_sup is held at its bound"),
            Axis(-20, (-4, -2, -1, -0.3), 3, ALL_AT_ONCE, NO_GROWTH),
        )

    def _parts(self, x: Array) -> tuple[Array, Array, Array]:
        """ζinf, ζsup - ζinf and ln(ω / (1 - ω))."""
        floor, height = self.data.total * np.exp(x[:2])
        excess = height * np.exp(x[2])
        return floor, height, excess + np.log(-np.expm1(-excess))

    def _excess_left(self, x: Array, t: Array) -> Array:
        _, height, odds = self._parts(x)
        z = odds - height * t
        # Clipping avoids the slow path that exp takes when it underflows.
        return np.asarray(np.maximum(z, 0) + np.log1p(np.exp(-np.minimum(np.abs(z), 60))))

    def growth(self, x: Array, t: Array) -> Array:
        return np.asarray(
            self._parts(x)[0] * t + self._excess_left(x, np.zeros(())) - self._excess_left(x, t)
        )

    def log_slope(self, x: Array, t: Array) -> Array:
        floor, height, odds = self._parts(x)
        return np.log(floor + height * expit(odds - height * t))

    def best_scale(self, shape: Array, method: str) -> Array:
        return np.ones(shape.shape if method == "mle" else shape.shape[:-1])

    def freedom(self, x: Array) -> float:
        return 3

    @cached_property
    def _floor(self) -> Floor:
        return Floor(self, self.solve("mle", None).x)

    def residual_rate(self, x: Array, scale: float) -> float | None:
        return self._floor.rate(float(self._parts(x)[0]))

    def residual_range(self, x: Array) -> tuple[float, float] | None:
        return self._floor.bounds

    def details(self, x: Array) -> dict[str, float]:
        return {"log_one_minus_omega": -float(self._parts(x)[1] * np.exp(x[2]))}

    def params(self, x: Array, scale: float) -> dict[str, float]:
        floor, height, odds = map(float, self._parts(x))
        span = self.data.span
        # An omega of 1 is a different model, with no floor, so round down. `details` has the exact value.
        omega = min(float(expit(odds)), math.nextafter(1, 0))
        return {"omega": omega, "zeta_sup": (floor + height) / span, "zeta_inf": floor / span}

    def solve(self, method: str, warm: Array | None) -> Optimum:
        def score(points: Array) -> Array:
            return self.score(points, method)

        # Few failures, or squared errors, can favour a gentle step and have several local maxima.
        gentle = self.data.total < _FEW_FAILURES or method == "lse"
        starts = [self._sharp_steps(), *([] if warm is None else [warm])]
        if gentle or not len(starts[0]):
            starts.append(grid(self.axes))
        best = maximise(score, self.axes, np.vstack(starts), self.step, tries=4 if gentle else 1)
        # A step after the data's end fits as well as no step, but would claim a floor that was never seen.
        line = self.data.edges[1:] * self.data.total
        level = 1.0 if method == "mle" else line @ self.data.cumulative / (line @ line)
        constant = np.array([np.log(level), -20.0, -20.0])
        flat = float(score(constant[None])[0])
        return best if best.score > flat + 1e-5 else Optimum(constant, flat, True, NO_GROWTH)

    def _sharp_steps(self) -> Array:
        """The likeliest sudden drop in each eighth of the data. With many failures the step is sudden."""
        at, share = self.data.edges[1:-1], self.data.cumulative[:-1] / self.data.total
        drops = (share > at) & (at > 0)
        at, share = at[drops], share[drops]
        before, after = share / at, np.maximum(1 - share, 1e-9) / (1 - at)
        gains = xlogy(share, before) + xlogy(1 - share, after)
        best = [part[gains[part].argmax()] for part in np.array_split(np.arange(len(at)), 8) if len(part)]
        return np.asarray(np.log(np.column_stack([after, before - after, at])[best]))
