"""Redmine's URLs: pasted in, and linked out."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from datetime import date
from urllib.parse import quote, urlencode

from connectors.clock import Clock
from connectors.errors import InputError
from connectors.redmine.query import RELATIONS, is_reserved, scope_filters, takes
from connectors.rest.client import Client
from connectors.tracker import TrackerSettings
from connectors.urls import UNRESOLVED, Draft, ParsedUrl

IDENTIFIER = "[a-z0-9_-]+"
_PROJECT_PAGE = re.compile(
    rf"(.*?)/projects/({IDENTIFIER})(?:/(?:issues(?:/(?:new|gantt|calendar|report.*))?|activity|roadmap|versions"
    r"|wiki|news|documents|files|boards|repository|time_entries|settings|search)(?:\.\w+|(?<!issues)/.*)?|\.json)?"
)
_DISPLAY = re.compile(
    r"utf8|set_filter|sort|group_by|[ct]\[\]|page|per_page|limit|offset|include|format|display_type|jump|tab"
    r"|without_default|project_id|encoding|commit|gantt|months?|year|zoom|query\[.*"
)
_RELATIVE_DATE = re.compile(r"[<>]*t[-+][0-9]*|t|[ln][dwm]|l2w|[wmy]")
_OPERATOR = re.compile(r"[<>]=|><|![*~]?|\*~?|[=~^$]")
_RELATION_OPERATOR = re.compile(r"=!?p|![*po]?|\*o?|=")


def parse_url(url: ParsedUrl) -> Draft | None:
    params = dict(url.params)
    if page := _PROJECT_PAGE.fullmatch(url.path):
        site, project = page[1], page[2]
    elif (page := re.fullmatch(r"(.*)/issues(?:\.\w+)?", url.path)) and "project_id" in params:
        site, project = page[1], params["project_id"]
    elif (page := re.fullmatch(r"(.*)/issues/([0-9]+)", url.path)) and (
        url.named or page[1].count("/") < 2  # after two names, it is a repository's issue
    ):
        site, project = page[1], _project_of(url.origin + page[1], page[2])
    elif url.named or (url.path.endswith("/issues") and "set_filter" in params):
        raise InputError("That URL names no project. Use one like https://HOST/projects/IDENTIFIER.")
    else:
        return None
    draft = Draft({"type": "redmine", "url": url.origin + site, "project": project}, "&")
    if "query_id" in params:  # which cancels every other filter
        draft.drop(f"the saved query {params['query_id']}; press Apply on it, and paste that URL")
    elif re.search(r"/issues(\.\w+|/gantt|/calendar)?$", url.path):
        for name, operator, values in _conditions(url.params):
            if not _carry_over(draft, name, operator, values):
                draft.drop(
                    "the parameter key" if name == "key" else f"{name} {operator} {'|'.join(values)}".strip()
                )
    elif "q" in params:
        draft.drop(f"the search for {params['q']}")
    return draft


def _project_of(site: str, issue: str) -> str:
    """It is asked for without a login, since no config exists yet."""
    with closing(Client(site, Clock(), lambda reply: None)) as client:
        reply = client.request(f"issues/{issue}.json")
        match reply.field("issue"):
            case {"project": {"id": int(number)}}:
                reply = client.request(f"projects/{number}.json")
    match reply.field("project"):
        case {"identifier": str(identifier)}:
            return identifier
    raise InputError(
        f"{site} does not tell the project of issue {issue} ({client.explain(reply)}). "
        f"Paste {site}/projects/IDENTIFIER instead."
    )


def _conditions(params: list[tuple[str, str]]) -> Iterator[tuple[str, str, list[str]]]:
    """Each filter's name, operator and values. The browser's long form cancels any in the short one."""
    last = dict(params)
    for fields, operators, values in (("f", "op", "v"), ("fields", "operators", "values")):
        if names := [name for key, name in params if key == f"{fields}[]"]:
            for name in dict.fromkeys(names):
                if operator := last.get(f"{operators}[{name}]"):
                    yield name, operator, [value for key, value in params if key == f"{values}[{name}][]"]
            return
    for name, expression in last.items():
        if _DISPLAY.fullmatch(name):
            continue
        if name == "status_id" and expression in ("o", "open", "c", "closed"):
            yield name, expression[0], []
        elif _RELATIVE_DATE.fullmatch(expression) and re.search("_on$|_date$|cf_", name):
            yield name, expression, []
        else:
            operator = _operator(name, expression)
            yield name, operator or "=", list(filter(None, expression[len(operator) :].split("|")))


def _operator(name: str, expression: str) -> str:
    """The short form starts with the longest operator that the filter has."""
    found = (_RELATION_OPERATOR if re.fullmatch(RELATIONS, name) else _OPERATOR).match(expression)
    return found[0] if found else ""


def _carry_over(draft: Draft, name: str, operator: str, values: list[str]) -> bool:
    """Whether the filter keeps its meaning, or says nothing that needs keeping."""
    if name == "status_id" and operator in ("*", "o", "c"):
        return operator == "*" or draft.narrow("resolution", [UNRESOLVED], exclude=operator == "c")
    if name == "created_on":
        if (
            operator not in (">=", "><")
            or not values
            or not draft.start_at(values[0].removesuffix("T00:00:00Z"))
        ):
            return operator == "*"
        if operator == "><":
            draft.drop(f"created up to {values[-1]}")
        return True
    if operator in ("*", "!*"):
        values = []  # the form sends what its hidden box last held
    # What matches these depends on the day or on who asks, so past weeks would lose their bugs.
    moves = _RELATIVE_DATE.fullmatch(operator) or (name != "subject" and {"me", "mine"}.intersection(values))
    expression = operator + "|".join(values)
    reads_otherwise = any("|" in value for value in values) or _operator(name, expression) != operator
    if moves or reads_otherwise or is_reserved(name) or not takes(name, expression):
        return False
    if operator == "=" and name.endswith("_id"):
        expression = expression[1:]
    draft.query.append(f"{quote(name)}={quote(expression, safe='|!*=<>~,')}")
    if name == "tracker_id":
        draft.in_query.add("type")
    if name == "duplicates" and not operator.startswith("!"):
        draft.in_query.add("resolution")
    return True


def search_url(source: TrackerSettings, created_since: date, words: Mapping[str, Sequence[str]]) -> str:
    """Severities and versions are left out, since a custom field may have given them."""
    params = {"set_filter": "1", **scope_filters(source.query), "created_on": f">={created_since}"}
    for field, name in (("type", "tracker_id"), ("status", "status_id")):
        known = source.known_ids(field) or {}
        if (ids := [known.get(word, "") for word in words.get(field, ())]) and all(ids):
            params[name] = "|".join(ids)
    # A subproject may have a category of the same name under another id, so the others are ruled out instead.
    wanted, categories = words.get("component"), source.known_ids("component") or {}
    if wanted and (others := [id for name, id in categories.items() if id and name not in wanted]):
        params.setdefault("category_id", "!" + "|".join(others))
    return f"{source.url}/projects/{source.project}/issues?{urlencode(params)}"
