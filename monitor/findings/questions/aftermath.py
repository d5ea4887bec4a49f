"""What became of a rise whose alert is over. That is not always good news."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from monitor.findings.assessment import Assessment
from monitor.findings.verdict import Verdict
from monitor.stats.history import History, dispersion, periods_per_week
from monitor.stats.trend.episodes import BEFORE_STEPS, KEPT_SHARE
from monitor.stats.trend.scores import LATEST, RECENT, SMALLEST_RISE

Outcome = Literal["rising", "norm", "eased", "back"]  # worst first

_EASED = 0.8  # a rate under this share of another is clearly lower


@dataclass(frozen=True)
class Aftermath:
    outcome: Outcome
    before: float
    now: float  # the rate of the last `periods`
    periods: int


def aftermath_of(assessment: Assessment, onset: str) -> Aftermath | None:
    """None if the series no longer has that period, as when its bin was changed."""
    series, reading = assessment.series, assessment.reading
    history, evened, week = reading.history, reading.evened, periods_per_week(series.per_year)
    if series.intervals is not None:
        history = evened = History(np.ones(len(series.intervals)), series.intervals, series.intervals)
    start = next((index for index in range(1, len(history)) if series.label(index + 1) == onset), None)
    if start is None:
        return None
    periods = min(LATEST * week, len(history) - start)
    before, rise, now = evened[max(0, start - BEFORE_STEPS * week) : start], evened[start:], evened[-periods:]
    kept = max(KEPT_SHARE * (rise.rate - before.rate), (SMALLEST_RISE - 1) * before.rate)
    if now.rate - before.rate <= kept or now.rate < _EASED * rise.rate:
        outcome: Outcome = "back" if _EASED * now.rate <= before.rate else "eased"
    elif assessment.verdict in (Verdict.REGRESSION, Verdict.WATCH) or _still_climbs(rise, week):
        outcome = "rising"
    else:
        outcome = "norm"
    return Aftermath(outcome, before.rate, history[-periods:].rate, periods)


def _still_climbs(rise: History, week: int) -> bool:
    """Are its latest weeks clearly above its first?"""
    size = min(max(RECENT * week, len(rise) // 3), len(rise) // 2)
    first, last = rise[:size], rise[len(rise) - size :]
    due = first.rate * last.exposure.sum()
    return bool(last.counts.sum() - due > 2 * np.sqrt(2 * dispersion(rise) * due))
