"""What the trackers share in reading a pasted URL."""

import glob
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from fnmatch import fnmatchcase
from typing import Any

from connectors.errors import InputError
from connectors.vocabulary.scales import DISMISSED, RESOLUTIONS, SEVERITIES, TYPES, resolution_of, type_of

# Jira and Bugzilla may have statuses of their own called Open and Closed, so the state goes by resolution.
UNRESOLVED = "unresolved"
_SAY_MORE = ("label", "severity", "status")  # fields that can also say "enhancement" or "duplicate"
_SCALES = {"severity": SEVERITIES, "resolution": RESOLUTIONS, "type": TYPES, "status": ()}


@dataclass(frozen=True)
class ParsedUrl:
    origin: str  # the scheme and the host
    path: str  # with no slash at its end
    params: list[tuple[str, str]]  # those that have a value
    named: bool = False  # the user said whose it is, so a shape that other trackers share will do


@dataclass(frozen=True)
class PastedSearch:
    name: str  # short, and safe in a config and in a file name
    source: dict[str, Any]
    filter: dict[str, list[str]]
    dropped: tuple[str, ...]  # the parts of the search that do not carry over


@dataclass
class Draft:
    """A source and a filter, as they are built up from a pasted URL."""

    source: dict[str, Any]
    separator: str = "&"  # between the parts of `query`
    name: str = ""  # the project's by default
    filter: dict[str, list[str]] = field(default_factory=dict)
    query: list[str] = field(default_factory=list)
    in_query: set[str] = field(default_factory=set)  # the filter fields whose values `query` names
    asked: list[tuple[str, str]] = field(default_factory=list)  # a field, and a value that `query` may want
    dropped: list[str] = field(default_factory=list)

    def narrow(self, name: str, words: Sequence[str], *, exclude: bool = False, within: bool = False) -> bool:
        """Add a condition to the filter, unless it would need two values of one field at once.

        `within` finds a word anywhere in a value.
        """
        present = self.filter.get(name, [])
        if not words or not all(word.strip() for word in words):
            return False
        if not exclude and any(not pattern.startswith("!") for pattern in present):
            return False
        added = ["!" * exclude + _pattern(name, word, within) for word in words]
        self.filter[name] = [pattern for pattern in present if pattern not in added] + added
        return True

    def mention(self, name: str, words: Sequence[str], *, exclude: bool = False) -> None:
        """Note a condition on a filter field that is left to `query`. "Has none" names no resolution."""
        if name != "resolution" or {word.casefold() for word in words} - {"", "---", UNRESOLVED}:
            self.in_query.add(name)
        if not exclude:
            self.asked += [(name, word) for word in words]

    def full_filter(self) -> dict[str, list[str]]:
        """A filter on a field replaces relmon's default for it, which only naming its values should do."""
        full = dict(self.filter)
        if full.get("resolution") == [f"!{UNRESOLVED}"] and "resolution" not in self.in_query:
            full["resolution"] = [*full["resolution"], *(f"!{meaning}" for meaning in DISMISSED)]
        asked = {name: [p.lstrip("=") for p in full.get(name, ()) if p[0] != "!"] for name in _SAY_MORE}
        for name, word in self.asked:
            asked.get(name, []).append(word)
        kinds = {type_of(word) for word in (*asked["label"], *asked["severity"])}
        kinds |= {"enhancement" for word in asked["severity"] if fnmatchcase("enhancement", word.lower())}
        if "type" in self.in_query or ("enhancement" in kinds and "defect" not in kinds):
            full.setdefault("type", ["*"])
        reasons = {resolution_of(word) for word in (*asked["label"], *asked["status"])}
        if "resolution" in self.in_query or reasons & set(DISMISSED):
            full.setdefault("resolution", ["*"])
        return full

    def start_at(self, text: str, *, after: bool = False) -> bool:
        """Set `since` from a fixed day. A relative one, such as -30d, would move with every pull."""
        try:
            year, month, day = map(int, re.split("[-/]", text.strip().removesuffix(" 00:00")))
            since = date(year, month, day) + timedelta(days=after)
        except (ValueError, OverflowError):
            return False
        self.source["since"] = max(self.source.get("since", ""), since.isoformat())
        return True

    def drop(self, part: str) -> None:
        self.dropped.append("".join(c if c.isprintable() else " " for c in part))


def _pattern(name: str, word: str, within: bool) -> str:
    """Without its "=", Major would also match High, and every other word at that place on relmon's scale."""
    if within:
        return f"{'=' * (name in _SCALES)}*{glob.escape(word.strip())}*"
    is_on_scale = word.strip().casefold() in _SCALES.get(name, ()) and word != "defect"
    return "=" * is_on_scale + _literal(word)


def _literal(word: str) -> str:
    """Make a pattern for exactly this word. A glob cannot start with "!", so any character stands in."""
    return re.sub("^[<>=]", r"[\g<0>]", re.sub("^!", "?", glob.escape(word.strip())))


def one_project(names: Sequence[str], kind: str, advice: str) -> str:
    if len(set(names)) != 1:
        count = "no" if not names else "more than one"
        raise InputError(f"That URL names {count} {kind}, and a source has exactly one. {advice}")
    return names[0]
