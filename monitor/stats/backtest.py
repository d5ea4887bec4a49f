"""What the alerts and forecasts would have said in the past, and how that turned out."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from monitor.stats.forecast import forecast_failures
from monitor.stats.history import (
    WEEKS_PER_YEAR,
    History,
    periods_per_week,
    read_history,
    require_positive,
)
from monitor.stats.regression import FALSE_ALERTS_PER_YEAR, find_episodes


@dataclass(frozen=True)
class PastAlert:
    """A confirmed regression. `ended` is the first period without it; `held` is None while too early to tell."""

    onset: int
    raised: int
    ended: int | None
    held: bool | None


@dataclass(frozen=True)
class PastForecast:
    """The 90% interval for the total after period `origin`, and the total that came."""

    origin: int
    lower: float
    median: float
    upper: float
    actual: float


@dataclass(frozen=True)
class ModelScore:
    """`error` is the mean absolute error; `relative_error` is None when the naive forecast was exact."""

    name: str
    forecasts: int
    error: float
    relative_error: float | None
    coverage: float


def replay_alerts(
    counts: ArrayLike,
    *,
    exposure: ArrayLike | None = None,
    false_alerts_per_year: float = FALSE_ALERTS_PER_YEAR,
    periods_per_year: float = WEEKS_PER_YEAR,
) -> tuple[PastAlert, ...]:
    """The confirmed regressions that analyze_trend reports when given one more period at a time."""
    history, week = read_history(counts, exposure=exposure), periods_per_week(periods_per_year)
    return tuple(
        PastAlert(
            onset=episode.onset + 1,
            raised=episode.confirmed + 1,
            ended=None if episode.ended is None else episode.ended + 1,
            held=_held(history, episode.confirmed + 1, week),
        )
        for episode in find_episodes(history, false_alerts_per_year, periods_per_year)
        if episode.confirmed is not None
    )


def _held(history: History, raised: int, week: int) -> bool | None:
    """Did the next 8 weeks run 25% above weeks -26 to -9?"""
    before = history[max(0, raised - 26 * week) : max(0, raised - 8 * week)]
    after = history[raised : raised + 8 * week]
    if len(after) < 8 * week or not before.exposure.any() or not after.exposure.any():
        return None
    return after.rate > 1.25 * before.rate


def past_forecasts(
    counts: ArrayLike,
    horizon: int,
    *,
    exposure: ArrayLike | None = None,
    periods_per_year: float = WEEKS_PER_YEAR,
    most: int = 4,
) -> tuple[PastForecast, ...]:
    """The latest headline forecasts whose outcome is known, one horizon apart, oldest first."""
    history = read_history(counts, exposure=exposure)
    past = []
    for origin in range(len(history) - horizon, 7, -horizon)[:most][::-1]:
        known = history[:origin]
        forecast = forecast_failures(
            known.counts, horizon, exposure=known.exposure, periods_per_year=periods_per_year
        )
        actual = float(history.counts[origin : origin + horizon].sum())
        past.append(
            PastForecast(
                origin, forecast.quantile(0.05), forecast.quantile(0.5), forecast.quantile(0.95), actual
            )
        )
    return tuple(past)


def score_models(
    counts: ArrayLike,
    horizon: int,
    *,
    exposure: ArrayLike | None = None,
    periods_per_year: float = WEEKS_PER_YEAR,
) -> tuple[ModelScore, ...]:
    past = past_forecasts(counts, horizon, exposure=exposure, periods_per_year=periods_per_year, most=40)
    if not past:
        return ()
    error = float(np.mean([abs(p.median - p.actual) for p in past]))
    coverage = float(np.mean([p.lower <= p.actual <= p.upper for p in past]))
    return (ModelScore("headline", len(past), error, None, coverage),)
