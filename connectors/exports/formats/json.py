"""Finds the issues in JSON: a list, one object a line, or replies that hold lists, one after another."""

import json
import re
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import chain, islice
from operator import itemgetter
from typing import Any

import numpy as np

from connectors.exports import limits
from connectors.exports.columns.headers import meaning_of
from connectors.exports.columns.table import RawTable
from connectors.exports.problems import Problems
from connectors.rest.values import storable
from connectors.tracker import Json

Item = tuple[Any, Json]  # an issue, and the reply around it

_SPACE = re.compile(r"\s*")
_PIECE = re.compile(r".{1,1000000}\\*.?", re.DOTALL)  # it never ends within an escape
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}'))
_LARGEST_ISSUE = 1_000_000  # on average. Objects larger than this hold the issues
_LISTS = frozenset(("issues", "bugs", "tickets"))
_NAMES = ("name", "login", "username", "displayName", "title", "value", "$date")
_WRAPPERS = ("fields", "attributes", "_source", "_links")  # of more of an issue's fields
_RPC_KEYS = {"id", "result", "error", "jsonrpc", "version"}


def check_limits(text: str, problems: Problems) -> None:
    """Check the depth and size from the brackets alone, in a fiftieth of the time that reading takes."""
    marks = b"".join(
        piece[0].encode().replace(b"\\\\", b"").replace(b'\\"', b"").translate(None, _NOT_STRUCTURE)
        for piece in _PIECE.finditer(text)
    )
    brackets = np.frombuffer(b"".join(marks.replace(b'""', b"").split(b'"')[::2]), np.uint8)
    opens = np.isin(brackets, list(b"[{"))
    steps = opens.astype(np.int8) * 2 - 1
    if steps.cumsum(dtype=np.int32).max(initial=0) > limits.NESTING:
        raise problems.error(f"its JSON is nested more than {limits.NESTING} deep. Export it again.")
    braces = np.isin(brackets, list(b"{}"))
    objects_by_depth = np.bincount(steps[braces].cumsum(dtype=np.int32)[opens[braces]].clip(0)).tolist()
    problems.check_count(next((n for n in objects_by_depth if n * _LARGEST_ISSUE > len(text)), 0), "issues")


def items(text: str, problems: Problems) -> Iterator[Item]:
    """Yield each issue with the reply around it, parsing one at a time to save memory."""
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
    if isinstance(value, list):
        for member in value:
            yield from _unwrapped(member, reply)
    elif not isinstance(value, dict):
        yield value, reply
    elif isinstance(value.get("result"), dict) and value.keys() <= _RPC_KEYS:
        yield from _unwrapped(value["result"], reply)
    elif not _LISTS.isdisjoint(value) and (
        named := [value[key] for key in value if _lists_issues(value, key)]
    ):
        yield from _unwrapped(named, value)
    elif not any(map(_marks_an_issue, value)) and (members := _members(value)):
        yield from _likeliest(members, reply if "node" in value else value)  # GraphQL wraps each in an edge
    else:
        yield value, reply


def _lists_issues(wrapping: Json, key: str) -> bool:
    return key in _LISTS and bool(wrapping[key]) and _holds_objects(wrapping[key])


def _members(wrapping: Json) -> list[Any]:
    values = (value for key, value in wrapping.items() if not key.lower().startswith(("error", "warning")))
    return list(filter(_holds_objects, values))


def _likeliest(members: list[Any], reply: Json) -> Iterator[Item]:
    """Issues may be filed under ids, projects or states, so all that look like the likeliest are taken."""
    found = []
    for member in members:
        rest = _unwrapped(member, reply)
        first = list(islice(rest, 1))
        keys = first[0][0].keys() if first and isinstance(first[0][0], dict) else {}.keys()
        rank = (len(set(filter(None, map(meaning_of, keys)))), isinstance(member, list), len(member))
        found.append((rank, keys, chain(first, rest)))
    _, best, _ = max(found, key=itemgetter(0))
    for _, keys, inner in found:
        if keys is best or 2 * len(keys & best) > len(keys | best):
            yield from inner


def _holds_objects(value: Any) -> bool:
    if isinstance(value, list):
        return all(isinstance(one, dict | list) for one in value[:1])
    return isinstance(value, dict) and bool(value)


@lru_cache(maxsize=1024)
def _marks_an_issue(key: str) -> bool:
    return meaning_of(key) in ("id", "key", "created", "title")


def as_sheet(found: Iterable[Item], again: Iterable[Item], problems: Problems) -> RawTable:
    """Issues in no known tracker's shape, as a table whose headers are their keys."""
    header: dict[str, str] = {}
    for item, _ in found:
        header |= _cells(item) if isinstance(item, dict) else {}
        if len(header) > limits.COLUMNS:
            break
    if not any(name.strip() for name in header):
        raise problems.error("this JSON holds no issues: its list has no objects with fields.")
    cells = (_cells(item) if isinstance(item, dict) else {next(iter(header)): "?"} for item, _ in again)
    return RawTable(list(header), enumerate(([row.get(name, "") for name in header] for row in cells), 1))


def _cells(item: Json) -> dict[str, str]:
    cells: dict[str, str] = {}
    for key, value in item.items():
        if key in _WRAPPERS and isinstance(value, dict):
            cells |= _cells(value)
        elif isinstance(value, list) and value and all(isinstance(v, dict) and "value" in v for v in value):
            cells |= {_text(field.get("name")): _text(field["value"]) for field in value}  # custom fields
        else:
            cells[storable(key)] = _text(value)
    return cells


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return _text(next((value[key] for key in (*_NAMES, "nodes", "edges", "node") if key in value), None))
    if isinstance(value, list):
        return ";".join(map(_text, value))
    return "" if value is None else storable(str(value))
