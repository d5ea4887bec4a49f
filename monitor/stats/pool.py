"""How the headline forecast pools its evidence, and how wide its interval is."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from monitor.stats.evidence import Evidence
from monitor.stats.history import Floats

LEVEL_MEMORY = 23.0  # the weeks of data that a recent level is worth
FARTHEST_DRIFT = 52.0  # weeks; the fitted growth of the drift is not trusted further ahead
FLOOR = 0.02  # failures a week, added so that a rate of zero has a logarithm


@dataclass(frozen=True)
class Pool:
    """The fitted constants. benchmarks/fit_forecast.py refits them."""

    fading: tuple[float, ...]  # the traits' weights in the log-odds that the series is fading out
    short_memory: tuple[float, ...]  # the log-odds of the short level against the long: constant, tilt
    stage: float  # the stage's share of the two growth fits
    extra_fall: float  # how much faster than its fit a fading series falls, per week
    drift: tuple[float, ...]  # of the log rate over a quarter: of any series, a fading one, a young one
    drift_power: float  # how the drift grows with the time ahead
    skew: float  # how much further the rate strays upwards than downwards
    noise: tuple[float, ...]  # the weights of the weekly and the monthly noise

    def fading_weight(self, evidence: Evidence) -> Floats:
        weight: Floats = expit(evidence.traits @ np.array(self.fading))[..., None]
        return weight

    def rates(self, evidence: Evidence, ahead: Floats) -> Floats:
        """The median failures a week, so many weeks ahead."""
        short = expit(self.short_memory[0] + self.short_memory[1] * evidence.tilt)
        level = short * evidence.levels[..., :1] + (1 - short) * evidence.levels[..., 1:]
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

    def counting_noise(self, evidence: Evidence) -> Floats:
        """Variance over mean of a total, were its rate known."""
        return (evidence.noises @ np.array(self.noise))[..., None]

    def level_noise(self, evidence: Evidence, weeks: float) -> Floats:
        """Variance over mean that the error of the estimated level adds to a total over so many weeks."""
        noise: Floats = self.counting_noise(evidence) * weeks / np.minimum(evidence.weeks, LEVEL_MEMORY)
        return noise


POOL = Pool(
    fading=(-5.072, -1.821, -6.093, 1.43, -1.86),
    short_memory=(-1.552, 11.193),
    stage=0.273,
    extra_fall=0.392,
    drift=(0.154, 0.555, 1.252),
    drift_power=0.695,
    skew=1.312,
    noise=(0.574, 0.531),
)


@dataclass(frozen=True)
class Spread:
    """Counts around `median` whose variance is noise·median + (drift·median)².

    They are taken as logistic on the scale that makes that variance constant: a square root for few
    failures, a logarithm for many. The upper half is stretched by `skew`.
    """

    median: Floats
    noise: Floats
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


def spread_of_total(pool: Pool, evidence: Evidence, horizon: int, period: float) -> Spread:
    """The failures in the next `horizon` periods of `period` weeks each."""
    weeks = horizon * period
    return Spread(
        median=period * pool.rates(evidence, period * (np.arange(horizon) + 0.5)).sum(axis=-1, keepdims=True),
        noise=pool.counting_noise(evidence) + pool.level_noise(evidence, weeks),
        drift=pool.drifts(evidence, np.array([weeks / 2])),
        skew=pool.skew,
    )


def spread_of_periods(pool: Pool, evidence: Evidence, horizon: int, period: float, noise: float) -> Spread:
    """The failures in each of those periods. With no counting `noise`, it is their underlying rate."""
    ahead = period * (np.arange(horizon) + 0.5)
    return Spread(
        median=period * pool.rates(evidence, ahead),
        noise=noise + pool.level_noise(evidence, period),
        drift=pool.drifts(evidence, ahead),
        skew=pool.skew,
    )
