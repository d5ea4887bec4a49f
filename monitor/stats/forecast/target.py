"""When the headline forecast brings the failure rate down to a target."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from monitor.stats.forecast.evidence import gather_evidence, weeks_per_period
from monitor.stats.forecast.headline import forecast_basis
from monitor.stats.forecast.pool import POOL, spread_of_periods
from monitor.stats.history import WEEKS_PER_YEAR, require_positive

YEARS_AHEAD = 2


@dataclass(frozen=True)
class TargetOutlook:
    """The present failure rate, its ratio to the target, and the periods until it gets there.

    `earliest` and `latest` bound a 90% interval. All three are 0 once the target is reached, and None
    where it is not reached within two years on this trend.
    """

    rate: float
    ratio: float
    reached: bool
    earliest: int | None
    likely: int | None
    latest: int | None


def time_to_target(
    counts: ArrayLike,
    target: float,
    *,
    exposure: ArrayLike | None = None,
    periods_per_year: float = WEEKS_PER_YEAR,
) -> TargetOutlook:
    """`target` is in failures a period, or per unit of exposure. The present rate is the next period's."""
    require_positive("target", target)
    history = forecast_basis(counts, exposure)
    evidence, period = gather_evidence(history, periods_per_year), weeks_per_period(periods_per_year)
    rates = spread_of_periods(POOL, evidence, math.ceil(YEARS_AHEAD * periods_per_year), period, noise=0.0)
    latest_exposure = float(history.exposure[-1])
    rate = float(rates.median[0]) / latest_exposure
    if rate <= target:
        return TargetOutlook(rate, rate / target, True, 0, 0, 0)

    def wait(q: float) -> int | None:
        below = np.flatnonzero(rates.quantile(q) / latest_exposure <= target)
        return int(below[0]) + 1 if len(below) else None

    return TargetOutlook(rate, rate / target, False, wait(0.05), wait(0.5), wait(0.95))
