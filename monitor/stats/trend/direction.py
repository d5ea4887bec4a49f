"""Whether failures have been thinning out or creeping up: the slow story, told calmly."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from monitor.stats.history import WEEKS_PER_YEAR, Floats, History, periods_per_week, ratio
from monitor.stats.trend.scores import DIP_SHARE, LATEST, Scores, past_steps, step_totals

Flags = NDArray[np.bool_]

FEWEST_STEPS = 6
LEVEL_WEEKS = 26
WHOLE_WEEKS = 78  # the longest view, and how long what was said before is remembered
# Scores at which a direction is first told, and below which it no longer is.
FALL_BEGINS, SHORT_FALL_BEGINS, CLIMB_BEGINS, YEARS_CLIMB_BEGINS, ENDS = 2.9, 3.3, 3.1, 3.6, 1.3
BOTH = 0.85  # the share of that score which is enough when the long and the short view agree
STILL_MOVING, STILL_SHOWS = 2.2, 0.6  # scores over the last 26 weeks, and the last 39
# In chi-square, down and up. A slow fall in noisy counts is easily taken for a step.
STEP_MARGINS = (7.0, 1.0)
SMALLEST_CHANGE = 0.15
REBOUND = 2.0  # the score of the last month over the quarter before, from which a fall is not told


@dataclass(frozen=True)
class _Ramp:
    """A straight change in the root rate, as it was seen at each recent step."""

    slope: Floats
    precision: Floats
    change: Floats  # as a share of the rate

    def score(self, least: float = SMALLEST_CHANGE) -> Floats:
        return np.where(self.change > least, self.slope * self.precision, 0.0)

    @property
    def explained(self) -> Floats:
        return (self.slope * self.precision) ** 2


class _Views:
    """One row for each recent step, since what was said before decides how much it takes to unsay it."""

    def __init__(self, history: History, scores: Scores, periods_per_year: float) -> None:
        week, self.step = periods_per_week(periods_per_year), max(1.0, WEEKS_PER_YEAR / periods_per_year)
        rows = np.arange(len(history) - 1, -1, -week)[:WHOLE_WEEKS][::-1]
        width = max(2 * FEWEST_STEPS, round(WHOLE_WEEKS / self.step))
        counts, exposure = (
            past_steps(step_totals(values, week), week, width)[rows]
            for values in (history.counts, history.exposure)
        )
        # A dip is no fall, neither a past one nor one of a week or two that may still be going on.
        exposure[:, LATEST:] *= past_steps(scores.ordinary.astype(float), week, width)[rows, LATEST:]
        roots = np.sqrt(ratio(counts + 0.375, exposure, 0.0))
        roots[:, :2] = np.maximum(roots[:, :2], np.sort(roots[:, :LATEST], axis=1)[:, 2:3] * DIP_SHARE**0.5)
        self.roots, self.exposure = roots, exposure
        self.noise, self.collapsed = scores.noise[rows], scores.collapsed[rows]

    def ramp(self, weeks: int, within: int | None = None) -> _Ramp:
        """Over the last `weeks`, after a level stretch that makes up the rest of `within`."""
        steps = max(FEWEST_STEPS, round(weeks / self.step))
        weights = self.exposure[:, : round(steps * (within or weeks) / weeks)]
        values, total = self._weighted(weights), weights.sum(axis=1)
        ages = -np.minimum(np.arange(weights.shape[1]), steps).astype(float)
        centre, level = weights @ ages / total, values.sum(axis=1) / total
        information = np.maximum(weights @ ages**2 - total * centre**2, 0.0)
        slope = ratio(values @ ages - total * centre * level, information * (information > 1e-9 * total), 0.0)
        return _Ramp(
            slope, 2 * np.sqrt(information / self.noise), ratio(2 * np.abs(slope) * steps, level, 0.0)
        )

    def old_step(self) -> Floats:
        """The chi-square that is explained by the best step that is at least half a year old."""
        first = max(2, round(LEVEL_WEEKS / self.step)) - 1
        sums, totals = np.cumsum(self._weighted(self.exposure), axis=1), np.cumsum(self.exposure, axis=1)
        shares = totals[:, first:] / totals[:, -1:]
        gaps = ratio(
            (sums[:, first:] - shares * sums[:, -1:]) ** 2, shares * (1 - shares) * totals[:, -1:], 0.0
        )
        return np.asarray(4 * gaps.max(axis=1) / self.noise)

    def rebound(self) -> float:
        """The score of the latest steps against the quarter before them, as it is now."""
        steps = LATEST + max(LATEST, round(LEVEL_WEEKS / 2 / self.step))
        roots, weights = self.roots[-1, :steps], self.exposure[-1, :steps]
        now, then = weights[:LATEST].sum(), weights[LATEST:].sum()
        if not then:
            return 0.0
        counts = weights * roots**2
        gap = np.sqrt(counts[:LATEST].sum() / now) - np.sqrt(counts[LATEST:].sum() / then)
        return float(2 * gap * np.sqrt(now * then / (now + then) / self.noise[-1]))

    def _weighted(self, weights: Floats) -> Floats:
        roots = self.roots[:, : weights.shape[1]]
        return np.asarray(
            weights * np.minimum(roots, np.sort(roots, axis=1)[:, -2:-1])
        )  # a spike is no trend


def slow_change(history: History, scores: Scores, periods_per_year: float) -> int:
    """-1 while failures fall, 1 while they climb, and otherwise 0. Every period must have some exposure."""
    views = _Views(history, scores, periods_per_year)
    whole, long_ramp, half = views.ramp(WHOLE_WEEKS), views.ramp(39, WHOLE_WEEKS), views.ramp(39)
    lately, short, quick = views.ramp(LEVEL_WEEKS).score(), views.ramp(20, 26).score(), views.ramp(10).score()
    # A step that is half a year old is a new level, though the long views still slope.
    margin = np.where(long_ramp.slope < 0, *STEP_MARGINS)
    is_step = views.old_step() > np.maximum(long_ramp.explained, whole.explained) + margin
    is_step &= lately * np.sign(long_ramp.slope) < STILL_MOVING
    is_over = half.score() * np.sign(long_ramp.slope) < STILL_SHOWS
    long = np.where(is_step | is_over, 0.0, long_ramp.score())

    def falls(least: float, short_least: float, against: float) -> Flags:
        """Over any of the three stretches, unless a shorter one speaks against it."""
        slow = ((long < -least) & (short < against)) | (short < -short_least)
        slow |= np.maximum(long, short) < -BOTH * least
        return np.asarray((slow & (quick < against + 1)) | (quick < -short_least))

    if _holds(falls(FALL_BEGINS, SHORT_FALL_BEGINS, 0.5), falls(ENDS, ENDS, 1.5)):
        return 0 if views.rebound() > REBOUND else -1
    is_not_down = (short > -1) & (quick > -2) & ~views.collapsed
    if _holds((long > CLIMB_BEGINS) & (short > 0) & (lately > 0), (long > ENDS) & is_not_down):
        return 1
    # A climb of years is too gentle for those views.
    late_half = half.score(SMALLEST_CHANGE / 2)
    lasts = (whole.score() > CLIMB_BEGINS - ENDS) & (late_half > 0) & ~is_step & is_not_down
    return int(_holds((whole.score() > YEARS_CLIMB_BEGINS) & (late_half > ENDS), lasts))


def _holds(begins: Flags, lasts: Flags) -> bool:
    """Has it begun, and lasted ever since?"""
    since = len(lasts) - int(np.argmin(np.append(lasts[::-1], False)))
    return bool(begins[since:].any())
