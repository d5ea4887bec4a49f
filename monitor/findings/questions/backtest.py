"""How a series' alerts and forecasts would have done in the past, from what was known at the time."""

from collections import defaultdict
from dataclasses import dataclass, replace
from zoneinfo import ZoneInfo

from monitor.config.sections import AlertSettings
from monitor.findings.assessment import Assessment, assess, is_adoption
from monitor.findings.backlog import backlog_of
from monitor.findings.finding import Finding
from monitor.findings.source_bugs import SourceBugs
from monitor.findings.status import Circumstances, rise_of
from monitor.series.cleaning import clean
from monitor.series.counting import Counted, count_series
from monitor.series.series import Series
from monitor.series.stretch import first_periods, series_within, size_of
from monitor.stats.estimate import Estimate
from monitor.stats.study.backtest import (
    ModelScore,
    PastAlert,
    replay_alerts,
    score_models,
    score_of,
    spread_origins,
)


@dataclass(frozen=True, eq=False)
class Backtest:
    series: Series
    horizon: int
    alerts: tuple[PastAlert, ...]
    scores: tuple[ModelScore, ...]
    backlog: tuple[ModelScore, ...]  # of `open` and `left`, where the naive forecast is no change


def backtest_of(finding: Finding, assessment: Assessment) -> Backtest:
    series, horizon = assessment.series, assessment.horizon

    def onset_after(period: int) -> int | None:
        """Of the confirmed rise in force then. Times between failures are replayed by the failure."""
        then, counted = _known_after(finding, series, period)
        estimate = assessment.estimate_from(then)
        rise = rise_of(estimate, Circumstances(is_adoption=is_adoption(estimate, counted)))
        return rise.period + period - size_of(then) if rise and rise.confirmed else None

    def estimate_after(period: int) -> Estimate:
        then = _known_after(finding, series, period)[0] if finding.members else first_periods(series, period)
        return assessment.estimate_from(then)

    alerts = replay_alerts(onset_after, assessment.estimate.history, assessment.estimate.week)
    scores = score_models(estimate_after, series.history, horizon)
    return Backtest(series, horizon, alerts, scores, _score_backlog(finding, assessment))


def _score_backlog(finding: Finding, assessment: Assessment) -> tuple[ModelScore, ...]:
    series, horizon, known = assessment.series, assessment.horizon, finding.backlog
    if not finding.members or not series.calendar or not known or known.open_by_period is None:
        return ()
    bugs, outcomes = finding.members.source_bugs, defaultdict(list)
    for origin in spread_origins(series.history, horizon) if not finding.settings.range else ():
        then, counted = _known_after(finding, series, origin)
        assert counted
        assessed = assess(
            then, finding.settings.model_copy(update={"compare": None}), AlertSettings(), counted
        )
        backlog = backlog_of(counted, assessed, SourceBugs(bugs.issues, counted.table))
        if not backlog or not backlog.bugs or not backlog.forecast:
            continue
        closed = (
            bugs.table.resolved[backlog.bugs.rows] <= series.calendar.start(origin + horizon + 1).timestamp()
        )
        for name, count, actual in (
            ("open", backlog.forecast.open, known.open_by_period[origin + horizon - 1]),
            ("left", backlog.forecast.left, backlog.open - closed.sum()),
        ):
            lower, median, upper = map(count.quantile, (0.05, 0.5, 0.95))
            outcomes[name].append(
                (abs(median - actual), abs(backlog.open - actual), lower <= actual <= upper)
            )
    return tuple(score_of(name, rows) for name, rows in outcomes.items())


def _known_after(finding: Finding, series: Series, period: int) -> tuple[Series, Counted | None]:
    """Count the series as it stood at the end of a period: a bug that was resolved later is still open."""
    if not finding.members or not series.calendar:
        return series_within(series, (1, period)), None
    end, settings = series.calendar.start(period + 1), finding.settings
    assert isinstance(end.tzinfo, ZoneInfo)
    table = finding.members.source_bugs.table.as_of(end.timestamp())
    counted = count_series(table, settings.filter, settings.bin, end.tzinfo, end)
    if settings.split_by and finding.part is not None:
        counted = counted.narrowed(settings.split_by, finding.part)
    then = Series.of_bugs(counted)
    # It may begin before the series does, with bugs that were out of its range or proved to be duplicates.
    if (extra := len(then.counts) - period) > 0 and (settings.range or series.exposure is not None):
        then = series_within(then, (extra + 1, extra + period))
    if series.exposure is not None:
        then = replace(then, exposure=series.exposure[period - len(then.counts) : period])
    return clean(then, counted, settings.kind), counted
