"""Jira's URLs: pasted in, and linked out."""

import re
from collections.abc import Mapping, Sequence
from datetime import date
from itertools import pairwise
from urllib.parse import quote, urlencode

from connectors.errors import InputError
from connectors.jira import jql
from connectors.tracker import TrackerSettings
from connectors.urls import UNRESOLVED, Draft, ParsedUrl, one_project

_PROJECT_PAGE = re.compile(
    r"(.*?)(?:/jira/(?:software|core|servicedesk)(?:/c)?)?/(?:browse|projects)/([A-Za-z]\w*)(?:-\d+)?(?:/.*)?"
)
_SEARCH_PAGE = re.compile(
    r"(.*?)/(?:issues(?:/[A-Z]\w*-\d+)?|secure/\w+(?:!\w+)?\.jspa|rest/api/\w+/search(?:/jql)?)"
)
_FILTER_FIELDS = {
    **dict.fromkeys(("type", "issuetype", "worktype"), "type"),
    "priority": "severity",
    **{name: name for name in ("component", "status", "resolution")},
    "affectedversion": "version",
    "labels": "label",
}
_JQL_FIELDS = {
    "type": "issuetype",
    "version": "affectedVersion",
    "fix_version": "fixVersion",
    "resolution": "resolution",
    "status": "status",
    "component": "component",
    "label": "labels",
}
# What matches these depends on the day or on who asks, so past weeks would lose their bugs.
_MOVING = re.compile(
    r"""(?i)"?(updated(date)?|lastViewed)"?|currentUser|(current|last)Login|now|(start|end)Of\w+"""
    r"""|issueHistory|(watched|voted)Issues|["']?-\d+[mhdwy].*|["']?\+?\d+[mhdw]["']?"""
    r"|(open|future)Sprints"
)
_DATES = ("created", "createddate", "resolved", "resolutiondate")
_EXCLUDING = ("!=", "not in", "is not")
_IN_PATH = re.compile(r"/(component|fixforversion|versions)/([0-9]+)")
_VIEW_FILTERS = (
    *("quickFilter", "customFilter", "assignee", "label", "issueType", "issueParent", "text"),
    *("statuses", "sprint", "sprints", "version", "versions", "epics", "selectedEpic"),
)


def owns(url: ParsedUrl) -> bool:
    """A key typed in lower case makes /projects/KEY look like another tracker's page."""
    page = _PROJECT_PAGE.fullmatch(url.path)
    return bool(page and re.search(r"[/.]jira\b|\.atlassian\.net$", url.origin + page[1]))


def parse_url(url: ParsedUrl) -> Draft | None:
    params = dict(url.params)
    search = params.get("jql") or params.get("jqlQuery", "")
    if page := _PROJECT_PAGE.fullmatch(url.path):
        key = page[2]
    elif (page := _SEARCH_PAGE.fullmatch(url.path)) and (search or params.keys() & {"projectKey", "filter"}):
        key = params.get("projectKey", "")
    else:
        return None
    draft = Draft({"type": "jira", "url": url.origin + page[1]}, " AND ")
    projects = _read_search(draft, search)
    if part := _IN_PATH.search(url.path, page.end(page.lastindex or 0)):
        draft.query.append(f"{'component' if part[1] == 'component' else 'fixVersion'} = {part[2]}")
    for name in _VIEW_FILTERS:
        if name in params:
            draft.drop(f"the board's filter {name}={params[name]}")
    if key and (len(projects) != 1 or not re.fullmatch(r"\w+", projects[0])):
        projects = [key]
    draft.source["project"] = one_project(
        [project.upper() for project in projects], "Jira project", "Add project = KEY to the search."
    )
    _read_saved_filter(draft, params.get("filter", "allissues"), has_search=bool(search))
    return draft


def _read_search(draft: Draft, search: str) -> list[str]:
    """Narrows the draft, and returns the projects that the search names."""
    try:
        clauses = jql.conjuncts(jql.condition(search))
    except ValueError as error:
        raise InputError(f"The JQL in that URL {error}. Copy the whole URL again.") from None
    projects = []
    for clause in clauses:
        name, operator, words = jql.comparison(clause) or ("", "", [])
        if name in ("project", "space") and operator in ("=", "in"):
            projects += words
        elif not _carry_over(draft, name, operator, words):
            _leave_to_jira(draft, clause)
    return projects


def _read_saved_filter(draft: Draft, saved: str, has_search: bool) -> None:
    if saved in ("allopenissues", "doneissues"):
        draft.narrow("resolution", [UNRESOLVED], exclude=saved == "doneissues")
    elif saved.isdecimal() and not has_search:
        draft.query.append(f"filter = {saved}")
    elif saved != "allissues" and not has_search:
        draft.drop(f"the view {saved}")


def _leave_to_jira(draft: Draft, clause: str) -> None:
    tokens = jql.tokens(clause)
    # After ~ comes text to search for, such as 3d.
    moves = (
        _MOVING.fullmatch(token) and before not in ("~", "!~") for before, token in pairwise(["", *tokens])
    )
    ends = (name in _DATES and operator in ("<", "<=") for name, operator, _ in jql.comparisons(clause))
    if any(moves) or any(ends):
        draft.drop(clause)
        return
    draft.query.append(f"({clause})" if jql.has_alternatives(clause) else clause)
    for name, operator, words in jql.comparisons(clause):
        if name in _FILTER_FIELDS:
            draft.mention(_FILTER_FIELDS[name], words, exclude=operator in _EXCLUDING)


def _carry_over(draft: Draft, name: str, operator: str, words: list[str]) -> bool:
    """Whether the clause became part of the filter or of `since`, or was dropped."""
    exclude = operator in _EXCLUDING
    folded = [word.casefold() for word in words]
    if name in ("created", "createddate"):
        if not (operator in (">=", ">") and draft.start_at(words[0])):
            draft.drop(f"created {operator} {', '.join(words)}")
        return True
    if operator not in ("=", "in", "is") and not exclude:
        return False
    if name == "statuscategory" and folded == ["done"]:
        return draft.narrow("resolution", [UNRESOLVED], exclude=not exclude)
    if name == "resolution":
        words = [UNRESOLVED if word.casefold() in ("", UNRESOLVED) else word for word in words]
    if _FILTER_FIELDS.get(name) == "type":  # in lower case, it would be every type that is a defect
        words = ["Defect" if word == "defect" else word for word in words]
    # A number may be an id, which only Jira can put a name to.
    if name not in _FILTER_FIELDS or any(word.isdecimal() for word in words):
        return False
    field = _FILTER_FIELDS[name]
    carried = draft.narrow(field, words, exclude=exclude)
    # In JQL, != and NOT IN leave out the issues that have no value.
    if carried and exclude and all(pattern.startswith("!") for pattern in draft.filter[field]):
        if field in ("component", "version", "label"):
            draft.filter[field].append("?*")
        elif field == "resolution" and f"!{UNRESOLVED}" not in draft.filter[field]:
            draft.narrow(field, [UNRESOLVED], exclude=True)
    if carried and name == "priority":
        draft.source["severity_field"] = "priority"  # or a custom Severity field would be filtered instead
    return carried


def _any_of(field: str, words: Sequence[str]) -> str:
    return f"{field} in ({', '.join(jql.quoted(word) if word else 'EMPTY' for word in words)})"


def search_url(
    source: TrackerSettings,
    created_since: date,
    words: Mapping[str, Sequence[str]],
    severity_field: str | None,
) -> str:
    clauses = [f"project = {jql.quoted(source.project)}", f'created >= "{created_since.isoformat()}"']
    clauses += [_any_of(name, words[field]) for field, name in _JQL_FIELDS.items() if words.get(field)]
    # With a field of its own, a severity may be that field's word or the priority's, and JQL refuses a mix.
    if words.get("severity") and (severity_field or "priority").casefold() == "priority":
        clauses.append(_any_of("priority", words["severity"]))
    if source.query:
        clauses.append(f"({source.query})")
    search = " AND ".join(clauses) + " ORDER BY created DESC"
    return f"{source.url}/issues/?{urlencode({'jql': search}, quote_via=quote)}"
