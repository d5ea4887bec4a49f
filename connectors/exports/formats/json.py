"""Finds the issues in JSON: a list, one object a line, or replies that hold lists, one after another."""

import json
import re
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from typing import Any

import numpy as np

from connectors.exports import limits
from connectors.exports.columns.headers import meaning_of
from connectors.exports.columns.table import Sheet
from connectors.exports.problems import Problems
from connectors.rest.values import storable
from connectors.saved import Json

Item = tuple[Any, Json]  # an issue, and the reply around it

_SPACE = re.compile(r"\s*")
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}'))
_LARGEST_ISSUE = 1_000_000  # on average. Objects larger than this hold the issues
_NAMES = ("name", "login", "username", "displayName", "title", "value")


def check_limits(text: str, problems: Problems) -> None:
    """From the brackets alone, which takes a fiftieth of the time that reading does."""
    marks = text.encode().replace(b"\\\\", b"").replace(b'\\"', b"").translate(None, _NOT_STRUCTURE)
    brackets = np.frombuffer(b"".join(marks.replace(b'""', b"").split(b'"')[::2]), np.uint8)
    opens = np.isin(brackets, list(b"[{"))
    steps = opens.astype(np.int8) * 2 - 1
    if steps.cumsum(dtype=np.int32).max(initial=0) > limits.NESTING:
        raise problems.error(f"its JSON is nested more than {limits.NESTING} deep. Export it again.")
    braces = np.isin(brackets, list(b"{}"))
    objects_by_depth = np.bincount(steps[braces].cumsum(dtype=np.int32)[opens[braces]].clip(0)).tolist()
    problems.check_count(next((n for n in objects_by_depth if n * _LARGEST_ISSUE > len(text)), 0), "issues")


def items(text: str, problems: Problems) -> Iterator[Item]:
    """Parsing a list's members singly saves memory."""
    decoder = json.JSONDecoder(strict=False)
    in_list, at = False, _skip(text, 0)
    while in_list or at < len(text):
        if text.startswith("]" if in_list else "[", at):
            in_list, at = not in_list, _skip(text, at + 1)
            continue
        try:
            value, end = decoder.raw_decode(text, at)
        except (ValueError, RecursionError) as error:
            raise problems.error(f"its JSON is broken or cut off ({error}). Export it again.") from None
        yield from _unwrapped(value, {})
        at = _skip(text, end)
        if text.startswith(",", at):
            at = _skip(text, at + 1)


def _skip(text: str, at: int) -> int:
    space = _SPACE.match(text, at)
    return space.end() if space else at


def _unwrapped(value: Any, reply: Json) -> Iterator[Item]:
    """An object with no id, title or date of its own is a wrapping, of its longest list or largest object."""
    if isinstance(value, list):
        for member in value:
            yield from _unwrapped(member, reply)
    elif isinstance(value, dict) and not any(map(_marks_an_issue, value)) and (inner := _contents(value)):
        yield from _unwrapped(max(inner, key=lambda one: (isinstance(one, list), len(one))), value)
    else:
        yield value, reply


def _contents(wrapping: Json) -> list[Any]:
    values = [value for key, value in wrapping.items() if not key.lower().startswith(("error", "warning"))]
    lists = [v for v in values if isinstance(v, list) and all(isinstance(one, dict) for one in v[:1])]
    return lists + [value for value in values if isinstance(value, dict) and value]


@lru_cache(maxsize=1024)
def _marks_an_issue(key: str) -> bool:
    return meaning_of(key) in ("id", "key", "created", "title")


def as_sheet(read: Callable[[], Iterable[Item]], problems: Problems) -> Sheet:
    """Issues in no known tracker's shape, as a table whose headers are their keys."""
    header: dict[str, str] = {}
    for item, _ in read():
        header |= _cells(item) if isinstance(item, dict) else {}
        if len(header) > limits.COLUMNS:
            break
    if not any(name.strip() for name in header):
        raise problems.error("this JSON holds no issues: its list has no objects with fields.")
    cells = (_cells(item) if isinstance(item, dict) else {next(iter(header)): "?"} for item, _ in read())
    return Sheet(list(header), enumerate(([row.get(name, "") for name in header] for row in cells), 1))


def _cells(item: Json) -> dict[str, str]:
    cells: dict[str, str] = {}
    for key, value in item.items():
        if key in ("fields", "attributes") and isinstance(value, dict):
            cells |= _cells(value)
        elif isinstance(value, list) and value and all(isinstance(v, dict) and "value" in v for v in value):
            cells |= {_text(field.get("name")): _text(field["value"]) for field in value}  # custom fields
        else:
            cells[storable(key)] = _text(value)
    return cells


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return _text(next((value[key] for key in (*_NAMES, "nodes") if key in value), None))
    if isinstance(value, list):
        return ";".join(map(_text, value))
    return "" if value is None else storable(str(value))
