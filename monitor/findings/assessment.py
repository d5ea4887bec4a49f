"""One series in, one frozen result out."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from monitor.config.sections import AlertSettings, SeriesSettings
from monitor.findings.verdict import Verdict, verdict_of
from monitor.series.series import Series
from monitor.stats.forecast.headline import forecast_around, medians_ahead
from monitor.stats.forecast.target import TargetOutlook, time_to_target
from monitor.stats.history import Floats, History, periods_per_week, read_history
from monitor.stats.models.prediction import StagePrediction, predict_counts, predict_intervals
from monitor.stats.reading import Context, Reading, read
from monitor.stats.study import Study, compare_models
from monitor.stats.study.backtest import PastForecast, past_forecasts
from monitor.stats.trend import Trend, analyze_trend
from monitor.stats.trend.episodes import NEW_NORM_YEARS
from monitor.stats.trend.scores import LATEST
from monitor.stats.trend.season import NOTABLE

_USUAL_PERIODS = 13
_SPIKE = 2.5  # times the next busiest period
_MOVED = 1.2  # the factor between the latest weeks and a whole rise from which it has eased or climbed
_RANGE = (0.05, 0.5, 0.95)


@dataclass(frozen=True, eq=False)
class Headline:
    """The headline forecast: the 5%, 50% and 95% points."""

    horizon: int
    lower: float
    median: float
    upper: float
    by_period: tuple[Floats, ...]


@dataclass(frozen=True)
class SeasonNote:
    """The rate at this time of year, and over the horizon, as a multiple of the ordinary rate."""

    years: int
    now: float
    ahead: float


@dataclass(frozen=True)
class Climb:
    """The last `periods` were busier than as many from period `first` on, whose rate was `then`."""

    periods: int
    then: float
    first: int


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
    reading: Reading
    season: SeasonNote | None

    @property
    def on_holiday(self) -> bool:
        """Did the year-end holidays make the last period quiet?"""
        periods = len(self.reading.history)
        return bool(self.reading.holidays[periods - 1 : periods].min(initial=1) < 1 / NOTABLE**2)

    @property
    def latest_periods(self) -> int:
        """Those of the last four weeks, or four where they are longer."""
        return LATEST * periods_per_week(self.series.per_year)

    @property
    def climb(self) -> Climb | None:
        """For a series that is drifting up, the last quarter against the quietest of the five before."""
        history, quarter = self.reading.history, max(1, round(self.series.per_year / 4))
        starts = range(len(history) - 2 * quarter, -1, -quarter)[:5]
        if self.verdict != Verdict.RISING or self.series.intervals is not None or not starts:
            return None
        start = min(starts, key=lambda start: history[start : start + quarter].rate)
        now, then = history[-quarter:].rate, history[start : start + quarter].rate
        return Climb(quarter, then, start + 1) if now > then else None

    @property
    def course(self) -> Literal["eased", "climbed"] | None:
        """The latest weeks against the whole of the rise in force, where they differ."""
        regression, periods = self.trend.regression, self.latest_periods
        if not regression or self.series.intervals is not None or self.on_holiday:
            return None
        since = self.reading.history[regression.period - 1 :].exposed()
        latest = since[-periods:].rate
        if len(since) <= periods or regression.after / _MOVED < latest < regression.after * _MOVED:
            return None
        # A dip in the latest weeks may be over, and so may a burst.
        if (latest > regression.after) != (since[-max(1, periods // 4) :].rate > regression.after):
            return None
        return "climbed" if latest > regression.after else "eased"

    @property
    def has_stopped(self) -> bool:
        """Has the rise in force eased, passed its peak, or stood still for a quarter?"""
        regression = self.trend.regression
        if not regression or self.series.intervals is not None:
            return False
        if self.trend.stages[-1].peak or self.prediction.shape == "turning":
            return True
        if course := self.course:
            return course == "eased"
        since = self.reading.evened[regression.period - 1 :]
        is_old = len(since) >= max(LATEST, self.series.per_year / 4)
        is_flat = since[len(since) // 2 :].rate <= NOTABLE * since[: len(since) // 2].rate
        return bool(is_old and is_flat)


def assess(series: Series, settings: SeriesSettings, alerts: AlertSettings) -> Assessment:
    horizon, sensitivity = horizon_of(series, settings), alerts.false_alerts_per_year
    reading = read_series(series, sensitivity, horizon)
    if series.intervals is None:
        trend, prediction = reading.trend, predict_counts(reading, horizon)
    else:
        trend = analyze_trend(intervals=series.intervals, false_alerts_per_year=sensitivity)
        prediction = predict_intervals(trend, series.intervals, series.tail, horizon * series.period_length)
    target = None
    if settings.target and trend.direction != "unknown":
        target = time_to_target(reading, trend, prediction, settings.target)
    return Assessment(
        series=series,
        trend=trend,
        verdict=verdict_of(series, trend, reading),
        usual=_usual(series, reading),
        forecast=_headline(reading, prediction, horizon) if series.adjusted.any() else None,
        prediction=prediction,
        past_forecasts=past_forecasts(reading.history, reading.context, horizon),
        target=target,
        study=_study(series, settings),
        reading=reading,
        season=_season_note(reading, horizon),
    )


def read_series(series: Series, sensitivity: float, horizon: int) -> Reading:
    lengths = series.timed_lengths if series.covered is None else series.covered
    history = read_history(series.adjusted, lengths=lengths, exposure=series.exposure)
    holidays = series.calendar.year_ends(len(history) + horizon) if series.calendar else None
    return read(
        history, Context(series.per_year, series.release, series.is_failure_data, holidays, sensitivity)
    )


def horizon_of(series: Series, settings: SeriesSettings) -> int:
    if settings.horizon:
        return settings.horizon
    if series.calendar:
        return series.calendar.bin.quarter
    return 13 if series.intervals is None else max(1, len(series.counts) // 4)


def _usual(series: Series, reading: Reading) -> float | None:
    """As a count at the last period's exposure and time of year, to stand beside that period's."""
    history, regression = reading.history, reading.trend.regression
    # A release has no earlier level to go back to, and that of over half a year ago is usual no longer.
    has_level = series.intervals is None and (series.release is False or series.is_failure_data)
    if regression and has_level and len(history) - regression.period < NEW_NORM_YEARS * series.per_year:
        return regression.before * float(history.exposure[-1])
    # What was usual a quarter ago is not so now, where failures are on their way up or down.
    is_moving = regression or (reading.trend.direction == "growing" and not reading.level.settled)
    week = periods_per_week(series.per_year)
    # Whole weeks, so that no day of the week counts more than another.
    periods = LATEST * week if is_moving else week * math.ceil(_USUAL_PERIODS / week)
    earlier = _without_spike(reading.evened[-periods - 1 : -1].exposed())
    # A day or two at the start of the data, scaled up to a week, is no usual level.
    only_a_part = len(series.counts) == 2 and series.covered is not None
    if only_a_part or not len(earlier):
        return None
    season = reading.season.of(len(history) - 1, 1)[0] if reading.season else 1.0
    return float(earlier.rate * history.exposure[-1] * season)


def _without_spike(history: History) -> History:
    if len(history) < LATEST:
        return history
    top, due = history.busiest()
    others = np.delete(np.arange(len(history)), top)
    return history[others] if history.counts[top] > _SPIKE * (due + 2) else history


def _season_note(reading: Reading, horizon: int) -> SeasonNote | None:
    if not (season := reading.season):
        return None
    periods, month = len(reading.history), max(1, round(reading.periods_per_year / 13))
    now, ahead = float(season.of(periods - month, month).mean()), float(season.of(periods, horizon).mean())
    return SeasonNote(season.years, now, ahead) if max(now, ahead, 1 / now, 1 / ahead) > NOTABLE else None


def _headline(reading: Reading, prediction: StagePrediction, horizon: int) -> Headline:
    forecast = forecast_around(medians_ahead(reading, horizon, prediction), reading)
    lower, median, upper = map(forecast.quantile, _RANGE)
    return Headline(horizon, lower, median, upper, tuple(map(forecast.period_quantiles, _RANGE)))


def _study(series: Series, settings: SeriesSettings) -> Study | None:
    if not settings.compare:
        return None
    options = settings.compare.options()
    if series.intervals is not None:
        return compare_models(intervals=series.intervals, tail=series.tail, options=options)
    return compare_models(series.adjusted, lengths=series.effort, options=options)
