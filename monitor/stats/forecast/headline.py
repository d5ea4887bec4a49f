"""The headline forecast. docs/method.md explains it."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from monitor.stats.forecast.spread import FADING, LASTING, Spread
from monitor.stats.history import (
    WEEKS_PER_YEAR,
    Floats,
    dispersion,
    periods_per_week,
    read_history,
    require_horizon,
)
from monitor.stats.models.prediction import StagePrediction, predict_counts
from monitor.stats.reading import Context, Reading, read
from monitor.stats.trend.level import NOISE_MEMORY, weeks_per_period

FADE_HALF_LIFE = 4.0
USUAL_FALL, USUAL_FALL_SPREAD = 0.05, 0.08  # of a release, per week
FADE = 58.0  # how much faster than its fit a release fades
FASTEST_FADE, FASTEST_FADE_AT_RECORD = 0.45, 0.15  # per week
AGE_AFTER_LEAP = 4.0  # weeks; the history before a leap says little of what follows it


@dataclass(frozen=True, eq=False)
class Forecast:
    """The failures to come in the next `horizon` periods."""

    horizon: int
    _total: Spread = field(repr=False)
    _periods: Spread = field(repr=False)

    def quantile(self, q: float) -> float:
        """The total that is not exceeded with chance q, as a whole number."""
        return float(np.round(self._total.quantile(q)[0]))

    def period_quantiles(self, q: float) -> Floats:
        """The same for each period. These are not rounded, so that the medians add up to the total's."""
        return self._periods.quantile(q)


def forecast_failures(
    counts: ArrayLike,
    horizon: int = 13,
    *,
    exposure: ArrayLike | None = None,
    periods_per_year: float = WEEKS_PER_YEAR,
    release: bool | None = None,
) -> Forecast:
    """Forecast from the failures in equal periods, oldest first. Raises ValueError for malformed input.

    `release` is True for one version's bugs, which are expected to fade, False for a whole project's, and
    None to judge from the counts. With `exposure`, the future runs at the latest that was not zero.
    """
    require_horizon(horizon)
    reading = read(read_history(counts, exposure=exposure), Context(periods_per_year, release))
    return forecast_around(medians_ahead(reading, int(horizon)), reading)


def medians_ahead(reading: Reading, horizon: int, prediction: StagePrediction | None = None) -> Floats:
    """The failures in each coming period."""
    level = reading.level
    ahead = weeks_per_period(reading.periods_per_year) * (np.arange(horizon) + 0.5)
    plain, weight = np.full(horizon, level.rate), level.curve_weight
    if reading.fades:  # a release seldom keeps to a curve, and never to a climb
        plain, weight = _fading(reading, ahead), weight**3 * (level.curve_fall > 0)
    # A climb is followed up to today, and no further.
    curve = level.curve_rate * np.exp(-max(0.0, level.curve_fall) * ahead)
    rates: Floats = weight * curve + (1 - weight) * plain
    exposure = reading.exposure_ahead(horizon)
    medians = rates * exposure
    # A program under test is what the growth models were made for, so its stage's model has half the say.
    if reading.context.under_test and (model := (prediction or predict_counts(reading, horizon)).chosen):
        modelled = model.over(exposure)
        # The other half falls too, at half the model's pace.
        left = modelled / modelled[0] if modelled[0] > 1e-9 else 1.0
        medians = (np.minimum(medians, medians[0] * np.sqrt(left)) + modelled) / 2
    quarter = medians[: max(1, round(13 / weeks_per_period(reading.periods_per_year)))]
    rate = float(quarter.mean()) / reading.exposure_now
    return medians * (reading.capped(rate) / rate) if rate else medians


def _fading(reading: Reading, ahead: Floats) -> Floats:
    """Releases die away faster than their last weeks suggest, and the briefest the fastest."""
    steps = reading.steps
    is_at_record = np.argmax(steps.counts / steps.exposure) == 0 and reading.trend.direction == "decaying"
    fastest = FASTEST_FADE_AT_RECORD if is_at_record else FASTEST_FADE
    rate, fall, doubt = steps.fall(FADE_HALF_LIFE, USUAL_FALL, USUAL_FALL_SPREAD)
    fall = max(0.0, fall + min(fastest, FADE * doubt / steps.spread))
    # It starts as an exponential, but keeps the long tail that real releases have.
    return np.asarray(rate / (1 + fall * ahead / 2) ** 2)


def forecast_around(medians: Floats, reading: Reading) -> Forecast:
    period = weeks_per_period(reading.periods_per_year)
    # Single days are noisier than their weeks suggest, because of weekends.
    noise = dispersion(reading.evened.exposed()[-NOISE_MEMORY * periods_per_week(reading.periods_per_year) :])
    by_period = spread_around(reading, medians, period * (np.arange(len(medians)) + 0.5), period, noise)
    return Forecast(len(medians), spread_of_total(medians, reading), by_period)


def spread_of_total(medians: Floats, reading: Reading) -> Spread:
    weeks = len(medians) * weeks_per_period(reading.periods_per_year)
    return spread_around(
        reading, medians.sum(keepdims=True), np.array([weeks / 2]), weeks, reading.steps.noise
    )


def spread_around(reading: Reading, medians: Floats, ahead: Floats, weeks: float, noise: float) -> Spread:
    age = min(reading.weeks, AGE_AFTER_LEAP) if reading.steps.has_leapt else reading.weeks
    return (FADING if reading.fades else LASTING).spread(medians, ahead, weeks, age, noise)
