"""Keeps each source's findings in memory, for as long as assessing it again would give the same."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from pathlib import Path

from sqlalchemy import Connection

from monitor.config.sections import Config
from monitor.findings import Finding, series_problems
from monitor.findings.releases import releases_up_to
from monitor.store.mutes import family_of, load_mutes
from monitor.store.releases import load_releases
from monitor.store.runs import last_verdicts
from monitor.store.sources import SourceState, revision_of

_LONGEST_DAY = timedelta(hours=25)


@dataclass
class KeptFindings:
    _by_source: dict[str, tuple[object, Sequence[Finding]]] = field(default_factory=dict)

    @property
    def sources(self) -> set[str]:
        """Names those whose pages are up to date."""
        return set(self._by_source)

    def current(self, state: SourceState, inputs: object) -> list[Finding]:
        """Gives the source's findings as of its latest pull. If its inputs have changed, it forgets them."""
        kept_inputs, findings = self._by_source.get(state.name, (None, ()))
        if kept_inputs != inputs:
            self._by_source.pop(state.name, None)
            return []
        return [
            replace(f, source=state, end=state.end if f.end and not f.settings.range else f.end)
            for f in findings
        ]

    def keep(self, source: str, inputs: object, findings: Sequence[Finding]) -> None:
        """Call it once their pages are written."""
        if not series_problems(findings) and not _has_bugs_to_come(findings):
            self._by_source[source] = inputs, findings

    def clear(self) -> None:
        self._by_source.clear()


def inputs_of(connection: Connection, config: Config, state: SourceState, now: datetime) -> object:
    """Gathers all that a source's findings and pages depend on, and that can change while relmon runs."""
    zone, end = config.timezone, state.end
    series = {name: one for name, one in config.series.items() if one.source == state.name}
    is_hourly = any(one.bin.unit == "hour" for one in series.values())
    today = now.astimezone(zone).date()
    # Every pull moves these on.
    moving = replace(
        state, pulled_at=None, complete_to=None, watermark=None, projects=None, paused_until=None
    )
    return (
        revision_of(connection, state.name),
        replace(moving, pull_is_full=False, failures=0),
        [(one["name"], one["standing"], not one["read_to"]) for one in (state.projects or {}).values()],
        # Time alone changes a finding: a period ends, an open report ages.
        today,
        state.pulled_at and state.pulled_at.astimezone(zone).date(),
        end and end.astimezone(zone).strftime("%Y-%m-%d %H%z" if is_hourly else "%Y-%m-%d"),
        end and releases_up_to(load_releases(connection, state.name), end, zone),
        [mute for mute in load_mutes(connection, today).values() if family_of(mute.series, series)],
        last_verdicts(connection),
        _stamps(one.exposure for one in series.values() if isinstance(one.exposure, Path)),
        _stamps(config.templates.rglob("*") if config.templates else ()),
    )


def _stamps(paths: Iterable[Path]) -> dict[Path, tuple[int, int]]:
    stamps = {}
    for path in set(paths):
        with suppress(OSError):
            status = path.stat()
            stamps[path] = status.st_size, status.st_ctime_ns
    return stamps


def _has_bugs_to_come(findings: Sequence[Finding]) -> bool:
    """A bug that was filed during a pull is stored at once, but counted only from the next."""
    for source_bugs, end in {f.members.source_bugs: f.end for f in findings if f.members and f.end}.items():
        ahead = source_bugs.table.created - end.timestamp()
        if ((ahead > 0) & (ahead <= _LONGEST_DAY.total_seconds())).any():
            return True
    return False
