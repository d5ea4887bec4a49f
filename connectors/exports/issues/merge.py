"""Joins overlapping exports into one history."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta
from itertools import chain

import numpy as np

from connectors.bug import Bug
from connectors.exports.bugs import Array, Bugs
from connectors.exports.problems import quoted

_BATCH = 5000
_ZONE_SPREAD = timedelta(hours=27)  # two people's exports give one issue's times in their own zones


@dataclass(frozen=True)
class Export:
    """The issues of one file."""

    bugs: Bugs
    kind: str
    has_ids: bool = True
    has_keys: bool = False


def merge(exports: Sequence[Export]) -> tuple[Bugs, list[str]]:
    """The issues, oldest first, and notes. Of two rows for one issue the more recently updated wins."""
    # Jira's numeric id survives a move between projects, but not every export has it.
    if all(export.has_keys for export in exports) and not all(export.has_ids for export in exports):
        for export in exports:
            if export.has_ids:
                export.bugs.columns["id"] = export.bugs.columns["key"]
    bugs = Bugs.joined([export.bugs for export in exports])
    ids, kept = bugs.columns["id"], np.ones(len(bugs), bool)
    each = chain.from_iterable(ids[at : at + _BATCH].tolist() for at in range(0, len(ids), _BATCH))
    doubtful = np.flatnonzero(_repeats(np.fromiter(map(hash, each), np.int64, len(ids))))
    if len(doubtful):
        bugs.columns["id"] = ids = ids.copy()  # it may be the keys' array too
    latest: dict[str, tuple[int, Bug]] = {}
    repeated: list[str] = []
    shared: list[str] = []
    for row, bug in zip(doubtful.tolist(), bugs.at(doubtful), strict=True):
        id = bug.id
        if id in latest and _differ(latest[id][1], bug):
            shared.append(bug.key)
            ids[row] = id = f"{id}@{bug.created:%Y-%m-%dT%H:%M:%S}"
        if id in latest:
            repeated.append(bug.key)
            if _last_change(bug) < _last_change(latest[id][1]):
                kept[row] = False
                continue
            kept[latest[id][0]] = False
        latest[id] = row, bug

    notes = []
    if repeated:
        notes.append(
            f"Rows that repeat an issue were merged, keeping the most recently updated: "
            f"{len(repeated):,}, first {quoted(repeated[0])}."
        )
    if shared:
        notes.append(
            f"Rows that share an id but differ in their day or project were kept as separate issues: "
            f"{len(shared):,}, first {quoted(shared[0])}."
        )
    rows, created = np.flatnonzero(kept).astype(np.int32), bugs.columns["created"]
    tied = _repeats(created[rows].view(np.int64))
    rows[tied] = rows[tied][np.argsort(ids[rows[tied]], kind="stable")]
    rows = rows[np.argsort(created[rows], kind="stable")]
    del ids, created
    bugs.keep(rows)
    return bugs, notes


def _repeats(numbers: Array) -> Array:
    ordered = np.sort(numbers)
    repeated = ordered[1:][ordered[1:] == ordered[:-1]]
    del ordered
    if not len(repeated):
        return np.zeros(len(numbers), bool)
    # np.isin would copy them several times.
    found: Array = repeated.take(np.searchsorted(repeated, numbers), mode="clip") == numbers
    return found


def _differ(one: Bug, other: Bug) -> bool:
    """Each project of a group numbers its own issues. An issue that moved keeps its title."""
    homes = ((one.project, other.project), (one.url, other.url))
    is_unlike = one.title != other.title if one.title or other.title else one.created != other.created
    elsewhere = is_unlike and any(all(home) and home[0] != home[1] for home in homes)
    return elsewhere or abs(one.created - other.created) > _ZONE_SPREAD


def _last_change(bug: Bug) -> float:
    return (bug.updated or bug.resolved or bug.created).timestamp()
