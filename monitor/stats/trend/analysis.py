"""The trend of a failure history: Laplace factors, inflexion points, stages and the regression in force."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from monitor.stats.history import (
    WEEKS_PER_YEAR,
    Floats,
    History,
    amounts,
    dispersion,
    frozen,
    periods_per_week,
    ratio,
    read_history,
    require_positive,
)
from monitor.stats.trend.direction import FALL_BEGINS, slow_change
from monitor.stats.trend.episodes import CALIBRATION, FALSE_ALERTS_PER_YEAR, Episode, find_episodes
from monitor.stats.trend.laplace import laplace_of_counts, laplace_of_intervals, running_means
from monitor.stats.trend.scores import LATEST, score_rises
from monitor.stats.trend.season import Season, find_season

Direction = Literal["growing", "steady", "decaying", "unknown"]

SIGNIFICANT = 1.96
# A step down must score higher, as the best of many places is taken, and higher again to move a peak.
CLEAR_FALL, CLEARER_FALL = 2.3, 2.8
LASTING_RISE, LASTING_WEEKS = 1.25, 12
SHORTEST_STAGE_WEEKS = 8
FEWEST_PERIODS = 4
FEWEST_FAILURES = 5
FAILURES_TAKEN_TOGETHER = 3  # one interval alone says too little about the rate
RECENT_FAILURES = 60
EASED = 0.7  # during a rise, a peak counts only while the latest weeks stay under this share of its rate
OFF_PEAK = 0.55  # the share of a recent peak under which failures count as falling
MOST_UPSWING = 1.25  # on the eve of a season so much busier, a fall is not worth telling


@dataclass(frozen=True)
class Inflexion:
    """Type 1: failures stop rising and start to fall. Type 2: they start to rise."""

    type: Literal[1, 2]
    period: int


@dataclass(frozen=True)
class Stage:
    """The periods from one type-2 point up to the next. `peak` is its type-1 point, if it has one."""

    first: int
    last: int
    peak: int | None


@dataclass(frozen=True)
class Regression:
    """A rise that began in `period`, with the mean failure rate before it and since."""

    period: int
    confirmed: bool
    before: float
    after: float


@dataclass(frozen=True, eq=False)
class Trend:
    """Periods count from 1; for inter-failure times, a period is a failure's number.

    `laplace` holds u(k) at index k-1, NaN where undefined. `local_laplace` starts afresh with each
    stage. `means` is the mean failure rate so far, or the mean interval so far. `direction` is that of
    reliability in the recent past, so "growing" is good news.
    """

    laplace: Floats = field(repr=False)
    local_laplace: Floats = field(repr=False)
    means: Floats = field(repr=False)
    inflexions: tuple[Inflexion, ...]
    stages: tuple[Stage, ...]
    direction: Direction
    regression: Regression | None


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
        factors = season.of(0, len(history)) if season else np.ones(len(history))
        return trend_of(history, factors, season, periods_per_year, false_alerts_per_year)
    if intervals is not None and counts is None and lengths is None and exposure is None:
        gaps = amounts("intervals", intervals)
        history, periods_per_year = _one_failure_a_period(gaps), FAILURES_TAKEN_TOGETHER * WEEKS_PER_YEAR
        return trend_of(history, np.ones(len(gaps)), None, periods_per_year, false_alerts_per_year, gaps)
    raise ValueError("give either counts, with any lengths and exposure, or intervals alone")


def trend_of(
    history: History,
    factors: Floats,
    season: Season | None,
    periods_per_year: float,
    false_alerts_per_year: float,
    gaps: Floats | None = None,
    fades: bool = False,
) -> Trend:
    """The Laplace factors and means are of the counts as they are. All else allows for the `factors`.

    Coming off a peak is an improvement for a release, which `fades`. A project is only back to normal.
    """

    def laplace(periods: slice) -> Floats:
        return laplace_of_counts(history[periods]) if gaps is None else laplace_of_intervals(gaps[periods])

    evened, week = history.scaled(factors), periods_per_week(periods_per_year)
    episodes, change = rises_and_change(evened, false_alerts_per_year, periods_per_year)
    regression = _in_force(history, evened, episodes)
    stages = _stages(evened, _stage_starts(evened, episodes, week), week if regression else None)
    if gaps is not None and stages and not change:
        # Gaps grow by factors, which their own test sees better than one on rates.
        recent = slice(max(stages[-1].first - 1, len(gaps) - RECENT_FAILURES), None)
        change = -int(laplace(recent)[-1] < -FALL_BEGINS)
    if fades and stages and _is_off_its_peak(evened, stages[-1], periods_per_year):
        change = -1
    if season and change < 0 and season.upswing(len(history)) > MOST_UPSWING:
        change = 0
    local = [laplace(slice(stage.first - 1, stage.last)) for stage in stages]
    means = running_means(history) if gaps is None else np.cumsum(gaps) / np.arange(1, len(gaps) + 1)
    return Trend(
        laplace=frozen(laplace(slice(None))),
        local_laplace=frozen(np.concatenate([np.empty(0), *local])),
        means=frozen(means),
        inflexions=_inflexions(stages),
        stages=stages,
        direction=_direction(history, change, regression),
        regression=regression,
    )


def rises_and_change(
    history: History, false_alerts_per_year: float, periods_per_year: float
) -> tuple[list[Episode], int]:
    """Every watch and regression, and the sign of the slow change. Periods without exposure are skipped."""
    threshold = CALIBRATION.threshold(false_alerts_per_year, periods_per_year)
    exposed, week = np.flatnonzero(history.exposure), periods_per_week(periods_per_year)
    if len(exposed) <= week:
        return [], 0
    used = history[exposed]
    scores = score_rises(used, week)

    def place(index: int | None) -> int | None:
        return None if index is None else int(exposed[index])

    episodes = [
        Episode(int(exposed[e.onset]), e.before, place(e.confirmed), place(e.ended))
        for e in find_episodes(used, scores, threshold, periods_per_year)
    ]
    return episodes, slow_change(used, scores, periods_per_year)


def _one_failure_a_period(intervals: Floats) -> History:
    """Failures logged at the same moment get a sliver of time, so that they still have a rate."""
    sliver = np.cumsum(intervals) / np.arange(1, len(intervals) + 1) / 100
    return read_history(np.ones(len(intervals)), lengths=np.maximum(intervals, sliver))


def _in_force(history: History, evened: History, episodes: list[Episode]) -> Regression | None:
    if not episodes or episodes[-1].ended is not None:
        return None
    latest = episodes[-1]
    since = history[latest.onset :]
    season = evened.exposure[latest.onset :].sum() / since.exposure.sum()
    return Regression(
        latest.onset + 1, latest.confirmed is not None, latest.before * float(season), since.rate
    )


def _stage_starts(history: History, episodes: list[Episode], week: int) -> list[int]:
    """The onsets that matter in hindsight: the latest, and the largest of the others."""
    rises: dict[int, float] = {}
    for episode in episodes:
        after = history[episode.onset : episode.onset + LASTING_WEEKS * week]
        if episode.confirmed is None and episode.ended is not None and not _lasted(after, episode):
            continue
        while rises and next(reversed(rises)) > episode.onset - SHORTEST_STAGE_WEEKS * week:
            rises.popitem()
        rises[episode.onset] = np.sqrt(after.rate) - np.sqrt(episode.before)
    onsets = list(rises)
    room = int(np.sqrt(len(history) / week) / 2.5)
    largest = sorted(onsets[:-1], key=lambda onset: -rises[onset])[:room]
    return [0, *sorted(largest), *onsets[-1:]]


def _lasted(after: History, watch: Episode) -> bool:
    """Was the rate clearly higher after a watch began, even without its worst period?"""
    rest = after[np.delete(np.arange(len(after)), after.counts.argmax())]
    expected = watch.before * rest.exposure.sum()
    return bool(rest.counts.sum() > max(LASTING_RISE * expected, expected + 2 * np.sqrt(expected + 2)))


def _stages(history: History, starts: list[int], rising_week: int | None) -> tuple[Stage, ...]:
    """`rising_week` is the periods in a week, if a rise is in force."""
    if not len(history):
        return ()
    stages = []
    for start, stop in zip(starts, [*starts[1:], len(history)], strict=True):
        stage = history[start:stop]
        is_rising = rising_week and stop == len(history)
        peak = _peak_of_rise(stage, rising_week or 1) if is_rising else _peak(stage, start > 0)
        stages.append(Stage(start + 1, stop, None if peak is None else start + peak))
    return tuple(stages)


def _is_off_its_peak(history: History, stage: Stage, periods_per_year: float) -> bool:
    """A hump rises as far as it falls, so over a fixed stretch of time it shows no trend."""
    month, since = LATEST * periods_per_week(periods_per_year), stage.last - (stage.peak or 0)
    if not stage.peak or not month <= since < max(2 * month, periods_per_year / 2):
        return False
    top = history[max(stage.first - 1, stage.peak - 2 * month) : stage.peak]
    return max(history[-month:].rate, history[stage.peak :].rate) < OFF_PEAK * top.rate


def _peak_of_rise(stage: History, week: int) -> int | None:
    """Failures may be well off their peak, and yet above where they began."""
    peak, latest = _fall(stage, dispersion(stage), CLEARER_FALL), stage[-LATEST * week :]
    if not peak or len(stage) - peak < len(latest):
        return None
    return peak if latest.rate < EASED * stage[:peak].rate else None


def _peak(stage: History, began_with_rise: bool) -> int | None:
    """The last period before the stage's first clear fall, provided that a rise came before it."""
    noise = dispersion(stage)
    peak = _fall(stage, noise, CLEAR_FALL)
    while peak is not None and (earlier := _fall(stage[:peak], noise, CLEARER_FALL)) is not None:
        peak = earlier
    if peak is None or began_with_rise:
        return peak
    return peak if (laplace_of_counts(stage[:peak]) > SIGNIFICANT * np.sqrt(noise)).any() else None


def _fall(history: History, noise: float, least: float) -> int | None:
    """The periods before the clearest step down that has two on either side, if it scores enough."""
    if len(history) < 4 or not history.counts.any():
        return None
    failures, exposure = np.cumsum(history.counts), np.cumsum(history.exposure)
    share = exposure[1:-2] / exposure[-1]
    spread = np.sqrt(noise * failures[-1] * share * (1 - share))
    steps = ratio(failures[1:-2] - share * failures[-1], spread, 0.0)
    return int(steps.argmax()) + 2 if steps.max() > least else None


def _inflexions(stages: tuple[Stage, ...]) -> tuple[Inflexion, ...]:
    points = []
    for stage in stages:
        if stage.first > 1:
            points.append(Inflexion(2, stage.first))
        if stage.peak is not None:
            points.append(Inflexion(1, stage.peak))
    return tuple(points)


def _direction(history: History, change: int, regression: Regression | None) -> Direction:
    if np.count_nonzero(history.exposure) < FEWEST_PERIODS or history.counts.sum() < FEWEST_FAILURES:
        return "unknown"
    if change > 0 or (regression and regression.confirmed):
        return "decaying"
    return "growing" if change < 0 and not regression else "steady"
