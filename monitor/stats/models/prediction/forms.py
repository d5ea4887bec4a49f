"""The forms that a stage may take besides the textbook's: a constant, and curves that fade to a floor."""

import math
from abc import abstractmethod

import numpy as np
from scipy.special import expit, log_expit

from monitor.stats.models.base import ALL_AT_ONCE, NO_END, NO_GROWTH
from monitor.stats.models.curves import Curve
from monitor.stats.models.observations import Array
from monitor.stats.models.search import Axis, Optimum

# The log odds of a failure's being the floor's and not the fade's.
_FLOOR = Axis(-10, (-3, -1, 0.5, 2), 10, "the data show no floor to the failure rate", NO_GROWTH)


class Constant(Curve):
    """m(t) = rate·t: a homogeneous Poisson process."""

    name = "constant"
    finite = False
    axes = ()

    def growth(self, x: Array, t: Array) -> Array:
        return t

    def log_slope(self, x: Array, t: Array) -> Array:
        return np.zeros_like(t)

    def solve(self, method: str, warm: Array | None) -> Optimum:
        return Optimum(np.zeros(0), 0.0, converged=True)

    def params(self, x: Array, scale: float) -> dict[str, float]:
        return {"rate": scale / self.data.span}

    def residual_rate(self, x: Array, scale: float) -> float:
        return scale


class FadeToFloor(Curve):
    """A constant rate, and above it one that fades. x[0] divides the failures so far between the two."""

    finite = False

    @abstractmethod
    def faded(self, x: Array, t: Array) -> Array:
        """The fading part's failures by t, up to a factor."""

    @abstractmethod
    def log_fading(self, x: Array, t: Array) -> Array:
        """Log of the derivative of `faded`."""

    def weight(self, x: Array) -> Array:
        """The factor on `faded`."""
        return np.asarray(expit(-x[0]) / self.faded(x, np.ones(())))

    def growth(self, x: Array, t: Array) -> Array:
        return np.asarray(expit(x[0]) * t + self.weight(x) * self.faded(x, t))

    def log_slope(self, x: Array, t: Array) -> Array:
        fading = np.log(self.weight(x)) + self.log_fading(x, t)
        return np.asarray(np.logaddexp(log_expit(x[0]), fading))

    def residual_rate(self, x: Array, scale: float) -> float:
        return float(scale * expit(x[0]))


class SShapedOnBaseline(FadeToFloor):
    """m(t) = N(1 - (1 + φt)exp(-φt)) + baseline·t: a release's hump on a project's everyday bugs.

    A hump starts gently, so it may have begun before its rise showed. x[2] is φ times that head start.
    """

    name = "delayed-s"
    axes = (_FLOOR, Axis(0, (0.7, 1.4, 2.1, 2.8, 3.5), 5, NO_END, ALL_AT_ONCE), Axis(0, (0.1,), 0.4, "", ""))

    def faded(self, x: Array, t: Array) -> Array:
        u = np.exp(x[1]) * t + x[2]
        return np.asarray((1 + x[2]) * np.exp(-x[2]) - (1 + u) * np.exp(-u))

    def log_fading(self, x: Array, t: Array) -> Array:
        u = np.exp(x[1]) * t + x[2]
        return np.asarray(x[1] + np.log(u) - u)

    def params(self, x: Array, scale: float) -> dict[str, float]:
        phi, baseline = np.exp(x[1]) / self.data.span, self.residual_rate(x, scale) / self.data.span
        return {
            "N": scale * self.weight(x).item(),
            "phi": phi,
            "baseline": baseline,
            "head_start": x[2] / phi,
        }


class HyperexponentialAtSites(FadeToFloor):
    """N·h(t): Kanoun and Laprie's intensity h, at a number of sites N that is fitted too.

    At one site the speed of the decay is tied to the rate, so a large count can only drop at a stroke. Here
    it is free. As ω goes to 0 the fall becomes an exponential one, to the floor N·ζinf.
    x[1] is the log of ζsup - ζinf, and x[2] the inverse hyperbolic sine of the log odds of ω.
    """

    name = "hyperexponential"
    axes = (
        _FLOOR,
        Axis(0, (1, 1.6, 2.2, 2.8, 3.4, 4.2), 5, NO_END, ALL_AT_ONCE),
        Axis(-2.2, (-2.2, 0, 1.2, 2, 2.7, 3.3, 4), 5.7, "", NO_GROWTH),
    )

    def faded(self, x: Array, t: Array) -> Array:
        return np.asarray(log_expit(np.exp(x[1]) * t - np.sinh(x[2])) - log_expit(-np.sinh(x[2])))

    def log_fading(self, x: Array, t: Array) -> Array:
        return np.asarray(x[1] + log_expit(np.sinh(x[2]) - np.exp(x[1]) * t))

    def params(self, x: Array, scale: float) -> dict[str, float]:
        sites, span = scale * self.weight(x).item(), self.data.span
        zeta_inf = self.residual_rate(x, scale) / sites / span
        zeta_sup = zeta_inf + np.exp(x[1]) / span
        return {
            "omega": min(float(expit(np.sinh(x[2]))), math.nextafter(1, 0)),
            "zeta_sup": zeta_sup,
            "zeta_inf": zeta_inf,
            "sites": sites,
        }
