"""Regressions: when a rise begins, when it is confirmed, and when it is over.

Every decision uses the past alone, so one pass gives what period-by-period replay would.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from monitor.stats.history import QUARTER, WEEKS_PER_YEAR, History, periods_per_week, require_positive
from monitor.stats.trend.change_point import shift_scores
from monitor.stats.trend.scores import LATEST, RECENT, SHORT_TREND, SMALLEST_RISE, YOUNG, Scores, score_rises

FALSE_ALERTS_PER_YEAR = 0.2

LOWEST_THRESHOLD = 0.8  # below this, every wiggle is a regression, and they merge into fewer alerts
WATCH_MARGIN = 0.3  # a watch begins this far below the confirming score,
LOWEST_WATCH = 1.64  # but at no lower one than a one-sided test at 5%
KEPT_SHARE = 1 / 3  # a rise is over when less than this much of it is left,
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
        require_positive("false_alerts_per_year", false_alerts_per_year)
        terms = self.terms(false_alerts_per_year, periods_per_year)
        return max(LOWEST_THRESHOLD, float(np.dot(self.weights, terms)))


CALIBRATION = Calibration(weights=(-1.409, 1.958, -0.502, 0.015))


@dataclass(frozen=True)
class Episode:
    """One rise, with the mean rate before it. Positions are indexes; `ended` is the first without it."""

    onset: int
    before: float
    confirmed: int | None = None
    ended: int | None = None


def find_rises(history: History, false_alerts_per_year: float, periods_per_year: float) -> list[Episode]:
    """Find every watch and confirmed regression, oldest first. Periods without exposure are skipped."""
    threshold = CALIBRATION.threshold(false_alerts_per_year, periods_per_year)
    exposed, week = np.flatnonzero(history.exposure), periods_per_week(periods_per_year)
    if len(exposed) <= week:
        return []
    used = history[exposed]

    def place(index: int | None) -> int | None:
        return None if index is None else int(exposed[index])

    return [
        Episode(int(exposed[e.onset]), e.before, place(e.confirmed), place(e.ended))
        for e in find_episodes(used, score_rises(used, week), threshold, periods_per_year)
    ]


def find_episodes(
    history: History, scores: Scores, threshold: float, periods_per_year: float
) -> list[Episode]:
    """Find the rises whose scores pass the threshold. Every period must have some exposure."""
    week = periods_per_week(periods_per_year)
    new_norm = max(RECENT * week, round(NEW_NORM_YEARS * periods_per_year))
    tracker = _RiseTracker(history, scores, week, threshold, new_norm)
    episodes = []
    free_from = earliest_onset = 0
    for now in np.flatnonzero(tracker.alarming).tolist():
        episode = tracker.follow(now, earliest_onset) if now >= free_from else None
        if episode is None:
            continue
        episodes.append(episode)
        if episode.ended is None:
            break
        free_from = episode.ended + 1
        if episode.confirmed is not None:
            earliest_onset = episode.ended
    return episodes


class _RiseTracker:
    """Follows a rise from the period in which its score passes a threshold."""

    def __init__(self, history: History, scores: Scores, week: int, threshold: float, new_norm: int) -> None:
        self.history, self.scores, self.week, self.new_norm = history, scores, week, new_norm
        self.confirming = scores.regression > threshold
        self.alarming = self.confirming | (scores.watch > max(LOWEST_WATCH, threshold - WATCH_MARGIN))

    def follow(self, start: int, earliest: int) -> Episode | None:
        """Date the rise that was noticed at `start`, and follow it until it ends or the history does."""
        episode, peak = self._date(start, earliest), 0.0
        if episode is None:
            return None
        for now in range(start, len(self.history)):
            if episode.confirmed is None and self.confirming[now]:
                # A watch may have begun by chance, so against an ordinary level the rise is dated again.
                dated = None if self.scores.unsettled[start] else self._date(now, earliest)
                episode = replace(dated or episode, confirmed=now)
            peak = max(peak, self.scores.level[now])
            if self._is_over(episode, now, peak):
                return None if now == start else replace(episode, ended=now)
        return episode

    def _date(self, now: int, earliest: int) -> Episode | None:
        """Find the likeliest step up. Dips are left out, so that coming back from one is not the start."""
        weeks, weeks_before = (SHORT_TREND, RECENT) if self.scores.unsettled[now] else (YOUNG, QUARTER)
        start = max(0, now + 1 - weeks * self.week)
        kept = self.scores.ordinary[: now + 1].copy()
        kept[-LATEST * self.week :] = True
        known = self.history[: now + 1]
        known = History(known.counts * kept, known.lengths, known.exposure * kept)
        onsets = np.arange(start + 1, now + 1)
        first = max(earliest, start + 2 * self.week, now + 1 - SHORT_TREND * self.week)
        scores = np.where((onsets >= first) & kept[onsets], shift_scores(known[start:]), 0.0)
        if not scores.max(initial=0) > 0:
            return None
        onset = int(onsets[scores.argmax()])
        return Episode(onset, known[max(0, onset - weeks_before * self.week) : onset].rate)

    def _is_over(self, episode: Episode, now: int, peak: float) -> bool:
        after, before = self.history[episode.onset : now + 1].rate, episode.before
        level, latest, age = self.scores.level[now], self.scores.latest[now], now + 1 - episode.onset
        is_back = age > LATEST * self.week and latest <= SMALLEST_RISE * before
        if after <= SMALLEST_RISE * before or is_back:
            return True
        if self.confirming[now] or (episode.confirmed is None and self.alarming[now]):
            return False
        if episode.confirmed is None:
            return bool(latest - before < KEPT_SHARE * (after - before) or age > 2 * RECENT * self.week)
        # Judged by the winsorised level, so that one spike can neither end a regression nor prolong it.
        return bool(level - before < KEPT_SHARE * (peak - before) or age >= self.new_norm)
