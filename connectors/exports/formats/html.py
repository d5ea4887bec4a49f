"""Reads a table from a web page, such as the one that Jira exports under the name .xls."""

import re
from collections.abc import Iterator
from html.parser import HTMLParser
from itertools import chain, islice, takewhile

from connectors.exports import limits
from connectors.exports.columns.header_row import find_header
from connectors.exports.columns.headers import meaning_of
from connectors.exports.columns.table import RawTable, Row
from connectors.exports.problems import Problems
from connectors.exports.settings import FileSettings

_FULL_CONTENT = re.compile(r"""<h3 class=["']?formtitle|<hr class=["']?fullcontent""")
_PIECE = 200_000
_LISTS = ("versions", "fixVersions", "components")  # Jira joins these by commas
_BREAKS = ("br", "p", "div", "li", "td")


class _Tables(HTMLParser):
    """Collects the rows of the outermost tables. A table within a cell is part of its text."""

    def __init__(self, problems: Problems) -> None:
        super().__init__()
        self._problems = problems
        self.rows: list[tuple[int, list[str]]] = []  # each with the number of its table
        self.depth = self._tables = 0
        self._row: list[str] | None = None
        self._cell: list[str] | None = None
        self._attributes: dict[str, str | None] = {}

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "table":
            self.depth += 1
            self._tables += self.depth == 1
            if self.depth > limits.NESTING:
                raise self._problems.error(f"its tables are nested more than {limits.NESTING} deep.")
        elif self.depth == 1 and tag == "tr":
            self._end_row()
            self._row = []
        elif self.depth == 1 and tag in ("td", "th"):
            self._end_cell()
            self._cell, self._attributes = [], dict(attrs)
        elif tag == "time" and self._cell is not None:
            self._attributes["datetime"] = dict(attrs).get("datetime")
        elif tag in _BREAKS and self._cell is not None:
            self._cell.append(" ")

    def handle_endtag(self, tag: str) -> None:
        if self.depth == 1 and tag in ("tr", "table"):
            self._end_row()
        if tag == "table":
            self.depth = max(0, self.depth - 1)

    def handle_data(self, data: str) -> None:
        if self._cell is not None and not self.cdata_elem:
            self._cell.append(data)

    def _end_cell(self) -> None:
        if self._cell is not None and self._row is not None:
            text, get = " ".join("".join(self._cell).split()), self._attributes.get
            if len(text) > limits.CELL_CHARACTERS:
                raise self._problems.error(f"a cell is longer than {limits.CELL_CHARACTERS:,} characters.")
            # Jira marks each header with the field's id, which is the same in every language.
            if meaning_of(field := get("data-id") or "") not in (None, meaning_of(text)):
                text = field
            elif get("class") in _LISTS:
                text = text.replace(", ", ";")
            elif meaning_of(get("class") or "") in ("created", "updated", "resolved"):
                text = get("datetime") or text
            span = (get("colspan") or "")[:3]
            self._row += [text, *[""] * (int(span) - 1 if span.isdecimal() else 0)]
            del self._row[limits.COLUMNS + 1 :]
        self._cell = None

    def _end_row(self) -> None:
        self._end_cell()
        if self._row is not None:
            self.rows.append((self._tables, self._row))
        self._row = None


def read_html(text: str, settings: FileSettings, problems: Problems) -> RawTable:
    problems.check_count(text.count("<tr") + text.count("<TR"), "rows")
    if _FULL_CONTENT.search(text):
        raise problems.error(
            "this is Jira's full-content page, with a table for each issue, which relmon does not read. "
            "In Jira, choose Export, then CSV."
        )
    rows = enumerate(html_rows(text, problems), 1)
    head = list(islice(rows, limits.ROWS_ABOVE_HEADER + 1))
    match = find_header([cells for _, (_, cells) in head], settings)
    if match is None or match.known_columns < 2:
        if "<frameset" in text or "_files/sheet" in text:
            raise problems.error("Excel saved this as a web page, with its data elsewhere. Save it as xlsx.")
        raise problems.error(
            "this is a web page with no table of issues, perhaps a login page. Log in, and export again."
        )
    _, (table, header) = head[match.index]
    below = takewhile(lambda row: row[1][0] == table, chain(head[match.index + 1 :], rows))
    return RawTable(header, ((number, cells) for number, (_, cells) in below))


def html_rows(text: str, problems: Problems) -> Iterator[tuple[int, Row]]:
    parser = _Tables(problems)
    try:
        for at in range(0, len(text), _PIECE):
            parser.feed(text[at : at + _PIECE])
            yield from parser.rows
            parser.rows.clear()
    except AssertionError as error:  # the parser's way to refuse a declaration
        raise problems.error(f"its HTML is broken ({error}). Export it again.") from None
    if parser.depth:
        raise problems.error("its table has no end, so the file was cut off. Export it again.")
