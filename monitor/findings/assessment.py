"""One series in, one frozen result out."""

from dataclasses import dataclass

import numpy as np

from monitor.config.sections import AlertSettings, SeriesSettings
from monitor.findings.verdict import Verdict, verdict_of
from monitor.series.series import Series
from monitor.stats.forecast import forecast_failures
from monitor.stats.forecast.target import TargetOutlook, time_to_target
from monitor.stats.history import Floats
from monitor.stats.models.prediction import StagePrediction, predict_stage
from monitor.stats.study import Study, compare_models
from monitor.stats.study.backtest import (
    PastForecast,
    past_forecasts,
)
from monitor.stats.trend import Trend, analyze_trend

_USUAL_PERIODS = 13
_RANGE = (0.05, 0.5, 0.95)


@dataclass(frozen=True, eq=False)
class Headline:
    """The headline forecast: the 5%, 50% and 95% points."""

    horizon: int
    lower: float
    median: float
    upper: float
    by_period: tuple[Floats, ...]


@dataclass(frozen=True, eq=False)
class Assessment:
    series: Series
    trend: Trend  # by failure rather than by period where the series has intervals
    verdict: Verdict
    usual: float | None  # a period's count before the last period, or before the regression
    forecast: Headline | None
    prediction: StagePrediction
    past_forecasts: tuple[PastForecast, ...]
    target: TargetOutlook | None
    study: Study | None
    false_alerts_per_year: float


def assess(series: Series, settings: SeriesSettings, alerts: AlertSettings) -> Assessment:
    counts, effort, per_year = series.adjusted, series.effort, series.per_year
    horizon = horizon_of(series, settings)
    sensitivity = alerts.false_alerts_per_year
    if series.intervals is None:
        trend = analyze_trend(
            counts,
            lengths=series.timed_lengths,
            exposure=series.exposure,
            false_alerts_per_year=sensitivity,
            periods_per_year=per_year,
        )
        prediction = predict_stage(trend, counts, lengths=effort, horizon=horizon)
    else:
        trend = analyze_trend(intervals=series.intervals, false_alerts_per_year=sensitivity)
        ahead = horizon * series.period_length
        prediction = predict_stage(trend, intervals=series.intervals, tail=series.tail, horizon=ahead)
    enough = trend.direction != "unknown"
    target = None
    if settings.target and enough:
        target = time_to_target(counts, settings.target, exposure=effort, periods_per_year=per_year)
    return Assessment(
        series=series,
        trend=trend,
        verdict=verdict_of(series, trend),
        usual=_usual(series, trend),
        forecast=_headline(series, horizon) if counts.any() else None,
        prediction=prediction,
        past_forecasts=past_forecasts(counts, horizon, exposure=effort, periods_per_year=per_year),
        target=target,
        study=_study(series, settings),
        false_alerts_per_year=sensitivity,
    )


def horizon_of(series: Series, settings: SeriesSettings) -> int:
    if settings.horizon:
        return settings.horizon
    if series.calendar:
        return series.calendar.bin.quarter
    return 13 if series.intervals is None else max(1, len(series.counts) // 4)


def _usual(series: Series, trend: Trend) -> float | None:
    if trend.regression and series.intervals is None:
        # As a count at today's exposure, to stand beside the last period's.
        return trend.regression.before * (1.0 if series.effort is None else float(series.effort[-1]))
    earlier = slice(-_USUAL_PERIODS - 1, -1)
    effort = np.ones(len(series.counts)) if series.effort is None else series.effort
    if not effort[earlier].any():
        return None
    return float(series.adjusted[earlier].sum() / effort[earlier].sum() * effort[-1])


def _headline(series: Series, horizon: int) -> Headline:
    forecast = forecast_failures(
        series.adjusted, horizon, exposure=series.effort, periods_per_year=series.per_year
    )
    lower, median, upper = map(forecast.quantile, _RANGE)
    return Headline(horizon, lower, median, upper, tuple(map(forecast.period_quantiles, _RANGE)))


def _study(series: Series, settings: SeriesSettings) -> Study | None:
    if not settings.compare:
        return None
    options = settings.compare.options()
    if series.intervals is not None:
        return compare_models(intervals=series.intervals, tail=series.tail, options=options)
    return compare_models(series.adjusted, lengths=series.effort, options=options)
