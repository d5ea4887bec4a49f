"""The one reading of a history that its verdict, forecast, target and growth models all rest on."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from monitor.stats.history import (
    WEEKS_PER_YEAR,
    Floats,
    History,
    median,
    ratio,
    read_history,
    require_positive,
)
from monitor.stats.trend.analysis import SIGNIFICANT, Trend, trend_of
from monitor.stats.trend.episodes import FALSE_ALERTS_PER_YEAR
from monitor.stats.trend.level import Level, Steps, find_level, weeks_per_period
from monitor.stats.trend.scores import RECENT, USUAL_NOISE
from monitor.stats.trend.season import Season, find_season, holiday_factors

LASTING_WEEKS = 60  # a version whose bugs keep coming for longer is a branch, and does not fade
MOST_REBOUND = 1.24  # over the rate of the last eight weeks


@dataclass(frozen=True, eq=False)
class Context:
    """What is known of a series besides its counts."""

    periods_per_year: float = WEEKS_PER_YEAR
    release: bool | None = None  # one version's bugs, a whole project's, or None to judge from the counts
    under_test: bool = False  # failure data, whose periods follow no calendar
    holidays: NDArray[np.bool_] | None = None  # for each period, and on into the future
    false_alerts_per_year: float = FALSE_ALERTS_PER_YEAR

    def __post_init__(self) -> None:
        require_positive("periods_per_year", self.periods_per_year)
        if self.release not in (True, False, None):
            raise ValueError(f"release must be True, False or None, not {self.release!r}")


@dataclass(frozen=True, eq=False)
class Reading:
    history: History  # as it was given
    context: Context
    season: Season | None
    holidays: Floats  # a factor for each period, which may run on into the future
    steps: Steps  # with the season and the holidays taken out, as `level` is
    level: Level
    fades: bool  # whether it is a release, whose bugs are expected to die away

    @property
    def periods_per_year(self) -> float:
        return self.context.periods_per_year

    @property
    def weeks(self) -> float:
        """Of history, without the periods that had no exposure."""
        return max(1, int(np.count_nonzero(self.history.exposure))) * weeks_per_period(self.periods_per_year)

    @cached_property
    def trend(self) -> Trend:
        """Most of a reading's work, which a forecast seldom needs."""
        factors, sensitivity = self.factors(0, len(self.history)), self.context.false_alerts_per_year
        fades = self.fades or self.context.under_test
        return trend_of(self.history, factors, self.season, self.periods_per_year, sensitivity, fades=fades)

    @property
    def early_drift(self) -> int:
        """The sign of a plain rise or fall in a history that is too young to tell it from noise, or 0."""
        if self.trend.direction != "steady" or self.trend.regression or len(self.steps.counts) >= RECENT:
            return 0
        laplace = self.trend.laplace[-1]
        return int(np.sign(laplace)) if abs(laplace) > SIGNIFICANT * USUAL_NOISE**0.5 else 0

    @cached_property
    def evened(self) -> History:
        return self.history.scaled(self.factors(0, len(self.history)))

    def factors(self, first: int, periods: int) -> Floats:
        """Of the season and the holidays together, from index `first` on."""
        return _factors(self.season, self.holidays, first, periods)

    @cached_property
    def exposure_now(self) -> float:
        """The latest that was not zero, at which the future is taken to run, in a period of usual length."""
        used = self.history.exposed()[-5:]
        if not len(used):
            return 1.0
        length, usual = used.lengths[-1], median(used.lengths)
        return float(used.exposure[-1] * (usual / length if length < usual / 2 else 1))

    def capped(self, rate: float) -> float:
        """While failures are falling, their rate is not expected to come back by much."""
        history = self.history.scaled(_factors(None, self.holidays, 0, len(self.history)))
        lately = history.exposed()[-max(1, round(8 / weeks_per_period(self.periods_per_year))) :]
        most = MOST_REBOUND * float(ratio(lately.counts.sum() + 1, lately.exposure.sum(), np.inf))
        return most if most < rate and self.trend.direction == "growing" else rate

    def exposure_ahead(self, periods: int) -> Floats:
        return self.exposure_now * self.factors(len(self.history), periods)


def read(history: History, context: Context) -> Reading:
    periods_per_year, release = context.periods_per_year, context.release
    season, dips = seasons_of(history, context)
    factors = _factors(season, dips, 0, len(history))
    used = history.scaled(factors).exposed()
    # Where no period had exposure, one without failures stands in.
    steps = Steps.of(used if len(used) else read_history([0]), periods_per_year)
    level = find_level(steps)
    is_release = _looks_like_release(steps, level) if release is None else bool(release)
    fades = is_release and not _is_lasting(steps)
    return Reading(history, context, season, dips, steps, level, fades)


def seasons_of(history: History, context: Context) -> tuple[Season | None, Floats]:
    """The season that repeats, if there is one, and the factors of the holidays."""
    per_year, holidays = context.periods_per_year, context.holidays
    dips = np.ones(0) if holidays is None else holiday_factors(history, holidays, per_year)
    if context.under_test or context.release:
        return None, dips
    return find_season(history.scaled(_factors(None, dips, 0, len(history))), per_year), dips


def _factors(season: Season | None, holidays: Floats, first: int, periods: int) -> Floats:
    factors, known = season.of(first, periods) if season else np.ones(periods), holidays[first:][:periods]
    factors[: len(known)] *= known
    return factors


def _looks_like_release(steps: Steps, level: Level) -> bool:
    """Are its failures bunched together, or far below a recent burst, with no new level since?"""
    month = max(1, round(4 / steps.weeks))
    counts, exposure = (np.convolve(v, np.ones(month))[month - 1 :] for v in (steps.counts, steps.exposure))
    rates = (counts / exposure)[steps.ages < WEEKS_PER_YEAR / 2][
        : level.settled and max(1, level.settled - month)
    ]
    is_far_below = rates[0] < 0.2 * rates.max() and rates.max() * exposure[0] > 5 * steps.noise
    # An even stream has a spread of 0.29 of its length.
    is_bunched = steps.ages[-1] > 13 and steps.spread < min(26, 0.23 * len(steps.ages) * steps.weeks)
    return bool(is_far_below or (is_bunched and not level.settled))


def _is_lasting(steps: Steps) -> bool:
    """Has it run at about today's rate for over a year?"""
    rates = steps.counts / steps.exposure
    quarters = [rates[(steps.ages > age) & (steps.ages <= age + 15)] for age in range(0, LASTING_WEEKS, 15)]
    means = [quarter.mean() if len(quarter) else 0.0 for quarter in quarters]
    return bool(min(means) > 0.5 * max(means))
