"""What the trackers share in reading a pasted address. It uses no network."""

import glob
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta

from connectors.errors import InputError

# Jira and Bugzilla may have statuses of their own called Open and Closed, so the state goes by resolution.
UNRESOLVED = "unresolved"


@dataclass(frozen=True)
class Address:
    origin: str  # the scheme and the host
    path: str  # with no slash at its end
    params: list[tuple[str, str]]  # those that have a value
    named: bool = False  # the user said whose it is, so a shape that other trackers share will do


@dataclass(frozen=True)
class PastedSearch:
    name: str  # short, and safe in a config and in a file name
    source: dict[str, str]
    filter: dict[str, list[str]]
    dropped: tuple[str, ...]  # the parts of the search that do not carry over


@dataclass
class Draft:
    source: dict[str, str]
    separator: str  # between the parts of `query`
    name: str = ""  # the project's by default
    filter: dict[str, list[str]] = field(default_factory=dict)
    query: list[str] = field(default_factory=list)
    dropped: list[str] = field(default_factory=list)

    def narrow(self, name: str, words: Sequence[str], *, exclude: bool = False) -> bool:
        """Add a condition to the filter, unless it would need two values of one field at once."""
        present = self.filter.get(name, [])
        if not words or not all(word.strip() for word in words):
            return False
        if not exclude and any(not pattern.startswith("!") for pattern in present):
            return False
        self.filter[name] = present + ["!" * exclude + _literal(word) for word in words]
        return True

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


def _literal(word: str) -> str:
    """A pattern for exactly this word. A glob has no way to say "!" first, so any character stands in."""
    return re.sub("^[<>]", r"[\g<0>]", re.sub("^!", "?", glob.escape(word.strip())))


def one_project(names: Sequence[str], kind: str, advice: str) -> str:
    if len(set(names)) != 1:
        count = "no" if not names else "more than one"
        raise InputError(f"That address names {count} {kind}, and a source has exactly one. {advice}")
    return names[0]


_TERM = re.compile(r'(?:"(?:[^"\\]|\\.)*"|[^\s()])+|[()]')
_VALUE = re.compile(r'"((?:[^"\\]|\\.)*)"|([^,]+)')


def search_terms(search: str) -> list[tuple[str, str, list[str]]]:
    """Each term of a search as written, with its qualifier ("" for plain words) and its values."""
    terms = []
    for term in _TERM.findall(search):
        qualified = re.fullmatch(r"(-?[A-Za-z-]+):(.+)", term)
        qualifier, rest = (qualified[1].lower(), qualified[2]) if qualified else ("", "")
        values = [re.sub(r"\\(.)", r"\1", quoted) or bare for quoted, bare in _VALUE.findall(rest)]
        terms.append((term, qualifier, values))
    return terms
