"""In a source of several projects, one that joins is no rise, and one that falls silent no improvement."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import timedelta

import numpy as np

from connectors.project import Project, list_names
from connectors.rest.values import moment
from monitor.findings.finding import Finding
from monitor.series.table import BugTable

_PASSING_FAULT = timedelta(days=1)
_HANDOVER = timedelta(weeks=8)
_SHARE_FOR_RELEASES = 0.2
_MOST_NAMED = 5


def allowing_for_projects(
    base: Finding, table: BugTable, assess: Callable[[Finding], list[Finding]]
) -> list[Finding]:
    """`assess` gives the series and then its parts."""
    if not base.source.projects:
        return assess(base)
    stored = {word for value in table.columns["project"].values for word in value.words}
    projects = [project for project in base.source.projects.values() if project["name"] in stored]
    # Part of a history would be a rise or a fall, depending on the end that it was read from.
    base = _without(base, [project for project in projects if not project["read_to"]])
    findings = assess(base)
    counted = _bugs_by_project(findings[0], table)
    if silent := [p for p in projects if p["standing"] != "live" and p["name"] in counted]:
        live = assess(_without(base, silent))
        # A project that opens as another is archived takes over its bugs, which is no rise.
        opened = _opened_with_rise([one for one in live if one.name not in _risen(findings)], table)
        heirs = [project for project in projects if project["name"] in opened]
        is_inherited = heirs and _risen(assess(_without(base, silent + heirs))) <= _risen(findings)
        findings = _unless_misleading(findings, live, silent, may_leave_out=not is_inherited)
    return [_with_own_releases(finding, table) for finding in findings]


def _without(base: Finding, projects: Sequence[Project]) -> Finding:
    if not projects:
        return base
    filters = base.settings.filter
    patterns = (*filters.get("project", ()), *sorted(f"!{project['name']}" for project in projects))
    return replace(
        base, settings=base.settings.model_copy(update={"filter": filters | {"project": patterns}})
    )


def _risen(findings: Sequence[Finding]) -> set[str]:
    return {finding.name for finding in findings if finding.regression}


def _opened_with_rise(findings: Sequence[Finding], table: BugTable) -> set[str]:
    """The projects that had no issues until about when the first of these rises began."""
    onsets = [
        calendar.start(one.regression.period)
        for one in findings
        if one.regression and one.assessment and (calendar := one.assessment.series.calendar)
    ]
    if not onsets:
        return set()
    before = table.created < (min(onsets) - _HANDOVER).timestamp()
    early, late = (table.columns["project"].count_groups(np.flatnonzero(rows)) for rows in (before, ~before))
    return late.keys() - early.keys()


def _unless_misleading(
    whole: list[Finding], live: list[Finding], silent: list[Project], may_leave_out: bool
) -> list[Finding]:
    """`live` is the same series without the silent projects."""
    names, others = list_names(silent, _MOST_NAMED), {finding.name: finding for finding in live}

    def seems_to_improve(finding: Finding) -> bool:
        return _is_improving(finding) and not _is_improving(others.get(finding.name))

    risen, rises = _risen(whole), _risen(live)
    # A fault of one refresh hides nothing, and must not start or end an alert.
    hides_a_rise = rises > risen and any(_is_lasting(project, whole[0]) for project in silent)
    fakes_a_fall = seems_to_improve(whole[0]) and live[0].total and rises >= risen
    if may_leave_out and (hides_a_rise or fakes_a_fall):
        effect = "hide a rise" if hides_a_rise else "look like improvement"
        warning = f"This leaves out {names}, history and all, because no new bugs arrive from there."
        warning += f" That would {effect}."
        return [replace(live[0], warnings=(warning, *live[0].warnings)), *live[1:]]
    warning = f"The fall may be only because no new bugs arrive from {names}."
    return [
        replace(one.as_cut_off(), warnings=(warning, *one.warnings)) if seems_to_improve(one) else one
        for one in whole
    ]


def _is_improving(finding: Finding | None) -> bool:
    return bool(finding and finding.assessment and finding.assessment.trend.is_improving)


def _is_lasting(project: Project, finding: Finding) -> bool:
    now = finding.source.watermark
    return project["standing"] != "failing" or not now or now - moment(project["read_to"]) > _PASSING_FAULT


def _bugs_by_project(finding: Finding, table: BugTable) -> Counter[str]:
    rows = np.flatnonzero(np.unpackbits(finding.members.bits)) if finding.members else np.arange(0)
    return table.columns["project"].count_groups(rows)


def _with_own_releases(finding: Finding, table: BugTable) -> Finding:
    """A tracker's are named "PROJECT VERSION". Those of every project would explain nothing."""
    if not finding.releases or finding.settings.releases is not None:
        return finding
    bugs = _bugs_by_project(finding, table)
    main = {name for name, count in bugs.items() if count >= _SHARE_FOR_RELEASES * bugs.total()}
    return replace(finding, releases=tuple(r for r in finding.releases if r.name.partition(" ")[0] in main))
