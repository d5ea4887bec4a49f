"""Finds the header among rows of cells, and keeps the columns that relmon reads."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from connectors.exports import limits
from connectors.exports.columns.headers import Layout, layout_of
from connectors.exports.problems import Problems, listed, quoted
from connectors.exports.settings import FileSettings, option
from connectors.vocabulary import fold

Row = Sequence[str]

_VALUE = re.compile(r"\s*-?\d[\d\s/.,:TZ+-]*$|.*\d:\d\d")
_TOTALS = {"total", "totals", "grandtotal", "sum", "summe", "gesamt", "somme", "合計", "合计", "总计"}


@dataclass(frozen=True)
class Table:
    layout: Layout
    rows: list[int]  # each row's number, as a spreadsheet shows it
    columns: dict[str, list[str]]  # by field; the values of repeated columns are joined by ";"
    problems: Problems
    delimiter: str = ","
    origin: str = ""  # the tool whose layout this is, where only the layout tells
    unit: str = ""

    def bad_cell(self, row: int, field: str, text: str, fault: object) -> None:
        cause = f"has {quoted(text)}, which {fault}" if text else "is empty"
        self.problems.bad_row(row, f"the column {quoted(self.layout.name_of(field))} {cause}")


@dataclass(frozen=True, order=True)
class HeaderMatch:
    """Of two matches, the greater is more likely the header."""

    has_no_values: bool
    known_columns: int
    width: int
    earliness: int

    @property
    def index(self) -> int:
        return -self.earliness


def find_header(head: Sequence[Row], settings: FileSettings) -> HeaderMatch | None:
    matches = []
    for index, row in enumerate(head):
        cells = row[: limits.COLUMNS]
        if places := layout_of(cells, settings.columns, settings.form is not None).places:
            has_no_values = not _has_values(cells)
            matches.append(HeaderMatch(has_no_values, len(places), len(row), -index))
            below = next((row for row in head[index + 1 :] if "".join(row).strip()), ())
            if has_no_values and len(places) > 1 and len(below) >= len(places) and _has_values(below):
                break  # the data have begun, and a later header belongs to an export joined on below
    return max(matches, default=None)


def _has_values(row: Row) -> bool:
    return any(_VALUE.match(cell[:40]) for cell in row)


def note_rows_above(head: Sequence[Row], match: HeaderMatch, problems: Problems) -> None:
    """A title passes in silence. Rows that look like data do not."""
    if any(sum(map(bool, row)) * 2 > match.width and _has_values(row) for row in head[: match.index]):
        problems.note(f"row {match.index + 1} was taken to be the header; the rows above it were left out.")


def checked_layout(header: Row, settings: FileSettings, problems: Problems) -> Layout:
    if len(header) > limits.COLUMNS:
        raise problems.error(f"it has more than {limits.COLUMNS:,} columns. Export fewer fields.")
    layout = layout_of(header, settings.columns, settings.form is not None)
    for field, name in settings.columns.items():
        if fold(name) not in map(fold, header):
            raise problems.error(
                f"{option('columns', f'{field}={name}')} names no column. The columns are {names(header)}."
            )
        if field not in layout.places:
            kind = "a list of issues" if layout.is_issues else "failure data"
            raise problems.error(f"it was taken to be {kind}, which has no field {field!r} to map.")
    return layout


def names(header: Row) -> str:
    return listed([name for name in dict.fromkeys(cell.strip() for cell in header) if name])


def collect(
    layout: Layout, rows: Iterable[tuple[int, Row]], settings: FileSettings, problems: Problems
) -> tuple[list[int], dict[str, list[str]]]:
    """The row numbers and columns of the numbered rows under a header."""
    numbers: list[int] = []
    columns: dict[str, list[str]] = {field: [] for field in layout.places}
    short: list[int] = []
    last: Row = ()
    first_blank = 0
    first_name, width, named_width = _shape(layout)
    for number, cells in rows:
        if number > limits.ROWS:
            raise problems.error(f"it has more than {limits.ROWS:,} rows. Export a shorter stretch of time.")
        if not cells or not (cells[0].strip() or "".join(cells).strip()):
            first_blank = first_blank or number
            continue
        if cells[0] == first_name and first_name:
            # Exports joined end to end repeat the header, and Jira's differ in their repeated columns.
            again = layout_of(cells, settings.columns, settings.form is not None)
            if len(again.places) * 2 > len(layout.places):
                layout = again
                first_name, width, named_width = _shape(layout)
                columns = {field: [""] * len(numbers) for field in layout.places} | columns
                continue
        if len(cells) > width and "".join(cells[width:]).strip():
            problems.bad_row(
                number, f"it has {len(cells)} cells for {width} columns (is a separator left unquoted?)"
            )
            continue
        if len(cells) < width:
            if len(cells) < named_width:
                short.append(number)
            cells = [*cells, *[""] * (width - len(cells))]
        numbers.append(number)
        last = cells
        for field, column in columns.items():
            places = layout.places.get(field, ())
            column.append(
                cells[places[0]].strip() if len(places) == 1 else ";".join(cells[i] for i in places)
            )

    label = next((cell for cell in last if cell.strip()), "")
    if fold(label) in _TOTALS and not re.search(r"\d", columns.get("created", [""])[-1]):
        problems.note(f"row {numbers.pop()} ({quoted(label)}) was taken to be a total and left out.")
        for column in columns.values():
            column.pop()
    if named_width == 1 and numbers and 0 < first_blank < numbers[-1]:
        problems.note(f"its empty rows, first row {first_blank}, were left out and not read as 0.")
    if short:
        problems.note(
            f"{len(short):,} of its rows, first row {short[0]}, end before the last column. "
            "The missing cells were taken as empty."
        )
    return numbers, columns


def _shape(layout: Layout) -> tuple[str, int, int]:
    named_width = max(i for i, name in enumerate(layout.header, 1) if name.strip())
    return layout.header[0], len(layout.header), named_width
