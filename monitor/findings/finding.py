"""All that is known of one series."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from functools import cached_property

from connectors.release import Release
from monitor.config.sections import SeriesSettings
from monitor.findings.assessment import Assessment
from monitor.findings.backlog import Backlog
from monitor.findings.explanation import Explanation
from monitor.findings.quarters import Quarters
from monitor.findings.readiness import Readiness, readiness_of
from monitor.findings.releases import JUST_BEFORE, latest_between
from monitor.findings.source_bugs import SeriesMask
from monitor.findings.status import Verdict
from monitor.findings.subset_rises import SubsetRise
from monitor.findings.waves import SeriesWave
from monitor.series.filters import FilterStep
from monitor.series.split import Split
from monitor.stats.trend import Rise
from monitor.store.mutes import Mute
from monitor.store.sources import SourceState


@dataclass(frozen=True, eq=False, kw_only=True)
class Finding:
    family: str  # the series' name in the config
    part: str | None = None  # its value, for one part of a split
    settings: SeriesSettings
    source: SourceState
    end: datetime | None = None
    assessment: Assessment | None = None  # None when there is a `failure`
    failure: str | None = None
    warnings: tuple[str, ...] = ()
    mute: Mute | None = None
    # Only for series made of bugs.
    releases: tuple[Release, ...] = ()  # oldest first, up to `end`; some may precede the first period
    pulled: int | None = None
    steps: tuple[FilterStep, ...] = ()
    explanation: Explanation | None = None
    subset_rises: tuple[SubsetRise, ...] = ()
    members: SeriesMask | None = None
    backlog: Backlog | None = None
    split: Split | None = None
    quarters: Quarters | None = None
    waves: tuple[SeriesWave, ...] = ()  # of the last 13 weeks, oldest first
    cut_off: bool = False  # its file seems to stop short, which looks like improvement

    @property
    def name(self) -> str:
        return self.family if self.part is None else f"{self.family}/{self.part}"

    @property
    def total(self) -> int | None:
        series = self.assessment and self.assessment.series
        return int(series.counts.sum()) + series.so_far if series else None

    @property
    def periods(self) -> int:
        """The number of periods, or of failures where the series has their times."""
        return len(self.assessment.trend.laplace) if self.assessment else 0

    @property
    def regression(self) -> Rise | None:
        """The rise in force, if it is worth the reader's attention."""
        return self.assessment.status.rise if self.assessment else None

    @property
    def stale(self) -> bool:
        return self.source.problem is not None

    @property
    def stopped(self) -> datetime | None:
        """Where the series ends, if that is because its file stopped some time ago."""
        return self.source.stopped if self.end == self.source.end else None

    @property
    def is_behind(self) -> bool:
        """Was its last complete period no longer "last week" when its source was read?"""
        series, read_at = self.assessment and self.assessment.series, self.source.pulled_at
        if not series or not series.calendar or not read_at or self.end != self.source.end:
            return False
        return bool(self.stopped) or read_at >= series.calendar.start(len(series.counts) + 2)

    @property
    def verdict(self) -> Verdict:
        return self.assessment.verdict if self.assessment else Verdict.UNAVAILABLE

    @cached_property
    def readiness(self) -> Readiness | None:
        """Go or no-go, for a whole series that has a target or limits on its open bugs."""
        if self.part is not None:
            return None
        return readiness_of(self.settings, self.assessment, self.backlog, self.end, self.due)

    @property
    def due(self) -> date | None:
        """The day that the config gives, or else the tracker's for the one fix version that is counted."""
        wanted = [name.casefold() for name in self.settings.filter.get("fix_version", ())]
        known = (self.source.due_dates or {}).items()
        found = (date.fromisoformat(day) for name, day in known if [name.casefold()] == wanted)
        return self.settings.due or next(found, None)

    def as_cut_off(self) -> "Finding":
        assert self.assessment
        circumstances = replace(self.assessment.circumstances, is_cut_off=True)
        return replace(self, cut_off=True, assessment=replace(self.assessment, circumstances=circumstances))

    def release_before(self, moment: datetime) -> Release | None:
        """Find the latest release, if it came out shortly before that moment."""
        return latest_between(self.releases, moment - JUST_BEFORE, moment)

    @property
    def release_at_rise(self) -> Release | None:
        """A rise is dated only to a period, so a release within that period may have come first."""
        calendar = self.assessment and self.assessment.series.calendar
        if not calendar or not self.regression:
            return None
        start, following = (calendar.start(self.regression.period + step) for step in (0, 1))
        within = [one for one in self.releases if one.moment and start <= one.moment < following]
        return within[0] if within else self.release_before(start)

    def blames(self, part: "Finding") -> bool:
        """Is that one of its parts, and named as the place where its rise is?"""
        shares = self.explanation.shares if self.explanation and self.part is None else ()
        return self.family == part.family and (self.settings.split_by, part.part) in [
            (s.field, s.value) for s in shares
        ]


def series_problems(findings: Sequence[Finding]) -> list[str]:
    """The failures that their source's own error does not already account for."""
    return [f"Series {f.name}: {f.failure}" for f in findings if f.failure and not f.source.error]
