"""How a source names its server, repository and issues."""

import re
from urllib.parse import parse_qsl

from connectors.addresses import search_terms

PUBLIC_API = "https://api.github.com"
# The search qualifiers that the issue list can apply, and its names for them.
LIST_PARAMS = {
    "label": "labels",
    "author": "creator",
    "assignee": "assignee",
    "mentions": "mentioned",
    "type": "type",
}


def is_repository(name: str) -> bool:
    return bool(re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_.-]*/(?!\.\.?$)[A-Za-z0-9_.-]+", name))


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


def site_of(api_root: str) -> str:
    return re.sub(r"^https://api\.(github\.com|[^/]+\.ghe\.com)$", r"https://\1", api_root).removesuffix(
        "/api/v3"
    )
