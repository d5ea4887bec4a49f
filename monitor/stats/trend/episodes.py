"""Regressions: when a rise begins, when it is confirmed, and when it is over.

Every decision uses the past alone, so one pass gives what period-by-period replay would.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import xlogy

from monitor.stats.history import WEEKS_PER_YEAR, History, periods_per_week, require_positive
from monitor.stats.trend.scores import RECENT, WATCHED, Rises, score_rises

FALSE_ALERTS_PER_YEAR = 0.25

LOWEST_THRESHOLD = 0.8
WATCH_MARGIN = 0.3  # a watch begins at a Laplace factor this far below the confirming score,
LOWEST_WATCH = 1.64  # but at no lower one than this,
WATCH_ENDS = 1.0  # and ends below this one
KEPT_SHARE = 1 / 3  # a regression is over when less than this much of its rise is left,
TURNED = 0.6  # or when the rate is down to this share of its peak,
NEW_NORM_YEARS = 0.5  # or when the higher rate has lasted this long


@dataclass(frozen=True)
class Calibration:
    """The score that steady series exceed so many times a year. benchmarks/fit_alerts.py refits it."""

    weights: tuple[float, ...]

    @staticmethod
    def terms(false_alerts_per_year: float, periods_per_year: float) -> tuple[float, ...]:
        week = periods_per_week(periods_per_year)
        per_week = math.log(false_alerts_per_year) - math.log(periods_per_year / week)
        rarity = math.sqrt(max(0.0, -per_week - math.log(RECENT)))
        # Days must pass seven times running. Months hold more failures, so a rise of 10% is rarer.
        return 1.0, rarity, 1 - 1 / week, max(0.0, 1 - periods_per_year / WEEKS_PER_YEAR) * rarity

    def threshold(self, false_alerts_per_year: float, periods_per_year: float) -> float:
        terms = self.terms(false_alerts_per_year, periods_per_year)
        return max(LOWEST_THRESHOLD, float(np.dot(self.weights, terms)))


CALIBRATION = Calibration(weights=(-1.151, 1.883, -0.431, -0.112))


@dataclass(frozen=True)
class Episode:
    """One rise, with the mean rate before it. Positions are indexes; `ended` is the first without it."""

    onset: int
    before: float
    confirmed: int | None = None
    ended: int | None = None


def find_episodes(history: History, false_alerts_per_year: float, periods_per_year: float) -> list[Episode]:
    """Every watch and confirmed regression, oldest first."""
    require_positive("false_alerts_per_year", false_alerts_per_year)
    threshold = CALIBRATION.threshold(false_alerts_per_year, periods_per_year)
    return episodes_above(history, threshold, periods_per_year)


def episodes_above(history: History, threshold: float, periods_per_year: float) -> list[Episode]:
    exposed = np.flatnonzero(history.exposure)
    week = periods_per_week(periods_per_year)
    if len(exposed) <= week:
        return []
    used = history[exposed]
    rises = score_rises(used, week)
    new_norm = max(RECENT * week, round(NEW_NORM_YEARS * periods_per_year))
    episodes = []
    free_from = earliest_onset = 0
    alarming = (rises.score > threshold) | (rises.laplace > max(LOWEST_WATCH, threshold - WATCH_MARGIN))
    for now in np.flatnonzero(alarming).tolist():
        episode = _begin(used, now, earliest_onset, week) if now >= free_from else None
        if episode is None:
            continue
        episode = _follow(episode, used, rises, now, threshold, new_norm)
        episodes.append(episode)
        if episode.ended is None:
            break
        free_from = episode.ended + 1
        if episode.confirmed is not None:
            earliest_onset = episode.ended

    def place(index: int | None) -> int | None:
        return None if index is None else int(exposed[index])

    return [Episode(int(exposed[e.onset]), e.before, place(e.confirmed), place(e.ended)) for e in episodes]


def _begin(history: History, now: int, earliest: int, week: int) -> Episode | None:
    """Date the rise at the likeliest step up in the last weeks."""
    start = max(0, now + 1 - WATCHED * week)
    failures = np.cumsum(history.counts[start : now + 1])
    exposure = np.cumsum(history.exposure[start : now + 1])
    later_failures = np.cumsum(history.counts[now:start:-1])[::-1]
    later_exposure = np.cumsum(history.exposure[now:start:-1])[::-1]
    low, high = failures[:-1] / exposure[:-1], later_failures / later_exposure
    onsets = np.arange(start + 1, now + 1)
    possible = (high > low) & (onsets >= max(earliest, start + 2 * week))
    if not possible.any():
        return None
    likelihood = xlogy(failures[:-1], low) + xlogy(later_failures, high)
    onset = int(onsets[np.where(possible, likelihood, -np.inf).argmax()])
    before = history[max(0, onset - RECENT * week) : onset].rate
    return Episode(onset, before) if history[onset : now + 1].rate > before else None


def _follow(
    episode: Episode, history: History, rises: Rises, start: int, threshold: float, new_norm: int
) -> Episode:
    """Follow a rise from the period in which it was noticed until it ends, or the history does."""
    since = history[episode.onset : start]
    failures, exposure = float(since.counts.sum()), float(since.exposure.sum())
    peak = 0.0
    for now in range(start, len(history)):
        failures += history.counts[now]
        exposure += history.exposure[now]
        rise, level = failures / exposure - episode.before, rises.level[now]
        peak = max(peak, level)
        if rise <= 0:
            over = True
        elif rises.score[now] > threshold:
            over = False
            if episode.confirmed is None:
                episode = replace(episode, confirmed=now)
        elif episode.confirmed is None:
            over = rises.laplace[now] < WATCH_ENDS
        else:
            # Judged by the capped level, so that one spike can neither end a regression nor prolong it.
            faded = level - episode.before < KEPT_SHARE * min(rise, peak - episode.before)
            over = faded or level < TURNED * peak or now - episode.confirmed >= new_norm
        if over:
            return replace(episode, ended=now)
    return episode
