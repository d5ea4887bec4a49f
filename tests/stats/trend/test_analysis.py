import numpy as np
import pytest

from monitor.stats.trend import analyze_trend
from monitor.tropico import COUNTS, INTERVALS


def periods_of(trend, kind):
    return [point.period for point in trend.inflexions if point.type == kind]


@pytest.mark.parametrize(("period", "factor"), [(3, 4.2866), (14, -2.1026), (42, -4.8987), (81, -12.1611)])
def test_the_laplace_factor_of_tropico_is_the_published_one(period, factor):
    assert analyze_trend(COUNTS).laplace[period - 1] == pytest.approx(factor, abs=1e-4)


def test_the_laplace_factor_of_the_tropico_intervals_is_the_published_one():
    trend = analyze_trend(intervals=INTERVALS)
    assert trend.laplace[-1] == pytest.approx(-6.609, abs=1e-3)
    assert trend.direction == "growing"


# The second is the copy in Lyu's handbook.
@pytest.mark.parametrize("counts", [COUNTS, (*COUNTS[:61], 5, 1, 3, 6, *COUNTS[65:])])
@pytest.mark.parametrize("periods_per_year", [52, 36.5])
def test_the_four_inflexion_points_of_tropico_are_found(counts, periods_per_year):
    trend = analyze_trend(counts, periods_per_year=periods_per_year)
    for kind, published in [(2, 14), (1, 25), (2, 55), (1, 70)]:
        assert any(abs(period - published) <= 3 for period in periods_of(trend, kind))
    assert len(periods_of(trend, 2)) <= 3
    assert trend.regression is None


def test_tropico_ends_in_reliability_growth():
    assert analyze_trend(COUNTS).direction == "growing"


def test_the_laplace_factor_is_undefined_for_one_period_and_before_any_failure():
    assert np.isnan(analyze_trend([3, 1]).laplace).tolist() == [True, False]
    assert np.isnan(analyze_trend([0, 0, 0, 2]).laplace).tolist() == [True, True, True, False]


def test_the_local_factor_starts_afresh_with_each_stage():
    trend = analyze_trend(COUNTS)
    assert len(trend.stages) > 1
    for stage in trend.stages:
        alone = analyze_trend(COUNTS[stage.first - 1 : stage.last]).laplace
        np.testing.assert_allclose(trend.local_laplace[stage.first - 1 : stage.last], alone)


def test_the_arithmetic_means_are_of_counts_or_of_intervals():
    assert analyze_trend([4, 2, 0]).means.tolist() == [4, 3, 2]
    assert analyze_trend([4, 2, 0], exposure=[2, 1, 3]).means.tolist() == [2, 2, 1]
    assert analyze_trend(intervals=[1, 3, 8]).means.tolist() == [1, 2, 4]


def test_unequal_periods_are_judged_by_their_midpoints():
    # Midpoints 0.5 and 2.5 have mean 2 and variance 0.75 when weighted by length.
    assert analyze_trend([8, 4], lengths=[1, 3]).laplace[-1] == pytest.approx((14 - 24) / 3)
    assert analyze_trend([2, 6, 4], lengths=[1, 3, 2]).laplace[-1] == pytest.approx(0, abs=1e-12)


def test_periods_without_exposure_are_skipped():
    trend = analyze_trend([9, 5, 5, 70, 5, 5], exposure=[0, 1, 1, 0, 1, 1])
    assert trend.means[-1] == 5
    assert trend.laplace[-1] == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize(
    ("counts", "direction"),
    [
        ([], "unknown"),
        ([30, 20, 10], "unknown"),
        ([0] * 60, "unknown"),
        ([7] * 60, "steady"),
        (range(40, 0, -1), "growing"),
        (range(40), "decaying"),
        ([*range(60, 5, -1), *[5] * 60], "steady"),
    ],
)
def test_the_direction_is_that_of_the_recent_past(counts, direction):
    assert analyze_trend(counts).direction == direction


def test_noise_is_seldom_taken_for_a_direction():
    rng = np.random.default_rng(1)
    directions = [analyze_trend(rng.poisson(rng.gamma(7, 7, 80))).direction for _ in range(200)]
    assert directions.count("steady") >= 160


def test_a_hump_has_a_peak_and_a_plain_fall_has_none():
    weeks = np.arange(1, 61)
    assert 8 <= analyze_trend(np.round(10 * weeks * np.exp(-weeks / 10))).stages[-1].peak <= 20
    assert analyze_trend(np.round(60 * np.exp(-weeks / 10))).inflexions == ()


def test_shorter_intervals_are_a_regression():
    regression = analyze_trend(intervals=[10.0] * 80 + [2.0] * 20).regression
    assert (regression.period, regression.confirmed) == (81, True)
    assert (regression.before, regression.after) == pytest.approx((0.1, 0.5))


def test_ten_years_of_ups_and_downs_make_few_stages():
    rng = np.random.default_rng(2)
    counts = rng.poisson(40 * np.exp(np.repeat(rng.normal(0, 0.7, 52), 10)))
    assert 4 <= len(analyze_trend(counts).stages) <= 12


def test_a_trend_cannot_be_changed_and_leaves_its_input_alone():
    counts = np.array([3.0, 1.0])
    with pytest.raises(ValueError, match="read-only"):
        analyze_trend(counts).laplace[0] = 1
    assert counts.flags.writeable


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({}, "give either counts"),
        ({"counts": [1], "intervals": [1]}, "give either counts"),
        ({"intervals": [1], "exposure": [1]}, "intervals alone"),
        ({"counts": [1, -2]}, "value 2 is -2"),
        ({"counts": [float("nan")]}, "value 1 is nan"),
        ({"counts": ["many"]}, "list of numbers"),
        ({"counts": [[1, 2]]}, "flat list"),
        ({"counts": [1, 2], "exposure": [1]}, "exposure has 1 values, but there are 2 periods"),
        ({"counts": [1], "false_alerts_per_year": 0}, "false_alerts_per_year must be a positive"),
        ({"counts": [1], "periods_per_year": -1}, "periods_per_year must be a positive"),
    ],
)
def test_bad_input_is_refused_with_its_cause(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        analyze_trend(**arguments)
