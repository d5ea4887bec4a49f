"""Reads a source's files. A command that is given files assesses them as read, with no database."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from datetime import datetime
from pathlib import Path

from connectors.clock import Clock
from connectors.exports import BugHistory, FileSettings, read_files
from connectors.exports.bugs import Bugs
from connectors.rest.values import storable
from monitor.config.scope import scope_of
from monitor.config.sections import Config
from monitor.findings import Finding, SourceView
from monitor.findings.issues import FileIssues
from monitor.store.sources import SourceState


def reading_options(name: str, settings: FileSettings, config: Config) -> tuple[FileSettings, bool]:
    """Give the settings with their time zone, and whether a series chooses the source's types itself."""
    filters = (series.filter for series in config.series.values() if series.source == name)
    zone = settings.timezone or config.timezone.key
    return settings.model_copy(update={"timezone": zone}), any("type" in one for one in filters)


def read_source(name: str, settings: FileSettings, config: Config, now: datetime) -> tuple[SourceState, Bugs]:
    content = read_files(*reading_options(name, settings, config), now)
    state = SourceState(
        name,
        scope=scope_of(settings),
        description=storable(content.description),
        notes=[storable(note) for note in content.notes],
        failure_data=None if isinstance(content, BugHistory) else asdict(content),
        pulled_at=now,
        complete_to=content.bugs.latest() if isinstance(content, BugHistory) else None,
    )
    return state, content.bugs if isinstance(content, BugHistory) else Bugs.of([])


@dataclass(frozen=True)
class FilePipeline:
    """For a config of one file source and one series, both called `name`."""

    config: Config
    name: str
    settings: FileSettings
    clock: Clock

    def read_and_assess(self, as_of: datetime | None) -> list[Finding]:
        state, bugs = read_source(self.name, self.settings, self.config, self.clock.now())
        return SourceView(FileIssues(bugs, self.name), self.config, state, as_of).findings(self.name)

    def write_pages(self, findings: Sequence[Finding], standalone: bool) -> Path:
        from monitor.report.pages.site import Site

        return Site(self.config, self.clock.now()).write(findings, {}, False, standalone)
