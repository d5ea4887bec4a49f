"""The headline forecast."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaincinv

from monitor.stats.history import WEEKS_PER_YEAR, Floats, dispersion, read_history


@dataclass(frozen=True, eq=False)
class Forecast:
    horizon: int
    _means: Floats
    _noise: float

    def quantile(self, q: float) -> float:
        return float(self._at(self._means.sum(keepdims=True), q)[0])

    def period_quantiles(self, q: float) -> Floats:
        return self._at(self._means, q)

    def _at(self, means: Floats, q: float) -> Floats:
        shape = 1 / (self._noise / means + 0.1)
        return np.round(gammaincinv(shape, q) * means / shape)


def forecast_failures(
    counts: ArrayLike,
    horizon: int = 13,
    *,
    exposure: ArrayLike | None = None,
    periods_per_year: float = WEEKS_PER_YEAR,
) -> Forecast:
    history = read_history(counts, exposure=exposure)
    latest = history.exposure[-1] if len(history) else 1.0
    return Forecast(horizon, np.full(horizon, history[-13:].rate * latest + 0.01), dispersion(history))
