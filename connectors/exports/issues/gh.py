"""Reads the output of `gh issue list --json`."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

from connectors.bug import Bug
from connectors.exports import limits
from connectors.exports.bugs import Bugs
from connectors.exports.columns.dates import DateReader, is_ambiguous
from connectors.exports.issues.merge import Export
from connectors.exports.problems import Problems, quoted
from connectors.exports.settings import FileSettings
from connectors.rest.values import UNSTORABLE, web_url
from connectors.tracker import Json
from connectors.vocabulary.labels import issue_fields

_COMMAND = (
    "gh issue list --state all --limit 100000 "
    "--json number,title,url,createdAt,updatedAt,closedAt,state,stateReason,labels,milestone,author,assignees"
)
_DEFAULT_LIMIT = 30
_KEYS = frozenset(_COMMAND.split()[-1].split(",")) | {"id", "body", "comments", "closed"}
_RARER_KEYS = {"isPinned", "reactionGroups", "projectCards", "projectItems", "issueType", "__typename"}
_RARER_KEYS |= {"isPullRequest", "repository", "commentsCount", "isLocked", "authorAssociation"}


def is_gh(item: Json) -> bool:
    """Other trackers write createdAt too, but have other keys, or more states than open and closed."""
    has_its_states = str(item.get("state", "open")).lower() in ("open", "closed") and "status" not in item
    marks = len(item.keys() & {"number", "createdAt"})
    return has_its_states and (marks == 2 or (marks == 1 and item.keys() <= _KEYS | _RARER_KEYS))


def read_gh(items: Iterable[Any], settings: FileSettings, problems: Problems) -> Export:
    dates = DateReader([], [], settings, problems)
    states: set[bool] = set()
    pulls: list[int] = []

    def read() -> Iterator[Bug]:
        for position, item in enumerate(items, 1):
            problems.check_count(position, "issues")
            if position == 1 and "createdAt" not in item:
                raise problems.error(f"its issues have no creation date, createdAt. Make it with: {_COMMAND}")
            if isinstance(item, dict) and (
                item.get("isPullRequest")
                or item.get("__typename") == "PullRequest"
                or "/pull/" in str(item.get("url"))
            ):
                pulls.append(position)
                continue
            try:
                yield _bug(item, dates, f"{problems.name} {position}")
            except ValueError as error:
                problems.bad_row(position, str(error))
            else:
                states.add(not item.keys().isdisjoint(("state", "closed", "closedAt")))

    bugs = Bugs.of(read())
    if pulls:
        problems.note(f"pull requests were left out: {len(pulls):,}.")
    if len(bugs) + len(pulls) == _DEFAULT_LIMIT:
        problems.note(f"it has exactly {_DEFAULT_LIMIT} issues, which is where gh stops without --limit.")
    if bugs and bugs.columns["is_open"].all():
        found = "every issue is open" if any(states) else "it gives no state, so every issue counts as open"
        problems.note(f"{found}. Without --state all, gh leaves out the closed ones.")
    return Export(bugs, "the output of gh issue list")


def _bug(item: Any, dates: DateReader, fallback_id: str) -> Bug:
    if not isinstance(item, dict):
        raise ValueError("it is not an issue")
    created, updated, closed = (_date(item, name, dates) for name in ("createdAt", "updatedAt", "closedAt"))
    if created is None:
        raise ValueError("it has no createdAt")
    labels = _listed(item.get("labels"))
    if not isinstance(labels, list):
        raise ValueError("its labels are not a list")
    fields = issue_fields(
        _text(item.get("issueType"), "name"),
        [name for label in labels if (name := _text(label, "name"))],
        _text(item.get("milestone"), "title"),
        _text(item.get("state")) or ("closed" if item.get("closed", closed) else "open"),
        _text(item.get("stateReason")),
    )
    url = _text(item.get("url"))
    number = _text(item.get("number")).removesuffix(".0") or url.rpartition("/")[2]
    return Bug(
        id=number or _text(item.get("id")) or fallback_id,
        key=f"#{number}" if number else fallback_id,
        created=created,
        updated=updated,
        resolved=None if fields["is_open"] else closed,
        title=_text(item.get("title")),
        url=web_url(url),
        reporter=_text(item.get("author"), "login"),
        project=_text(item.get("repository") or item.get("repo"), "nameWithOwner"),
        assigned=bool(_listed(item["assignees"])) if "assignees" in item else None,
        **fields,
    )


def _listed(value: Any) -> Any:
    """Take a list out of the nodes or edges that GraphQL wraps it in."""
    if not isinstance(value, dict):
        return value or []
    return value.get("nodes") or [
        edge.get("node") for edge in value.get("edges") or () if isinstance(edge, dict)
    ]


def _date(item: dict[str, Any], name: str, dates: DateReader) -> datetime | None:
    if not item.get(name):
        return None
    with suppress(ValueError, TypeError):  # as gh itself writes it
        moment = datetime.fromisoformat(item[name])
        if moment.tzinfo is UTC and moment.year in limits.YEARS:
            return moment
    text = _text(item[name])
    if is_ambiguous(text):
        raise ValueError(f"its {name} is {quoted(text)}, which gh would write as 2024-01-31T09:00:00Z")
    try:
        return dates.optional(text)
    except ValueError as error:
        raise ValueError(f"its {name} is {quoted(text)}, which {error}") from None


def _text(value: Any, inner: str = "") -> str:
    if isinstance(value, dict):
        value = value.get(inner)
    if value is None:
        return ""
    text = str(value)
    return (text if text.isprintable() else UNSTORABLE.sub("", text).replace("\xa0", " ")).strip()
