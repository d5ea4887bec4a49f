"""When the present rate will have come down to a target."""

import math

import numpy as np

from monitor.stats.estimate import Estimate
from monitor.stats.forecast.headline import medians_of, spread_of
from monitor.stats.history import QUARTER, Floats, weeks_per_period

YEARS_AHEAD = 2
FUTURES = 400  # simulated; their median is then within a week or so of the true one


def rates_ahead(estimate: Estimate) -> Floats:
    """Give the median rate in each coming period, without the season, which is no progress."""
    periods = math.ceil(YEARS_AHEAD * estimate.context.periods_per_year)
    return medians_of(estimate, np.full(periods, estimate.exposure_now)) / estimate.exposure_now


def waits_for(estimate: Estimate, target: float) -> Floats:
    """Simulate the periods until the report says that the target is met. Infinity is not in two years.

    Each future is a path through the forecast's range, in which the rate may also stay as it is. Its counts
    are drawn at random, and weighed as the present rate is, so the wait includes the time that they take to
    show a fall.
    """
    period = weeks_per_period(estimate.context.periods_per_year)
    step = max(1, round(1 / period))  # days and hours are simulated by the week
    rates, size = rates_ahead(estimate)[step // 2 :: step], estimate.exposure_now * step
    paths = size * np.array([rates, np.full(len(rates), estimate.rate)])
    # The range is of the underlying rate, whose only noise is the error of the present rate.
    noise = estimate.trend.weeks.noise / QUARTER
    spread = spread_of(estimate, paths, period * step * (np.arange(len(rates)) + 0.5), noise)
    seen = spread.quantiles((np.arange(FUTURES)[:, None] + 0.5) / FUTURES)
    if not estimate.curve:  # a curve's rate does not lag, and hardly scatters
        counts = np.random.default_rng(0).poisson(np.minimum(seen, 1e15))
        kept, present = 0.5 ** (period * step / estimate.half_life), np.full(FUTURES, estimate.rate * size)
        for week in range(len(rates)):
            seen[:, week] = present = kept * present + (1 - kept) * counts[:, week]
    is_met = seen <= target * size
    return np.where(is_met.any(axis=1), (is_met.argmax(axis=1) + 1) * step, np.inf)
