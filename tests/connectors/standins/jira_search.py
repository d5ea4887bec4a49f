"""JQL, applied to one issue. It shares no code with the connector, and raises ValueError for the unknown."""

import operator
import re
from datetime import UTC, datetime, timedelta

_TOKEN = re.compile(r'"(?:[^"\\]|\\.)*"|currentUser\(\)|[!<>]=|[^\s"(),=<>!~]+|\S')
_ORDERS = {">=": operator.ge, ">": operator.gt, "<=": operator.le, "<": operator.lt}
_PRIORITIES = ["low", "minor", "high", "major"]
_FIELDS = {
    "project": lambda bug: ["WID"],
    "type": lambda bug: [bug.type],
    "issuetype": lambda bug: [bug.type],
    "priority": lambda bug: [bug.severity],
    "status": lambda bug: [bug.status],
    "statuscategory": lambda bug: ["To Do" if bug.is_open else "Done"],
    "resolution": lambda bug: [bug.resolution],
    "component": lambda bug: bug.components,
    "affectedversion": lambda bug: bug.versions,
    "labels": lambda bug: bug.labels,
    "reporter": lambda bug: [bug.reporter],
    "summary": lambda bug: [bug.title],
    "created": lambda bug: [bug.created],
    "resolved": lambda bug: [bug.resolved],
}


def matcher(jql, now):
    words = _TOKEN.findall(jql.partition(" ORDER BY ")[0])

    def takes(word):
        return bool(words) and words[0].lower() == word and bool(words.pop(0))

    def joined(joint, part, combine):
        parts = [part()]
        while takes(joint):
            parts.append(part())
        return lambda bug: combine(one(bug) for one in parts)

    def either():
        return joined("or", lambda: joined("and", term, all), any)

    def term():
        if takes("not"):
            inner = term()
            return lambda bug: not inner(bug)
        if takes("("):
            inner = either()
            takes(")")
            return inner
        if (field := words.pop(0).lower()) not in _FIELDS:
            raise ValueError(field)
        negated, how = takes("not"), words.pop(0).lower()
        negated = takes("not") or negated or how == "!="
        values = []
        if takes("("):
            while not takes(")"):
                values.append(words.pop(0))
                takes(",")
        wanted = [re.sub(r"\\(.)", r"\1", value.strip('"')).lower() for value in values or [words.pop(0)]]
        return lambda bug: _holds(field, list(filter(None, _FIELDS[field](bug))), how, negated, wanted, now)

    return either()


def _holds(field, have, how, negated, wanted, now):
    if how in _ORDERS and field == "priority":
        return _ORDERS[how](_PRIORITIES.index(have[0].lower()), _PRIORITIES.index(wanted[0]))
    if how in _ORDERS:
        ago = re.fullmatch(r"-(\d+)d", wanted[0])
        time = now - timedelta(int(ago[1])) if ago else datetime.fromisoformat(wanted[0]).replace(tzinfo=UTC)
        return any(_ORDERS[how](one, time) for one in have)
    if how == "~":
        return wanted[0] in have[0].lower()
    if not have:  # no comparison finds an empty field, negated or not
        return not negated and bool({"empty", "unresolved"} & set(wanted))
    return any(one.lower() in wanted for one in have) != negated
