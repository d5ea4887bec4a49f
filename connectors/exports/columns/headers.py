"""Tells from a header row which column holds what."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import chain

from connectors.bug import DEFAULTS, FIELDS
from connectors.vocabulary import fold, languages
from connectors.vocabulary.scales import is_unspaced, tokens

ISSUE_FIELDS = (
    *("id", "key", "created", "updated", "resolved", "title", "url", "priority", "status_category", "reason"),
    "assignee",
    *FIELDS,
)
DATE_FIELDS = ("created", "updated", "resolved")
# These do not say whether they hold a running total, so the values must bear it out.
_VAGUE_TIMES = "time|hours|minutes|seconds|cpu hours|cpu time|execution time|test time|test hours|days|weeks"
_PLAIN_DATES = ("date", "datum", "fecha", "日付", "日期")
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
FAILURE_FIELDS = (*_FAILURE_HEADERS, "closed")
VALUE_FIELDS = ("count", "cumulative", "interval", "time")  # failure data has one of these; the best first
# These may have several columns, which are joined.
LIST_FIELDS = ("reason", *(name for name, field in FIELDS.items() if DEFAULTS[field.attribute] == ()))
# Columns of these are all used even if their headers differ. Some trackers have a date for each way to close.
_JOINED = ("label", "keywords", "reason", "resolved")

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
_WRAPPERS = ("fields", "attributes", "node", "nodes", "edges")
_NAMES = ("name", "names", "title", "login", "username", "display", "value", "full")
_COMPOUND = 100  # added to the rank of a header that is known only by one of its words
_LONGEST_HEADER = 200


@dataclass(frozen=True)
class Layout:
    """Where each field is. `is_issues` tells a list of issues from failure data."""

    header: Sequence[str]
    indexes: dict[str, list[int]]
    is_issues: bool

    def has_failures(self, form: str | None) -> bool:
        return not self.is_issues and bool(form or self.indexes.keys() & VALUE_FIELDS)

    def name_of(self, field: str) -> str:
        return self.header[self.indexes[field][0]].strip()


@cache
def _ranks(is_issues: bool) -> dict[str, tuple[str, int]]:
    if is_issues:
        return {_key(word): (field, rank) for field, rank, word in languages.entries("header")}
    table = _FAILURE_HEADERS
    return {_key(word): (field, rank) for field in table for rank, word in enumerate(table[field].split("|"))}


def _key(header: str) -> str:
    return fold(header) or header.strip()


def _meaning(header: str, is_issues: bool) -> tuple[str, int] | None:
    return None if len(header) > _LONGEST_HEADER else _look_up(header, is_issues)


@lru_cache(maxsize=4096)
def _look_up(header: str, is_issues: bool) -> tuple[str, int] | None:
    ranks = _ranks(is_issues)
    if _key(header) in ranks:
        return ranks[_key(header)]
    if not (parts := _BRACKETED.fullmatch(header)):
        return _compound(header) if is_issues else None
    if _CUSTOM_FIELD.search(parts[1]) or fold(parts[1]) in languages.words("other", "custom_field"):
        meaning = ranks.get(_key(parts[2]))
        return meaning if meaning and meaning[0] in ("severity", "fix_version") else None
    if fold(parts[2]).startswith("cum"):
        return _look_up("cumulative " + parts[1], is_issues)
    return _look_up(parts[1], is_issues)  # "Time (hours)", "Created (UTC)"


def _compound(header: str) -> tuple[str, int] | None:
    """A "Defect Summary" is a summary. "Date Submitted" and "Erstellt am" are known by their verbs."""
    named = [word for word in tokens(header) if word not in languages.words("other", "issue")]
    verbs = [word for word in named if word not in languages.words("other", "when")]
    meaning = _ranks(True).get("".join(named))
    if not meaning and (dated := _ranks(True).get("".join(verbs))):
        meaning = dated if dated[0] in (*DATE_FIELDS, "other_date") else None
    meaning = meaning or _flattened(tokens(header))
    return meaning and (meaning[0], meaning[1] + _COMPOUND)


def _flattened(path: list[str]) -> tuple[str, int] | None:
    """Read a path into JSON, such as fields.created, labels.name or labels/0/name."""
    path = [step for step in path if step not in _WRAPPERS and not step.isdecimal()]
    if whole := _ranks(True).get("".join(path)):
        return whole if whole[0] not in ("id", "plain_date") else None
    while path and path[-1] in _NAMES:
        path.pop()
    meaning = _ranks(True).get("".join(path))
    return meaning if meaning and meaning[0] in (*FIELDS, "priority", "assignee", "milestone") else None


def tally_meaning(header: str) -> str | None:
    """Say what a header names if numbers stand under it, as a meaning of the vocabulary's [tally]."""
    parts = tokens(header[:_LONGEST_HEADER])
    found = {meaning for word, meaning in languages.meanings("tally").items() if _has_word(parts, word)}
    return next(
        (
            meaning
            for meaning in ("other", "open", "closed", "cumulative", "count", "bugs")
            if meaning in found
        ),
        None,
    )


def _has_word(parts: list[str], word: str) -> bool:
    return word in parts or word == "".join(parts) or (is_unspaced(word) and word in "".join(parts))


def meaning_of(header: str) -> str | None:
    """What a header means in a list of issues: a field, or another meaning from the vocabulary."""
    meaning = _meaning(header, True)
    return meaning[0] if meaning else None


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


def _indexes(header: Sequence[str], mapping: Mapping[str, str], is_issues: bool) -> dict[str, list[int]]:
    """Find each field's columns: those that the user named, or else those with a known header, best first."""
    fields = ISSUE_FIELDS if is_issues else FAILURE_FIELDS
    named = {
        field: found for field, name in mapping.items() if field in fields and (found := _named(header, name))
    }
    indexes = _known(header, set(chain(*(named[f] for f in named if f != "fix_version"))), is_issues) | named
    several = (*LIST_FIELDS, "resolved")
    return {
        field: found if field in several else found[:1] for field, found in indexes.items() if field in fields
    }


def _known(header: Sequence[str], taken: set[int], is_issues: bool) -> dict[str, list[int]]:
    known: dict[str, list[int]] = {}
    ranked = [(meaning, i) for i, cell in enumerate(header) if (meaning := _meaning(cell, is_issues))]
    for (field, _), i in sorted(ranked):
        if i not in taken or field in ("fix_version", "milestone"):  # it may be named as the version too
            found = known.setdefault(field, [])
            # Jira repeats a column for each value. A "Category" beside a "Component" is another thing.
            if not found or field in _JOINED or _key(header[i]) == _key(header[found[0]]):
                found.append(i)
    if "keywords" in known:
        known["label"] = known.get("label", []) + known["keywords"]
    if "milestone" in known:
        known = {"version": known["milestone"], "fix_version": known["milestone"]} | known
    return known


def _named(header: Sequence[str], name: str) -> list[int]:
    exact = [i for i, cell in enumerate(header) if cell.strip() == name.strip()]
    return exact or [i for i, cell in enumerate(header) if _key(cell) == _key(name)]


def layout_of(header: Sequence[str], mapping: Mapping[str, str], form_given: bool) -> Layout:
    issue, failure = _indexes(header, mapping, True), _indexes(header, mapping, False)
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
    if is_issues and "created" not in issue:
        plain = [i for i, name in enumerate(header) if meaning_of(name) == "plain_date"]
        if "date" in mapping and "date" in failure:
            plain = failure["date"]
        issue |= {"created": plain[:1]} if plain else {}
    if not is_issues and "created" in issue:
        failure.setdefault("date", issue["created"])
    return Layout(header, issue if is_issues else failure, is_issues)
