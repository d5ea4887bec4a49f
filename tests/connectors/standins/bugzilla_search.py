"""Bugzilla's search parameters, applied to one bug's JSON. It shares no code with the connector."""

import re
from datetime import timedelta

_KEYS = {"bug_id": "id", "bug_severity": "severity", "bug_status": "status", "creation_ts": "creation_time"}
_KEYS |= {name: name for name in ("component", "version", "resolution", "keywords", "priority")}
_KEYS |= {"reporter": "creator", "short_desc": "summary"}
_OPERATORS = {
    "equals": lambda have, want: have == want,
    "notequals": lambda have, want: have != want,
    "substring": lambda have, want: want in have,
    "notsubstring": lambda have, want: want not in have,
    "regexp": lambda have, want: bool(re.search(want, have)),
    "anywords": lambda have, want: bool(set(want.split(",")) & set(have.split(","))),
    "allwords": lambda have, want: set(want.split(",")) <= set(have.split(",")),
    "nowords": lambda have, want: not set(want.split(",")) & set(have.split(",")),
    "greaterthan": lambda have, want: have > want,
    "greaterthaneq": lambda have, want: have >= want,
    "lessthan": lambda have, want: have < want,
}


def without_paging(params):
    paging = ["product", "order", "limit", "include_fields", "creation_time", "last_change_time"]
    paging += ["Bugzilla_api_key", *(["f1", "o1", "v1"] if params.get("f1") == ["bug_id"] else [])]
    return {name: values for name, values in params.items() if name not in paging}


def finds(params, row, now):
    def one(name, default=""):
        return params.get(name, [default])[0]

    def holds(field, operator, want):
        have = row.get(_KEYS.get(field), "")
        have = [have] if isinstance(have, str) else have
        if days := re.fullmatch(r"-(\d+)d", want):
            want = f"{now - timedelta(days=int(days[1])):%Y-%m-%d}"
        want = {"---": "", "__open__": "open", "__closed__": "closed"}.get(want, want).lower()
        if operator == "anyexact":
            return want in [word.lower() for word in have]
        return _OPERATORS[operator](",".join(have).lower(), want)

    def group(slots, join):
        results = []
        while slots and one(f"f{(n := slots.pop(0))}") != "CP":
            field = one(f"f{n}")
            inner = group(slots, one(f"j{n}")) if field == "OP" else holds(field, one(f"o{n}"), one(f"v{n}"))
            results.append(inner != (one(f"n{n}") == "1"))
        return any(results) if join == "OR" else all(results)

    for field in _KEYS.keys() & params.keys():
        if not any(holds(field, one(f"{field}_type", "anyexact"), want) for want in params[field]):
            return False
    if one("chfield") == "[Bug creation]" and not holds("creation_ts", "greaterthaneq", one("chfieldfrom")):
        return False
    if one("chfield") == "resolution" and not holds("resolution", "equals", one("chfieldvalue")):
        return False
    return group(sorted(int(name[1:]) for name in params if re.fullmatch(r"f\d+", name)), one("j_top"))
