"""Brings the store into line with a source of files."""

import hashlib
from dataclasses import replace
from datetime import datetime
from importlib.metadata import version

from connectors.exports import FileSettings
from connectors.exports.files import expand_paths
from monitor.config.scope import is_whole
from monitor.config.sections import Config
from monitor.pipeline.files import read_source, reading_options
from monitor.store.bugs import remove_all_bugs, save_bugs
from monitor.store.database import Store
from monitor.store.releases import replace_releases
from monitor.store.sources import SourceState, save_state


def pull_files(
    store: Store,
    config: Config,
    settings: FileSettings,
    state: SourceState,
    now: datetime,
    *,
    full: bool,
) -> SourceState:
    """Replace the stored bugs with those in the files, unless nothing has changed."""
    digest = _digest(settings, reading_options(state.name, settings, config))
    if digest and digest == state.file_digest and is_whole(state, settings) and not full:
        return replace(state, pulled_at=now, refused_removals=0)
    read, bugs = read_source(state.name, settings, config, now)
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
