"""The URLs and queries of Gitea and Forgejo: those that users paste in, and those that reports link to."""

import re
from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any
from urllib.parse import parse_qsl, unquote, urlencode, urlsplit

from connectors.forge.settings import SearchConditions
from connectors.rest.values import text
from connectors.tracker import TrackerSettings
from connectors.urls import Draft, ParsedUrl

NOTHING = "0"  # as the site's own URLs say "no label"
_CONDITIONS = ("labels", "milestones", "created_by", "assigned_by")


def is_repository(name: str) -> bool:
    """Accept owner/repository, or owner/* for all the repositories of an owner."""
    return bool(re.fullmatch(r"\w[\w.-]*/((?!\.\.?$)[\w.-]+|\*)", name, re.ASCII))


def conditions(query: str | None) -> dict[str, list[str]]:
    """Parse a source's query. Each value is a name or an id."""
    found: dict[str, list[str]] = {}
    for name, values in parse_qsl(query, keep_blank_values=True):
        words = [word.strip() for word in values.split(",")]
        if name not in _CONDITIONS or not all(words) or (name in found and name != "labels"):
            raise ValueError(
                f"can hold only the parameters {', '.join(_CONDITIONS)}, each with a value, such as "
                "'labels=bug,backend&created_by=user1'; use a series filter for the rest"
            )
        found[name] = found.get(name, []) + words
    return found


def list_params(wanted: dict[str, list[str]]) -> list[tuple[str, str]]:
    """Pick the conditions that the server is sure to understand.

    A label's name is not one: it means all of a repository's labels of that name, and none of its owner's.
    """
    people = {name: wanted.get(name, []) for name in ("created_by", "assigned_by")}
    return [
        (name, words[0]) for name, words in people.items() if len(words) == 1 and not words[0].isdecimal()
    ]


def meets(row: Any, wanted: dict[str, list[str]]) -> bool:
    """Tell whether an issue meets a source's query, most of which the server is never sent."""
    if not wanted:
        return True
    labels = _known_as(row.get("labels"), "name")
    for word in wanted.get("labels", ()):
        if (word.removeprefix("-").casefold() in labels) == word.startswith("-"):
            return False
    others = {
        "milestones": _known_as([row.get("milestone")], "title"),
        "created_by": _known_as([row.get("user")], "login"),
        "assigned_by": _known_as(row.get("assignees"), "login"),
    }
    return all(any(w.casefold() in others[name] for w in wanted[name]) for name in others if name in wanted)


def _known_as(things: Any, name: str) -> set[str]:
    found = {text(thing.get(key)).casefold() for thing in things or () if thing for key in ("id", name)}
    return found or {NOTHING}


_PUBLIC_SITE = re.compile(r"https?://(www\.)?(codeberg\.org|gitea\.com|code\.forgejo\.org)")
_PAGES = {"issues", "labels", "milestone", "milestones", "pulls", "releases", "tags", "src", "commits"}
_PAGES |= {"commit", "branches", "wiki", "activity", "actions", "projects", "settings", "compare", "packages"}
_NO_OWNERS = {"explore", "user", "issues", "pulls", "milestones", "notifications", "api", "admin"}
_NO_CONDITION = {"sort", "page", "fuzzy", "search_mode", "archived", "archived_labels", "tab"}
_ANY = {
    ("type", "all"),
    ("state", "all"),
    *((name, "0") for name in ("milestone", "project", "assignee", "poster")),
}
_QUERY_NAMES = {"milestone": "milestones", "poster": "created_by", "assignee": "assigned_by"}


def owns(url: ParsedUrl) -> bool:
    is_file = re.fullmatch("(/[^/]+){2,3}/src/(branch|tag|commit)/.+", url.path)
    return bool(_PUBLIC_SITE.fullmatch(url.origin) or (is_file and "/tree/" not in url.path))


def parse_url(url: ParsedUrl) -> Draft | None:
    host = set(re.split("[.-]", urlsplit(url.origin).hostname or ""))
    # Other forges have the same paths, but not the parameters that its list of issues puts after them.
    is_its_list = ("type", "all") in url.params or "poster" in dict(url.params)
    if not (url.named or owns(url) or is_its_list or host & {"gitea", "forgejo"}):
        return None
    steps = [unquote(step) for step in url.path.replace("/api/v1/repos/", "/").split("/")[1:]]
    folder, project, page = _split(steps, has_folder=not _PUBLIC_SITE.fullmatch(url.origin))
    if not is_repository(project) or project.partition("/")[0] in _NO_OWNERS:
        return None
    source = {"type": "gitea", "url": "/".join([url.origin, *folder]), "project": project}
    draft = Draft(source, "&", name=project.removesuffix("/*").rpartition("/")[2])
    params = dict(url.params)
    if page[:1] == ["milestone"] and page[1:]:
        params["milestone"] = page[1]
    elif page[:1] == ["pulls"]:
        draft.drop("pull requests; the issues are read instead")
    elif page[:1] == ["projects"] and page[1:]:
        draft.drop(f"project {page[1]}")
    elif page[:1] == ["issues"] and page[1:] and project.endswith("*"):
        draft.drop(f"team {page[1]}")
    for name, value in params.items():
        if not _carry_over(draft, name, value):
            draft.drop(f"{name}={value}")
    return draft


def _split(steps: list[str], has_folder: bool) -> tuple[list[str], str, list[str]]:
    """Split a path into the site's own folder, the project, and the page within it."""
    if "org" in steps[:2] and steps[(at := steps.index("org")) + 1 :]:
        return steps[:at], f"{steps[at + 1]}/*", steps[at + 2 :]
    if "-" in steps[1:3]:  # an owner's own pages
        at = steps.index("-", 1)
        return steps[: at - 1], f"{steps[at - 1]}/*", steps[at + 1 :]
    if len(steps) == 1:
        return [], f"{steps[0]}/*", []
    end = next(
        (at for at, step in enumerate(steps) if at > 1 and (step in _PAGES or not has_folder)), len(steps)
    )
    return steps[: end - 2], "/".join(steps[end - 2 : end]).removesuffix(".git"), steps[end:]


def _carry_over(draft: Draft, name: str, value: str) -> bool:
    """Add a condition to the draft. Return False if relmon cannot apply it."""
    if name in _NO_CONDITION or (name, value) in _ANY or (name, value) == ("type", "your_repositories"):
        return True
    if name == "state":
        return value in ("open", "closed") and draft.narrow("status", [value])
    if name == "labels" and re.fullmatch("-?[0-9]+(,-?[0-9]+)*", value):
        draft.query.append(f"labels={value}")
        return True
    if name in _QUERY_NAMES and (value in ("-1", "(none)") or re.fullmatch(r"\w[\w.-]*", value)):
        draft.query.append(urlencode({_QUERY_NAMES[name]: NOTHING if value in ("-1", "(none)") else value}))
        return True
    return False


def search_url(source: TrackerSettings, created_since: date, words: Mapping[str, Sequence[str]]) -> str:
    """The page takes no date, and labels and milestones only by id. It lists the newest first."""
    search, wanted = SearchConditions(source, words), conditions(source.query)
    params = {"state": search.state, "type": "all"}
    labels = [search.label_ids.get(word, word) for word in (*wanted.get("labels", ()), *search.labels)]
    if ids := [id for id in labels if re.fullmatch("-?[0-9]+", id)]:
        params["labels"] = ",".join(dict.fromkeys(ids))
    if len(search.milestones) == 1:
        params["milestone"] = search.milestone_ids[search.milestones[0]]
    for page_name, name in _QUERY_NAMES.items():
        if len(values := wanted.get(name, [])) == 1 and values[0].isdecimal():
            params[page_name] = "-1" if values[0] == NOTHING else values[0]
    home = search.home("org")
    return home and f"{source.url}/{home}/issues?{urlencode(params)}"
