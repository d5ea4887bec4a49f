"""Small histories, each of which one rule or constant of the statistics is there for."""

import numpy as np
import pytest

from monitor import analyze_trend
from monitor.stats.estimate import Context, Estimate, FailureTimes
from monitor.stats.forecast.headline import forecast_of
from monitor.stats.forecast.spread import drift_of
from monitor.stats.forecast.stage import prediction_of
from monitor.stats.history import read_history
from monitor.stats.trend.analysis import one_failure_a_period
from monitor.stats.trend.change_point import level_shifts
from monitor.stats.trend.scores import score_rises
from monitor.stats.trend.season import find_season, holiday_factors
from monitor.stats.trend.stages import adoption_start, is_take_off
from tests.findings.support import steps
from tests.stats.support import confirmed_rises, estimate_of, time_to_target

YEAR = steps((20, 26), (40, 26))


def ramp(first, last, weeks):
    return np.linspace(first, last, weeks).round().tolist()


def hump(peak, at, weeks):
    age = (np.arange(weeks) + 0.5) / at
    return (peak * age * np.exp(1 - age)).round().tolist()


def trend(counts, kind="project", **context):
    return estimate_of(counts, kind=kind, **context).trend


def weekly_forecast(counts, kind="project"):
    return forecast_of(estimate_of(counts, kind=kind), 13).quantile(0.5) / 13


def chosen(counts, kind="project"):
    estimate = estimate_of(counts, kind=kind)
    return prediction_of(estimate, forecast_of(estimate, 13)).chosen


def season(counts):
    return find_season(read_history(counts), 52)


@pytest.mark.parametrize(
    ("counts", "kind", "direction"),
    [
        pytest.param([1, 0, 1, 0, 1, 0], "project", "unknown", id="three failures show no trend"),
        pytest.param(
            steps((40, 60), (20, 3)), "project", "growing", id="a new level is held against the last"
        ),
        pytest.param(steps((10, 20)) + ramp(60, 25, 80), "project", "growing", id="an old rise is forgotten"),
        pytest.param(
            steps((4, 14), (40, 5), (20, 3)), "release", "growing", id="a take-off ends at its peak"
        ),
        pytest.param(
            steps((20, 60), (60, 5), (15, 2)), "release", "decaying", id="a late rise is no take-off"
        ),
        pytest.param(steps((10, 30), (20, 6), (10, 6)), "project", "growing", id="a told trend lasts"),
        pytest.param(hump(20, 8, 28), None, "growing", id="a test's first weeks start no second stage"),
    ],
)
def test_the_direction(counts, kind, direction):
    assert trend(counts, kind).direction == direction


@pytest.mark.parametrize(
    ("counts", "rise"),
    [
        pytest.param(steps((20, 60), (60, 6), (30, 16)), None, id="it ends when most of it has gone"),
        pytest.param(steps((200, 60), (240, 3)), None, id="a brief fifth more is too little"),
        pytest.param(steps((20, 60), (27, 3)), (61, False), id="a watch is held against the whole year"),
        pytest.param(steps((40, 30), (20, 20), (30, 3)), (51, True), id="a regression against recent months"),
        pytest.param(steps((10, 6), (40, 4)), (7, False), id="ten weeks confirm nothing"),
        pytest.param(steps((10, 5), (16, 4), (40, 3)), (6, True), id="a young rise keeps its first onset"),
        pytest.param(steps((60, 50), (30, 10), (45, 5)), (61, False), id="a falling series that turns up"),
    ],
)
def test_the_rise_in_force(counts, rise):
    found = trend(counts).regression
    assert (found and (found.period, found.confirmed)) == rise


def test_the_default_setting_is_strict_and_the_laxest_does_not_make_every_wiggle_a_rise():
    assert analyze_trend(steps((20, 60), (24, 8))).regression is None
    assert analyze_trend(steps((20, 60), (24, 8)), false_alerts_per_year=2).regression
    assert analyze_trend(steps((4, 60), (5, 3)), false_alerts_per_year=50).regression is None


def test_a_slight_dip_in_large_counts_is_ordinary():
    assert score_rises(read_history(steps((1000, 30), (800, 2), (1000, 8))), week=1).ordinary.all()


def test_one_spike_does_not_confirm_a_rise_that_had_ended():
    assert trend(steps((10, 12), (13, 10), (30, 4), (5, 3), (80, 1))).regression is None


def test_a_burst_is_not_confirmed_once_it_is_over():
    assert confirmed_rises(np.random.default_rng(230).poisson([8] * 40 + [30, 20, 8, 8, 8, 8])) == []


def test_rises_within_two_months_start_one_stage():
    assert [stage.first for stage in trend(steps((4, 30), (8, 3), (3, 4), (32, 2))).stages] == [1, 38]


def test_two_weeks_are_no_new_level():
    assert level_shifts(read_history(steps((20, 30), (60, 2))), noise=1) != [30]


def test_a_level_shift_just_before_a_rise_is_that_same_change():
    assert trend(steps((20, 60), (60, 6), (30, 10))).still_high


def test_one_spike_is_no_peak_and_a_plain_drop_has_none():
    assert trend(steps((20, 50), (200, 1), (24, 5))).stages[-1].peak is None
    assert trend(steps((40, 60), (20, 2))).stages[-1].peak is None


def test_a_long_stage_has_a_broad_peak():
    counts = [*ramp(10, 60, 30), *[60] * 9, *ramp(60, 10, 30)]
    counts[20:23] = [63] * 3
    assert trend(counts).stages[-1].peak >= 30


def test_a_release_is_adopted_in_its_first_busy_month_and_takes_off_only_once():
    assert adoption_start(np.array([1, *[0] * 20, 10, 20, 30, 20]), 52) == 21
    assert not is_take_off(read_history(steps((30, 10), (10, 10), (40, 8))), 21, 52, 52)


def test_a_small_s_curve_is_guessed_to_be_a_test_once_it_is_well_past_its_peak():
    assert estimate_of(hump(8, 4, 12)).kind == "test"
    assert estimate_of(steps((4, 14), (40, 5), (20, 2))).kind == "project"


def test_a_projects_models_cover_at_most_sixty_weeks():
    assert estimate_of([20] * 100, kind="project").models.first == 41


def test_no_curve_leads_a_project_on_less_than_a_quarter_or_on_a_last_dip():
    assert estimate_of(ramp(60, 10, 10), kind="project").curve is None
    assert estimate_of([40] * 20 + ramp(40, 10, 5), kind="project").curve is None


def test_no_curve_leads_that_large_counts_have_left():
    assert estimate_of([400] * 40 + ramp(400, 240, 10) + [340] * 6, kind="project").curve is None


def test_a_floor_that_may_be_zero_is_no_residual_rate():
    assert chosen([*hump(8, 7, 14), *steps((0, 9), (1, 1), (0, 15), (1, 1))], "release").residual_rate is None


def test_time_without_a_failure_lowers_the_present_rate():
    gaps = np.full(40, 10.0)
    quiet = Estimate(one_failure_a_period(gaps), Context(kind="project", times=FailureTimes(gaps, 100, 30)))
    assert quiet.rate < 0.09


def test_no_model_is_chosen_for_a_rise_and_no_floor_is_given_while_the_rate_moves():
    assert chosen(steps((10, 5), (16, 4), (40, 2))) is None
    assert chosen(steps((8, 4), (30, 3), (8, 30))).residual_rate is None


def test_a_plain_climb_is_not_expected_to_ease_back():
    assert weekly_forecast(ramp(10, 80, 50) + [140] * 16) == pytest.approx(140, rel=0.05)
    assert weekly_forecast(steps((4, 14), (40, 5), (20, 2))) > 20


def test_a_fresh_rise_is_not_taken_for_a_plain_climb():
    assert weekly_forecast(steps((20, 50), (30, 4), (70, 2))) < 35


def test_a_project_is_not_forecast_to_go_back_up_or_to_an_old_level():
    counts = steps((20, 60), (60, 6), (30, 2))
    assert weekly_forecast(counts) == pytest.approx(estimate_of(counts).rate, rel=0.02)


def test_releases_and_young_series_drift_further():
    quarter = np.array([6.5])
    assert drift_of(quarter, 100, fades=True) > 1.5 * drift_of(quarter, 100, fades=False)
    assert drift_of(quarter, 8, fades=False) > 1.5 * drift_of(quarter, 100, fades=False)


def test_a_target_that_is_many_years_off_gets_no_date():
    assert time_to_target(ramp(40, 20, 100), 2, kind="release").likely is None


def test_only_a_project_has_a_season_and_what_is_usual_follows_it():
    assert estimate_of(YEAR * 3, kind="release").season is None
    assert estimate_of(YEAR * 3).usual == pytest.approx(40, rel=0.1)


def test_a_season_rests_on_the_last_four_years_and_stands_still_for_a_quarter():
    assert season(YEAR * 6).years == 4
    assert season(YEAR * 3 + [30] * 12).factors == pytest.approx(season(YEAR * 3).factors)


def test_a_busy_month_is_a_season_but_a_slight_swell_or_a_few_bugs_are_none():
    assert season(steps((20, 12), (60, 4), (20, 36)) * 3).factors.max() > 2
    assert season(steps((1000, 26), (1050, 26)) * 3) is None
    assert season(steps((0, 40), (3, 12)) * 3) is None


def test_neither_a_step_nor_steady_growth_is_a_season():
    assert season(steps((20, 52), (80, 52))) is None
    assert season(ramp(10, 200, 156)) is None


def test_a_season_is_shrunk_where_the_years_disagree():
    years = [steps((20, 26), (busy, 26)) for busy in (30, 40, 60)]
    assert np.ptp(np.log(season(np.concatenate(years)).factors)) < 0.65


def test_what_happened_in_one_year_is_no_part_of_the_season():
    counts = np.array(YEAR * 3)
    counts[60:63] = 70
    assert season(counts).factors[9] == pytest.approx(season(YEAR * 3).factors[9], rel=0.1)


def test_a_season_does_not_follow_the_noise_of_single_weeks():
    factors = season(np.random.default_rng(1).poisson(YEAR * 3)).factors
    assert np.abs(np.diff(np.log(factors[30:48]))).mean() < 0.05


def test_holidays_are_held_against_five_weeks_and_must_be_clearly_quieter():
    is_holiday = np.isin(np.arange(30), [20, 21])
    assert holiday_factors(read_history(steps((20, 20), (17, 2), (20, 8))), is_holiday, 52).min() == 1
    factors = holiday_factors(read_history(steps((40, 18), (20, 2), (10, 2), (40, 8))), is_holiday, 52)
    assert factors[20] == pytest.approx(10.5 / 32)


def test_a_long_history_keeps_only_its_largest_stages():
    assert len(trend(steps((10, 20), (40, 10)) * 8 + [10] * 20).stages) == 8


def test_a_model_that_expects_far_less_than_the_forecast_is_not_chosen():
    assert chosen(steps((4, 14), (40, 5), (20, 6))) is None


def test_a_days_range_allows_for_weekends():
    estimate = estimate_of([20, 20, 20, 20, 20, 0, 0] * 30, periods_per_year=365)
    assert forecast_of(estimate, 7).period_quantiles(0.05)[0] < 2


def test_the_latest_date_allows_that_a_release_does_not_fade():
    outlook = time_to_target([20] * 10, 5, kind="release")
    assert outlook.latest > 4 * outlook.likely
