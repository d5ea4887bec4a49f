"""Bugs held as columns. A million of them as objects would take twice the memory."""

import ctypes
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import UTC, datetime, timedelta
from itertools import islice
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

from connectors.bug import DEFAULTS, Bug

Array = NDArray[Any]
FIELDS = tuple(DEFAULTS)
TIMES = ("created", "updated", "resolved")
NO_TIME = np.datetime64("NaT", "us")
_TEXTS = ("id", "key", "title", "url")  # these differ from bug to bug; the other fields share their values
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_BATCH = 5000
_MANY = 100_000  # rows, from which the memory that a copy leaves behind matters


def text_column(values: Sequence[str]) -> Array:
    return np.array(values, dtype=np.dtypes.StringDType())


def shared_column(values: Iterable[object]) -> Array:
    """Make an array of references, for a field whose few values many bugs share."""
    return np.fromiter(values, dtype=object)


def _is_constant(column: Array) -> bool:
    """A field that a file lacks is one value seen many times, which takes no room."""
    return len(column) > 1 and column.strides == (0,)


def joined(parts: Sequence[Array]) -> Array:
    if all(_is_constant(part) and part[0] == parts[0][0] for part in parts):
        return np.broadcast_to(parts[0][:1], sum(map(len, parts)))
    return np.concatenate(parts)


def give_back_memory(rows: int) -> None:
    """Have glibc release the gaps that small arrays leave, since no whole column fits in one."""
    if (
        rows >= _MANY
        and sys.platform == "linux"
        and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None))
    ):
        trim(0)


class Bugs(Sequence[Bug]):
    def __init__(self, columns: Mapping[str, Array]) -> None:
        """Take an array for each field of Bug that is known. Times are in UTC, with NaT for None."""
        unknown = (name for name in FIELDS if name not in columns)
        size = len(columns["id"])
        self.columns = {name: np.broadcast_to(shared_column([DEFAULTS[name]]), size) for name in unknown}
        self.columns |= columns

    @classmethod
    def of(cls, bugs: Iterable[Bug]) -> "Bugs":
        rest = iter(bugs)
        batches = iter(lambda: list(islice(rest, _BATCH)), [])
        known: dict[object, object] = {}
        parts = [cls({name: _column(name, batch, known) for name in FIELDS}) for batch in batches]
        return cls.joined(parts or [cls({name: _column(name, [], known) for name in FIELDS})])

    @classmethod
    def joined(cls, parts: Sequence["Bugs"]) -> "Bugs":
        """Join the parts, emptying them on the way so that nothing is held twice."""
        if len(parts) == 1:
            return parts[0]
        return cls({name: joined([part.columns.pop(name) for part in parts]) for name in FIELDS})

    def keep(self, rows: Array) -> None:
        give_back_memory(len(self))
        keys_are_ids = self.columns["key"] is self.columns["id"]
        for name in sorted(FIELDS, key=_TEXTS.__contains__):  # the largest last, and ids before keys
            column = self.columns[name]
            if name == "key" and keys_are_ids:
                self.columns[name] = self.columns["id"]
            elif _is_constant(column):
                self.columns[name] = np.broadcast_to(column[:1], len(rows))
            else:
                self.columns[name] = column[rows]

    def at(self, rows: Array | slice) -> list[Bug]:
        lists = {name: column[rows].tolist() for name, column in self.columns.items()}
        for name in TIMES:
            lists[name] = [moment and moment.replace(tzinfo=UTC) for moment in lists[name]]
        return [Bug(**dict(zip(lists, row, strict=True))) for row in zip(*lists.values(), strict=True)]

    def latest(self) -> datetime:
        """The last time that any of the bugs names."""
        moment: datetime = np.nanmax(np.concatenate([self.columns[name] for name in TIMES])).item()
        return moment.replace(tzinfo=UTC)

    def __len__(self) -> int:
        return len(self.columns["id"])

    def __iter__(self) -> Iterator[Bug]:
        for start in range(0, len(self), _BATCH):
            yield from self.at(slice(start, start + _BATCH))

    @overload
    def __getitem__(self, index: int) -> Bug: ...
    @overload
    def __getitem__(self, index: slice) -> list[Bug]: ...
    def __getitem__(self, index: int | slice) -> Bug | list[Bug]:
        return self.at(index) if isinstance(index, slice) else self.at(np.array([index]))[0]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and list(self) == list(other)


def _column(name: str, bugs: list[Bug], known: dict[object, object]) -> Array:
    values = [getattr(bug, name) for bug in bugs]
    if name in TIMES:
        never, tick = int(NO_TIME.astype(np.int64)), timedelta(microseconds=1)
        ticks = [(moment - _EPOCH) // tick if moment else never for moment in values]
        return np.array(ticks, dtype=np.int64).view(NO_TIME.dtype)
    if name == "is_open":
        return np.array(values, dtype=bool)
    return text_column(values) if name in _TEXTS else shared_column(map(known.setdefault, values, values))
