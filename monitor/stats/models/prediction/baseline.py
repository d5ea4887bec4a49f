"""The forms that a live project's stage takes, whose failures settle at a rate above zero."""

from itertools import product

import numpy as np
from scipy.special import expit

from monitor.stats.models.base import ALL_AT_ONCE, NO_END, NO_GROWTH
from monitor.stats.models.curves import Curve
from monitor.stats.models.fit import Fit
from monitor.stats.models.observations import Array, Observations
from monitor.stats.models.search import Axis

_PROFILE = np.array(list(product(np.linspace(0, 5, 26), np.linspace(-6, 6, 49))))


class HumpOnBaseline(Curve):
    """m(t) = N(1 - (1 + φt)exp(-φt)) + baseline·t. x[1] is the log of the baseline's failures over N."""

    name = "delayed-s"
    finite = False
    axes = (
        Axis(0, (0.7, 1.4, 2.1, 2.8, 3.5), 7, NO_END, ALL_AT_ONCE),
        Axis(-12, (-2, -0.5, 1, 2.5), 12, "the data show no baseline", NO_GROWTH),
    )

    def growth(self, x: Array, t: Array) -> Array:
        u = np.exp(x[0]) * t
        return np.asarray(expit(-x[1]) * (1 - (1 + u) * np.exp(-u)) + expit(x[1]) * t)

    def log_slope(self, x: Array, t: Array) -> Array:
        u = np.exp(x[0]) * t
        return np.asarray(np.log(expit(-x[1]) * np.exp(x[0]) * u * np.exp(-u) + expit(x[1])))

    def params(self, x: Array, scale: float) -> dict[str, float]:
        span = self.data.span
        return {"N": scale * expit(-x[1]), "phi": np.exp(x[0]) / span, "baseline": scale * expit(x[1]) / span}

    def residual_rate(self, x: Array, scale: float) -> float:
        return float(scale * expit(x[1]))

    def baselines(self, x: Array, noise: float) -> tuple[float, float]:
        """The 95% range of the baseline, in the user's time unit."""
        points = np.vstack([x, _PROFILE])
        scores = self.score(points, "mle")
        likely = points[scores >= scores[0] - 1.92 * noise]
        rates = (
            expit(likely[:, 1]) * self.data.total / self.evidence(likely.T[:, :, None])[1] / self.data.span
        )
        counting = 1.96 * np.sqrt(noise / self.data.total) * rates[0]
        below, above = np.hypot([rates[0] - rates.min(), rates.max() - rates[0]], counting)
        return max(0.0, float(rates[0] - below)), float(rates[0] + above)


class Settled(Curve):
    """The hyperexponential once only its residual rate is left: m(t) = ζinf·t."""

    name = "hyperexponential"
    finite = False
    axes = ()

    def growth(self, x: Array, t: Array) -> Array:
        return t

    def log_slope(self, x: Array, t: Array) -> Array:
        return np.zeros_like(t)

    def params(self, x: Array, scale: float) -> dict[str, float]:
        return {"omega": 0.0, "zeta_sup": scale / self.data.span, "zeta_inf": scale / self.data.span}

    def residual_rate(self, x: Array, scale: float) -> float | None:
        return scale or None


def fit_hump(data: Observations) -> Fit:
    model = HumpOnBaseline(data)
    with np.errstate(all="ignore"):
        best = model.solve("mle", None)
        return _as_fit(model, best.x, model.scale(best.x, "mle"), best.converged)


def baseline_range(hump: Fit, noise: float) -> tuple[float, float]:
    assert isinstance(hump._model, HumpOnBaseline)
    with np.errstate(all="ignore"):
        return hump._model.baselines(hump._x, noise)


def fit_settled(data: Observations, rate: float) -> Fit:
    with np.errstate(all="ignore"):
        return _as_fit(Settled(data), np.zeros(0), rate * data.span, converged=True)


def _as_fit(model: Curve, x: Array, scale: float, converged: bool) -> Fit:
    params = {name: float(value) for name, value in model.params(x, scale).items()}
    loglik = model.loglik(x, scale) if model.data.total else -scale
    return Fit(model.name, "mle", params, loglik, converged, False, "", model, x, scale)
