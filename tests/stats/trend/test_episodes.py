import numpy as np
import pytest

from monitor.stats.trend import Inflexion, Regression, analyze_trend
from monitor.tropico import COUNTS
from tests.stats.support import confirmed_rises, replay_alerts


def replay(counts, **settings):
    """The regression in force after each period, by period."""
    return {k: analyze_trend(counts[:k], **settings).regression for k in range(1, len(counts) + 1)}


def noisy(rng, means):
    """Counts whose variance is three times their mean."""
    return rng.poisson(rng.gamma(np.asarray(means) / 2, 2))


@pytest.mark.parametrize("periods_per_year", [52, 36.5])
@pytest.mark.parametrize(("published", "deadline"), [(14, 24), (55, 60)])
def test_both_tropico_regressions_are_flagged_in_time(published, deadline, periods_per_year):
    regression = analyze_trend(COUNTS[:deadline], periods_per_year=periods_per_year).regression
    assert abs(regression.period - published) <= 3


def test_a_doubling_is_confirmed_with_its_onset_and_both_rates():
    trend = analyze_trend([10] * 40 + [20] * 6)
    assert trend.regression == Regression(period=41, confirmed=True, before=10, after=20)
    assert trend.inflexions == (Inflexion(2, 41),)
    assert trend.direction == "decaying"


@pytest.mark.parametrize("size", [30, 100, 10_000])
def test_one_spike_is_watched_but_never_confirmed_and_starts_no_stage(size):
    counts = [10] * 40 + [size] + [10] * 20
    states = replay(counts)
    assert states[41].period == 41
    assert not any(state.confirmed for state in states.values() if state)
    assert states[48] is None
    assert analyze_trend(counts).stages[-1].first == 1


def test_an_old_bulk_import_does_not_hide_a_doubling():
    assert analyze_trend([20] * 20 + [220] + [20] * 30 + [40] * 8).regression.confirmed


def test_a_regression_stays_with_one_onset_until_the_rate_falls_back():
    states = replay([10] * 40 + [25] * 15 + [10] * 12)
    assert {(states[k].period, states[k].confirmed) for k in range(45, 57)} == {(41, True)}
    assert not any(states[k] for k in range(62, 68))


def test_a_spike_during_a_regression_does_not_end_it():
    states = replay([10] * 40 + [25] * 6 + [400] + [25] * 15)
    assert {states[k].period for k in range(45, 63)} == {41}


def test_a_regression_ends_once_the_higher_rate_is_the_norm():
    states = replay([10] * 40 + [25] * 60)
    assert states[65].confirmed
    assert not any(states[k] for k in range(75, 101))


def test_a_fall_that_levels_off_is_no_regression():
    assert not any(replay(np.maximum(3000 * np.exp(-0.03 * np.arange(120)), 500)).values())


def test_a_small_rise_in_large_counts_is_not_confirmed():
    assert replay_alerts([10_000] * 40 + [11_000] * 20) == ()


def test_a_growing_user_base_is_no_regression():
    users = np.repeat([100, 300], [40, 10])
    assert analyze_trend(users / 10).regression.confirmed
    assert analyze_trend(users / 10, exposure=users).regression is None


def test_the_same_failures_from_fewer_users_are_a_regression():
    regression = analyze_trend([10] * 52, exposure=[0, 0] + [100] * 40 + [25] * 10).regression
    assert (regression.period, regression.confirmed) == (43, True)
    assert (regression.before, regression.after) == pytest.approx((0.1, 0.4))


def test_weekends_and_one_bad_week_of_days_are_no_regression_but_a_month_is():
    week = np.array([4, 4, 4, 4, 4, 0, 0])
    quiet = np.tile(week, 30)
    assert replay_alerts(np.concatenate([quiet, 5 * week, quiet]), periods_per_year=365) == ()
    regression = analyze_trend(np.append(quiet, np.tile(3 * week, 4)), periods_per_year=365).regression
    assert (regression.period, regression.confirmed) == (211, True)


@pytest.mark.parametrize(
    ("periods_per_year", "setting"), [(52, 0.1), (52, 0.25), (52, 1.0), (365, 0.25), (12, 0.25)]
)
def test_a_steady_series_raises_about_as_many_false_alerts_as_set(periods_per_year, setting):
    years = 400
    counts = noisy(np.random.default_rng(3), np.full(years * periods_per_year, 520 / periods_per_year))
    alerts = confirmed_rises(counts, false_alerts_per_year=setting, periods_per_year=periods_per_year)
    assert setting / 1.6 < len(alerts) / years < setting * 1.6


def test_most_noisy_doublings_are_caught_within_eight_weeks():
    rng = np.random.default_rng(4)
    means = 20 * np.exp(-0.02 * np.arange(-40, 8)) * np.repeat([1, 2], [40, 8])
    caught = [any(raised > 40 for raised in confirmed_rises(noisy(rng, means))) for _ in range(200)]
    assert np.mean(caught) >= 0.8
