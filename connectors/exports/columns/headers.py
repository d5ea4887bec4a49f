"""Tells from a header row which column holds what."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache

from connectors.vocabulary import fold

# Where a file has two headers of one field, the earlier one here is used.
_ISSUE_HEADERS = {
    "id": """issue id|work item id|bug id|id de ticket|id du ticket|id de la demande|vorgangs-id
        |id de la incidencia|id de incidencia|id da item|id do item|id da pendência|課題 id|问题id|事务 id
        |id|ticket id|defect id|issue number|bug number|number|#""",
    "key": """issue key|work item key|clé de ticket|clé du ticket|clé de la demande|vorgangsschlüssel
        |clave de incidencia|clave de la incidencia|chave da item|chave do item|chave da pendência
        |課題キー|作業項目キー|问题关键字|事务密钥|事务关键字|key|clé|schlüssel|clave|chave|キー|关键字|密钥""",
    "created": """created|opened|opendate|creation_ts|creation_time|created at|created on|created date
        |creation date|date created|date opened|opened at|reported|date reported|reported on|submitted
        |création|créé|créée|date de création|erstellt|erstellt am|erstellungsdatum
        |creada|creado|fecha de creación|criado|criada|data de criação
        |作成日|作成日時|作成済み|登録日|创建日期|创建时间|已创建|建立日期|已建立""",
    "updated": """updated|changed|changeddate|delta_ts|last_change_time|updated at|updated on|last updated
        |last changed|changed date|modified|last modified|mise à jour|mis à jour|aktualisiert
        |actualizada|actualizado|atualizado|atualizada|更新日|更新日時|更新済み|已更新|更新日期|更新时间|更新""",
    "resolved": """resolved|resolution date|resolved at|resolved date|cf_last_resolved|last resolved
        |cf_last_closed|last closed|closed|closed at|closed on|closed date|date closed|résolu|résolue
        |erledigt|gelöst|resuelta|resuelto|resolvido|resolvida|解決日|解決済み|已解决|解决日期|解决时间""",
    "title": """summary|short_desc|short_short_desc|title|subject|résumé|zusammenfassung|resumen|resumo
        |要約|件名|概要|摘要|主题|标题""",
    "url": "url|html_url",
    "type": """issue type|work type|work item type|bug_type|type de ticket|type de demande|vorgangstyp
        |tipo de incidencia|tipo de item|tipo de pendência|課題タイプ|作業タイプ|问题类型|事务类型
        |type|typ|tipo|タイプ|種別|类型""",
    "severity": """severity|bug_severity|sévérité|gravité|schweregrad|severidad|gravedad|severidade|gravidade
        |重大度|重要度|严重程度|严重性""",
    "priority": "priority|priorité|priorität|prioridad|prioridade|優先度|優先順位|优先级",
    "status": "status|bug_status|state|état|statut|estado|situação|ステータス|状態|状态",
    "status_category": """status category|catégorie d'état|statuskategorie|categoría de estado
        |categoria do status|ステータス カテゴリ|ステータス カテゴリー|状态类别""",
    "resolution": "resolution|lösung|resolución|resolução|解決状況|解決策|解决结果|解决方案",
    "version": """affects version/s|affects version|affected version|affected versions
        |affecte la/les version(s)|versions affectées|versions concernées
        |betrifft version(en)|betroffene versionen|versiones afectadas
        |versión(es) afectada(s)|versões afetadas|afeta a(s) versão(ões)|影響バージョン|影響するバージョン
        |影响版本|version|versions|versão""",
    "component": """component/s|component|composant(s)|composant|komponente(n)|komponente|componente(s)
        |componente|コンポーネント|模块|组件""",
    "label": """labels|label|keywords|tags|étiquettes|stichwörter|etiquetas|rótulos|categorias|ラベル|标签""",
    "reporter": "reporter|author username|author|created by|creator|reported by",
    "project": "project key|project|project name|product|projet|projekt|proyecto|projeto|プロジェクト|项目",
}
# These do not say whether they hold a running total, so the values must bear it out.
_VAGUE_TIMES = "time|hours|minutes|seconds|cpu hours|cpu time|execution time|test time|test hours|days|weeks"
_PLAIN_DATES = ("date", "datum", "fecha", "日付", "日期")  # a start or end date does not date a report
_FAILURE_HEADERS = {
    "number": "fn|failure number|failure no|interval number|period|week|day|month|number|no|n|index|id|#",
    "time": "t|ft|failure time|failure times|time of failure|cumulative time|elapsed time|end time|"
    + _VAGUE_TIMES,
    "interval": """if|interval|intervals|tbf|time between failures|time between failure|interfailure time
        |interfailure times|time to failure|time since last failure|time interval""",
    "count": """fc|failures|failure count|failure counts|number of failures|count|counts|faults|fault|defects
        |bugs|errors|new bugs|bug count|number of faults|number of errors""",
    "cumulative": """cfc|cumulative|cumulative failures|cumulative failure count|cumulative count
        |cumulative counts|cumulative faults|cumulative defects|cumulative bugs|cum failures
        |cumulative number of failures|total failures""",
    "length": "length|lengths|interval length|period length|duration",
    "date": "|".join(_PLAIN_DATES)
    + "|week starting|week start|week of|period start|start date|week ending|period end|end date",
    "event": "event|indicator",
}
ISSUE_FIELDS = tuple(_ISSUE_HEADERS)
FAILURE_FIELDS = tuple(_FAILURE_HEADERS)
LIST_FIELDS = ("version", "component", "label")  # Jira repeats the column for each value

_UNITS = {
    "milliseconds": "ms|msec",
    "seconds": "s|sec|secs",
    "minutes": "min|mins",
    "hours": "h|hr|hrs",
    "days": "d",
    "weeks": "wk",
    "months": "mo",
    "years": "yr",
}
_BRACKETED = re.compile(r"([^(\[]+)[(\[]([^()\[\]]*)[)\]]\s*")
_CUSTOM_FIELD = re.compile(r"custom|personnalis|benutzerdefiniert|personaliza|カスタム|自定义", re.IGNORECASE)
_LONGEST_HEADER = 200


@dataclass(frozen=True)
class Layout:
    """Where each field is. `is_issues` tells a list of issues from failure data."""

    header: Sequence[str]
    places: dict[str, list[int]]
    is_issues: bool

    def name_of(self, field: str) -> str:
        return self.header[self.places[field][0]].strip()


@cache
def _ranks(is_issues: bool) -> dict[str, tuple[str, int]]:
    table = _ISSUE_HEADERS if is_issues else _FAILURE_HEADERS
    return {_key(word): (field, rank) for field in table for rank, word in enumerate(table[field].split("|"))}


def _key(header: str) -> str:
    return fold(header) or header.strip()


def _meaning(header: str, is_issues: bool) -> tuple[str, int] | None:
    if len(header) > _LONGEST_HEADER:
        return None
    ranks = _ranks(is_issues)
    if _key(header) in ranks or not (parts := _BRACKETED.fullmatch(header)):
        return ranks.get(_key(header))
    if _CUSTOM_FIELD.search(parts[1]):
        meaning = ranks.get(_key(parts[2]))
        return meaning if meaning and meaning[0] == "severity" else None
    if fold(parts[2]).startswith("cum"):
        return _meaning("cumulative " + parts[1], is_issues)
    return ranks.get(_key(parts[1]))  # "Time (hours)", "Created (UTC)"


def is_known_header(header: str) -> bool:
    return bool(_meaning(header, True) or _meaning(header, False))


def is_vague_time(header: str) -> bool:
    return fold(header.partition("(")[0]) in map(fold, _VAGUE_TIMES.split("|"))


def unit_in(text: str) -> str:
    """The unit of time that "Hours", "Time (s)" or "time unit in seconds" names, or ""."""
    parts = _BRACKETED.fullmatch(text[:_LONGEST_HEADER])
    words = re.findall(r"[a-z]+", text.casefold())
    for unit, short in _UNITS.items():
        if unit in words or unit[:-1] in words or (parts and fold(parts[2]) in short.split("|")):
            return unit
    return ""


def _places(header: Sequence[str], mapping: Mapping[str, str], is_issues: bool) -> dict[str, list[int]]:
    places = {}
    for field, name in mapping.items():
        found = [i for i, cell in enumerate(header) if cell.strip() == name.strip()]
        found = found or [i for i, cell in enumerate(header) if _key(cell) == _key(name)]
        if found and field in (ISSUE_FIELDS if is_issues else FAILURE_FIELDS):
            places[field] = found
    taken = {i for found in places.values() for i in found}
    known: dict[str, list[tuple[int, int]]] = {}
    for i, cell in enumerate(header):
        if i not in taken and (meaning := _meaning(cell, is_issues)):
            known.setdefault(meaning[0], []).append((meaning[1], i))
    for field, ranked in known.items():
        places.setdefault(field, [i for _, i in sorted(ranked)])
    return {field: found if field in LIST_FIELDS else found[:1] for field, found in places.items()}


def layout_of(header: Sequence[str], mapping: Mapping[str, str], form_given: bool) -> Layout:
    issue, failure = _places(header, mapping, True), _places(header, mapping, False)
    if form_given or mapping.keys() & (set(FAILURE_FIELDS) - {"date"}):
        is_issues = False
    elif (
        "created" in mapping or issue.keys() & {"key", "title", "status"} or issue.keys() >= {"id", "created"}
    ):
        is_issues = True
    elif failure.keys() & {"count", "cumulative", "interval"}:
        is_issues = False
    else:
        is_issues = "created" in issue or "date" in failure or (bool(issue) and "time" not in failure)
    if is_issues and "date" in failure and fold(header[failure["date"][0]]) in _PLAIN_DATES:
        issue.setdefault("created", failure["date"])
    if not is_issues and "created" in issue:
        failure.setdefault("date", issue["created"])
    return Layout(header, issue if is_issues else failure, is_issues)
