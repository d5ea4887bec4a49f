"""Joins overlapping exports into one history."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from operator import attrgetter

from connectors.bug import Bug
from connectors.exports.problems import quoted

_ZONE_SPREAD = timedelta(hours=27)  # two people's exports give one issue's times in their own zones


@dataclass(frozen=True)
class Export:
    """The issues of one file."""

    bugs: list[Bug]
    kind: str
    has_ids: bool = True
    has_keys: bool = False


def merge(exports: Sequence[Export]) -> tuple[list[Bug], list[str]]:
    """The issues, oldest first, and notes. Of two rows for one issue the more recently updated wins."""
    # Jira's numeric id survives a move between projects, but not every export has it.
    by_key = all(export.has_keys for export in exports) and not all(export.has_ids for export in exports)
    bugs: dict[str, Bug] = {}
    repeated: list[str] = []
    shared: list[str] = []
    for export in exports:
        for bug in export.bugs:
            if by_key and export.has_ids:
                bug = replace(bug, id=bug.key)
            known = bugs.get(bug.id)
            if known and abs(known.created - bug.created) > _ZONE_SPREAD:
                shared.append(bug.key)
                bug = replace(bug, id=f"{bug.id}@{bug.created:%Y-%m-%dT%H:%M:%S}")
                known = bugs.get(bug.id)
            if known:
                repeated.append(bug.key)
            if not known or _last_change(bug) >= _last_change(known):
                bugs[bug.id] = bug

    notes = []
    if repeated:
        notes.append(
            f"Rows that repeat an issue were merged, keeping the most recently updated: "
            f"{len(repeated):,}, first {quoted(repeated[0])}."
        )
    if shared:
        notes.append(
            f"Rows that share an id but were created on different days were kept as separate issues: "
            f"{len(shared):,}, first {quoted(shared[0])}."
        )
    return sorted(bugs.values(), key=attrgetter("created", "id")), notes


def _last_change(bug: Bug) -> float:
    return (bug.updated or bug.resolved or bug.created).timestamp()
