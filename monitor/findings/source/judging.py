"""Assesses counted bugs, as a whole and in the parts of a split, and explains any rise."""

from collections.abc import Iterator
from dataclasses import replace

from monitor.config.sections import AlertSettings
from monitor.findings.assessment import assess
from monitor.findings.explanation import explain_rise
from monitor.findings.finding import Finding
from monitor.findings.members import Members
from monitor.series.backlog import backlog_of
from monitor.series.counting import Counted
from monitor.series.series import Series


def judged(blank: Finding, counted: Counted, series: Series, alerts: AlertSettings) -> Finding:
    """`blank` with its assessment, and with an explanation if it has a rise."""
    assessment = assess(series, blank.settings, alerts, counted, blank.stale, blank.cut_off)
    finding = replace(
        blank,
        end=counted.end,
        assessment=assessment,
        pulled=counted.pulled,
        steps=(*counted.selection.steps, *blank.steps),
        backlog=backlog_of(counted),
    )
    if not finding.regression or not finding.members:
        return finding
    explanation = explain_rise(counted, finding.regression, blank.settings.filter, finding.members.catalogue)
    return replace(finding, explanation=explanation)


def judged_parts(
    blank: Finding, whole: Finding, counted: Counted, series: Series, alerts: AlertSettings
) -> Iterator[Finding]:
    if not whole.assessment or not whole.split or not whole.split.active:
        return
    # The target and the comparison of models were asked for the whole.
    # A part is of the whole's kind, except that one version of a project is a release.
    kind = whole.assessment.estimate.kind
    declared = None if kind == "project" and whole.split.field == "version" else blank.settings.kind
    settings = blank.settings.model_copy(update={"target": None, "compare": None, "kind": declared})
    blank = replace(
        blank, settings=settings, cut_off=whole.cut_off, steps=whole.steps[len(counted.selection.steps) :]
    )
    # The parts share one allowance of false alerts, which would otherwise grow with their number.
    allowance = alerts.false_alerts_per_year / len(whole.split.active)
    alerts = alerts.model_copy(update={"false_alerts_per_year": allowance})
    for value in whole.split.active:
        narrowed = counted.narrowed(whole.split.field, value)
        own = Series.of_bugs(narrowed)
        own = replace(own, kind=own.kind or kind)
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
