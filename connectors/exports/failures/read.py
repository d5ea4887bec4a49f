"""Turns a table of failure times, intervals, counts or cumulative counts into failure data."""

from dataclasses import replace

from connectors.exports import limits
from connectors.exports.columns.dates import is_date
from connectors.exports.columns.header_row import quoted_headers
from connectors.exports.columns.headers import VALUE_FIELDS
from connectors.exports.columns.table import FieldTable
from connectors.exports.failures.counts import read_counts
from connectors.exports.failures.intervals import read_intervals
from connectors.exports.failures.rows import (
    FailureData,
    FailureRows,
    first_day,
    in_time_order,
    parse_rows,
    steps_between,
)
from connectors.exports.formats.headerless import FIELD_OF_FORM
from connectors.exports.problems import quoted
from connectors.exports.settings import FileSettings, option

_SIBLINGS = {"time": "interval", "interval": "time", "count": "cumulative", "cumulative": "count"}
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
    is_counts = field in ("count", "cumulative")
    if is_counts and len(table.rows) > limits.PERIODS:
        raise table.problems.error(f"it has more than {limits.PERIODS:,} periods. Use longer periods.")
    data = parse_rows(table, settings, is_counts)
    if not data.rows:
        raise table.problems.error("none of its rows can be read. " + " ".join(table.problems.notes()[:3]))
    if settings.form is None and _lists_single_failures(data):
        field, is_counts = "time", False
        data = replace(data, columns={"number": data.columns["cumulative"], "time": data.columns["time"]})
    data = in_time_order(data, field)

    result = read_counts(data, field) if is_counts else read_intervals(data, field)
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


def _renamed(table: FieldTable, old: str, new: str) -> FieldTable:
    indexes = {new if field == old else field: found for field, found in table.layout.indexes.items()}
    columns = {new if field == old else field: column for field, column in table.columns.items()}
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
    if field in ("time", "interval"):
        if is_date(table.columns[field][0]):
            mapping = option("columns", f"created={table.layout.name_of(field)}")
            raise table.problems.error(f"it holds dates. To count one failure a row, give {mapping}.")
        return table, field
    return _with_period_columns(table), field


def _with_period_columns(table: FieldTable) -> FieldTable:
    """Rename the columns that say which period each count is for, by what they hold."""
    if "interval" in table.columns:  # beside counts, this is a period's number or else its length
        texts = table.columns["interval"]
        is_number = set(texts) >= {str(i) for i in range(1, len(texts))} and len(set(texts)) == len(texts)
        role = "number" if is_number else "length"
        table = table if role in table.columns else _renamed(table, "interval", role)
    for other in ("number", "time"):
        if "date" not in table.columns and is_date(first_day(table.columns.get(other, [""])[0])):
            table = _renamed(table, other, "date")
    return table


def _lists_single_failures(data: FailureRows) -> bool:
    """A total that rises by one in each row, at uneven times, numbers the failures."""
    columns = data.columns
    return (
        columns.keys() == {"cumulative", "time"}
        and sorted(columns["cumulative"]) == list(range(1, len(data.rows) + 1))
        and len(set(steps_between(sorted(columns["time"])))) > 1
    )
