"""The headline forecast. docs/method.md explains it."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from monitor.stats.forecast.evidence import NOISE_MEMORY, gather_evidence, weeks_per_period
from monitor.stats.forecast.pool import POOL, Spread, spread_of_periods, spread_of_total
from monitor.stats.history import (
    WEEKS_PER_YEAR,
    Floats,
    History,
    dispersion,
    periods_per_week,
    read_history,
    require_horizon,
)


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
) -> Forecast:
    """Forecast from the failures in equal periods, oldest first. Raises ValueError for malformed input.

    With `exposure`, the future is taken to run at the latest exposure that was not zero.
    """
    require_horizon(horizon)
    history = forecast_basis(counts, exposure)
    evidence, period = gather_evidence(history, periods_per_year), weeks_per_period(periods_per_year)
    # Single days are noisier than their weeks suggest, because of weekends.
    noise = dispersion(history[-NOISE_MEMORY * periods_per_week(periods_per_year) :])
    return Forecast(
        int(horizon),
        spread_of_total(POOL, evidence, horizon, period),
        spread_of_periods(POOL, evidence, horizon, period, noise),
    )


def forecast_basis(counts: ArrayLike, exposure: ArrayLike | None) -> History:
    """The periods that had exposure. Where there are none, one period without failures stands in."""
    history = read_history(counts, exposure=exposure).exposed()
    return history if len(history) else read_history([0])
