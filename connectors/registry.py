"""Finds a tracker, built in or from another package, by its type or by a pasted URL."""

import logging
import re
from functools import cache
from importlib.metadata import EntryPoint, entry_points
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

# A pasted URL is offered to each in turn, so those that accept the most come last.
TRACKERS: dict[str, type[TrackerSettings]] = {
    "bugzilla": BugzillaSettings,
    "azure": AzureSettings,
    "redmine": RedmineSettings,
    "jira": JiraSettings,
    "gitlab": GitLabSettings,
    "gitea": GiteaSettings,
    "github": GitHubSettings,
}
ENTRY_POINT_GROUP = "relmon.trackers"
_LONGEST_URL = 8192

log = logging.getLogger(__name__)


@cache
def _plug_ins() -> dict[str, list[EntryPoint]]:
    """List other packages' trackers by type. None is imported until it is needed."""
    found: dict[str, list[EntryPoint]] = {}
    for entry in entry_points(group=ENTRY_POINT_GROUP):
        found.setdefault(entry.name.lower(), []).append(entry)
    return found


def tracker_types() -> list[str]:
    return list(dict.fromkeys([*TRACKERS, *_plug_ins()]))


def type_named(name: str) -> str:
    """Give the type of source that a name stands for. Raises InputError if two packages claim it."""
    kind = next((kind for kind, tracker in TRACKERS.items() if name in tracker.other_names), name)
    claims = ["relmon"] * (kind in (*TRACKERS, "file")) + sorted(map(_package, _plug_ins().get(name, ())))
    if len(claims) > 1:
        raise InputError(
            f"The type {name} is claimed by both {' and '.join(claims)}. "
            f"Uninstall {claims[-1]}, or rename its entry point."
        )
    return kind


def settings_class(kind: str) -> type[TrackerSettings]:
    """Give the class for one of `tracker_types`. Raises InputError if its plug-in is broken."""
    if (kind := type_named(kind)) in TRACKERS:
        return TRACKERS[kind]
    (entry,) = _plug_ins()[kind]
    try:
        found = entry.load()
    except (Exception, SystemExit) as error:
        problem = f"cannot be loaded ({type(error).__name__}: {error})"
    else:
        if not (isinstance(found, type) and issubclass(found, TrackerSettings)):
            problem = "is not a subclass of relmon.trackers.TrackerSettings"
        elif found.__abstractmethods__:
            problem = f"lacks the method {', '.join(sorted(found.__abstractmethods__))}"
        else:
            return found
    raise InputError(
        f"The type {kind} comes from the package {_package(entry)}, whose {entry.value} {problem}. "
        "Upgrade or mend that package."
    )


def _package(entry: EntryPoint) -> str:
    return entry.dist.name if entry.dist else entry.module


def _usable_trackers() -> dict[str, type[TrackerSettings]]:
    """Plug-ins come first, since some of ours accept almost any URL. A broken one does not stop the rest."""
    found = {}
    for kind in _plug_ins():
        try:
            found[kind] = settings_class(kind)
        except InputError as error:
            log.warning("%s", error)
    return found | TRACKERS


def read_url(text: str, kind: str | None = None) -> PastedSearch:
    """Read a pasted URL, as one of type `kind` if given. An InputError never quotes it: it may hold a key."""
    if kind is not None and (kind := type_named(kind.strip().lower())) not in tracker_types():
        raise InputError(f"--type must be one of {', '.join(sorted(tracker_types()))}.")
    trackers = {kind: settings_class(kind)} if kind else _usable_trackers()
    try:
        parts = urlsplit(text.strip())
    except ValueError:
        parts = urlsplit("")
    if parts.scheme not in ("http", "https") or not parts.hostname or len(text) > _LONGEST_URL:
        raise _refusal("That is not a URL that relmon can read", trackers)
    if "@" in parts.netloc:
        raise InputError("Take the user name and password out of the URL, and set the source's token.")
    params = [(name, value) for name, value in parse_qsl(parts.query) if value.strip()]
    url = ParsedUrl(f"{parts.scheme}://{parts.netloc.lower()}", parts.path.rstrip("/"), params, bool(kind))
    owners = {name: tracker for name, tracker in trackers.items() if tracker.owns(url)}
    for name, tracker in (owners or trackers).items():
        if draft := tracker.parse_url(url):
            return _checked(name, tracker, draft)
    raise _refusal("relmon does not recognise that URL", trackers)


def _checked(kind: str, tracker: type[TrackerSettings], draft: Draft) -> PastedSearch:
    source = {"type": kind, **draft.source}
    if draft.query:
        source["query"] = draft.separator.join(draft.query)
    try:
        tracker.model_validate(source)
    except ValidationError as error:
        problem = error.errors()[0]
        reason = problem["msg"].removeprefix("Value error, ")
        raise _refusal(
            " ".join(["In that URL, the", *map(str, problem["loc"][:1]), reason]), {kind: tracker}
        ) from None
    name = re.sub("[^a-z0-9]+", "-", (draft.name or source["project"]).lower())[:40].strip("-")
    return PastedSearch(name or kind, source, draft.full_filter(), tuple(draft.dropped))


def _refusal(cause: str, trackers: dict[str, type[TrackerSettings]]) -> InputError:
    helps = [tracker.url_help for tracker in trackers.values() if tracker.url_help]
    if not helps:
        return InputError(f"{cause}. That tracker reads no pasted URLs, so write its source in a config.")
    if len(helps) == 1:
        return InputError(f"{cause}. Paste the URL of {helps[0]}.")
    listed = "".join(f"  {one}\n" for one in helps)
    return InputError(
        f"{cause}. Paste the URL of one of these:\n{listed}"
        f"Where the URL does not tell which tracker it is, add --type {'|'.join(sorted(trackers))}."
    )
