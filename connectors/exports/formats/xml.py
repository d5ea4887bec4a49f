"""Reads the XML of Jira, Bugzilla, Redmine and Mantis. No entity is expanded, and nothing is fetched."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import repeat
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from connectors.exports import limits
from connectors.exports.columns.headers import LIST_FIELDS, meaning_of
from connectors.exports.columns.table import RawTable, Row
from connectors.exports.problems import Problems, quoted


@dataclass(frozen=True)
class _Format:
    record: str  # the element of one issue
    depth: int  # how far below the root it lies
    columns: Mapping[str, str]  # for each header, the path of its element, or of its attribute after @


def _named(*paths: str) -> dict[str, str]:
    return {path.partition("@")[0]: path for path in paths}


_JIRA = _named("summary", "type", "priority", "status", "resolution", "created", "updated", "resolved")
_JIRA |= _named("assignee", "fixVersion")
_JIRA |= _named("statusCategory@key", "version", "component", "project@key", "reporter")
_JIRA |= {"issue key": "key", "issue id": "key@id", "url": "link", "labels": "labels/label"}
_JIRA["severity"] = "customfields/customfield[customfieldname='Severity']/*/customfieldvalue"
_BUGZILLA = _named("bug_id", "short_desc", "creation_ts", "delta_ts", "cf_last_resolved", "cf_last_closed")
_BUGZILLA |= _named("bug_type", "bug_severity", "bug_status", "resolution", "version", "component")
_BUGZILLA |= _named("keywords", "reporter", "product", "target_milestone", "assigned_to")
_REDMINE = _named("id", "subject", "created_on", "updated_on", "closed_on", "tracker@name", "priority@name")
_REDMINE |= _named(
    "status@name", "category@name", "author@name", "project@name", "fixed_version@name", "assigned_to@name"
)
_REDMINE["severity"] = "custom_fields/custom_field[@name='Severity']/value"
_REDMINE["resolution"] = "custom_fields/custom_field[@name='Resolution']/value"
_MANTIS = _named("id", "summary", "date_submitted", "last_updated", "severity", "status", "resolution")
_MANTIS |= _named("version", "category", "reporter", "project", "target_version", "handler")
_FORMATS = {
    "rss": _Format("item", 2, _JIRA),
    "bugzilla": _Format("bug", 1, _BUGZILLA),
    "issues": _Format("issue", 1, _REDMINE),
    "mantis": _Format("issue", 1, _MANTIS),
}
# Trackers copy these from what people typed, though XML forbids them.
_CONTROL_CHARACTER = re.compile("[\x01-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_PIECE = 1_000_000


def read_xml(text: str, root: str, problems: Problems) -> RawTable:
    if root not in _FORMATS:
        advice = "Save it as xlsx or CSV." if root == "Workbook" else "Export the data as CSV."
        raise problems.error(f"this XML ({quoted(root)}) is no tracker's export that relmon reads. {advice}")
    form = _FORMATS[root]
    problems.row_word = "issue"
    problems.check_count(text.count(f"<{form.record}>"), "issues")
    if stated := re.search(r'<issues? [^>]*total(?:_count)?="(\d{1,9})"', text[:20_000]):
        problems.stated_total = int(stated[1])
    # An export that names no assignee at all may have been made without that field.
    lacking = [name for name in form.columns if meaning_of(name) == "assignee" and f"<{name}" not in text]
    form = replace(form, columns={name: path for name, path in form.columns.items() if name not in lacking})
    return RawTable(list(form.columns), _rows(text, form, problems))


def _rows(text: str, form: _Format, problems: Problems) -> Iterator[tuple[int, Row]]:
    fields = list(map(meaning_of, form.columns))
    hidden = 0
    for number, record in enumerate(_records(text, form, problems), 1):
        if record.get("error"):  # Bugzilla lists the bugs that the account may not see
            hidden += 1
            continue
        cells = list(map(_cell, repeat(record), form.columns.values(), fields))
        if number == 1 and not cells[fields.index("created")]:
            if form.record == "item" and record.find("key") is None:
                raise problems.error("this RSS feed is not Jira's XML. Export the issues as CSV.")
            raise problems.error("its issues have no creation date. Export them as XML with all fields.")
        if max(map(len, cells)) > limits.CELL_CHARACTERS:
            raise problems.error(f"a field is longer than {limits.CELL_CHARACTERS:,} characters.", number)
        yield number, cells
    if hidden:
        problems.note(f"the tracker did not show {hidden:,} of its bugs, which were left out.")


def _cell(record: Element, path: str, field: str | None) -> str:
    path, attribute = (path, "") if "[" in path else path.partition("@")[::2]
    values = [(found.get(attribute) if attribute else found.text) or "" for found in record.findall(path)]
    return ";".join(values if field in LIST_FIELDS else values[:1])


def _records(text: str, form: _Format, problems: Problems) -> Iterator[Element]:
    """Each issue by itself, so that the whole tree is never held."""
    parser, builder = expat.ParserCreate("utf-8"), TreeBuilder()
    open_elements: list[Element] = []
    done: list[Element] = []

    def start(tag: str, attributes: dict[str, str]) -> None:
        if len(open_elements) >= limits.NESTING:
            raise problems.error(f"its XML is nested more than {limits.NESTING} deep. Export it again.")
        open_elements.append(builder.start(tag, attributes))

    def end(tag: str) -> None:
        builder.end(tag)
        element = open_elements.pop()
        if len(open_elements) == form.depth:
            del open_elements[-1][:]
            done.extend([element] if tag == form.record else [])

    def refuse_entity(*_: object) -> None:
        raise problems.error("its XML declares entities, which no tracker's export does. Export it again.")

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.buffer_text = builder.data, True
    parser.EntityDeclHandler = refuse_entity
    try:
        for at in range(text.index("<"), len(text), _PIECE):
            parser.Parse(_CONTROL_CHARACTER.sub("", text[at : at + _PIECE]), at + _PIECE >= len(text))
            yield from done
            done.clear()
    except expat.ExpatError as error:
        raise problems.error(
            f"its XML is broken or cut off ({error}). Export it again, and save it rather than copy it "
            "from the browser's window."
        ) from None
