"""Bugzilla's URLs: pasted in, and linked out."""

import re
from collections.abc import Mapping, Sequence
from contextlib import closing
from datetime import date
from urllib.parse import quote, urlencode

from connectors.bugzilla import conditions, quicksearch
from connectors.bugzilla.query import SEARCH_PARAMS, is_reserved, query_params
from connectors.clock import Clock
from connectors.errors import InputError
from connectors.rest.client import Client
from connectors.rest.values import storable
from connectors.tracker import TrackerSettings
from connectors.urls import UNRESOLVED, Draft, ParsedUrl, one_project

_PAGE = re.compile(r"(.*?)/(?:\w+\.cgi(?:/bug)?|rest/bug)")
_DISPLAY = {
    *("order", "limit", "offset", "list_id", "query_format", "columnlist", "format", "ctype", "human"),
    *("known_name", "query_based_on", "include_fields", "exclude_fields", "title", "cmdtype"),
}
_NOT_IN_THE_API = ("namedcmd", "sharer_id", "regetlastlist", "tag")
# Tells the operator of a field from a field such as cf_doc_type.
_OPERATOR = re.compile(
    r"(not?|any|all|case)?(equals|exact|matches|regexp|substring|words(substr)?)|(less|greater)than(eq)?"
    r"|is(not)?empty|changed\w+"
)
_IMPLIED = {"deadlinefrom": "greaterthaneq", "deadlineto": "lessthaneq"}
# The operators that a filter can apply, each with whether it excludes and whether it matches within a value.
_LOCAL = {
    "anyexact": (False, False),
    "equals": (False, False),
    "notequals": (True, False),
    "substring": (False, True),
    "notsubstring": (True, True),
}


def parse_url(url: ParsedUrl) -> Draft | None:
    if not (page := _PAGE.fullmatch(url.path)):
        return None
    draft = Draft({"type": "bugzilla", "url": url.origin + page[1]}, "&")
    values: dict[str, list[str]] = {}
    for name, value in url.params:
        values.setdefault(name, []).append(value)
    if url.path.endswith("/show_bug.cgi") and "id" in values:
        draft.source["project"] = _product_of(draft.source["url"], values["id"][0])
        return draft
    products = values.pop("product", [])
    if values.pop("product_type", ["equals"])[0] not in ("equals", "anyexact"):
        raise InputError("That URL matches products by product_type. Name just one, with product=NAME.")
    for search in values.pop("quicksearch", []):
        products += quicksearch.read(search, draft)
    draft.source["project"] = one_project(
        products, "Bugzilla product", "Use one like https://HOST/buglist.cgi?product=NAME."
    )
    _states(draft, values)
    _filters(draft, values)
    conditions.read_changes(draft, values)
    conditions.read_numbered(draft, values)
    _the_rest(draft, values)
    return draft


def _states(draft: Draft, values: dict[str, list[str]]) -> None:
    statuses = set(values.get("bug_status", ()))
    if not statuses & {"__all__", "__open__", "__closed__"}:
        return
    words = values.pop("bug_status")
    if "__all__" in statuses or {"__open__", "__closed__"} <= statuses:
        return
    if len(statuses) > 1:
        draft.query += [urlencode({"bug_status": word}) for word in words]
    elif "__closed__" in statuses:
        draft.narrow("resolution", [UNRESOLVED], exclude=True)
    elif "resolution" not in values:
        draft.narrow("resolution", [UNRESOLVED])
    elif values["resolution"] != ["---"] or "not" in values.get("resolution_type", [""])[0]:
        draft.drop("bug_status=__open__")


def _filters(draft: Draft, values: dict[str, list[str]]) -> None:
    """Takes out of `values` what a filter can do. The rest is left for the server, operator and all."""
    for name, parameter in SEARCH_PARAMS.items():
        if name != parameter and name in values:  # the API's name for it
            values[parameter] = values.get(parameter, []) + values.pop(name)
        words = [UNRESOLVED if (name, w) == ("resolution", "---") else w for w in values.get(parameter, ())]
        operator = values.get(f"{parameter}_type", ["anyexact"])[0]
        exclude, within = _LOCAL.get(operator, (False, False))
        is_local = operator == "anyexact" or (operator in _LOCAL and len(words) == 1)
        if is_local and draft.narrow(name, words, exclude=exclude, within=within):
            del values[parameter]
    keywords = re.findall(r"[^\s,]+", " ".join(values.get("keywords", [])))
    how = values.get("keywords_type", ["allwords"])[0]
    is_local = how in ("anywords", "anyexact", "nowords") or (how == "allwords" and len(keywords) == 1)
    if is_local and draft.narrow("label", keywords, exclude=how == "nowords"):
        del values["keywords"]
    if created := values.pop("creation_time", None):
        conditions.start_at(draft, created[0].removesuffix("T00:00:00Z"))


def _the_rest(draft: Draft, values: dict[str, list[str]]) -> None:
    for name, words in values.items():
        operator = values.get(f"{name}_type", [""])[0]
        if name in _DISPLAY or (name.endswith("_type") and _OPERATOR.fullmatch(words[0])):
            continue
        if is_reserved(name) or name in _NOT_IN_THE_API:
            draft.drop(f"the parameter {name}")
        elif any(conditions.is_unsteady(name, _IMPLIED.get(name, operator), word) for word in words):
            draft.drop(f"{name} {operator or '='} {', '.join(words)}")
        else:
            draft.query += [urlencode({name: word}) for word in words]
            draft.query += [urlencode({f"{name}_type": operator})] if operator else []
            conditions.mention(draft, name, operator, ",".join(words))


def search_url(source: TrackerSettings, created_since: date, words: Mapping[str, Sequence[str]]) -> str:
    params, day = [("product", source.project)], created_since.isoformat()
    if "chfield" in (source.query or ""):  # a search has only one of those
        own = query_params(source.query, 2)
        params += [("f1", "creation_ts"), ("o1", "greaterthaneq"), ("v1", day)]
    else:
        own = query_params(source.query, 1)
        params += [("chfield", "[Bug creation]"), ("chfieldfrom", day), ("chfieldto", "Now")]
    narrowed: list[tuple[str, str]] = []
    for field, name in SEARCH_PARAMS.items():  # not the fix version, which Red Hat has two fields for
        wanted = [word or ("---" if field == "resolution" else "") for word in words.get(field, ())]
        narrowed += [(name, word) for word in wanted if all(wanted)]
    if (labels := words.get("label")) and all(labels):
        narrowed += [("keywords", ",".join(labels)), ("keywords_type", "anywords")]
    # Values of one parameter are alternatives, so the query's own would widen the search.
    names = {name for name, _ in narrowed}
    params += narrowed + [pair for pair in own if not names & {pair[0], pair[0].removesuffix("_type")}]
    return f"{source.url}/buglist.cgi?{urlencode(params)}"


def _product_of(site: str, bug: str) -> str:
    """`bug` is a number or an alias. It is asked for without a login, since no config exists yet."""
    with closing(Client(site, Clock(), lambda reply: None)) as client:
        for api in ("rest", "rest.cgi"):
            reply = client.request(
                f"{api}/bug/{quote(bug.strip(), safe='')}", [("include_fields", "product")]
            )
            if reply.status != 404 or reply.data is not None:
                break
    match reply.field("bugs"):
        case [{"product": str(product)}, *_]:
            return storable(product)
    raise InputError(
        f"{site} does not tell the product of bug {client.printable(bug)} ({client.explain(reply)}). "
        f"Paste {site}/buglist.cgi?product=NAME instead."
    )
