"""A source's own search parameters."""

import re
from urllib.parse import parse_qsl

# Filter fields, and a search's names for them.
SEARCH_PARAMS = {
    "severity": "bug_severity",
    "version": "version",
    "resolution": "resolution",
    "status": "bug_status",
    "component": "component",
    "type": "bug_type",
}
NUMBERED = re.compile(r"([fovnj])([0-9]{1,6})")
_RESERVED = re.compile(
    r"product|limit|offset|order|(in|ex)clude_fields|last_change_time|count_only|ids_only|quicksearch"
    r"|(bugzilla_)?(api_key|api_token|token|login|password)",
    re.IGNORECASE,
)


def is_reserved(parameter: str) -> bool:
    """Whether a search parameter is one that a source's query may not set."""
    return bool(_RESERVED.fullmatch(parameter))


def query_params(query: str | None, first_slot: int) -> list[tuple[str, str]]:
    """The query with its numbered conditions moved up to `first_slot`, leaving no gaps.

    The server puts `last_change_time` in the slot after the count of conditions, whatever is there.
    """
    plain = []
    slots: dict[int, dict[str, str]] = {}
    join = "AND"
    for name, value in parse_qsl(query or ""):
        if numbered := NUMBERED.fullmatch(name):
            slots.setdefault(int(numbered[2]), {})[numbered[1]] = value
        elif name == "j_top":
            join = value
        else:
            plain.append((name, value))
    conditions = [slot for _, slot in sorted(slots.items()) if "f" in slot]
    if conditions and join != "AND":
        conditions = [{"f": "OP", "j": join}, *conditions, {"f": "CP"}]
    for number, condition in enumerate(conditions, first_slot):
        plain += [(f"{letter}{number}", value) for letter, value in condition.items()]
    return plain
