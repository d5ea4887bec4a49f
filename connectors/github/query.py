"""How a source names its server, repository and issues."""

import re
from collections.abc import Mapping
from typing import Any
from urllib.parse import parse_qsl

from connectors.rest.values import text, texts

PUBLIC_API = "https://api.github.com"
# The search qualifiers that the issue list can apply, and its names for them.
LIST_PARAMS = {
    "label": "labels",
    "author": "creator",
    "assignee": "assignee",
    "mentions": "mentioned",
    "type": "type",
}
QUALIFIERS = {name: qualifier for qualifier, name in LIST_PARAMS.items()}
_TERM = re.compile(r'(?:"(?:[^"\\]|\\.)*"|[^\s()])+|[()]')
_VALUE = re.compile(r'"((?:[^"\\]|\\.)*)"|([^,]+)')

Term = tuple[str, str, list[str]]  # as written, its qualifier ("" for plain words), and its values


def is_repository(name: str) -> bool:
    return bool(re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_.-]*/(?!\.\.?$)[A-Za-z0-9_.-]+", name))


def is_organisation(name: str) -> bool:
    return bool(re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]*/\*", name))


def search_terms(search: str) -> list[Term]:
    terms = []
    for term in _TERM.findall(search):
        qualified = re.fullmatch(r"(-?[A-Za-z-]+):(.+)", term)
        qualifier, rest = (qualified[1].lower(), qualified[2]) if qualified else ("", "")
        values = [re.sub(r"\\(.)", r"\1", quoted) or bare for quoted, bare in _VALUE.findall(rest)]
        terms.append((term, qualifier, values))
    return terms


def list_params(query: str | None) -> dict[str, str]:
    """A source's query, written as search terms or as parameters of the issue list."""
    problem = ValueError(
        "can hold only label:, author:, assignee:, mentions: and type: terms with one value each, such as "
        "'label:bug author:octocat'; use a series filter for the rest"
    )
    if re.match(r"[a-z_]+=", query or ""):
        params = dict(parse_qsl(query))
        if not params.keys() <= {*LIST_PARAMS.values(), "milestone"}:
            raise problem
        return params
    params = {}
    for term, qualifier, values in search_terms(query or ""):
        if term in ("is:issue", "type:issue"):
            continue
        name = LIST_PARAMS.get(qualifier)
        if not name or len(values) != 1 or "," in values[0] or (name in params and name != "labels"):
            raise problem
        params[name] = f"{params[name]},{values[0]}" if name in params else values[0]
    return params


def matches(row: Any, params: Mapping[str, str]) -> bool:
    """Whether an issue meets a source's query. An issue does not tell whom it mentions."""
    people = [row.get("assignee"), *(row.get("assignees") or ())]
    values = {
        "labels": texts(row.get("labels")),
        "creator": texts((row.get("user") or {}).get("login")),
        "assignee": [text(person.get("login")) for person in people if person],
        "type": texts(row.get("type")),
        "milestone": texts((row.get("milestone") or {}).get("number")),
    }
    for name, wanted in params.items():
        have = {value.casefold() for value in values.get(name, ())}
        have |= {"*"} if have else {"none"}
        if name in values and not {part.strip() for part in wanted.casefold().split(",")} <= have:
            return False
    return True


def site_of(api_root: str) -> str:
    site = re.sub(r"^https://api\.(github\.com|[^/]+\.ghe\.com)$", r"https://\1", api_root)
    return site.removesuffix("/api/v3")
