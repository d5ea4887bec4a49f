"""Keeps a cycle's findings for the next one, which needs no others if nothing has changed.

They are kept in the user's cache, so that a fresh process finds them too. Losing them costs only time.
"""

import contextlib
import hmac
import logging
import os
import pickle
import time
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from hashlib import sha256
from pathlib import Path

from sqlalchemy import Connection

from monitor.config.sections import Config
from monitor.findings import Finding, series_problems
from monitor.findings.releases import releases_up_to
from monitor.pipeline.fingerprints import contents, fingerprint, stamps
from monitor.report.pages.site import replace_file, written_files
from monitor.store.mutes import load_mutes
from monitor.store.releases import load_releases
from monitor.store.runs import last_verdicts
from monitor.store.sources import SourceState, load_state, revision_of

log = logging.getLogger(__name__)

# Time alone changes a finding: a period ends, an open report ages. So none is kept past its own day.
_LONGEST_DAY = timedelta(hours=25)


def cache_folder() -> Path:
    folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "relmon")
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    return folder


class KeptFindings:
    """Make it before assessing, so that whatever changes meanwhile is noticed by the next cycle."""

    def __init__(
        self, connection: Connection, config: Config, states: Sequence[SourceState], now: datetime
    ) -> None:
        self.config, self.states = config, {state.name: state for state in states}
        today = now.astimezone(config.timezone).date()
        exposures = {one.exposure for one in config.series.values() if isinstance(one.exposure, Path)}
        self.inputs = fingerprint(
            config,
            today,
            [_of_source(connection, config, load_state(connection, name)) for name in self.states],
            load_mutes(connection, today),
            last_verdicts(connection),
            contents(sorted(exposures)),
            stamps(config.templates.rglob("*")) if config.templates else None,
        )

    def load(self) -> list[Finding] | None:
        """None unless they came from the same inputs, and their pages are as they were written."""
        try:
            content = self._path().read_bytes()
            if not hmac.compare_digest(content[:32], self._seal(content[32:])):
                return None
            return [self._up_to_date(finding) for finding in pickle.loads(content[32:])]
        except Exception as error:
            log.debug("No findings were kept: %s", error)
            return None

    def save(self, findings: Sequence[Finding]) -> None:
        """Call it once their pages are written."""
        if series_problems(findings) or _has_bugs_to_come(findings):
            return
        try:
            # The members are for the pages alone, and hold the whole source.
            content = pickle.dumps([replace(finding, members=None) for finding in findings])
            replace_file(self._path(), self._seal(content) + content)
            _remove_outdated(self._path().parent)
        except Exception as error:
            log.debug("The findings could not be kept: %s", error)

    def _path(self) -> Path:
        name = ascii((self.config.database, self.config.output.absolute()))
        return cache_folder() / f"{sha256(name.encode()).hexdigest()[:16]}.findings"

    def _seal(self, content: bytes) -> bytes:
        """Its key comes from the database, so a file that relmon did not write is never unpickled."""
        key = fingerprint(self.inputs, stamps(written_files(self.config.output)))
        return hmac.digest(key.encode(), content, "sha256")

    def _up_to_date(self, finding: Finding) -> Finding:
        state = self.states[finding.source.name]
        moves_on = finding.end and not finding.settings.range
        return replace(finding, source=state, end=state.end if moves_on else finding.end)


def _of_source(connection: Connection, config: Config, state: SourceState) -> object:
    zone, end = config.timezone, state.end
    is_hourly = any(one.source == state.name and one.bin.unit == "hour" for one in config.series.values())
    return (
        revision_of(connection, state.name),
        [(one["name"], one["standing"], not one["read_to"]) for one in (state.projects or {}).values()],
        # Without what every pull moves on.
        replace(
            state,
            pulled_at=None,
            complete_to=None,
            watermark=None,
            projects=None,
            pull_is_full=False,
            failures=0,
            paused_until=None,
        ),
        state.pulled_at and state.pulled_at.astimezone(zone).date(),
        end and end.astimezone(zone).strftime("%Y-%m-%d %H%z" if is_hourly else "%Y-%m-%d"),
        end and releases_up_to(load_releases(connection, state.name), end, zone),
    )


def _has_bugs_to_come(findings: Sequence[Finding]) -> bool:
    """A bug that was filed during a pull is stored at once, but counted only from the next."""
    ends = {
        finding.members.source_bugs: finding.end for finding in findings if finding.members and finding.end
    }
    for source_bugs, end in ends.items():
        ahead = source_bugs.table.created - end.timestamp()
        if ((ahead > 0) & (ahead <= _LONGEST_DAY.total_seconds())).any():
            return True
    return False


def _remove_outdated(folder: Path) -> None:
    for path in folder.glob("*.findings"):
        with contextlib.suppress(OSError):
            if time.time() - path.stat().st_mtime > _LONGEST_DAY.total_seconds():
                path.unlink()
