import json

import numpy as np
import pytest

from monitor.stats.forecast import forecast_failures, predict_stage
from tests.stats.support import time_to_target

GROWTH = np.round(80 * np.exp(-0.04 * np.arange(80)))


def bounds(*arguments, **settings):
    forecast = forecast_failures(*arguments, **settings)
    return [forecast.quantile(q) for q in (0.05, 0.5, 0.95)]


@pytest.mark.parametrize("horizon", [1, 4, 13, 52])
def test_a_constant_series_is_expected_to_go_on(horizon):
    lower, median, upper = bounds([10] * 100, horizon)
    assert median == pytest.approx(10 * horizon, rel=0.03)
    assert 0 < lower < median < upper < 3 * median


def test_a_clear_decline_is_expected_to_go_on():
    assert bounds(GROWTH[:50])[1] == pytest.approx(GROWTH[50:63].sum(), rel=0.15)


def test_a_burst_that_is_passing_is_expected_to_fade():
    release = [1, 0, 1, 0, 0, 1, 2, 4, 8, 11, 9, 7, 5, 3, 2, 2]
    assert bounds(release)[1] < 13 * 2


def test_a_new_level_is_soon_believed_but_one_spike_is_not():
    assert bounds([10] * 60 + [30] * 10)[1] > 13 * 23
    assert bounds([10] * 60 + [110, 10, 10, 10])[1] < 13 * 14


def test_a_series_without_failures_expects_none():
    lower, median, upper = bounds([0] * 50)
    assert lower == median == 0
    assert upper <= 3


def test_more_noise_and_less_history_widen_the_interval():
    def width(counts):
        lower, median, upper = bounds(counts)
        return (upper - lower) / median

    assert width([20] * 100) < width([5, 35] * 50)
    assert width([20] * 100) < width([20] * 15)


def test_the_periods_add_up_to_the_total_and_grow_less_certain():
    forecast = forecast_failures([50] * 80, 20)
    assert forecast.horizon == len(forecast.period_quantiles(0.5)) == 20
    assert forecast.period_quantiles(0.5).sum() == pytest.approx(forecast.quantile(0.5), abs=0.5)
    assert (np.diff(forecast.period_quantiles(0.95) - forecast.period_quantiles(0.05)) > 0).all()


def test_days_weeks_and_months_of_one_history_give_like_forecasts():
    days = np.random.default_rng(5).poisson(6 * np.exp(-np.arange(728) / 900))
    weekly = bounds(days.reshape(-1, 7).sum(axis=1), 12)
    assert bounds(days, 84, periods_per_year=364) == pytest.approx(weekly, rel=0.01)
    assert bounds(days.reshape(-1, 28).sum(axis=1), 3, periods_per_year=13) == pytest.approx(weekly, rel=0.15)


def test_the_future_runs_at_the_latest_exposure_that_was_not_zero():
    users = np.array([100] * 60 + [300, 300, 0])
    assert bounds(users / 10, exposure=users)[1] == pytest.approx(13 * 30, rel=0.03)


def test_the_unit_of_exposure_does_not_matter():
    hours = np.tile([3.0, 5.0], 25)
    assert bounds(GROWTH[:50], exposure=hours) == bounds(GROWTH[:50], exposure=3600 * hours)


@pytest.mark.parametrize("horizon", [0, -1, 2.5, "13"])
def test_a_bad_horizon_is_refused(horizon):
    with pytest.raises(ValueError, match="horizon must be a whole number"):
        forecast_failures([1, 2], horizon)


@pytest.mark.parametrize("q", [0, 1, 95, float("nan")])
def test_a_bad_quantile_is_refused(q):
    with pytest.raises(ValueError, match="between 0 and 1"):
        forecast_failures([1, 2]).quantile(q)


def test_on_real_projects_the_forecast_beats_the_last_quarter_and_its_interval_holds(shared_data):
    corpus = json.loads((shared_data / "weekly-counts.json").read_text())
    ratios, covered = [], []
    for counts in (series["counts"] for series in corpus.values() if series["kind"] == "project"):
        origins = range(52, len(counts) - 12, 26)
        actual, naive = (np.array([sum(counts[k + lag : k + lag + 13]) for k in origins]) for lag in (0, -13))
        lower, median, upper = np.transpose([bounds(counts[:k]) for k in origins])
        ratios.append(abs(median - actual).sum() / abs(naive - actual).sum())
        covered.extend((lower <= actual) & (actual <= upper))
    assert np.exp(np.mean(np.log(ratios))) <= 0.95
    assert 0.86 <= np.mean(covered) <= 0.95


def test_on_a_fitted_curve_the_target_date_is_where_the_curve_crosses_it():
    outlook = time_to_target(GROWTH[:50], 5)
    assert (outlook.rate, outlook.ratio) == pytest.approx((GROWTH[49], GROWTH[49] / 5), rel=0.03)
    assert not outlook.reached
    assert outlook.likely == pytest.approx(np.log(80 / 5) / 0.04 - 50, abs=2)
    assert outlook.earliest < outlook.likely < (outlook.latest or np.inf)


def test_the_likely_date_is_when_the_report_says_met_if_the_forecast_comes_true():
    counts = [20] * 9
    likely = time_to_target(counts, 5, kind="release").likely
    future = forecast_failures(counts, 30, release=True).period_quantiles(0.5)
    met = next(k for k in range(1, 30) if time_to_target([*counts, *future[:k]], 5, kind="release").reached)
    assert likely == pytest.approx(met, abs=2)
    assert likely > 1 + np.argmax(future <= 5)  # the counts take time to show a fall


def test_a_target_already_met_needs_no_wait():
    outlook = time_to_target([2] * 60, 3)
    assert (outlook.reached, outlook.earliest, outlook.likely, outlook.latest) == (True, 0, 0, 0)


def test_a_steady_series_never_reaches_a_far_target():
    outlook = time_to_target([20] * 100, 2)
    assert (outlook.reached, outlook.earliest, outlook.likely, outlook.latest) == (False, None, None, None)


def test_with_exposure_the_target_is_per_unit():
    outlook = time_to_target([20] * 100, 0.5, exposure=[100] * 100)
    assert outlook.rate == pytest.approx(0.2, rel=0.03)
    assert outlook.reached


def test_the_range_reaches_a_curve_that_fits_about_as_well():
    tandem = [16, 8, 3, 6, 8, 8, 5, 4, 11, 6, 6, 5, 4, 3, 3, 2, 1, 1, 0, 0]  # Wood, 1996, release 1
    best, second, *_ = predict_stage(tandem).models
    assert best.expected < 1 < 5 < second.expected <= forecast_failures(tandem).quantile(0.95)
