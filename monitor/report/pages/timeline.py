"""The time axis that a page's charts share, and what is marked on it."""

from collections.abc import Iterator
from datetime import UTC, datetime
from functools import cached_property

import numpy as np

from monitor.findings import Finding
from monitor.findings.assessment import Assessment
from monitor.report.words.units import time_unit
from monitor.series.bins import Calendar, midnight
from monitor.stats.history import Floats
from monitor.wording import day, one_line

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_RECENT_PERIODS = 90
_BLANK_PERIODS = 8  # shown ahead when there is no forecast, so that a first bar does not fill the chart


class Timeline:
    """Its unit is the second on the series' wall clock, the file's own unit of time, or the period."""

    def __init__(self, assessment: Assessment) -> None:
        self.assessment, self.series = assessment, assessment.series
        self.ahead = assessment.forecast.horizon if assessment.forecast else _BLANK_PERIODS
        self.first_recent = max(0, len(self.series.counts) - _RECENT_PERIODS)  # where a picture starts

    @cached_property
    def edges(self) -> Floats:
        """Of the complete periods, and then of those that are forecast."""
        series = self.series
        numbers = np.arange(len(series.counts) + self.ahead + 1, dtype=np.float64)
        if series.calendar:
            return series.calendar.each(_start_on_wall_clock, len(numbers))
        return np.asarray(numbers + 0.5 if series.intervals is None else numbers * series.period_length)

    @cached_property
    def trend_edges(self) -> Floats:
        """Of what the trend numbers: periods, or the intervals before failures."""
        intervals = self.series.intervals
        return self.edges if intervals is None else np.append(0, np.cumsum(intervals))

    def start_of(self, period: int) -> float:
        return float(self.trend_edges[period - 1])

    def model_clock(self, first: int) -> Floats:
        """At each edge, the time of a model that was fitted from `first` on."""
        if self.series.intervals is not None:
            return self.edges - self.start_of(first)
        # The models' time runs slowly through a quiet season, as it does when there is little exposure.
        estimate = self.assessment.estimate
        clock = np.concatenate(
            [[0], estimate.deseasonalised.exposure, estimate.exposure_ahead(self.ahead)]
        ).cumsum()
        return np.asarray(clock - clock[first - 1])

    def data(self, finding: Finding) -> dict[str, object]:
        series, trend = self.series, self.assessment.trend
        periods: dict[str, object] = {"edges": self.edges.tolist(), "name": "Period"}
        grids = {"periods": periods}
        if series.calendar:
            periods["unit"] = series.calendar.bin.unit
        if series.intervals is not None:
            periods["timeUnit"] = f"{time_unit(series)}s"
            grids["failures"] = {"edges": self.trend_edges.tolist(), "name": "Failure"}
        return {
            "grids": grids,
            "complete": len(series.counts),
            "stages": [self.start_of(stage.first) for stage in trend.stages],
            "rise": self.start_of(finding.regression.period) if finding.regression else None,
            "marks": [mark for mark in self._marks(finding) if self.edges[0] <= mark[0] <= self.edges[-1]],
        }

    def _marks(self, finding: Finding) -> Iterator[tuple[float, str, str, str]]:
        """Give each mark's place, its kind, the words on the chart, and those on hovering."""
        for point in self.assessment.trend.inflexions:
            middle = (self.start_of(point.period) + self.start_of(point.period + 1)) / 2
            kind, words = ("worse", "Turns worse") if point.type == 2 else ("better", "Turns better")
            yield middle, kind, "", f"{words} (inflexion point of type {point.type})"
        if not self.series.calendar:
            return
        zone = self.series.calendar.origin.tzinfo
        for release in finding.releases:
            moment, name = (release.moment or midnight(release.date, zone)).astimezone(zone), release.name
            words = f"Release {one_line(name, 60)}, {day(release.date)}"
            yield _wall_clock(moment), "release", one_line(name, 18), words
        for wave in finding.waves:
            size = f"Wave of {len(wave.reports)}" if wave.is_one_problem else f"{len(wave.reports)} related"
            kind = "related" if not wave.is_one_problem else "wave" if wave.is_current else "over"
            yield (
                _wall_clock(wave.found.astimezone(zone)),
                kind,
                "",
                f"{size} reports: {one_line(wave.title, 80)}",
            )


def _start_on_wall_clock(calendar: Calendar, period: int) -> float:
    return _wall_clock(calendar.start(period))


def _wall_clock(moment: datetime) -> float:
    """So that a reader in any time zone sees the series' own dates."""
    return (moment.replace(tzinfo=UTC) - _EPOCH).total_seconds()
