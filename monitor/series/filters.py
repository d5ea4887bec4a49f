"""Decides which bugs a series counts, and keeps account of what each filter removed."""

import operator
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from fnmatch import translate
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from connectors.bug import FIELDS
from connectors.vocabulary import SEVERITIES, severity_of
from monitor.series.table import BugTable, Rows, Value, rank
from monitor.wording import nearest

Filters = Mapping[str, Sequence[str]]
NONE = "(none)"  # the pattern for a bug that has no value in the field
OUTCOME_FIELDS = ("status", "resolution")
DEFAULTS: Filters = {"type": ("defect",), "resolution": ("!duplicate", "!invalid")}

_COMPARISON = re.compile(r"(>=|<=|>|<)\s*(.*)")
_OPERATORS = {">=": operator.ge, "<=": operator.le, ">": operator.gt, "<": operator.lt}


@dataclass(frozen=True)
class FilterStep:
    """One line of the account of how a count was made."""

    field: str
    patterns: tuple[str, ...]
    removed: int


@dataclass(frozen=True)
class Selection:
    candidates: Rows  # those that pass every filter except the ones on status and resolution
    matches: NDArray[np.bool_]  # which of the candidates pass those too
    steps: tuple[FilterStep, ...]

    @property
    def rows(self) -> Rows:
        return self.candidates.compress(self.matches)


def check_field(field: str) -> str:
    if field not in FIELDS:
        hint = nearest(field, FIELDS)
        advice = f"did you mean {hint}?" if hint else f"use {', '.join(FIELDS)}"
        raise ValueError(f"{field!r} cannot be filtered on; {advice}")
    return field


def check_split(field: str) -> str:
    if field not in (known := [name for name, one in FIELDS.items() if one.splits]):
        raise ValueError(f"should be one of {', '.join(known)}")
    return field


def check_pattern(field: str, pattern: str) -> str:
    pattern = pattern.strip()
    if not pattern.removeprefix("!"):
        raise ValueError(f"{field} has an empty value")
    if field == "reporter" and {"*", "?"} & set(pattern):
        raise ValueError("a reporter needs the exact name, without * or ?, because only its hash is stored")
    comparison = _COMPARISON.fullmatch(pattern.removeprefix("!"))
    if comparison and field != "severity":
        raise ValueError(
            f"only severity can be compared with {comparison[1]}; for {field}, list values or use *"
        )
    if comparison and not severity_of(comparison[2]):
        raise ValueError(f"{comparison[2]!r} is not on the severity scale: {', '.join(SEVERITIES)}")
    return pattern


def reporters_in(many: Iterable[Filters]) -> set[str]:
    return {pattern.removeprefix("!") for filters in many for pattern in filters.get("reporter", ())}


def select(table: BugTable, rows: Rows, filters: Filters) -> Selection:
    """`rows` must be in ascending order."""
    filters = {**DEFAULTS, **filters}
    steps = []
    # One bit for each issue, since most filters leave few of a large source.
    kept, before = _bits(rows, len(table.created)), len(rows)
    for field in (field for field in FIELDS if field in filters and field not in OUTCOME_FIELDS):
        patterns = tuple(filters[field])
        kept &= table.columns[field].passing(patterns, accepts(patterns))
        left = int(np.bitwise_count(kept).sum())
        steps.append(FilterStep(field, patterns, before - left))
        before = left
    rows = np.flatnonzero(np.unpackbits(kept).view(bool))
    matches = np.ones(len(rows), dtype=bool)
    for field in (field for field in OUTCOME_FIELDS if field in filters):
        passes = table.columns[field].test(accepts(filters[field]), rows)
        steps.append(FilterStep(field, tuple(filters[field]), int(np.sum(matches & ~passes))))
        matches &= passes
    return Selection(rows, matches, tuple(steps))


def _bits(rows: Rows, size: int) -> NDArray[np.uint8]:
    flags = np.zeros(size, bool)
    flags[slice(None) if len(rows) == size else rows] = True
    return np.packbits(flags)


def accepts(patterns: Sequence[str]) -> Callable[[Value], bool]:
    """A value passes if it matches any plain pattern (or there are none) and no `!` pattern."""
    wanted = [_matcher(pattern) for pattern in patterns if not pattern.startswith("!")]
    unwanted = [_matcher(pattern[1:]) for pattern in patterns if pattern.startswith("!")]
    return lambda value: (not wanted or any(m(value) for m in wanted)) and not any(m(value) for m in unwanted)


@lru_cache(maxsize=1024)
def _matcher(pattern: str) -> Callable[[Value], bool]:
    if comparison := _COMPARISON.fullmatch(pattern):
        compare, bound = _OPERATORS[comparison[1]], rank(severity_of(comparison[2]))
        return lambda value: value.meaning is not None and compare(rank(value.meaning), bound)
    literal = pattern.casefold()
    if literal == NONE:
        return lambda value: not value.groups or NONE in value.names
    if literal.startswith("="):  # the tracker's own word, and not a place on relmon's scale
        own = re.compile(translate(literal[1:]))
        return lambda value: literal in value.names or any(own.match(w.casefold()) for w in value.words)
    glob = re.compile(translate(literal))
    # The literal test lets a name such as "[UI] Menus" be typed as it stands.
    return lambda value: any(name == literal or glob.match(name) for name in value.names or ("",))


def unmatched_warnings(table: BugTable, filters: Filters) -> list[str]:
    """A warning for each pattern that no issue in the source matches, which is usually a typing mistake."""
    warnings = []
    for field, patterns in filters.items():
        if not (column := table.columns.get(field)):  # reporters are loaded only for counting
            continue
        present = [column.values[code] for code in np.flatnonzero(column.totals)]
        for pattern in (pattern.removeprefix("!") for pattern in patterns):
            if not any(map(_matcher(pattern), present)):
                names = {name for value in present for name in (*value.words, *value.groups)}
                hint = nearest(pattern, names, cutoff=0)
                advice = f"The nearest real value is '{hint}'." if hint else f"No issue has a {field}."
                if field == "reporter":
                    advice = "It needs the exact login, name or address that the tracker gives."
                elif "," in pattern:
                    advice += " For several values, write a list: [A, B]."
                elif hint and not nearest(pattern, names):
                    commonest = dict(column.count_groups(np.arange(len(column.codes))).most_common(6))
                    advice += f" The commonest are {', '.join(commonest)}."
                warnings.append(f"The filter {field} = '{pattern}' matches nothing. {advice}")
    return warnings
