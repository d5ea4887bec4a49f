"""What the alerts and forecasts would have said in the past, and how that turned out."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from monitor.stats.estimate import Estimate
from monitor.stats.forecast.headline import Forecast, forecast_of
from monitor.stats.forecast.stage import prediction_of
from monitor.stats.history import History, require_horizon

Bounds = tuple[float, float, float]  # the 5%, 50% and 95% points of a total

Known = Callable[[int], Estimate]  # from what was known after so many periods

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
    onset_after: Callable[[int], int | None], history: History, week: int
) -> tuple[PastAlert, ...]:
    """List the alerts that would have been sent, given the onset of the regression in force after a period.

    A rise that comes back into force is not announced again. Days and hours are looked at once a week, and
    one by one in a week in which an alert began or ended.
    """
    alerts: list[PastAlert] = []
    for start in range(0, len(history), week):
        stop, is_open = min(start + week, len(history)), bool(alerts and alerts[-1].ended is None)
        if week > 1 and (onset_after(stop) is not None) == is_open:
            continue
        for period in range(start + 1, stop + 1):
            onset, ended = onset_after(period), alerts[-1].ended if alerts else 0
            if onset is None:
                if ended is None:
                    alerts[-1] = replace(alerts[-1], ended=period)
            elif ended is not None and max(onset, 1) >= ended:
                alerts.append(PastAlert(max(onset, 1), period, None, _held(history, period, week)))
            elif ended is not None:
                alerts[-1] = replace(alerts[-1], ended=None)
    return tuple(alerts)


def _held(history: History, raised: int, week: int) -> bool | None:
    """Did the next 8 weeks run 25% above weeks -26 to -9?"""
    before = history[max(0, raised - 26 * week) : max(0, raised - 8 * week)]
    after = history[raised : raised + 8 * week]
    if len(after) < 8 * week or not before.exposure.any() or not after.exposure.any():
        return None
    return after.rate > 1.25 * before.rate


def past_forecasts(known: Known, history: History, horizon: int, most: int = 4) -> tuple[PastForecast, ...]:
    """Give the latest forecasts whose outcome is known, one horizon apart, oldest first."""
    require_horizon(horizon)
    return tuple(
        PastForecast(origin, *_bounds(forecast_of(known(origin), horizon)), _actual(history, origin, horizon))
        for origin in _origins(history, horizon, step=horizon)[:most][::-1]
    )


def score_models(known: Known, history: History, horizon: int) -> tuple[ModelScore, ...]:
    """Score forecasts made at up to 40 evenly spread past periods. Too short a history gives no scores.

    The naive forecast repeats the last `horizon` periods. The growth models are those fitted to the stage
    then current, and "stage" is the one that was chosen. They get the textbook's Poisson interval.
    """
    require_horizon(horizon)
    outcomes: dict[str, list[tuple[float, float, bool]]] = {
        name: [] for name in ("headline", "naive", "constant", *GROWTH_MODELS, "stage")
    }
    for origin in spread_origins(history, horizon):
        estimate, actual, used = known(origin), _actual(history, origin, horizon), history[:origin].exposed()
        naive, forecast = (
            used[-horizon:].rate * horizon * float(used.exposure[-1]),
            forecast_of(estimate, horizon),
        )
        bounds = {"headline": _bounds(forecast), "naive": _poisson(naive)}
        for model in prediction_of(estimate, forecast).models:
            bounds |= dict.fromkeys([model.name, "stage"][: 1 + model.chosen], _poisson(model.expected))
        for name, (lower, median, upper) in bounds.items():
            outcomes[name].append((abs(median - actual), abs(naive - actual), lower <= actual <= upper))
    return tuple(score_of(name, rows) for name, rows in outcomes.items() if rows)


def spread_origins(history: History, horizon: int) -> range:
    """Give the past periods after which forecasts are tested."""
    step = max(1, horizon // 4, math.ceil(len(_origins(history, horizon, step=1)) / MOST_ORIGINS))
    return _origins(history, horizon, step)


def _origins(history: History, horizon: int, step: int) -> range:
    """Latest first. The earliest has enough periods with exposure behind it."""
    earliest = int(np.searchsorted(np.cumsum(history.exposure > 0), FEWEST_KNOWN_PERIODS)) + 1
    return range(len(history) - horizon, earliest - 1, -step)


def _actual(history: History, origin: int, horizon: int) -> float:
    return float(history.counts[origin : origin + horizon].sum())


def _bounds(forecast: Forecast) -> Bounds:
    return forecast.quantile(0.05), forecast.quantile(0.5), forecast.quantile(0.95)


def _poisson(mean: float) -> Bounds:
    """A Poisson count's square root is close to normal, with a standard deviation of one half."""
    root, margin = math.sqrt(mean), 1.645 / 2
    return round(max(0.0, root - margin) ** 2), mean, round((root + margin) ** 2)


def score_of(name: str, outcomes: list[tuple[float, float, bool]]) -> ModelScore:
    """Each outcome is the error, the naive forecast's error, and whether the range held."""
    error, naive_error, coverage = np.mean(np.array(outcomes, dtype=float), axis=0).tolist()
    return ModelScore(name, len(outcomes), error, error / naive_error if naive_error else None, coverage)
