"""The trend of a failure history: Laplace factors, inflexion points, stages and the rise in force."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from monitor.stats.history import (
    WEEKS_PER_YEAR,
    Floats,
    History,
    amounts,
    frozen,
    periods_per_week,
    read_history,
    require_positive,
)
from monitor.stats.trend.episodes import FALSE_ALERTS_PER_YEAR, Episode, find_rises
from monitor.stats.trend.laplace import laplace_of_counts, laplace_of_intervals, running_means
from monitor.stats.trend.local import LocalTest, Weeks, local_test, spanning_test
from monitor.stats.trend.scores import LATEST, RECENT, SMALLEST_RISE, YOUNG
from monitor.stats.trend.season import find_season
from monitor.stats.trend.stages import Inflexion, Stage, find_stages, inflexions_of, is_take_off, peak_reach

Direction = Literal["growing", "steady", "decaying", "unknown"]

FEWEST_PERIODS, FEWEST_FAILURES = 4, 5  # for a trend or a curve
# One interval says too little about the rate, so three failures are taken for a week.
FAILURES_PER_YEAR = 3 * WEEKS_PER_YEAR


@dataclass(frozen=True)
class Regression:
    """A rise that began in `period`, with the mean failure rate before it and since."""

    period: int
    confirmed: bool
    before: float
    after: float


Rise = Regression  # the class has its public name, though only a confirmed rise is a regression


@dataclass(frozen=True, eq=False)
class Trend:
    """Periods count from 1; for inter-failure times, a period is a failure's number.

    `laplace` holds u(k) at index k-1, NaN where undefined. `local_laplace` starts afresh with each
    stage. Both are the paper's, with no correction for noise. `means` is the mean failure rate so far, or
    the mean interval so far. `direction` is that of reliability, so "growing" is good news.
    """

    laplace: Floats = field(repr=False)
    local_laplace: Floats = field(repr=False)
    means: Floats = field(repr=False)
    inflexions: tuple[Inflexion, ...]
    stages: tuple[Stage, ...]
    direction: Direction
    regression: Rise | None
    weeks: Weeks = field(repr=False)
    local: LocalTest = field(repr=False)
    still_high: Rise | None = field(repr=False)  # a rise that is over, though its rate has not come back
    is_take_off: bool = field(repr=False)  # the current stage is a release's or a test's own hump

    @property
    def global_factors(self) -> Floats:
        """`laplace`, corrected for noise."""
        return np.asarray(self.laplace / np.sqrt(self.weeks.noise))

    @property
    def global_factor(self) -> float:
        return float(np.nan_to_num(self.global_factors[-1]))

    @property
    def is_improving(self) -> bool:
        return self.direction == "growing"

    @property
    def is_worsening(self) -> bool:
        return self.direction == "decaying" or self.regression is not None


def analyze_trend(
    counts: ArrayLike | None = None,
    *,
    intervals: ArrayLike | None = None,
    lengths: ArrayLike | None = None,
    exposure: ArrayLike | None = None,
    false_alerts_per_year: float = FALSE_ALERTS_PER_YEAR,
    periods_per_year: float = WEEKS_PER_YEAR,
) -> Trend:
    """Analyse failure counts, oldest first, or the times between failures.

    `lengths` gives unequal periods, and `exposure` the sites, users or test hours in each. Rates are
    per unit of their product, and periods where it is zero are skipped. `false_alerts_per_year` is about
    how many confirmed regressions a steady series would raise. Raises ValueError for malformed input.
    """
    if counts is not None and intervals is None:
        history = read_history(counts, lengths=lengths, exposure=exposure)
        require_positive("periods_per_year", periods_per_year)
        season = find_season(history, periods_per_year)
        deseasonalised = history.scaled(season.of(0, len(history))) if season else history
        return trend_of(history, deseasonalised, periods_per_year, false_alerts_per_year)
    if intervals is not None and counts is None and lengths is None and exposure is None:
        gaps = amounts("intervals", intervals)
        history = one_failure_a_period(gaps)
        return trend_of(history, history, FAILURES_PER_YEAR, false_alerts_per_year, gaps, new_for=YOUNG)
    raise ValueError("give either counts, with any lengths and exposure, or intervals alone")


def one_failure_a_period(intervals: Floats) -> History:
    """Make each interval a period. An empty one gets a sliver of time, so that it still has a rate."""
    sliver = np.cumsum(intervals) / np.arange(1, len(intervals) + 1) / 100
    return read_history(np.ones(len(intervals)), lengths=np.maximum(intervals, sliver))


def trend_of(
    history: History,
    deseasonalised: History,
    periods_per_year: float,
    false_alerts_per_year: float,
    gaps: Floats | None = None,
    new_for: float = 0,
) -> Trend:
    """Test the trend. The paper's factors and the means are of `history`; all else allows for the season.

    A release or a test is new for `new_for` weeks, and is tested from its peak on. Coming off a peak is no
    improvement while the rate is above where the rise began, unless that rise was its take-off.
    """

    def laplace(periods: slice) -> Floats:
        return laplace_of_counts(history[periods]) if gaps is None else laplace_of_intervals(gaps[periods])

    episodes = find_rises(deseasonalised, false_alerts_per_year, periods_per_year)
    stages = find_stages(deseasonalised, episodes, periods_per_week(periods_per_year))
    weeks = Weeks.of(deseasonalised, periods_per_year)
    stage = stages[-1] if stages else Stage(1, 0, None)
    episode = next((one for one in episodes[::-1] if one.onset + 1 == stage.first), None)
    rise = _rise(history, deseasonalised, episode) if episode else None
    take_off = bool(new_for) and is_take_off(deseasonalised, stage.first, new_for, periods_per_year)
    in_force = rise if episode and episode.ended is None and not (take_off and stage.peak) else None
    # How the last month stands to the rate before this stage's rise, if that is within the window.
    latest = before = weeks.window[-LATEST:].rate
    if episode and not take_off and weeks.week_of(stage.first) > weeks.window_start:
        before = episode.before
    is_high = latest > SMALLEST_RISE * before
    start = weeks.week_of(stage.first)
    if stage.peak and new_for:
        top = weeks.week_of(stage.peak) - peak_reach(len(weeks) - start)
        local = local_test(weeks, max(start, top), is_peak=True)
    else:  # a level shift just before the stage began is that same change
        local = local_test(weeks, start if weeks.shifts and start - weeks.local_start < RECENT else 0)
    if local.sign > 0 and episode and local_test(weeks.before(stage.first)).sign <= 0:
        # The climb began with a rise that has been told, so test whether it has gone on since.
        local = local_test(weeks, start)
    still_high = rise if not in_force and local.sign < 0 and is_high else None
    if in_force or still_high:
        local = spanning_test(weeks, stage.first)
    return Trend(
        laplace=frozen(laplace(slice(None))),
        local_laplace=frozen(np.concatenate([[], *(laplace(slice(s.first - 1, s.last)) for s in stages)])),
        means=frozen(running_means(history) if gaps is None else gaps.cumsum() / np.arange(1, len(gaps) + 1)),
        inflexions=inflexions_of(stages),
        stages=stages,
        direction=_direction(history, local.sign, in_force or still_high, bool(in_force)),
        regression=in_force,
        weeks=weeks,
        local=local,
        still_high=still_high,
        is_take_off=take_off,
    )


def is_enough(history: History) -> bool:
    """Are there enough periods and failures for a trend, or for a curve?"""
    return bool(
        np.count_nonzero(history.exposure) >= FEWEST_PERIODS and history.counts.sum() >= FEWEST_FAILURES
    )


def _rise(history: History, deseasonalised: History, episode: Episode) -> Rise:
    """Describe a rise. Its earlier rate is put into the season of the time since, so that the two compare."""
    since = history[episode.onset :]
    season = float(deseasonalised.exposure[episode.onset :].sum() / since.exposure.sum())
    return Rise(episode.onset + 1, episode.confirmed is not None, episode.before * season, since.rate)


def _direction(history: History, sign: int, rise: Rise | None, is_in_force: bool) -> Direction:
    if not is_enough(history):
        return "unknown"
    if sign > 0 or (rise and is_in_force and rise.confirmed):
        return "decaying"
    return "growing" if sign < 0 and not rise else "steady"
