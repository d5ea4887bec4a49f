"""A source's bugs as columns, small and quick enough for a million of them."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from connectors.vocabulary import SEVERITIES, resolution_of, severity_of, type_of
from monitor.store.columns import Coded, StoredColumns

Rows = NDArray[np.intp]
UNRESOLVED = "unresolved"


@dataclass(frozen=True)
class Value:
    words: tuple[str, ...]  # the tracker's own
    meaning: str | None = None  # on relmon's scale, for the fields that have one
    short_names: tuple[str, ...] = ()

    @cached_property
    def names(self) -> tuple[str, ...]:
        """What a filter can match."""
        return tuple(name.casefold() for name in (*self.words, self.meaning, *self.short_names) if name)

    @property
    def groups(self) -> tuple[str, ...]:
        """What it is filed under when a series is split or a rise is explained."""
        return (self.meaning,) if self.meaning else self.words


@dataclass(frozen=True)
class Column:
    codes: NDArray[np.int32]  # for each bug, an index into `values`
    values: list[Value]

    def test(self, wanted: Callable[[Value], bool], rows: Rows) -> NDArray[np.bool_]:
        return np.array([wanted(value) for value in self.values], dtype=bool)[self.codes[rows]]

    def count(self, rows: Rows) -> list[tuple[Value, int]]:
        counts = np.bincount(self.codes[rows], minlength=len(self.values))
        return [(self.values[code], int(counts[code])) for code in np.flatnonzero(counts)]

    def count_groups(self, rows: Rows) -> Counter[str]:
        totals: Counter[str] = Counter()
        for value, count in self.count(rows):
            totals.update(dict.fromkeys(value.groups, count))
        return totals

    def overwritten(self, where: NDArray[np.bool_], value: Value) -> "Column":
        return Column(np.where(where, np.int32(len(self.values)), self.codes), [*self.values, value])


@dataclass(frozen=True)
class BugTable:
    ids: NDArray[np.generic]
    created: NDArray[np.float64]  # epoch seconds
    resolved: NDArray[np.float64]  # NaN while open, or where the date is unknown
    is_open: NDArray[np.bool_]
    columns: dict[str, Column]
    marks_defects: bool = True

    @classmethod
    def from_store(cls, stored: StoredColumns, severities: Mapping[str, Sequence[str]]) -> "BugTable":
        """`severities` holds the user's own words for each level."""
        coded = stored.fields
        columns = {
            field: _column(coded[field], lambda _: None) for field in ("version", "component", "label")
        }
        columns["project"] = Column(coded["project"].codes, list(map(_project, coded["project"].values)))
        columns["severity"] = _severity(coded["severity"], coded["label"], severities)
        columns["resolution"] = _column(coded["resolution"], _resolution).overwritten(stored.is_open, _OPEN)
        columns["status"] = _status(coded["status"], stored.is_open)
        columns["type"], marks_defects = _type(coded["type"], coded["severity"])
        return cls(stored.ids, stored.created, stored.resolved, stored.is_open, columns, marks_defects)

    def as_of(self, moment: float) -> "BugTable":
        """With whatever was resolved later still open."""
        later = self.resolved > moment
        columns = self.columns | {
            "resolution": self.columns["resolution"].overwritten(later, _OPEN),
            "status": self.columns["status"].overwritten(later, Value((), "open")),
        }
        resolved = np.where(later, np.nan, self.resolved)
        return replace(self, resolved=resolved, is_open=self.is_open | later, columns=columns)

    def severity_ranks(self, rows: Rows) -> NDArray[np.int_]:
        column = self.columns["severity"]
        return np.array([rank(value.meaning) for value in column.values], dtype=int)[column.codes[rows]]


_OPEN = Value((), UNRESOLVED)


def rank(level: str | None) -> int:
    return SEVERITIES.index(level) if level in SEVERITIES else -1


def _column(coded: Coded, meaning: Callable[[str], str | None]) -> Column:
    return Column(coded.codes, [Value(words, meaning(words[0] if words else "")) for words in coded.values])


def _project(words: tuple[str, ...]) -> Value:
    """acme/tools/app also answers to tools/app and to app."""
    steps = "".join(words).split("/")
    return Value(words, short_names=tuple("/".join(steps[start:]) for start in range(1, len(steps))))


def _resolution(word: str) -> str | None:
    # Some workflows close an issue without naming a resolution.
    return resolution_of(word) if word else "fixed"


def _status(coded: Coded, is_open: NDArray[np.bool_]) -> Column:
    # Where the tracker has a status of its own called Open or Closed, the word means only that one.
    taken = {word.casefold() for words in coded.values for word in words}
    states = [None if state in taken else state for state in ("closed", "open")]
    values = [Value(words, state) for words in coded.values for state in states]
    return Column(coded.codes * np.int32(2) + is_open, values)


def _severity(own: Coded, labels: Coded, severities: Mapping[str, Sequence[str]]) -> Column:
    def users_level(word: str) -> str | None:
        matches = (
            level
            for level, patterns in severities.items()
            if any(fnmatchcase(word.casefold(), pattern.casefold()) for pattern in patterns)
        )
        return max(matches, key=rank, default=None)

    column = _column(own, lambda word: users_level(word) or severity_of(word))
    label_ranks = [max((rank(users_level(word)) for word in words), default=-1) for words in labels.values]
    by_label = np.array(label_ranks, dtype=int)[labels.codes]
    by_word = np.array([rank(value.meaning) for value in column.values], dtype=int)[column.codes]
    for level in severities:
        column = column.overwritten((by_label == rank(level)) & (by_label > by_word), Value((), level))
    return column


def _type(types: Coded, severities: Coded) -> tuple[Column, bool]:
    """Where nothing is marked as a defect and some issues have no type, every issue counts as one."""
    column = _column(types, type_of)
    marks_defects = () not in types.values or any(value.meaning == "defect" for value in column.values)
    if not marks_defects:
        column = _column(types, lambda _: "defect")
    # Stock Bugzilla has no type: it files requests under the severity "enhancement".
    requests = np.array(
        [any(type_of(w) == "enhancement" for w in words) for words in severities.values], bool
    )
    return column.overwritten(requests[severities.codes], Value((), "enhancement")), marks_defects
