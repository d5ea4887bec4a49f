"""Regressions: when a rise begins, when it is confirmed, and when it is over.

Every decision uses the past alone, so one pass gives what period-by-period replay would.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import xlogy

from monitor.stats.history import History, periods_per_week, require_positive
from monitor.stats.rises import RECENT, WATCHED, Rises, score_rises

FALSE_ALERTS_PER_YEAR = 0.25

WATCH_MARGIN = 0.3  # a watch needs a Laplace factor this far below the confirming score
WATCH_ENDS = 1.0
KEPT_SHARE = 1 / 3  # a regression is over when less than this much of its rise is left,
TURNED = 0.6  # or when the rate is down to this share of its peak,
NEW_NORM_YEARS = 0.5  # or when the higher rate has lasted this long


@dataclass(frozen=True)
class Calibration:
    """On steady series, ln(false alerts a week) = intercept - slope·threshold + daily·(1 - 1/periods a week).

    benchmarks/fit_alerts.py fits these by simulation.
    """

    intercept: float
    slope: float
    daily: float

    def threshold(self, false_alerts_per_year: float, periods_per_year: float) -> float:
        week = periods_per_week(periods_per_year)
        per_week = math.log(false_alerts_per_year) - math.log(periods_per_year / week)
        return max(0.5, (self.intercept + self.daily * (1 - 1 / week) - per_week) / self.slope)


CALIBRATION = Calibration(intercept=-0.9, slope=1.9, daily=0.4)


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
    alarming = (rises.score > threshold) | (rises.laplace > threshold - WATCH_MARGIN)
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
            over = rises.laplace[now] < min(WATCH_ENDS, threshold - WATCH_MARGIN)
        else:
            # The capped level is the yardstick, so that one spike can neither end a regression nor prolong it.
            faded = level - episode.before < KEPT_SHARE * min(rise, peak - episode.before)
            over = faded or level < TURNED * peak or now - episode.confirmed >= new_norm
        if over:
            return replace(episode, ended=now)
    return episode
