"""Brings the store into line with a source of files."""

import hashlib
from dataclasses import replace
from datetime import datetime
from importlib.metadata import version

import numpy as np

from connectors.exports import FileSettings
from connectors.exports.bugs import Bugs
from connectors.exports.files import expand_paths
from monitor.config.scope import is_whole
from monitor.config.sections import Config
from monitor.pipeline.files import read_source, reading_options
from monitor.pipeline.reconcile import SAFE_COUNT, SAFE_SHARE
from monitor.store.bugs import remove_all_bugs, save_bugs
from monitor.store.columns import load_columns
from monitor.store.database import Store
from monitor.store.releases import replace_releases
from monitor.store.sources import SourceState, save_state

_WEEK = 7 * 86_400


def pull_files(
    store: Store,
    config: Config,
    settings: FileSettings,
    state: SourceState,
    now: datetime,
    *,
    full: bool,
    accept_removals: bool,
) -> SourceState:
    """Replace the stored bugs with those in the files, unless nothing has changed or too many are gone."""
    digest = _digest(settings, reading_options(state.name, settings, config))
    if digest and digest == state.file_digest and is_whole(state, settings) and not full:
        return replace(state, pulled_at=now, refused_removals=0)
    read, bugs = read_source(state.name, settings, config, now)
    if is_whole(state, settings) and not accept_removals:
        lost = _periods_lost(state, read) if state.failure_data else _bugs_lost(store, state.name, bugs, now)
        if lost:
            return replace(state, refused_removals=lost)
    state = replace(read, file_digest=digest)
    with store.transaction() as connection:
        remove_all_bugs(connection, state.name)
        replace_releases(connection, state.name, ())
        save_bugs(connection, state.name, bugs, state.listing)
        save_state(connection, state)
    return state


def _digest(settings: FileSettings, options: object) -> str | None:
    """Digest all that a read depends on. None for an unreadable file, or a pipe, which reads only once."""
    digest = hashlib.sha256(ascii((version("relmon"), options)).encode())
    try:
        for path in expand_paths(settings.path):
            if not path.is_file():
                return None
            with path.open("rb") as file:
                digest.update(ascii((path, hashlib.file_digest(file, "sha256").hexdigest())).encode())
    except OSError:
        return None
    return digest.hexdigest()


def _bugs_lost(store: Store, name: str, bugs: Bugs, now: datetime) -> int:
    """Count the stored issues that the files lack, if they are too many to remove unasked.

    They are counted by their dates, since ids change when an export gains or loses a column.
    """
    with store.transaction() as connection:
        stored = load_columns(connection, name).created
    stored = stored[stored <= now.timestamp() + _WEEK]  # an earlier release stored mistyped years
    if not len(stored) or not len(bugs):
        return len(stored)
    read = bugs.columns["created"].astype("datetime64[s]").astype(float)
    lost = len(stored) - int(np.sum(read <= stored.max()))
    # Losing even a few of the latest takes the series back in time, to alerts that are long over.
    latest = min(lost, int(np.sum(stored > read.max() + 1)))
    goes_back = latest > SAFE_COUNT or (latest > 1 and stored.max() - read.max() > _WEEK)
    return lost if goes_back or lost > max(SAFE_COUNT, SAFE_SHARE * len(stored)) else 0


def _periods_lost(stored: SourceState, read: SourceState) -> int:
    """Count the periods or failure times that the file has lost, if that is more than a single correction."""
    before, after = (
        len(data.get("counts") or data.get("intervals") or ())
        for data in (stored.failure_data or {}, read.failure_data or {})
    )
    return before - after if before - after > 1 else 0
