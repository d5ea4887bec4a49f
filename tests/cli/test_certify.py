import itertools
import json
import math
import shlex
import subprocess
import sys
from datetime import date, timedelta

import click
import pytest
from click.testing import CliRunner
from PIL import Image

from monitor.cli.certify import certify
from monitor.stats.models import fit_model
from tests.support import week, weekly, write_csv

COUNTS = [40, 33, 27, 22, 18, 15, 12, 10, 8, 7, 5, 4]
A, B = fit_model("goel-okumoto", COUNTS).params.values()


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, counts in (("failures.csv", COUNTS), ("rising.csv", COUNTS[::-1]), ("short.csv", [3, 1])):
        (tmp_path / name).write_text("length,failures\n" + "".join(f"1,{count}\n" for count in counts))


def run(line, code=0):
    result = CliRunner().invoke(certify, shlex.split(line))
    assert result.exit_code == code, result.output
    return result.stderr if code else result.stdout


def run_json(line):
    result = json.loads(run(f"{line} --json"))
    assert result["schema"] == 1
    return result


@pytest.mark.parametrize("command", [certify, *certify.commands.values()], ids=lambda command: command.name)
def test_the_example_in_each_help_text_runs(command):
    example = command.get_help(click.Context(command)).split("relmon certify ")[1].splitlines()[0]
    assert run(example).strip()
    assert len(run_json(example)) > 1


def test_the_chart_gives_a_verdict_and_a_picture():
    result = run_json("chart --target 4 --at 0.1875,0.3125,1.25 --output out/charts")
    assert [point["verdict"] for point in result["points"]] == ["continue", "continue", "accept"]
    with Image.open(result["chart"]) as picture:
        assert picture.format == "PNG"
    assert run("chart --target 0.0001 --at 11000,12000,15000").startswith("Continue")
    assert run("chart --target 0.00001 --until 500000").startswith("Accept")


def test_the_chart_reads_a_file_and_owns_up_to_an_earlier_verdict():
    assert run("chart failures.csv --target 6").startswith("Reject")
    assert run("chart failures.csv --target 6 --last 3").startswith("Accept")
    assert "still above the target" in run("chart failures.csv --target 15")
    assert "at time 1, the verdict would be: reject" in run("chart failures.csv --target 15")


def test_a_tracker_export_is_counted_by_the_week(tmp_path):
    days = [date(2024, 1, 1) + timedelta(days=day) for day in range(71)]
    rows = "".join(f"{i},{day}T12:00:00Z\n" for i, day in enumerate(days, 1))
    (tmp_path / "bugs.csv").write_text(f"id,created\n{rows}")
    assert "Failures per week: 7" in run("availability bugs.csv")


def test_zero_failure_testing_says_how_much_longer():
    assert "27.08 time units more" in run(
        "zero-failure --failures 15 --time 500 --failure-free 50 --target 1"
    )
    assert "done" in run("zero-failure --failures 15 --time 600 --failure-free 150 --target 1")


def test_the_time_to_a_target_comes_from_the_named_model_or_else_the_forecast():
    named = run_json("target failures.csv --model goel-okumoto --intensity 2 --unreported 0.5")
    assert named["more"] == pytest.approx(math.log(A * B) / B - 12)
    assert run_json("target failures.csv --intensity 1")["more"] == pytest.approx(named["more"], rel=0.2)
    assert "met already" in run("target failures.csv --target 50")
    own = run_json("target failures.csv --equation a*(1-exp(-b*t)) --intensity 1")
    assert (own["model"], own["more"]) == ("custom", pytest.approx(named["more"], rel=1e-3))


@pytest.mark.parametrize(
    ("counts", "goal", "answer"),
    [
        ([10] * 52 + [30] * 2, 15, "no date for it: failures are rising"),
        ([10] * 52 + [30] * 2, 50, "no date for it: failures are rising"),
        ([5] * 8, 2, "no date for it: failures are not clearly falling"),
        (range(1, 13), 2, "no date for it"),
        ([20] * 52 + [0] * 26, 1, "met already"),
        ([40] * 30 + [10] * 26, 12, "met already"),
        ([round(90 * 0.92**n) for n in range(24)], 10, "takes about"),
    ],
)
def test_target_and_cost_agree_with_the_report(relmon, tmp_path, counts, goal, answer):
    in_use = weekly([1] * len(counts), type="Feature")
    write_csv(tmp_path / "bugs.csv", weekly(counts) + in_use, week(len(counts)))
    (series,) = json.loads(relmon("analyze", "bugs.csv", "--target", goal, "--json").stdout)["series"]
    likely = series["target"]["likely"]
    assert answer in run(f"target bugs.csv --intensity {goal}")
    result = run_json(f"target bugs.csv --intensity {goal}")
    assert (result["more"], result["report"]) == (likely, series["target"])
    more = run_json(f"cost bugs.csv --fix-cost 1 --field-cost 2 --time-cost {goal}")["more"]
    assert more == (likely and likely - 1)  # the first period within the target no longer pays


def test_a_model_is_fitted_to_the_current_stage_unless_the_data_are_chosen(tmp_path):
    counts = [*COUNTS, *[3] * 8, *(2 * count for count in COUNTS)]
    (tmp_path / "two.csv").write_text("length,failures\n" + "".join(f"1,{count}\n" for count in counts))
    for flags, used in (("", counts[20:]), ("--all-stages", counts), ("--last 30", counts[2:])):
        result = run_json(f"target two.csv --model goel-okumoto --intensity 1 {flags}")
        assert result["params"] == pytest.approx(fit_model("goel-okumoto", used).params)
    assert run_json("target two.csv --intensity 1")["first"] >= 21
    assert "from period 21 on" in run("target two.csv --intensity 1 --method lse --model musa-basic")


def test_a_model_cannot_call_a_target_met_during_a_rise(tmp_path):
    write_csv(tmp_path / "bugs.csv", weekly([10] * 52 + [30] * 2), week(54))
    assert "do not show it to be met" in run("target bugs.csv --intensity 15 --model goel-okumoto")
    best = run_json("cost bugs.csv --fix-cost 1 --field-cost 9 --time-cost 120 --life 200.5")
    assert (best["more"], best["failures"]) == (200.5, pytest.approx(30 * 200.5))


def test_a_reliability_is_planned_for_as_the_rate_that_gives_it():
    result = run_json("target failures.csv --reliability 0.9 --mission 0.1 --unreported 0.25")
    assert result["target"] == pytest.approx(-math.log(0.9) / 0.1 * 0.75)


def test_a_share_of_unreported_failures_that_moves_is_undone(tmp_path):
    true = [round(4000 * 0.85**n) for n in range(14)]
    ends = [0, *itertools.accumulate(true)]
    seen = [
        round((b - a) * (0.9 - 0.5 * (a + b) / 2 / ends[-1])) for a, b in itertools.pairwise(ends)
    ]  # the share missed moves from 0.1 to 0.6
    for name, counts in (("true", true), ("seen", seen)):
        (tmp_path / f"{name}.csv").write_text("length,failures\n" + "".join(f"1,{n}\n" for n in counts))
    goal = "--model goel-okumoto --intensity 50"
    mended = run_json(f"target seen.csv {goal} --unreported 0.1 --unreported-final 0.6")
    assert mended["more"] == pytest.approx(run_json(f"target true.csv {goal}")["more"], rel=0.01)


@pytest.mark.parametrize("data", ["failures.csv", "failures.csv --model power", "bugs.csv", "times.csv"])
def test_the_target_has_a_chart(tmp_path, data):
    write_csv(tmp_path / "bugs.csv", weekly([3] * 20 + [9] * 3), week(23))
    (tmp_path / "times.csv").write_text("interval\n" + "".join(f"{n * n % 7 * n}\n" for n in range(40)))
    with Image.open(run_json(f"target {data} --intensity 0.1 --output out")["chart"]) as picture:
        assert len(picture.getcolors()) > 20


def test_a_model_with_no_growth_says_that_no_release_time_exists():
    text = run("target rising.csv --model goel-okumoto --intensity 1")
    assert "out of reach" in text and "not slowing down" in text
    costs = "--model goel-okumoto --fix-cost 1 --field-cost 9 --time-cost 1"
    assert run_json(f"cost rising.csv {costs}")["more"] is None


def test_the_cheapest_release_may_be_later_or_now():
    costs = "cost failures.csv --model goel-okumoto --fix-cost 1 --field-cost 9 --time-cost"
    assert run_json(f"{costs} 8")["more"] == pytest.approx(math.log(A * B) / B - 12)
    assert run(f"{costs} 800").startswith("Release now")


def test_availability_and_system_intensity_are_printed():
    text = run("availability --failures 30 --uptime 1043.85 --downtime 1.5 --mission 10")
    assert "99.8565%" in text and "75.02%" in text
    assert "Availability" not in run("availability failures.csv")
    assert run_json("system 0.02 0.5:0.1 --unreported 0.3")["intensity"] == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("chart --target 1", "either a file"),
        ("chart failures.csv --target 1 --at 1", "either a file"),
        ("chart --target 1 --at 1,two", "expected numbers"),
        ("chart --target 1 --at 3,2", "cannot go back"),
        ("chart --target 1 --at 3 --until 2", "before its last failure"),
        ("chart --target 1 --at 3 --last 2", "go with a file"),
        ("chart --target 1 --at 3 --gamma 1", "gamma must be above 1"),
        ("chart --target 1 --at 3 --output failures.csv/charts", "Cannot write"),
        ("target failures.csv", "either --target"),
        ("target failures.csv --intensity 1 --model musa", "unknown model"),
        ("target failures.csv --intensity 1 --unreported-over 5", "must have a final value"),
        ("cost failures.csv --fix-cost 1 --field-cost 9 --time-cost 1 --life 0", "life"),
        ("target short.csv --intensity 1", "Too few data"),
        ("availability --failures 3", "both --failures and --uptime"),
        ("system 1:2:3", "expected numbers"),
    ],
)
def test_bad_usage_is_explained(line, message):
    assert message in run(line, code=2)


def test_the_command_loads_without_the_statistics():
    check = "import sys, monitor.cli.certify; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check], check=False).returncode == 0


def test_an_export_is_filtered_before_it_is_judged(relmon, tmp_path):
    write_csv(tmp_path / "bugs.csv", weekly([8] * 10, severity="minor") + weekly([2] * 10), week(10))
    result = relmon("certify", "availability", "bugs.csv", "--filter", "severity>=major", "--json")
    assert json.loads(result.stdout)["mtbf"] == 0.5


def test_the_fitted_curve_still_has_an_answer_beyond_the_two_years_of_the_report():
    answer = run_json("target failures.csv --intensity 1e-9")
    assert (answer["more"], answer["model_more"]) == (None, pytest.approx(math.log(A * B / 1e-9) / B - 12))
