"""A fitted model, in the user's own time unit."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from monitor.stats.models.base import Model
from monitor.stats.models.observations import Array
from monitor.stats.models.uncertainty import confidence_intervals


@dataclass(frozen=True, eq=False)
class Fit:
    """A fitted model. Time runs from the data's start, and `note` says why a fit should not be trusted."""

    name: str
    method: str
    params: dict[str, float]
    loglik: float
    converged: bool
    at_limit: bool
    note: str
    _model: Model = field(repr=False)
    _x: Array = field(repr=False)
    _scale: float = field(repr=False)

    @property
    def end(self) -> float:
        """The time at which the data end."""
        return self._model.data.span

    @property
    def freedom(self) -> float:
        """The number of parameters that were fitted; for the neural network, their effective number."""
        return self._model.freedom(self._x)

    @property
    def aic(self) -> float:
        return 2 * self.freedom - 2 * self.loglik

    @property
    def remaining(self) -> float | None:
        """Failures expected after the data's end. None where the model or the data give them no end."""
        with np.errstate(all="ignore"):
            return self._model.remaining(self._x, self._scale)

    @property
    def residual_rate(self) -> float | None:
        """The intensity left in the long run. None if it is not known, as where the data show no floor."""
        with np.errstate(all="ignore"):
            rate = self._model.residual_rate(self._x, self._scale)
        return None if rate is None else rate / self.end

    @property
    def residual_range(self) -> tuple[float, float] | None:
        """The 95% range of the hyperexponential's residual rate, where it has one."""
        with np.errstate(all="ignore"):
            bounds = self._model.residual_range(self._x)
        return bounds and (bounds[0] / self.end, bounds[1] / self.end)

    @property
    def details(self) -> dict[str, float]:
        """What the parameters do not show, such as the logarithm of 1 - omega."""
        with np.errstate(all="ignore"):
            return self._model.details(self._x)

    @overload
    def mean(self, t: float) -> float: ...
    @overload
    def mean(self, t: ArrayLike) -> Array: ...
    def mean(self, t: ArrayLike) -> float | Array:
        """Failures expected from time zero to t."""
        return self._at(self._model.mean, t)

    @overload
    def intensity(self, t: float) -> float: ...
    @overload
    def intensity(self, t: ArrayLike) -> Array: ...
    def intensity(self, t: ArrayLike) -> float | Array:
        """Failures expected per unit of time at t."""
        return self._at(self._model.intensity, t) / self.end

    @overload
    def mttf(self, t: float | None = None) -> float: ...
    @overload
    def mttf(self, t: ArrayLike) -> Array: ...
    def mttf(self, t: ArrayLike | None = None) -> float | Array:
        """The mean time to failure if reliability stopped growing at t, by default the data's end."""
        return self._at(self._model.mttf, self.end if t is None else t) * self.end

    @overload
    def reliability(self, mission: float, t: float | None = None) -> float: ...
    @overload
    def reliability(self, mission: float, t: ArrayLike) -> Array: ...
    def reliability(self, mission: float, t: ArrayLike | None = None) -> float | Array:
        """The chance of no failure in a mission of this length starting at t, by default the data's end."""
        if not 0 <= mission < np.inf:
            raise ValueError("the mission time must be finite and not negative")
        length = np.asarray(mission / self.end)
        return self._at(
            lambda x, scale, start: np.exp(-self._model.hazard_ahead(x, scale, start, length)),
            self.end if t is None else t,
        )

    def confidence_intervals(self, level: float = 0.95) -> dict[str, tuple[float, float]]:
        """Bounds for each parameter. Empty where there are none, as for a fit at a limit or unconverged."""
        if not 0 < level < 1:
            raise ValueError("the confidence level must be between 0 and 1")
        if self.at_limit or not self.converged or not self._model.has_intervals(self.method):
            return {}
        with np.errstate(all="ignore"):
            return confidence_intervals(self._model.estimator, self._x, self._scale, self.method, level)

    def _at(self, function: Callable[[Array, float, Array], Array], t: ArrayLike) -> float | Array:
        times = np.asarray(t, dtype=float)
        if not (times >= 0).all():
            raise ValueError("time runs from the start of the data and cannot be negative")
        with np.errstate(all="ignore"):
            values = function(self._x, self._scale, times / self.end)
        return values if times.ndim else float(values)
