"""The config that a pasted address, or file names, and their flags amount to."""

import logging
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from connectors.errors import InputError
from connectors.exports import FileSettings
from connectors.registry import read_url
from monitor.config.sections import SeriesSettings
from monitor.config.study import StudySettings
from monitor.wording import one_line

log = logging.getLogger(__name__)

_ONLY_OPEN = (("status", ["open"]), ("resolution", ["unresolved"]))


def one_off_document(targets: Sequence[str], flags: Mapping[str, Any]) -> dict[str, Any]:
    given = {name: value for name, value in flags.items() if value}
    file_flags = {
        name: given[name] for name in FileSettings.model_fields if name in given and name != "timezone"
    }
    if "column" in given:
        file_flags["columns"] = dict(_pair("--column", "created=Opened", text) for text in given["column"])
    source: Mapping[str, Any]
    if re.match(r"([\w-]+\.)+\w+(:\d+)?/", targets[0]) and not Path(targets[0].partition("/")[0]).exists():
        raise InputError(f"If {targets[0]} is an address, put https:// before it. There is no such file.")
    if any(re.match(r"[a-z]+://", target, re.IGNORECASE) for target in targets):
        if len(targets) > 1 or file_flags:
            raise InputError(
                "Give one address by itself. Several names, and the file options, are for files."
            )
        name, source, filters = _from_url(targets[0], given.get("tracker"))
    elif "tracker" in given:
        raise InputError("--type goes with a tracker's address, and not with a file.")
    else:
        name, filters = one_line(Path(targets[0]).stem), {}
        source = {"type": "file", "path": list(targets)} | file_flags

    series = {key: given[key] for key in SeriesSettings.model_fields if key in given}
    series |= {"source": name, "filter": filters | _filters(given.get("filter", ()))}
    if "max_open" in given:
        limits = (text for flag in given["max_open"] for text in flag.split(","))
        series["max_open"] = dict(_pair("--max-open", "blocker=0,critical=2", text) for text in limits)
    if compare := {key: given[key] for key in StudySettings.model_fields if key in given}:
        series["compare"] = compare | {"models": given.get("models", "all").split(",")}
    top = {key: given[key] for key in ("timezone", "output") if key in given}
    return top | {"sources": {name: source}, "series": {name: series}}


def _from_url(url: str, kind: str | None) -> tuple[str, Mapping[str, Any], dict[str, list[str]]]:
    """Its name, source and filters. What cannot carry over is logged."""
    pasted = read_url(url, kind)
    # "Open only" is GitHub's default search, and would count the backlog instead of the failures.
    filters = {field: values for field, values in pasted.filter.items() if (field, values) not in _ONLY_OPEN}
    dropped = list(pasted.dropped)
    if len(filters) < len(pasted.filter):
        dropped.append("open issues only; a trend needs the closed ones too")
    for part in dropped:
        log.warning("Not carried over from the search: %s", part)
    return pasted.name, pasted.source, filters


def _filters(texts: Sequence[str]) -> dict[str, list[str]]:
    filters: dict[str, list[str]] = {}
    for text in texts:
        # severity>=major is short for severity=>=major, and component!=UI for component=!UI.
        text = re.sub(r"^(\w+)\s*(?=[<>])", r"\1=", text)
        field, values = _pair("--filter", "severity=major,critical", text)
        negation = "!" if field.endswith("!") else ""
        field = field.removesuffix("!").strip().lower()
        filters.setdefault(field, []).extend(negation + value.strip() for value in values.split(","))
    return filters


def _pair(flag: str, example: str, text: str) -> tuple[str, str]:
    field, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"{flag} {text} should have the form {flag} {example}")
    return field.strip(), value
