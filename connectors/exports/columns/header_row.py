"""Finds the header among a file's first rows, and checks it against the columns that the user named."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from connectors.exports import limits
from connectors.exports.columns.dates import is_date
from connectors.exports.columns.headers import Layout, layout_of, tally_meaning
from connectors.exports.columns.table import Row, has_values
from connectors.exports.problems import Problems, quoted_list
from connectors.exports.settings import FileSettings, option
from connectors.vocabulary import fold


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
        if indexes := layout_of(cells, settings.columns, settings.form is not None).indexes:
            has_no_values = not has_values(cells)
            matches.append(HeaderMatch(has_no_values, len(indexes), len(row), -index))
            below = next((row for row in head[index + 1 :] if "".join(row).strip()), ())
            if has_no_values and len(indexes) > 1 and len(below) >= len(indexes) and has_values(below):
                break  # the data have begun, and a later header belongs to an export joined on below
    best = max(matches, default=None)
    if best is None or not best.has_no_values or best.known_columns < 2:
        return _unknown_header(head) or best
    return best


def _unknown_header(head: Sequence[Row]) -> HeaderMatch | None:
    """Find a row of words above a date and some words, as in a list of issues, or above a tally's numbers."""
    filled = [(i, cells) for i, row in enumerate(head) if (cells := [c for c in row if c.strip()])]
    for (index, cells), (_, below) in pairwise(filled):
        if 2 <= len(below) <= len(cells) <= limits.COLUMNS and not has_values(cells):
            undated = [cell for cell in below if not is_date(cell)]
            has_words = any(map(str.isalpha, "".join(undated)))
            is_tally = len(below) == len(cells) and has_values(below) and any(map(tally_meaning, cells[1:]))
            if (is_tally or (has_words and len(undated) < len(below))) and not any(map(is_date, cells)):
                return HeaderMatch(True, 2, len(head[index]), -index)
    return None


def note_rows_above(head: Sequence[Row], match: HeaderMatch, problems: Problems) -> None:
    """A title passes in silence. Rows that look like data do not."""
    if any(sum(map(bool, row)) * 2 > match.width and has_values(row) for row in head[: match.index]):
        problems.note(f"row {match.index + 1} was taken to be the header; the rows above it were left out.")


def checked_layout(header: Row, settings: FileSettings, problems: Problems) -> Layout:
    if len(header) > limits.COLUMNS:
        raise problems.error(f"it has more than {limits.COLUMNS:,} columns. Export fewer fields.")
    layout = layout_of(header, settings.columns, settings.form is not None)
    for field, name in settings.columns.items():
        if fold(name) not in map(fold, header):
            raise problems.error(
                f"{option('columns', f'{field}={name}')} names no column. "
                f"The columns are {quoted_headers(header)}."
            )
        if field not in layout.indexes:
            kind = "a list of issues" if layout.is_issues else "failure data"
            raise problems.error(f"it was taken to be {kind}, which has no field {field!r} to map.")
    return layout


def quoted_headers(header: Row) -> str:
    return quoted_list([name for name in dict.fromkeys(cell.strip() for cell in header) if name])
