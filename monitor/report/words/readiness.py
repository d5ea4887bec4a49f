"""Go or no-go, in plain words: one answer, and each condition beneath it."""

from datetime import timedelta

from monitor.findings import Finding
from monitor.findings.assessment import Assessment
from monitor.findings.readiness import Doubt, Limit
from monitor.findings.status import TargetOutlook
from monitor.report.words.backlog import open_bug_words, percent, serious_count
from monitor.report.words.units import beside, failure_noun, figures, period_unit, rate_unit, span, time_unit
from monitor.series.series import Series
from monitor.wording import day, number, one_line, plural

DOUBTS = {
    Doubt.NO_DATA: "it could not be assessed",
    Doubt.STALE: "its data are stale",
    Doubt.CUT_OFF: "its data look cut off",
    Doubt.UNTRIAGED: "many of the latest reports await triage",
    Doubt.NO_MATCH: "no bug matches its filter",
    Doubt.NO_STATES: "its source does not say which bugs were open",
    Doubt.NO_SEVERITIES: "its source gives no bug a severity",
}
_MARKS = {True: "✓", False: "✗"}
_MOST_NAMED = 3


def answer_words(finding: Finding) -> str:
    if not (readiness := finding.readiness):
        return ""
    name = one_line(finding.name, 120)
    if readiness.doubt:
        return f"{name}: not ready, as far as can be told: {DOUBTS[readiness.doubt]}."
    return f"{name}: {'ready' if readiness.is_ready else 'not ready'}."


def limit_words(finding: Finding) -> list[str]:
    """In doubt, a limit that is kept shows nothing, and gets no tick."""
    readiness = finding.readiness
    return (
        [_limit(one) for one in readiness.limits if not (one.is_met and readiness.doubt)] if readiness else []
    )


def target_words(assessment: Assessment) -> str:
    target, series, goal = assessment.target, assessment.series, assessment.settings.target
    if not goal:
        return ""
    name = f"target of {figures(goal, 4)} {rate_unit(series)}"
    if _has_own_unit(series):
        name += f", which is now {number(goal * assessment.estimate.exposure_now)} {period_unit(series)},"
    if not target:
        return (
            f"✗ There are too few {failure_noun(series)}s or {series.noun}s to judge the {name.rstrip(',')}."
        )
    rate = f"the rate now is {beside(target.rate, goal)}"
    rate += f" {rate_unit(series)}" if _has_own_unit(series) else ""
    rate += ", the season apart" if assessment.season else ""
    if target.reached:
        return f"✓ The {name} is met: {rate}."
    if target.rising:
        why = ", but that does not count" if target.rate <= goal else ". No date is given"
        return f"✗ The {name} is not met: {rate}{why} during a rise."
    if target.rate <= goal:
        return f"✗ Whether the {name} is met cannot be told, though {rate}."
    return f"✗ The {name} is not met: {rate}. {_wait(assessment, target)}."


def chance_words(finding: Finding) -> str:
    readiness = finding.readiness
    if not readiness or not readiness.due:
        return ""
    if readiness.chance is None:
        has_passed = finding.end and readiness.due < finding.end.date()
        return f"It {'was' if has_passed else 'is'} due on {day(readiness.due)}."
    conditions = len(readiness.limits) + (readiness.meets_target is not None)
    what = {1: "that", 2: "both"}.get(conditions, "them all")
    meeting = "still meeting" if readiness.is_ready else "meeting"
    return (
        f"At this project's pace, {percent(readiness.chance)} chance of {meeting} {what} "
        f"on {day(readiness.due)}, when it is due."
    )


def remaining_words(assessment: Assessment) -> str:
    """Say how many faults a test has still to find."""
    if not (remaining := assessment.remaining):
        return ""
    lower, median, upper = remaining
    amount = (
        f"About {plural(median, 'fault')} remain{'s' * (median == 1)}"
        if median
        else "Probably no fault remains"
    )
    return f"{amount} for this testing to find ({lower:,.0f} to {upper:,.0f})."


def _limit(limit: Limit) -> str:
    count, allowed = len(limit.bugs), limit.allowed
    found = serious_count(count, limit.severity) if count else f"No {serious_count(1, limit.severity)[2:]}"
    text = f"{_MARKS[limit.is_met]} {found} {'are' if count > 1 else 'is'} open"
    text += f", and {allowed or 'none'} {'are' if allowed > 1 else 'is'} allowed" if count else ""
    if limit.is_met:
        return f"{text}."
    rest = f"; and {count - _MOST_NAMED:,} more" if count > _MOST_NAMED else ""
    return f"{text}: {'; '.join(map(open_bug_words, limit.bugs[:_MOST_NAMED]))}{rest}."


def _has_own_unit(series: Series) -> bool:
    return series.exposure is not None or (series.timed_lengths is not None and series.intervals is None)


def _wait(assessment: Assessment, target: TargetOutlook) -> str:
    series = assessment.series
    if target.likely is None:
        return "It is not expected to be met on this trend"

    def by(periods: int) -> str:
        if series.calendar:
            return day(series.calendar.start(len(series.counts) + periods + 1) - timedelta(seconds=1))
        return f"{span(series, periods)} from now"

    text = f"It should be met about {by(target.likely)}"
    if target.latest is None:
        text += f" ({by(target.earliest or 1)} at the soonest, and perhaps much later)"
    elif target.latest != target.earliest:
        text += f" (between {by(target.earliest or 1)} and {by(target.latest)})"
    if assessment.estimate.kind != "test":
        return text
    more = [span(series, target.likely)] if series.calendar else []
    if _has_own_unit(series):
        amount = target.likely * assessment.estimate.exposure_now
        more.append(
            plural(amount, time_unit(series))
            if series.exposure is None
            else f"{number(amount)} units of exposure"
        )
    return f"{text}, after another {' or '.join(more)} of testing" if more else text
