"""The forecast: a fitted curve where one plainly fits, and otherwise the present rate carried on."""

from dataclasses import dataclass, field

import numpy as np

from monitor.stats.estimate import MOVING_HALF_LIFE, Estimate
from monitor.stats.forecast.spread import SKEW, Spread, drift_of
from monitor.stats.history import QUARTER, Floats, periods_per_week, weeks_per_period
from monitor.stats.models import Fit
from monitor.stats.noise import dispersion
from monitor.stats.trend.analysis import is_enough
from monitor.stats.trend.laplace import STRONG
from monitor.stats.trend.local import local_test
from monitor.stats.trend.scores import LATEST, RECENT, YOUNG

EASING_HALF_LIFE = 2  # weeks, in which half of a project's excess over its long-run level has gone
RIVAL = 1.28  # standard deviations: a rival reading is given one chance in ten
PLAIN_CLIMB = 2 * STRONG  # the Laplace factor of a climb that is no busy spell: only its latest months count


@dataclass(frozen=True, eq=False)
class Forecast:
    """The failures to come in the next `horizon` periods."""

    horizon: int
    _total: Spread = field(repr=False)
    _periods: Spread = field(repr=False)

    def quantile(self, q: float) -> float:
        """The total that is not exceeded with chance q, as a whole number."""
        return float(np.round(self._total.quantile(q)[0]))

    def totals(self, chances: Floats) -> Floats:
        """The total for each of many chances, not rounded."""
        return self._total.quantiles(chances)

    def period_quantiles(self, q: float) -> Floats:
        """The same for each period. These are not rounded, so that the medians add up to the total's."""
        return self._periods.quantile(q)


def forecast_of(estimate: Estimate, horizon: int) -> Forecast:
    per_year, weeks = estimate.context.periods_per_year, estimate.trend.weeks
    exposure, period = estimate.exposure_ahead(horizon), weeks_per_period(per_year)
    paths = np.array(
        [medians_of(estimate, exposure), *(rival * exposure for rival in _rivals(estimate, horizon))]
    )
    # The present rate is itself an estimate, whose error adds to the noise of counting.
    noise = weeks.noise * (1 + horizon * period / min(weeks.age, YOUNG))
    total = spread_of(estimate, paths.sum(axis=1, keepdims=True), np.array([horizon * period / 2]), noise)
    # Single days are noisier than their weeks suggest, because of weekends.
    noise = dispersion(estimate.deseasonalised) if periods_per_week(per_year) > 1 else weeks.noise
    return Forecast(horizon, total, spread_of(estimate, paths, period * (np.arange(horizon) + 0.5), noise))


def medians_of(estimate: Estimate, exposure: Floats) -> Floats:
    """Give the median failures in each coming period, at that exposure. They start from the present rate."""
    if curve := estimate.curve:
        return _along(curve, exposure)
    ahead = np.arange(len(exposure)) + 0.5
    if estimate.fades and estimate.rate:
        # It starts as an exponential, and keeps the long tail that real releases have.
        return np.asarray(exposure * estimate.rate / (1 + ahead / _time_scale(estimate)) ** 2)
    level = min(estimate.rate, _long_run_level(estimate) if is_enough(estimate.history) else np.inf)
    left = 0.5 ** (ahead * weeks_per_period(estimate.context.periods_per_year) / EASING_HALF_LIFE)
    return np.asarray(exposure * (level + left * (estimate.rate - level)))


def spread_of(estimate: Estimate, paths: Floats, ahead: Floats, noise: float) -> Spread:
    """Put a range around the first of the `paths`, which is wide enough to hold the others."""
    weeks = estimate.trend.weeks
    drift = drift_of(ahead, weeks.age, estimate.kind != "project")
    gaps = np.log((paths + 1) / (paths[0] + 1)) / RIVAL
    return Spread(
        paths[0], noise, np.hypot(drift, gaps.min(axis=0)), np.hypot(SKEW * drift, gaps.max(axis=0))
    )


def _along(curve: Fit, exposure: Floats) -> Floats:
    return np.asarray(np.diff(curve.mean(curve.end + np.append(0, np.cumsum(exposure)))).clip(0))


def _rivals(estimate: Estimate, horizon: int) -> list[Floats]:
    """List the rates ahead under the readings that the counts cannot rule out."""
    weeks, rivals = estimate.trend.weeks, []
    if not estimate.context.kind and weeks.is_short:
        other = estimate.as_kind("test" if estimate.kind == "project" else "project")
        rivals.append(medians_of(other, np.full(horizon, estimate.exposure_now)) / estimate.exposure_now)
    if estimate.curve:
        exposure = np.full(horizon, estimate.exposure_now)
        rivals += [_along(curve, exposure) / exposure for curve in estimate.models.runners_up]
    if weeks.outlier == len(weeks) - 1:  # it may be a new level
        rivals.append(np.full(horizon, weeks.history[-1:].rate))
    if estimate.trend.regression:  # the rise may hold
        rivals.append(np.full(horizon, estimate.rate))
    return rivals


def _time_scale(estimate: Estimate) -> float:
    """Give the standard deviation of the failures' times, in periods. A brief life ends quickly."""
    history, times = estimate.history, estimate.context.times
    places = np.cumsum(history.lengths) / times.period if times else np.arange(len(history))
    places = places - np.average(places, weights=history.counts)
    return float(np.sqrt(np.average(places**2, weights=history.counts) + 1))


def _long_run_level(estimate: Estimate) -> float:
    """Give the rate that a busy spell is expected to ease back to: that of a typical month.

    It is a weighted geometric mean of moving monthly rates, in which busy spells count for little.
    """
    weeks, rise = estimate.trend.weeks, estimate.trend.regression
    climb = local_test(weeks.before(rise.period) if rise else weeks).factor
    is_young_climb = weeks.is_short and estimate.trend.local.sign > 0  # it has had no lower level
    half_life = MOVING_HALF_LIFE if climb > PLAIN_CLIMB or is_young_climb else QUARTER
    used = weeks.since(weeks.level_start(RECENT))
    month = min(len(used), max(1, round(LATEST / weeks.length)))
    counts, exposure = (np.convolve(v, np.ones(month), "valid") for v in (used.counts, used.exposure))
    one = 1 / used.exposure.mean()  # failure a week, so that empty months have a logarithm
    logs = np.log1p(counts / exposure / one)
    return float(one * np.expm1(np.average(logs, weights=weeks.weights(len(logs), half_life))))
