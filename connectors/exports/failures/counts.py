"""Makes the count and the length of each period, from counts or from running totals."""

import re
from collections import Counter, defaultdict
from dataclasses import replace
from datetime import date, timedelta
from itertools import pairwise
from statistics import mode

from connectors.exports.columns.dates import is_blank
from connectors.exports.columns.headers import unit_in
from connectors.exports.failures.rows import (
    UNREAD,
    FailureData,
    FailureRows,
    by_class,
    check_running,
    class_by_row,
    steps_between,
)
from connectors.exports.formats.headerless import CASRE
from connectors.exports.problems import quoted
from connectors.exports.settings import option
from connectors.vocabulary import fold, languages

LONG = 8  # rows, from which counts in rising order are no chance
_WHOLE = re.compile(r"(\d{1,9})(?:[.,]0{1,2})?")


def read_counts(data: FailureRows, field: str) -> FailureData:
    classes: dict[int, Counter[str]] = {}
    if data.table.origin == CASRE:
        data, classes = _summed_over_severities(data, field)
    if field == "cumulative":
        data = _without_falls(data)
    values = data.columns[field]
    counts = steps_between(values) if field == "cumulative" else values
    lengths, unit = _lengths(data, field)
    if field == "count" and "cumulative" in data.columns:
        expected = steps_between(data.columns["cumulative"])
        if rows := [row for row, a, b in zip(data.rows, counts, expected, strict=True) if a != b]:
            data.table.problems.note(
                f"the counts were used, but {quoted(data.name_of('cumulative'))} disagrees with them, "
                f"first in row {rows[0]}."
            )
    periods = []
    for row, count, length in zip(data.rows, counts, lengths, strict=True):
        if length == 0 and count == 0:
            data.table.problems.note(f"row {row} has no time and no failures, and was left out.")
        elif length <= 0:
            data.table.problems.bad_row(row, "its period has no length, or does not end after the one before")
        elif count != UNREAD:
            periods.append((int(count), float(length), row))
    if not periods:
        raise data.table.problems.error("it holds no period that can be read.")
    return FailureData(
        counts=tuple(count for count, _, _ in periods),
        lengths=tuple(length for _, length, _ in periods),
        closed=_closed(data, field, [row for _, _, row in periods]),
        classes=by_class([classes[row] for _, _, row in periods if classes]),
        unit=unit,
        description="",
    )


def _closed(data: FailureRows, field: str, kept: list[int]) -> tuple[int, ...] | None:
    """Read the bugs closed in each period. A fault in this column costs only the backlog."""
    if "closed" not in data.table.columns:
        return None
    name, texts = (
        data.name_of("closed"),
        dict(zip(data.table.rows, data.table.columns["closed"], strict=True)),
    )
    cells = [_WHOLE.fullmatch("0" if is_blank(texts[row]) else texts[row]) for row in kept]
    if None in cells:
        data.table.problems.note(
            f"{quoted(name)} has no whole number in row {kept[cells.index(None)]}, so it was not used."
        )
        return None
    closed = [float(cell[1]) for cell in cells if cell]
    # A running total's header may say so. If not, it adds up to more bugs than were ever found.
    is_named = any(word in fold(name) for word in ("total", *languages.words("tally", "cumulative")))
    is_total = (
        field == "cumulative" or is_named or (len(closed) >= LONG and sum(closed) > sum(data.columns[field]))
    )
    return tuple(map(int, steps_between(closed) if is_total and closed == sorted(closed) else closed))


def _summed_over_severities(data: FailureRows, field: str) -> tuple[FailureRows, dict[int, Counter[str]]]:
    """A CASRE period takes one row for each severity class. Also each period's classes, by its first row."""
    firsts: dict[tuple[float, float], int] = {}
    classes: dict[int, Counter[str]] = defaultdict(Counter)
    counts, class_in = list(data.columns[field]), class_by_row(data.table)
    for i, period in enumerate(zip(data.columns["number"], data.columns["length"], strict=True)):
        first = firsts.setdefault(period, i)
        if class_in:
            classes[data.rows[first]][class_in[data.rows[i]]] += int(max(counts[i], 0))
        if first != i:
            counts[first] = max(counts[first], 0) + max(counts[i], 0)
    return replace(data, columns=data.columns | {field: counts}).picked(firsts.values()), classes


def _without_falls(data: FailureRows) -> FailureRows:
    kept = []
    total = 0.0
    for i, (row, value) in enumerate(zip(data.rows, data.columns["cumulative"], strict=True)):
        if value < total:
            data.table.bad_cell(row, "cumulative", f"{value:.0f}", f"is below the earlier total {total:.0f}")
        else:
            kept.append(i)
            total = value
    return data.picked(kept)


def _lengths(data: FailureRows, field: str) -> tuple[list[float], str]:
    """The length of each period, and their unit."""
    columns, problems = data.columns, data.table.problems
    by = next((f for f in ("date", "number", "time") if f in columns), None)
    for i in range(1, len(data.rows)):
        if by and columns[by][i] == columns[by][i - 1]:
            fix = "Give each period one row"
            if by == "time":
                fix += f", or give {option('columns', f'length={data.name_of(by)}')} if these are lengths"
            raise problems.error(
                f"it repeats the {quoted(data.name_of(by))} of row {data.rows[i - 1]}. {fix}.", data.rows[i]
            )
    if "length" in columns:
        return columns["length"], unit_in(data.name_of("length"))
    if "time" in columns:
        check_running(data, field)
        first, *rest = steps_between(columns["time"])
        # Under a header, a first row of zeros is where the test began, and the times are still ends.
        are_starts = (
            rest
            and not first
            and (columns[field][0] or (field == "count" and data.name_of("time").isdigit()))
        )
        return [*rest, mode(rest)] if are_starts else [first, *rest], unit_in(data.name_of("time"))
    if by is None:
        label = data.name_of("number") if "number" in data.table.columns else ""
        return [1.0] * len(data.rows), unit_in(label)
    if by == "date":
        are_ends = field == "cumulative" or "end" in data.name_of("date").casefold()
        lengths, unit = _calendar_periods(list(map(int, columns["date"])), are_ends)
    else:
        lengths, unit = [1.0, *steps_between(columns["number"])[1:]], unit_in(data.name_of("number"))
    if len(set(lengths)) > 1:
        problems.note(
            f"the column {quoted(data.name_of(by))} has uneven steps, so the periods differ in length. "
            "If a period without failures was left out, add a row for it."
        )
    return lengths, unit


def _calendar_periods(ordinals: list[int], are_ends: bool) -> tuple[list[float], str]:
    """Lengths and their unit, from the rising days on which periods start or end.

    The one period that the dates leave open gets the commonest length.
    """
    days = list(map(date.fromordinal, ordinals))
    steps, unit = [b - a for a, b in pairwise(ordinals)], "days"
    if not steps:
        return [1.0], ""
    if len({day.day for day in days}) == 1 or all((day + timedelta(1)).day == 1 for day in days):
        steps, unit = [12 * (b.year - a.year) + b.month - a.month for a, b in pairwise(days)], "months"
    elif all(step % 7 == 0 for step in steps):
        steps, unit = [step // 7 for step in steps], "weeks"
    return list(map(float, [mode(steps), *steps] if are_ends else [*steps, mode(steps)])), unit
