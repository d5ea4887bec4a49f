"""Whether failures have been thinning out or creeping up: the slow story, told calmly."""

import numpy as np

from monitor.stats.history import WEEKS_PER_YEAR, Floats, History, periods_per_week, ratio
from monitor.stats.trend.scores import DIP_SHARE, LATEST, Scores, past_steps, step_totals

# In weeks: how long a change has been going on, and the whole stretch that it is seen against.
LONG, SHORT, QUICK = (39, 78), (20, 26), (10, 10)
FEWEST_STEPS = 6
LEVEL_WEEKS = 26
# Scores at which a direction is first told, and below which it no longer is.
FALL_BEGINS, CLIMB_BEGINS, ENDS = 2.9, 3.1, 1.3
SHORT_FALL_BEGINS = 3.3
BOTH = 0.85  # the share of that score which is enough when the long and the short view agree
LEVELLED, STILL_SHOWS = 2.5, 0.6
SMALLEST_CHANGE = 0.15
REMEMBERED_STEPS = 78


def slow_change(history: History, scores: Scores, periods_per_year: float) -> int:
    """-1 while failures fall, 1 while they climb, and otherwise 0. Every period must have some exposure."""
    week = periods_per_week(periods_per_year)
    step = max(1.0, WEEKS_PER_YEAR / periods_per_year)
    # One row for each recent step, since what was said before decides how much it takes to unsay it.
    rows = np.arange(len(history) - 1, -1, -week)[:REMEMBERED_STEPS][::-1]
    noise, width = scores.noise[rows], max(2 * FEWEST_STEPS, round(LONG[1] / step))
    counts, exposure = (
        past_steps(step_totals(values, week), week, width)[rows]
        for values in (history.counts, history.exposure)
    )
    # A dip is no fall, neither a past one nor one of a week or two that may still be going on.
    exposure = exposure * np.where(
        np.arange(width) < LATEST, 1, past_steps(scores.ordinary.astype(float), week, width)[rows]
    )
    roots = np.sqrt(ratio(counts + 0.375, exposure, 0.0))
    roots[:, :2] = np.maximum(roots[:, :2], np.sort(roots[:, :LATEST], axis=1)[:, 2:3] * DIP_SHARE**0.5)

    def ramp(weeks: float, within: float) -> tuple[Floats, Floats]:
        """The slope of a straight change over the last `weeks`, in root rate a step, and its precision."""
        steps = max(FEWEST_STEPS, round(weeks / step))
        weights = exposure[:, : round(steps * within / weeks)]
        values = roots[:, : weights.shape[1]]
        values = np.minimum(values, np.sort(values, axis=1)[:, -2:-1])  # one spike makes no trend
        ages = -np.minimum(np.arange(weights.shape[1]), steps)
        ages = ages - (weights @ ages / weights.sum(axis=1))[:, None]
        information = (weights * ages**2).sum(axis=1)
        slope = ratio((weights * ages * values).sum(axis=1), information, 0.0)
        is_notable = 2 * np.abs(slope) * steps > SMALLEST_CHANGE * np.average(values, axis=1, weights=weights)
        return slope * is_notable, 2 * np.sqrt(information / noise)

    long_slope, long_precision = ramp(*LONG)
    slope, precision = ramp(LEVEL_WEEKS, LEVEL_WEEKS)
    lately, short, quick = slope * precision, np.prod(ramp(*SHORT), axis=0), np.prod(ramp(*QUICK), axis=0)
    # A step that is half a year old is a new level, though the long view still slopes.
    levelled = (np.abs(lately) < ENDS) & (np.abs(long_slope - slope) * precision > LEVELLED)
    # So is one so old that only the far half of the long view holds it.
    levelled |= np.prod(ramp(LONG[0], LONG[0]), axis=0) * np.sign(long_slope) < STILL_SHOWS
    long = np.where(levelled, 0.0, long_slope * long_precision)

    def falls(least: float, short_least: float, against: float) -> np.ndarray:
        """Over any of the three stretches, unless a shorter one speaks against it."""
        slow = ((long < -least) & (short < against)) | (short < -short_least)
        slow |= np.maximum(long, short) < -BOTH * least
        return np.asarray((slow & (quick < against + 1)) | (quick < -short_least))

    if _holds(falls(FALL_BEGINS, SHORT_FALL_BEGINS, 0.5), falls(ENDS, ENDS, 1.5)):
        return -1
    begins = (long > CLIMB_BEGINS) & (short > 0) & (lately > 0)
    return int(_holds(begins, (long > ENDS) & (short > -1) & (quick > -2) & ~scores.collapsed[rows]))


def _holds(begins: np.ndarray, lasts: np.ndarray) -> bool:
    """Has it begun, and lasted ever since?"""
    since = len(lasts) - int(np.argmin(np.append(lasts[::-1], False)))
    return bool(begins[since:].any())
