"""Digests that tell whether work which was done before would come out the same."""

import hashlib
from collections.abc import Iterable
from functools import cache
from importlib import import_module
from pathlib import Path

_PACKAGES = ("connectors", "monitor", "monitor.templates")


def fingerprint(*things: object) -> str:
    """Of their reprs, and of relmon's own code."""
    return hashlib.sha256(ascii((_code(), things)).encode()).hexdigest()


def contents(paths: Iterable[Path]) -> list[tuple[Path, str]] | None:
    """None if any is unreadable, or is a pipe, which could not be read a second time."""
    digests = []
    try:
        for path in paths:
            if not path.is_file():
                return None
            with path.open("rb") as file:
                digests.append((path, hashlib.file_digest(file, "sha256").hexdigest()))
    except OSError:
        return None
    return digests


def stamps(paths: Iterable[Path]) -> list[tuple[str, int, int]]:
    """The size and time of each that exists, for files that are too many or too large to read."""
    found = []
    for path in sorted(map(str, paths)):
        try:
            status = Path(path).stat()
        except OSError:
            continue
        found.append((path, status.st_size, status.st_mtime_ns))
    return found


@cache
def _code() -> str:
    folders = (Path(folder) for package in _PACKAGES for folder in import_module(package).__path__)
    files = (path for folder in folders for path in folder.rglob("*.*") if path.suffix != ".pyc")
    return hashlib.sha256(ascii(stamps(files)).encode()).hexdigest()
