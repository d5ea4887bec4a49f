"""What the alerts and forecasts would have said in the past, and how that turned out."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from monitor.stats.forecast.headline import medians_ahead, spread_of_total
from monitor.stats.history import (
    History,
    periods_per_week,
    require_horizon,
)
from monitor.stats.models import fit_model
from monitor.stats.models.prediction import expected_failures, predict_counts
from monitor.stats.reading import Context, Reading, read, seasons_of
from monitor.stats.trend.analysis import rises_and_change
from monitor.stats.trend.season import last_update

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


def replay_alerts(history: History, context: Context) -> tuple[PastAlert, ...]:
    """The confirmed regressions that are reported when the history is read one more period at a time."""
    onsets = np.full(len(history) + 1, -1)  # of the regression in force after each period
    for first, reading in _readings(history, context):
        for episode in rises_and_change(
            reading.evened, context.false_alerts_per_year, context.periods_per_year
        )[0]:
            if episode.confirmed is not None:
                ended = len(reading.history) if episode.ended is None else episode.ended
                onsets[max(first, episode.confirmed) : ended] = episode.onset
    week = periods_per_week(context.periods_per_year)
    runs = np.flatnonzero(np.diff(onsets >= 0, prepend=False)).reshape(-1, 2).tolist()
    return tuple(
        PastAlert(
            int(onsets[raised]) + 1,
            raised + 1,
            ended + 1 if ended < len(history) else None,
            _held(history, raised + 1, week),
        )
        for raised, ended in runs
    )


def _readings(history: History, context: Context) -> Iterator[tuple[int, Reading]]:
    """A reading for each stretch in which the season stood still, with the index at which that begins."""
    updates = sorted(
        {last_update(periods, context.periods_per_year) for periods in range(1, len(history) + 1)}
    )
    seasonal = [seasons_of(history[:update], context)[0] is not None for update in updates]
    starts = [
        max(0, update - 1) for n, update in enumerate(updates) if n == 0 or seasonal[n] or seasonal[n - 1]
    ]
    for first, stop in zip(starts, [*starts[1:], len(history)], strict=False):
        yield first, read(history[:stop], context)


def _held(history: History, raised: int, week: int) -> bool | None:
    """Did the next 8 weeks run 25% above weeks -26 to -9?"""
    before = history[max(0, raised - 26 * week) : max(0, raised - 8 * week)]
    after = history[raised : raised + 8 * week]
    if len(after) < 8 * week or not before.exposure.any() or not after.exposure.any():
        return None
    return after.rate > 1.25 * before.rate


def past_forecasts(
    history: History, context: Context, horizon: int, most: int = 4
) -> tuple[PastForecast, ...]:
    """The latest headline forecasts whose outcome is known, one horizon apart, oldest first."""
    require_horizon(horizon)
    return tuple(
        PastForecast(
            origin, *_headline(read(history[:origin], context), horizon), _actual(history, origin, horizon)
        )
        for origin in _origins(history, horizon, step=horizon)[:most][::-1]
    )


def score_models(history: History, context: Context, horizon: int) -> tuple[ModelScore, ...]:
    """Score forecasts made at up to 40 evenly spread past periods. Too short a history gives no scores.

    The naive forecast repeats the last `horizon` periods. The textbook models are fitted to the stage then
    current, whatever its trend; "stage" is the one that the report chose.
    All get the Poisson interval that the textbook method implies.
    """
    require_horizon(horizon)
    step = max(1, horizon // 4, math.ceil(len(_origins(history, horizon, step=1)) / MOST_ORIGINS))
    outcomes: dict[str, list[tuple[float, float, bool]]] = {
        name: [] for name in ("headline", "naive", *GROWTH_MODELS, "stage")
    }
    for origin in _origins(history, horizon, step):
        reading, actual = read(history[:origin], context), _actual(history, origin, horizon)
        used = reading.history.exposed()
        naive = used[-horizon:].rate * horizon * float(used.exposure[-1])
        bounds = {"headline": _headline(reading, horizon), "naive": _poisson(naive)}
        bounds |= _growth_models(reading, horizon)
        for name, (lower, median, upper) in bounds.items():
            outcomes[name].append((abs(median - actual), abs(naive - actual), lower <= actual <= upper))
    return tuple(_score(name, rows) for name, rows in outcomes.items() if rows)


def _origins(history: History, horizon: int, step: int) -> range:
    """Latest first. The earliest has enough periods with exposure behind it."""
    earliest = int(np.searchsorted(np.cumsum(history.exposure > 0), FEWEST_KNOWN_PERIODS)) + 1
    return range(len(history) - horizon, earliest - 1, -step)


def _actual(history: History, origin: int, horizon: int) -> float:
    return float(history.counts[origin : origin + horizon].sum())


def _headline(reading: Reading, horizon: int) -> Bounds:
    total = spread_of_total(medians_ahead(reading, horizon), reading)
    lower, median, upper = (float(total.quantile(q)[0].round()) for q in (0.05, 0.5, 0.95))
    return lower, median, upper


def _growth_models(reading: Reading, horizon: int) -> dict[str, Bounds]:
    known = reading.history.exposed()
    stage = known[
        -max(len(reading.history[reading.trend.stages[-1].first - 1 :].exposed()), FEWEST_KNOWN_PERIODS) :
    ]
    chosen = predict_counts(reading, horizon).expected
    bounds = {} if chosen is None else {"stage": _poisson(chosen)}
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
