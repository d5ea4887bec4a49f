"""How far the failures to come may stray from the forecast."""

from dataclasses import dataclass

import numpy as np
from scipy.special import logit

from monitor.stats.history import Floats

LEVEL_MEMORY = 23.0  # the weeks of data that a recent level is worth
FARTHEST_DRIFT = 52.0  # weeks; the drift is not taken to grow after that
DRIFT_POWER = 0.6


@dataclass(frozen=True)
class Spread:
    """Counts around `median` whose variance is noise·median + (drift·median)².

    They are taken as logistic on the scale that makes that variance constant: a square root for few
    failures, a logarithm for many. The upper half is stretched by `skew`.
    """

    median: Floats
    noise: float
    drift: Floats
    skew: float

    def quantile(self, q: float) -> Floats:
        if not 0 < q < 1:
            raise ValueError(f"a quantile must be between 0 and 1, not {q}")
        deviations = np.clip(logit(q) * np.sqrt(3) / np.pi, -20, 20) * (self.skew if q > 0.5 else 1)
        knee = self.noise / self.drift**2
        position = np.arcsinh(np.sqrt(self.median / knee)) + deviations * self.drift / 2
        values: Floats = knee * np.sinh(np.maximum(position, 0)) ** 2
        return values


@dataclass(frozen=True)
class Uncertainty:
    """Set so that nine in ten real outcomes fall in the 90% range, as benchmarks/fit_forecast.py measures."""

    drift: float  # the standard deviation of the log rate over a quarter
    youth: float  # what a history of one week adds to that
    skew: float  # how much further the rate strays upwards than downwards

    def spread(self, median: Floats, ahead: Floats, weeks: float, age: float, noise: float) -> Spread:
        """Of totals over so many `weeks`, centred so many `ahead`, from a history `age` weeks long."""
        quarter = np.sqrt(self.drift**2 + self.youth**2 / (age + 1))
        drift = quarter * ((np.minimum(ahead, FARTHEST_DRIFT) + 1.5) / 8) ** DRIFT_POWER
        # The level is itself an estimate, whose error adds to the noise of counting.
        return Spread(median, noise * (1 + weeks / min(age, LEVEL_MEMORY)), drift, self.skew)


LASTING = Uncertainty(drift=0.19, youth=1.2, skew=1.25)
FADING = Uncertainty(drift=0.40, youth=1.2, skew=1.3)
