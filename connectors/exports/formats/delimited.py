"""Reads text with commas, semicolons, tabs, bars or spaces between its cells."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import chain, islice

from connectors.exports import limits
from connectors.exports.columns.dates import is_date
from connectors.exports.columns.header_row import HeaderMatch, find_header, note_rows_above, quoted_headers
from connectors.exports.columns.headers import meaning_of
from connectors.exports.columns.table import FieldTable, RawTable, Row
from connectors.exports.formats.headerless import read_headerless
from connectors.exports.formats.text import Text
from connectors.exports.problems import Problems
from connectors.exports.settings import FileSettings, option

_DELIMITERS = "\t;,|"  # a single column gets the first, so that its decimal commas stay whole
_HEAD_CHARACTERS = 1_000_000
_RULE = re.compile(r"^[|+]? ?:?--[-:|+ ]*[|+][-:|+ ]*\r?\n", re.MULTILINE)  # in Markdown's and SQL's tables
_DATA_LINE = re.compile(r"""[\s";,|]*[-+.]?\d|.{0,80}[\t;,|][ "]*[-+]?\d[\d.,' ]*[\s";,|]*$""")
_SPACED_LINE = re.compile(r"\s*\d+[-/.]\d+[-/.]\d+ +\d[\d.,]*\s*$")  # a date and a number
_WRAPPED = re.compile(r'"((?:[^"]|"")*+)"[;,]*(\s*)')


def read_delimited(text: Text, settings: FileSettings, problems: Problems) -> RawTable | FieldTable:
    # The limit is process-wide, and its default is less than a long description.
    csv.field_size_limit(max(csv.field_size_limit(), limits.CELL_CHARACTERS))
    top = list(islice(text.lines(), limits.ROWS_ABOVE_HEADER + 1))
    if _is_wrapped(top):
        text = Text(map(_unwrapped, text.lines(keep=False)))
    elif any(map(_RULE.fullmatch, top[:3])):
        text = Text(_RULE.sub("\n", line) for line in text.lines(keep=False))
    top = list(io.StringIO("".join(islice(text.lines(), len(top)))[:_HEAD_CHARACTERS], newline=""))
    heads = {d: list(csv.reader(top, delimiter=d, skipinitialspace=True)) for d in _DELIMITERS}
    heads[" "] = [line.split() for line in top]

    delimiter, match = _header_among(heads, settings)
    if not (match and match.has_no_values) and (
        sheet := _issues_without_header(heads, text, settings, problems)
    ):
        return sheet
    spaced = _delimiter_of_values(heads) if match is None or match.width == 1 else delimiter
    table = read_headerless(
        heads[spaced], _rows(text, spaced, problems), spaced, settings, problems, has_header=bool(match)
    )
    if table is not None:
        return table
    assert match is not None
    note_rows_above(heads[delimiter], match, problems)
    if text.count_lines() > limits.ROWS:  # counting the rows is far quicker than reading them
        problems.check_count(
            sum(1 for _ in islice(_rows(text, delimiter, problems), limits.ROWS + 1)), "rows"
        )
    rows = _rows(text, delimiter, problems, keep=False)
    _, header = next(islice(rows, match.index, None))
    return RawTable(header, rows, delimiter)


def delimited_rows(text: Text, problems: Problems) -> tuple[list[Row], str]:
    """Split a file with any headers, by the delimiter of its first row that starts or ends in a number."""
    lines = list(islice(filter(str.strip, text.lines()), limits.ROWS_ABOVE_HEADER + 1))
    at = next((at for at, line in enumerate(lines) if _DATA_LINE.match(line)), 0)
    line, header = lines[at], lines[max(at - 1, 0)]
    # With no delimiter in the header there is one column, and a comma below it is a decimal mark.
    fitting = chain((d for d in "\t;|," if d in line and d in header), (d for d in "\t;|" if d in line))
    delimiter = next(fitting, " " if _SPACED_LINE.match(line) else "\t")
    return [cells for _, cells in _rows(text, delimiter, problems)], delimiter


def _header_among(
    heads: dict[str, list[list[str]]], settings: FileSettings
) -> tuple[str, HeaderMatch | None]:
    """Choose the delimiter under which the first rows show the best header."""
    matches = {d: match for d in _DELIMITERS if (match := find_header(heads[d], settings))}
    if not matches and (match := find_header(heads[" "], settings)):
        below = next(filter(None, heads[" "][match.index + 1 :]), [])
        if len(below) == match.width > 1 and match.has_no_values:
            matches[" "] = match
    delimiter = max(matches, key=matches.__getitem__) if matches else _delimiter_of_values(heads)
    return delimiter, matches.get(delimiter)


def _is_wrapped(top: list[str]) -> bool:
    """A spreadsheet that expects semicolons takes each line for one cell, and saves it in quotation marks."""
    lines = [line for line in top[:10] if line.strip()]
    if not any(map(_WRAPPED.fullmatch, lines)):
        return False
    header, *rows = csv.reader(map(_unwrapped, lines))
    return sum(map(bool, map(meaning_of, header))) > 1 and all(len(row) == len(header) for row in rows)


def _unwrapped(line: str) -> str:
    cell = _WRAPPED.fullmatch(line)
    return cell[1].replace('""', '"') + cell[2] if cell else re.sub(r";+(?=\s*$)", "", line)


def _issues_without_header(
    heads: dict[str, list[list[str]]], text: Text, settings: FileSettings, problems: Problems
) -> RawTable | None:
    """Read dated rows that have no header, if the user has given their columns by number."""
    for delimiter in _DELIMITERS:
        first = next(filter(None, heads[delimiter]), [])
        dated = [number for number, cell in enumerate(first, 1) if is_date(cell)]
        if dated and len(first) > 1 and settings.columns.get("created", "").isdigit():
            return RawTable(
                [str(n + 1) for n in range(len(first))], _rows(text, delimiter, problems), delimiter
            )
        if dated and len(first) > 1 and not settings.columns and not settings.form:
            raise problems.error(
                f"it has no header row: it starts with {quoted_headers(first[:5])}. "
                "Add one, or, if these are issues, give the columns by number, as in "
                f"{option('columns', f'created={dated[0]}')}."
            )
    return None


def _delimiter_of_values(heads: dict[str, list[list[str]]]) -> str:
    """The first delimiter that splits most of the rows that start with a number."""
    for delimiter in "\t; ,":
        rows = [row for row in heads[delimiter] if row and row[0].strip()[:1].isdigit()]
        rows = rows or list(filter(None, heads[delimiter]))
        split = [row for row in rows if len(row) > 1 and not (delimiter == " " and row[0].endswith(","))]
        if len(split) > 0.9 * len(rows):
            # CASRE files mix tabs and spaces.
            return " " if delimiter == "\t" and all(" " in "".join(row) for row in split) else delimiter
    return "\t"


def _rows(text: Text, delimiter: str, problems: Problems, keep: bool = True) -> Iterator[tuple[int, Row]]:
    if delimiter == " ":
        yield from enumerate((line.split() for line in text.lines(keep)), 1)
        return
    line = ""
    lines = ((line := each) for each in text.lines(keep))
    # Strict, because a quote that is never closed would swallow the rows after it.
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    number = lines_read = 0
    while True:
        try:
            for cells in reader:
                number, lines_read = number + 1, reader.line_num
                yield number, cells
            return
        except csv.Error as error:
            number += 1
            if "limit" in str(error):
                cause = f"a cell is longer than {limits.CELL_CHARACTERS:,} characters. Leave its column out."
                raise problems.error(cause, number) from None
            if reader.line_num > lines_read + 1 or line.count('"') % 2:
                cause = (
                    "a quotation mark is not closed. Close it, or export the file again if it was cut off."
                )
                raise problems.error(cause, number) from None
            lines_read = reader.line_num
            yield number, next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
