"""How far the failures to come may stray from the forecast."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logit

from monitor.stats.history import WEEKS_PER_YEAR, Floats

# Set so that nine in ten real outcomes fall in the 90% range, as benchmarks/forecasts.py measures.
DRIFT, FADING_DRIFT = 0.22, 0.48  # the standard deviation of the log rate over a quarter
YOUTH = 1.2  # what a history of one week adds to that
SKEW = 1.25  # how much further the rate strays upwards than downwards
DRIFT_POWER = 0.6  # of the time ahead; a random walk's would be a half
CHANCES = (np.arange(400) + 0.5) / 400  # the quantile of each future that is simulated


@dataclass(frozen=True)
class Spread:
    """Counts around `median` whose variance is noise·median + (drift·median)², with a drift for each side.

    They are taken as logistic on the scale that makes that variance constant: a square root for few
    failures, a logarithm for many.
    """

    median: Floats
    noise: float
    drift_down: Floats
    drift_up: Floats

    def quantile(self, q: float) -> Floats:
        if not 0 < q < 1:
            raise ValueError(f"a quantile must be between 0 and 1, not {q}")
        return self.quantiles(q)

    def quantiles(self, q: ArrayLike) -> Floats:
        """A column of chances gives a row for each."""
        deviations = np.clip(logit(np.asarray(q)) * np.sqrt(3) / np.pi, -20, 20)
        drift = np.where(deviations > 0, self.drift_up, self.drift_down)
        knee = self.noise / drift**2
        position = np.arcsinh(np.sqrt(self.median / knee)) + deviations * drift / 2
        return np.asarray(knee * np.sinh(np.clip(position, 0, 100)) ** 2)


def drift_of(ahead: Floats, age: float, fades: bool) -> Floats:
    """Give the standard deviation of the log rate so many weeks `ahead`, after `age` weeks of history."""
    quarter = np.sqrt((FADING_DRIFT if fades else DRIFT) ** 2 + YOUTH**2 / (age + 1))
    return np.asarray(quarter * ((np.minimum(ahead, WEEKS_PER_YEAR) + 1.5) / 8) ** DRIFT_POWER)
