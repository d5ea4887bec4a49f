"""The URLs and queries of GitLab: those that users paste in, and those that reports link to."""

import re
from collections.abc import Mapping, Sequence
from datetime import date
from urllib.parse import parse_qsl, unquote, urlencode, urlsplit

from connectors.forge.settings import SearchConditions
from connectors.tracker import TrackerSettings
from connectors.urls import Draft, ParsedUrl

PUBLIC_SITE = "https://gitlab.com"
BUILT_IN_TYPES = (
    "issue",
    "incident",
    "test_case",
    "requirement",
    "task",
    "objective",
    "key_result",
    "epic",
    "ticket",
)
# GitLab ignores a parameter that it does not know, so a mistyped one would narrow nothing.
_NEGATABLE = ("labels", "milestone", "author_username", "author_id", "assignee_username", "assignee_id")
_OTHERS = ("milestone_id", "issue_type", "confidential", "search", "in", "weight", "epic_id", "iteration_id")
LIST_PARAMS = (*_NEGATABLE, *_OTHERS, *(f"not[{name}]" for name in _NEGATABLE))


def is_project(name: str) -> bool:
    """Accept a project's path, or group/* for all the projects of a group."""
    step = r"(?!\.\.?(/|$))\w[\w.+-]*"
    return bool(re.fullmatch(rf"({step}/)+(\.?{step}|\*)", name, re.ASCII))


def list_params(query: str | None) -> dict[str, str]:
    params: dict[str, str] = {}
    for name, value in parse_qsl(query, keep_blank_values=True):
        is_labels = name in ("labels", "not[labels]")
        if name not in LIST_PARAMS or not value.strip() or (name in params and not is_labels):
            raise ValueError(
                "must be parameters of the issue list with one value each, such as "
                f"'labels=bug,backend&author_username=user1'. It takes {', '.join(LIST_PARAMS)}"
            )
        params[name] = f"{params[name]},{value}" if name in params else value
    return params


_PUBLIC_SITE = re.compile(r"https?://(www\.)?gitlab\.com")
_NO_PROJECTS = {"dashboard", "explore", "users", "admin", "help", "search", "api"}
_OLD_PAGES = r"/(issues|merge_requests|milestones|labels|boards)(/[0-9]+)?$"  # from before /-/
_NO_CONDITION = {"sort", "page", "page_after", "page_before", "first_page_size", "last_page_size", "show"}
_NO_CONDITION |= {"utf8", "ref_type", "tab"}
_API_NAMES = {"label_name": "labels", "milestone_title": "milestone", "type": "issue_type"}
_FILTER_FIELDS = {"labels": "label", "milestone": "version"}
_SPECIAL = re.compile(r"none|any|.*::\*", re.IGNORECASE)  # which only the server can apply
_MOVING = re.compile(r"#?(upcoming|started)", re.IGNORECASE)


def owns(url: ParsedUrl) -> bool:
    is_marked = re.match("(/[^/]+){2,}/-/", url.path)
    is_anothers_file = re.match("((?!/-/).)*/(tree|blob|src)/.+/-/", url.path)
    return bool((is_marked and not is_anothers_file) or _PUBLIC_SITE.fullmatch(url.origin))


def parse_url(url: ParsedUrl) -> Draft | None:
    host = urlsplit(url.origin).hostname or ""
    path, _, page = unquote(url.path).partition("/-/")
    folder, is_group, group = path.partition("/groups/")
    if not (url.named or owns(url) or "gitlab" in re.split("[.-]", host)):
        return None
    path = group if is_group else path.removeprefix("/")
    if not page and (old := re.search(_OLD_PAGES, path)) and (is_group or "/" in path[: old.start()]):
        path, page = path[: old.start()], old[0][1:]
    path = path.removesuffix(".git").removesuffix("/*") + ("/*" if is_group or "/" not in path else "")
    if not is_project(path) or path.partition("/")[0] in _NO_PROJECTS:
        return None
    site = PUBLIC_SITE if _PUBLIC_SITE.fullmatch(url.origin) else url.origin
    source = {"type": "gitlab", "url": site + (folder if is_group else ""), "project": path}
    draft = Draft(source, "&", name=path.removesuffix("/*").rpartition("/")[2])
    _read_conditions(draft, page, url.params)
    return draft


def _read_conditions(draft: Draft, page: str, params: list[tuple[str, str]]) -> None:
    if named := re.fullmatch("(milestones|boards|epics|iterations)/([0-9]+).*", page):
        draft.drop(f"{named[1].removesuffix('s')} {named[2]}")
    if view := re.match("(?:work_items|issues)/views/([0-9]+)", page):
        draft.drop(f"saved view {view[1]}")
    if page.startswith("merge_requests"):
        draft.drop("merge requests; the issues are read instead")
    if page == "issues/service_desk":
        draft.drop("only the Service Desk's issues")
    params = list(dict.fromkeys(params + [("type", "incident")] * (page == "incidents")))
    either = [value for name, value in params if name == "or[label_name][]"]
    if either and not any(map(_SPECIAL.fullmatch, either)) and draft.narrow("label", either):
        params = [(name, value) for name, value in params if name != "or[label_name][]"]
    for name, value in params:
        # The list takes one value of each, where the page may mean either of several.
        several = sum(other == name for other, _ in params) > 1
        if not _carry_over(draft, name.removesuffix("[]"), value, several):
            draft.drop(f"{name}={value}")


def _carry_over(draft: Draft, name: str, value: str, is_one_of_several: bool) -> bool:
    """Add a condition to the draft. Return False if relmon cannot apply it."""
    if name in _NO_CONDITION or (name, value) in (("state", "all"), ("scope", "all")):
        return True
    if name == "state":
        return value in ("opened", "closed") and draft.narrow("status", [value.replace("opened", "open")])
    if name == "created_after":
        return draft.start_at(value)
    negated = re.fullmatch(r"not\[(.+)\]", name)
    name = negated[1] if negated else name
    name = _API_NAMES.get(name, name)
    if (name == "milestone" and _MOVING.fullmatch(value)) or value == "@me":
        return False
    if is_one_of_several and name != "labels" and not (negated and name == "milestone"):
        return False
    is_plain = name in _FILTER_FIELDS and not _SPECIAL.fullmatch(value)
    if is_plain and draft.narrow(_FILTER_FIELDS[name], [value], exclude=bool(negated)):
        return True
    return _add_to_query(draft, name, value, bool(negated))


def _add_to_query(draft: Draft, name: str, value: str, negated: bool) -> bool:
    if name == "issue_type" and value.lower() not in BUILT_IN_TYPES:  # the issue list would refuse it
        is_name = value[:1].isalpha() and "/" not in value
        return is_name and draft.narrow("type", [value], exclude=negated)
    if name == "confidential":
        value = {"yes": "true", "no": "false"}.get(value, value)
    value = value.lower() if name == "issue_type" else value
    name = f"not[{name}]" if negated else name
    is_repeated = "labels" not in name and name in list_params("&".join(draft.query))
    if name not in LIST_PARAMS or is_repeated:
        return False
    if name == "issue_type" and value != "issue":
        draft.in_query.add("type")
    draft.query.append(urlencode({name: value}, safe="[]:"))
    if name == "labels":
        draft.mention("label", [value])
    return True


def search_url(source: TrackerSettings, created_since: date, words: Mapping[str, Sequence[str]]) -> str:
    """The page wants every label that it is given, so a choice of labels is left out."""
    search = SearchConditions(source, words)
    params = [("state", search.state.replace("open", "opened")), ("created_after", created_since.isoformat())]
    params += [("label_name[]", label) for label in search.labels]
    if len(search.milestones) == 1:
        params.append(("milestone_title", search.milestones[0]))
    page_names = {name: page_name for page_name, name in _API_NAMES.items()}
    for name, value in list_params(source.query).items():
        bare = name.removeprefix("not[").removesuffix("]")
        is_list = bare in ("labels", "assignee_username", "issue_type")
        name = name.replace(bare, page_names.get(bare, bare)) + "[]" * is_list
        value = {"true": "yes", "false": "no"}.get(value, value) if bare == "confidential" else value
        params += [(name, part) for part in (value.split(",") if bare == "labels" else [value])]
    home = search.home("groups")
    return home and f"{source.url}/{home}/-/issues?{urlencode(list(dict.fromkeys(params)))}"
