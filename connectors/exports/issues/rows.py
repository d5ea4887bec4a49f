"""Turns the table of a Jira, Bugzilla or other issue list into bugs."""

import hashlib
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from datetime import UTC
from itertools import chain

import numpy as np

from connectors.exports.bugs import NO_TIME, TIMES, Array, Bugs, give_back_memory, joined, text_column
from connectors.exports.columns.dates import advice_on
from connectors.exports.columns.header_row import quoted_headers
from connectors.exports.columns.headers import Layout, meaning_of
from connectors.exports.columns.table import RowBatch
from connectors.exports.issues.date_columns import BadCell, DateColumn, read_date_columns
from connectors.exports.issues.merge import Export
from connectors.exports.issues.words import WordReader, typed_share
from connectors.exports.problems import Problems, bad_cell_words, quoted
from connectors.exports.settings import FileSettings, option
from connectors.rest.values import web_url
from connectors.vocabulary import fold, type_of

_JIRA, _BUGZILLA = "a Jira export", "a Bugzilla bug list"
PLAIN_LIST = "a list of issues"
_PAGE_SIZES = {_JIRA: (1000,), _BUGZILLA: (500, 10_000)}
_FORMATTED_NUMBER = re.compile(r"\d+\.0|\d{1,3}(?:[,. ]\d{3})+")
_ROUNDED_NUMBER = re.compile(r"\d[.,]\d+[eE]\+?\d+")
_PULL_LINK = re.compile(r"/(?:pulls?|merge_requests)/(\d+)/?$")
_TYPED_BY_LABELS = 0.2


def read_issues(
    layout: Layout, batches: Iterable[RowBatch], settings: FileSettings, problems: Problems
) -> Export:
    origin = _origin(layout)
    if "created" not in layout.indexes:
        raise problems.error(_no_creation_date(layout, origin))
    kind = f"{origin}, dated by the column {quoted(layout.name_of('created'))}"
    batches = iter(batches)
    if (first := next(batches, None)) is None:
        return Export(Bugs.of([]), kind)
    by_labels = _is_described_by_labels(layout, origin, first[1])
    if by_labels and "type" not in layout.indexes:
        kind += f", with types from {quoted(layout.name_of('label'))}"
    # Bugzilla's priority is not a severity, and its URL is a link typed by the reporter.
    use_priority = origin != _BUGZILLA or "severity" not in layout.indexes
    by_milestone = "version" in layout.indexes and meaning_of(layout.name_of("version")) == "milestone"
    words = WordReader(by_labels, use_priority, by_milestone)
    parts: dict[str, list[Array]] = {}
    fields: set[str] = set()
    dates = {field: DateColumn(is_required=field == "created") for field in TIMES}
    for numbers, cells in chain([first], batches):
        fields |= cells.keys()
        arrays = (
            _texts(cells, has_links=origin != _BUGZILLA)
            | words.read(cells)
            | {"row": np.array(numbers, np.int32)}
        )
        for field, column in dates.items():
            column.extend(cells.get(field), numbers)
        for name, array in arrays.items():
            parts.setdefault(name, []).append(array)
    columns = {name: joined(parts.pop(name)) for name in list(parts)}
    give_back_memory(len(columns["row"]))

    if len(columns["row"]) in _PAGE_SIZES.get(origin, ()) and len(settings.path) == 1:
        problems.note(
            f"it has exactly {len(columns['row']):,} rows, which is where the tracker cuts an export off. "
            "If there are more issues, export them too and give all the files."
        )
    for note in words.notes():
        problems.note(note)
    bugs = _dated(
        columns, {field: dates[field] for field in TIMES if field in fields}, layout, settings, problems
    )
    return Export(bugs, kind, has_ids="id" in fields, has_keys="key" in fields)


def _origin(layout: Layout) -> str:
    headers = set(map(fold, layout.header))
    if "bugid" in headers and headers & {"product", "changed", "changeddate", "opened", "opendate"}:
        return _BUGZILLA
    is_jira = "key" in layout.indexes and fold(layout.name_of("key")) not in ("key", "idreadable")
    return _JIRA if is_jira or {"issuetype", "summary"} <= headers else PLAIN_LIST


def _no_creation_date(layout: Layout, origin: str) -> str:
    if origin == _BUGZILLA:
        return (
            "this Bugzilla bug list has no creation date, and the date of the last change cannot stand in "
            'for it. In Bugzilla choose "Change Columns", add the column "Opened" and export again.'
        )
    return (
        f"it was taken to be {origin}, but no column holds the creation date. Export it with the field "
        f'"Created", or name the column with {option("columns", "created=HEADER")}. '
        f"The columns are {quoted_headers(layout.header)}."
    )


def _is_described_by_labels(layout: Layout, origin: str, cells: Mapping[str, list[str]]) -> bool:
    """In a list of bugs alone, a few labelled "regression" must not make the rest something else."""
    if "label" not in layout.indexes or meaning_of(layout.name_of("label")) == "keywords":
        return False
    # GitLab's types are Issue, Task and Incident, so there only a label can say "bug".
    has_bug_type = "defect" in map(type_of, set(cells.get("type", ())))
    has_own_fields = origin in (_JIRA, _BUGZILLA) or has_bug_type or "severity" in layout.indexes
    return not has_own_fields or typed_share(cells["label"]) >= _TYPED_BY_LABELS


def _texts(cells: Mapping[str, list[str]], has_links: bool) -> dict[str, Array]:
    found = dict(cells)
    if "id" in cells:
        found["id"] = [number if number.isdigit() else _unformatted(number) for number in cells["id"]]
    links = found.pop("url", None)
    if links and has_links:
        found["url"] = list(map(web_url, links))
    empty = np.broadcast_to(text_column([""]), len(cells["created"]))
    return {
        field: text_column(found[field]) if field in found else empty
        for field in ("id", "key", "title", "url")
    }


def _unformatted(number: str) -> str:
    """An id as it was before a spreadsheet took it for a quantity. 1.26E+07 no longer names one issue."""
    if _FORMATTED_NUMBER.fullmatch(number):
        return re.sub(r"\.0$|\D", "", number)
    return "" if _ROUNDED_NUMBER.fullmatch(number) else number


def _dated(
    columns: dict[str, Array],
    dates: dict[str, DateColumn],
    layout: Layout,
    settings: FileSettings,
    problems: Problems,
) -> Bugs:
    rows = columns.pop("row")
    good = np.ones(len(rows), bool)
    for field, other in (("id", "key"), ("key", "id")):
        if (is_empty := columns[field] == "").all():
            columns[field] = columns[other]
        elif is_empty.any():
            columns[field] = np.where(is_empty, columns[other], columns[field])

    def on_bad_cells(field: str, cells: list[BadCell], is_all_bad: bool) -> None:
        name = layout.name_of(field) if field in layout.indexes else field
        first, example, fault = cells[0]
        # Skipping bad rows would leave none. A zone that must be named is told by the fault itself.
        if is_all_bad and len(cells) > 1 and "--timezone" not in fault:
            cause = bad_cell_words(name, example, fault)
            if field == "created":
                raise problems.error(
                    f"{cause}, and no other row has a date there. {advice_on(example)}, "
                    f"or name another column with {option('columns', 'created=HEADER')}.",
                    int(rows[first]),
                )
            problems.note(f"{cause}. No row has a date there, so the column was not used.")
            return
        for at, text, fault in cells:
            good[at] = False
            problems.bad_cell(int(rows[at]), name, text, fault)

    columns |= {field: np.broadcast_to(NO_TIME, len(rows)) for field in TIMES}
    columns |= read_date_columns(dates, columns["id"], on_bad_cells, settings, problems)
    if "resolved" in dates:
        columns["resolved"][columns["is_open"]] = NO_TIME
    _make_up_ids(columns, rows, np.flatnonzero((columns["id"] == "") & good), problems.name)
    bugs = Bugs(columns)
    _leave_out_pull_requests(columns, good, problems)
    if not good.all():
        bugs.keep(np.flatnonzero(good))
    return bugs


def _leave_out_pull_requests(columns: dict[str, Array], good: Array, problems: Problems) -> None:
    """GitHub lists them among the issues. A link that is not the row's own is to the fix of a bug."""
    urls, keys = columns["url"], columns["key"]
    linked = np.flatnonzero((np.strings.find(urls, "/pull") >= 0) | (np.strings.find(urls, "/merge_r") >= 0))
    links = {at: link for at in linked.tolist() if (link := _PULL_LINK.search(urls[at]))}
    issues = np.flatnonzero(np.strings.find(urls, "/issues/") >= 0).tolist() if links else []
    # Where ids are not the numbers in the links, a link is the row's own if every row has one.
    are_own = (
        issues
        and len(issues) + len(links) == len(urls)
        and not urls[issues[0]].endswith(f"/{keys[issues[0]].lstrip('#')}")
    )
    if pulls := [at for at, link in links.items() if are_own or link[1] == keys[at].lstrip("#")]:
        good[pulls] = False
        problems.note(f"pull requests were left out: {len(pulls):,}.")


def _make_up_ids(columns: dict[str, Array], rows: Array, nameless: Array, file_name: str) -> None:
    """A time and a title identify an issue in another export too. A time alone does not."""
    seen: Counter[str] = Counter()
    if len(nameless):
        columns["id"], columns["key"] = columns["id"].copy(), columns["key"].copy()
    for at in nameless.tolist():
        created = columns["created"][at].item().replace(tzinfo=UTC).isoformat()
        digest = hashlib.sha256(f"{created} {columns['title'][at] or file_name}".encode(errors="replace"))
        name = digest.hexdigest()[:16]
        seen[name] += 1
        columns["id"][at], columns["key"][at] = f"{name}-{seen[name]}", f"row {rows[at]}"
