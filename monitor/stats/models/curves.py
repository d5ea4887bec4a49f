"""Poisson-process models, whose expected failures follow a curve in time. docs/models.md has the sources."""

from abc import abstractmethod
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammainc, gammaincc, gammaln

from monitor.stats.models.base import ALL_AT_ONCE, NO_END, NO_GROWTH, Model
from monitor.stats.models.observations import Array
from monitor.stats.models.search import Axis, Optimum

_RATES = (-3, -1, 0, 0.7, 1.4, 2.1, 3, 4.5, 6)
LOG_RATE = Axis(-20, _RATES, 14, NO_END, ALL_AT_ONCE)
LOG_DECAY = Axis(-20, _RATES, 14, NO_GROWTH, ALL_AT_ONCE)
LOG_SHAPE = Axis(-6, (-0.5, 0.1, 0.7, 1.4), 5, ALL_AT_ONCE, ALL_AT_ONCE)
# b·t^c needs a far larger b than b·t does to put its failures as early.
LOG_COEFFICIENT = Axis(-20, (-2, 0, 1, 2, 4, 7), 200, NO_END, ALL_AT_ONCE)


class Curve(Model):
    """m(t) = scale·(1 - exp(-G(t))) when the failures are finite, and scale·G(t) when they are not.

    Going through G keeps a late straggler's likelihood exact long after 1 - exp(-G) has rounded to 1.
    """

    finite: ClassVar[bool] = True
    constant: ClassVar[tuple[float, ...]] = ()  # where a curve that can rise without bound is a straight line

    @abstractmethod
    def growth(self, x: Array, t: Array) -> Array:
        """G(t), which rises from G(0) = 0."""

    @abstractmethod
    def log_slope(self, x: Array, t: Array) -> Array:
        """Log of the derivative of m(t) / scale."""

    def solve(self, method: str, warm: Array | None) -> Optimum:
        """Fit a constant rate if all failures are in the last period, where steeper is always likelier."""
        if self.constant and self.data.kind == "counts" and self.data.hits[0] == len(self.data) - 1:
            x = np.array(self.constant)
            return Optimum(x, float(self.score(x[None], method)[0]), True, NO_GROWTH)
        return super().solve(method, warm)

    def _shape(self, growth: Array) -> Array:
        return -np.expm1(-growth) if self.finite else growth

    def _log_rise(self, before: Array, after: Array) -> Array:
        return np.log(-np.expm1(before - after)) - before if self.finite else np.log(after - before)

    def log_exposure(self, x: Array, seen: Array, start: Array, length: Array) -> Array:
        return self._log_rise(self.growth(x, start), self.growth(x, start + length))

    def log_rate(self, x: Array, seen: Array, start: Array, wait: Array) -> Array:
        t = start + wait
        return self.log_slope(x, np.maximum(t, self.data.instant) if self.singular else t)

    def mean(self, x: Array, scale: float, t: Array) -> Array:
        return scale * self._shape(self.growth(x, t))

    def intensity(self, x: Array, scale: float, t: Array) -> Array:
        return scale * np.exp(self.log_slope(x, np.maximum(t, 1e-300)))

    def remaining(self, x: Array, scale: float) -> float | None:
        growth = float(self.growth(x, np.ones(1))[0])
        # With under a millionth of the failures seen, the total is an artefact of the search's bound.
        return scale * float(np.exp(-growth)) if self.finite and growth > 1e-6 else None

    def cumulative(self, x: Array) -> Array:
        return self._shape(self.growth(x, self.data.edges[1:]))

    @cached_property
    def _knots(self) -> tuple[Array, NDArray[np.intp]]:
        """The only edges that the likelihood needs, and where among them each period with failures starts."""
        hits = self.data.hits
        needed = np.unique(np.concatenate([hits, hits + 1, [len(self.data)]]))
        return self.data.edges[needed], np.searchsorted(needed, hits)

    def likelihood_terms(self, x: Array) -> tuple[Array, Array]:
        data = self.data
        if data.kind == "times":
            logs = self.log_rate(x, data.seen, data.edges[: len(data)], data.lengths[: len(data)])
            return logs.sum(axis=-1), self._shape(self.growth(x, data.edges[-1:]))[..., 0]
        knots, starts = self._knots
        growth = self.growth(x, knots)
        logs = self._log_rise(growth.take(starts, axis=-1), growth.take(starts + 1, axis=-1))
        return logs @ data.counts[data.hits], self._shape(growth[..., -1])


class GoelOkumoto(Curve):
    """m(t) = a(1 - exp(-bt)): `a` faults, each found at the rate b."""

    name = "goel-okumoto"
    axes = (LOG_DECAY,)

    def growth(self, x: Array, t: Array) -> Array:
        return np.asarray(np.exp(x[0]) * t)

    def log_slope(self, x: Array, t: Array) -> Array:
        return np.asarray(x[0] - self.growth(x, t))

    def params(self, x: Array, scale: float) -> dict[str, float]:
        return {"a": scale, "b": np.exp(x[0]) / self.data.span}


class DelayedS(Curve):
    """m(t) = N(1 - (1 + φt)exp(-φt)): the intensity peaks at 1/φ."""

    name = "delayed-s"
    axes = (LOG_RATE,)
    singular = True

    def growth(self, x: Array, t: Array) -> Array:
        u = np.exp(x[0]) * t
        series = u * u * (1 / 2 - u * (1 / 3 - u / 4))  # the difference below cancels near zero
        return np.asarray(np.where(u < 1e-4, series, u - np.log1p(u)))

    def log_slope(self, x: Array, t: Array) -> Array:
        return np.asarray(2 * x[0] + np.log(t) - np.exp(x[0]) * t)

    def params(self, x: Array, scale: float) -> dict[str, float]:
        return {"N": scale, "phi": np.exp(x[0]) / self.data.span}


class InflectionS(Curve):
    """m(t) = N(1 - exp(-φt)) / (1 + ψ·exp(-φt)): the intensity peaks at ln(ψ)/φ."""

    name = "inflection-s"
    constant = (-20.0, 0.0)
    axes = (
        Axis(-20, (-1, 0.3, 1, 1.7, 2.4, 3.2, 4.5), 14, NO_GROWTH, ALL_AT_ONCE),
        Axis(0, (0.3, 1, 2, 3.5, 6), 20, "psi is 0, which makes this the Goel-Okumoto model", NO_END),
    )

    def _delay(self, x: Array) -> Array:
        """ln(1 + ψ), stretched so that the upper bound puts the peak well past the data, whatever φ is."""
        return np.asarray(x[1] * (1 + np.minimum(np.exp(x[0]), 600) / 20))

    def growth(self, x: Array, t: Array) -> Array:
        u = np.exp(x[0]) * t
        capped = np.minimum(u, 700)
        return np.asarray(np.log1p(np.expm1(capped) * np.exp(-self._delay(x))) + (u - capped))

    def log_slope(self, x: Array, t: Array) -> Array:
        return np.asarray(x[0] + np.exp(x[0]) * t - self._delay(x) - 2 * self.growth(x, t))

    def params(self, x: Array, scale: float) -> dict[str, float]:
        return {"N": scale, "phi": np.exp(x[0]) / self.data.span, "psi": float(np.expm1(self._delay(x)))}


class Rayleigh(Curve):
    """m(t) = a(1 - exp(-bt²))."""

    name = "rayleigh"
    axes = (LOG_COEFFICIENT,)
    singular = True

    def growth(self, x: Array, t: Array) -> Array:
        return np.asarray(np.exp(x[0]) * t * t)

    def log_slope(self, x: Array, t: Array) -> Array:
        return np.asarray(x[0] + np.log(2 * t) - self.growth(x, t))

    def params(self, x: Array, scale: float) -> dict[str, float]:
        return {"a": scale, "b": np.exp(x[0]) / self.data.span**2}


class Weibull(Curve):
    """m(t) = a(1 - exp(-b·t^c))."""

    name = "weibull"
    constant = (-20.0, 0.0)
    axes = (LOG_COEFFICIENT, LOG_SHAPE)
    singular = True

    def growth(self, x: Array, t: Array) -> Array:
        return np.asarray(np.exp(x[0] + np.exp(x[1]) * np.log(t)))

    def log_slope(self, x: Array, t: Array) -> Array:
        return np.asarray(x[0] + x[1] + np.expm1(x[1]) * np.log(t) - self.growth(x, t))

    def params(self, x: Array, scale: float) -> dict[str, float]:
        c = np.exp(x[1])
        return {"a": scale, "b": np.exp(x[0] - c * np.log(self.data.span)), "c": c}


class Gamma(Curve):
    """m(t) = a·P(c, bt), where P is the regularised incomplete gamma function. x[0] is ln(b/c)."""

    name = "gamma"
    constant = (-20.0, 0.0)
    axes = (Axis(-20, (-2, 0, 0.7, 1.4, 2.5, 4), 14, NO_END, ALL_AT_ONCE), LOG_SHAPE)
    singular = True

    def growth(self, x: Array, t: Array) -> Array:
        c, u = np.broadcast_arrays(np.exp(x[1]), np.exp(x[0] + x[1]) * t)
        growth = np.asarray(-np.log1p(-gammainc(c, u)))
        late = growth > 7
        if late.any():
            c, u = c[late], u[late]
            left = gammaincc(c, u)
            asymptote = u - (c - 1) * np.log(u) + gammaln(c) + np.log1p((1 - c) / u)
            growth[late] = np.where(left > 1e-300, -np.log(left), asymptote)
        return growth

    def log_slope(self, x: Array, t: Array) -> Array:
        c, log_b = np.exp(x[1]), x[0] + x[1]
        return np.asarray(c * log_b - gammaln(c) + (c - 1) * np.log(t) - np.exp(log_b) * t)

    def params(self, x: Array, scale: float) -> dict[str, float]:
        return {"a": scale, "b": np.exp(x[0] + x[1]) / self.data.span, "c": np.exp(x[1])}


class LogLogistic(Curve):
    """m(t) = a(bt)^c / (1 + (bt)^c): half of the failures come by 1/b."""

    name = "log-logistic"
    constant = (-20.0, 0.0)
    axes = (LOG_COEFFICIENT, LOG_SHAPE)
    singular = True

    def growth(self, x: Array, t: Array) -> Array:
        return np.asarray(np.log1p(np.exp(x[0] + np.exp(x[1]) * np.log(t))))

    def log_slope(self, x: Array, t: Array) -> Array:
        return np.asarray(x[0] + x[1] + np.expm1(x[1]) * np.log(t) - 2 * self.growth(x, t))

    def params(self, x: Array, scale: float) -> dict[str, float]:
        c = np.exp(x[1])
        return {"a": scale, "b": np.exp(x[0] / c) / self.data.span, "c": c}


class Pareto(Curve):
    """m(t) = a(1 - (1 + t/b)^-c). x[0] is ln G(1), which puts each of the two limits on one bound."""

    name = "pareto"
    tries = 3  # each limit can be a local maximum
    axes = (
        Axis(-20, (-3, -1, 0, 0.7, 1.4, 2.5), 14, NO_END, ALL_AT_ONCE),
        Axis(-20, (-3, -1, 1, 3, 5), 14, "b and c grow without end, towards Goel-Okumoto", ALL_AT_ONCE),
    )

    def _c(self, x: Array) -> Array:
        return np.asarray(np.exp(x[0]) / np.log1p(np.exp(x[1])))

    def growth(self, x: Array, t: Array) -> Array:
        return np.asarray(self._c(x) * np.log1p(np.exp(x[1]) * t))

    def log_slope(self, x: Array, t: Array) -> Array:
        c = self._c(x)
        return np.asarray(np.log(c) + x[1] - (c + 1) * np.log1p(np.exp(x[1]) * t))

    def params(self, x: Array, scale: float) -> dict[str, float]:
        return {"a": scale, "b": self.data.span / np.exp(x[1]), "c": float(self._c(x))}


class Power(Curve):
    """m(t) = a·t^b: reliability grows when b < 1."""

    name = "power"
    constant = (0.0,)
    axes = (LOG_SHAPE,)
    finite = False
    singular = True

    def growth(self, x: Array, t: Array) -> Array:
        return np.asarray(np.exp(np.exp(x[0]) * np.log(t)))

    def log_slope(self, x: Array, t: Array) -> Array:
        return np.asarray(x[0] + np.expm1(x[0]) * np.log(t))

    def residual_rate(self, x: Array, scale: float) -> float | None:
        return 0.0 if x[0] < -1e-6 else None

    def params(self, x: Array, scale: float) -> dict[str, float]:
        b = np.exp(x[0])
        return {"a": scale * np.exp(-b * np.log(self.data.span)), "b": b}


class MusaOkumoto(Curve):
    """m(t) = ln(1 + λ0·θ·t) / θ: each failure lowers the intensity by the factor exp(-θ)."""

    name = "musa-okumoto"
    axes = (Axis(-20, _RATES, 25, NO_GROWTH, ALL_AT_ONCE),)
    finite = False

    def growth(self, x: Array, t: Array) -> Array:
        return np.asarray(np.log1p(np.exp(x[0]) * t))

    def log_slope(self, x: Array, t: Array) -> Array:
        return np.asarray(x[0] - self.growth(x, t))

    def residual_rate(self, x: Array, scale: float) -> float | None:
        return 0.0 if x[0] > self.axes[0].low else None

    def params(self, x: Array, scale: float) -> dict[str, float]:
        return {"lambda0": scale * np.exp(x[0]) / self.data.span, "theta": 1 / scale}
