"""The statistics that the pipeline calls, on plain lists of counts."""

from monitor.stats.forecast import target
from monitor.stats.history import read_history
from monitor.stats.models.prediction import predict_counts
from monitor.stats.reading import Context, read
from monitor.stats.study import backtest


def reading_of(counts, exposure=None, **context):
    return read(read_history(counts, exposure=exposure), Context(**context))


def replay_alerts(counts, exposure=None, **context):
    return backtest.replay_alerts(read_history(counts, exposure=exposure), Context(**context))


def past_forecasts(counts, horizon, most=4, exposure=None, **context):
    return backtest.past_forecasts(read_history(counts, exposure=exposure), Context(**context), horizon, most)


def score_models(counts, horizon, exposure=None, **context):
    return backtest.score_models(read_history(counts, exposure=exposure), Context(**context), horizon)


def time_to_target(counts, goal, **context):
    reading = reading_of(counts, **context)
    return target.time_to_target(reading, reading.trend, predict_counts(reading, 13), goal)
