"""Tells totals, headings and closing notes from the rows of the data."""

from collections.abc import Sequence
from functools import partial

from connectors.exports.columns.dates import could_be_date, is_date
from connectors.exports.columns.headers import Layout
from connectors.exports.columns.order import is_id
from connectors.vocabulary import fold, languages


def is_footer(cells: Sequence[str], layout: Layout) -> bool:
    cell = partial(_cell, cells, layout)
    filled = [text.strip() for text in cells if text.strip()]
    label, totals = filled[0], languages.words("other", "total")
    is_dated = could_be_date(cell("created"))
    if fold(label) in totals and not is_dated:
        return True
    is_note = len(filled) == 1 and label.count(" ") >= 2 and not is_date(label) and not label[0].isdigit()
    if not layout.is_issues:
        return is_note
    is_total = fold(label.split()[0]) in totals
    ids = [cell(field) for field in ("id", "key") if field in layout.places]
    if any(map(is_id, ids)) and not is_total:
        return len(filled) == 1 and len(layout.header) > 3  # a template's rows are numbered in advance
    if is_dated:  # as in "Exported on:, 2025-04-14"
        return bool(ids) and len(filled) == 2 and len(layout.header) > 3 and label != cell("created")
    # An issue that lacks its date is an error to be told of, and has more to it than a footer.
    has_words = [text for text in filled if any(map(str.isalpha, text))]
    if len(layout.header) == 1:
        return is_note or is_total
    if not ids:
        return is_note or is_total or not (cell("created") or cell("title") or has_words[1:])
    return len(has_words) <= 1 or " " in "".join(ids) or len(filled) * 2 < len(layout.header)


def could_be_issue(cells: Sequence[str], layout: Layout) -> bool:
    cell = partial(_cell, cells, layout)
    return could_be_date(cell("created")) or is_id(cell("id")) or is_id(cell("key"))


def is_between_issues(cells: Sequence[str], layout: Layout) -> bool:
    """Of a row with no creation date: a heading, a subtotal, or the rest of the issue above."""
    cell = partial(_cell, cells, layout)
    filled = [text.strip() for text in cells if text.strip()]
    if len(layout.header) <= 3 or could_be_issue(cells, layout):
        return False
    if fold(filled[0].split()[0]) in languages.words("other", "total") and not cell("title")[:1].isalpha():
        return True
    names = layout.places.keys() & {"id", "key", "title"}
    is_heading = len(filled) == 1 and bool(names - {"title"})
    return is_heading or (bool(names) and not any(map(cell, [*names, "status"])))


def _cell(cells: Sequence[str], layout: Layout, field: str) -> str:
    return "".join(cells[i] for i in layout.places.get(field, ())[:1] if i < len(cells)).strip()
