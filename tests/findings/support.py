"""Findings and their sentences, straight from weekly counts."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from connectors.exports import FailureData
from monitor.config.sections import AlertSettings, SeriesSettings
from monitor.findings import Finding
from monitor.findings.assessment import assess
from monitor.report.words.summary import summarize
from monitor.series.bins import Bin, Calendar
from monitor.series.series import Series
from monitor.store.sources import SourceState

AUTUMN = datetime(2025, 9, 1, tzinfo=UTC)  # the quarter after it has no holidays


def told(counts, end=AUTUMN, release=False, **settings):
    """The summary of weeks that end at `end`."""
    counts, settings = np.array(counts, float), SeriesSettings(source="web", **settings)
    calendar = Calendar(Bin(1, "week"), end - timedelta(weeks=len(counts)))
    series = Series(counts=counts, adjusted=counts, calendar=calendar, kind="release" if release else None)
    return _summary(series, settings, end)


def told_of_test(counts, lengths=None, **settings):
    """The same for a file of failure counts."""
    data = FailureData(description="a test", counts=list(counts), lengths=lengths or [1] * len(counts))
    return _summary(Series.of_failure_data(data), SeriesSettings(source="web", **settings), None)


def told_of_times(intervals):
    """The same for a file of times between failures."""
    data = FailureData(description="a test", intervals=intervals)
    return _summary(Series.of_failure_data(data), SeriesSettings(source="web"), None)


def _summary(series, settings, end):
    assessment = assess(series, settings, AlertSettings())
    finding = Finding(
        family="web", settings=settings, source=SourceState("web"), end=end, assessment=assessment
    )
    return summarize([finding], ZoneInfo("UTC"))[0]


def assessed(counts, **settings):
    return told(counts, **settings).finding.assessment


def steps(*parts):
    """Pairs of a rate and its number of weeks."""
    return [rate for rate, weeks in parts for _ in range(weeks)]
