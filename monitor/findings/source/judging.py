"""Assesses counted bugs, as a whole and in the parts of a split, and explains any rise."""

from collections.abc import Iterator
from dataclasses import replace

from monitor.config.sections import AlertSettings
from monitor.findings.assessment import Assessment, assess
from monitor.findings.explanation import explain_rise
from monitor.findings.finding import Finding
from monitor.findings.members import Members
from monitor.findings.verdict import Verdict
from monitor.series.backlog import backlog_of
from monitor.series.counting import Counted
from monitor.series.forerunners import fall_from_peak, is_new
from monitor.series.series import Series


def judged(blank: Finding, counted: Counted, series: Series, alerts: AlertSettings) -> Finding:
    """`blank` with its assessment, and with an explanation if it has a rise."""
    assessment = assess(series, blank.settings, alerts)
    finding = replace(
        blank,
        end=counted.end,
        assessment=assessment,
        pulled=counted.pulled,
        steps=(*counted.selection.steps, *blank.steps),
        backlog=backlog_of(counted),
        as_release=_as_release(assessment, counted),
    )
    if not finding.regression or not finding.members:
        return finding
    explanation = explain_rise(counted, finding.regression, blank.settings.filter, finding.members.catalogue)
    return replace(finding, explanation=explanation)


def judged_parts(
    blank: Finding, whole: Finding, counted: Counted, series: Series, alerts: AlertSettings
) -> Iterator[Finding]:
    if not whole.split or not whole.split.active:
        return
    # The target and the comparison of models were asked for the whole.
    settings = blank.settings.model_copy(update={"target": None, "compare": None})
    blank = replace(
        blank, settings=settings, cut_off=whole.cut_off, steps=whole.steps[len(counted.selection.steps) :]
    )
    # The parts share one allowance of false alerts, which would otherwise grow with their number.
    allowance = alerts.false_alerts_per_year / len(whole.split.active)
    alerts = alerts.model_copy(update={"false_alerts_per_year": allowance})
    for value in whole.split.active:
        narrowed = counted.narrowed(whole.split.field, value)
        own = Series.of_bugs(narrowed)
        if series.exposure is not None and own.calendar:
            own = replace(own, exposure=series.exposure[len(series.counts) - len(own.counts) :])
        members = whole.members and Members.of(narrowed, whole.members.catalogue)
        part = judged(replace(blank, part=value, members=members), narrowed, own, alerts)
        is_only_blamed = whole.blames(part) and not part.regression
        yield (
            replace(part, warnings=(f"Much of the rise in {whole.name} is here.",))
            if is_only_blamed
            else part
        )


def _as_release(assessment: Assessment, counted: Counted) -> Verdict | None:
    """Every release's bugs rise as people move to it. That is news only if they outdo its forerunners'."""
    regression, verdict, fall = assessment.trend.regression, assessment.verdict, fall_from_peak(counted)
    if (regression or verdict == Verdict.RISING) and is_new(
        counted, regression.period if regression else None
    ):
        return Verdict.RAMPING_UP if not fall else Verdict.IMPROVING if fall.is_clear else Verdict.STEADY
    # Over the months that a trend looks at, a rise and the fall just after it cancel out.
    is_unclear = verdict in (Verdict.RISING, Verdict.STEADY) and assessment.prediction.shape != "level"
    has_just_fallen = fall and fall.is_clear and fall.years <= 0.25 and assessment.reading.fades
    return Verdict.IMPROVING if is_unclear and has_just_fallen else None
