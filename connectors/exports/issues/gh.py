"""Reads the output of `gh issue list --json`."""

import json
import re
from collections.abc import Iterator
from datetime import datetime
from itertools import accumulate
from typing import Any

from connectors.bug import Bug
from connectors.exports import limits
from connectors.exports.columns.dates import DateReader, is_ambiguous
from connectors.exports.issues.merge import Export
from connectors.exports.problems import Problems, quoted
from connectors.exports.settings import FileSettings
from connectors.rest.values import UNSTORABLE
from connectors.vocabulary.labels import issue_fields

_COMMAND = (
    "gh issue list --state all --limit 100000 "
    "--json number,title,url,createdAt,updatedAt,closedAt,state,stateReason,labels,milestone,author"
)
_DEFAULT_LIMIT = 30
_SPACE = re.compile(r"\s*")
_STRING = re.compile(r'"(?:[^"\\]|\\.)*+"')


def read_gh(text: str, settings: FileSettings, problems: Problems) -> Export:
    dates = DateReader([], [], settings, problems)
    bugs = []
    has_state = False
    for place, item in enumerate(_items(text, problems), 1):
        if place > limits.ROWS:
            raise problems.error(f"it has more than {limits.ROWS:,} issues. Export fewer of them.")
        if place == 1 and not (isinstance(item, dict) and "createdAt" in item):
            raise problems.error(
                f"this JSON is not a list of issues with createdAt. Make it with: {_COMMAND}"
            )
        try:
            bugs.append(_bug(item, dates, f"{problems.name} {place}"))
        except ValueError as error:
            problems.bad_row(place, str(error))
        else:
            has_state = has_state or not item.keys().isdisjoint(("state", "closed", "closedAt"))
    if len(bugs) == _DEFAULT_LIMIT:
        problems.note(f"it has exactly {_DEFAULT_LIMIT} issues, which is where gh stops without --limit.")
    if bugs and all(bug.is_open for bug in bugs):
        found = "every issue is open" if has_state else "it gives no state, so every issue counts as open"
        problems.note(f"{found}. Without --state all, gh leaves out the closed ones.")
    return Export(bugs, "the output of gh issue list")


def _items(text: str, problems: Problems) -> Iterator[Any]:
    """The members of one or more lists, or one object a line. Parsing them singly saves memory."""
    decoder = json.JSONDecoder()
    too_deep = f"its JSON is nested more than {limits.NESTING} deep. Make it with: {_COMMAND}"
    in_list, at = False, _skip(text, 0)
    while in_list or at < len(text):
        if text.startswith("]" if in_list else "[", at):
            in_list, at = not in_list, _skip(text, at + 1)
            continue
        try:
            item, end = decoder.raw_decode(text, at)
        except RecursionError:
            raise problems.error(too_deep) from None
        except ValueError as error:
            raise problems.error(f"its JSON is broken or cut off ({error}). Export it again.") from None
        if _is_too_deep(text[at:end]):
            raise problems.error(too_deep)
        yield item
        at = _skip(text, end)
        if text.startswith(",", at):
            at = _skip(text, at + 1)


def _skip(text: str, at: int) -> int:
    space = _SPACE.match(text, at)
    return space.end() if space else at


def _is_too_deep(source: str) -> bool:
    if source.count("{") + source.count("[") <= limits.NESTING:
        return False
    brackets = re.findall(r"[\[\]{}]", _STRING.sub("", source))
    return max(accumulate(1 if bracket in "[{" else -1 for bracket in brackets), default=0) > limits.NESTING


def _bug(item: Any, dates: DateReader, fallback_id: str) -> Bug:
    if not isinstance(item, dict):
        raise ValueError("it is not an issue")
    created, updated, closed = (_date(item, name, dates) for name in ("createdAt", "updatedAt", "closedAt"))
    if created is None:
        raise ValueError("it has no createdAt")
    labels = item.get("labels") or []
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
        url=url if url.startswith(("https://", "http://")) else "",
        reporter=_text(item.get("author"), "login"),
        project=_text(item.get("repository"), "nameWithOwner"),
        **fields,
    )


def _date(item: dict[str, Any], name: str, dates: DateReader) -> datetime | None:
    text = _text(item.get(name))
    if is_ambiguous(text):
        raise ValueError(f"its {name} is {quoted(text)}, which gh would write as 2024-01-31T09:00:00Z")
    try:
        return dates.optional(text)
    except ValueError as error:
        raise ValueError(f"its {name} is {quoted(text)}, which {error}") from None


def _text(value: Any, inner: str = "") -> str:
    if isinstance(value, dict):
        value = value.get(inner)
    return "" if value is None else UNSTORABLE.sub("", str(value)).replace("\xa0", " ").strip()
