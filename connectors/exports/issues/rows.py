"""Turns the table of a Jira, Bugzilla or other issue list into bugs."""

import hashlib
import re
from collections import Counter
from collections.abc import Iterator
from datetime import datetime
from functools import cache
from itertools import repeat

from connectors.bug import Bug
from connectors.exports.columns.dates import DateReader
from connectors.exports.columns.table import Table, names
from connectors.exports.issues.merge import Export
from connectors.exports.problems import quoted
from connectors.exports.settings import FileSettings, option
from connectors.vocabulary import fold

_CLOSED = """closed|resolved|verified|done|fixed|completed|complete|released|cancelled|canceled|rejected
    |declined|duplicate|invalid|wontfix|won't do|fermé|fermée|résolu|résolue|terminé|terminée|terminé(e)|fini
    |geschlossen|erledigt|gelöst|fertig|cerrado|cerrada|resuelto|resuelta|finalizado|finalizada|listo|hecho
    |fechado|fechada|resolvido|resolvida|concluído|concluída|itens concluídos|feito
    |クローズ|クローズ済み|解決済み|完了|关闭|已关闭|已解决|完成|已完成"""
_OPEN = """open|opened|new|reopened|unconfirmed|confirmed|assigned|needinfo|to do|backlog|in progress
    |ouvert|ouverte|rouvert|rouverte|à faire|en cours|offen|erneut geöffnet|zu erledigen|in arbeit
    |abierto|abierta|reabierto|reabierta|por hacer|tareas por hacer|en curso
    |aberto|aberta|reaberto|reaberta|tarefas pendentes|itens pendentes|em andamento
    |オープン|再オープン|進行中|开放|打开|重新打开|待办|处理中|正在进行"""
UNRESOLVED = "|unresolved|none|non résolu|nicht erledigt|sin resolver|não resolvido|未解決|未解决"
_JIRA, _BUGZILLA = "a Jira export", "a Bugzilla bug list"
_PAGE_SIZES = {_JIRA: (1000,), _BUGZILLA: (500, 10_000)}
_FORMATTED_NUMBER = re.compile(r"\d+\.0|\d{1,3}(?:[,. ]\d{3})+")
_ROUNDED_NUMBER = re.compile(r"\d[.,]\d+[eE]\+?\d+")


def read_issues(table: Table, settings: FileSettings) -> Export:
    origin = _origin(table)
    if "created" not in table.columns:
        raise table.problems.error(_no_creation_date(table, origin))
    if len(table.rows) in _PAGE_SIZES.get(origin, ()) and len(settings.path) == 1:
        table.problems.note(
            f"it has exactly {len(table.rows):,} rows, which is where the tracker cuts an export off. "
            "If there are more issues, export them too and give all the files."
        )
    fields = table.columns.keys()
    return Export(
        bugs=list(_bugs(table, settings, origin)),
        kind=f"{origin}, dated by the column {quoted(table.layout.name_of('created'))}",
        has_ids="id" in fields,
        has_keys="key" in fields,
    )


def _origin(table: Table) -> str:
    headers = set(map(fold, table.layout.header))
    if "bugid" in headers and headers & {"product", "changed", "changeddate", "opened", "opendate"}:
        return _BUGZILLA
    is_jira = "key" in table.columns and fold(table.layout.name_of("key")) != "key"
    return _JIRA if is_jira or {"issuetype", "summary"} <= headers else "a list of issues"


def _no_creation_date(table: Table, origin: str) -> str:
    if origin == _BUGZILLA:
        return (
            "this Bugzilla bug list has no creation date, and the date of the last change cannot stand in "
            'for it. In Bugzilla choose "Change Columns", add the column "Opened" and export again.'
        )
    return (
        f"it was taken to be {origin}, but no column holds the creation date. Export it with the field "
        f'"Created", or name the column with {option("columns", "created=HEADER")}. '
        f"The columns are {names(table.layout.header)}."
    )


def _bugs(table: Table, settings: FileSettings, origin: str) -> Iterator[Bug]:
    def column(field: str) -> Iterator[str]:
        return iter(table.columns[field]) if field in table.columns else repeat("")

    date_columns = [table.columns[f] for f in ("created", "updated", "resolved") if f in table.columns]
    dates = DateReader(date_columns, table.rows, settings, table.problems)

    # Caching lets a million bugs share one copy of each word.
    word, values, state = cache(_word), cache(_values), cache(_state)
    seen: Counter[str] = Counter()
    # Bugzilla's URL is a link typed by the reporter, and its priority is not a severity.
    urls = repeat("") if origin == _BUGZILLA else column("url")
    priorities = repeat("") if origin == _BUGZILLA and "severity" in table.columns else column("priority")
    for row, ids, times, states, words, lists, reporter, project in zip(
        table.rows,
        zip(column("id"), column("key"), column("title"), urls, strict=False),
        zip(column("created"), column("updated"), column("resolved"), strict=False),
        zip(column("status"), column("status_category"), column("resolution"), strict=False),
        zip(column("type"), column("severity"), priorities, strict=False),
        zip(column("version"), column("component"), column("label"), strict=False),
        column("reporter"),
        column("project"),
        strict=False,
    ):
        field, text = "created", times[0]
        try:
            created = dates.read(text)
            field, text = "updated", times[1]
            updated = dates.optional(text)
            field, text = "resolved", times[2]
            resolved = dates.optional(text)
        except ValueError as error:
            table.bad_cell(row, field, text, error)
            continue
        number, key, title, url = ids
        number = number if number.isdigit() else _unformatted(number)
        is_open, resolution = state(*states, resolved is not None)
        yield Bug(
            id=number or key or _made_up_id(created, title, table.problems.name, seen),
            key=key or number or f"row {row}",
            created=created,
            updated=updated,
            is_open=is_open,
            resolved=None if is_open else resolved,
            title=title,
            url=url if url.startswith(("https://", "http://")) else "",
            type=word(words[0]),
            severity=word(words[1]) or word(words[2]),
            status=word(states[0]),
            resolution=resolution,
            versions=values(lists[0]),
            components=values(lists[1]),
            labels=values(lists[2].replace(",", ";")),
            reporter=word(reporter),
            project=word(project),
        )


def _unformatted(number: str) -> str:
    """An id as it was before a spreadsheet took it for a quantity. 1.26E+07 no longer names one issue."""
    if _FORMATTED_NUMBER.fullmatch(number):
        return re.sub(r"\.0$|\D", "", number)
    return "" if _ROUNDED_NUMBER.fullmatch(number) else number


def _word(text: str) -> str:
    return text if text.strip("-") else ""  # Bugzilla writes dashes for "not set"


def _values(text: str) -> tuple[str, ...]:
    return tuple(dict.fromkeys(filter(_word, map(str.strip, text.split(";")))))


@cache
def _folded(words: str) -> frozenset[str]:
    return frozenset(map(fold, words.split("|")))


def _state(status: str, category: str, resolution: str, has_resolved_date: bool) -> tuple[bool, str]:
    """Whether the issue is open, and its resolution. A reopened issue may keep its old resolved date."""
    if fold(resolution) in _folded(UNRESOLVED):
        resolution = ""
    for name in map(fold, (category, status)):
        if name in _folded(_CLOSED) or name in _folded(_OPEN):
            return name in _folded(_OPEN), resolution
    return not (resolution or has_resolved_date), resolution


def _made_up_id(created: datetime, title: str, file_name: str, seen: Counter[str]) -> str:
    """A time and a title identify an issue in another export too. A time alone does not."""
    digest = hashlib.sha256(f"{created.isoformat()} {title or file_name}".encode(errors="replace"))
    name = digest.hexdigest()[:16]
    seen[name] += 1
    return f"{name}-{seen[name]}"
