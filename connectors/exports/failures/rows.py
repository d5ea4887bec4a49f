"""Turns a table of failure times, intervals, counts or cumulative counts into failure data."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import pairwise

from connectors.exports import limits
from connectors.exports.columns.dates import DateReader, is_date
from connectors.exports.columns.headers import is_vague_time, unit_in
from connectors.exports.columns.numbers import read_numbers
from connectors.exports.columns.table import Table, names
from connectors.exports.failures.periods import calendar_periods, first_day, passes_new_year
from connectors.exports.formats.headerless import CASRE, VALUE_FIELDS
from connectors.exports.problems import quoted
from connectors.exports.results import FailureData
from connectors.exports.settings import FileSettings, option

_SIBLINGS = {"time": "interval", "interval": "time", "count": "cumulative", "cumulative": "count"}
_FORM_NAMES = {
    "time": "failure times",
    "interval": "times between failures",
    "count": "failure counts",
    "cumulative": "cumulative failure counts",
}
_UNREAD = -1.0
_AS_INTERVALS = f"{option('form', 'intervals')} if they are times between failures"


@dataclass(frozen=True)
class _Data:
    """The sound rows of a table as numbers, in time order."""

    table: Table
    rows: list[int]
    columns: dict[str, list[float]]
    time_is_vague: bool  # a column called just "time" or "hours" may not hold running time

    def picked(self, indexes: Iterable[int]) -> "_Data":
        indexes = list(indexes)
        columns = {field: [column[i] for i in indexes] for field, column in self.columns.items()}
        return replace(self, rows=[self.rows[i] for i in indexes], columns=columns)

    def name_of(self, field: str) -> str:
        return self.table.layout.name_of(field)


def read_failures(table: Table, settings: FileSettings) -> FailureData:
    if not table.rows:
        raise table.problems.error("it has a header but no rows.")
    table, field = _with_value_column(table, settings)
    is_counts = field in ("count", "cumulative")
    if is_counts and len(table.rows) > limits.PERIODS:
        raise table.problems.error(f"it has more than {limits.PERIODS:,} periods. Use longer periods.")
    data = _numbers(table, settings, is_counts)
    if not data.rows:
        raise table.problems.error("none of its rows can be read. " + " ".join(table.problems.notes()[:3]))
    if settings.form is None and _lists_single_failures(data):
        field, is_counts = "time", False
        data = replace(data, columns={"number": data.columns["cumulative"], "time": data.columns["time"]})
    data = _sorted(data, field)

    result = _counts(data, field) if is_counts else _intervals(data, field)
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


def _renamed(table: Table, old: str, new: str) -> Table:
    places = {new if field == old else field: found for field, found in table.layout.places.items()}
    columns = {new if field == old else field: column for field, column in table.columns.items()}
    return replace(table, layout=replace(table.layout, places=places), columns=columns)


def _with_value_column(table: Table, settings: FileSettings) -> tuple[Table, str]:
    """The field that holds the failures, and the table with its columns named to suit."""
    preferred = ("count", "cumulative", "interval", "time")
    field = next((f for f in preferred if f in settings.columns and f != "time"), None)
    field = VALUE_FIELDS[settings.form] if settings.form else field
    field = field or next((f for f in preferred if f in table.columns), None)
    if field and field not in table.columns and _SIBLINGS[field] in table.columns:
        table = _renamed(table, _SIBLINGS[field], field)
    if field is None or field not in table.columns:
        example = option("columns", f"{field or 'count'}=HEADER")
        raise table.problems.error(
            f"no column was found to hold the failures. Name it, as in {example}; a list of issues needs "
            f"created=HEADER. The columns are {names(table.layout.header)}."
        )
    if field in ("time", "interval"):
        if is_date(table.columns[field][0]):
            mapping = option("columns", f"created={table.layout.name_of(field)}")
            raise table.problems.error(f"it holds dates. To count one failure a row, give {mapping}.")
        return table, field

    if "interval" in table.columns:  # beside counts, this is a period's number or else its length
        texts = table.columns["interval"]
        is_number = set(texts) >= {str(i) for i in range(1, len(texts))} and len(set(texts)) == len(texts)
        role = "number" if is_number else "length"
        table = table if role in table.columns else _renamed(table, "interval", role)
    for other in ("number", "time"):
        if "date" not in table.columns and is_date(first_day(table.columns.get(other, [""])[0])):
            table = _renamed(table, other, "date")
    return table, field


def _numbers(table: Table, settings: FileSettings, is_counts: bool) -> _Data:
    fields = ("count", "cumulative", "length", "time") if is_counts else ("interval", "time", "event")
    wanted = [field for field in fields if field in table.columns]
    # Labels such as "Sprint 3", or weeks 52 then 1, leave the rows in the file's own order.
    labels = table.columns.get("number", [])
    if any(text[:1].isdigit() for text in labels) and not passes_new_year(labels):
        wanted.append("number")
    columns = read_numbers(table, wanted)
    if is_counts and "date" in table.columns:
        texts = list(map(first_day, table.columns["date"]))
        dates = DateReader([texts], table.rows, settings, table.problems)
        columns["date"] = []
        for row, text in zip(table.rows, texts, strict=True):
            try:
                columns["date"].append(dates.as_written(text).toordinal())
            except ValueError as error:
                table.bad_cell(row, "date", text, error)
                columns["date"].append(None)
    if "count" in columns:
        # A period with an unreadable count keeps its place, or the next one would gain its time.
        columns["count"] = [_UNREAD if count is None else count for count in columns["count"]]
    bad = {i for column in columns.values() for i, number in enumerate(column) if number is None}
    return _Data(
        table,
        [row for i, row in enumerate(table.rows) if i not in bad],
        {f: [n or 0.0 for i, n in enumerate(column) if i not in bad] for f, column in columns.items()},
        time_is_vague="time" in columns
        and is_vague_time(table.layout.name_of("time"))
        and not ("time" in settings.columns or settings.form == "times"),
    )


def _sorted(data: _Data, field: str) -> _Data:
    columns = data.columns
    by = next((f for f in ("date", "number", "time", "cumulative") if f in columns), None)
    if by is None or by == field == "time":
        return data
    if by == "time" and field != "interval":
        _check_running(data, field)
    if by == field:  # nothing else orders the rows, so a total that falls is an error, unless all do
        is_reversed = all(a >= b for a, b in pairwise(columns[by]))
        return data.picked(range(len(data.rows))[:: -1 if is_reversed else 1])
    # Among rows with one running total, the one that brought the total there comes first.
    steps = columns[field] if (by, field) in (("time", "interval"), ("cumulative", "count")) else None
    keys = columns[by] if steps is None else [(t, -s) for t, s in zip(columns[by], steps, strict=True)]
    return data.picked(sorted(range(len(data.rows)), key=keys.__getitem__))


def _check_running(data: _Data, field: str) -> None:
    name = data.name_of("time")
    steps = [b - a for a, b in pairwise(data.columns["time"])]
    if data.time_is_vague and steps and (min(steps) < 0 < max(steps) or (field != "time" and 0 in steps)):
        as_lengths = f"{option('columns', f'length={name}')} if they are the periods' lengths"
        raise data.table.problems.error(
            f"the values under {quoted(name)} do not keep rising. "
            f"Give {_AS_INTERVALS if field == 'time' else as_lengths}, "
            f"or {option('columns', f'time={name}')} if they are running times in no order."
        )


def _lists_single_failures(data: _Data) -> bool:
    """A total that rises by one in each row, at uneven times, numbers the failures."""
    columns = data.columns
    return (
        columns.keys() == {"cumulative", "time"}
        and sorted(columns["cumulative"]) == list(range(1, len(data.rows) + 1))
        and len(set(_steps(sorted(columns["time"])))) > 1
    )


def _steps(totals: list[float]) -> list[float]:
    # Rounding keeps 0.3 - 0.2 equal to 0.2 - 0.1, so that equal periods stay equal.
    return [round(b - a, 9) if b >= 1e-3 else b - a for a, b in pairwise([0.0, *totals])]


def _intervals(data: _Data, field: str) -> FailureData:
    problems, name = data.table.problems, data.name_of(field)
    if field == "time":
        _check_running(data, field)
        times = data.columns["time"]
        falls = [row for row, (a, b) in zip(data.rows[1:], pairwise(times), strict=True) if b < a]
        if falls and "number" in data.columns and len(falls) > len(times) / 10:
            raise problems.error(f"the times under {quoted(name)} fall. Give {_AS_INTERVALS}.", falls[0])
        if falls:
            problems.note(f"the failure times were sorted; row {falls[0]} is earlier than the one before.")
        events = data.columns.get("event", [1.0] * len(times))
        data = data.picked(sorted(range(len(times)), key=lambda i: (times[i], -events[i])))
        intervals = _steps(data.columns["time"])
    else:
        intervals = data.columns["interval"]

    kept, classes, class_in = [], [], _class_by_row(data.table)
    tail = 0.0
    events = data.columns.get("event", [1.0] * len(intervals))
    for row, interval, event in zip(data.rows, intervals, events, strict=True):
        if event > 1:
            data.table.bad_cell(row, "event", f"{event:g}", "is neither 1 (a failure) nor 0 (none)")
        elif interval < 0 and row != data.rows[-1]:
            data.table.bad_cell(row, field, f"{interval:g}", "is negative but not the failure-free tail")
        elif interval < 0 or not event:
            tail += abs(interval)
        else:
            kept.append(tail + interval)
            classes += [Counter([class_in[row]])] if class_in else []
            tail = 0.0
    if not any(kept):
        raise problems.error("it holds no failure later than time 0.")
    return FailureData(
        intervals=tuple(kept), tail=tail, unit=unit_in(name), classes=_by_class(classes), description=""
    )


def _counts(data: _Data, field: str) -> FailureData:
    classes: dict[int, Counter[str]] = {}
    if data.table.origin == CASRE:
        data, classes = _summed_over_severities(data, field)
    if field == "cumulative":
        data = _without_falls(data)
    values = data.columns[field]
    counts = _steps(values) if field == "cumulative" else values
    lengths, unit = _lengths(data, field)
    if field == "count" and "cumulative" in data.columns:
        expected = _steps(data.columns["cumulative"])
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
        elif count != _UNREAD:
            periods.append((int(count), float(length), row))
    if not periods:
        raise data.table.problems.error("it holds no period that can be read.")
    return FailureData(
        counts=tuple(count for count, _, _ in periods),
        lengths=tuple(length for _, length, _ in periods),
        classes=_by_class([classes[row] for _, _, row in periods if classes]),
        unit=unit,
        description="",
    )


def _summed_over_severities(data: _Data, field: str) -> tuple[_Data, dict[int, Counter[str]]]:
    """A CASRE period takes one row for each severity class. Also each period's classes, by its first row."""
    firsts: dict[tuple[float, float], int] = {}
    classes: dict[int, Counter[str]] = defaultdict(Counter)
    counts, class_in = list(data.columns[field]), _class_by_row(data.table)
    for i, period in enumerate(zip(data.columns["number"], data.columns["length"], strict=True)):
        first = firsts.setdefault(period, i)
        if class_in:
            classes[data.rows[first]][class_in[data.rows[i]]] += int(max(counts[i], 0))
        if first != i:
            counts[first] = max(counts[first], 0) + max(counts[i], 0)
    return replace(data, columns=data.columns | {field: counts}).picked(firsts.values()), classes


def _class_by_row(table: Table) -> dict[int, str]:
    return dict(zip(table.rows, table.columns.get("class", ()), strict=False))


def _by_class(cells: list[Counter[str]]) -> dict[str, tuple[int, ...]] | None:
    known = sorted({name for cell in cells for name in cell})
    return {name: tuple(cell[name] for cell in cells) for name in known} or None


def _without_falls(data: _Data) -> _Data:
    kept = []
    total = 0.0
    for i, (row, value) in enumerate(zip(data.rows, data.columns["cumulative"], strict=True)):
        if value < total:
            data.table.bad_cell(row, "cumulative", f"{value:.0f}", f"is below the earlier total {total:.0f}")
        else:
            kept.append(i)
            total = value
    return data.picked(kept)


def _lengths(data: _Data, field: str) -> tuple[list[float], str]:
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
        _check_running(data, field)
        return _steps(columns["time"]), unit_in(data.name_of("time"))
    if by is None:
        label = data.name_of("number") if "number" in data.table.columns else ""
        return [1.0] * len(data.rows), unit_in(label)
    if by == "date":
        are_ends = field == "cumulative" or "end" in data.name_of("date").casefold()
        lengths, unit = calendar_periods(list(map(int, columns["date"])), are_ends)
    else:
        lengths, unit = [1.0, *_steps(columns["number"])[1:]], unit_in(data.name_of("number"))
    if len(set(lengths)) > 1:
        problems.note(
            f"the column {quoted(data.name_of(by))} has uneven steps, so the periods differ in length. "
            "If a period without failures was left out, add a row for it."
        )
    return lengths, unit
