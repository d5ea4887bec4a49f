"""Finds type, severity, version, component and resolution in an issue's labels."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import filterfalse
from typing import TypedDict

from connectors.vocabulary import languages
from connectors.vocabulary.languages import fold
from connectors.vocabulary.scales import (
    DISMISSED,
    SEVERITIES,
    listed_meaning,
    names_a_bug,
    resolution_of,
    severity_of,
)

_DECORATION = re.compile(r":[a-z0-9_+-]+:(?=\s|$)|^:[a-z0-9_+-]+:")  # emoji written as :bug:
_WORD = re.compile(r"[^\W_]+")
_COMPONENT = re.compile(
    r"(?:(?:area|component|comp|module|product|package|pkg|scope|in)\s*(?::+|/)|(?:area|component|product|a)-)"
    r"\s*(.+)",
    re.IGNORECASE,
)
_VERSION = re.compile(
    r"(?:affects[ -]version|affects|found[ -]in|version|ver)\s*[:/ -]+\s*(v?[0-9].*)|(v[0-9]+(?:\.[0-9x]+)*)",
    re.IGNORECASE,
)
_TYPE_PREFIXES = {"type", "kind", "issue", "category", "idea", "c", "t"}
_SEVERITY_PREFIXES = {"severity", "sev", "impact"}
_PRIORITY_PREFIXES = {"priority", "prio", "pri", "p"}
_RESOLUTION_PREFIXES = {"resolution", "status", "closed", "triage", "r", "type", "kind"}
_RESOLUTION_PREFIXES |= {"reviewed", "workflow", "state", "reason"}
_OTHER_TYPES = {"docs": "task", "idea": "enhancement"}


@dataclass(frozen=True, slots=True)
class Marks:
    """What labels say about an issue. The type and the severity are words that the vocabulary knows."""

    type: str = ""
    severity: str = ""
    versions: tuple[str, ...] = ()
    components: tuple[str, ...] = ()
    resolution: str = ""  # duplicate or invalid
    is_priority: bool = False  # the severity is a priority, for want of a label that gives one


class IssueFields(TypedDict):
    """Keyword arguments for `Bug`."""

    is_open: bool
    type: str
    severity: str
    status: str
    resolution: str
    versions: tuple[str, ...]
    fix_versions: tuple[str, ...]
    found_in: tuple[str, ...]
    components: tuple[str, ...]
    labels: tuple[str, ...]


def read_labels(labels: Sequence[str]) -> Marks:
    """Where labels disagree, a defect wins, a severity beats a priority, and the worst one counts."""
    return _read_labels(tuple(labels))


def issue_fields(
    type_name: str, labels: Sequence[str], milestone: str, state: str, reason: str
) -> IssueFields:
    """The fields of an issue that is described by labels. `state` and `reason` may be in any letter case."""
    marks = read_labels(labels)
    is_open = state.lower() != "closed"
    return {
        "is_open": is_open,
        "type": type_name or marks.type,
        "severity": marks.severity,
        "status": "open" if is_open else "closed",
        # Before GitHub had reasons, duplicates were labelled and closed as completed.
        "resolution": marks.resolution or ("" if is_open else reason.lower()),
        "versions": tuple(dict.fromkeys((milestone, *marks.versions))) if milestone else marks.versions,
        "fix_versions": (milestone,) if milestone else (),
        "found_in": marks.versions if milestone else (),
        "components": marks.components,
        "labels": tuple(labels),
    }


def closing_reason(labels: Sequence[str]) -> str:
    """For a tracker that records no reason for closing: the one that a label gives, such as wontfix."""
    return min(filter(None, map(_reason, labels)), default="")


def dismissal_in(labels: Sequence[str]) -> str:
    """Which of "duplicate" and "invalid" a label says, or ""."""
    return min((reason for reason in map(_reason, labels) if reason in DISMISSED), default="")


@lru_cache(maxsize=4096)
def _reason(label: str) -> str:
    return _any_resolution(_words(label))


@lru_cache(maxsize=4096)
def _read_labels(labels: tuple[str, ...]) -> Marks:
    marks = {label: _read_label(label) for label in sorted(labels)}
    types = [mark.type for mark in marks.values() if mark.type]
    severities = [
        (not _SEVERITY_PREFIXES.isdisjoint(_words(label)), _rank(mark.severity), mark.severity)
        for label, mark in marks.items()
        if mark.severity
    ]
    return Marks(
        type="bug" if "bug" in types else min(types, default=""),
        severity=max(severities)[2] if severities else "",
        versions=tuple(dict.fromkeys(name for mark in marks.values() for name in mark.versions)),
        components=tuple(dict.fromkeys(name for mark in marks.values() for name in mark.components)),
        resolution=min((mark.resolution for mark in marks.values() if mark.resolution), default=""),
        is_priority=bool(severities) and not max(severities)[0],
    )


@lru_cache(maxsize=4096)
def _read_label(label: str) -> Marks:
    plain = re.sub(r"^\W+", "", _DECORATION.sub("", label)).strip()
    if component := _COMPONENT.fullmatch(plain):
        return Marks(components=(component[1],))
    if version := _VERSION.fullmatch(plain):
        return Marks(versions=(version[1] or version[2],))
    words = _words(plain)
    return Marks(type=_type(words), severity=_severity(words), resolution=_resolution(words))


def _words(label: str) -> list[str]:
    return _WORD.findall(label.casefold())


def _rank(word: str) -> int:
    return SEVERITIES.index(severity_of(word) or SEVERITIES[0])


def _is_bug(word: str) -> bool:
    return word == "regression" or names_a_bug(fold(word))


def _is_denied(words: list[str]) -> bool:
    """Beside "bug", some words say that the issue is not one, or name something else."""
    denials = languages.words("other", "not") | languages.words("other", "about_bugs") | {"test", "tests"}
    return not denials.isdisjoint(map(fold, words))


def _type(words: list[str]) -> str:
    if any(map(_is_bug, words)):
        return "" if _is_denied(words) else "bug"
    # A label is as often a topic as a type, so "needs test" and "compile error" say nothing.
    name = " ".join(words[1:] if words[1:] and _names_field(words[0], "type", _TYPE_PREFIXES) else words)
    kind = listed_meaning("type", name) or _OTHER_TYPES.get(name, "")
    return "bug" if kind == "defect" else kind


def _names_field(word: str, field: str, prefixes: set[str]) -> bool:
    return word in prefixes or fold(word) in languages.words("header", field)


def _severity(words: list[str]) -> str:
    severities = {word for word in words if _names_field(word, "severity", _SEVERITY_PREFIXES)}
    prefixes = severities | {word for word in words if _names_field(word, "priority", _PRIORITY_PREFIXES)}
    rest = [word for word in words if word not in prefixes and not _is_bug(word)]
    if not rest or _is_denied(words):
        return ""
    if prefixes:
        letter = "s" if severities else "p"
        named = list(filterfalse(str.isdigit, rest))
        candidates = [" ".join(named), *named, *(letter + word for word in filter(str.isdigit, rest))]
    elif re.fullmatch(r"(p|s|sev)[0-9]", rest[0]):
        candidates = [rest[0][0] + rest[0][-1]]
    else:
        # Alone, words such as "minor" and "medium" as often give the size of a change.
        is_plain = len(words) > 1 or rest[0] in ("blocker", "critical", "urgent")
        candidates = rest if len(rest) == 1 and is_plain else []
    return next(filter(partial(listed_meaning, "severity"), candidates), "")


def _resolution(words: list[str]) -> str:
    resolution = _any_resolution(words)
    return resolution if resolution in DISMISSED else ""


def _any_resolution(words: list[str]) -> str:
    has_prefix = words and _names_field(words[0], "status", _RESOLUTION_PREFIXES)
    return resolution_of(" ".join(words[1:] if has_prefix else words)) or ""
