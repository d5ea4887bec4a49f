"""A project that joins a source is no rise. One that falls silent is no improvement, and passes no gate."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import timedelta

import numpy as np

from connectors.project import Project, list_names
from connectors.rest.values import moment
from monitor.findings.finding import Finding
from monitor.series.filters import accepts
from monitor.series.table import BugTable, Rows, Value

_PASSING_FAULT = timedelta(days=1)
_HANDOVER = timedelta(weeks=8)
_RATE_MEMORY = timedelta(weeks=26)  # after which a fall no longer shows in the present rate
_HIDDEN_SHARE, _FEWEST_HIDDEN = 0.2, 5  # less than that is the odd bug that turned confidential
_SHARE_FOR_RELEASES = 0.2
_MOST_NAMED = 5


def allowing_for_projects(
    base: Finding, table: BugTable, assess: Callable[[Finding], list[Finding]]
) -> list[Finding]:
    """`assess` gives the series and then its parts."""
    findings = _assess_by_project(base, table, assess) if base.source.projects else assess(base)
    return [_doubted(finding, table) for finding in findings]


def _assess_by_project(
    base: Finding, table: BugTable, assess: Callable[[Finding], list[Finding]]
) -> list[Finding]:
    # A project that was replaced has left its name to the live one.
    known = [
        project for project in (base.source.projects or {}).values() if project["standing"] != "replaced"
    ]
    stored = {word for value in table.columns["project"].values for word in value.words}
    projects = [project for project in known if project["name"] in stored]
    # Part of a history would be a rise or a fall, depending on the end that it was read from.
    read = _without(base, [project for project in projects if not project["read_to"]])
    findings = assess(read)
    counted = _bugs_by_project(findings[0], table)
    if silent := [p for p in projects if p["standing"] != "live" and p["name"] in counted]:
        live = assess(_without(read, silent))
        # A project that opens as another is archived takes over its bugs, which is no rise.
        opened = _opened_with_rise([one for one in live if one.name not in _risen(findings)], table)
        heirs = [project for project in projects if project["name"] in opened]
        is_inherited = heirs and _risen(assess(_without(read, silent + heirs))) <= _risen(findings)
        findings = _unless_misleading(findings, live, silent, may_leave_out=not is_inherited)
    if findings[0].settings.target or findings[0].settings.max_open:
        findings[0] = _gated(findings[0], [one for one in known if _admits(base, one)], silent, table)
    return [_with_own_releases(finding, known, table) for finding in findings]


def _gated(finding: Finding, projects: list[Project], silent: list[Project], table: BugTable) -> Finding:
    """Pass no gate while a project's bugs may be missing. The `silent` ones had bugs in this series."""
    if not (end := finding.end) or finding.cut_off:
        return finding
    counted = _bugs_by_project(finding, table).keys()
    has_live_ones = bool(counted - {project["name"] for project in silent})

    def is_missed(project: Project) -> bool:
        standing = project["standing"]
        if not project["read_to"]:
            return standing in ("live", "failing")
        if standing == "live" or not project["last_filed"] or end < moment(project["last_filed"]):
            return False
        is_recent = end - moment(project["last_filed"]) < _RATE_MEMORY
        if standing == "archived":
            return project in silent and (is_recent or project["name"] not in counted or not has_live_ones)
        return is_recent or project in silent

    names = list_names(filter(is_missed, projects), _MOST_NAMED)
    warning = f"No target or limit counts as met while no new bugs arrive from {names}."
    return _cut_off(finding, warning) if names else finding


def _doubted(finding: Finding, table: BugTable) -> Finding:
    """Allow for a source whose only project is archived, and for a series that is largely hidden now."""
    source = finding.source
    if not (source.is_archived or source.hidden_ids) or not finding.end:
        return finding
    if finding.end != source.end and (table.created > finding.end.timestamp()).any():
        return finding  # as of a day when bugs were still arriving
    if source.is_archived:
        return finding.as_cut_off()  # the source's own note says why
    rows, ids = _rows(finding), set(source.hidden_ids or ())
    least = max(_FEWEST_HIDDEN, _HIDDEN_SHARE * len(rows))
    hidden = sum(str(id) in ids for id in table.ids[rows].tolist()) if len(ids) >= least else 0
    warning = f"{hidden:,} of its bugs are now hidden from this account, so new ones may be too."
    return _cut_off(finding, warning) if hidden >= least else finding


def _cut_off(finding: Finding, warning: str) -> Finding:
    return replace(finding.as_cut_off(), warnings=(warning, *finding.warnings))


def _admits(base: Finding, project: Project) -> bool:
    steps = project["name"].split("/")
    value = Value((project["name"],), short_names=tuple("/".join(steps[n:]) for n in range(len(steps))))
    return accepts(base.settings.filter.get("project", ()))(value)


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
    return [_cut_off(one, warning) if seems_to_improve(one) else one for one in whole]


def _is_improving(finding: Finding | None) -> bool:
    return bool(finding and finding.assessment and finding.assessment.trend.is_improving)


def _is_lasting(project: Project, finding: Finding) -> bool:
    now = finding.source.watermark
    return project["standing"] != "failing" or not now or now - moment(project["read_to"]) > _PASSING_FAULT


def _bugs_by_project(finding: Finding, table: BugTable) -> Counter[str]:
    return table.columns["project"].count_groups(_rows(finding))


def _rows(finding: Finding) -> Rows:
    return np.flatnonzero(np.unpackbits(finding.members.bits)) if finding.members else np.arange(0)


def _with_own_releases(finding: Finding, projects: Sequence[Project], table: BugTable) -> Finding:
    """Drop the releases, named "PROJECT VERSION", of the projects that have few of the series' bugs."""
    if not finding.releases or finding.settings.releases is not None:
        return finding
    bugs = _bugs_by_project(finding, table)
    least = max(1, _SHARE_FOR_RELEASES * bugs.total())
    minor = {project["name"] for project in projects if bugs[project["name"]] < least}
    return replace(
        finding, releases=tuple(r for r in finding.releases if r.name.partition(" ")[0] not in minor)
    )
