"""Azure DevOps's URLs: pasted in, and linked out."""

import re
from collections.abc import Mapping, Sequence
from datetime import date
from urllib.parse import quote, unquote, urlencode

from connectors.azure import wiql
from connectors.azure.fields import FOUND_IN, PRIORITY, SEVERITY, Process
from connectors.errors import InputError
from connectors.tracker import TrackerSettings
from connectors.urls import Draft, ParsedUrl

SERVICES = re.compile(r"https://(?:dev\.azure\.com|([^./]+)\.visualstudio\.com)(?=/|$)")
_PAGE = re.compile(
    r"_(?:workitems|queries|boards|backlogs|sprints|dashboards|deliveryplans|analytics|git|versioncontrol"
    r"|build|release|wiki|testplans|testmanagement|artifacts|settings|search|apis)",
    re.IGNORECASE,
)
_FILTER_FIELDS = {
    **dict.fromkeys(("system.workitemtype", "work item type"), "type"),
    **dict.fromkeys(("system.state", "state"), "status"),
    **dict.fromkeys((SEVERITY.casefold(), "severity"), "severity"),
    **dict.fromkeys((FOUND_IN.casefold(), "found in"), "version"),
}
# What matches these depends on the day or on who asks, so past weeks would lose their bugs.
_MOVING = re.compile(r"(?i)@(?!project$).*|\[?(system\.)?(changed|created) ?date\]?")
_END_DATE = re.compile(r"(?i)(closed|resolved) ?date\]?\s*<(?!>)")
_TYPE = re.compile(r"(?i)\[?(system\.)?work ?item ?type\]?")


def owns(url: ParsedUrl) -> bool:
    return bool(SERVICES.match(url.origin))


def parse_url(url: ParsedUrl) -> Draft | None:
    segments = url.path.split("/")[1:]
    first_page = next((i for i, part in enumerate(segments) if _PAGE.fullmatch(part)), len(segments))
    names, page = segments[:first_page], [unquote(part) for part in segments[first_page:]]
    depth = _base_depth(url, names, bool(page))
    if depth is None:
        return None
    # A repository that has its project's name leaves the project out of its URL.
    project = [*map(unquote, names[depth:]), *(page[1:2] if page[:1] == ["_git"] else [])]
    if not project:
        raise InputError("That URL names no project. Use one like https://dev.azure.com/ORG/PROJECT.")
    site = "/".join([url.origin, *names[:depth]])
    draft = Draft({"type": "azure", "url": site, "project": project[0]}, " AND ")
    params = dict(url.params)
    if search := params.pop("wiql", ""):
        _read_query(draft, search)
    elif view := _view(page, params):
        draft.drop(view)
    return draft


def _base_depth(url: ParsedUrl, names: list[str], has_page: bool) -> int | None:
    """How many parts of the path name the organisation or the collection."""
    folded = [name.casefold() for name in names]
    if services := SERVICES.match(url.origin):
        return int(not services[1] or folded[:1] == ["defaultcollection"])
    if "-" in names or len(names) < 2:
        return None
    if "defaultcollection" in folded[:-1]:
        return folded.index("defaultcollection") + 1
    if folded[0] == "tfs" and (has_page or url.named or (len(names) == 3 and names[2] != "issues")):
        return 2
    return len(names) - 1 if has_page or url.named else None


def _view(page: list[str], params: dict[str, str]) -> str:
    """Describe the conditions that are kept on the server, and not in the URL."""
    kind = page[0].casefold() if page else ""
    if kind in ("_boards", "_backlogs", "_sprints") and page[2:]:
        return f"the team's view {'/'.join(page)}, with any filter on it"
    is_saved = kind == "_queries" and page[1:2] not in ([], ["all"], ["favorites"])
    if is_saved or (kind in ("_workitems", "_queries") and params.get("_a") == "query"):
        return "the saved query; give its WIQL as the source's query"
    if kind == "_workitems" and page[1:2] not in ([], ["edit"], ["create"]):
        return f"the view {page[1]}"
    return f"the search for {params['text']}" if kind == "_search" and "text" in params else ""


def _read_query(draft: Draft, search: str) -> None:
    try:
        clauses = wiql.conjuncts(wiql.condition(search))
    except (ValueError, RecursionError) as error:
        raise InputError(f"The WIQL in that URL {error}. Paste the project's URL instead.") from None
    for clause in clauses:
        tokens = wiql.tokens(clause)
        if _carry_over(draft, clause):
            continue
        if any(map(_MOVING.fullmatch, tokens)) or _END_DATE.search(clause):
            draft.drop(clause)
            continue
        draft.query.append(f"({clause})" if wiql.has_alternatives(clause) else clause)
    if any(map(_TYPE.fullmatch, wiql.tokens(" ".join(draft.query)))):
        draft.in_query.add("type")


def _carry_over(draft: Draft, clause: str) -> bool:
    """Whether the clause became part of the filter or of `since`, or says nothing that needs to."""
    if re.fullmatch(r"(?i)\[?(system\.)?team ?project\]?\s*=\s*@project", clause):
        return True
    name, operator, words = wiql.comparison(clause) or ("", "", [])
    exclude = operator in ("<>", "!=") or operator.startswith("NOT ")
    operator = "=" if operator in ("<>", "!=", "IN", "NOT IN") else operator.removeprefix("NOT ")
    if not exclude and operator == "=" and re.search("reason|resolution", name):
        draft.in_query.add("resolution")
    plain = name.removeprefix("system.").replace(" ", "")
    if plain == "teamproject" and (operator, exclude, len(words)) == ("=", False, 1):
        draft.source["project"] = words[0]
        return True
    if plain == "createddate":
        day = re.sub(r"T00:00:00(\.0+)?Z?$", "", "".join(words))
        return operator in (">=", ">") and draft.start_at(day, after=operator == ">")
    if plain == "tags":
        single = operator == "CONTAINS" and ";" not in words[0]
        return single and draft.narrow("label", words, exclude=exclude)
    if plain == "areapath" and operator in ("=", "UNDER"):
        return _area(draft, words, operator == "UNDER", exclude)
    if name not in _FILTER_FIELDS or operator != "=":
        return False
    # The query editor writes <> '' for [Any].
    if exclude and words == [""] and _FILTER_FIELDS[name] in ("type", "status"):
        return True
    return draft.narrow(_FILTER_FIELDS[name], words, exclude=exclude)


def _area(draft: Draft, paths: list[str], under: bool, exclude: bool) -> bool:
    if not draft.narrow("component", [path.partition("\\")[2] for path in paths], exclude=exclude):
        return False
    if under:
        draft.filter["component"].append(draft.filter["component"][-1] + "\\*")
    return True


def search_url(
    source: TrackerSettings, created_since: date, words: Mapping[str, Sequence[str]], process: Process
) -> str:
    clauses = [*wiql.scope_clauses(source.query), f"[System.CreatedDate] >= '{created_since.isoformat()}'"]
    fields = {"type": "System.WorkItemType", "status": "System.State", "component": "System.AreaPath"}
    for field, name in (
        fields | {"version": process.version_field, "fix_version": process.fix_version_field}
    ).items():
        prefix = f"{source.project}\\" if name.endswith("Path") else ""
        if values := words.get(field):
            clauses.append(wiql.any_of(name, [(prefix + value).removesuffix("\\") for value in values]))
    if severities := words.get("severity"):
        clauses.append(_severity_clause(process.severity_field, severities))
    if tags := words.get("label"):
        clauses.append(f"({' OR '.join(f'[System.Tags] CONTAINS {wiql.quoted(tag)}' for tag in tags)})")
    columns = "[System.Id], [System.Title], [System.State], [System.AreaPath], [System.CreatedDate]"
    search = f"SELECT {columns} FROM WorkItems WHERE {' AND '.join(clauses)} ORDER BY [System.Id] DESC"
    query = urlencode({"_a": "query", "wiql": search}, quote_via=quote)
    return f"{source.url}/{quote(source.project, safe='')}/_workitems?{query}"


def _severity_clause(field: str, words: Sequence[str]) -> str:
    ranks = [word.removeprefix("Priority ") for word in words if re.fullmatch("Priority [0-9]+", word)]
    named = [word for word in words if word.removeprefix("Priority ") not in ranks]
    choices = [wiql.any_of(field, named)] if named else []
    if ranks:
        unset = "" if field == PRIORITY else f" AND [{field}] = ''"
        choices.append(f"([{PRIORITY}] IN ({', '.join(ranks)}){unset})")
    return choices[0] if len(choices) == 1 else f"({' OR '.join(choices)})"
