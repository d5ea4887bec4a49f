"""The one table of trackers, and finding the one that a pasted address belongs to."""

import re
from urllib.parse import parse_qsl, urlsplit

from pydantic import ValidationError

from connectors.azure import AzureSettings
from connectors.bugzilla import BugzillaSettings
from connectors.errors import InputError
from connectors.gitea import GiteaSettings
from connectors.github import GitHubSettings
from connectors.gitlab import GitLabSettings
from connectors.jira import JiraSettings
from connectors.redmine import RedmineSettings
from connectors.tracker import TrackerSettings
from connectors.urls import Draft, ParsedUrl, PastedSearch

# A pasted address is offered to each in turn, so those that accept the most come last.
TRACKERS: dict[str, type[TrackerSettings]] = {
    "bugzilla": BugzillaSettings,
    "azure": AzureSettings,
    "redmine": RedmineSettings,
    "jira": JiraSettings,
    "gitlab": GitLabSettings,
    "gitea": GiteaSettings,
    "github": GitHubSettings,
}
_LONGEST_ADDRESS = 8192


def type_named(name: str) -> str:
    """A source's type, if that is another name for one."""
    return next((kind for kind, tracker in TRACKERS.items() if name in tracker.other_names), name)


def read_url(url: str, kind: str | None = None) -> PastedSearch:
    """`kind` names the tracker. Raises InputError, which never quotes the address: it may hold a key."""
    if kind is not None and (kind := type_named(kind.strip().lower())) not in TRACKERS:
        raise InputError(f"--type must be one of {', '.join(sorted(TRACKERS))}.")
    try:
        parts = urlsplit(url.strip())
    except ValueError:
        parts = urlsplit("")
    if parts.scheme not in ("http", "https") or not parts.hostname or len(url) > _LONGEST_ADDRESS:
        raise _refusal("That is not a web address that relmon can read", kind)
    if "@" in parts.netloc:
        raise InputError("Take the user name and password out of the address, and set the source's token.")
    params = [(name, value) for name, value in parse_qsl(parts.query) if value.strip()]
    address = ParsedUrl(
        f"{parts.scheme}://{parts.netloc.lower()}", parts.path.rstrip("/"), params, bool(kind)
    )
    owners = [TRACKERS[kind]] if kind else [one for one in TRACKERS.values() if one.owns(address)]
    for tracker in owners or TRACKERS.values():
        if draft := tracker.parse_url(address):
            return _checked(tracker, draft)
    raise _refusal("relmon does not recognise that address", kind)


def _checked(tracker: type[TrackerSettings], draft: Draft) -> PastedSearch:
    source = draft.source | ({"query": draft.separator.join(draft.query)} if draft.query else {})
    try:
        tracker.model_validate(source)
    except ValidationError as error:
        problem = error.errors()[0]
        reason = problem["msg"].removeprefix("Value error, ")
        raise _refusal(f"In that address, the {problem['loc'][0]} {reason}", source["type"]) from None
    name = re.sub("[^a-z0-9]+", "-", (draft.name or source["project"]).lower())[:40].strip("-")
    return PastedSearch(name or source["type"], source, draft.full_filter(), tuple(draft.dropped))


def _refusal(cause: str, kind: str | None) -> InputError:
    if kind:
        return InputError(f"{cause}. Paste the address of {TRACKERS[kind].url_help}.")
    listed = "".join(f"  {tracker.url_help}\n" for tracker in TRACKERS.values())
    return InputError(
        f"{cause}. Paste the address of one of these:\n{listed}"
        f"Where the address does not tell which tracker it is, add --type {'|'.join(sorted(TRACKERS))}."
    )
