"""The parts of a pasted Bugzilla search that can hold dates: its numbered conditions and its changes."""

import re
from urllib.parse import urlencode

from connectors.bugzilla.query import NUMBERED, SEARCH_PARAMS
from connectors.urls import UNRESOLVED, Draft

Slot = tuple[int, dict[str, str]]  # a number, and its f, o, v, n and j

_OLD_CHART = re.compile(r"(field|type|value)([0-9]+-[0-9]+-[0-9]+)|negate[0-9]+")
_RELATIVE = re.compile(r"[-+]?[0-9]+[hdwmy]s?|now|%last_\w+%", re.IGNORECASE)
_DAY = re.compile(r"[0-9]{4}[-/][0-9]{1,2}[-/][0-9]{1,2}.*")
_CHANGING = ("delta_ts", "changeddate", "days_elapsed", "changedin", "owner_idle_time", "last_visit_ts")
_BEFORE = ("lessthan", "lessthaneq", "changedbefore")
_AFTER = ("greaterthan", "greaterthaneq", "changedafter")
_FILTERED = {parameter: name for name, parameter in SEARCH_PARAMS.items()} | {"keywords": "label"}


def is_unsteady(field: str, operator: str, value: str, negated: bool = False) -> bool:
    """Whether what matches depends on the day or on who asks, or would end the series."""
    value = value.strip()
    if field in _CHANGING or "%user%" in value.lower() or "%self%" in value.lower():
        return True
    if _RELATIVE.fullmatch(value):
        return operator in _BEFORE + _AFTER or field.endswith("_ts")
    return bool(_DAY.fullmatch(value)) and operator in (_AFTER if negated else _BEFORE)


def mention(draft: Draft, field: str, operator: str, value: str, negated: bool = False) -> None:
    """For a condition that is left to the server."""
    if field in _FILTERED:
        words = [word.strip() for word in value.split(",")]
        draft.mention(_FILTERED[field], words, exclude=negated != operator.startswith("no"))


def start_at(draft: Draft, start: str) -> None:
    if not draft.start_at(start):
        draft.drop(f"created since {start}")


def read_changes(draft: Draft, values: dict[str, list[str]]) -> None:
    """Takes the `chfield` parameters out of `values`."""
    fields = values.pop("chfield", [])
    start, end, value = (values.pop(f"chfield{part}", [""])[0].strip() for part in ("from", "to", "value"))
    start, end = ("" if day.lower() == "now" else day for day in (start, end))
    if fields and set(fields) <= {"[Bug creation]", "creation_ts"}:
        if start:
            start_at(draft, start)
        if end:
            draft.drop(f"created up to {end}")
        if value:
            draft.drop(f"chfieldvalue={value}")
        return
    kept = {"chfieldvalue": value, "chfieldfrom": start if _DAY.fullmatch(start) else ""}
    if is_unsteady("", "", value) or not fields:
        kept = {}
    if any(kept.values()):
        draft.query += [urlencode({"chfield": field}) for field in fields]
        draft.query += [urlencode({name: word}) for name, word in kept.items() if word]
        for field in fields if value else ():
            mention(draft, field, "changedto", value)
    changed = f"{' or '.join(fields)} changed".strip()
    if value and not kept:
        draft.drop(f"{changed} to {value}")
    if start and not kept.get("chfieldfrom"):
        draft.drop(f"{changed} from {start} to {end or 'now'}")
    elif end:
        draft.drop(f"{changed} up to {end}")


def read_numbered(draft: Draft, values: dict[str, list[str]]) -> None:
    """Takes the numbered conditions out of `values`. A group is kept or dropped whole."""
    _read_old_charts(draft, values)
    slots: dict[int, dict[str, str]] = {}
    for name in list(values):
        if numbered := NUMBERED.fullmatch(name):
            slots.setdefault(int(numbered[2]), {})[numbered[1]] = values.pop(name)[0]
    join = values.pop("j_top", ["AND"])[0]
    ordered = [(number, slot) for number, slot in sorted(slots.items()) if slot.get("f", "noop") != "noop"]
    for unit in _units(ordered) if join == "AND" else [ordered]:
        if not unit or _carry_over(draft, unit):
            continue
        negated = any(slot.get("n") == "1" and slot["f"] == "OP" for _, slot in unit)
        plain = [slot for _, slot in unit if slot["f"] not in ("OP", "CP")]
        if any(is_unsteady(*_triple(slot), negated != (slot.get("n") == "1")) for slot in plain):
            draft.drop(", ".join(_in_words(slot) for slot in plain))
            continue
        draft.query += [urlencode({"j_top": join})] if join != "AND" else []
        draft.query += [urlencode({f"{key}{n}": word}) for n, slot in unit for key, word in slot.items()]
        for slot in plain:
            mention(draft, *_triple(slot), negated != (slot.get("n") == "1"))


def _units(slots: list[Slot]) -> list[list[Slot]]:
    units: list[list[Slot]] = []
    depth = 0
    for number, slot in slots:
        if not depth:
            units.append([])
        units[-1].append((number, slot))
        depth = max(0, depth + (slot["f"] == "OP") - (slot["f"] == "CP"))
    return units


def _carry_over(draft: Draft, unit: list[Slot]) -> bool:
    """Whether a lone condition became `since`, or the choice of open or closed bugs."""
    slot = unit[0][1]
    if len(unit) > 1 or slot.get("n") == "1":
        return False
    field, operator, value = _triple(slot)
    if field == "creation_ts" and operator in _AFTER:
        return draft.start_at(value)
    is_about_state = operator in ("isempty", "isnotempty") or (value == "---" and operator.endswith("equals"))
    if field == "resolution" and is_about_state:
        return draft.narrow("resolution", [UNRESOLVED], exclude="not" in operator)
    return False


def _read_old_charts(draft: Draft, values: dict[str, list[str]]) -> None:
    """The form that URLs had before Bugzilla 4.2, which old links still have."""
    names = [name for name in values if _OLD_CHART.fullmatch(name)]
    charts = [
        (values[name][0], values.get(f"type{name[5:]}", [""])[0], values.get(f"value{name[5:]}", [""])[0])
        for name in names
        if name.startswith("field") and values[name] != ["noop"]
    ]
    if any(is_unsteady(*chart) for chart in charts):
        draft.drop(", ".join(" ".join(chart) for chart in charts))
    elif charts:
        for chart in charts:
            mention(draft, *chart)
        return
    for name in names:
        del values[name]


def _triple(slot: dict[str, str]) -> tuple[str, str, str]:
    return slot["f"], slot.get("o", ""), slot.get("v", "")


def _in_words(slot: dict[str, str]) -> str:
    return ("not " * (slot.get("n") == "1") + " ".join(_triple(slot))).strip()
