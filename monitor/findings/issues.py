"""A source's issues as findings read them: from the database, or straight from files that are read once."""

import json
import secrets
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray

from connectors.bug import FIELDS, Bug
from connectors.exports.bugs import Bugs
from connectors.release import Release
from monitor.store.bugs import captions_json, find_bugs, find_titles_and_reporters
from monitor.store.columns import EXTRA, Coded, StoredColumns, epoch_seconds, load_columns, words_of
from monitor.store.database import Store
from monitor.store.releases import load_releases
from monitor.store.reporters import keyed_hash, with_reporters


@dataclass(frozen=True)
class StoredIssues:
    store: Store
    source: str

    def columns(self, reporters: Collection[str]) -> StoredColumns:
        """With a reporter field if any are named, in which only they can be told from the rest."""
        with self.store.transaction() as connection:
            stored = load_columns(connection, self.source)
            return with_reporters(connection, self.source, stored, reporters) if reporters else stored

    def releases(self) -> Sequence[Release]:
        with self.store.transaction() as connection:
            return load_releases(connection, self.source)

    def find(self, ids: Iterable[str]) -> list[Bug]:
        with self.store.transaction() as connection:
            return find_bugs(connection, self.source, ids)

    def titles_and_reporters(self, ids: Sequence[str]) -> dict[str, tuple[str, str]]:
        with self.store.transaction() as connection:
            return find_titles_and_reporters(connection, self.source, ids)

    def captions(self, ids: Sequence[str | None]) -> str:
        with self.store.transaction() as connection:
            return captions_json(connection, self.source, ids)


class FileIssues:
    """Answers as StoredIssues would if the bugs were saved. Here too, reporters leave only as hashes."""

    def __init__(self, bugs: Bugs, source: str) -> None:
        self.source, self._bugs, self._hashed = source, bugs, keyed_hash(secrets.token_bytes(32))

    def columns(self, reporters: Collection[str]) -> StoredColumns:
        own = self._bugs.columns
        names = {*EXTRA, *(field.attribute for field in FIELDS.values())} - {"reporter"}
        fields = {name: _coded(own[name]) for name in names}
        if reporters:
            name_of = {self._hashed(name): name for name in reporters}
            fields["reporter"] = _coded(name_of.get(self._hashed(name), "") for name in own["reporter"])
        created, resolved = epoch_seconds(own["created"]), epoch_seconds(own["resolved"])
        return StoredColumns(own["id"], created, resolved, own["is_open"], fields)

    def releases(self) -> Sequence[Release]:
        return []

    def find(self, ids: Iterable[str]) -> list[Bug]:
        return [replace(bug, reporter=self._hashed(bug.reporter)) for bug in self._bugs.at(self._rows(ids))]

    def titles_and_reporters(self, ids: Sequence[str]) -> dict[str, tuple[str, str]]:
        titles, reporters = self._cells(ids, "title", "reporter")
        return dict(zip(ids, zip(titles, map(self._hashed, reporters), strict=True), strict=True))

    def captions(self, ids: Sequence[str | None]) -> str:
        wanted = {place: id for place, id in enumerate(ids) if id is not None}
        rows = zip(wanted, *self._cells(wanted.values(), "key", "title", "url", "severity"), strict=True)
        return json.dumps(list(rows), ensure_ascii=False, separators=(",", ":"))

    def _cells(self, ids: Iterable[str], *fields: str) -> list[list[str]]:
        rows = self._rows(ids)
        return [self._bugs.columns[field][rows].tolist() for field in fields]

    def _rows(self, ids: Iterable[str]) -> NDArray[np.intp]:
        return np.fromiter((self._row_of[id] for id in ids), np.intp)

    @cached_property
    def _row_of(self) -> dict[str, int]:
        return dict(zip(self._bugs.columns["id"].tolist(), count()))


Issues = StoredIssues | FileIssues


def _coded(values: Iterable[Any]) -> Coded:
    """Of words, or of tuples of them."""
    numbers: dict[Any, int] = defaultdict(count().__next__)
    codes = np.fromiter(map(numbers.__getitem__, values), np.int32)
    return Coded(codes, list(map(words_of, numbers)))
