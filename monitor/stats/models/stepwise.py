"""Models whose failure rate steps down as faults are found, not as time passes."""

from abc import abstractmethod
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from monitor.stats.models.base import ALL_AT_ONCE, NO_GROWTH, Model
from monitor.stats.models.observations import Array, Observations
from monitor.stats.models.search import TIE, Axis, Optimum, grid, maximise


def _cell_at(edges: Array, t: Array) -> NDArray[np.intp]:
    """Return the cell of each time. The margin counts a failure as past at its own, rounded, time."""
    return np.asarray(np.searchsorted(edges, t + 1e-12, side="right") - 1)


class Stepwise(Model):
    """Inside the data, the mean and the intensity follow the failures seen; after it, those expected."""

    @abstractmethod
    def pace(self, x: Array, scale: float, seen: Array) -> Array:
        """Failures per unit of time after `seen` of them."""

    @abstractmethod
    def project(self, x: Array, scale: float, ahead: Array) -> Array:
        """Failures expected in this much time after the data's end."""

    def _seen(self, x: Array, scale: float, t: Array) -> Array:
        past = np.append(0.0, self.data.cumulative)[_cell_at(self.data.edges, t)]
        return np.asarray(past + self.project(x, scale, np.maximum(t - 1, 0)))

    def mean(self, x: Array, scale: float, t: Array) -> Array:
        past = np.interp(t, self.data.edges, np.append(0.0, scale * self.cumulative(x)))
        return np.asarray(past + self.project(x, scale, np.maximum(t - 1, 0)))

    def found(self, x: Array, scale: float) -> float:
        return self.data.total

    def intensity(self, x: Array, scale: float, t: Array) -> Array:
        return self.pace(x, scale, self._seen(x, scale, t))

    def hazard_ahead(self, x: Array, scale: float, t: Array, mission: Array) -> Array:
        if self.data.kind == "counts":
            return self.intensity(x, scale, t) * mission
        failures = self.data.edges[: len(self.data) + 1]
        last = failures[_cell_at(failures, t)]
        seen, waited = self._seen(x, scale, t), np.maximum(np.minimum(t, 1) - last, 0)
        before, after = (
            np.exp(self.log_exposure(x, seen, last, wait)) for wait in (waited, waited + mission)
        )
        return np.asarray(scale * (after - before))

    def expected_wait(self, x: Array, scale: float, seen: Array, start: Array) -> Array:
        return 1 / self.pace(x, scale, seen)

    def mttf(self, x: Array, scale: float, t: Array) -> Array:
        return self.expected_wait(x, scale, self._seen(x, scale, t), t)

    def residual_rate(self, x: Array, scale: float) -> float | None:
        return 0.0 if self._grows(x) else None

    def _grows(self, x: Array) -> bool:
        return bool(x[0] > self.axes[0].low)


class JelinskiMoranda(Stepwise):
    """N faults, each failing at the rate φ until it is found: the rate is φ(N - found)."""

    name = "jelinski-moranda"
    axes: tuple[Axis, ...] = (
        Axis(-20, (-6, -4, -3, -2, -1, 0, 1, 3), 20, "every fault seems to have been found", NO_GROWTH),
    )

    def _power(self, x: Array) -> Array | float:
        """The power of a cell's length to which its expected failures are proportional."""
        return 1.0

    def solve(self, method: str, warm: Array | None) -> Optimum:
        """Prefer no growth in a tie, as when all failures are in the last period and any N is as likely."""
        best = super().solve(method, warm)
        endless = np.append(self.axes[0].high, best.x[1:])
        score = float(self.score(endless[None], method)[0])
        return Optimum(endless, score, best.converged, NO_GROWTH) if score > best.score - TIE else best

    def _faults(self, x: Array) -> Array:
        data = self.data
        # Data that end at a failure show only that a fault was left before it.
        fewest = data.total - (data.kind == "times" and not data.tail)
        return np.asarray(fewest + data.total * np.exp(x[0]))

    def _left(self, x: Array, seen: Array | float) -> Array:
        return np.maximum(self._faults(x) - seen, 0)

    def _grows(self, x: Array) -> bool:
        return bool(x[0] < self.axes[0].high)

    def log_exposure(self, x: Array, seen: Array, start: Array, length: Array) -> Array:
        return np.asarray(np.log(self._left(x, seen)) + self._power(x) * np.log(length))

    def log_rate(self, x: Array, seen: Array, start: Array, wait: Array) -> Array:
        return np.log(self._left(x, seen))

    def _period(self) -> float:
        return 1 / len(self.data)

    def _rate_per_fault(self, x: Array, scale: float) -> float:
        return float(scale * self._period() ** (self._power(x) - 1))

    def pace(self, x: Array, scale: float, seen: Array) -> Array:
        return self._rate_per_fault(x, scale) * self._left(x, seen)

    def project(self, x: Array, scale: float, ahead: Array) -> Array:
        rate = self._rate_per_fault(x, scale)
        if self.data.kind == "counts":  # faults are taken out only at the end of a period
            rate = -np.log1p(-min(rate * self._period(), 1 - 1e-12)) / self._period()
        return np.asarray(self._left(x, self.data.total) * -np.expm1(-rate * ahead))

    def remaining(self, x: Array, scale: float) -> float | None:
        return float(self._left(x, self.data.total)) if self._grows(x) else None

    def params(self, x: Array, scale: float) -> dict[str, float]:
        return {"N": float(self._faults(x)), "phi": float(scale / np.power(self.data.span, self._power(x)))}


class SchickWolverton(JelinskiMoranda):
    """The rate is φ(N - found) times the time since the last failure, or since the period began."""

    name = "schick-wolverton"

    def _power(self, x: Array) -> float:
        return 2.0

    def log_rate(self, x: Array, seen: Array, start: Array, wait: Array) -> Array:
        return np.log(2 * self._left(x, seen) * np.where(wait > 0, wait, self.data.instant))

    def pace(self, x: Array, scale: float, seen: Array) -> Array:
        if self.data.kind == "counts":
            return super().pace(x, scale, seen)
        return np.sqrt(4 * scale * self._left(x, seen) / np.pi)

    def project(self, x: Array, scale: float, ahead: Array) -> Array:
        if self.data.kind == "counts":
            return super().project(x, scale, ahead)
        root = np.sqrt(self._left(x, self.data.total))
        drop = np.minimum(np.sqrt(scale / np.pi) * ahead, root)
        return np.asarray(drop * (2 * root - drop))

    def params(self, x: Array, scale: float) -> dict[str, float]:
        return super().params(x, 2 * scale)


class GeneralizedPoisson(JelinskiMoranda):
    """A period expects φ(N - found)·length^α failures. Equal periods cannot tell α, which is then 1."""

    name = "generalized-poisson"
    kinds = ("counts",)

    def __init__(self, data: Observations) -> None:
        super().__init__(data)
        if not data.has_equal_lengths:
            unrelated = "the length of a period seems to have no bearing on its failures"
            self.axes = (*self.axes, Axis(0, (0.5, 1, 2), 10, unrelated, ALL_AT_ONCE))

    def _power(self, x: Array) -> Array | float:
        return 1.0 if self.data.has_equal_lengths else np.asarray(x[1])

    def params(self, x: Array, scale: float) -> dict[str, float]:
        return {**super().params(x, scale), "alpha": float(self._power(x))}


_SLOWING = Axis(-20, (-3, -1, 0, 1, 2, 3), 6, NO_GROWTH, ALL_AT_ONCE)


class Geometric(Stepwise):
    """The rate starts at D, and each failure multiplies it by k < 1."""

    name = "geometric"
    kinds = ("times",)
    axes = (_SLOWING,)

    def _decay(self, x: Array) -> Array:
        return np.asarray(np.exp(x[0]) / self.data.total)

    def log_exposure(self, x: Array, seen: Array, start: Array, length: Array) -> Array:
        return np.asarray(np.log(length) - self._decay(x) * seen)

    def log_rate(self, x: Array, seen: Array, start: Array, wait: Array) -> Array:
        return -self._decay(x) * seen

    def pace(self, x: Array, scale: float, seen: Array) -> Array:
        return scale * np.exp(-self._decay(x) * seen)

    def project(self, x: Array, scale: float, ahead: Array) -> Array:
        decay = self._decay(x)
        return np.asarray(np.log1p(decay * self.pace(x, scale, self.data.cumulative[-1]) * ahead) / decay)

    def params(self, x: Array, scale: float) -> dict[str, float]:
        return {"D": scale / self.data.span, "k": float(np.exp(-self._decay(x)))}


class LittlewoodVerrall(Stepwise):
    """The rate before failure i is itself random, gamma with shape α and rate ψ(i) = β1 + β2·i².

    The hazard is then α / (wait + ψ(i)). x holds the logs of ψ's rise over the data, and of its mean.
    """

    name = "littlewood-verrall"
    kinds = ("times",)
    axes = (
        replace(_SLOWING, grid=(-2, 0, 1.5, 3, 5), high=14, at_high="psi(1) falls to zero"),
        Axis(-14, (-2, 0, 1, 2, 4), 18, ALL_AT_ONCE, "the intervals vary too little to bound alpha"),
    )

    power = 2

    def _psi(self, x: Array, seen: Array | float) -> Array:
        rise, total = np.exp(x[0]), self.data.total
        progress = ((seen + 1) ** self.power - 1) / total**self.power
        return np.asarray(np.exp(x[1]) / total * (1 + rise * progress) / (1 + rise / (self.power + 1)))

    def log_exposure(self, x: Array, seen: Array, start: Array, length: Array) -> Array:
        return np.log(np.log1p(length / self._psi(x, seen)))

    def log_rate(self, x: Array, seen: Array, start: Array, wait: Array) -> Array:
        # A first interval of zero would make the likelihood unbounded as ψ(1) falls.
        wait = np.where((seen == 0) & (wait == 0), self.data.instant, wait)
        return -np.log(wait + self._psi(x, seen))

    def pace(self, x: Array, scale: float, seen: Array) -> Array:
        return scale / self._psi(x, seen)

    def expected_wait(self, x: Array, scale: float, seen: Array, start: Array) -> Array:
        return self._psi(x, seen) / max(scale - 1, 0)

    def _in_mean_waits(self, x: Array) -> Array:
        """Time so far, each interval over its ψ. Times α - 1, this is the failures that it should hold."""
        return (self.data.lengths / self._psi(x, self.data.seen)).cumsum()

    def scale(self, x: Array, method: str) -> float:
        if method == "mle":
            return super().scale(x, method)
        return 1 + float(self.best_scale(self._in_mean_waits(x), method))

    def solve(self, method: str, warm: Array | None) -> Optimum:
        """With least squares, fit the mean intervals, and then choose α by maximum likelihood."""
        if method == "mle":
            return super().solve(method, warm)
        rise, spread = self.axes[:1], self.axes[1:]

        def squares(rises: Array) -> Array:  # with no spread, the hazard is one over the mean interval
            return self.score(np.insert(rises, 1, spread[0].high, axis=1), method)

        means = maximise(squares, rise, grid(rise), self.step)

        def likelihood(spreads: Array) -> Array:
            return np.array(
                [self.loglik(x, self.scale(x, method)) for x in np.insert(spreads, 0, means.x, 1)]
            )

        best = maximise(likelihood, spread, grid(spread), self.step)
        converged = means.converged and best.converged
        return Optimum(np.append(means.x, best.x), best.score, converged, means.limit or best.limit)

    def has_intervals(self, method: str) -> bool:
        return method == "mle"

    def _beta2(self, x: Array) -> float:
        return float(self._psi(x, 1) - self._psi(x, 0)) / float(2**self.power - 1)

    def project(self, x: Array, scale: float, ahead: Array) -> Array:
        """Solves ∫ψ = α·ahead over the m failures to come, by Newton steps from above."""
        total, beta2, goal = self.data.total, self._beta2(x), scale * ahead
        m = np.minimum(
            goal / self._psi(x, total), ((self.power + 1) * goal / beta2) ** (1 / (self.power + 1))
        )
        for _ in range(8):
            first, middle, last = (self._psi(x, total + share * m) for share in (0, 0.5, 1))
            m = m - (m * (first + 4 * middle + last) / 6 - goal) / last  # Simpson's rule is exact here
        return np.asarray(m)

    def params(self, x: Array, scale: float) -> dict[str, float]:
        beta2, span = self._beta2(x), self.data.span
        return {"alpha": scale, "beta1": (float(self._psi(x, 0)) - beta2) * span, "beta2": beta2 * span}


class LittlewoodVerrallLinear(LittlewoodVerrall):
    """SoRel's form, with ψ(i) = β1 + β2·i."""

    name = "littlewood-verrall-linear"
    power = 1
