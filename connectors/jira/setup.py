"""Finds out how a Jira site is set up: which field holds the severity, and what language it answers in."""

from collections.abc import Callable
from typing import Any

from connectors.errors import TrackerError
from connectors.jira.fields import CUSTOM_FIELD
from connectors.rest.client import Client
from connectors.rest.values import text, texts
from connectors.vocabulary import type_of

_ENGLISH_TYPES = {"Task", "Improvement", "New Feature"}  # Bug and Story stay as they are in many languages


def find_severity_fields(client: Client, wanted: str | None, warn: Callable[[str], None]) -> list[str]:
    """The ids of the fields with that name or id, or else named Severity. With none, the priority serves."""
    if wanted and wanted.casefold() == "priority":
        return []
    reply = client.request("rest/api/2/field")
    if not isinstance(reply.data, list) and b"scope" not in reply.body[:2000]:
        reply = client.request("rest/api/2/field")  # a stray refusal would store wrong severities
    if not isinstance(reply.data, list):
        problem = f"{client.root} does not list its fields ({client.explain(reply)})"
        if wanted and not CUSTOM_FIELD.fullmatch(wanted):
            raise TrackerError(f"{problem}. Give severity_field as an id, such as customfield_10020.")
        if not wanted and reply.status != 404:
            warn(
                f"{problem}, so the priority stands for the severity. Set severity_field to a field's id, "
                "such as customfield_10020, or to priority. "
                "A scoped token needs read:field:jira for the list."
            )
        return [wanted] if wanted else []
    name = (wanted or "severity").casefold()
    found = sorted(
        text(field["id"])
        for field in reply.data
        if name in (text(field.get(key)).casefold() for key in ("id", "name", "untranslatedName"))
    )
    if wanted and not found:
        raise TrackerError(
            f"{client.root} has no field '{wanted}'. Set severity_field to a name or id from "
            f"{client.root}/rest/api/2/field, or to priority."
        )
    return found


def check_language(client: Client, user: Any, project: Any, cloud: bool, warn: Callable[[str], None]) -> None:
    """Data Center ignores the request for English, and does not tell a visitor its language."""
    locale, types = text(user.get("locale")), set(texts(project.get("issueTypes")))
    has_no_bugs = bool(types) and "defect" not in map(type_of, types)
    is_foreign = locale[:2] != "en" and (has_no_bugs or (bool(locale) and not cloud))
    if is_foreign and not _ENGLISH_TYPES & types:
        whose = f"the account's language ({client.printable(locale)})" if locale else "another language"
        warn(
            f"Jira may answer in {whose}, and a type, priority or resolution whose translation relmon "
            "does not know is miscounted. Use the token of an account whose profile is set to English."
        )
