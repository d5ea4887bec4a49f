"""How a series' alerts and forecasts would have done in the past."""

from dataclasses import dataclass

from monitor.config.sections import SeriesSettings
from monitor.findings.assessment import Assessment, horizon_of
from monitor.series.series import Series
from monitor.stats.study.backtest import (
    ModelScore,
    PastAlert,
    replay_alerts,
    score_models,
)


@dataclass(frozen=True, eq=False)
class Backtest:
    series: Series
    horizon: int
    alerts: tuple[PastAlert, ...]
    scores: tuple[ModelScore, ...]


def backtest_of(assessment: Assessment, settings: SeriesSettings) -> Backtest:
    series = assessment.series
    counts, effort, per_year = series.adjusted, series.effort, series.per_year
    horizon = horizon_of(series, settings)
    past_alerts = replay_alerts(
        counts,
        exposure=effort,
        false_alerts_per_year=assessment.false_alerts_per_year,
        periods_per_year=per_year,
    )
    scores = score_models(counts, horizon, exposure=effort, periods_per_year=per_year)
    return Backtest(series, horizon, past_alerts, scores)
