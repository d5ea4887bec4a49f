"""Reads a file of exposure: a number on each row, after a date or a period's number or by itself."""

import re
from collections import Counter
from collections.abc import Sequence
from datetime import date
from itertools import zip_longest
from pathlib import Path

from connectors.exports.columns.dates import DateReader, first_day, is_date
from connectors.exports.columns.header_row import quoted_headers
from connectors.exports.columns.headers import Layout
from connectors.exports.columns.numbers import read_numbers
from connectors.exports.columns.table import FieldTable, Row, collect
from connectors.exports.files import tables_in
from connectors.exports.problems import Problems
from connectors.exports.settings import FileSettings

_SERIAL_DATES = 25_000  # a spreadsheet writes dates as numbers above this
_NUMBER = re.compile(r"[-+]?\.?\d[\d.,'’ ]*(?:[eE][-+]?\d+)?")
_EXAMPLE = "Give each row a date and a number, as in 2026-01-05,120"


def read_amounts(path: Path) -> list[float] | dict[date, float]:
    """Raises InputError, naming the row, for anything wrong with the file."""
    settings, problems = FileSettings(path=[path]), Problems(path.name, skip_bad_rows=None)
    table = _table(path, settings, problems)
    amounts = [amount or 0.0 for amount in read_numbers(table, ["amount"])["amount"]]
    if "when" not in table.columns:
        return amounts
    labels = list(map(first_day, table.columns["when"]))
    if all(label.isdecimal() and int(label) < _SERIAL_DATES for label in labels):
        periods = [int(label) for label in labels]
        if sorted(periods) != list(range(1, len(periods) + 1)):
            raise problems.error("its periods should be numbered from 1, each once.")
        return [amount for _, amount in sorted(zip(periods, amounts, strict=True))]
    reader = DateReader([labels], table.rows, settings, problems)
    by_day: dict[date, float] = {}
    for row, label, amount in zip(table.rows, labels, amounts, strict=True):
        try:
            day = reader.as_written(label).date()
        except ValueError as error:
            table.bad_cell(row, "when", label, error)
        if by_day.setdefault(day, amount) != amount:
            raise problems.error(f"{day} has a second, different number.", row)
    return by_day


def _table(path: Path, settings: FileSettings, problems: Problems) -> FieldTable:
    tables, delimiter = tables_in(path, settings, problems)
    starts = {name: start for name, rows in tables.items() if (start := _first_row(rows)) is not None}
    if len(starts) > 1:
        raise problems.error(
            f"it has numbers on the sheets {quoted_headers(list(starts))}. "
            "Save the one with the exposure by itself."
        )
    if not starts:
        raise problems.error(f"it holds no exposure. {_EXAMPLE}")
    ((name, start),) = starts.items()
    rows = tables[name]
    above = next((row for row in reversed(rows[:start]) if "".join(row).strip()), ())
    columns = list(zip_longest(above, *rows[start:], fillvalue=""))
    header = [column[0].strip() or str(number) for number, column in enumerate(columns, 1)]
    filled = [list(filter(str.strip, column[1:])) for column in columns]
    layout = Layout(header, _indexes(header, filled, problems), is_issues=False)
    numbers, cells = collect(layout, enumerate(rows[start:], start + 1), settings, problems)
    return FieldTable(layout, numbers, cells, problems, delimiter)


def _first_row(rows: Sequence[Row]) -> int | None:
    """Find the first row with a number, or the first of the dated rows just above it."""
    filled = [(i, set(map(_kind, row))) for i, row in enumerate(rows) if "".join(row).strip()]
    first = next((at for at, (_, kinds) in enumerate(filled) if "number" in kinds), len(filled))
    while first and "date" in filled[first - 1][1]:
        first -= 1
    return filled[first][0] if first < len(filled) else None


def _kind(cell: str) -> str:
    if is_date(first_day(cell.strip())):
        return "date"
    return "number" if _NUMBER.fullmatch(cell.strip()) else "text"


def _indexes(header: Row, columns: list[list[str]], problems: Problems) -> dict[str, list[int]]:
    """Find the amounts, and the column that says when. Further columns of text are remarks."""
    kinds = {i: Counter(map(_kind, cells)) for i, cells in enumerate(columns) if cells}
    height = max(map(len, columns))
    dates = [i for i in kinds if 2 * kinds[i]["date"] >= height]
    numbers = [i for i in kinds if i not in dates and 2 * kinds[i]["number"] >= height]
    if not numbers:
        raise problems.error(f"none of its columns ({quoted_headers(header)}) holds numbers. {_EXAMPLE}")
    if dates and numbers[1:] and columns[numbers[0]] == list(map(str, range(1, height + 1))):
        del numbers[0]  # the dates say when, so the periods' numbers add nothing
    when = dates[:1] or [i for i in kinds if i < numbers[-1]][:1]
    if len({*numbers} - {*when}) > 1:
        raise problems.error(
            f"{quoted_headers([header[i] for i in numbers])} hold numbers. "
            "Keep only two columns of data: the date and the exposure."
        )
    return {"amount": numbers[-1:]} | ({"when": when} if when else {})
