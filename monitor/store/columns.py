"""Reads a whole source as arrays, without ever holding its rows as objects."""

import json
import secrets
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache, partial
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

from connectors.bug import DEFAULTS, FIELDS
from monitor.store.schema import bugs

EXTRA = tuple(name for name in DEFAULTS if name not in bugs.c)  # the fields of Bug that share one JSON column
_CODED = [*(f.attribute for f in FIELDS.values() if f.attribute not in ("reporter", *EXTRA)), "extra"]
_COLUMNS = [bugs.c[name] for name in ("id", "created", "resolved", "is_open", *_CODED)]
_RUN, _SAMPLE, _MARK = 10_000, 100, "\x1f"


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
    fields: dict[str, Coded]  # by their attributes in Bug

    def oldest_first(self) -> "StoredColumns":
        if np.all(self.created[:-1] <= self.created[1:]):
            return self
        rows = np.argsort(self.created, kind="stable")
        fields = {name: Coded(coded.codes[rows], coded.values) for name, coded in self.fields.items()}
        return StoredColumns(
            self.ids[rows], self.created[rows], self.resolved[rows], self.is_open[rows], fields
        )


def load_columns(connection: Connection, source: str) -> StoredColumns:
    numbering: dict[str, dict[str, int]] = {name: defaultdict(count().__next__) for name in _CODED}
    converters: list[Callable[[Any], NDArray[Any]]] = [
        partial(np.array, dtype=np.dtypes.StringDType()),
        epoch_seconds,
        epoch_seconds,
        lambda flags: np.frombuffer(bytes(map({"1", True}.__contains__, flags)), bool),
        *(partial(_numbered, numbers) for numbers in numbering.values()),
    ]
    if connection.dialect.name == "sqlite":
        conditions = _runs_in_table_order(connection, source) or _runs_by_id(connection, source)
        found = filter(None, (_joined(connection, run) for run in conditions))
    else:
        found = filter(None, (_aggregated(connection, run) for run in _runs_by_id(connection, source)))
    runs = chain([[()] * len(_COLUMNS)], found)
    parts = [[convert(cells) for convert, cells in zip(converters, run, strict=True)] for run in runs]
    ids, created, resolved, is_open, *codes = (np.concatenate(part) for part in zip(*parts, strict=True))
    *own, shared = codes
    fields = {
        name: Coded(column, [words_of(json.loads(t) if DEFAULTS[name] == () else t) for t in numbering[name]])
        for name, column in zip(_CODED, own, strict=False)
    }
    extras = [extra_fields(text) for text in numbering["extra"]]
    fields |= {name: Coded(shared, [words_of(extra.get(name)) for extra in extras]) for name in EXTRA}
    return StoredColumns(ids, created, resolved, is_open, fields)


def _numbered(numbers: dict[str, int], words: Sequence[str]) -> NDArray[np.integer]:
    """In the narrowest type that holds them."""
    if len(numbers) <= 256:
        with suppress(ValueError):  # these words may take the numbers past a byte
            return np.frombuffer(bytes(map(numbers.__getitem__, words)), np.uint8)
    codes = np.fromiter(map(numbers.__getitem__, words), np.int32, len(words))
    return codes.astype(np.min_scalar_type(len(numbers)))


def _runs_by_id(connection: Connection, source: str) -> Iterator[ColumnElement[bool]]:
    """Conditions that share the source's bugs out in runs."""
    within = bugs.c.source == source
    ids = select(bugs.c.id).where(within).order_by(bugs.c.id).limit(1)
    first = connection.scalar(ids)
    while first is not None:
        following = connection.scalar(ids.where(bugs.c.id >= first).offset(_RUN))
        yield within & (bugs.c.id >= first) & (true() if following is None else bugs.c.id < following)
        first = following


def _runs_in_table_order(connection: Connection, source: str) -> list[ColumnElement[bool]]:
    """Twice as fast in SQLite, for a source that fills much of the table. For any other there are none."""
    rowid = literal_column("rowid", Integer)
    within = literal_column("+source") == source  # the plus sign keeps SQLite off the index
    last = connection.scalar(select(func.max(rowid)).select_from(bugs)) or 0
    sample = list(range(1, last + 1, 1 + last // _SAMPLE))
    own = connection.scalar(select(func.count()).select_from(bugs).where(within, rowid.in_(sample))) or 0
    starts = range(1, last + 1, _RUN) if 3 * own > len(sample) else ()
    return [within & rowid.between(start, start + _RUN - 1) for start in starts]


def _joined(connection: Connection, run: ColumnElement[bool], mark: str = _MARK) -> list[Any]:
    """Each column comes as one text, which is several times as fast as coming row by row."""
    found: Sequence[Any] = connection.execute(_joining(mark).where(run)).one()
    rows, *texts = found
    columns = [(text or "").split(mark) for text in texts] if rows else []
    if mark == _MARK and any(len(column) > rows for column in columns):  # some value holds the mark
        return _joined(connection, run, f"\x1e{secrets.token_hex(16)}")
    return columns


@lru_cache(maxsize=2)
def _joining(mark: str) -> Any:
    cells = (func.ifnull(column, "") if column.nullable else column for column in _COLUMNS)
    # As a bound value, the mark would be copied for every cell, which doubles the time.
    return select(
        func.count(), *(func.group_concat(cell, literal_column(f"'{mark}'"), type_=Text) for cell in cells)
    )


def _aggregated(connection: Connection, run: ColumnElement[bool]) -> list[Any]:
    arrays = (type_coerce(func.array_agg(column), NullType()) for column in _COLUMNS)
    return [column or () for column in connection.execute(select(*arrays).where(run)).one()]


def epoch_seconds(moments: Any) -> NDArray[np.float64]:
    since_epoch = np.array(moments, dtype="datetime64[us]") - np.datetime64(0, "us")
    return np.asarray(since_epoch / np.timedelta64(1, "s"))


def extra_fields(text: str) -> dict[str, Any]:
    """Read the JSON column, as arguments for Bug."""
    return {
        name: tuple(v) if isinstance(v, list) else v for name, v in json.loads(text).items() if name in EXTRA
    }


def words_of(value: str | bool | Sequence[str] | None) -> tuple[str, ...]:
    """Give a field's value as words: none for an empty one, and "yes" or "no" for a flag."""
    if isinstance(value, bool):
        return ("yes" if value else "no",)
    return (value,) if isinstance(value, str) and value else tuple(value or ())
