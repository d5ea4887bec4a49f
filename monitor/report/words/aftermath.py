"""What became of the rises whose alerts are over, in plain words."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import get_args

from monitor.findings.questions.aftermath import RiseOutcome, aftermath_of
from monitor.report.words.summary import Summary
from monitor.report.words.units import failure_noun, rate_unit, span
from monitor.store.alerts import Alert
from monitor.wording import day, number, one_line, plural

_TITLES: dict[RiseOutcome, tuple[str, str]] = {
    "rising": ("Still rising: {}", "warn"),
    "norm": ("A higher rate has become the norm in {}", "warn"),
    "eased": ("Alert ended for {}", "plain"),
    "back": ("Alert ended for {}", "good"),
}
_STORIES: dict[RiseOutcome, str] = {
    "rising": "has not stopped: the rate is still rising",
    "norm": "has levelled off, and the higher rate has become the norm",
    "eased": "has eased, though not to where it began",
    "back": "is over, and the rate has fallen back",
}
_NEXT_ALERT = "This alert is closed, and only a further step up will raise another."


@dataclass(frozen=True)
class Ending:
    title: str
    tone: str
    paragraphs: list[str]


def endings(alerts: Sequence[Alert], summaries: Sequence[Summary]) -> Ending:
    """Say what became of each rise. The worst outcome gives the title."""
    by_name = {summary.finding.name: summary for summary in summaries}
    told = sorted(
        ((*_told(alert, by_name.get(alert.series)), alert.series) for alert in alerts),
        key=lambda one: get_args(RiseOutcome).index(one[0]),
    )
    worst, _, name = told[0]
    title, tone = _TITLES[worst]
    others = f", and news of {plural(len(told) - 1, 'other alert')}" if told[1:] else ""
    return Ending(title.format(one_line(name, 40)) + others, tone, [text for _, text, _ in told])


def _told(alert: Alert, summary: Summary | None) -> tuple[RiseOutcome, str]:
    assessment = summary.finding.assessment if summary else None
    by_failure = assessment is not None and assessment.series.intervals is not None
    began = f"{one_line(alert.series)}: the rise that began {_onset(alert, by_failure)}"
    if not summary or not assessment:
        return "eased", f"{began} is no longer followed, since the split no longer lists this part."
    aftermath, series = aftermath_of(assessment, alert.onset), assessment.series
    if not aftermath:
        return "eased", f"{began} is no longer in force. {summary.level} {summary.forecast}"
    last = plural(aftermath.periods, "gap") if by_failure else span(series, aftermath.periods)
    sentences = [
        f"{began} {_STORIES[aftermath.outcome]}.",
        f"The last {last} averaged {plural(aftermath.now, failure_noun(series))} {rate_unit(series)}, "
        f"against {number(aftermath.before)} before the rise.",
        summary.season,
        summary.forecast,
        _NEXT_ALERT if aftermath.outcome in ("rising", "norm") else "",
    ]
    return aftermath.outcome, " ".join(filter(None, sentences))


def _onset(alert: Alert, by_failure: bool) -> str:
    if alert.onset.isdigit():
        return f"{'at failure' if by_failure else 'in period'} {alert.onset}"
    return f"on {day(date.fromisoformat(alert.onset[:10]))}"
