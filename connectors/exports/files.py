"""Reads the files that a source names, each by what it holds and not by its extension."""

import gc
import glob
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import chain, islice
from pathlib import Path

from connectors.errors import InputError
from connectors.exports import limits
from connectors.exports.bugs import Bugs
from connectors.exports.columns.contents import SAMPLE_ROWS, infer_columns
from connectors.exports.columns.header_row import checked_layout, quoted_headers
from connectors.exports.columns.table import FieldTable, RawTable, Row, batches, collect
from connectors.exports.failures.read import read_failures
from connectors.exports.failures.rows import FailureData
from connectors.exports.formats.delimited import delimited_rows, read_delimited
from connectors.exports.formats.html import html_rows, read_html
from connectors.exports.formats.json import as_sheet, check_limits, items
from connectors.exports.formats.text import Text, decode
from connectors.exports.formats.workbook import read_workbook, sheets_in
from connectors.exports.formats.xml import read_xml
from connectors.exports.issues.merge import Export, merge
from connectors.exports.issues.plausibility import count_sorts_as_bugs, set_aside_future
from connectors.exports.issues.replies import SAVE_THE_REST, read_json
from connectors.exports.issues.rows import PLAIN_LIST, read_issues
from connectors.exports.problems import Problems
from connectors.exports.settings import FileSettings, option
from connectors.rest.values import storable

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "this is an old (.xls) or password-protected workbook. Save it as xlsx or CSV.",
    b"\x1f\x8b": "this file is compressed. Unpack it first.",
    b"%PDF": "this is a PDF. Export the data as CSV.",
}
_JSON = re.compile(r'\s*(?:\[\s*(?:[\[\]{"]|$)|\{)')
# Above JSON: the headers that curl -i saves, or comments.
_PREAMBLE = re.compile(r"HTTP/[\d.]+ \d{3}.*\n(?:[\w-]+:.*\n)*\r?\n|(?://.*\n)+(?=\s*[\[{])")
# The first element, after any declarations, comments, and the line that a browser puts above bare XML.
_ROOT = re.compile(
    r"(?:\s++|This XML file [^<]*+|<\?.*?\?>|<!--.*?-->|<!DOCTYPE(?:[^>\[]|\[.*?\])*+>)*+"
    r"<([A-Za-z][\w:.-]*)[\s>/]",
    re.DOTALL | re.IGNORECASE,
)
_HTML_ROOTS = ("html", "head", "body", "table", "meta", "title", "style", "div", "script", "link", "p", "h1")


@dataclass(frozen=True, kw_only=True)
class BugHistory:
    """The issues of one or more exports, oldest first, with unique ids."""

    bugs: Bugs
    description: str  # what the file was taken to be, in one sentence
    notes: tuple[str, ...] = ()


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Rows make no reference cycles, and searching a million of them for some takes a quarter of the time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@_collector_paused()
def read_files(
    settings: FileSettings, keep_types: bool = False, now: datetime | None = None
) -> BugHistory | FailureData:
    """One file of failure data, or any number of issue lists merged by id.

    With `keep_types`, a column of types is taken as it stands, even if it seems to give sorts of defect.
    Raises InputError, naming the file, the row and the fix, for anything wrong with a file.
    """
    paths = expand_paths(settings.path)
    settings = settings.model_copy(update={"path": paths})
    names_differ = len({path.name for path in paths}) == len(paths)
    exports, stated_total = [], 0
    notes: dict[str, list[str]] = {}  # the files that each is about
    for path in paths:
        problems = Problems(storable(path.name if names_differ else str(path)), settings.skip_bad_rows)
        result = _read(path, settings, problems)
        if isinstance(result, FailureData):
            if len(paths) > 1:
                raise problems.error("it holds failure data, which cannot be merged. Give it by itself.")
            return result
        exports.append(result)
        for note in problems.notes():
            notes.setdefault(note.removeprefix(problems.name), []).append(problems.name)
        stated_total = max(stated_total, problems.stated_total)
        if sum(len(export.bugs) for export in exports) > limits.ROWS:
            raise problems.error(f"the files hold more than {limits.ROWS:,} rows. Give fewer of them.")

    bugs, found_notes = merge(exports)
    warnings = [
        f"{first}{f' and {len(rest):,} more' if rest else ''}{note}" for note, (first, *rest) in notes.items()
    ]
    name = problems.name if len(paths) == 1 else f"Each of {len(paths)} files"
    if not bugs:
        raise InputError(" ".join([f"{name} holds no issue that can be read.", *warnings[:3]]))
    if stated_total > len(bugs):
        here = f"{len(bugs):,} {'are' if len(bugs) > 1 else 'is'} here"
        found_notes.append(f"The search found {stated_total:,} issues, and only {here}. {SAVE_THE_REST}")
    kinds = " or ".join(dict.fromkeys(export.kind for export in exports))
    found_notes += set_aside_future(bugs, now or datetime.now(UTC))
    if kinds.startswith(PLAIN_LIST) and not keep_types and "type" not in settings.columns:
        found_notes += count_sorts_as_bugs(bugs)
    return BugHistory(
        bugs=bugs,
        description=f"{name} was read as {kinds}: {len(bugs):,} issue{'s' * (len(bugs) > 1)} "
        f"from {bugs[0].created:%Y-%m-%d} to {bugs[-1].created:%Y-%m-%d}.",
        notes=(*warnings, *found_notes),
    )


def expand_paths(patterns: list[Path]) -> list[Path]:
    paths: dict[Path, Path] = {}
    for pattern in patterns:
        try:
            found = [pattern] if pattern.exists() else _matches(pattern)
            paths |= {path.resolve(): path for path in found}
        except (OSError, ValueError, RuntimeError) as error:
            raise InputError(f"{pattern}: it cannot be opened ({error}).") from None
        if not found:
            raise InputError(f"{pattern}: there is no such file. Check the name and the folder.")
    return list(paths.values())


def _matches(pattern: Path) -> list[Path]:
    # A folder that exists is meant literally too, even if its name has brackets.
    folder = next((parent for parent in pattern.parents if parent.is_dir()), Path())
    names = glob.glob(str(pattern.relative_to(folder)), root_dir=folder, recursive=True)  # noqa: PTH207
    # Excel keeps a lock file beside each open workbook.
    found = (folder / name for name in sorted(names))
    return [path for path in found if path.is_file() and not path.name.startswith("~$")]


def _read(path: Path, settings: FileSettings, problems: Problems) -> Export | FailureData:
    content = _content(path, settings, problems, limits.FILE_BYTES)
    found: Export | RawTable | FieldTable
    if isinstance(content, bytes):
        found = read_workbook(content, settings, problems)
    else:
        found = _read_text(content, settings, problems)
    if isinstance(found, Export):
        return found
    if isinstance(found, FieldTable):
        if not found.layout.is_issues:
            return read_failures(found, settings)
        return read_issues(found.layout, [(found.rows, found.columns)], settings, problems)
    return _read_sheet(found, settings, problems)


def _read_text(text: Text, settings: FileSettings, problems: Problems) -> Export | RawTable | FieldTable:
    form, start = _format_of(text)
    if form == "delimited text":
        return read_delimited(text, settings, problems)
    whole = text.take_whole()[start:]
    if form == "json":
        return read_json(whole, settings, problems)
    return read_html(whole, settings, problems) if form == "html" else read_xml(whole, form, problems)


def _format_of(text: Text) -> tuple[str, int]:
    """Give "json", "delimited text" or the root element of markup, and where the content starts."""
    start = preamble.end() if (preamble := _PREAMBLE.match(text.head)) else 0
    head = text.head[start : start + 100_000]
    if _JSON.match(head):
        return "json", start
    if (root := _ROOT.match(head)) and root[1].lower() in _HTML_ROOTS:
        return "html", start
    return root[1] if root and head.count(">") > 1 else "delimited text", start


def tables_in(path: Path, settings: FileSettings, problems: Problems) -> tuple[dict[str, list[Row]], str]:
    """Give the rows of each sheet of a small file, whatever they mean, and its delimiter."""
    content = _content(path, settings, problems, limits.EXPOSURE_BYTES)
    if isinstance(content, bytes):
        return sheets_in(content, problems), ","
    form, start = _format_of(content)
    if form == "json":
        text = content.take_whole()[start:]
        check_limits(text, problems)
        table = as_sheet(items(text, problems), items(text, problems), problems)
        return {"": [table.header, *(cells for _, cells in table.rows)]}, ","
    if form == "html":
        return {"": [cells for _, cells in html_rows(content.take_whole()[start:], problems)]}, ","
    rows, delimiter = delimited_rows(content, problems)
    return {"": rows}, delimiter


def _read_sheet(sheet: RawTable, settings: FileSettings, problems: Problems) -> Export | FailureData:
    layout = checked_layout(sheet.header, settings, problems)
    sample = list(islice(sheet.rows, SAMPLE_ROWS))
    layout = infer_columns(layout, [row for row in sample if any(row[1])], settings, problems)
    rows = chain(sample, sheet.rows)
    if layout.is_issues:
        return read_issues(layout, batches(layout, rows, settings, problems), settings, problems)
    if problems.row_word == "issue" and not (
        layout.has_failures(settings.form) and sample[2:]
    ):  # JSON or XML
        raise problems.error(
            f"it holds no issues, since no field is a creation date. "
            f"The fields are {quoted_headers(sheet.header)}. "
            f"Save the tracker's list of issues, or name the field with {option('columns', 'created=FIELD')}."
        )
    table = FieldTable(layout, *collect(layout, rows, settings, problems), problems, sheet.delimiter)
    return read_failures(table, settings)


def _content(path: Path, settings: FileSettings, problems: Problems, most: int) -> bytes | Text:
    """A workbook's bytes, or any other file's text."""
    if path.is_dir():
        raise problems.error(f"this is a folder. Name its files, as in {path / '*.csv'}.")
    try:
        size = path.stat().st_size
        with path.open("rb") as file:
            # A pipe states no size.
            data = b"" if size > most else file.read(-1 if size else most + 1)
    except OSError as error:
        raise problems.error(f"it cannot be opened ({error.strerror}).") from None
    if max(size, len(data)) > most:
        raise problems.error(f"it is larger than {most:,} bytes. Export fewer fields or rows.")
    if data.startswith(b"PK\x03\x04"):
        return data
    for start, cause in _OTHER_FORMATS.items():
        if data.startswith(start):
            raise problems.error(cause)
    text = decode(data, settings.encoding, problems)
    if all(map(str.isspace, text.lines())):
        raise problems.error("the file is empty. Export it again.")
    return text
