"""Reads columns of numbers that have no header row: CASRE's, SRTAT's, the handbook's and bare lists."""

import re
from collections.abc import Iterator, Sequence
from itertools import islice, pairwise

from connectors.exports.columns.header_row import checked_layout, quoted_headers
from connectors.exports.columns.headers import Layout, layout_of, unit_in
from connectors.exports.columns.table import FieldTable, Row, collect
from connectors.exports.problems import Problems, quoted
from connectors.exports.settings import FileSettings, option

CASRE = "CASRE input"
_SRTAT = "SRTAT input"
_HANDBOOK = "a data file of the Handbook of Software Reliability Engineering"
_NUMBER = re.compile(r"[-+]?[\d.,]+(?:[eE][-+]?\d+)?")
_PLAIN = re.compile(r"\d+(?:[.,]\d+)?")
_UNIT_LINE = re.compile(r"(?:cpu )?[a-z]+", re.IGNORECASE)
_COLUMN_LINE = re.compile(r"column ?(\d{1,2}) ?: ?(.+)", re.IGNORECASE)
FIELD_OF_FORM = {"times": "time", "intervals": "interval", "counts": "count", "cumulative": "cumulative"}


def read_headerless(
    head: Sequence[Row],
    rows: Iterator[tuple[int, Row]],
    delimiter: str,
    settings: FileSettings,
    problems: Problems,
    *,
    has_header: bool,
) -> FieldTable | None:
    """None where `has_header` and no headerless layout fits better. Raises if nothing fits."""
    head = [_trimmed(row) for row in head]
    start = _first_row_of_numbers(head)
    above = [" ".join(row) for row in head[:start] if row]
    if start is None:
        if has_header:
            return None
        widest = max(head[:10], key=len, default=[])
        raise problems.error(
            f"no column has a header that relmon knows: {quoted_headers(widest)}. "
            f"Say which column is which, as in {option('columns', 'created=HEADER')}, or count=HEADER."
        )
    width = len(head[start])
    described = _column_descriptions(above)
    # CASRE's unit line, such as "Hours", looks like the header of a single column.
    unit_line = len(above) == 1 and width >= 3 and _UNIT_LINE.fullmatch(above[0]) is not None
    if has_header and not (described or unit_line):
        return None

    header = [described.get(i, str(i)) for i in range(1, width + 1)]
    origin = _HANDBOOK if described else ""
    if settings.columns:
        layout = checked_layout(header, settings, problems)
    elif described:
        layout = _described_layout(header)
    else:
        origin, indexes = _bare_layout(head[start:], unit_line, settings.form, problems)
        layout = Layout(header, indexes, is_issues=False)
    if above and not (origin or unit_line):
        problems.note(f"the text above row {start + 1} ({quoted(above[-1])}) was taken to be a title.")
    numbers, columns = collect(layout, islice(rows, start, None), settings, problems)
    return FieldTable(layout, numbers, columns, problems, delimiter, origin, _unit(above, unit_line))


def _first_row_of_numbers(head: Sequence[Row]) -> int | None:
    start = next((i for i, row in enumerate(head) if row and all(map(_NUMBER.fullmatch, row))), None)
    # A first row with a typing error is a bad row, not a title.
    while start and len(head[start - 1]) == len(head[start]) and head[start - 1][0].isdigit():
        start -= 1
    return start


def _column_descriptions(above: list[str]) -> dict[int, str]:
    return {int(line[1]): line[2] for text in above if (line := _COLUMN_LINE.fullmatch(text))}


def _unit(above: list[str], unit_line: bool) -> str:
    return next(filter(None, (unit_in(text) for text in above if unit_line or "unit" in text.lower())), "")


def _bare_layout(
    rows: Sequence[Row], unit_line: bool, form: str | None, problems: Problems
) -> tuple[str, dict[str, list[int]]]:
    """Name the tool that wrote these numbers, if their shape tells, and find each field's column."""
    width = len(rows[0])
    values = [row for row in rows if len(row) == width]
    if width == 2 and form in (None, "counts") and _is_srtat(values, form):
        return _SRTAT, {"count": [0], "length": [1]}
    # Both of CASRE's layouts end in a severity class. Counts may have three unused columns before it.
    has_classes = width in (3, 4, 7) and all(len(row[-1]) == 1 for row in values)
    if has_classes and (unit_line or problems.name.lower().endswith(".dat")):
        form = form or ("intervals" if width == 3 else "counts")
        classes = {} if form == "cumulative" else {"class": [width - 1]}
        return CASRE, _indexes(FIELD_OF_FORM[form], width) | classes
    if form is None:
        raise problems.error(
            f"it holds numbers ({quoted(' '.join(values[0]))}) under no header that relmon knows. "
            f"Say what they are with {option('form', 'times, intervals, counts or cumulative')}."
        )
    return "", _indexes(FIELD_OF_FORM[form], width)


def _trimmed(row: Row) -> list[str]:
    cells = [cell.strip() for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_srtat(values: Sequence[Row], form: str | None) -> bool:
    """Whether the rows are a count and its period's length, rather than a period's end and its count."""
    rows = [row for row in values if all(map(_PLAIN.fullmatch, row))]
    counts = [float(count.replace(",", ".")) for count, _ in rows]
    lengths = {float(length.replace(",", ".")) for _, length in rows}
    if len(rows) < 3 or not all(map(float.is_integer, counts)) or not max(lengths) > 0:
        return False
    repeats, unordered = len(set(counts)) < len(counts), counts != sorted(counts)
    uneven = len({later - earlier for earlier, later in pairwise(sorted(counts))}) > 1
    is_decimal = all(not count.isdigit() for count, _ in values)  # as SRTAT writes even a whole number
    if len(lengths) == 1:
        as_srtat_writes = is_decimal and not values[0][1].isdigit()
        return repeats or (uneven or unordered if as_srtat_writes else uneven and unordered)
    return unordered and (repeats if form else is_decimal and uneven)


def _indexes(field: str, width: int) -> dict[str, list[int]]:
    if width == 1:
        return {field: [0]}
    if field in ("time", "interval"):
        return {"number": [0], field: [1]}
    return {"time": [0], field: [1]} if width == 2 else {"number": [0], field: [1], "length": [2]}


def _described_layout(header: Row) -> Layout:
    """The handbook describes its columns in free words."""
    indexes = dict(layout_of(header, {}, form_given=True).indexes)
    for i, text in enumerate(map(str.casefold, header)):
        if [i] in indexes.values():
            continue
        if re.search("time|hour|day|week|month", text) and not re.search("number of|per ", text):
            indexes.setdefault("time", [i])
        elif re.search("fail|fault|error", text):
            indexes.setdefault("cumulative" if "cum" in text else "count", [i])
    return Layout(header, indexes, is_issues=False)
