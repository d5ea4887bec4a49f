"""A source's bugs as columns, small and quick enough for a million of them."""

import re
from collections import Counter
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from functools import cached_property, reduce

import numpy as np
from numpy.typing import NDArray

from connectors.bug import FIELDS
from connectors.vocabulary import DISMISSED, SEVERITIES, is_repaired, resolution_of, severity_of, type_of
from connectors.vocabulary.labels import dismissal_in
from monitor.store.columns import Coded, StoredColumns

Rows = NDArray[np.intp]
SERIOUS = SEVERITIES[-2:]  # critical and blocker
UNRESOLVED = "unresolved"
PLAIN_ISSUE = "Issue"  # the type that a process with none for bugs files them under


@dataclass(frozen=True)
class Value:
    words: tuple[str, ...]  # the tracker's own
    meaning: str | None = None  # on relmon's scale, for the fields that have one
    short_names: tuple[str, ...] = ()
    filed_under: tuple[str, ...] = ()  # where that is only some of its words

    @cached_property
    def names(self) -> tuple[str, ...]:
        """What a filter can match."""
        return tuple(name.casefold() for name in (*self.words, self.meaning, *self.short_names) if name)

    @property
    def groups(self) -> tuple[str, ...]:
        """What it is filed under when a series is split or a rise is explained."""
        return (self.meaning,) if self.meaning else self.filed_under or self.words


@dataclass(frozen=True)
class Column:
    codes: NDArray[np.integer]  # for each bug, an index into `values`
    values: list[Value]

    def test(self, wanted: Callable[[Value], bool], rows: Rows) -> NDArray[np.bool_]:
        return np.array([wanted(value) for value in self.values], dtype=bool).take(self.codes.take(rows))

    def passing(self, name: Hashable, wanted: Callable[[Value], bool]) -> NDArray[np.uint8]:
        """As `test`, with a bit for every row. Remembered under `name`, since series share many filters."""
        if name not in self._passing:
            each = np.array([wanted(value) for value in self.values], dtype=bool)
            few = np.flatnonzero(each).tolist()
            # Comparing narrow codes is far quicker than looking each one up.
            if 0 < len(few) <= 8:
                passes = reduce(np.logical_or, (self.codes == code for code in few))
            else:
                passes = each.take(self.codes)
            self._passing[name] = np.packbits(passes)
        return self._passing[name]

    @cached_property
    def _passing(self) -> dict[Hashable, NDArray[np.uint8]]:
        return {}

    @cached_property
    def totals(self) -> NDArray[np.intp]:
        """For each value, the bugs that have it."""
        return np.bincount(self.codes, minlength=len(self.values))

    def count(self, rows: Rows) -> list[tuple[Value, int]]:
        is_all = len(rows) == len(self.codes)
        counts = self.totals if is_all else np.bincount(self.codes[rows], minlength=len(self.values))
        return [(self.values[code], int(counts[code])) for code in np.flatnonzero(counts)]

    def count_groups(self, rows: Rows) -> Counter[str]:
        totals: Counter[str] = Counter()
        for value, count in self.count(rows):
            totals.update(dict.fromkeys(value.groups, count))
        return totals

    def overwritten(self, where: NDArray[np.bool_], value: Value) -> "Column":
        code = np.min_scalar_type(len(self.values)).type(len(self.values))
        return Column(np.where(where, code, self.codes), [*self.values, value])


@dataclass(frozen=True, eq=False)
class BugTable:
    """Oldest first, so that a stretch of time is a run of rows."""

    ids: NDArray[np.generic]
    created: NDArray[np.float64]  # epoch seconds
    resolved: NDArray[np.float64]  # NaN while open, or where the date is unknown
    is_open: NDArray[np.bool_]
    columns: dict[str, Column]
    marks_defects: bool = True

    @classmethod
    def from_store(cls, stored: StoredColumns, severities: Mapping[str, Sequence[str]]) -> "BugTable":
        """`severities` holds the user's own words for each level."""
        stored = stored.oldest_first()
        coded = stored.fields
        attributes = {field.attribute: name for name, field in FIELDS.items()}
        columns = {attributes.get(name, name): _column(one, lambda _: None) for name, one in coded.items()}
        columns["project"] = Column(coded["project"].codes, list(map(_project, coded["project"].values)))
        columns["version"] = _version(coded["versions"], coded["found_in"])
        columns["severity"] = _severity(coded["severity"], coded["labels"], severities)
        # A mark such as Duplicate ends an issue, even where the workflow does not count it as done.
        is_open = stored.is_open.copy()
        for field in ("status", "resolution"):
            is_open &= ~_where(coded[field], lambda words: _said(words) in DISMISSED)
        columns["resolution"] = _resolution(coded).overwritten(is_open, _OPEN)
        columns["status"] = _status(coded["status"], is_open)
        columns["type"], marks_defects = _type(coded["type"], coded["severity"])
        return cls(stored.ids, stored.created, stored.resolved, is_open, columns, marks_defects)

    @property
    def span(self) -> tuple[float, float]:
        """When the first and the last were created."""
        return float(self.created[0]), float(self.created[-1])

    def up_to(self, moment: float) -> Rows:
        """Give the rows of the bugs that were created by then."""
        return self._rows[: np.searchsorted(self.created, moment, side="right")]

    @cached_property
    def _rows(self) -> Rows:
        return np.arange(len(self.created))

    def as_of(self, moment: float) -> "BugTable":
        """Give the table as it stood then: whatever was resolved later is still open."""
        later = self.resolved > moment
        columns = self.columns | {
            "resolution": self.columns["resolution"].overwritten(later, _OPEN),
            "status": self.columns["status"].overwritten(later, Value((), "open")),
        }
        resolved = np.where(later, np.nan, self.resolved)
        return replace(self, resolved=resolved, is_open=self.is_open | later, columns=columns)

    def serious(self, rows: Rows) -> Rows:
        return rows.compress(self.columns["severity"].test(lambda value: value.meaning in SERIOUS, rows))

    def severity_ranks(self, rows: Rows) -> NDArray[np.int_]:
        column = self.columns["severity"]
        return np.array([rank(value.meaning) for value in column.values], dtype=int).take(column.codes[rows])


_OPEN = Value((), UNRESOLVED)


def rank(level: str | None) -> int:
    return SEVERITIES.index(level) if level in SEVERITIES else -1


def _column(coded: Coded, meaning: Callable[[str], str | None]) -> Column:
    return Column(coded.codes, [Value(words, meaning(words[0] if words else "")) for words in coded.values])


def _project(words: tuple[str, ...]) -> Value:
    """acme/tools/app also answers to tools/app and to app."""
    steps = "".join(words).split("/")
    return Value(words, short_names=tuple("/".join(steps[start:]) for start in range(1, len(steps))))


def _version(versions: Coded, found_in: Coded) -> Column:
    """A filter matches a milestone too, but a bug is filed under the version that it was found in.

    v1.2 also answers to 1.2, and is filed under it where the source has both spellings.
    """
    codes = versions.codes
    pairs: list[tuple[tuple[str, ...], tuple[str, ...]]] = [(words, ()) for words in versions.values]
    if any(found_in.values):
        size = len(found_in.values)
        used, codes = np.unique(versions.codes.astype(np.int64) * size + found_in.codes, return_inverse=True)
        pairs = [(versions.values[n // size], found_in.values[n % size]) for n in used.tolist()]
    known = {word for words in versions.values for word in words}

    def value(words: tuple[str, ...], found: tuple[str, ...]) -> Value:
        bare = {word: word[1:] for word in words if re.match(r"[vV]\d", word)}
        filed = (bare[word] if bare.get(word) in known else word for word in found or words)
        return Value(words, short_names=tuple(bare.values()), filed_under=tuple(dict.fromkeys(filed)))

    return Column(codes.astype(np.min_scalar_type(len(pairs))), [value(*pair) for pair in pairs])


def _where(coded: Coded, test: Callable[[tuple[str, ...]], bool]) -> NDArray[np.bool_]:
    return np.array([test(words) for words in coded.values], dtype=bool).take(coded.codes)


def _said(words: tuple[str, ...]) -> str | None:
    return resolution_of(words[0]) if words else None


def _resolution(coded: Mapping[str, Coded]) -> Column:
    """Workflows say "duplicate" or "invalid" in the resolution, the status or a label. Any will do."""
    own, status, labels = coded["resolution"], coded["status"], coded["labels"]
    # Some workflows close an issue without naming a resolution.
    column = _column(own, lambda word: resolution_of(word) if word else "fixed")
    unnamed = _where(own, lambda words: not words)
    kept = _where(own, lambda words: _said(words) not in DISMISSED)
    # On a bug that was fixed, such a label is a topic: duplicate rows, invalid input.
    unrepaired = _where(own, lambda words: not any(map(is_repaired, words)))
    by_label = np.array([dismissal_in(words) for words in labels.values], dtype=object)
    by_status = np.array([_said(words) for words in status.values], dtype=object)
    for meaning in ("wontfix", "worksforme", "incomplete", *DISMISSED):
        says = (by_status == meaning)[status.codes] | ((by_label == meaning)[labels.codes] & unrepaired)
        if (where := says & (kept if meaning in DISMISSED else unnamed)).any():
            column = column.overwritten(where, Value((), meaning))
    return column


def _status(coded: Coded, is_open: NDArray[np.bool_]) -> Column:
    # Where the tracker has a status of its own called Open or Closed, the word means only that one.
    taken = {word.casefold() for words in coded.values for word in words}
    states = [None if state in taken else state for state in ("closed", "open")]
    values = [Value(words, state) for words in coded.values for state in states]
    return Column(coded.codes.astype(np.min_scalar_type(len(values))) * 2 + is_open, values)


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
    by_label = np.array(label_ranks, dtype=np.int8)[labels.codes]
    by_word = np.array([rank(value.meaning) for value in column.values], dtype=np.int8)[column.codes]
    for level in severities:
        column = column.overwritten((by_label == rank(level)) & (by_label > by_word), Value((), level))
    return column


def _type(types: Coded, severities: Coded) -> tuple[Column, bool]:
    """Where nothing is marked as a defect and some issues have no type, every issue counts as one."""
    column = _column(types, type_of)
    has_defects = any(value.meaning == "defect" for value in column.values)
    marks_defects = has_defects or () not in types.values
    if not marks_defects:
        column = _column(types, lambda _: "defect")
    elif not has_defects:
        column = _column(types, lambda word: "defect" if word == PLAIN_ISSUE else type_of(word))
    # Stock Bugzilla and Mantis have no type: they file requests under a severity such as "enhancement".
    requests = _where(
        severities, lambda words: any(type_of(w) == "enhancement" and not severity_of(w) for w in words)
    )
    return column.overwritten(requests, Value((), "enhancement")), marks_defects
