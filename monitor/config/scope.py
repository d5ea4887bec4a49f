"""Whether what is stored for a source is what its settings ask for."""

import hashlib

from connectors.exports import FileSettings
from monitor.config.sections import SourceSettings
from monitor.store.sources import SourceState


def scope_of(settings: SourceSettings) -> str:
    scope = settings.model_dump_json() if isinstance(settings, FileSettings) else settings.scope()
    return hashlib.sha256(scope.encode()).hexdigest()


def is_whole(state: SourceState, settings: SourceSettings) -> bool:
    """Has the source, as it is configured now, been pulled to the end?"""
    return state.pulled_at is not None and state.scope == scope_of(settings)
