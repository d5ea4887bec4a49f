"""Schneidewind's model: an exponential decay that drops or pools the cells before a start s."""

import numpy as np
from scipy.special import gammaln, xlogy

from monitor.stats.models.base import Model
from monitor.stats.models.curves import GoelOkumoto
from monitor.stats.models.observations import Array, Observations
from monitor.stats.models.search import Optimum

_FEWEST_CELLS, _FEWEST_FAILURES = 5, 10  # that a chosen start leaves
_MOST_STARTS = 12
_CLOSE_ENOUGH = 0.22  # the 5% point of the Cramér-von Mises statistic for a fitted exponential


class _Decay(GoelOkumoto):
    """The intensity starts at alpha and decays at the rate beta."""

    def params(self, x: Array, scale: float) -> dict[str, float]:
        a, b = super().params(x, scale).values()
        return {"alpha": a * b, "beta": b}


class Schneidewind(Model):
    """Pooled cells count as one, and the decay starts at time zero. Dropped ones have no say, and it starts
    at s. They keep their own mean rate, so that the curve and its likelihood still cover all the data.
    """

    name = "schneidewind"
    axes = _Decay.axes
    fewest_cells = 2

    def __init__(self, data: Observations, start: int | None = None, pool: bool = False) -> None:
        super().__init__(data)
        if pool and data.kind == "times":
            raise ValueError("schneidewind needs failure counts to pool")
        early = _choose_early_cells(data) if start is None else start - 1
        used = data.between(early, len(data))
        if early and not (len(used) >= 2 and used.total and used.span):
            raise ValueError(f"schneidewind has too few data from its start, {start}, on")
        self._early, self._chosen = early, start is None
        self._dropped = 0 if pool else early
        self._origin = float(data.edges[self._dropped])
        self._decay = _Decay(data.joined([0, *range(early, len(data))]) if pool and early else used)

    @property
    def estimator(self) -> Model:
        return self._decay

    def solve(self, method: str, warm: Array | None) -> Optimum:
        return self._decay.solve(method, warm)

    def scale(self, x: Array, method: str) -> float:
        return self._decay.scale(x, method)

    def params(self, x: Array, scale: float) -> dict[str, float]:
        return self._decay.params(x, scale)

    def details(self, x: Array) -> dict[str, float]:
        return {"s": self._early + 1}

    def freedom(self, x: Array) -> float:
        return 2 + bool(self._dropped) + bool(self._early and self._chosen)

    def remaining(self, x: Array, scale: float) -> float | None:
        return self._decay.remaining(x, scale)

    def loglik(self, x: Array, scale: float) -> float:
        if not self._dropped:
            return _Decay(self.data).loglik(x, scale)
        early = self.data.between(0, self._dropped)
        rate = early.total / (early.span or self.data.instant * self.data.span)
        if early.kind == "times":
            steady = xlogy(early.total, rate)
        else:
            steady = (xlogy(early.counts, rate * early.durations) - gammaln(early.counts + 1)).sum()
        return self._decay.loglik(x, scale) + float(steady) - early.total

    def _decay_time(self, t: Array) -> Array:
        """Convert a time to the decay's scale, which starts at s."""
        return np.maximum(t - self._origin, 0) / (1 - self._origin)

    def log_exposure(self, x: Array, seen: Array, start: Array, length: Array) -> Array:
        return self._decay.log_exposure(x, seen, self._decay_time(start), length / (1 - self._origin))

    def log_rate(self, x: Array, seen: Array, start: Array, wait: Array) -> Array:
        return np.asarray(self._decay.log_slope(x, self._decay_time(start + wait)) - np.log1p(-self._origin))

    def mean(self, x: Array, scale: float, t: Array) -> Array:
        share = np.minimum(t / self._origin, 1) if self._origin else t > 0
        return np.asarray(
            self.data.seen[self._dropped] * share + self._decay.mean(x, scale, self._decay_time(t))
        )

    def intensity(self, x: Array, scale: float, t: Array) -> Array:
        decaying = self._decay.intensity(x, scale, self._decay_time(t)) / (1 - self._origin)
        return np.where(t < self._origin, self.data.seen[self._dropped] / self._origin, decaying)

    def hazard_ahead(self, x: Array, scale: float, t: Array, mission: Array) -> Array:
        across = self.mean(x, scale, t + mission) - self.mean(x, scale, t)
        return np.where(t < self._origin, across, super().hazard_ahead(x, scale, t, mission))


def _choose_early_cells(data: Observations) -> int:
    """Leave out the fewest cells for the decay to pass a Cramér-von Mises test, or else to fit best.

    The measure is Schneidewind's, the mean squared error of the cumulative failures, but over what chance
    gives. The plain error shrinks with the failures that are left, and so would drop nearly all of them.
    """
    fewest = max(_FEWEST_CELLS, len(data) // 4)
    spare = int((data.total - data.seen[: max(len(data) - fewest + 1, 0)] >= _FEWEST_FAILURES).sum())
    errors: dict[int, float] = {}
    for early in np.unique(np.linspace(0, spare - 1, _MOST_STARTS).round()).astype(int) if spare > 1 else ():
        used = data.between(early, len(data))
        if not used.span:
            break
        decay = _Decay(used)
        best = decay.solve("mle", None)
        misses = used.cumulative - decay.scale(best.x, "mle") * decay.cumulative(best.x)
        errors[int(early)] = float(misses**2 @ used.failures) / used.total**2 / used.dispersion
        if errors[early] < _CLOSE_ENOUGH:
            break
    return min(errors, key=errors.__getitem__, default=0)
