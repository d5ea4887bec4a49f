"""Histories whose right reading is plain to anyone."""

import re
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from monitor import analyze_trend, forecast_failures
from monitor.report.words.aftermath import endings
from monitor.store.alerts import Alert
from monitor.tropico import COUNTS
from tests.findings.support import AUTUMN, assessed, steps, told, told_of_test, told_of_times
from tests.stats.support import replay_alerts
from tests.support import bug, findings_of, pipeline_for, week, weekly, write_csv

MARCH = datetime(2025, 3, 24, tzinfo=UTC)


def with_holidays(counts, end):
    thursdays = [end - timedelta(weeks=k, days=-3) for k in range(len(counts), 0, -1)]
    return [
        n // 4 if (day + timedelta(12)).timetuple().tm_yday <= 14 else n
        for n, day in zip(counts, thursdays, strict=True)
    ]


def seasons(years, weeks, extra=20):
    """A level of 20, and every year ten busy weeks, of which the last has run for so many."""
    return steps((20, 42), (20 + extra, 10)) * years + steps((20, 42), (20 + extra, weeks))


def test_a_target_is_not_met_while_bugs_have_tripled():
    summary = told(steps((10, 52), (30, 2)), target=15)
    assert not summary.finding.assessment.target.reached
    assert summary.target == (
        "✗ The target of 15 a week is not met: the rate now is 30. No date is given during a rise."
    )


def test_a_target_is_not_met_during_a_rise_that_stays_below_it():
    assert told(steps((10, 52), (30, 6)), target=50).target.endswith("does not count during a rise.")


@pytest.mark.parametrize("counts", [[10] * 12, [10] * 100])
def test_a_project_that_is_not_improving_gets_no_date(counts):
    assert told(counts, target=4).target.endswith("It is not expected to be met on this trend.")


def test_half_a_year_of_silence_expects_none_and_meets_any_target():
    summary = told(steps((100, 208), (0, 26)), target=0.5)
    assert summary.forecast.startswith("Next 13 weeks: probably none")
    assert "is met" in summary.target


@pytest.mark.parametrize(
    ("counts", "total"), [(steps((40, 52), (10, 26)), 130), ([5] * 8, 65), ([1] * 20, 13)]
)
def test_a_project_is_forecast_at_its_present_level(counts, total):
    assert assessed(counts).forecast.median == pytest.approx(total, rel=0.05)
    assert forecast_failures(counts).quantile(0.5) == pytest.approx(total, rel=0.05)


def test_only_a_release_is_expected_to_fade():
    summary = told([5] * 8, release=True)
    assert summary.finding.assessment.forecast.median < 40
    assert summary.verdict == "New release"
    assert summary.prediction == (
        "The forecast assumes that bugs fade from here, as in most releases. This is taken for a release. "
        "If it is an ongoing project, expect about 65, and say so with --kind project, or kind: project in "
        "the config."
    )
    assert "taken for" not in told([5] * 8, kind="release").prediction


def test_a_young_climb_is_forecast_above_its_last_two_months():
    assert assessed(range(1, 13)).forecast.median > 13 * np.mean(range(5, 13))


@pytest.mark.parametrize("before", [10, 40])
def test_a_stage_flat_for_half_a_year_is_level(before):
    summary = told(steps((before, 52), (20, 27)))
    assert summary.verdict == "Steady"
    assert summary.finding.assessment.forecast.median == pytest.approx(260, rel=0.02)


def test_a_rise_that_stands_still_is_high_and_not_getting_worse():
    assert told(steps((10, 52), (30, 6))).verdict == "Getting worse"
    assert told(steps((10, 52), (30, 16))).verdict == "Still high"


def test_a_rise_that_has_eased_is_not_getting_worse():
    summary = told(steps((3, 52), (10, 4), (6, 4)))
    assert "It has eased to 6 in the last 4 weeks." in summary.rise
    assert summary.verdict == "Still high"


def test_a_month_well_above_the_quarter_before_is_not_improving():
    fallen = steps((30, 52), (6, 13))
    assert told([*fallen, 6, 6, 6, 6]).verdict == "Improving"
    assert told([*fallen, 10, 10, 10, 10]).verdict != "Improving"


def test_a_hump_is_not_run_down_to_a_rate_that_the_counts_do_not_show():
    weeks = np.arange(22) + 0.5
    assessment = assessed([20] * 52 + list(np.round(20 + 5 * weeks * np.exp(1 - weeks / 8))) + [30] * 4)
    assert 13 * 22 < assessment.forecast.median < 13 * 36


def test_a_hump_that_is_still_above_its_start_is_past_its_peak():
    weeks = np.arange(20) + 0.5
    summary = told([20] * 52 + list(np.round(20 + 10 * weeks * np.exp(1 - weeks / 6))))
    assert summary.verdict == "Still high"
    assert "It has eased to 45 in the last 4 weeks." in summary.rise
    assert summary.prediction == "The forecast follows the S-shaped model fitted from 21 April 2025 on."


def test_a_spike_is_not_part_of_what_is_usual():
    assert assessed([10] * 60 + [200] + [10] * 8).usual == pytest.approx(10)


@pytest.mark.parametrize(("bin", "first"), [("week", datetime(2025, 1, 5)), ("month", datetime(2025, 1, 25))])
def test_a_first_period_that_is_covered_in_part_is_no_rise(tmp_path, bin, first):
    first, days = first.replace(tzinfo=UTC), {"week": 64, "month": 220}[bin]
    bugs = [bug(first + timedelta(days=n / 10)) for n in range(10 * days)]
    write_csv(tmp_path / "bugs.csv", bugs, first + timedelta(days=days))
    sources, series = {"web": {"type": "file", "path": "bugs.csv"}}, {"web": {"source": "web", "bin": bin}}
    with pipeline_for(tmp_path, sources=sources, series=series) as pipeline:
        finding = findings_of(pipeline)["web"]
    assert finding.verdict == "steady"
    assert finding.assessment.series.counts[0] == {"week": 10, "month": 70}[bin]


def test_a_tracker_that_has_gone_quiet_is_asked_about(tmp_path):
    write_csv(tmp_path / "bugs.csv", weekly([10] * 30) + weekly([1] * 46, type="Feature"), week(46))
    with pipeline_for(tmp_path, sources={"web": {"type": "file", "path": "bugs.csv"}}) as pipeline:
        assert any("Is the tracker still in use" in text for text in findings_of(pipeline)["web"].warnings)


def test_the_holidays_are_neither_an_improvement_nor_the_start_of_a_rise():
    for weeks in range(1, 10):
        end = datetime(2024, 12, 23, tzinfo=UTC) + timedelta(weeks=weeks)
        summary = told(with_holidays([60] * 60, end), end)
        assert summary.verdict == "Steady"
        assert ("holidays" in summary.season) == (summary.finding.assessment.series.counts[-1] == 15)


def test_a_rise_after_the_holidays_has_its_own_start_and_level():
    regression = assessed(with_holidays(steps((60, 160), (90, 8)), MARCH), end=MARCH).trend.regression
    assert (regression.period, regression.before) == (161, pytest.approx(60, rel=0.03))


def test_so_has_a_rise_after_a_chance_dip():
    regression = analyze_trend(steps((60, 60), (15, 2), (60, 5), (100, 8))).regression
    assert (regression.period, regression.before) == (68, pytest.approx(60, rel=0.03))


def test_a_busy_season_is_expected_once_it_has_repeated():
    assert len(replay_alerts(seasons(4, 10))) == 2
    summary = told(seasons(3, 6), end=AUTUMN)
    assert summary.verdict == "Steady"
    assert re.search(
        "last 3 years show a season, with this time of year about (95|100)% busier", summary.season
    )
    assert assessed(seasons(3, 0)).forecast.median == pytest.approx(10 * 40 + 3 * 20, rel=0.1)


def test_a_season_worse_than_usual_still_alerts():
    regression = assessed(seasons(3, 0) + [80] * 6).trend.regression
    assert (regression.confirmed, regression.before) == (True, pytest.approx(40, rel=0.1))


@pytest.mark.parametrize(
    ("after", "title", "words"),
    [
        (
            steps((30, 8), (10, 6)),
            "Alert ended for web",
            "has fallen back. The last 4 weeks averaged 10 bugs",
        ),
        (steps((60, 8), (20, 10)), "Alert ended for web", "has eased, though not to where it began"),
        (steps((30, 28)), "A higher rate has become the norm in web", "30 bugs a week, against 10 before"),
        (list(range(20, 48)), "Still rising: web", "the rate is still rising"),
    ],
)
def test_an_alert_that_ends_says_what_became_of_the_rise(after, title, words):
    summary = told([10] * 30 + after)
    onset = summary.finding.assessment.series.label(31)
    ending = endings([Alert("web", "web", onset, True, onset, AUTUMN)], [summary])
    assert ending.title == title
    assert words in ending.paragraphs[0]


def test_the_end_of_a_rise_in_failure_times_names_a_failure_and_not_a_period():
    summary = told_of_times([10.0] * 30 + [1.0] * 20 + [10.0] * 20)
    ending = endings([Alert("web", "web", "31", True, "50", AUTUMN)], [summary])
    assert "the rise that began at failure 31 is over" in ending.paragraphs[0]


def test_a_release_that_has_come_off_its_peak_is_improving():
    counts = [0] * 30 + [1, 0, 4, 8, 8, 3, 8, 6, 8, 8, 4, 3, 2, 1, 2, 1, 0, 1, 1, 2]
    summary = told(counts, release=True)
    assert summary.verdict == "Improving"


def test_a_fall_that_is_long_over_is_not_called_falling():
    summary = told([*range(30, 1, -1), *[1] * 45], release=True)
    assert summary.verdict == "Steady"
    assert "no clear trend" in summary.trend


def test_what_is_usual_for_a_growing_release_is_its_recent_rate():
    assert assessed(steps((0, 20), (7, 12)), release=True).usual == pytest.approx(7)


def test_a_slow_climb_of_years_is_still_drifting_up():
    summary = told(np.round(np.linspace(10, 100, 260)))
    assert summary.verdict == "Drifting up"
    assert summary.level.endswith("the rate now is 99, against 83 in the 20 weeks from 8 July 2024.")


def test_a_rate_that_the_latest_weeks_have_left_is_no_residual_rate():
    assert "near" not in told(steps((40, 52), (10, 4))).prediction


@pytest.mark.parametrize("rates", [(10, 20), (30, 60), (40, 10)])
@pytest.mark.parametrize("weeks", [28, 40, 52])
def test_an_old_step_is_neither_a_trend_nor_a_season(rates, weeks):
    rng = np.random.default_rng(weeks)
    found = [assessed(rng.poisson(steps((rates[0], 52), (rates[1], weeks)))) for _ in range(10)]
    assert sum(one.verdict == "steady" for one in found) >= 8
    assert not any(one.season for one in found)


def test_a_short_last_period_does_not_shorten_the_forecast():
    forecast = told_of_test([30] * 20 + [0], [30] * 20 + [0.1], kind="project").finding.assessment.forecast
    assert forecast.median == pytest.approx(13 * 30, rel=0.1)


def test_a_version_whose_bugs_have_kept_coming_for_over_a_year_does_not_fade():
    assert assessed([10] * 70, release=True).forecast.median == 130


def test_holidays_to_come_are_in_the_forecast():
    end = datetime(2024, 12, 2, tzinfo=UTC)
    forecast = assessed(with_holidays([60] * 70, end), end=end).forecast
    assert forecast.median == pytest.approx(11 * 60 + 2 * 15, rel=0.03)


def test_a_fall_is_not_told_on_the_eve_of_a_busy_season():
    counts = np.array(seasons(3, 0, extra=40)) * 5 * 0.99 ** np.arange(198)
    assert told(counts[:-20].round()).verdict == "Improving"
    assert told(counts.round()).verdict == "Steady"


def test_a_slow_fall_stays_improving_from_week_to_week():
    rng, means = np.random.default_rng(4), 60 * 0.988 ** np.arange(110)
    histories = [rng.poisson(rng.gamma(means / 2, 2)) for _ in range(4)]
    said = np.array(
        [[analyze_trend(one[:k]).direction == "growing" for k in range(60, 111)] for one in histories]
    )
    assert said.mean() > 0.7
    assert np.diff(said).sum() <= 12


def test_the_range_reaches_further_up_than_down():
    forecast = assessed([200] * 100).forecast
    assert np.log(forecast.upper / forecast.median) > 1.1 * np.log(forecast.median / forecast.lower)


def test_a_target_that_cannot_be_judged_says_so():
    assert told([10, 10], target=2).target == (
        "✗ There are too few bugs or weeks to judge the target of 2 a week."
    )


def test_a_rate_is_not_rounded_to_the_wrong_side_of_its_target():
    assert "10.05 a week is not met: the rate now is 10.1." in told([10] * 54 + [11, 10], target=10.05).target


def test_a_release_gets_no_date_during_a_rise():
    summary = told([1, 2] * 6 + [10, 14, 18, 22, 25], release=True, target=1)
    assert summary.target.endswith("the rate now is 20. No date is given during a rise.")


@pytest.mark.parametrize(
    ("rise", "words"),
    [
        ([120, 14, 13, 14], "The week of 4 August 2025 stands far above the others."),
        ([20, 22, 25, 30, 35, 42, 50, 58, 66, 75], "It has climbed to 62 in the last 4 weeks."),
    ],
)
def test_a_rise_whose_mean_would_mislead_gives_its_course(rise, words):
    assert words in told([10] * 52 + rise).rise


def test_a_rise_that_holds_its_mean_needs_no_more_words():
    assert told(steps((10, 52), (30, 8))).rise == "Since 7 July 2025, 30 bugs a week against 10 before."


@pytest.mark.parametrize("weeks_since", [0, 2, 6])
def test_an_import_is_not_forecast_to_go_on(weeks_since):
    forecast = assessed([2] * 60 + [200] + [2] * weeks_since).forecast
    assert forecast.lower <= 26 <= forecast.median < 80


def test_after_a_leap_the_range_holds_both_a_spike_and_a_new_level():
    forecast = assessed([30] * 60 + [100]).forecast
    assert forecast.lower <= 13 * 30 < 13 * 100 <= forecast.upper


def test_a_leap_that_lasts_is_the_present_rate_and_the_range_holds_it():
    assessment = assessed([2] * 60 + [200] * 3)
    assert assessment.usual == pytest.approx(200)
    assert 13 * 20 < assessment.forecast.median < 13 * 200 < assessment.forecast.upper


@pytest.mark.parametrize(("period", "horizon", "bounds"), [(81, 9, (2, 6)), (75, 6, (2, 7))])
def test_tropico_is_forecast_as_the_paper_has_it(period, horizon, bounds):
    assessment = told_of_test(COUNTS[:period], horizon=horizon).finding.assessment
    assert bounds[0] <= assessment.forecast.median <= bounds[1]


@pytest.mark.parametrize(
    ("counts", "verdict"), [([2, 5, 9, 14, 20], "Drifting up"), ([30, 22, 14, 9, 5], "Improving")]
)
def test_a_few_weeks_that_plainly_move_are_not_steady(counts, verdict):
    assert told(counts).verdict == verdict


def test_regular_batches_are_all_forecast():
    assert 350 <= forecast_failures([0, 0, 0, 120] * 18 + [0, 0], release=False).quantile(0.5) <= 390
