"""The statistics that the pipeline calls, on plain lists of counts."""

from monitor.findings.status import Circumstances, decide
from monitor.stats.estimate import Context, Estimate, FailureTimes
from monitor.stats.forecast.headline import forecast_of
from monitor.stats.forecast.stage import prediction_of
from monitor.stats.history import amounts, read_history
from monitor.stats.study import backtest
from monitor.stats.trend.analysis import one_failure_a_period
from monitor.stats.trend.episodes import FALSE_ALERTS_PER_YEAR, find_rises


def estimate_of(counts, exposure=None, **context):
    return Estimate(read_history(counts, exposure=exposure), Context(**context))


def predict_intervals(intervals, tail=0.0, ahead=1000):
    times = FailureTimes(amounts("intervals", intervals), tail, ahead)
    estimate = Estimate(one_failure_a_period(times.intervals), Context(kind="test", times=times))
    return prediction_of(estimate, forecast_of(estimate, 1))


def confirmed_rises(counts, false_alerts_per_year=FALSE_ALERTS_PER_YEAR, periods_per_year=52):
    """The periods in which the detector confirms one, in a single pass with no season."""
    rises = find_rises(read_history(counts), false_alerts_per_year, periods_per_year)
    return [rise.confirmed + 1 for rise in rises if rise.confirmed is not None]


def _known(counts, exposure, context):
    whole = estimate_of(counts, exposure, **context)
    return (lambda periods: Estimate(whole.history[:periods], whole.context)), whole


def replay_alerts(counts, exposure=None, **context):
    known, whole = _known(counts, exposure, context)

    def onset_after(periods):
        rise = known(periods).trend.regression
        return rise.period if rise and rise.confirmed else None

    return backtest.replay_alerts(onset_after, whole.history, whole.week)


def past_forecasts(counts, horizon, most=4, exposure=None, **context):
    known, whole = _known(counts, exposure, context)
    return backtest.past_forecasts(known, whole.history, horizon, most)


def score_models(counts, horizon, exposure=None, **context):
    known, whole = _known(counts, exposure, context)
    return backtest.score_models(known, whole.history, horizon)


def time_to_target(counts, goal, **context):
    return decide(estimate_of(counts, **context), goal, Circumstances()).target
