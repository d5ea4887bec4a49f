"""Reads one sheet of an xlsx workbook."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import date
from itertools import islice
from typing import Any

from connectors.errors import InputError
from connectors.exports import limits
from connectors.exports.columns.contents import infer_columns
from connectors.exports.columns.header_row import find_header, note_rows_above
from connectors.exports.columns.headers import VALUE_FIELDS, layout_of, meaning_of
from connectors.exports.columns.table import FieldTable, RawTable, Row
from connectors.exports.formats.headerless import read_headerless
from connectors.exports.problems import Problems, quoted, quoted_list
from connectors.exports.settings import FileSettings, option

_OTHER, _TABLE, _DATA, _PERHAPS_ISSUES, _ISSUES = range(5)  # what a sheet seems to hold


def read_workbook(data: bytes, settings: FileSettings, problems: Problems) -> RawTable | FieldTable:
    with _guarded(problems):
        sheet = _choose(_open(data, problems), settings, problems)
        problems.name += f", sheet {quoted(sheet.title)}"
        return _read_sheet(sheet, settings, problems)


def sheets_in(data: bytes, problems: Problems) -> dict[str, list[Row]]:
    with _guarded(problems):
        sheets = (sheet for sheet in _open(data, problems) if sheet.sheet_state == "visible")
        return {sheet.title: list(_rows(sheet, problems)) for sheet in sheets}


@contextmanager
def _guarded(problems: Problems) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            # openpyxl warns of styles and extensions that it leaves out, and only values matter here.
            warnings.filterwarnings("ignore", module="openpyxl")
            yield
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails in zipfile, zlib, the XML parser or openpyxl
        raise problems.error(
            f"the workbook is damaged ({quoted(str(error))}). Save it again, as xlsx or CSV."
        ) from error


def _open(data: bytes, problems: Problems) -> list[Any]:
    try:
        import openpyxl
    except ImportError:
        raise problems.error(
            "reading a workbook needs openpyxl. Run: pip install openpyxl, or save the sheet as CSV."
        ) from None
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if not any(name.startswith("xl/") for name in archive.namelist()):
            raise problems.error(
                "this archive is not an xlsx workbook. Unpack it, or save it as xlsx or CSV."
            )
        # zipfile never unpacks more than a member's stated size.
        if sum(member.file_size for member in archive.infolist()) > limits.UNPACKED_BYTES:
            raise problems.error(
                f"it unpacks to more than {limits.UNPACKED_BYTES:,} bytes. Save the one sheet as CSV."
            )
    return list(openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets)


def _choose(sheets: list[Any], settings: FileSettings, problems: Problems) -> Any:
    if settings.sheet is not None:
        for sheet in sheets:
            if sheet.title.strip().casefold() == settings.sheet.strip().casefold():
                return sheet
        raise problems.error(
            f"it has no sheet {quoted(settings.sheet)}. Choose one with {option('sheet', 'NAME')}: "
            f"{quoted_list([sheet.title for sheet in sheets], most=100)}."
        )
    heads = {sheet: _head(sheet, problems) for sheet in sheets if sheet.sheet_state == "visible"}
    ranks = {sheet: _rank(head, settings) for sheet, head in heads.items() if any(map(any, head))}
    candidates = [sheet for sheet, rank in ranks.items() if rank == max(ranks.values())]
    if not candidates:
        raise problems.error("the workbook is empty.")
    if len(candidates) > 1:
        raise problems.error(
            f"it has {len(candidates)} sheets of data. Choose one with {option('sheet', 'NAME')}: "
            f"{quoted_list([sheet.title for sheet in candidates], most=100)}."
        )
    if others := [sheet.title for sheet, rank in ranks.items() if _DATA <= rank < ranks[candidates[0]]]:
        problems.note(
            f"the sheet {quoted(candidates[0].title)} lists issues, and was read rather than "
            f"{quoted_list(others)}. To read another, give {option('sheet', 'NAME')}."
        )
    return candidates[0]


def _rank(head: list[Row], settings: FileSettings) -> int:
    """Say what a sheet seems to hold. Even a cover sheet may have a known header or two, and dates."""
    match = find_header(head, settings)
    if match is None or not match.has_no_values or not any(map(any, head[match.index + 1 :])):
        return _OTHER
    layout = layout_of(head[match.index], settings.columns, settings.form is not None)
    sample = [row for row in enumerate(head[match.index + 1 :]) if any(row[1])]
    with suppress(InputError):  # it is told if this sheet is the one
        layout = infer_columns(layout, sample, settings, Problems("", None))
    fields = layout.indexes.keys()
    if not layout.is_issues:
        return _DATA if fields & VALUE_FIELDS else _TABLE
    marks = len(fields & {"id", "key", "title", "status", "severity", "priority", "type", "resolution"})
    if "created" not in fields:
        return _DATA if marks > 2 else _TABLE
    # A sheet of test runs has ids, titles and dates too, but no header that says when each was filed.
    is_filed = meaning_of(layout.name_of("created")) == "created"
    if marks > 2:
        return _ISSUES if is_filed else _PERHAPS_ISSUES
    if is_filed and marks == 2 and len(sample) > 2:
        return _PERHAPS_ISSUES
    return _DATA if fields & {"id", "key"} else _TABLE


def _read_sheet(sheet: Any, settings: FileSettings, problems: Problems) -> RawTable | FieldTable:
    head, rows = _head(sheet, problems), enumerate(_rows(sheet, problems), 1)
    match = find_header(head, settings)
    if table := read_headerless(head, rows, ",", settings, problems, has_header=match is not None):
        return table
    assert match is not None
    note_rows_above(head, match, problems)
    # A sheet leaves out empty cells, and cells beside the table are no sign of a stray separator.
    width = len(head[match.index])
    below = ((n, [*cells, *[""] * width][:width]) for n, cells in islice(rows, match.index + 1, None))
    return RawTable(head[match.index], _guarded_rows(below, problems))


def _guarded_rows(rows: Iterator[tuple[int, Row]], problems: Problems) -> Iterator[tuple[int, Row]]:
    while True:
        with _guarded(problems):
            some = list(islice(rows, 1000))
        if not some:
            return
        yield from some


def _head(sheet: Any, problems: Problems) -> list[Row]:
    return list(islice(_rows(sheet, problems), limits.ROWS_ABOVE_HEADER + 1))


def _rows(sheet: Any, problems: Problems) -> Iterator[Row]:
    sheet.reset_dimensions()  # some writers state a wrong size, which would cut rows off
    cells = 0
    for values in sheet.iter_rows(values_only=True):
        cells += len(values)
        if cells > limits.WORKBOOK_CELLS:
            raise problems.error(f"it has more than {limits.WORKBOOK_CELLS:,} cells. Save it as CSV.")
        yield [_text(value) for value in values]


def _text(value: object) -> str:
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else str(value).replace("\xa0", " ")
