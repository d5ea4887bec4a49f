"""Whether the failure rate has come down to a target, and if not, when the forecast brings it there."""

import math
from dataclasses import dataclass

import numpy as np

from monitor.stats.forecast.headline import medians_ahead, spread_around
from monitor.stats.history import periods_per_week, require_positive
from monitor.stats.models.prediction import StagePrediction
from monitor.stats.reading import Reading
from monitor.stats.trend import Trend
from monitor.stats.trend.level import weeks_per_period

YEARS_AHEAD = 2
# The rate is the mean of enough weeks to hold this many failures at the target, within these bounds.
TELLING_FAILURES, FEWEST_WEEKS, MOST_WEEKS = 10, 4, 13


@dataclass(frozen=True)
class TargetOutlook:
    """The mean rate of the last `periods`, its ratio to the target, and the periods until it gets there.

    `earliest` and `latest` bound a 90% interval. All three are 0 once the target is reached, and None
    where it is not reached within two years on this trend.
    """

    rate: float
    ratio: float
    reached: bool
    earliest: int | None
    likely: int | None
    latest: int | None
    periods: int
    rising: bool


def periods_ahead(reading: Reading) -> int:
    return math.ceil(YEARS_AHEAD * reading.periods_per_year)


def time_to_target(
    reading: Reading, trend: Trend, prediction: StagePrediction, target: float
) -> TargetOutlook:
    """`target` is in failures a period, or per unit of exposure."""
    require_positive("target", target)
    used, period = reading.history.exposed(), weeks_per_period(reading.periods_per_year)
    weeks = np.clip(TELLING_FAILURES * period / (target * reading.exposure_now), FEWEST_WEEKS, MOST_WEEKS)
    # Days are taken in whole weeks, so that no day of the week counts more than another.
    week = periods_per_week(reading.periods_per_year)

    def periods_in(weeks: float) -> int:
        return week * math.ceil(round(weeks / (period * week), 1))

    periods = min(len(used), periods_in(weeks))
    if regression := reading.trend.regression:
        periods = min(periods, len(reading.history[regression.period - 1 :].exposed()))
    # The fewest of those periods that hold too many failures are the ones to name, and to wait out.
    so_far = np.cumsum(used.counts[::-1][:periods])
    soonest = int(np.sum(so_far > target * used.exposure[len(used) - periods :].sum()))
    if soonest:
        periods = min(
            periods, max(week * math.ceil((periods + 1 - soonest) / week), periods_in(FEWEST_WEEKS))
        )
    rate = used[len(used) - periods :].rate
    medians = medians_ahead(reading, periods_ahead(reading), prediction)
    rising = trend.regression is not None or trend.direction == "decaying" or reading.early_drift > 0
    # Without the season, so that neither a holiday nor a quiet summer meets the target.
    rates = medians / reading.exposure_ahead(len(medians))

    def outlook(earliest: int | None, likely: int | None, latest: int | None) -> TargetOutlook:
        return TargetOutlook(rate, rate / target, likely == 0, earliest, likely, latest, periods, rising)

    if not rising and max(rate, rates[0]) <= target * (1 + 1e-9):
        return outlook(0, 0, 0)
    # A short test may be past its peak before its trend can tell.
    is_past_peak = reading.context.under_test and prediction.shape in ("peaked", "falling", "levelling")
    is_falling = trend.direction == "growing" or is_past_peak or reading.fades
    if rising or not (is_falling or rates[0] <= target):
        return outlook(None, None, None)
    # Of the underlying rate, so with the error of the level but no noise of counting.
    noise = reading.steps.noise * period / min(reading.weeks, MOST_WEEKS)
    spread = spread_around(
        reading, rates * reading.exposure_now, period * (np.arange(len(rates)) + 0.5), 0, noise
    )

    def wait(q: float) -> int | None:
        below = np.flatnonzero(spread.quantile(q) <= target * reading.exposure_now)
        return max(int(below[0]) + 1, soonest) if len(below) else None

    return outlook(wait(0.05), wait(0.5), wait(0.95)) if wait(0.5) else outlook(None, None, None)
