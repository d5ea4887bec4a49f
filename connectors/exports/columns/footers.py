"""Tells totals, headings and closing notes from the rows of the data."""

from collections.abc import Sequence
from functools import partial

from connectors.exports.columns.dates import could_be_date, is_date, is_id
from connectors.exports.columns.headers import Layout
from connectors.vocabulary import fold, languages


def is_footer(cells: Sequence[str], layout: Layout) -> bool:
    filled = [text.strip() for text in cells if text.strip()]
    label = filled[0]
    if fold(label) in languages.words("other", "total") and not could_be_date(
        _cell(cells, layout, "created")
    ):
        return True
    is_note = len(filled) == 1 and label.count(" ") >= 2 and not is_date(label) and not label[0].isdigit()
    return _is_below_issues(cells, filled, layout, is_note) if layout.is_issues else is_note


def _is_below_issues(cells: Sequence[str], filled: list[str], layout: Layout, is_note: bool) -> bool:
    cell, label = partial(_cell, cells, layout), filled[0]
    is_total = fold(label.split()[0]) in languages.words("other", "total")
    ids = [cell(field) for field in ("id", "key") if field in layout.indexes]
    if any(map(is_id, ids)) and not is_total:
        return len(filled) == 1 and len(layout.header) > 3  # a template's rows are numbered in advance
    if could_be_date(cell("created")):  # as in "Exported on:, 2025-04-14"
        return bool(ids) and len(filled) == 2 and len(layout.header) > 3 and label != cell("created")
    # An issue that lacks its date is an error to be told of, and has more to it than a footer.
    worded = sum(any(map(str.isalpha, text)) for text in filled)
    if len(layout.header) == 1 or not ids:
        return is_note or is_total or not any((cell("created"), cell("title"), worded > 1))
    return worded <= 1 or " " in "".join(ids) or len(filled) * 2 < len(layout.header)


def could_be_issue(cells: Sequence[str], layout: Layout) -> bool:
    cell = partial(_cell, cells, layout)
    return could_be_date(cell("created")) or is_id(cell("id")) or is_id(cell("key"))


def is_between_issues(cells: Sequence[str], layout: Layout) -> bool:
    """Whether a row with no creation date is a heading, a subtotal, or the rest of the issue above."""
    cell = partial(_cell, cells, layout)
    filled = [text.strip() for text in cells if text.strip()]
    if len(layout.header) >= 3 and filled == [cells[0].strip()] and not could_be_date(filled[0]):
        return True
    if len(layout.header) <= 3 or could_be_issue(cells, layout):
        return False
    if fold(filled[0].split()[0]) in languages.words("other", "total") and not cell("title")[:1].isalpha():
        return True
    names = layout.indexes.keys() & {"id", "key", "title"}
    is_heading = len(filled) == 1 and bool(names - {"title"})
    return is_heading or (bool(names) and not any(map(cell, [*names, "status"])))


def _cell(cells: Sequence[str], layout: Layout, field: str) -> str:
    return "".join(cells[i] for i in layout.indexes.get(field, ())[:1] if i < len(cells)).strip()
