"""Builds each configured series from the store, assesses it, and gathers what the reader needs beside it."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from connectors.bug import Bug
from connectors.errors import InputError
from connectors.exports import FailureData, FileSettings
from monitor.assessment import Assessment, Verdict, assess
from monitor.config.sections import Config, SeriesSettings
from monitor.errors import StoreError
from monitor.pull import scope_of
from monitor.series.backlog import Backlog, backlog_of
from monitor.series.counting import Counted, count_series
from monitor.series.exposure import exposure_by_period
from monitor.series.filters import Step, unmatched_warnings
from monitor.series.rise import Share, explain_rise
from monitor.series.series import Series
from monitor.series.split import Split, split
from monitor.series.table import BugTable
from monitor.store.bugs import find_bugs
from monitor.store.columns import load_columns
from monitor.store.database import Store
from monitor.store.sources import SourceState

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Explanation:
    shares: tuple[Share, ...]
    worst_bugs: tuple[Bug, ...]
    search_url: str | None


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
    # Only for series made of bugs.
    pulled: int | None = None
    steps: tuple[Step, ...] = ()
    explanation: Explanation | None = None
    backlog: Backlog | None = None
    split: Split | None = None

    @property
    def name(self) -> str:
        return self.family if self.part is None else f"{self.family}/{self.part}"

    @property
    def total(self) -> int | None:
        series = self.assessment and self.assessment.series
        return int(series.counts.sum()) + series.so_far if series else None

    @property
    def stale(self) -> bool:
        return self.source.error is not None

    @property
    def verdict(self) -> Verdict:
        if not self.assessment:
            return Verdict.UNAVAILABLE
        if self.stale and self.assessment.verdict != Verdict.REGRESSION:
            return Verdict.STALE
        return self.assessment.verdict


class SourceView:
    """One source's stored data, loaded once for all its series."""

    def __init__(
        self, store: Store, config: Config, state: SourceState, as_of: datetime | None = None
    ) -> None:
        self.store, self.config, self.state = store, config, state
        self.settings = config.sources[state.name]
        self.is_whole = state.pulled_at is not None and state.scope == scope_of(self.settings)
        with store.transaction() as connection:
            self.table = BugTable.from_store(load_columns(connection, state.name), config.severities)
        self.end = state.complete_to or state.pulled_at
        # A file can be said to be complete past its last entry. A tracker cannot, past its last pull.
        if as_of and self.end and (as_of < self.end or isinstance(self.settings, FileSettings)):
            self.end = as_of
            self.table = self.table.as_of(as_of.timestamp())

    def findings(self, name: str) -> list[Finding]:
        """The series, then its parts. A series that cannot be assessed says why, and stops no other."""
        blank = Finding(family=name, settings=self.config.series[name], source=self.state)
        if not self.is_whole:
            return [replace(blank, failure=self.state.error or "The first pull has not finished yet.")]
        try:
            return list(self._assess(blank))
        except StoreError:
            raise
        except InputError as error:
            return [replace(blank, failure=str(error))]
        except Exception as error:
            log.exception("Unexpected failure while assessing %s", name)
            return [replace(blank, failure=f"Unexpected {type(error).__name__}: {error}")]

    def _assess(self, blank: Finding) -> Iterator[Finding]:
        settings = blank.settings
        if self.state.failure_data:
            if settings.filter or settings.split_by:
                raise InputError(
                    "These data are counts or times, not bugs, so they cannot be filtered or split."
                )
            series = _with_exposure(Series.of_failure_data(FailureData(**self.state.failure_data)), settings)
            assessment = assess(series, settings, self.config.alerts)
            yield replace(blank, assessment=assessment, warnings=tuple(self.state.notes))
            return
        assert self.end
        counted = count_series(self.table, settings.filter, settings.bin, self.config.timezone, self.end)
        whole = _with_exposure(Series.of_bugs(counted), settings)
        parts = split(counted, settings.split_by, settings.filter) if settings.split_by else None
        warnings = tuple(self._warnings(counted, settings))
        yield self._of_bugs(replace(blank, split=parts, warnings=warnings), counted, whole)
        if parts:
            for value in parts.active:
                narrowed = counted.narrowed(parts.field, value)
                series = Series.of_bugs(narrowed)
                if whole.exposure is not None and series.calendar:
                    series = replace(
                        series, exposure=whole.exposure[len(whole.counts) - len(series.counts) :]
                    )
                yield self._of_bugs(replace(blank, part=value), narrowed, series)

    def _of_bugs(self, blank: Finding, counted: Counted, series: Series) -> Finding:
        assessment = assess(series, blank.settings, self.config.alerts)
        regression = assessment.trend.regression
        return replace(
            blank,
            end=counted.end,
            assessment=assessment,
            pulled=counted.pulled,
            steps=counted.selection.steps,
            explanation=self._explain(counted, regression.period, blank.settings) if regression else None,
            backlog=backlog_of(counted),
        )

    def _explain(self, counted: Counted, onset: int, settings: SeriesSettings) -> Explanation:
        rise = explain_rise(counted, onset, settings.filter)
        with self.store.transaction() as connection:
            worst = find_bugs(connection, self.state.name, rise.worst_ids)
        url = None
        if counted.calendar and not isinstance(self.settings, FileSettings):
            url = self.settings.search_url(counted.calendar.start(onset).date(), rise.search)
        return Explanation(rise.shares, tuple(worst), url)

    def _warnings(self, counted: Counted, settings: SeriesSettings) -> Iterator[str]:
        table = self.table
        yield from self.state.notes
        if not len(table.created):
            yield "The source holds no issues."
            return
        yield from unmatched_warnings(table, settings.filter)
        if "type" not in settings.filter:
            if not table.marks_defects:
                yield "No issue in this source is marked as a bug, so every issue is counted as one."
            elif 0 < counted.pulled == counted.selection.steps[0].removed:
                types = sorted({word for value in table.columns["type"].values for word in value.words})
                yield f"No issue is a defect. To count other types ({', '.join(types[:8])}), filter on type."
        quiet = timedelta(seconds=counted.end.timestamp() - table.created.max())
        if isinstance(self.settings, FileSettings) and quiet > timedelta(days=180):
            yield (
                f"Nothing was created in the file's last {quiet.days:,} days. If it is a partial export, "
                "that only looks like improvement: end the series earlier with `analyze --as-of`."
            )


def _with_exposure(series: Series, settings: SeriesSettings) -> Series:
    if settings.exposure is None or not len(series.counts):
        return series
    return replace(series, exposure=exposure_by_period(settings.exposure, series))
