"""Loads a source once, and counts each of its series."""

import logging
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from functools import cached_property

import numpy as np

from connectors.errors import InputError
from connectors.exports import FailureData, FileSettings
from monitor.config.scope import is_whole
from monitor.config.sections import Config, SeriesSettings
from monitor.errors import StoreError
from monitor.findings.assessment import assess
from monitor.findings.backlog import backlog_of_tally
from monitor.findings.finding import Finding
from monitor.findings.issues import FileIssues, StoredIssues
from monitor.findings.releases import releases_up_to
from monitor.findings.source.building import build_finding, build_parts
from monitor.findings.source.caveats import about_counting, about_file_dates, looks_cut_off
from monitor.findings.source.projects import allowing_for_projects
from monitor.findings.source_bugs import SeriesMask, SourceBugs
from monitor.findings.subset_rises import find_subset_rises
from monitor.findings.waves import SeriesWave, SourceWaves
from monitor.series.counting import Counted, count_series
from monitor.series.exposure import exposure_by_period
from monitor.series.filters import reporters_in
from monitor.series.series import Series
from monitor.series.split import split
from monitor.series.stretch import about_range, bugs_within, of_classes, series_within
from monitor.series.table import BugTable
from monitor.store.database import Store
from monitor.store.sources import SourceState
from monitor.wording import day

log = logging.getLogger(__name__)


class SourceView:
    """One source's data, loaded once for all its series."""

    def __init__(
        self, data: Store | FileIssues, config: Config, state: SourceState, as_of: datetime | None = None
    ) -> None:
        issues = data if isinstance(data, FileIssues) else StoredIssues(data, state.name)
        self.issues, self.config, self.state = issues, config, state
        self.settings = config.sources[state.name]
        self.as_of = as_of
        self.series = [one for one in config.series.values() if one.source == state.name]
        reporters = reporters_in(one.filter for one in self.series)
        self.table = BugTable.from_store(issues.columns(reporters), config.severities)
        self.releases = issues.releases()
        self.end = state.end
        # A file can be said to be complete past its last entry. A tracker cannot, past its last pull.
        if as_of and self.end and (as_of < self.end or isinstance(self.settings, FileSettings)):
            self.end = as_of
            self.table = self.table.as_of(as_of.timestamp())
        self.source_bugs = SourceBugs(issues, self.table)

    def findings(self, name: str) -> list[Finding]:
        """Assess a series, then its parts. A series that cannot be assessed says why, and stops no other."""
        base = Finding(family=name, settings=self.config.series[name], source=self.state)
        if not is_whole(self.state, self.settings):
            return [replace(base, failure=self.state.error or "The first pull has not finished yet.")]
        try:
            if self.state.failure_data:
                return [self._of_failure_data(base, FailureData(**self.state.failure_data))]
            return allowing_for_projects(base, self.table, self._of_bugs)
        except StoreError:
            raise
        except InputError as error:
            return [replace(base, failure=str(error))]
        except Exception as error:
            log.exception("Unexpected failure while assessing %s", name)
            return [replace(base, failure=f"Unexpected {type(error).__name__}: {error}")]

    def _of_failure_data(self, base: Finding, data: FailureData) -> Finding:
        settings = base.settings
        if settings.split_by or self.as_of:
            raise InputError("These data are counts or times, not bugs, so split_by and as-of do not apply.")
        if settings.filter:
            data = of_classes(data, settings.filter)
        warnings = list(self.state.notes)
        if "bin" in settings.model_fields_set:
            warnings.append("These data are counts or times, not bugs, so the bin is not used.")
        if settings.releases:
            warnings.append("These data are counts or times, not bugs, so the releases are not shown.")
        series = _with_exposure(Series.of_failure_data(data), settings)
        if settings.filter:
            warnings.append(
                f"Only failures of severity {', '.join(settings.filter['severity'])} are counted."
            )
        if settings.range:
            series = series_within(series, settings.range)
            warnings.append(about_range(settings.range, series))
        assessment = assess(series, settings, self.config.alerts, is_stale=base.stale)
        backlog = None
        if data.closed is not None:
            # What was open at the end of the range depends on all the periods before it.
            last = settings.range[1] if settings.range else None
            found, closed = (np.array(counts, float)[:last] for counts in (data.counts, data.closed))
            backlog = backlog_of_tally(found, closed, len(series.counts))
        return replace(base, assessment=assessment, backlog=backlog, warnings=tuple(warnings))

    def _of_bugs(self, base: Finding) -> list[Finding]:
        assert self.end
        settings, alerts = base.settings, self.config.alerts
        counted = count_series(self.table, settings.filter, settings.bin, self.config.timezone, self.end)
        series = _with_exposure(Series.of_bugs(counted), settings)
        whole = self._with_caveats(base, counted)
        if settings.range:
            series = series_within(series, settings.range)
            counted, step = bugs_within(counted, settings.range)
            whole = replace(
                whole,
                warnings=(*whole.warnings, about_range(settings.range, series)),
                steps=(step,),
                cut_off=whole.cut_off and counted.end.timestamp() > self.table.created.max(),
            )
        known = self.releases if settings.releases is None else settings.releases
        releases = releases_up_to(known, counted.end, self.config.timezone)
        parts = split(counted, settings.split_by, settings.filter) if settings.split_by else None
        whole = replace(
            whole, releases=releases, members=SeriesMask.of(counted, self.source_bugs), split=parts
        )
        whole = build_finding(whole, counted, series, alerts)
        whole = replace(whole, subset_rises=find_subset_rises(counted, whole.assessment))
        found = [whole, *build_parts(replace(base, releases=releases), whole, counted, series, alerts)]
        waves = SourceWaves(self.source_bugs, counted.end, self.series) if settings.range else self._waves
        return self._with_bugs([replace(one, waves=_own_waves(waves, one)) for one in found])

    @cached_property
    def _waves(self) -> SourceWaves:
        assert self.end
        return SourceWaves(self.source_bugs, self.end, self.series)

    def _with_caveats(self, base: Finding, counted: Counted) -> Finding:
        assert self.state.pulled_at
        warnings, cut_off = [*self.state.notes, *about_counting(counted, base.settings.filter)], False
        if self.as_of:
            last_pull = "" if self.as_of == counted.end else ", the last pull"
            warnings.append(f"This is as of {day(counted.end)}{last_pull}.")
        elif isinstance(self.settings, FileSettings):
            cut_off = looks_cut_off(counted)
            warnings += about_file_dates(counted, cut_off, self.state.pulled_at)
        return replace(base, warnings=tuple(warnings), cut_off=cut_off)

    def _with_bugs(self, findings: list[Finding]) -> list[Finding]:
        """Adds the titles and links, which are too large to load for every bug."""
        ids = {id for finding in findings if finding.explanation for id in finding.explanation.worst_ids}
        bugs = {bug.id: bug for bug in self.issues.find(ids)} if ids else {}
        tracker = None if isinstance(self.settings, FileSettings) else self.settings
        tracker = tracker and tracker.for_links(self.state.names or {})
        return [
            replace(f, explanation=f.explanation.linked(bugs, f.end, tracker))
            if f.explanation and f.end
            else f
            for f in findings
        ]


def with_all_waves(findings: Sequence[Finding]) -> list[Finding]:
    """Add the waves of the whole history, where a report shows only the latest."""
    by_source = defaultdict(list)
    for finding in findings:
        if finding.members and finding.end:
            by_source[finding.members.source_bugs, finding.end].append(finding)
    waves: dict[Finding, tuple[SeriesWave, ...]] = {}
    for (source_bugs, end), own in by_source.items():
        found = SourceWaves(source_bugs, end, (one.settings for one in own), whole_history=True)
        waves |= {one: _own_waves(found, one) for one in own}
    return [replace(finding, waves=waves.get(finding, ())) for finding in findings]


def _own_waves(waves: SourceWaves, finding: Finding) -> tuple[SeriesWave, ...]:
    own = waves.of(finding.settings, finding.part)
    calendar = finding.assessment and finding.assessment.series.calendar
    return tuple(w for w in own if w.found >= calendar.origin) if finding.settings.range and calendar else own


def _with_exposure(series: Series, settings: SeriesSettings) -> Series:
    if settings.exposure is None or not len(series.counts):
        return series
    return replace(series, exposure=exposure_by_period(settings.exposure, series))
