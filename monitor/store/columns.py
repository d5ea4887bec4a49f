"""Reads a whole source as arrays, without ever holding its rows as objects."""

import json
import secrets
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from itertools import chain, count
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import (
    ColumnElement,
    Connection,
    Integer,
    Text,
    func,
    literal_column,
    select,
    true,
    type_coerce,
)
from sqlalchemy.types import NullType

from monitor.store.schema import bugs

SINGLE = ("type", "severity", "status", "resolution", "project")
SEVERAL = ("version", "component", "label")
_Cells = Sequence[ColumnElement[Any]]
_RUN = 10_000  # rows
_MARKS = ("\x1f", "\x1e")  # between rows, and between the single fields of one


@dataclass(frozen=True)
class Coded:
    codes: NDArray[np.integer]  # for each bug, an index into `values`
    values: list[tuple[str, ...]]


@dataclass(frozen=True)
class StoredColumns:
    ids: NDArray[np.generic]
    created: NDArray[np.float64]  # epoch seconds
    resolved: NDArray[np.float64]  # NaN where there is no date
    is_open: NDArray[np.bool_]
    fields: dict[str, Coded]


def load_columns(connection: Connection, source: str) -> StoredColumns:
    try:
        return _load(connection, source, _MARKS)
    except _MarkInText:
        return _load(connection, source, (f"<{secrets.token_hex(16)}>", f"<{secrets.token_hex(16)}>"))


class _MarkInText(Exception):
    pass


def _load(connection: Connection, source: str, marks: tuple[str, str]) -> StoredColumns:
    """The single fields are read as one, since few of their combinations occur."""
    singles = reduce(
        lambda text, column: text + _literal(marks[1]) + column, (bugs.c[name] for name in SINGLE)
    )
    cells = [bugs.c.id, bugs.c.created, bugs.c.resolved, bugs.c.is_open, singles]
    cells += [bugs.c[f"{field}s"] for field in SEVERAL]
    numbering: list[dict[str, int]] = [defaultdict(count().__next__) for _ in range(1 + len(SEVERAL))]
    converters: list[Callable[[Any], NDArray[Any]]] = [
        partial(np.array, dtype=np.dtypes.StringDType()),
        epoch_seconds,
        epoch_seconds,
        lambda flags: np.fromiter(map({"1", True}.__contains__, flags), bool, len(flags)),
        *(partial(_numbered, numbers) for numbers in numbering),
    ]
    is_sqlite = connection.dialect.name == "sqlite"
    runs = (
        _joined(connection, source, cells, marks[0]) if is_sqlite else _aggregated(connection, source, cells)
    )
    parts = [
        [convert(column) for convert, column in zip(converters, run, strict=True)]
        for run in chain([[()] * len(cells)], runs)
    ]
    ids, created, resolved, is_open, *codes = (np.concatenate(part) for part in zip(*parts, strict=True))
    fields = _parted(codes[0], [text.split(marks[1]) for text in numbering[0]])
    for field, texts, column in zip(SEVERAL, numbering[1:], codes[1:], strict=True):
        fields[field] = Coded(column, [tuple(json.loads(text)) for text in texts])
    return StoredColumns(ids, created, resolved, is_open, fields)


def _numbered(numbers: dict[str, int], words: Sequence[str]) -> NDArray[np.integer]:
    """In the narrowest type that holds them."""
    codes = np.fromiter(map(numbers.__getitem__, words), np.int32, len(words))
    return codes.astype(np.min_scalar_type(-len(numbers) - 1))


def _parted(codes: NDArray[np.integer], combinations: list[list[str]]) -> dict[str, Coded]:
    if any(len(words) != len(SINGLE) for words in combinations):
        raise _MarkInText
    fields = {}
    for place, field in enumerate(SINGLE):
        numbers: dict[str, int] = defaultdict(count().__next__)
        own = _numbered(numbers, [words[place] for words in combinations])
        fields[field] = Coded(own.take(codes), [(word,) if word else () for word in numbers])
    return fields


def _joined(connection: Connection, source: str, cells: _Cells, mark: str) -> Iterator[Iterable[list[str]]]:
    """For SQLite. Each column of a run comes as one text, which is several times as fast as row by row."""
    rowid, within = literal_column("rowid", Integer), bugs.c.source == source
    first, last = connection.execute(select(func.min(rowid), func.max(rowid)).where(within)).one()
    texts = (func.group_concat(func.ifnull(cell, _literal("")), _literal(mark), type_=Text) for cell in cells)
    # The plus sign keeps SQLite off the index: reading in the table's own order takes half the time.
    query = select(func.count(), *texts).select_from(bugs).where(literal_column("+source") == source)
    for start in range(first or 0, (last or 0) + 1, _RUN):
        found: Sequence[Any] = connection.execute(query.where(rowid.between(start, start + _RUN - 1))).one()
        if rows := found[0]:
            yield (_split(text or "", mark, rows) for text in found[1:])


def _split(text: str, mark: str, rows: int) -> list[str]:
    cells = text.split(mark)
    if len(cells) != rows:
        raise _MarkInText
    return cells


def _literal(mark: str) -> ColumnElement[str]:
    """As a bound value it would be copied for every cell, which doubles the time."""
    return literal_column(f"'{mark}'", Text)


def _aggregated(connection: Connection, source: str, cells: _Cells) -> Iterator[Iterable[Any]]:
    """For PostgreSQL. Each column of a run comes as one array."""
    arrays = select(*(type_coerce(func.array_agg(cell), NullType()) for cell in cells))
    within = bugs.c.source == source
    ids = select(bugs.c.id).where(within).order_by(bugs.c.id).limit(1)
    first = connection.scalar(ids)
    while first is not None:
        following = connection.scalar(ids.where(bugs.c.id >= first).offset(_RUN))
        run = (bugs.c.id >= first) & (true() if following is None else bugs.c.id < following)
        yield [column or () for column in connection.execute(arrays.where(within, run)).one()]
        first = following


def epoch_seconds(moments: Any) -> NDArray[np.float64]:
    since_epoch = np.array(moments, dtype="datetime64[us]") - np.datetime64(0, "us")
    return np.asarray(since_epoch / np.timedelta64(1, "s"))
