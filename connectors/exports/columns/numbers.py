"""Reads numbers with either decimal mark, deciding on one mark for the whole file."""

import re
import unicodedata
from collections.abc import Iterable

from connectors.exports import limits
from connectors.exports.columns.table import FieldTable
from connectors.exports.problems import quoted

_EITHER_WAY = re.compile(r"-?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(r"-?[1-9]\d{0,2}([., '’])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d*)?")
_PLAIN = re.compile(r"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?")
_OTHER_MARK = {".": ",", ",": "."}
_WHOLE_FIELDS = ("count", "cumulative", "number", "event")


def read_numbers(table: FieldTable, fields: Iterable[str]) -> dict[str, list[float | None]]:
    """Each field's column as numbers, with None in the bad rows that are skipped."""
    texts = {
        field: [unicodedata.normalize("NFKC", text).replace("−", "-") for text in table.columns[field]]
        for field in fields
    }
    shown = next(filter(None, (_mark_shown(text) for column in texts.values() for text in column)), None)
    numbers: dict[str, list[float | None]] = {}
    for field, column in texts.items():
        mark = shown or _likely_mark(table, field, column)
        numbers[field] = []
        for row, text in zip(table.rows, column, strict=True):
            try:
                numbers[field].append(_number(text, mark, field))
            except ValueError as error:
                table.bad_cell(row, field, text, error)
                numbers[field].append(None)
    return numbers


def _mark_shown(text: str) -> str | None:
    """The decimal mark, where this number leaves no doubt of it."""
    if text.isdigit() or _EITHER_WAY.fullmatch(text):
        return None
    if grouped := _GROUPED.fullmatch(text):
        if grouped[1] in _OTHER_MARK:
            return _OTHER_MARK[grouped[1]]
    elif not _PLAIN.fullmatch(text):
        return None
    return next((mark for mark in ".," if mark in text), None)


def _likely_mark(table: FieldTable, field: str, column: list[str]) -> str:
    """The decimal mark of a column in which every mark has three digits after it."""
    doubtful = [i for i, text in enumerate(column) if _EITHER_WAY.fullmatch(text)]
    if not doubtful:
        return "."
    example = column[doubtful[0]]
    mark = example[-4]
    plain = [text for text in column if text.isdigit()]
    # Someone who writes 30 and not 30,000 would write 1,16 and not 1,160, if the comma were decimal.
    padded = bool(plain) and any(column[i].endswith("0") for i in doubtful)
    if mark == "." and table.delimiter != ";":
        return mark
    if field in _WHOLE_FIELDS or padded:
        return _OTHER_MARK[mark]
    if any(len(text) > 3 for text in plain):
        return mark
    if not plain:
        table.problems.note(f"the mark in numbers like {quoted(example)} was taken to be a decimal mark.")
        return mark
    raise table.problems.error(
        f"the mark in {quoted(example)} can be a decimal mark or a thousands separator. "
        "Save the numbers without thousands separators, or with four decimals.",
        table.rows[doubtful[0]],
    )


def _number(text: str, mark: str, field: str) -> float:
    if not text.isdecimal():
        if (grouped := _GROUPED.fullmatch(text)) and grouped[1] != mark:
            text = text.replace(grouped[1], "")
        if not _PLAIN.fullmatch(text):
            raise ValueError("is not a number")
        if _OTHER_MARK[mark] in text:
            raise ValueError(f"does not use the file's decimal mark {mark!r}")
    number = float(text.replace(",", "."))
    largest = limits.COUNT if field in _WHOLE_FIELDS else limits.TIME
    if abs(number) > largest:
        raise ValueError(f"is above the limit of {largest:,.0f}")
    if number < 0 and field != "interval":  # a negative interval is the failure-free tail
        raise ValueError("is negative")
    if field in _WHOLE_FIELDS and not number.is_integer():
        raise ValueError("is not a whole number")
    return number
