"""Parses the rows of failure data into numbers, and puts them in time order."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import cast

from connectors.exports.columns.dates import DateReader, first_day
from connectors.exports.columns.headers import is_vague_time
from connectors.exports.columns.numbers import read_numbers
from connectors.exports.columns.table import FieldTable
from connectors.exports.problems import quoted
from connectors.exports.settings import FileSettings, option

_NEARLY_A_YEAR = 300  # days
UNREAD = -1.0  # in place of a count that cannot be read
AS_INTERVALS = f"{option('form', 'intervals')} if they are times between failures"


@dataclass(frozen=True, kw_only=True)
class FailureData:
    """Either `counts` in periods of the given `lengths`, or the `intervals` between failures."""

    counts: tuple[int, ...] | None = None
    lengths: tuple[float, ...] | None = None
    closed: tuple[int, ...] | None = None  # the bugs closed in each period, where a tally gives them
    intervals: tuple[float, ...] | None = None
    tail: float = 0.0  # failure-free time after the last interval
    unit: str = ""  # of lengths, intervals and tail: a plural such as "hours"
    classes: dict[str, tuple[int, ...]] | None = None  # by severity class, its failures in each of the above
    description: str
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class FailureRows:
    """The readable rows of a table, as numbers."""

    table: FieldTable
    rows: list[int]
    columns: dict[str, list[float]]
    time_is_vague: bool  # a column called just "time" or "hours" may not hold running time

    def picked(self, indexes: Iterable[int]) -> "FailureRows":
        indexes = list(indexes)
        columns = {field: [column[i] for i in indexes] for field, column in self.columns.items()}
        return replace(self, rows=[self.rows[i] for i in indexes], columns=columns)

    def name_of(self, field: str) -> str:
        return self.table.layout.name_of(field)


def parse_rows(table: FieldTable, settings: FileSettings, is_counts: bool) -> FailureRows:
    fields = ("count", "cumulative", "length", "time") if is_counts else ("interval", "time", "event")
    wanted = [field for field in fields if field in table.columns]
    # Labels such as "Sprint 3", or weeks 52 then 1, leave the rows in the file's own order.
    labels = table.columns.get("number", [])
    if any(text[:1].isdigit() for text in labels) and not _passes_new_year(labels):
        wanted.append("number")
    columns = read_numbers(table, wanted)
    if is_counts and "date" in table.columns:
        columns["date"] = _day_numbers(table, settings)
    if "count" in columns:
        # A period with an unreadable count keeps its place, or the next one would gain its time.
        columns["count"] = [UNREAD if count is None else count for count in columns["count"]]
    is_vague = "time" in columns and is_vague_time(table.layout.name_of("time"))
    is_named = "time" in settings.columns or settings.form == "times"
    data = FailureRows(table, table.rows, cast(dict[str, list[float]], columns), is_vague and not is_named)
    return data.picked(i for i, row in enumerate(zip(*columns.values(), strict=True)) if None not in row)


def _day_numbers(table: FieldTable, settings: FileSettings) -> list[float | None]:
    texts = list(map(first_day, table.columns["date"]))
    dates = DateReader([texts], table.rows, settings, table.problems)
    days: list[float | None] = []
    for row, text in zip(table.rows, texts, strict=True):
        try:
            days.append(dates.as_written(text).toordinal())
        except ValueError as error:
            table.bad_cell(row, "date", text, error)
            days.append(None)
    # A mistyped year would make the last period, and so the present rate, look empty.
    *steps, last = [b - a for a, b in pairwise(sorted(filter(None, days)))] or [0]
    if len(steps) > 2 and last > max(_NEARLY_A_YEAR, 5 * max(steps)):
        at = days.index(max(filter(None, days)))
        table.problems.note(
            f"row {table.rows[at]} ({quoted(texts[at])}) is dated long after all the others, "
            "and was left out. Is the year mistyped?"
        )
        days[at] = None
    return days


def in_time_order(data: FailureRows, field: str) -> FailureRows:
    columns = data.columns
    by = next((f for f in ("date", "number", "time", "cumulative") if f in columns), None)
    if by is None or by == field == "time":
        return data
    if by == "time" and field != "interval":
        check_running(data, field)
    if by == field:  # nothing else orders the rows, so a total that falls is an error, unless all do
        is_reversed = all(a >= b for a, b in pairwise(columns[by]))
        return data.picked(range(len(data.rows))[:: -1 if is_reversed else 1])
    # Among rows with one running total, the one that brought the total there comes first.
    steps = columns[field] if (by, field) in (("time", "interval"), ("cumulative", "count")) else None
    keys = columns[by] if steps is None else [(t, -s) for t, s in zip(columns[by], steps, strict=True)]
    return data.picked(sorted(range(len(data.rows)), key=keys.__getitem__))


def check_running(data: FailureRows, field: str) -> None:
    name = data.name_of("time")
    steps = [b - a for a, b in pairwise(data.columns["time"])]
    if data.time_is_vague and steps and (min(steps) < 0 < max(steps) or (field != "time" and 0 in steps)):
        as_lengths = f"{option('columns', f'length={name}')} if they are the periods' lengths"
        raise data.table.problems.error(
            f"the values under {quoted(name)} do not keep rising. "
            f"Give {AS_INTERVALS if field == 'time' else as_lengths}, "
            f"or {option('columns', f'time={name}')} if they are running times in no order."
        )


def steps_between(totals: list[float]) -> list[float]:
    # Rounding keeps 0.3 - 0.2 equal to 0.2 - 0.1, so that equal periods stay equal.
    return [round(b - a, 9) if b >= 1e-3 else b - a for a, b in pairwise([0.0, *totals])]


def class_by_row(table: FieldTable) -> dict[int, str]:
    return dict(zip(table.rows, table.columns.get("class", ()), strict=False))


def by_class(cells: list[Counter[str]]) -> dict[str, tuple[int, ...]] | None:
    known = sorted({name for cell in cells for name in cell})
    return {name: tuple(cell[name] for cell in cells) for name in known} or None


def _passes_new_year(labels: list[str]) -> bool:
    """Whether these are consecutive week or month numbers that start again at 1."""
    if not all(label.isdecimal() and len(label) <= 2 for label in labels):
        return False
    jumps = {(a, b) for a, b in pairwise(map(int, labels)) if b != a + 1}
    return bool(jumps) and jumps <= {(12, 1), (52, 1), (53, 1)}
