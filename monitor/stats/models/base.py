"""What every model provides, and the likelihood and least-squares criteria that all of them share.

A model is bound to its data, whose time is scaled to end at 1. Its rate of failure is a scale
times a shape. The best scale for a shape has a closed form, so only the shape's coordinates `x` are
searched. `x[0]`, `x[1]`... are numbers, or columns when many points are scored at once.
"""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np
from scipy.special import gammaln

from monitor.stats.models.observations import Array, Kind, Observations
from monitor.stats.models.search import Axis, Optimum, grid, maximise

NO_GROWTH = "the failures are not slowing down, which leaves a constant rate"
NO_END = "the data show no end to the failures, so their total cannot be estimated"
ALL_AT_ONCE = "the failures are bunched too tightly for this model"


class Model(ABC):
    name: ClassVar[str]
    kinds: ClassVar[tuple[Kind, ...]] = ("counts", "times")
    axes: tuple[Axis, ...]
    step: ClassVar[float] = 1e-3
    tries: ClassVar[int] = 1
    # Whether the rate is zero or infinite at time zero, where a failure would then have no likelihood.
    singular: ClassVar[bool] = False

    def __init__(self, data: Observations) -> None:
        self.data = data

    @abstractmethod
    def params(self, x: Array, scale: float) -> dict[str, float]:
        """The textbook's parameters, in the user's time unit."""

    @abstractmethod
    def log_exposure(self, x: Array, seen: Array, start: Array, length: Array) -> Array:
        """Log of the shape's integral over `length`, from `start`, after `seen` failures."""

    @abstractmethod
    def log_rate(self, x: Array, seen: Array, start: Array, wait: Array) -> Array:
        """Log of the shape at `wait` after the last of `seen` failures, which came at `start`."""

    @abstractmethod
    def mean(self, x: Array, scale: float, t: Array) -> Array:
        """Failures expected by t."""

    @abstractmethod
    def intensity(self, x: Array, scale: float, t: Array) -> Array:
        """Failures expected per unit of time at t."""

    def hazard_ahead(self, x: Array, scale: float, t: Array, mission: Array) -> Array:
        """Minus the log of the chance that a mission starting at t meets no failure."""
        exact = scale * np.exp(self.log_exposure(x, np.asarray(self.data.total), t, mission))
        # A difference of means loses its digits over a very short mission, and overflows very far ahead.
        sound = (mission > 1e-7 * t) & np.isfinite(exact)
        return np.where(sound, exact, self.intensity(x, scale, t) * mission)

    def mttf(self, x: Array, scale: float, t: Array) -> Array:
        return 1 / self.intensity(x, scale, t)

    def expected_wait(self, x: Array, scale: float, seen: Array, start: Array) -> Array:
        """The MTTF just after failure number `seen`, which came at `start`."""
        return self.mttf(x, scale, start)

    def found(self, x: Array, scale: float) -> float:
        """The faults that the model takes to have been found by the data's end."""
        return float(self.mean(x, scale, np.ones(())))

    def remaining(self, x: Array, scale: float) -> float | None:
        """Failures still to come, or None if they have no end."""
        return None

    def residual_rate(self, x: Array, scale: float) -> float | None:
        """The intensity that is left in the long run, or None if it never settles."""
        return None if self.remaining(x, scale) is None else 0.0

    def residual_range(self, x: Array) -> tuple[float, float] | None:
        """The 95% range of a residual rate above zero."""
        return None

    def details(self, x: Array) -> dict[str, float]:
        """Figures that the parameters do not show, in the user's time unit."""
        return {}

    @property
    def estimator(self) -> "Model":
        """The model whose criterion gave the parameters."""
        return self

    def has_intervals(self, method: str) -> bool:
        return bool(self.axes)

    @property
    def fewest_cells(self) -> int:
        return int(self.freedom(np.zeros(len(self.axes))))

    def freedom(self, x: Array) -> float:
        """The number of parameters, as AIC counts them."""
        return len(self.axes) + 1

    def cumulative(self, x: Array) -> Array:
        """The shape's integral up to the end of each cell."""
        data = self.data
        return np.exp(self.log_exposure(x, data.seen, data.edges[:-1], data.lengths)).cumsum(axis=-1)

    def likelihood_terms(self, x: Array) -> tuple[Array, Array]:
        """Return the log shape summed over the failures, and the shape's integral over all the data."""
        data = self.data
        exposures = self.log_exposure(x, data.seen, data.edges[:-1], data.lengths)
        if data.kind == "counts":
            logs = exposures[..., data.hits]
        else:
            cells = slice(len(data))
            logs = self.log_rate(x, data.seen[cells], data.edges[cells], data.lengths[cells])
        return logs @ data.failures[data.hits], np.exp(exposures).sum(axis=-1)

    def best_scale(self, shape: Array, method: str) -> Array:
        """Return the best scale, given the shape's whole integral (mle) or its running integral (lse)."""
        if method == "mle":
            return self.data.total / shape
        return np.asarray(shape @ self.data.cumulative / (shape * shape).sum(axis=-1))

    def scale(self, x: Array, method: str) -> float:
        return float(
            self.best_scale(self.likelihood_terms(x)[1] if method == "mle" else self.cumulative(x), method)
        )

    def score(self, points: Array, method: str) -> Array:
        """Return each row's profile log-likelihood less a constant, or its like for least squares."""
        x, data = points.T[:, :, None], self.data
        if method == "mle":
            logs, integral = self.likelihood_terms(x)
            scale = self.best_scale(integral, method)
            return np.asarray(logs + data.total * np.log(scale) - scale * integral)
        shape = self.cumulative(x)
        errors = (data.cumulative - self.best_scale(shape, method)[:, None] * shape) / data.total
        # The floor keeps the surface smooth around a perfect fit.
        return np.asarray(-len(data) / 2 * np.log((errors * errors).mean(axis=-1) + 1e-6))

    def loglik(self, x: Array, scale: float) -> float:
        data = self.data
        logs, integral = self.likelihood_terms(x)
        constant = gammaln(data.counts + 1).sum() if data.kind == "counts" else data.total * np.log(data.span)
        return float(logs + data.total * np.log(scale) - scale * integral - constant)

    def solve(self, method: str, warm: Array | None) -> Optimum:
        """Find the best x. A `warm` start competes with the grid, so it cannot mislead the search."""
        starts = grid(self.axes)
        if warm is not None and len(warm) == len(self.axes):
            starts = np.vstack([warm, starts])
        return maximise(lambda points: self.score(points, method), self.axes, starts, self.step, self.tries)

    def refit_shifts(self, x: Array, scale: float, method: str, errors: Array) -> Array:
        """For each row of errors, how a refit would move each cell's expected failures, to first order."""

        def curve(shape: Array, factor: float = 1.0) -> Array:
            return self.mean(shape, factor * scale, self.data.edges)

        free = [axis.low < value < axis.high for axis, value in zip(self.axes, x, strict=True)]
        moves = [curve(x + nudge) - curve(x - nudge) for nudge in self.step * np.eye(len(x))[free]]
        slopes = np.nan_to_num(np.diff([curve(x, 2.0) - curve(x), *moves]))
        if method == "mle":
            spread = np.sqrt(np.maximum(np.diff(curve(x)), 1e-12))
            return np.asarray((errors / spread) @ np.linalg.pinv(slopes / spread, 1e-10) @ slopes)
        return np.asarray(errors.cumsum(axis=1) @ np.linalg.pinv(slopes.cumsum(axis=1), 1e-10) @ slopes)
