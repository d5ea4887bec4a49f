"""Cuts a history into stages at its type-2 inflexion points, and finds each stage's type-1 point."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from monitor.stats.history import WEEKS_PER_YEAR, Floats, History, ratio, week_starts
from monitor.stats.noise import dispersion, without_outlier
from monitor.stats.trend.change_point import shift_scores
from monitor.stats.trend.episodes import Episode
from monitor.stats.trend.laplace import SIGNIFICANT, STRONG
from monitor.stats.trend.scores import RECENT, SHORT_TREND, SMALLEST_RISE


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


def find_stages(history: History, episodes: list[Episode], week: int) -> tuple[Stage, ...]:
    starts = _stage_starts(history, episodes, week) if len(history) else []
    stages = []
    for start, stop in zip(starts, [*starts[1:], len(history)], strict=False):
        peak = find_peak(history[start:stop], week, began_with_rise=start > 0)
        stages.append(Stage(start + 1, stop, None if peak is None else start + peak + 1))
    return tuple(stages)


def inflexions_of(stages: tuple[Stage, ...]) -> tuple[Inflexion, ...]:
    points = []
    for stage in stages:
        if stage.first > 1:
            points.append(Inflexion(2, stage.first))
        if stage.peak is not None:
            points.append(Inflexion(1, stage.peak))
    return tuple(points)


def adoption_start(counts: Floats, periods_per_year: float) -> int:
    """Find the index that starts a release's first busy month.

    Old bugs that were given its version later come before it.
    """
    month = max(1, round(periods_per_year / 12))
    ahead = np.convolve(counts, np.ones(month))[month - 1 :]
    busy = min(ahead.max(), max(3, ahead.max() / 5))
    return int(np.argmax((ahead >= busy) & (counts > 0)))


def is_take_off(history: History, first: int, new_for: float, periods_per_year: float) -> bool:
    """Is the stage from period `first` on a release's or a test's own hump?

    It is if it began within `new_for` weeks of use, and no two months before it were half as busy.
    """
    if first == 1:
        return True
    months = max(1, round(periods_per_year / 6))
    counts, exposure = (
        np.convolve(v[: first - 1], np.ones(months)) for v in (history.counts, history.exposure)
    )
    age = (first - adoption_start(history.counts, periods_per_year)) * WEEKS_PER_YEAR / periods_per_year
    before = counts.max() / exposure.max() if exposure.any() else 0.0
    return bool(age <= new_for and before < history[first - 1 :][: 2 * months].rate / 2)


def _stage_starts(history: History, episodes: list[Episode], week: int) -> list[int]:
    """Keep the onsets that matter in hindsight: the latest, and the largest of the others."""
    rises: dict[int, float] = {}
    for episode in episodes:
        after, is_over = (
            history[episode.onset : episode.onset + SHORT_TREND * week],
            episode.ended is not None,
        )
        # A rise in the first weeks is the first stage's own, as at the start of a test.
        if is_over and (episode.onset < RECENT * week or not _lasted(after, episode)):
            continue
        while rises and next(reversed(rises)) > episode.onset - RECENT * week:
            rises.popitem()
        rises[episode.onset] = np.sqrt(after.rate) - np.sqrt(episode.before)
    onsets = list(rises)
    room = int(np.sqrt(len(history) / week) / 2.5)  # about ten in ten years
    largest = sorted(onsets[:-1], key=lambda onset: -rises[onset])[:room]
    return [0, *sorted(largest), *onsets[-1:]]


def _lasted(after: History, episode: Episode) -> bool:
    """Was the rise confirmed, or the quarter after it clearly busier even without any outlier?"""
    failures = without_outlier(after.counts, after.exposure, 1.0).sum()
    expected = episode.before * after.exposure.sum()
    clearly_more = max(SMALLEST_RISE * expected, expected + SIGNIFICANT * np.sqrt(expected + 2))
    return episode.confirmed is not None or bool(failures > clearly_more)


def peak_reach(weeks: int) -> int:
    """Give the weeks on either side of a peak that belong to it. A longer stage has a broader peak."""
    return int(weeks**0.5 / 2)


def find_peak(stage: History, week: int, began_with_rise: bool) -> int | None:
    """Find the middle of the busiest stretch, provided that a rise leads to it and a fall follows."""
    exposed = np.flatnonzero(stage.exposure)
    if len(exposed) < 4 * week:
        return None
    starts = week_starts(len(exposed), week)
    weeks = stage[exposed].joined(starts)
    noise = dispersion(weeks)
    counts = without_outlier(weeks.counts, weeks.exposure, noise)
    reach = peak_reach(len(weeks))
    kernel = np.ones(2 * reach + 1)
    totals, exposure = (np.convolve(v, kernel)[reach:-reach] for v in (counts, weeks.exposure))
    top = len(weeks) - 1 - int(ratio(totals, exposure, 0.0)[::-1].argmax())  # of equals, the last
    weeks = History(counts, weeks.lengths, weeks.exposure)
    fall = -shift_scores(weeks[max(0, top - reach) :])[min(top, reach) : -1].min(initial=0)
    rise = shift_scores(weeks[: top + reach + 1])[:top].max(initial=0)
    is_peak = fall > STRONG * np.sqrt(noise) and (began_with_rise or rise > SIGNIFICANT * np.sqrt(noise))
    return int(exposed[starts[top] + week // 2]) if is_peak else None
