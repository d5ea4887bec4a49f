"""Builds each configured series from the store, assesses it, and gathers what the reader needs beside it."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from connectors.bug import Bug
from connectors.errors import InputError
from connectors.exports import FailureData, FileSettings
from monitor.assessment import Assessment, Verdict, assess
from monitor.config.sections import AlertSettings, Config, SeriesSettings
from monitor.errors import StoreError
from monitor.pull import is_whole
from monitor.series.backlog import Backlog, backlog_of
from monitor.series.caveats import about_counting, about_file_dates, looks_cut_off
from monitor.series.counting import Counted, count_series
from monitor.series.exposure import exposure_by_period
from monitor.series.filters import Step
from monitor.series.rise import Share, explain_rise
from monitor.series.series import Series
from monitor.series.split import Split, is_first_rise, split
from monitor.series.table import BugTable
from monitor.stats.trend import Regression
from monitor.store.bugs import find_bugs
from monitor.store.columns import load_columns
from monitor.store.database import Store
from monitor.store.sources import SourceState
from monitor.wording import day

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
    ramping_up: bool = False  # its rise is only that of a new release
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
        """As the trend numbers them."""
        return len(self.assessment.trend.laplace) if self.assessment else 0

    @property
    def regression(self) -> Regression | None:
        """The rise in force, if it is worth the reader's attention."""
        return self.assessment.trend.regression if self.assessment and not self.ramping_up else None

    @property
    def stale(self) -> bool:
        return self.source.problem is not None

    @property
    def verdict(self) -> Verdict:
        if not self.assessment:
            return Verdict.UNAVAILABLE
        verdict = Verdict.RAMPING_UP if self.ramping_up else self.assessment.verdict
        if self.stale and verdict != Verdict.REGRESSION:
            return Verdict.STALE
        return Verdict.CUT_OFF if self.cut_off and verdict in (Verdict.STEADY, Verdict.IMPROVING) else verdict

    def blames(self, part: "Finding") -> bool:
        """Is that one of its parts, and named as the place where its rise is?"""
        shares = self.explanation.shares if self.explanation and self.part is None else ()
        return self.family == part.family and (self.settings.split_by, part.part) in [
            (s.field, s.value) for s in shares
        ]


def series_problems(findings: Sequence[Finding]) -> list[str]:
    """The failures that their source's own error does not already account for."""
    return [f"Series {f.name}: {f.failure}" for f in findings if f.failure and not f.source.error]


class SourceView:
    """One source's stored data, loaded once for all its series."""

    def __init__(
        self, store: Store, config: Config, state: SourceState, as_of: datetime | None = None
    ) -> None:
        self.store, self.config, self.state = store, config, state
        self.settings = config.sources[state.name]
        self.as_of = as_of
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
        if not is_whole(self.state, self.settings):
            return [replace(blank, failure=self.state.error or "The first pull has not finished yet.")]
        try:
            if self.state.failure_data:
                return [self._of_failure_data(blank, FailureData(**self.state.failure_data))]
            return list(self._whole_and_parts(blank))
        except StoreError:
            raise
        except InputError as error:
            return [replace(blank, failure=str(error))]
        except Exception as error:
            log.exception("Unexpected failure while assessing %s", name)
            return [replace(blank, failure=f"Unexpected {type(error).__name__}: {error}")]

    def _of_failure_data(self, blank: Finding, data: FailureData) -> Finding:
        settings = blank.settings
        if settings.filter or settings.split_by or self.as_of:
            raise InputError(
                "These data are counts or times, not bugs, so filter, split_by and as-of do not apply."
            )
        warnings = list(self.state.notes)
        if "bin" in settings.model_fields_set:
            warnings.append("These data are counts or times, not bugs, so the bin is not used.")
        series = _with_exposure(Series.of_failure_data(data), settings)
        return replace(
            blank, assessment=assess(series, settings, self.config.alerts), warnings=tuple(warnings)
        )

    def _whole_and_parts(self, blank: Finding) -> Iterator[Finding]:
        settings = blank.settings
        assert self.end and self.state.pulled_at
        counted = count_series(self.table, settings.filter, settings.bin, self.config.timezone, self.end)
        warnings = [*self.state.notes, *about_counting(counted, settings.filter)]
        if self.as_of:
            warnings.append(
                f"This is as of {day(self.end)}{'' if self.as_of == self.end else ', the last pull'}."
            )
        elif isinstance(self.settings, FileSettings):
            blank = replace(blank, cut_off=looks_cut_off(counted))
            warnings += about_file_dates(counted, blank.cut_off, self.state.pulled_at)
        whole = _with_exposure(Series.of_bugs(counted), settings)
        parts = split(counted, settings.split_by, settings.filter) if settings.split_by else None
        overall = self._of_bugs(
            replace(blank, split=parts, warnings=tuple(warnings)), counted, whole, self.config.alerts
        )
        yield overall
        if not parts:
            return
        # The target and the comparison of models were asked for the whole.
        blank = replace(blank, settings=settings.model_copy(update={"target": None, "compare": None}))
        # The parts share one allowance of false alerts, which would otherwise grow with their number.
        allowance = self.config.alerts.false_alerts_per_year / max(1, len(parts.active))
        alerts = self.config.alerts.model_copy(update={"false_alerts_per_year": allowance})
        for value in parts.active:
            narrowed = counted.narrowed(parts.field, value)
            series = Series.of_bugs(narrowed)
            if whole.exposure is not None and series.calendar:
                series = replace(series, exposure=whole.exposure[len(whole.counts) - len(series.counts) :])
            part = self._of_bugs(replace(blank, part=value), narrowed, series, alerts)
            if overall.blames(part) and not part.regression:
                part = replace(part, warnings=(f"Much of the rise in {overall.name} is here.",))
            is_new = parts.field == "version" and _is_ramping_up(part, overall)
            yield replace(part, ramping_up=True, explanation=None) if is_new else part

    def _of_bugs(self, blank: Finding, counted: Counted, series: Series, alerts: AlertSettings) -> Finding:
        assessment = assess(series, blank.settings, alerts)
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
        worst = [
            replace(bug, is_open=True) if bug.resolved and bug.resolved > counted.end else bug
            for bug in worst
        ]
        url = None
        if counted.calendar and not isinstance(self.settings, FileSettings):
            url = self.settings.search_url(counted.calendar.start(onset).date(), rise.search)
        return Explanation(rise.shares, tuple(worst), url)


def _is_ramping_up(release: Finding, overall: Finding) -> bool:
    """Every release's bugs rise as people move to it. That is news only if it drives the whole up."""
    if not release.assessment or (overall.verdict == Verdict.REGRESSION and overall.blames(release)):
        return False
    series, regression = release.assessment.series, release.regression
    if regression:
        return is_first_rise(series.adjusted, regression.period, series.per_year)
    return release.verdict == Verdict.RISING


def _with_exposure(series: Series, settings: SeriesSettings) -> Series:
    if settings.exposure is None or not len(series.counts):
        return series
    return replace(series, exposure=exposure_by_period(settings.exposure, series))
