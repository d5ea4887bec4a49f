"""One series in, one frozen result out."""

from dataclasses import dataclass
from functools import cached_property

from monitor.config.sections import AlertSettings, SeriesSettings
from monitor.findings.status import Circumstances, Status, TargetOutlook, Verdict, decide
from monitor.series.counting import Counted
from monitor.series.previous_releases import exceeds_previous_releases, versions_of
from monitor.series.series import Series
from monitor.series.stretch import first_periods
from monitor.stats.estimate import Context, Estimate, FailureTimes
from monitor.stats.forecast.headline import forecast_of
from monitor.stats.forecast.stage import prediction_of
from monitor.stats.forecast.target import rates_ahead
from monitor.stats.history import QUARTER, Floats
from monitor.stats.kind import Kind
from monitor.stats.models.prediction import StagePrediction
from monitor.stats.study import Study, compare_models
from monitor.stats.study.backtest import PastForecast, past_forecasts
from monitor.stats.trend import Trend
from monitor.stats.trend.analysis import one_failure_a_period
from monitor.stats.trend.season import NOTABLE
from monitor.stats.trend.stages import adoption_start

_RANGE = (0.05, 0.5, 0.95)


@dataclass(frozen=True, eq=False)
class Headline:
    """The forecast's 5%, 50% and 95% points."""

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


@dataclass(frozen=True, eq=False)
class Assessment:
    series: Series
    settings: SeriesSettings
    estimate: Estimate
    circumstances: Circumstances
    forecast: Headline | None
    prediction: StagePrediction
    study: Study | None
    season: SeasonNote | None

    @cached_property
    def status(self) -> Status:
        return decide(self.estimate, self.settings.target, self.circumstances)

    @property
    def verdict(self) -> Verdict:
        return self.status.verdict

    @property
    def usual(self) -> float | None:
        return self.status.usual

    @property
    def target(self) -> TargetOutlook | None:
        return self.status.target

    @property
    def trend(self) -> Trend:
        """By failure rather than by period, where the series has intervals."""
        return self.estimate.trend

    @property
    def horizon(self) -> int:
        return horizon_of(self.series, self.settings)

    @cached_property
    def past_forecasts(self) -> tuple[PastForecast, ...]:
        def known_after(period: int) -> Estimate:
            return self.estimate_from(first_periods(self.series, period))

        return past_forecasts(known_after, self.series.history, self.horizon)

    @cached_property
    def other_kind(self) -> tuple[Kind, float] | None:
        """Another kind that the series may be, and its forecast as that. None if the user has said."""
        kind, weeks = self.estimate.kind, self.trend.weeks
        if self.settings.kind or (kind == "project" and not weeks.is_short):
            return None
        other: Kind = "test" if kind == "project" else "project"
        return other, forecast_of(self.estimate.as_kind(other), self.horizon).quantile(0.5)

    @property
    def remaining(self) -> tuple[float, ...] | None:
        """For a test that is dying away, the 5%, 50% and 95% points of all the failures to come."""
        estimate, forecast = self.estimate, self.forecast
        # A guess from the counts is too little to say that the faults will run out, unless a curve says so.
        runs_out = not self.prediction.residual_rate if estimate.curve else estimate.context.kind
        if estimate.kind != "test" or not self.trend.is_improving or not runs_out or not forecast:
            return None
        # Most of them come within the horizon, so the forecast's range serves for all.
        total = max(forecast.median, round(float(rates_ahead(estimate).sum()) * estimate.exposure_now))
        return forecast.lower, total, round(forecast.upper * (total + 1) / (forecast.median + 1))

    @property
    def on_holiday(self) -> bool:
        """Did the year-end holidays make the last period quiet?"""
        periods = len(self.estimate.history)
        return bool(self.estimate.holidays[periods - 1 : periods].min(initial=1) < 1 / NOTABLE**2)

    def estimate_from(self, series: Series) -> Estimate:
        """Estimate the series as it once was, with the same settings."""
        return estimate_of(series, self.settings, self.estimate.context.false_alerts_per_year)


def assess(
    series: Series,
    settings: SeriesSettings,
    alerts: AlertSettings,
    counted: Counted | None = None,
    is_stale: bool = False,
    is_cut_off: bool = False,
) -> Assessment:
    """`counted` holds the bugs behind the series, if it is made of bugs."""
    estimate, horizon = (
        estimate_of(series, settings, alerts.false_alerts_per_year),
        horizon_of(series, settings),
    )
    forecast, is_empty = forecast_of(estimate, horizon), not series.adjusted.any() and not series.so_far
    lower, median, upper = map(forecast.quantile, _RANGE)
    headline = Headline(horizon, lower, median, upper, tuple(map(forecast.period_quantiles, _RANGE)))
    return Assessment(
        series=series,
        settings=settings,
        estimate=estimate,
        circumstances=Circumstances(
            is_empty,
            is_adoption(estimate, counted),
            is_stale,
            is_cut_off or series.doubt == "silent",
            is_untriaged=series.doubt == "untriaged",
        ),
        forecast=headline if series.adjusted.any() else None,
        prediction=prediction_of(estimate, forecast),
        study=_study(series, settings),
        season=_season_note(estimate, horizon),
    )


def estimate_of(series: Series, settings: SeriesSettings, false_alerts_per_year: float) -> Estimate:
    periods = len(series.counts) + horizon_of(series, settings)
    holidays = series.calendar.year_ends(periods) if series.calendar else None
    history, times = series.history, None
    if series.intervals is not None:
        history = one_failure_a_period(series.intervals)
        times = FailureTimes(series.intervals, series.tail, series.period_length)
    kind = settings.kind or series.kind
    return Estimate(history, Context(series.per_year, kind, holidays, false_alerts_per_year, times))


def horizon_of(series: Series, settings: SeriesSettings) -> int:
    if settings.horizon:
        return settings.horizon
    if series.calendar:
        return series.calendar.bin.quarter
    return QUARTER if series.intervals is None else max(1, len(series.counts) // 4)


def is_adoption(estimate: Estimate, counted: Counted | None) -> bool:
    """Every release's bugs rise as people move to it. That is news only if they outdo earlier releases'."""
    trend, rise, counts = estimate.trend, estimate.trend.regression, estimate.history.counts
    if estimate.kind != "release" or not (
        trend.is_worsening and trend.is_take_off and (rise or estimate.is_new)
    ):
        return False
    versions, per_year = versions_of(counted) if counted else (), estimate.context.periods_per_year
    periods = len(counts) + 1 - (rise.period if rise else 1)
    is_worse = exceeds_previous_releases(counted, versions, periods) if counted and versions else None
    if (
        is_worse is None
    ):  # with nothing to hold it against, a sharp rise after a quarter's use is a regression
        return not rise or rise.period - adoption_start(counts, per_year) <= per_year / 4
    return not is_worse


def _season_note(estimate: Estimate, horizon: int) -> SeasonNote | None:
    if not (season := estimate.season):
        return None
    periods, month = len(estimate.history), max(1, round(estimate.context.periods_per_year / 13))
    now, ahead = float(season.of(periods - month, month).mean()), float(season.of(periods, horizon).mean())
    return SeasonNote(season.years, now, ahead) if max(now, ahead, 1 / now, 1 / ahead) > NOTABLE else None


def _study(series: Series, settings: SeriesSettings) -> Study | None:
    if not settings.compare:
        return None
    options = settings.compare.options()
    if series.intervals is not None:
        return compare_models(intervals=series.intervals, tail=series.tail, options=options)
    return compare_models(series.adjusted, lengths=series.effort, options=options)
