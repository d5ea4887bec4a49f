"""The addresses of Gitea and Forgejo: pasted in, and linked out."""

import re
from collections.abc import Mapping, Sequence
from datetime import date
from urllib.parse import unquote, urlencode, urlsplit

from connectors.forge.links import Search
from connectors.gitea.query import NOTHING, conditions, is_repository
from connectors.tracker import TrackerSettings
from connectors.urls import Draft, ParsedUrl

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


def owns(address: ParsedUrl) -> bool:
    is_file = re.fullmatch("(/[^/]+){2,3}/src/(branch|tag|commit)/.+", address.path)
    return bool(_PUBLIC_SITE.fullmatch(address.origin) or (is_file and "/tree/" not in address.path))


def parse_url(address: ParsedUrl) -> Draft | None:
    host = set(re.split("[.-]", urlsplit(address.origin).hostname or ""))
    # Other forges have the same paths, but not the parameters that its list of issues puts after them.
    is_its_list = ("type", "all") in address.params or "poster" in dict(address.params)
    if not (address.named or owns(address) or is_its_list or host & {"gitea", "forgejo"}):
        return None
    steps = [unquote(step) for step in address.path.replace("/api/v1/repos/", "/").split("/")[1:]]
    folder, project, page = _split(steps, has_folder=not _PUBLIC_SITE.fullmatch(address.origin))
    if not is_repository(project) or project.partition("/")[0] in _NO_OWNERS:
        return None
    source = {"type": "gitea", "url": "/".join([address.origin, *folder]), "project": project}
    draft = Draft(source, "&", name=project.removesuffix("/*").rpartition("/")[2])
    params = dict(address.params)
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
    """The site's own folder, the project, and the page within it."""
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
    """Whether the condition carries over, or says nothing that needs to."""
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
    search, wanted = Search(source, words), conditions(source.query)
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
