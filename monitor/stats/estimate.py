"""The one estimate of a series that its verdict, forecast and target all rest on.

Its parts are the steps of docs/method.md. Each is worked out once, when it is first needed.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from monitor.stats.history import (
    QUARTER,
    WEEKS_PER_YEAR,
    Floats,
    History,
    median,
    periods_per_week,
    require_positive,
)
from monitor.stats.kind import Kind, guess_kind
from monitor.stats.models import Fit
from monitor.stats.models.prediction import StageModels
from monitor.stats.trend.analysis import FAILURES_PER_YEAR, Trend, trend_of
from monitor.stats.trend.episodes import FALSE_ALERTS_PER_YEAR
from monitor.stats.trend.local import Weeks
from monitor.stats.trend.scores import SMALLEST_RISE, YOUNG
from monitor.stats.trend.season import Season, find_season, holiday_factors
from monitor.stats.trend.stages import adoption_start

# In weeks, of the weights of the present rate. Where failures rise or fade, older weeks would lag.
HALF_LIFE, MOVING_HALF_LIFE = 6, 2
# The weeks of use in which a rise may be the take-off, and a fade is expected though it does not show yet.
NEW_FOR = {"project": 0, "release": WEEKS_PER_YEAR, "test": YOUNG}


@dataclass(frozen=True, eq=False)
class FailureTimes:
    """Times between failures. The history then has one failure in each period."""

    intervals: Floats
    tail: float  # since the last failure
    period: float  # the stretch of time that a forecast takes for one period


@dataclass(frozen=True, eq=False)
class Context:
    """What is known of a series besides its counts."""

    periods_per_year: float = WEEKS_PER_YEAR
    kind: Kind | None = None  # None to guess it from the counts
    holidays: NDArray[np.bool_] | None = None  # for each period, and on into the future
    false_alerts_per_year: float = FALSE_ALERTS_PER_YEAR
    times: FailureTimes | None = None

    def __post_init__(self) -> None:
        require_positive("periods_per_year", self.periods_per_year)


@dataclass(frozen=True, eq=False)
class Estimate:
    """Rates are per unit of exposure, with the season and the holidays taken out."""

    history: History
    context: Context

    @cached_property
    def kind(self) -> Kind:
        return self.context.kind or guess_kind(Weeks.of(self.deseasonalised, self._cells_per_year))

    def as_kind(self, kind: Kind) -> "Estimate":
        return replace(self, context=replace(self.context, kind=kind))

    @cached_property
    def holidays(self) -> Floats:
        """A factor for each period, which may run on into the future."""
        flags = self.context.holidays
        return np.ones(0) if flags is None else holiday_factors(self.history, flags, self._cells_per_year)

    @cached_property
    def season(self) -> Season | None:
        if self.context.kind not in (None, "project") or self.context.times:
            return None
        history = self.history.scaled(_factors(None, self.holidays, 0, len(self.history)))
        return find_season(history, self._cells_per_year)

    @cached_property
    def deseasonalised(self) -> History:
        return self.history.scaled(_factors(self.season, self.holidays, 0, len(self.history)))

    @cached_property
    def trend(self) -> Trend:
        sensitivity, times = self.context.false_alerts_per_year, self.context.times
        gaps, new_for = times.intervals if times else None, NEW_FOR[self.kind]
        return trend_of(self.history, self.deseasonalised, self._cells_per_year, sensitivity, gaps, new_for)

    @cached_property
    def models(self) -> StageModels:
        """Of the current stage. A project's may have lasted for years, so only its latest weeks are used."""
        trend, times = self.trend, self.context.times
        first, peak = (trend.stages[-1].first, trend.stages[-1].peak) if trend.stages else (1, None)
        if self.kind == "project":
            first = max(first, int(trend.weeks.starts[trend.weeks.window_start]) + 1)
        tail = times.tail if times else None
        peak = peak if peak and peak > first else None
        return StageModels(self.deseasonalised[first - 1 :], first, peak, self.week, trend.weeks.noise, tail)

    @cached_property
    def curve(self) -> Fit | None:
        """The curve that leads the forecast, if one does."""
        stage = self.models
        if self.fades:
            return stage.leader
        # Otherwise bursts are brief, and bugs do not run out. So the curve must have lasted, and unless the
        # trend is down, it must not head far below the present rate and the one before its stage.
        if len(stage.weeks) < QUARTER or not (curve := stage.leader):
            return None
        before = self.deseasonalised[: stage.first - 1][-QUARTER * self.week :].rate or np.inf
        now, ahead = curve.intensity(curve.end + np.array([0, stage.weeks.exposure[-QUARTER:].sum()]))
        return curve if self.trend.is_improving or SMALLEST_RISE**2 * ahead > min(before, now) else None

    @cached_property
    def is_new(self) -> bool:
        """Is it a release or a test that is too young to have shown its fall?"""
        if self.kind == "project" or not self.history.counts.any():
            return False
        age = len(self.history) - adoption_start(self.history.counts, self._cells_per_year)
        return age * WEEKS_PER_YEAR / self._cells_per_year <= NEW_FOR[self.kind]

    @property
    def fades(self) -> bool:
        """A release or a test is expected to die away, unless it has outlived its youth at a steady rate."""
        is_moving = self.trend.is_improving or self.trend.is_worsening
        return self.kind != "project" and (is_moving or self.is_new)

    @property
    def half_life(self) -> float:
        """In weeks, of the weights of the present rate."""
        return MOVING_HALF_LIFE if self.fades or self.trend.is_worsening else HALF_LIFE

    @cached_property
    def rate(self) -> float:
        """The present rate: the leading curve's, or a weighted mean of the weeks since the last change."""
        if curve := self.curve:
            return curve.intensity(curve.end)
        used, times = self.trend.weeks.since(self._last_change), self.context.times
        weights = self.trend.weeks.weights(len(used), self.half_life)
        rate = float(weights @ used.counts / (weights @ used.exposure + (times.tail if times else 0)))
        # A mean lags a fall, and must not promise an improving series more than it has lately had.
        quarter = used[-max(1, round(QUARTER / self.trend.weeks.length)) :]
        return min(rate, quarter.rate) if self.trend.is_improving else rate

    @property
    def rate_periods(self) -> int:
        """How many of the last periods the present rate rests on."""
        first = self.models.first - 1 if self.curve else int(self.trend.weeks.starts[self._last_change])
        return len(self.history) - first

    @property
    def usual(self) -> float:
        """The present rate as a count, at the last period's exposure and time of year."""
        exposure = self.context.times.period if self.context.times else self.history.exposure[-1]
        return float(
            self.rate * exposure * (self.season.of(len(self.history) - 1, 1)[0] if self.season else 1)
        )

    @property
    def _last_change(self) -> int:
        """The week from which the present rate is taken: that of the last rise or level shift."""
        trend, weeks = self.trend, self.trend.weeks
        changes = [weeks.window_start, *weeks.shifts]
        if trend.regression:
            changes.append(weeks.week_of(trend.regression.period))
        return max(changes)

    @cached_property
    def exposure_now(self) -> float:
        """The latest that was not zero, at which the future is taken to run, in a period of usual length."""
        if self.context.times:
            return self.context.times.period
        used = self.history.exposed()[-5:]
        if not len(used):
            return 1.0
        length, usual = used.lengths[-1], median(used.lengths)
        return float(used.exposure[-1] * (usual / length if length < usual / 2 else 1))

    def exposure_ahead(self, periods: int) -> Floats:
        return self.exposure_now * _factors(self.season, self.holidays, len(self.history), periods)

    @property
    def week(self) -> int:
        """The periods, or the failures, that are taken together as a week."""
        return periods_per_week(self._cells_per_year)

    @property
    def _cells_per_year(self) -> float:
        return FAILURES_PER_YEAR if self.context.times else self.context.periods_per_year


def _factors(season: Season | None, holidays: Floats, first: int, periods: int) -> Floats:
    """Multiply the season's and the holidays' factors, for so many periods from index `first` on."""
    factors, known = season.of(first, periods) if season else np.ones(periods), holidays[first:][:periods]
    factors[: len(known)] *= known
    return factors
