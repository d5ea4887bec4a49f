"""Reads a whole source as arrays, without ever holding its rows as objects."""

import json
from collections import defaultdict
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection, select, type_coerce
from sqlalchemy.types import NullType

from monitor.store.schema import bugs

_SINGLE = ("type", "severity", "status", "resolution", "project")
_SEVERAL = ("version", "component", "label")


@dataclass(frozen=True)
class Coded:
    codes: NDArray[np.int32]  # for each bug, an index into `values`
    values: list[tuple[str, ...]]


@dataclass(frozen=True)
class StoredColumns:
    ids: NDArray[np.generic]
    created: NDArray[np.float64]  # epoch seconds
    resolved: NDArray[np.float64]  # NaN where there is no date
    is_open: NDArray[np.bool_]
    fields: dict[str, Coded]


def load_columns(connection: Connection, source: str) -> StoredColumns:
    names = ["id", "created", "resolved", "is_open", *_SINGLE, *(f"{field}s" for field in _SEVERAL)]
    # Taken as the driver gives them: numpy converts whole columns far faster than SQLAlchemy does rows.
    query = select(*(type_coerce(bugs.c[name], NullType()) for name in names)).where(bugs.c.source == source)
    numbering: dict[str, dict[str, int]] = {
        field: defaultdict(count().__next__) for field in _SINGLE + _SEVERAL
    }

    def arrays(columns: list[Any]) -> list[NDArray[Any]]:
        ids, created, resolved, is_open, *words = columns
        return [
            np.array(ids, dtype=np.dtypes.StringDType()),
            _seconds(created),
            _seconds(resolved),
            np.array(is_open, dtype=bool),
            *(
                np.fromiter(map(numbers.__getitem__, column), np.int32)
                for numbers, column in zip(numbering.values(), words, strict=True)
            ),
        ]

    parts = [arrays([()] * len(names))]
    for rows in connection.execute(query.execution_options(yield_per=5000)).partitions():
        parts.append(arrays(list(zip(*rows, strict=True))))
    ids, created, resolved, is_open, *codes = (np.concatenate(part) for part in zip(*parts, strict=True))
    fields = {
        field: Coded(column, [_words(field, text) for text in numbers])
        for (field, numbers), column in zip(numbering.items(), codes, strict=True)
    }
    return StoredColumns(ids, created, resolved, is_open, fields)


def _seconds(moments: Any) -> NDArray[np.float64]:
    since_epoch = np.array(moments, dtype="datetime64[us]") - np.datetime64(0, "us")
    return np.asarray(since_epoch / np.timedelta64(1, "s"))


def _words(field: str, text: str) -> tuple[str, ...]:
    if field in _SEVERAL:
        return tuple(json.loads(text))
    return (text,) if text else ()
