"""Reads columns of numbers that have no header row: CASRE's, SRTAT's, the handbook's and bare lists."""

import re
from collections.abc import Iterator, Sequence
from itertools import islice, pairwise

from connectors.exports.columns.header_row import checked_layout, quoted_headers
from connectors.exports.columns.headers import Layout, layout_of, unit_in
from connectors.exports.columns.table import Row, Table, collect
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
) -> Table | None:
    """None where `has_header` and no headerless layout fits better. Raises if nothing fits."""
    head = [_trimmed(row) for row in head]
    start = next((i for i, row in enumerate(head) if row and all(map(_NUMBER.fullmatch, row))), None)
    # A first row with a typing error is a bad row, not a title.
    while start and len(head[start - 1]) == len(head[start]) and head[start - 1][0].isdigit():
        start -= 1
    above = [" ".join(row) for row in head[:start] if row]
    width = 0 if start is None else len(head[start])
    described = {int(line[1]): line[2] for text in above if (line := _COLUMN_LINE.fullmatch(text))}
    # CASRE's unit line, such as "Hours", looks like the header of a single column.
    unit_line = len(above) == 1 and width >= 3 and _UNIT_LINE.fullmatch(above[0]) is not None
    if has_header and not (width and described) and not unit_line:
        return None
    if start is None:
        widest = max(head[:10], key=len, default=[])
        raise problems.error(
            f"no column has a header that relmon knows: {quoted_headers(widest)}. "
            f"Say which column is which, as in {option('columns', 'created=HEADER')}."
        )

    header = [str(i) for i in range(1, width + 1)]
    origin = ""
    values = [row for row in head[start:] if len(row) == width]
    if described:
        header = [described.get(i, str(i)) for i in range(1, width + 1)]
        origin = _HANDBOOK
    if settings.columns:
        layout = checked_layout(header, settings, problems)
    elif described:
        layout = _described_layout(header)
    elif _is_srtat(values, settings.form):
        origin, layout = _SRTAT, Layout(header, {"count": [0], "length": [1]}, is_issues=False)
    else:
        if (unit_line or problems.name.lower().endswith(".dat")) and _is_casre(values):
            origin = CASRE
        form = settings.form or (("intervals" if width == 3 else "counts") if origin else None)
        if form is None:
            raise problems.error(
                f"it holds numbers ({quoted(' '.join(values[0]))}) under no header that relmon knows. "
                f"Say what they are with {option('form', 'times, intervals, counts or cumulative')}."
            )
        classes = {"class": [width - 1]} if origin and form != "cumulative" else {}
        layout = Layout(header, _places(FIELD_OF_FORM[form], width) | classes, is_issues=False)
    if above and not (origin or unit_line):
        problems.note(f"the text above row {start + 1} ({quoted(above[-1])}) was taken to be a title.")
    unit = next(filter(None, (unit_in(text) for text in above if unit_line or "unit" in text.lower())), "")
    numbers, columns = collect(layout, islice(rows, start, None), settings, problems)
    return Table(layout, numbers, columns, problems, delimiter, origin, unit)


def _trimmed(row: Row) -> list[str]:
    cells = [cell.strip() for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_casre(values: Sequence[Row]) -> bool:
    """Both layouts end in a severity class. Counts may have three unused columns before it."""
    return len(values[0]) in (3, 4, 7) and all(len(row[-1]) == 1 for row in values)


def _is_srtat(values: Sequence[Row], form: str | None) -> bool:
    """Rows of a count and its period's length. They must not pass for a period's end and its count."""
    if form not in (None, "counts") or len(values[0]) != 2:
        return False
    rows = [
        [float(cell.replace(",", ".")) for cell in row] for row in values if all(map(_PLAIN.fullmatch, row))
    ]
    counts, lengths = [count for count, _ in rows], {length for _, length in rows}
    if len(rows) < 3 or not all(count.is_integer() for count in counts) or not max(lengths) > 0:
        return False
    repeats = len(set(counts)) < len(counts)
    steps = {later - earlier for earlier, later in pairwise(sorted(counts))}
    is_decimal = all(not count.isdigit() for count, _ in values)  # as SRTAT writes even a whole number
    if len(lengths) == 1:
        uneven, unordered = len(steps) > 1, counts != sorted(counts)
        as_srtat_writes = is_decimal and not values[0][1].isdigit()
        return repeats or (uneven or unordered if as_srtat_writes else uneven and unordered)
    return counts != sorted(counts) and (repeats if form else is_decimal and len(steps) > 1)


def _places(field: str, width: int) -> dict[str, list[int]]:
    if width == 1:
        return {field: [0]}
    if field in ("time", "interval"):
        return {"number": [0], field: [1]}
    return {"time": [0], field: [1]} if width == 2 else {"number": [0], field: [1], "length": [2]}


def _described_layout(header: Row) -> Layout:
    """The handbook describes its columns in free words."""
    places = dict(layout_of(header, {}, form_given=True).places)
    for i, text in enumerate(map(str.casefold, header)):
        if [i] in places.values():
            continue
        if re.search("time|hour|day|week|month", text) and not re.search("number of|per ", text):
            places.setdefault("time", [i])
        elif re.search("fail|fault|error", text):
            places.setdefault("cumulative" if "cum" in text else "count", [i])
    return Layout(header, places, is_issues=False)
