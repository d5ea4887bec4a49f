"""Reads saved API replies, each through its own tracker's field mapping."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from connectors.bug import Bug
from connectors.exports import limits
from connectors.exports.bugs import TIMES, Bugs
from connectors.exports.columns.table import RawTable
from connectors.exports.formats.json import Item, as_sheet, check_limits, items
from connectors.exports.issues.gh import is_gh, read_gh
from connectors.exports.issues.merge import Export
from connectors.exports.problems import Problems, quoted
from connectors.exports.settings import FileSettings
from connectors.registry import TRACKERS
from connectors.rest.values import web_url
from connectors.tracker import Json, SavedReply

SAVE_THE_REST = "Save its other pages too, and give all the files."
_TOTALS = ("total", "total_count", "totalCount", "total_matches")


def read_json(text: str, settings: FileSettings, problems: Problems) -> Export | RawTable:
    problems.row_word = "issue"
    check_limits(text, problems)
    first = next(items(text, problems), None)
    if first is None:
        return Export(Bugs.of([]), "JSON")
    issue = first[0] if isinstance(first[0], dict) else {}
    found = _noting_pages(items(text, problems), len(settings.path) == 1, problems)
    if issue.keys() >= {"cards", "lists"} or issue.keys() >= {"idBoard", "idList"}:
        raise problems.error(
            "this is Trello's JSON, which relmon does not read. Export the cards as CSV, one to a row, "
            "with a column for the date on which each was created."
        )
    # Whoever names the columns wants them read as a table.
    if not settings.columns:
        for saved in (tracker.saved_reply for tracker in TRACKERS.values()):
            if saved and saved.fits(issue):
                bugs = Bugs.of(_bugs(found, saved, len(settings.path) == 1, problems))
                return Export(bugs, f"a saved reply from {saved.name}")
        if is_gh(issue):
            return read_gh((item for item, _ in found), settings, problems)
    if complaint := _complaint(issue):
        raise problems.error(f"this is a tracker's error message, not its issues: {quoted(complaint)}.")
    return as_sheet(found, items(text, problems), problems)


def _noting_pages(found: Iterable[Item], is_alone: bool, problems: Problems) -> Iterator[Item]:
    """A reply says how many issues all its pages have, or that another page follows."""
    last: Json = {}
    for issue, reply in found:
        if reply and reply is not last:
            last, totals = reply, (reply.get(key) for key in _TOTALS)
            problems.stated_total = max([problems.stated_total, *(n for n in totals if isinstance(n, int))])
        yield issue, reply
    paging = last.get("pageInfo")
    goes_on = last.get("nextPageToken") or (isinstance(paging, dict) and paging.get("hasNextPage"))
    if goes_on and is_alone and not problems.stated_total:
        problems.note(f"its reply says that more issues follow. {SAVE_THE_REST}")


def _complaint(reply: Json) -> str:
    said = [value for key, value in reply.items() if key == "message" or key.startswith("error")]
    words = [one for value in said for one in (value if isinstance(value, list) else [value])]
    words = [word.get("message") if isinstance(word, dict) else word for word in words]
    is_issue = not reply.keys().isdisjoint(("id", "title", "created", "created_at", "date"))
    return "" if is_issue else next((word for word in words if isinstance(word, str)), "")


def _bugs(found: Iterable[Item], saved: SavedReply, is_alone: bool, problems: Problems) -> Iterator[Bug]:
    others = position = 0
    for position, (issue, reply) in enumerate(found, 1):
        problems.check_count(position, "issues")
        if position == 1 and not _created(issue, saved):
            raise problems.error(
                f"this reply from {saved.name} has no creation date. "
                f"Ask for the field {quoted(saved.created[-1])} too, and save it again."
            )
        try:
            bug = _bug(issue, reply, saved)
        except ValueError as error:
            problems.bad_row(position, str(error))
            continue
        if bug:
            yield bug
        others += bug is None
    if is_alone and position in saved.page_sizes and not problems.stated_total:
        problems.note(
            f"it has exactly {position} issues, which may be one page of a longer list. {SAVE_THE_REST}"
        )
    if others:
        problems.stated_total -= others
        problems.note(f"pull requests and issues that had moved away were left out: {others:,}.")


def _created(issue: Any, saved: SavedReply) -> Any:
    for key in saved.created:
        issue = issue.get(key) if isinstance(issue, dict) else None
    return issue


def _bug(issue: Any, reply: Json, saved: SavedReply) -> Bug | None:
    """Raises ValueError, whose text is the cause."""
    if not _created(issue, saved):
        raise ValueError("it has no creation date" if isinstance(issue, dict) else "it is not an issue")
    try:
        bug = saved.to_bug(issue, reply)
    except KeyError as error:
        raise ValueError(f"it has no field {error}") from None
    except (ValueError, TypeError, AttributeError, OverflowError) as error:
        raise ValueError(f"a field is not as {saved.name} writes it ({quoted(str(error))})") from None
    if bug is None:
        return None
    for name in TIMES:
        if (moment := getattr(bug, name)) and moment.year not in limits.YEARS:
            raise ValueError(f"its {name} date is no date from {limits.YEARS[0]} to {limits.YEARS[-1]}")
    return bug if web_url(bug.url) else replace(bug, url="")
