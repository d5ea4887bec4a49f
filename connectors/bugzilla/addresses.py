"""Bugzilla's addresses: pasted in, and linked out."""

import re
from collections.abc import Mapping, Sequence
from datetime import date
from urllib.parse import urlencode

from connectors.addresses import UNRESOLVED, Address, Draft, one_project, search_terms
from connectors.bugzilla.query import is_reserved, query_params
from connectors.tracker import TrackerSettings

_PAGE = re.compile(r"(.*?)/(?:\w+\.cgi(?:/bug)?|rest/bug)")
_DISPLAY = {
    *("product", "order", "limit", "offset", "list_id", "query_format", "columnlist", "format", "ctype"),
    *("human", "known_name", "query_based_on", "include_fields", "exclude_fields", "title", "cmdtype"),
}


def read_address(address: Address) -> Draft | None:
    if not (page := _PAGE.fullmatch(address.path)):
        return None
    draft = Draft({"type": "bugzilla", "url": address.origin + page[1]}, "&")
    values: dict[str, list[str]] = {}
    for name, value in address.params:
        for key, word in _quicksearch(value, draft) if name == "quicksearch" else [(name, value)]:
            values.setdefault(key, []).append(word)
    draft.source["project"] = one_project(
        values.get("product", []), "Bugzilla product", "Use one like https://HOST/buglist.cgi?product=NAME."
    )
    for state in ("__all__", "__open__", "__closed__"):
        if state in values.get("bug_status", ()):
            values.pop("bug_status")
            if state == "__closed__" or (state == "__open__" and "resolution" not in values):
                draft.narrow("resolution", [UNRESOLVED], exclude=state == "__closed__")
    for name, parameter in SEARCH_PARAMS.items():
        words = values.pop(parameter, []) + values.pop(name, [])
        draft.narrow(name, [UNRESOLVED if (name, word) == ("resolution", "---") else word for word in words])
    keywords = re.findall(r"[^\s,]+", " ".join(values.get("keywords", [])))
    how = values.get("keywords_type", ["allwords"])[0]
    if how in ("anywords", "nowords") or (how == "allwords" and len(keywords) == 1):
        draft.narrow("label", keywords, exclude=how == "nowords")
        values.pop("keywords", None)
    _period(draft, values)
    for name, words in values.items():
        if name in _DISPLAY or (name.endswith("_type") and name[:-5] not in values):
            continue
        if is_reserved(name):
            draft.drop(f"the parameter {name}")
        else:
            draft.query += [urlencode({name: word}) for word in words]
    return draft


def _period(draft: Draft, values: dict[str, list[str]]) -> None:
    changed, start, end, _ = (values.pop(f"chfield{part}", [""])[0] for part in ("", "from", "to", "value"))
    if changed != "[Bug creation]":
        if start or end not in ("", "Now"):
            draft.drop(f"changed from {start or 'the start'} to {end or 'now'}")
        return
    if start and not draft.start_at(start):
        draft.drop(f"created since {start}")
    if end not in ("", "Now"):
        draft.drop(f"created up to {end}")


def _quicksearch(search: str, draft: Draft) -> list[tuple[str, str]]:
    """The search parameters for the plain `field:value` terms. Without ALL, only open bugs are meant."""
    params = [] if search.split()[0] == "ALL" else [("bug_status", "__open__")]
    for term, qualifier, words in search_terms(search):
        name = {"prod": "product", "comp": "component", "keyword": "keywords"}.get(qualifier, qualifier)
        if name in ("status", "resolution"):
            params = [param for param in params if param != ("bug_status", "__open__")]
        if name in ("product", "keywords", *SEARCH_PARAMS):
            params += [(name, word) for word in words]
        elif term not in ("ALL", "OPEN"):
            draft.drop(term)
    return params


SEARCH_PARAMS = {
    "severity": "bug_severity",
    "version": "version",
    "resolution": "resolution",
    "status": "bug_status",
    "component": "component",
    "type": "bug_type",
}


def search_url(source: TrackerSettings, created_since: date, words: Mapping[str, Sequence[str]]) -> str:
    params = [("product", source.project), ("chfield", "[Bug creation]")]
    params += [("chfieldfrom", created_since.isoformat()), ("chfieldto", "Now")]
    for field, name in SEARCH_PARAMS.items():
        unset = "---" if field == "resolution" else ""
        params += [(name, word or unset) for word in words.get(field, ()) if word or unset]
    if labels := words.get("label"):
        params += [("keywords", ",".join(labels)), ("keywords_type", "anywords")]
    # Values of one parameter are alternatives, so the query's own would widen the search.
    narrowed = {name for name, _ in params}
    params += [pair for pair in query_params(source.query, 1) if pair[0] not in narrowed]
    return f"{source.url}/buglist.cgi?{urlencode(params)}"
