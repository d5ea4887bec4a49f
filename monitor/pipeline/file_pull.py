"""Brings the store into line with a source of files."""

from dataclasses import replace
from datetime import datetime

from connectors.exports import FileSettings
from connectors.exports.files import expand_paths
from monitor.config.scope import scope_of
from monitor.config.sections import Config
from monitor.pipeline.files import read_source, zoned
from monitor.pipeline.fingerprints import contents, fingerprint
from monitor.store.bugs import remove_all_bugs, save_bugs
from monitor.store.database import Store
from monitor.store.releases import replace_releases
from monitor.store.sources import SourceState, save_state


def pull_files(
    store: Store, config: Config, settings: FileSettings, state: SourceState, now: datetime, *, full: bool
) -> SourceState:
    """Replaces the stored bugs with those in the files, unless the files and settings are unchanged."""
    digests = contents(expand_paths(settings.path))
    digest = fingerprint(scope_of(settings), zoned(settings, config), digests) if digests else None
    if digest and digest == state.file_digest and not full:
        return replace(state, pulled_at=now)
    read, bugs = read_source(state.name, settings, config, now)
    state = replace(read, file_digest=digest)
    with store.transaction() as connection:
        remove_all_bugs(connection, state.name)
        replace_releases(connection, state.name, ())
        save_bugs(connection, state.name, bugs, state.listing)
        save_state(connection, state)
    return state
