"""One status, which the JSON, the gate, the sentences and the backtest all read."""

import json
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from monitor import analyze_trend
from tests.findings.support import assessed, steps, told, told_of_test
from tests.support import closed, week, weekly, write_csv

S_CURVE = [6, 11, 17, 20, 19, 17, 14, 12, 10, 8, 6, 4, 3]


@pytest.fixture
def ask(relmon, tmp_path):
    def ask(command, bugs, weeks, *flags):
        write_csv(tmp_path / "bugs.csv", bugs, week(weeks))
        return json.loads(relmon(command, "bugs.csv", "--json", *flags).stdout)["series"][0]

    return ask


def test_a_defect_log_along_an_s_curve_is_a_test_that_follows_it(ask):
    said = ask("analyze", weekly(S_CURVE), 13, "--target", "2")
    assert (said["kind"], said["verdict"], said["forecast"]["median"]) == ("test", "improving", 14)
    assert said["usual"] == said["target"]["rate"] == pytest.approx(3.6, abs=0.1)
    assert said["target"]["likely"] == 3
    assert (said["laplace_test"]["local_from"], said["inflexions"][0]["period"]) == (4, 5)
    assert said["laplace"][-1] < said["laplace_test"]["global"] < 0


@pytest.mark.parametrize("kind", ["project", "release", "test"])
def test_a_declared_kind_is_kept(ask, kind):
    said = ask("analyze", weekly([10] * 12), 12, "--kind", kind.upper())
    assert said["kind"] == kind
    assert (said["forecast"]["median"] < 100) == (kind != "project")


def test_an_unknown_kind_is_refused(relmon, tmp_path):
    write_csv(tmp_path / "bugs.csv", weekly([10] * 12), week(12))
    result = relmon("analyze", "bugs.csv", "--kind", "branch")
    assert result.exit_code == 2
    assert "'project', 'release' or 'test'" in result.stderr


@pytest.mark.parametrize(
    ("counts", "kind"),
    [
        ([10] * 12, "project"),
        ([30] * 8 + [10] * 8, "test"),
        ([1, 0, 1, 0, 0, 1, 2, 4, 8, 11, 9, 7, 5, 3, 2, 2], "test"),
        ([30] * 20 + [10] * 20, "project"),
    ],
)
def test_a_short_history_that_has_come_down_is_taken_for_a_test(counts, kind):
    assert assessed(counts).estimate.kind == kind


def test_the_range_of_a_guess_covers_the_other_kind():
    guessed, as_test = assessed([20] * 12).forecast, assessed([20] * 12, kind="test").forecast
    assert guessed.lower < as_test.median < assessed([20] * 12, kind="project").forecast.lower


def test_a_test_with_no_trend_is_too_early_to_tell_only_while_it_is_young():
    assert told_of_test([10] * 15).verdict == "Too early to tell"
    assert told_of_test([10] * 40).verdict == "Steady"


def test_a_rise_on_trunk_is_no_new_release(ask):
    bugs = weekly([40] * 70, versions=("1.0",)) + weekly(steps((5, 30), (30, 10)), 30, versions=("trunk",))
    for versions in ("trunk", "trunk,9.9"):
        said = ask("analyze", bugs, 70, "--filter", f"version={versions}")
        assert (said["kind"], said["verdict"], said["regression"]["confirmed"]) == (
            "project",
            "regression",
            True,
        )


def test_a_new_releases_rise_is_in_neither_the_json_nor_the_backtest(ask):
    bugs = weekly(steps((2, 12), (30, 30), (5, 28)), versions=("1.0",))
    bugs += weekly([*[2] * 12, 5, 10, 15, 20, 25, 28, *[30] * 6], 46, versions=("2.0",))
    said = ask("analyze", bugs, 70, "--filter", "version=2.0")
    assert (said["verdict"], said["regression"]) == ("ramping-up", None)
    assert ask("backtest", bugs, 70, "--filter", "version=2.0")["alerts"] == []


def test_the_backtest_alerts_when_a_report_would_have_with_what_was_known_then(ask):
    """The extra reports are duplicates, but that is found out only long afterwards."""
    late = [replace(closed(one), resolution="duplicate", resolved=week(58)) for one in weekly([25] * 8, 40)]
    bugs = [closed(one) for one in weekly([10] * 60)] + late
    (alert,) = ask("backtest", bugs, 60)["alerts"]

    def verdict(period):
        return ask("analyze", bugs, 60, "--as-of", str(week(period).date()))["verdict"]

    assert (alert["onset"], verdict(alert["raised"] - 1), verdict(alert["raised"])) == (
        41,
        "watch",
        "regression",
    )
    assert ask("analyze", bugs, 60)["counts"] == [10] * 60


def test_the_backtest_replays_failure_times(relmon, tmp_path):
    (tmp_path / "times.csv").write_text("interval\n" + "10\n" * 150 + "1\n" * 25)
    (alert,) = json.loads(relmon("backtest", "times.csv", "--json").stdout)["series"][0]["alerts"]
    assert (alert["onset"], alert["ended"]) == (151, None)


@pytest.mark.parametrize("weeks", [5, 10, 16, 22])
def test_twice_the_rate_before_a_rise_is_not_improving(weeks):
    assert told(steps((10, 52), (60, 8), (20, weeks))).verdict in ("Still high", "Steady")


def test_a_burst_that_is_over_is_no_slow_climb():
    assert {told(steps((100, 52), (135, 10), (100, weeks))).verdict for weeks in range(6, 20)} <= {
        "Steady",
        "Improving",
    }


def test_a_twentieth_more_is_no_regression():
    assert not any(analyze_trend(steps((1330, 70), (1400, weeks))).regression for weeks in range(1, 20))


def test_a_week_below_the_earlier_rate_is_not_getting_worse():
    assert told([*steps((12, 52), (30, 6)), 4]).verdict == "Still high"


def test_a_large_rise_in_a_few_months_is_not_called_noise(ask, relmon):
    days = np.repeat([0, 1, 6, 8, 8, 7, 9, 8, 13, 11, 13], 30)
    bugs = [
        replace(one, created=week(0) + timedelta(days=day, hours=n))
        for day, count in enumerate(days)
        for n, one in enumerate(weekly([count or day % 9 == 0]))
    ]
    assert ask("analyze", bugs, 47, "--bin", "month")["verdict"] == "watch"
    text = " ".join(relmon("analyze", "bugs.csv", "--bin", "month").stdout.split())
    assert "The history is too short to confirm it, which takes 12 months." in text


def test_one_sentence_gives_both_laplace_tests_and_the_last_type_2_point():
    assert told(steps((10, 52), (20, 27))).trend == (
        "Laplace test: no clear trend since 24 February 2025 (local +0.0); rising since 26 February 2024 "
        "(global +9.5). Last turn for the worse (type-2 inflexion point): 24 February 2025."
    )


def test_a_target_with_exposure_says_what_it_comes_to_in_a_week(relmon, tmp_path):
    write_csv(tmp_path / "bugs.csv", weekly([10] * 30), week(30))
    (tmp_path / "hours.csv").write_text("hours\n40\n")
    text = " ".join(relmon("analyze", "bugs.csv", "--exposure", "hours.csv", "--target", "2").stdout.split())
    assert "target of 2 per unit of exposure, which is now 80 a week, is met: " in text
    assert "the rate now is 0.25 per unit of exposure." in text
