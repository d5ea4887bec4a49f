"""How the headline forecast pools its evidence, and how wide its interval is."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from monitor.stats.forecast.evidence import Evidence
from monitor.stats.history import Floats

LEVEL_MEMORY = 23.0  # the weeks of data that a recent level is worth
FARTHEST_DRIFT = 52.0  # weeks; the fitted growth of the drift is not trusted further ahead
FLOOR = 0.02  # failures a week, added so that a rate of zero has a logarithm


@dataclass(frozen=True)
class Pool:
    """The fitted constants. benchmarks/fit_forecast.py refits them."""

    change: tuple[float, ...]  # these three weigh the evidence's signs into log-odds
    growth: tuple[float, ...]
    fading: tuple[float, ...]
    stage: float  # the stage's fit against the short-memory fit, in a fading series
    extra_fall: float  # how much faster than its fit a fading series falls, per week
    drift: tuple[float, ...]  # of the log rate over a quarter: of any series, a fading one, a young one
    drift_power: float  # how the drift grows with the time ahead
    skew: float  # how much further the rate strays upwards than downwards
    noise: tuple[float, ...]  # the weights of the weekly and the monthly noise

    def rates(self, evidence: Evidence, ahead: Floats) -> Floats:
        """The median failures a week, so many weeks ahead."""
        short, long = evidence.levels[..., :1], evidence.levels[..., 1:]
        change = _weigh(evidence.signs_of_change, self.change)
        level = change * short + (1 - change) * long

        fitted, falls = evidence.fitted_rates[..., None], evidence.fitted_falls[..., None]
        growth = _weigh(evidence.signs_of_growth, self.growth)
        lasting = growth * fitted[..., 2, :] * np.exp(-falls[..., 2, :] * ahead) + (1 - growth) * level

        # These start as exponentials, but keep the long tail that real releases have.
        fades = fitted[..., :2, :] / (1 + (falls[..., :2, :] + self.extra_fall) * ahead / 2) ** 2
        fade = (1 - self.stage) * fades[..., 0, :] + self.stage * fades[..., 1, :]
        fading = _weigh(evidence.signs_of_fading, self.fading)
        rates: Floats = np.maximum(0, (lasting + FLOOR) ** (1 - fading) * (fade + FLOOR) ** fading - FLOOR)
        return rates

    def drifts(self, evidence: Evidence, ahead: Floats) -> Floats:
        """The standard deviation of the log rate, so many weeks ahead."""
        always, fading, young = self.drift
        fading_weight = _weigh(evidence.signs_of_fading, self.fading)
        quarter = always**2 + fading**2 * fading_weight + young**2 / (evidence.weeks + 1)
        growth = ((np.minimum(ahead, FARTHEST_DRIFT) + 1.5) / 8) ** self.drift_power
        drifts: Floats = np.sqrt(quarter) * growth
        return drifts

    def counting_noise(self, evidence: Evidence) -> Floats:
        """Variance over mean of a total, were its rate known."""
        noise: Floats = (evidence.noises @ np.array(self.noise))[..., None]
        return noise

    def level_noise(self, evidence: Evidence, weeks: float) -> Floats:
        """Variance over mean that the error of the estimated level adds to a total over so many weeks."""
        noise: Floats = self.counting_noise(evidence) * weeks / np.minimum(evidence.weeks, LEVEL_MEMORY)
        return noise


def _weigh(signs: Floats, weights: tuple[float, ...]) -> Floats:
    share: Floats = expit(signs @ np.array(weights))[..., None]
    return share


POOL = Pool(
    change=(-2.605, 6.772, 3.531),
    growth=(-1.918, 4.523, -2.273),
    fading=(-6.139, -2.336, -8.24, 1.706, -2.055),
    stage=0.319,
    extra_fall=0.308,
    drift=(0.133, 0.521, 1.274),
    drift_power=0.811,
    skew=1.286,
    noise=(0.61, 0.601),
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
