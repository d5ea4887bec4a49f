"""Reads a file of exposure: a number on each row, after a date or a period's number or by itself."""

import csv
import re
from datetime import date
from pathlib import Path

from connectors.exports.columns.dates import DateReader, is_date
from connectors.exports.columns.headers import Layout
from connectors.exports.columns.numbers import read_numbers
from connectors.exports.columns.table import FieldTable, collect
from connectors.exports.formats.text import decode
from connectors.exports.problems import Problems
from connectors.exports.settings import FileSettings

_MOST_BYTES = 10_000_000
_SERIAL_DATES = 25_000  # a spreadsheet writes dates as numbers above this
# A row starts with a digit or ends with a cell that is a number. A title or a header does neither.
_ROW = re.compile(r"""[\s";,|]*[-+.]?\d|.{0,80}[\t;,|][ "]*[-+]?\d[\d.,' ]*[\s";,|]*$""")


def read_amounts(path: Path) -> list[float] | dict[date, float]:
    """Raises InputError, naming the row, for anything wrong with the file."""
    settings, problems = FileSettings(path=[path]), Problems(path.name, skip_bad_rows=None)
    table = _table(_lines(path, problems), settings, problems)
    amounts = [amount or 0.0 for amount in read_numbers(table, ["amount"])["amount"]]
    labels = table.columns.get("when")
    if labels is None:
        return amounts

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


def _lines(path: Path, problems: Problems) -> list[str]:
    try:
        with path.open("rb") as file:
            data = file.read(_MOST_BYTES + 1)
    except OSError as error:
        raise problems.error(f"it cannot be opened ({error.strerror}).") from None
    if len(data) > _MOST_BYTES:
        raise problems.error(f"it is larger than {_MOST_BYTES:,} bytes.")
    return decode(data, None, problems).take_whole().splitlines()


def _table(lines: list[str], settings: FileSettings, problems: Problems) -> FieldTable:
    start = next((i for i, line in enumerate(lines) if _ROW.match(line)), None)
    if start is None:
        raise problems.error("it holds no exposure. Give each row a date and a number, as in 2026-01-05,120")
    header = next((line for line in reversed(lines[:start]) if line.strip()), lines[start])
    # With no delimiter in the header there is one column, and a comma below it is a decimal mark.
    delimiter = next((d for d in "\t;|," if d in lines[start] and (d != "," or d in header)), "\t")
    try:
        rows = list(csv.reader(lines[start:], delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise problems.error(f"it is not a CSV file ({error}).") from None
    used = sorted({i for row in rows for i, cell in enumerate(row) if cell.strip()})
    if len(used) > 2:
        raise problems.error("it should have two columns at most: a date, and a number.")
    if is_date("".join(rows[0][used[-1] :]).strip()):
        used.reverse()
    indexes = {"amount": used[-1:]} | ({"when": used[:1]} if len(used) == 2 else {})
    layout = Layout([str(i + 1) for i in range(max(used) + 1)], indexes, is_issues=False)
    return FieldTable(
        layout, *collect(layout, enumerate(rows, start + 1), settings, problems), problems, delimiter
    )
