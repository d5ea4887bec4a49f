"""Reads the files that a source names."""

import csv
from datetime import datetime

from connectors.bug import Bug
from connectors.errors import InputError
from connectors.exports.results import BugHistory, FailureData
from connectors.exports.settings import FileSettings


def read_files(settings: FileSettings) -> BugHistory | FailureData:
    """Raises InputError for anything wrong with a file."""
    path = settings.path[0]
    try:
        rows = list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))
        if "interval" in rows[0]:
            intervals = tuple(float(row["interval"]) for row in rows)
            return FailureData(intervals=intervals, description=f"{path.name} holds times between failures.")
        if "failures" in rows[0]:
            return FailureData(
                counts=tuple(int(row["failures"]) for row in rows),
                lengths=tuple(float(row["length"]) for row in rows),
                description=f"{path.name} holds failure counts.",
            )
        return BugHistory(bugs=[_bug(row) for row in rows], description=f"{path.name} is a list of issues.")
    except (OSError, ValueError, LookupError) as error:
        raise InputError(f"{path} cannot be read: {error}") from error


def _bug(row: dict[str, str]) -> Bug:
    return Bug(
        id=row["id"],
        key=row["id"],
        created=datetime.fromisoformat(row["created"]),
        resolved=datetime.fromisoformat(row["resolved"]) if row["resolved"] else None,
        is_open=not (row["resolved"] or row["resolution"]),
        type=row["type"],
        severity=row["severity"],
        status=row["status"],
        resolution=row["resolution"],
        versions=tuple(filter(None, row["version"].split(";"))),
        components=tuple(filter(None, row["component"].split(";"))),
    )
