"""The rows of failure data that can be read, as numbers and in time order."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import pairwise

from connectors.exports.columns.dates import DateReader
from connectors.exports.columns.headers import is_vague_time
from connectors.exports.columns.numbers import read_numbers
from connectors.exports.columns.table import Table
from connectors.exports.failures.periods import first_day, passes_new_year
from connectors.exports.problems import quoted
from connectors.exports.settings import FileSettings, option

UNREAD = -1.0  # in place of a count that cannot be read
AS_INTERVALS = f"{option('form', 'intervals')} if they are times between failures"


@dataclass(frozen=True)
class FailureRows:
    """The sound rows of a table, as numbers."""

    table: Table
    rows: list[int]
    columns: dict[str, list[float]]
    time_is_vague: bool  # a column called just "time" or "hours" may not hold running time

    def picked(self, indexes: Iterable[int]) -> "FailureRows":
        indexes = list(indexes)
        columns = {field: [column[i] for i in indexes] for field, column in self.columns.items()}
        return replace(self, rows=[self.rows[i] for i in indexes], columns=columns)

    def name_of(self, field: str) -> str:
        return self.table.layout.name_of(field)


def sound_rows(table: Table, settings: FileSettings, is_counts: bool) -> FailureRows:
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
        columns["count"] = [UNREAD if count is None else count for count in columns["count"]]
    bad = {i for column in columns.values() for i, number in enumerate(column) if number is None}
    return FailureRows(
        table,
        [row for i, row in enumerate(table.rows) if i not in bad],
        {f: [n or 0.0 for i, n in enumerate(column) if i not in bad] for f, column in columns.items()},
        time_is_vague="time" in columns
        and is_vague_time(table.layout.name_of("time"))
        and not ("time" in settings.columns or settings.form == "times"),
    )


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


def class_by_row(table: Table) -> dict[int, str]:
    return dict(zip(table.rows, table.columns.get("class", ()), strict=False))


def by_class(cells: list[Counter[str]]) -> dict[str, tuple[int, ...]] | None:
    known = sorted({name for cell in cells for name in cell})
    return {name: tuple(cell[name] for cell in cells) for name in known} or None
