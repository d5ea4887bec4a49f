"""How a series' alerts and forecasts would have done in the past."""

from dataclasses import dataclass

from monitor.config.sections import SeriesSettings
from monitor.findings.assessment import Assessment, horizon_of
from monitor.series.series import Series
from monitor.stats.study.backtest import ModelScore, PastAlert, replay_alerts, score_models


@dataclass(frozen=True, eq=False)
class Backtest:
    series: Series
    horizon: int
    alerts: tuple[PastAlert, ...]
    scores: tuple[ModelScore, ...]


def backtest_of(assessment: Assessment, settings: SeriesSettings) -> Backtest:
    series, history, context = assessment.series, assessment.reading.history, assessment.reading.context
    horizon = horizon_of(series, settings)
    return Backtest(series, horizon, replay_alerts(history, context), score_models(history, context, horizon))
