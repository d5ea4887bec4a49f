"""Turns a table of failure times, intervals, counts or cumulative counts into failure data."""

import re
from dataclasses import replace
from itertools import pairwise

from connectors.exports import limits
from connectors.exports.columns.dates import first_day, is_date
from connectors.exports.columns.header_row import quoted_headers
from connectors.exports.columns.headers import VALUE_FIELDS
from connectors.exports.columns.table import FieldTable
from connectors.exports.failures.counts import LONG, read_counts
from connectors.exports.failures.intervals import read_intervals
from connectors.exports.failures.rows import (
    UNREAD,
    FailureData,
    FailureRows,
    in_time_order,
    parse_rows,
    steps_between,
)
from connectors.exports.formats.headerless import FIELD_OF_FORM
from connectors.exports.problems import quoted
from connectors.exports.settings import FileSettings, option

_SIBLINGS = {"time": "interval", "interval": "time", "count": "cumulative", "cumulative": "count"}
_COUNTS = ("count", "cumulative")
_PERIOD_NUMBER = re.compile(r"[^\W\d]?\d{1,4}")  # 3 or W3
_FORM_NAMES = {
    "time": "failure times",
    "interval": "times between failures",
    "count": "failure counts",
    "cumulative": "cumulative failure counts",
}


def read_failures(table: FieldTable, settings: FileSettings) -> FailureData:
    if not table.rows:
        raise table.problems.error("it has a header but no rows.")
    table, field = _with_value_column(table, settings)
    data = _parsed(table, field, settings)
    if settings.form is None and _numbers_the_failures(data, field, "interval" in table.columns):
        table, field = _renamed(table, field, "number"), "interval" if "interval" in table.columns else "time"
        data = _parsed(table, field, settings)
    data = in_time_order(data, field)
    if field == "count" and not (settings.form or table.origin) and _is_running_total(data, settings):
        table, field = _renamed(table, field, "cumulative"), "cumulative"
        data = in_time_order(_parsed(table, field, settings), field)

    result = read_counts(data, field) if field in _COUNTS else read_intervals(data, field)
    if result.counts is not None:
        size = f"{sum(result.counts):,} failures in {len(result.counts):,} periods"
    else:
        size = f"{len(result.intervals or ()):,} failures"
    origin = f"{table.origin}, with " if table.origin else ""
    unit = result.unit or table.unit
    return replace(
        result,
        unit=unit,
        description=f"{table.problems.name} was read as {origin}{_FORM_NAMES[field]} from the column "
        f"{quoted(data.name_of(field))}: {size}{f', timed in {unit}' if unit else ''}.",
        notes=tuple(table.problems.notes()),
    )


def _parsed(table: FieldTable, field: str, settings: FileSettings) -> FailureRows:
    if field in _COUNTS:
        if len(table.rows) > limits.PERIODS:
            raise table.problems.error(f"it has more than {limits.PERIODS:,} periods. Use longer periods.")
        table = _with_period_columns(table)
    data = parse_rows(table, settings, field in _COUNTS)
    if not data.rows:
        raise table.problems.error("none of its rows can be read. " + " ".join(table.problems.notes()[:3]))
    return data


def _renamed(table: FieldTable, old: str, new: str) -> FieldTable:
    indexes, columns = dict(table.layout.indexes), dict(table.columns)
    indexes[new], columns[new] = indexes.pop(old), columns.pop(old)
    return replace(table, layout=replace(table.layout, indexes=indexes), columns=columns)


def _with_value_column(table: FieldTable, settings: FileSettings) -> tuple[FieldTable, str]:
    """The field that holds the failures, and the table with its columns named to suit."""
    field = next((f for f in VALUE_FIELDS if f in settings.columns and f != "time"), None)
    field = FIELD_OF_FORM[settings.form] if settings.form else field
    field = field or next((f for f in VALUE_FIELDS if f in table.columns), None)
    if field and field not in table.columns and _SIBLINGS[field] in table.columns:
        table = _renamed(table, _SIBLINGS[field], field)
    if field is None or field not in table.columns:
        example = option("columns", f"{field or 'count'}=HEADER")
        raise table.problems.error(
            f"no column was found to hold the failures. Name it, as in {example}; a list of issues needs "
            f"created=HEADER. The columns are {quoted_headers(table.layout.header)}."
        )
    if field not in _COUNTS and is_date(table.columns[field][0]):
        mapping = option("columns", f"created={table.layout.name_of(field)}")
        raise table.problems.error(f"it holds dates. To count one failure a row, give {mapping}.")
    return table, field


def _with_period_columns(table: FieldTable) -> FieldTable:
    """Rename the columns that say which period each count is for, by what they hold."""
    if "interval" in table.columns:  # beside counts, this is a period's number or else its length
        texts = table.columns["interval"]
        is_number = set(texts) >= {str(i) for i in range(1, len(texts))} and len(set(texts)) == len(texts)
        role = "number" if is_number else "length"
        table = table if role in table.columns else _renamed(table, "interval", role)
    if all(map(_PERIOD_NUMBER.fullmatch, table.columns.get("date", [""]))):
        table = _renamed(table, "date", "number")
    for other in ("number", "time"):
        if "date" not in table.columns and is_date(first_day(table.columns.get(other, [""])[0])):
            table = _renamed(table, other, "date")
    return table


def _numbers_the_failures(data: FailureRows, field: str, has_intervals: bool) -> bool:
    """Whether the counts go 1, 2, 3 at uneven times, so that each row is one failure."""
    columns = data.columns
    if field not in _COUNTS or columns.keys() >= set(_COUNTS) or "date" in columns:
        return False
    spans = columns.get("length", []) if has_intervals else []
    spans = steps_between(sorted(columns["time"])) if "time" in columns else spans
    is_numbering = sorted(columns[field]) == list(range(1, len(data.rows) + 1))
    return is_numbering and len(set(spans)) > 1 and (field == "cumulative" or len(spans) >= LONG)


def _is_running_total(data: FailureRows, settings: FileSettings) -> bool:
    """Take counts that never fall for running totals if they level off. If they do not, ask or warn."""
    counts, name = [count for count in data.columns["count"] if count != UNREAD], data.name_of("count")
    falls = sum(later < earlier for earlier, later in pairwise(counts))
    # A long running total may have been corrected downwards once.
    if len(set(counts)) <= LONG / 2 or falls > (len(counts) > LONG) or "cumulative" in data.columns:
        return False
    problems, seen = (
        data.table.problems,
        f"the numbers under {quoted(name)} {'fall only once' if falls else 'never fall'}",
    )
    either = f"Give {option('form', 'cumulative')} if they are running totals, or --form counts if not."
    turn, steps = counts[-1 - len(counts) // 3], steps_between(counts)[1:]
    if len(counts) >= LONG and not falls and "count" not in settings.columns:
        if counts[-1] - turn < (turn - counts[0]) / 4:
            problems.note(
                f"{seen} and level off, so they were read as running totals. "
                f"If they are not, give {option('form', 'counts')}."
            )
            return True
        if any(later < earlier - 1 for earlier, later in pairwise(steps)):  # no smooth rise
            raise problems.error(f"{seen}. {either}")
    problems.note(f"{seen}, but were read as each period's own count. {either}")
    return False
