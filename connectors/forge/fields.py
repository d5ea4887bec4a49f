"""The parts of an issue and a release that every forge writes alike."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from typing import Any

from connectors.bug import Bug
from connectors.release import Release
from connectors.rest.values import identifier, moment, optional_moment, text, texts, web_url
from connectors.vocabulary.labels import IssueFields, closing_reason, issue_fields


def labelled_fields(row: Any, type_name: str = "", reason: str | None = None) -> IssueFields:
    """`reason` is None on a forge that records none for closing, so that a label may give it."""
    labels, milestone = texts(row.get("labels")), text((row.get("milestone") or {}).get("title"))
    reason = closing_reason(labels) if reason is None else reason
    return issue_fields(type_name, labels, milestone, text(row["state"]), reason)


def make_bug(row: Any, number: int, fields: IssueFields, *, link: Any, home: str, reporter: str) -> Bug:
    """`home` is where its issues are, if that is known. It serves where `link` is no http(s) URL."""
    assignees = [row[key] for key in ("assignees", "assignee") if key in row]
    return Bug(
        id=identifier(row.get("id", number)),
        key=f"#{number}",
        created=moment(row["created_at"]),
        updated=optional_moment(row.get("updated_at")),
        resolved=None if fields["is_open"] else optional_moment(row.get("closed_at")),
        title=text(row.get("title")),
        url=web_url(text(link)) or (home and f"{home}/issues/{number}"),
        reporter=reporter,
        assigned=any(assignees) if assignees else None,
        **fields,
    )


def due_dates_of(milestones: Sequence[Any]) -> dict[str, str]:
    """Map each title to its ISO day, or to "". The day is taken as written, whatever its time zone."""
    days: dict[str, str] = {}
    for milestone in filter(None, milestones):
        title, day = text(milestone.get("title")), ""
        with suppress(ValueError):
            day = date.fromisoformat(
                text(milestone.get("due_on") or milestone.get("due_date"))[:10]
            ).isoformat()
        days[title] = max(days.get(title, ""), day if day < "9" else "")  # Gitea has used 9999 for none
    return days


def names_on(rows: Sequence[Any]) -> dict[str, str]:
    """Collect the names of the labels, milestones and types on these issues, by kind and id."""
    names = {}
    for row in rows:
        things = [("label", label) for label in row.get("labels") or ()]
        for kind, thing in (*things, ("milestone", row.get("milestone")), ("type", row.get("type"))):
            if isinstance(thing, dict) and "id" in thing:
                names[f"{kind} {thing['id']}"] = text(thing.get("name", thing.get("title")))
    return names


def published_release(row: Any) -> Release | None:
    """Date a release by its publication. `created_at` may be the date of a much older commit."""
    if row.get("draft") or row.get("prerelease"):
        return None
    return Release.at(text(row.get("tag_name") or row.get("name")), moment(row["published_at"]))
