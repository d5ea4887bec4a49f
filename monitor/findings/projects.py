"""In a source of several projects, one that joins is no rise, and one that falls silent no improvement."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from datetime import timedelta

import numpy as np

from connectors.project import Project
from connectors.rest.values import moment
from monitor.findings.finding import Finding
from monitor.findings.verdict import Verdict
from monitor.series.table import BugTable

_PASSING_FAULT = timedelta(days=1)
_SHARE_FOR_RELEASES = 0.2
_MOST_NAMED = 5


def allowing_for_projects(
    blank: Finding, table: BugTable, assess: Callable[[Finding], list[Finding]]
) -> list[Finding]:
    """`assess` gives the series and then its parts."""
    if not blank.source.projects:
        return assess(blank)
    stored = {word for value in table.columns["project"].values for word in value.words}
    projects = [project for project in blank.source.projects.values() if project["name"] in stored]
    # Part of a history would be a rise or a fall, depending on the end that it was read from.
    blank = _without(blank, [project for project in projects if not project["read_to"]])
    findings = assess(blank)
    counted = _bugs_by_project(findings[0], table)
    if silent := [p for p in projects if p["standing"] != "live" and p["name"] in counted]:
        findings = _unless_misleading(findings, assess(_without(blank, silent)), silent)
    return [_with_own_releases(finding, table) for finding in findings]


def _without(blank: Finding, projects: Sequence[Project]) -> Finding:
    if not projects:
        return blank
    filters = blank.settings.filter
    patterns = (*filters.get("project", ()), *sorted(f"!{project['name']}" for project in projects))
    return replace(
        blank, settings=blank.settings.model_copy(update={"filter": filters | {"project": patterns}})
    )


def _unless_misleading(whole: list[Finding], live: list[Finding], silent: list[Project]) -> list[Finding]:
    """`live` is the same series without the silent projects."""
    names, others = _names(silent), {finding.name: finding for finding in live}

    def seems_to_improve(finding: Finding) -> bool:
        return _verdict(finding) == Verdict.IMPROVING != _verdict(others.get(finding.name))

    risen = {finding.name for finding in whole if finding.regression}
    rises = {finding.name for finding in live if finding.regression}
    # A fault of one refresh hides nothing, and must not start or end an alert.
    hides_a_rise = rises > risen and any(_is_lasting(project, whole[0]) for project in silent)
    if hides_a_rise or (seems_to_improve(whole[0]) and live[0].total and rises >= risen):
        effect = "hide a rise" if hides_a_rise else "look like improvement"
        warning = f"This leaves out {names}, history and all, because no new bugs arrive from there."
        warning += f" That would {effect}."
        return [replace(live[0], warnings=(warning, *live[0].warnings)), *live[1:]]
    warning = f"The fall may be only because no new bugs arrive from {names}."
    return [
        replace(one, cut_off=True, warnings=(warning, *one.warnings)) if seems_to_improve(one) else one
        for one in whole
    ]


def _verdict(finding: Finding | None) -> Verdict | None:
    return finding.assessment.verdict if finding and finding.assessment else None


def _is_lasting(project: Project, finding: Finding) -> bool:
    now = finding.source.watermark
    return project["standing"] != "failing" or not now or now - moment(project["read_to"]) > _PASSING_FAULT


def _names(projects: Iterable[Project]) -> str:
    names = [project["name"] for project in sorted(projects, key=lambda p: p["last_filed"], reverse=True)]
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {more:,} more" if more > 0 else "")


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
