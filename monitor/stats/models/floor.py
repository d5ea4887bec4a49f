"""Tests whether the failure rate has a floor, by likelihood ratios, and gives its profile-likelihood range.

The hyperexponential cannot tell by itself. With many failures its intensity is a sudden step, so it
takes the average of any long fade for a floor. It is therefore set against curves that fade smoothly.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import gammaincinv

from monitor.stats.models import curves
from monitor.stats.models.base import Model
from monitor.stats.models.observations import Array
from monitor.stats.models.search import Axis, maximise

_FEWEST_FAILURES = 5
_CLEAR, _FALLING = 1.96, 1.645
_MARGIN = _CLEAR**2 / 2  # the log-likelihood that one more parameter gains by chance, at 95%
_SHALLOW, _SHALLOW_MARGINS = 0.15, 2.5  # a step that keeps over this share of the rate must gain so many
_FADES = (curves.GoelOkumoto, curves.DelayedS, curves.Rayleigh)
_SHARES = (-3, -1.5, -0.5)


class _OnFloor(curves.Curve):
    """A fading curve plus a constant rate. x holds the logs of the rate, the curve's total and its pace."""

    name = "floor"
    finite = False

    def __init__(self, fade: curves.Curve) -> None:
        super().__init__(fade.data)
        self._fade = fade
        self.axes = (Axis(-20, _SHARES, 1, "", ""), Axis(-20, _SHARES, 3, "", ""), *fade.axes)

    def growth(self, x: Array, t: Array) -> Array:
        faded = -np.expm1(-self._fade.growth(x[2:], t))
        return np.asarray(self.data.total * (np.exp(x[0]) * t + np.exp(x[1]) * faded))

    def log_slope(self, x: Array, t: Array) -> Array:
        fading = x[1] + self._fade.log_slope(x[2:], np.maximum(t, self.data.instant))
        return np.asarray(np.log(self.data.total) + np.logaddexp(x[0], fading))

    def best_scale(self, shape: Array, method: str) -> Array:
        return np.ones(shape.shape)

    def params(self, x: Array, scale: float) -> dict[str, float]:
        return {}


@dataclass(frozen=True, eq=False)
class _Candidate:
    """A fit whose first coordinate is the log of its floor over the mean rate."""

    model: Model
    x: Array
    score: float

    def bounds(self, least_score: float) -> tuple[float, float]:
        """Return the lowest and highest floor whose profile likelihood reaches that score."""

        def surplus(root: float) -> float:
            def score(rest: Array) -> Array:
                return self.model.score(np.insert(rest, 0, 2 * np.log(root), axis=1), "mle")

            best = maximise(score, self.model.axes[1:], self.x[None, 1:], self.model.step)
            return max(best.score - least_score, -1e3)

        def end(direction: int) -> float:
            from scipy.optimize import brentq  # a quarter of a second to import

            # The root of a Poisson rate has about this error, so the first stride is seldom far out.
            near, stride = float(np.exp(self.x[0] / 2)), 1.5 / np.sqrt(self.model.data.total)
            for _ in range(12):
                far = max(near + direction * stride, 1e-4)
                if surplus(far) < 0:
                    return float(brentq(surplus, near, far, xtol=stride / 100)) ** 2
                if far == 1e-4:
                    return 0.0
                near, stride = far, 2 * stride
            return near**2

        return end(-1), end(1)


class Floor:
    """The evidence for a floor, given the hyperexponential `step` and its fit `x`. Time ends at 1."""

    def __init__(self, step: Model, x: Array) -> None:
        self._data = data = step.data
        self._step = _Candidate(step, x, float(step.score(x[None], "mle")[0]))
        self._dispersion = data.dispersion
        self._margin = _MARGIN * self._dispersion

    @cached_property
    def _is_constant(self) -> bool:
        """Whether one constant rate accounts for all the data."""
        constant = self._step.model.score(np.array([[0.0, -20.0, -20.0]]), "mle")[0]
        # A step gains more by chance than one parameter does, since it may come anywhere.
        no_step = self._step.score - constant < 3 * self._margin
        return bool(no_step and -_FALLING < self._data.laplace() / np.sqrt(self._dispersion) < _CLEAR)

    @cached_property
    def _candidates(self) -> list[_Candidate]:
        """The fits with a floor that the data allow, best first.

        There are none if a fade to zero does as well, or if the rate has not yet settled near the floor.
        """
        data = self._data
        if data.laplace(since=0.5) < -_CLEAR * np.sqrt(self._dispersion) and data.laplace(since=0.75) < 0:
            return []
        fades = [fade(data) for fade in _FADES]
        fits = [self._step]
        for model in map(_OnFloor, fades[:2]):
            found = model.solve("mle", None)
            fits.append(_Candidate(model, found.x, found.score))
        fits.sort(key=lambda fit: -fit.score)
        best = fits[0]
        # A fade that has barely begun is nearly straight, and a shallow step fits that wherever it comes.
        floor, height = np.exp(self._step.x[:2])
        margins = _SHALLOW_MARGINS if floor > _SHALLOW * (floor + height) else 1
        to_zero = max(fade.solve("mle", None).score for fade in fades) + margins * self._margin
        # A fade as slow as a power of t is so like a floor that it counts against one only if it is likelier.
        to_zero = max(to_zero, curves.Pareto(data).solve("mle", None).score)
        far_above = best.model.intensity(best.x, 1.0, np.ones(1))[0] > 2 * data.total * np.exp(best.x[0])
        if best.score < to_zero or far_above:
            return []
        return [fit for fit in fits if fit.score > best.score - self._margin + 1e-3]

    @cached_property
    def bounds(self) -> tuple[float, float] | None:
        """The 95% range, or None where the data show no floor."""
        total = self._data.total
        if total < _FEWEST_FAILURES:
            return None
        if self._is_constant:
            low, high = (
                gammaincinv(total / self._dispersion + np.array([0, 1]), [0.025, 0.975]) * self._dispersion
            )
            return float(low), float(high)
        if not self._candidates:
            return None
        least = self._candidates[0].score - self._margin
        lows, highs = zip(*(fit.bounds(least) for fit in self._candidates), strict=True)
        return (min(lows) * total, max(highs) * total) if min(lows) else None

    def rate(self, zeta_inf: float) -> float | None:
        """The model's own floor, unless the data rule it out. Then the likeliest one."""
        if self.bounds is None:
            return None
        if self.bounds[0] <= zeta_inf <= self.bounds[1]:
            return zeta_inf
        return self._data.total * (1.0 if self._is_constant else float(np.exp(self._candidates[0].x[0])))
