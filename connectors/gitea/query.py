"""How a source names its repository and issues."""

import re
from typing import Any
from urllib.parse import parse_qsl

from connectors.rest.values import text

NOTHING = "0"  # as the site's own addresses say "no label"
_CONDITIONS = ("labels", "milestones", "created_by", "assigned_by")


def is_repository(name: str) -> bool:
    """Or all the repositories of an owner."""
    return bool(re.fullmatch(r"\w[\w.-]*/((?!\.\.?$)[\w.-]+|\*)", name, re.ASCII))


def conditions(query: str | None) -> dict[str, list[str]]:
    """Each value is a name or an id."""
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
    """Those that the server is sure to understand. It takes names, and has no way to say "not"."""
    names = [word for word in wanted.get("labels", ()) if not re.fullmatch("-.*|[0-9]+", word)]
    params = [("labels", names[0])] if names else []
    for name in ("created_by", "assigned_by"):
        if len(words := wanted.get(name, [])) == 1 and not words[0].isdecimal():
            params.append((name, words[0]))
    return params


def meets(row: Any, wanted: dict[str, list[str]]) -> bool:
    """The server passes over a label or milestone that it does not know, and would send every issue."""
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
