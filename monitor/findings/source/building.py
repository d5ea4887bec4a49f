"""Assesses counted bugs, as a whole and in the parts of a split, and explains any rise."""

from collections.abc import Iterator
from dataclasses import replace

from monitor.config.sections import AlertSettings
from monitor.findings.assessment import assess
from monitor.findings.backlog import backlog_of
from monitor.findings.explanation import explain_rise
from monitor.findings.finding import Finding
from monitor.findings.quarters import quarters_of
from monitor.findings.source_bugs import SeriesMask
from monitor.series.cleaning import clean
from monitor.series.counting import Counted
from monitor.series.series import Series


def build_finding(base: Finding, counted: Counted, series: Series, alerts: AlertSettings) -> Finding:
    """Clean the series, and add its assessment to `base`, with an explanation if it has a rise."""
    series = clean(series, counted, base.settings.kind, base.cut_off)
    assessment = assess(series, base.settings, alerts, counted, base.stale, base.cut_off)
    finding = replace(
        base,
        end=counted.end,
        assessment=assessment,
        warnings=(*series.notes, *base.warnings) if series.doubt else (*base.warnings, *series.notes),
        pulled=counted.pulled,
        steps=(*counted.selection.steps, *base.steps),
        quarters=None if base.settings.range else quarters_of(counted, base.split),
        backlog=backlog_of(counted, assessment, base.members.source_bugs) if base.members else None,
    )
    if not finding.regression or not finding.members:
        return finding
    explanation = explain_rise(counted, finding.regression, base.settings.filter, finding.members.source_bugs)
    return replace(finding, explanation=explanation)


def build_parts(
    base: Finding, whole: Finding, counted: Counted, series: Series, alerts: AlertSettings
) -> Iterator[Finding]:
    """Give a finding for each active part of the whole's split."""
    if not whole.assessment or not whole.split or not whole.split.active:
        return
    # The target and the comparison of models were asked for the whole.
    # A part is of the whole's kind, except that one version of a project is a release.
    kind = whole.assessment.estimate.kind
    declared = None if kind == "project" and whole.split.field == "version" else base.settings.kind
    settings = base.settings.model_copy(update={"target": None, "compare": None, "kind": declared})
    base = replace(
        base, settings=settings, cut_off=whole.cut_off, steps=whole.steps[len(counted.selection.steps) :]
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
        members = whole.members and SeriesMask.of(narrowed, whole.members.source_bugs)
        part = build_finding(replace(base, part=value, members=members), narrowed, own, alerts)
        if whole.blames(part) and not part.regression:
            part = replace(part, warnings=(f"Much of the rise in {whole.name} is here.", *part.warnings))
        yield part
