"""Keeps the columns that relmon reads from the rows under a header, without footers and headings."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from operator import itemgetter
from typing import NamedTuple

from connectors.exports.columns.footers import could_be_issue, is_between_issues, is_footer
from connectors.exports.columns.headers import Layout, layout_of
from connectors.exports.problems import Problems, quoted
from connectors.exports.settings import FileSettings

Row = Sequence[str]
RowBatch = tuple[list[int], dict[str, list[str]]]  # some rows' numbers, and their cells by field

_VALUE = re.compile(r"\s*-?\d[\d\s/.,:TZ+-]*$|.*\d:\d\d")
_BATCH_ROWS = 2000
_FOOTER_ROWS = 100


@dataclass(frozen=True)
class RawTable:
    """A header, and the numbered rows under it, which are yet to be read."""

    header: Row
    rows: Iterator[tuple[int, Row]]
    delimiter: str = ","


@dataclass(frozen=True)
class FieldTable:
    """The cells of a whole table, by field."""

    layout: Layout
    rows: list[int]  # each row's number, as a spreadsheet shows it
    columns: dict[str, list[str]]  # by field; the values of repeated columns are joined by ";"
    problems: Problems
    delimiter: str = ","
    origin: str = ""  # the tool whose layout this is, where only the layout tells
    unit: str = ""

    def bad_cell(self, row: int, field: str, text: str, fault: object) -> None:
        self.problems.bad_cell(row, self.layout.name_of(field), text, fault)


class _OddRows(NamedTuple):
    short: list[int]
    between: list[int]


def has_values(row: Row) -> bool:
    """Whether the row has numbers, dates or times, which a header does not."""
    return any(_VALUE.match(cell[:40]) for cell in row)


def collect(
    layout: Layout, rows: Iterable[tuple[int, Row]], settings: FileSettings, problems: Problems
) -> RowBatch:
    """The row numbers and columns of the numbered rows under a header."""
    numbers: list[int] = []
    columns: dict[str, list[str]] = {field: [] for field in layout.indexes}
    for more, cells in batches(layout, rows, settings, problems):
        for field in columns.keys() | cells.keys():
            if field not in columns:
                columns[field] = [""] * len(numbers)
            columns[field] += cells.get(field) or [""] * len(more)
        numbers += more
    return numbers, columns


def batches(
    layout: Layout, rows: Iterable[tuple[int, Row]], settings: FileSettings, problems: Problems
) -> Iterator[RowBatch]:
    """Yield the row numbers and each field's cells, some rows at a time."""
    held: list[tuple[int, Row]] = []
    odd = _OddRows([], [])
    first_blank = 0
    first_name = layout.header[0]
    rest = iter(rows)
    while some := list(islice(rest, _BATCH_ROWS)):
        problems.check_count(some[-1][0], "rows")
        if _are_plain(some, first_name):
            held, some = held + some, []
        for number, cells in some:
            if not "".join(cells).strip():
                first_blank = first_blank or number
            elif cells[0] == first_name and (again := _repeated_header(cells, layout, settings)):
                yield from _batch(_without_footer(held, layout, problems), layout, odd, problems)
                layout, held = again, []
            else:
                held.append((number, cells))
        if len(held) >= _BATCH_ROWS:
            yield from _batch(held[:-_FOOTER_ROWS], layout, odd, problems)
            del held[:-_FOOTER_ROWS]
    yield from _batch(_without_footer(held, layout, problems), layout, odd, problems)

    if _named_width(layout) == 1 and held and 0 < first_blank < held[-1][0]:
        problems.note(f"its empty rows, first row {first_blank}, were left out and not read as 0.")
    if between := odd.between:
        problems.note(
            f"{len(between):,} of its rows, first row {between[0]}, have no id and no date, or only a first "
            "cell. They were taken for headings, subtotals or the rest of the issue above, and left out."
        )
    if short := odd.short:
        problems.note(
            f"{len(short):,} of its rows, first row {short[0]}, end before the last column. "
            "The missing cells were taken as empty."
        )


def _are_plain(rows: list[tuple[int, Row]], first_name: str) -> bool:
    """Whether the first cells show that no row is empty or a header."""
    table = list(map(itemgetter(1), rows))
    firsts = list(map(itemgetter(0), table)) if all(table) else [""]
    return first_name not in firsts and all(map(str.strip, firsts))


def _repeated_header(cells: Row, layout: Layout, settings: FileSettings) -> Layout | None:
    """Exports joined end to end repeat the header, and Jira's differ in their repeated columns."""
    if not cells[0] and "".join(cells) != "".join(layout.header):
        return None
    if layout.is_issues and list(cells) == list(layout.header):
        return layout
    if layout.is_issues and has_values(cells):
        return None
    again = layout_of(cells, settings.columns, settings.form is not None)
    is_whole = "created" in again.indexes or not layout.is_issues
    return again if is_whole and len(again.indexes) * 2 > len(layout.indexes) else None


def _without_footer(rows: list[tuple[int, Row]], layout: Layout, problems: Problems) -> list[tuple[int, Row]]:
    footer = []
    # A table of totals, set off by an empty row.
    gap = next((at for at in range(len(rows) - 1, 0, -1) if rows[at][0] > rows[at - 1][0] + 1), 0)
    is_apart = layout.is_issues and gap > 1 and rows[gap - 1][0] == rows[gap - 2][0] + 1
    if is_apart and rows[gap + 1 :] and not any(could_be_issue(cells, layout) for _, cells in rows[gap:]):
        rows, footer = rows[:gap], rows[: gap - 1 : -1]
    while len(rows) > 1 and is_footer(rows[-1][1], layout):
        footer.append(rows.pop())
    if footer:
        number, cells = footer[-1]
        label = quoted(next(cell for cell in cells if cell.strip()).strip())
        rest = f" and the {len(footer) - 1} below it were" if footer[1:] else " was"
        problems.note(f"row {number} ({label}){rest} taken to be a total or a footer, and left out.")
    return rows


def _batch(
    rows: list[tuple[int, Row]], layout: Layout, odd: _OddRows, problems: Problems
) -> Iterator[RowBatch]:
    table = list(map(itemgetter(1), rows))
    is_even = set(map(len, table)) == {len(layout.header)}
    dated = layout.indexes.get("created")
    if not is_even or (dated and not all(map(itemgetter(*dated), table))):
        rows = list(_padded(rows, layout, odd, problems))
        table = list(map(itemgetter(1), rows))
    if not rows:
        return
    columns = {}
    for field, indexes in layout.indexes.items():
        picked = map(itemgetter(*indexes), table)
        if len(indexes) == 1:
            columns[field] = list(map(str.strip, picked))
        elif field == "resolved":
            columns[field] = [next(filter(None, map(str.strip, cells)), "") for cells in picked]
        else:
            columns[field] = list(map(";".join, picked))
    yield list(map(itemgetter(0), rows)), columns


def _padded(
    rows: list[tuple[int, Row]], layout: Layout, odd: _OddRows, problems: Problems
) -> Iterator[tuple[int, Row]]:
    width, named_width = len(layout.header), _named_width(layout)
    dated = layout.indexes.get("created", ())
    for number, cells in rows:
        if dated and not "".join(cells[dated[0] :][:1]).strip() and is_between_issues(cells, layout):
            odd.between.append(number)
            continue
        if "".join(cells[width:]).strip():
            problems.bad_row(
                number, f"it has {len(cells)} cells for {width} columns (is a separator left unquoted?)"
            )
            continue
        if len(cells) < named_width:
            odd.short.append(number)
        yield number, [*cells, *[""] * (width - len(cells))]


def _named_width(layout: Layout) -> int:
    return max(i for i, name in enumerate(layout.header, 1) if name.strip())
