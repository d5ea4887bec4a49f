"""What became of a rise whose alert is over. That is not always good news."""

from dataclasses import dataclass
from typing import Literal

from monitor.findings.assessment import Assessment
from monitor.stats.history import QUARTER
from monitor.stats.trend.laplace import SIGNIFICANT, laplace_of_counts
from monitor.stats.trend.scores import LATEST, SMALLEST_RISE

RiseOutcome = Literal["rising", "norm", "eased", "back"]  # worst first


@dataclass(frozen=True)
class Aftermath:
    outcome: RiseOutcome
    before: float
    now: float  # the rate of the last `periods`
    periods: int


def aftermath_of(assessment: Assessment, onset: str) -> Aftermath | None:
    """None if the series no longer has that period, as when its bin was changed."""
    series, estimate = assessment.series, assessment.estimate
    history, week = estimate.history, estimate.week
    start = next((index for index in range(1, len(history)) if series.label(index + 1) == onset), None)
    if start is None:
        return None
    periods = min(LATEST * week, len(history) - start)
    seen = estimate.deseasonalised
    before, rise, now = seen[max(0, start - QUARTER * week) : start].rate, seen[start:], seen[-periods:].rate
    if now <= SMALLEST_RISE * before:
        outcome: RiseOutcome = "back"
    elif now < rise.rate / SMALLEST_RISE:
        outcome = "eased"
    else:
        is_climbing = laplace_of_counts(rise)[-1] > SIGNIFICANT * estimate.trend.weeks.noise**0.5
        outcome = "rising" if assessment.status.rise or is_climbing else "norm"
    return Aftermath(outcome, before, history[-periods:].rate, periods)
