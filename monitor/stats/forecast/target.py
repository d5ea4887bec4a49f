"""When the present rate will have come down to a target."""

import math

import numpy as np

from monitor.stats.estimate import Estimate
from monitor.stats.forecast.headline import medians_of, spread_of
from monitor.stats.forecast.spread import CHANCES
from monitor.stats.history import QUARTER, Floats, weeks_per_period

YEARS_AHEAD = 2


def rates_ahead(estimate: Estimate) -> Floats:
    """Give the median rate in each coming period, without the season, which is no progress."""
    periods = math.ceil(YEARS_AHEAD * estimate.context.periods_per_year)
    return medians_of(estimate, np.full(periods, estimate.exposure_now)) / estimate.exposure_now


def waits_for(estimate: Estimate, target: float) -> Floats:
    """Simulate the periods until the report says that the target is met. Infinity is not in two years."""
    rates, step = _simulated_rates(estimate)
    is_met = rates <= target
    return np.where(is_met.any(axis=1), (is_met.argmax(axis=1) + 1) * step, np.inf)


def rates_after(estimate: Estimate, periods: float) -> Floats:
    """Simulate the present rate as the report will give it after so many periods."""
    rates, step = _simulated_rates(estimate)
    return rates[:, np.clip(round(periods / step), 1, rates.shape[1]) - 1]


def _simulated_rates(estimate: Estimate) -> tuple[Floats, int]:
    """Give a row of present rates for each future, and the periods from one to the next.

    Each future is a path through the forecast's range, in which the rate may also stay as it is. Its counts
    are drawn at random, and weighed as the present rate is, so they take time to show a fall.
    """
    period = weeks_per_period(estimate.context.periods_per_year)
    step = max(1, round(1 / period))  # days and hours are simulated by the week
    rates, size = rates_ahead(estimate)[step // 2 :: step], estimate.exposure_now * step
    paths = size * np.array([rates, np.full(len(rates), estimate.rate)])
    # The range is of the underlying rate, whose only noise is the error of the present rate.
    noise = estimate.trend.weeks.noise / QUARTER
    spread = spread_of(estimate, paths, period * step * (np.arange(len(rates)) + 0.5), noise)
    seen = spread.quantiles(CHANCES[:, None])
    if not estimate.curve:  # a curve's rate does not lag, and hardly scatters
        counts = np.random.default_rng(0).poisson(np.minimum(seen, 1e15))
        kept, present = 0.5 ** (period * step / estimate.half_life), np.full(len(seen), estimate.rate * size)
        for week in range(len(rates)):
            seen[:, week] = present = kept * present + (1 - kept) * counts[:, week]
    return seen / size, step
