"""How the headline forecast pools its evidence, and how wide its interval is."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from monitor.stats.evidence import Evidence
from monitor.stats.history import Floats

LEVEL_MEMORY = 23.0  # the weeks of data that a recent level is worth
FARTHEST_DRIFT = 260.0  # weeks; beyond this the interval widens no further
FLOOR = 0.02  # failures a week, added so that a rate of zero has a logarithm


@dataclass(frozen=True)
class Pool:
    """The fitted constants. benchmarks/fit_forecast.py refits them."""

    fading: tuple[float, ...]  # the traits' weights in the log-odds that the series is fading out
    levels: tuple[float, ...]  # the shares of the short and medium levels; the long one has the rest
    stage: float  # the stage's share of the two growth fits
    extra_fall: float  # how much faster than its fit a fading series falls, per week
    drift: tuple[float, ...]  # of the log rate over a quarter: of any series, a fading one, a young one
    drift_power: float  # how the drift grows with the time ahead
    noise: float  # scales the counting noise

    def fading_weight(self, evidence: Evidence) -> Floats:
        weight: Floats = expit(evidence.traits @ np.array(self.fading))[..., None]
        return weight

    def rates(self, evidence: Evidence, ahead: Floats) -> Floats:
        """The median failures a week, so many weeks ahead."""
        level = (evidence.levels @ np.array([*self.levels, 1 - sum(self.levels)]))[..., None]
        # Starts as the fitted exponential does, but keeps the long tail that real releases have.
        shapes = (1 + (evidence.fitted_falls[..., None] + self.extra_fall) * ahead / 2) ** -2
        shares = np.array([1 - self.stage, self.stage])
        fading = ((evidence.fitted_rates * shares)[..., None] * shapes).sum(axis=-2)
        weight = self.fading_weight(evidence)
        rates: Floats = np.maximum(0, (level + FLOOR) ** (1 - weight) * (fading + FLOOR) ** weight - FLOOR)
        return rates

    def drifts(self, evidence: Evidence, ahead: Floats) -> Floats:
        """The standard deviation of the log rate, so many weeks ahead."""
        always, fading, young = self.drift
        quarter = always**2 + fading**2 * self.fading_weight(evidence) + young**2 / (evidence.weeks + 1)
        growth = ((np.minimum(ahead, FARTHEST_DRIFT) + 1.5) / 8) ** self.drift_power
        drifts: Floats = np.sqrt(quarter) * growth
        return drifts

    def level_noise(self, evidence: Evidence, weeks: float) -> Floats:
        """Variance over mean that the error of the estimated level adds to a total over so many weeks."""
        return (
            self.noise
            * evidence.noise
            * min(weeks, FARTHEST_DRIFT)
            / np.minimum(evidence.weeks, LEVEL_MEMORY)
        )


POOL = Pool(
    fading=(-4.572, -1.542, -5.234, 1.507, -1.37),
    levels=(0.207, 0.271),
    stage=0.226,
    extra_fall=0.445,
    drift=(0.174, 1.133, 1.945),
    drift_power=0.356,
    noise=1.682,
)


@dataclass(frozen=True)
class Spread:
    """Counts around `median` whose variance is noise·median + (drift·median)².

    They are taken as logistic on the scale that makes that variance constant: a square root for few
    failures, a logarithm for many.
    """

    median: Floats
    noise: Floats
    drift: Floats

    def quantile(self, q: float) -> Floats:
        if not 0 < q < 1:
            raise ValueError(f"a quantile must be between 0 and 1, not {q}")
        deviations = np.clip(logit(q) * np.sqrt(3) / np.pi, -20, 20)
        knee = self.noise / self.drift**2
        position = np.arcsinh(np.sqrt(self.median / knee)) + deviations * self.drift / 2
        values: Floats = knee * np.sinh(np.maximum(position, 0)) ** 2
        return values


def spread_of_total(pool: Pool, evidence: Evidence, horizon: int, period: float) -> Spread:
    """The failures in the next `horizon` periods of `period` weeks each."""
    weeks = horizon * period
    return Spread(
        median=period * pool.rates(evidence, period * (np.arange(horizon) + 0.5)).sum(axis=-1, keepdims=True),
        noise=pool.noise * evidence.noise + pool.level_noise(evidence, weeks),
        drift=pool.drifts(evidence, np.array([weeks / 2])),
    )


def spread_of_periods(pool: Pool, evidence: Evidence, horizon: int, period: float, noise: float) -> Spread:
    """The failures in each of those periods. With no counting `noise`, it is their underlying rate."""
    ahead = period * (np.arange(horizon) + 0.5)
    return Spread(
        median=period * pool.rates(evidence, ahead),
        noise=noise + pool.level_noise(evidence, period),
        drift=pool.drifts(evidence, ahead),
    )
