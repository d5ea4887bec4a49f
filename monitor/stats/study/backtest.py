"""What the alerts and forecasts would have said in the past, and how that turned out."""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from monitor.stats.forecast import forecast_failures
from monitor.stats.history import (
    WEEKS_PER_YEAR,
    History,
    periods_per_week,
    read_history,
    require_horizon,
)
from monitor.stats.models import fit_model
from monitor.stats.models.prediction import expected_failures
from monitor.stats.trend import analyze_trend
from monitor.stats.trend.episodes import FALSE_ALERTS_PER_YEAR, find_episodes

Bounds = tuple[float, float, float]  # the 5%, 50% and 95% points of a total

GROWTH_MODELS = ("goel-okumoto", "delayed-s", "hyperexponential")
FEWEST_KNOWN_PERIODS = 8
MOST_ORIGINS = 40


@dataclass(frozen=True)
class PastAlert:
    """A confirmed regression. `ended` is the first period without it; `held` is None until it is known."""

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
    require_horizon(horizon)
    history = read_history(counts, exposure=exposure)
    return tuple(
        PastForecast(
            origin, *_headline(history[:origin], horizon, periods_per_year), _actual(history, origin, horizon)
        )
        for origin in _origins(history, horizon, step=horizon)[:most][::-1]
    )


def score_models(
    counts: ArrayLike,
    horizon: int,
    *,
    exposure: ArrayLike | None = None,
    periods_per_year: float = WEEKS_PER_YEAR,
) -> tuple[ModelScore, ...]:
    """Score forecasts made at up to 40 evenly spread past periods. Too short a history gives no scores.

    The naive forecast repeats the last `horizon` periods. The growth models are fitted to the stage then
    current, whatever its trend. Both get the Poisson interval that the textbook method implies.
    """
    require_horizon(horizon)
    history = read_history(counts, exposure=exposure)
    step = max(1, horizon // 4, math.ceil(len(_origins(history, horizon, step=1)) / MOST_ORIGINS))
    outcomes: dict[str, list[tuple[float, float, bool]]] = {
        name: [] for name in ("headline", "naive", *GROWTH_MODELS)
    }
    for origin in _origins(history, horizon, step):
        known, actual = history[:origin], _actual(history, origin, horizon)
        used = known.exposed()
        naive = used[-horizon:].rate * horizon * float(used.exposure[-1])
        bounds = {"headline": _headline(known, horizon, periods_per_year), "naive": _poisson(naive)}
        bounds |= _growth_models(used, horizon, periods_per_year)
        for name, (lower, median, upper) in bounds.items():
            outcomes[name].append((abs(median - actual), abs(naive - actual), lower <= actual <= upper))
    return tuple(_score(name, rows) for name, rows in outcomes.items() if rows)


def _origins(history: History, horizon: int, step: int) -> range:
    """Latest first. The earliest has enough periods with exposure behind it."""
    earliest = int(np.searchsorted(np.cumsum(history.exposure > 0), FEWEST_KNOWN_PERIODS)) + 1
    return range(len(history) - horizon, earliest - 1, -step)


def _actual(history: History, origin: int, horizon: int) -> float:
    return float(history.counts[origin : origin + horizon].sum())


def _headline(known: History, horizon: int, periods_per_year: float) -> Bounds:
    forecast = forecast_failures(
        known.counts, horizon, exposure=known.exposure, periods_per_year=periods_per_year
    )
    return forecast.quantile(0.05), forecast.quantile(0.5), forecast.quantile(0.95)


def _growth_models(known: History, horizon: int, periods_per_year: float) -> dict[str, Bounds]:
    trend = analyze_trend(known.counts, exposure=known.exposure, periods_per_year=periods_per_year)
    stage = known[min(trend.stages[-1].first - 1, len(known) - FEWEST_KNOWN_PERIODS) :]
    bounds = {}
    for name in GROWTH_MODELS:
        # A stage without failures cannot be fitted. That model then has one forecast fewer.
        with suppress(ValueError):
            fit = fit_model(name, stage.counts, lengths=stage.exposure)
            bounds[name] = _poisson(expected_failures(fit, horizon * float(stage.exposure[-1])))
    return bounds


def _poisson(mean: float) -> Bounds:
    """A Poisson count's square root is close to normal, with a standard deviation of one half."""
    root, margin = math.sqrt(mean), 1.645 / 2
    return round(max(0.0, root - margin) ** 2), mean, round((root + margin) ** 2)


def _score(name: str, outcomes: list[tuple[float, float, bool]]) -> ModelScore:
    error, naive_error, coverage = np.mean(np.array(outcomes, dtype=float), axis=0).tolist()
    return ModelScore(name, len(outcomes), error, error / naive_error if naive_error else None, coverage)
