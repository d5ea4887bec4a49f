"""Any series that is not malformed gets a plain answer: no exception, warning or NaN."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from monitor.stats.forecast import forecast_failures, predict_stage
from monitor.stats.trend import analyze_trend
from tests.stats.support import past_forecasts, predict_intervals, replay_alerts, score_models, time_to_target

amount = st.one_of(st.just(0), st.integers(0, 30), st.floats(0, 1e6), st.integers(0, 10**18))
runs = st.lists(st.tuples(amount, st.integers(1, 25)), max_size=8)
series = st.one_of(st.lists(amount, max_size=60), runs.map(lambda r: [v for v, n in r for _ in range(n)]))
bins = st.sampled_from([52, 365, 36.5, 12, 4, 1, 8760])


@st.composite
def exposed_series(draw):
    counts = draw(series)
    return counts, draw(
        st.none() | series.map(lambda values: np.resize(np.array(values, float), len(counts)))
    )


def assert_amounts(*values):
    assert all(0 <= value < np.inf for value in values if value is not None), values


def assert_plain_trend(trend, periods):
    assert len(trend.laplace) == len(trend.local_laplace) == len(trend.means) == periods
    assert not np.isinf([trend.laplace, trend.local_laplace, trend.means]).any()
    assert [k for s in trend.stages for k in range(s.first, s.last + 1)] == list(range(1, periods + 1))
    assert all(s.first <= s.peak < s.last for s in trend.stages if s.peak)
    if trend.regression:
        assert 0 <= trend.regression.before <= trend.regression.after < np.inf
        eased = [(1, peak)] if (peak := trend.stages[-1].peak) else []  # while it is still in force
        latest = [(2, trend.regression.period), *eased]
        assert [(one.type, one.period) for one in trend.inflexions[-len(latest) :]] == latest


def assert_plain_prediction(prediction):
    assert prediction.note
    assert sum(model.chosen for model in prediction.models) <= 1
    for model in prediction.models:
        assert_amounts(model.expected, model.intensity, model.mttf, model.residual_rate)


def assert_plain_forecast(forecast):
    quantiles = [1e-9, 0.05, 0.5, 0.95, 1 - 1e-9]
    totals = [forecast.quantile(q) for q in quantiles]
    periods = np.array([forecast.period_quantiles(q) for q in quantiles])
    assert_amounts(*totals, *periods.ravel())
    assert totals == sorted(totals)
    assert (np.diff(periods, axis=0) >= 0).all()


@pytest.mark.parametrize(
    "counts",
    [
        [],
        [0],
        [5],
        [0] * 300,
        [7] * 300,
        [10**15] * 40,
        [0] * 50 + [10**12],
        [10**12] + [0] * 50,
        [3] * 20_000,
    ],
    ids=["empty", "zero", "one", "zeros", "constant", "huge", "late-flood", "early-flood", "long"],
)
def test_the_usual_awkward_series_get_a_plain_answer(counts):
    trend = analyze_trend(counts)
    assert_plain_trend(trend, len(counts))
    assert_plain_prediction(predict_stage(counts))
    assert_plain_forecast(forecast_failures(counts))


@example(([10] * 40 + [90] * 4 + [40] * 5, None), 52, 0.25)
@given(exposed_series(), bins, st.sampled_from([1e-6, 0.25, 100]))
def test_any_counts_get_a_plain_trend_and_prediction(data, periods_per_year, setting):
    counts, exposure = data
    trend = analyze_trend(
        counts, exposure=exposure, periods_per_year=periods_per_year, false_alerts_per_year=setting
    )
    assert_plain_trend(trend, len(counts))
    for release in (True, False):
        assert_plain_prediction(
            predict_stage(counts, exposure=exposure, periods_per_year=periods_per_year, release=release)
        )


@given(series)
def test_any_intervals_get_a_plain_trend_and_prediction(intervals):
    trend = analyze_trend(intervals=intervals)
    assert_plain_trend(trend, len(intervals))
    assert_plain_prediction(predict_intervals(intervals, 0.0, 13))


@given(exposed_series(), bins, st.integers(1, 400))
def test_any_counts_get_a_plain_and_repeatable_forecast(data, periods_per_year, horizon):
    counts, exposure = data
    first, second = (
        forecast_failures(counts, horizon, exposure=exposure, periods_per_year=periods_per_year) for _ in "12"
    )
    assert_plain_forecast(first)
    assert first.quantile(0.9) == second.quantile(0.9)


@given(exposed_series(), bins, st.floats(1e-3, 1e3))
def test_any_counts_get_target_dates_in_order(data, periods_per_year, target):
    outlook = time_to_target(data[0], target, exposure=data[1], periods_per_year=periods_per_year)
    if outlook is None:  # too few data
        return
    assert_amounts(outlook.rate, outlook.ratio)
    waits = [np.inf if wait is None else wait for wait in (outlook.earliest, outlook.likely, outlook.latest)]
    assert waits == sorted(waits)


@settings(max_examples=12)
@given(exposed_series(), bins)
def test_any_counts_get_a_plain_backtest(data, periods_per_year):
    counts, options = data[0], {"exposure": data[1], "periods_per_year": periods_per_year}
    assert all(a.onset <= a.raised < (a.ended or np.inf) for a in replay_alerts(counts, **options))
    assert all(p.lower <= p.median <= p.upper for p in past_forecasts(counts, 20, **options))
    for score in score_models(counts, 20, **options):
        assert_amounts(score.error, score.relative_error, score.coverage)
