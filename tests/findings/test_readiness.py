"""What is still open, and go or no-go, as the commands give them."""

import json
from dataclasses import replace
from datetime import timedelta

import pytest

from monitor.findings import SourceView
from monitor.pipeline.pull import PullOptions
from monitor.series.filters import select
from tests.findings.support import told_of_test
from tests.support import bug, closed, pipeline_for, table_of, week, weekly, write_csv

FADING = [round(20 * 0.88**n) for n in range(30)]
LIMITS = ("--max-open", "blocker=0,critical=2")


@pytest.fixture
def history():
    """A release that has died down. A blocker was open from week 20 to 27, and a critical still is."""
    blocker = closed(bug(week(20), id="B1", key="B1", title="Data loss", severity="blocker"), days=50)
    return [*map(closed, weekly(FADING)), blocker, bug(week(25), id="C1", key="C1", severity="critical")]


@pytest.fixture
def analyze(relmon, tmp_path):
    def analyze(bugs, *flags, weeks=30):
        write_csv(tmp_path / "app.csv", bugs, week(weeks))
        text, data = relmon("analyze", "app.csv", *flags), relmon("analyze", "app.csv", "--json", *flags)
        return text.exit_code, " ".join(text.output.split()), json.loads(data.stdout)["series"][0]

    return analyze


def test_a_release_within_its_conditions_is_ready(analyze, history):
    code, text, said = analyze(history, *LIMITS, "--target", "2", "--fail-on", "open,target")
    assert (code, said["ready"]) == (0, True)
    for words in ("app: ready.", "✓ No blocker is open.", "✓ 1 critical is open, and 2 are allowed."):
        assert words in text
    assert "✓ The target of 2 a week is met" in text


def test_a_blocker_that_was_open_then_stops_the_gate(analyze, history):
    code, text, said = analyze(history, *LIMITS, "--fail-on", "open", "--as-of", str(week(26).date()))
    assert (code, said["ready"], said["backlog"]["open_by_severity"]) == (
        3,
        False,
        {"blocker": 1, "critical": 1},
    )
    assert "app: not ready." in text
    assert "✗ 1 blocker is open, and none is allowed: B1, 42 days old." in text
    assert [
        (one["key"], one["title"], one["severity"], one["age_days"]) for one in said["backlog"]["serious"]
    ] == [
        ("B1", "Data loss", "blocker", 42),
        ("C1", history[-1].title, "critical", 7),
    ]


def test_with_no_conditions_there_is_no_answer_and_no_gate(analyze, history, relmon):
    _, text, said = analyze(history)
    assert said["ready"] is None and "ready." not in text
    result = relmon("analyze", "app.csv", "--fail-on", "open")
    assert result.exit_code == 2 and "needs limits" in result.stderr


@pytest.mark.parametrize(
    ("change", "flags", "reason"),
    [
        ({}, ("--filter", "version=9.9"), "no bug matches its filter"),
        ({"severity": ""}, (), "gives no bug a severity"),
        ({"status": "", "is_open": True, "resolved": None, "resolution": ""}, (), "does not say which bugs"),
        ({"resolved": None}, ("--as-of", str(week(26).date())), "does not say which bugs"),
        ({}, (), "look cut off"),
    ],
)
def test_no_gate_passes_on_data_that_cannot_show_it(analyze, history, change, flags, reason):
    bugs, weeks = [replace(one, **change) for one in history], 100 if "cut off" in reason else 30
    code, text, said = analyze(bugs, *LIMITS, "--fail-on", "open", *flags, weeks=weeks)
    assert (code, said["ready"]) == (3, False)
    assert reason in text and "✓" not in text


@pytest.mark.parametrize(
    ("flag", "value", "cause"),
    [
        ("--max-open", "blocker", "should have the form"),
        ("--max-open", "urgent=1", "should be one of"),
        ("--max-open", "blocker=-1", "greater than or equal to 0"),
        ("--due", "1/3/2027", "YEAR-MONTH-DAY"),
    ],
)
def test_a_bad_condition_is_refused_with_its_cause(relmon, tmp_path, history, flag, value, cause):
    write_csv(tmp_path / "app.csv", history)
    result = relmon("analyze", "app.csv", flag, value)
    assert result.exit_code == 2 and cause in result.stderr


def test_the_chance_grows_with_the_time_left_and_is_not_given_for_a_day_that_is_past(analyze):
    bugs = [closed(one, days=2 + n % 40) for n, one in enumerate(weekly(FADING[:14], severity="blocker"))]

    def by(weeks):
        flags = ("--max-open", "blocker=2", "--as-of", str(week(14).date()), "--due", str(week(weeks).date()))
        return analyze(bugs, *flags)

    assert by(15)[2]["chance_by_due"] < 0.1 < 0.6 < by(40)[2]["chance_by_due"]
    assert "at best about a 10% chance of meeting that on 21 April 2025, when it is due." in by(15)[1]
    assert "It was due on 7 April 2025." in by(13)[1]


def test_a_fix_version_brings_the_trackers_due_date(tmp_path, history):
    write_csv(tmp_path / "app.csv", [replace(one, fix_versions=("2.4",)) for one in history], week(30))
    series = {"next": {"source": "app", "filter": {"fix_version": "2.4"}, "max_open": {"critical": 0}}}
    with pipeline_for(
        tmp_path, sources={"app": {"type": "file", "path": "app.csv"}}, series=series
    ) as pipeline:
        (state,) = pipeline.pull(PullOptions())
        state = replace(state, due_dates={"2.4": "2025-09-01", "2.5": "2026-01-01"})
        (finding,) = SourceView(pipeline.store, pipeline.config, state).findings("next")
        assert (str(finding.due), finding.readiness.is_ready) == ("2025-09-01", False)
        assert 0 < finding.readiness.chance < 1


def test_the_backlog_is_followed_through_time_and_forecast(analyze):
    bugs = [one if n % 5 == 0 else closed(one, days=0.01) for n, one in enumerate(weekly([10] * 60))]
    _, text, said = analyze(bugs, weeks=60)
    backlog = said["backlog"]
    assert (backlog["open"], backlog["change"], backlog["open_by_period"]) == (
        120,
        26,
        list(range(2, 121, 2)),
    )
    assert sum(backlog["ages"].values()) == 120
    assert backlog["forecast"]["open"]["median"] == pytest.approx(146, abs=8)
    assert backlog["forecast"]["left"]["upper"] <= 120
    assert "120 open, up 26 in the last 13 weeks (130 reports opened, 104 resolved); about 14" in text


def test_the_time_to_resolve_allows_for_open_bugs_and_is_given_for_serious_ones(analyze):
    slow = [closed(one, days=100) for one in weekly([6] * 30)]
    slow = [one if one.resolved < week(30) else bug(one.created) for one in slow]
    quick = [closed(one, days=2) for one in weekly([4] * 29, severity="critical")]
    backlog = analyze(slow + quick)[2]["backlog"]
    assert (backlog["median_days_to_resolve"], backlog["serious_median_days_to_resolve"]) == (100, 2)


def test_a_source_with_no_dates_of_resolution_says_so(analyze, history):
    _, text, said = analyze([replace(one, resolved=None) for one in history])
    assert (said["backlog"]["open"], said["backlog"]["forecast"]) == (1, None)
    assert "gives no dates of resolution" in text


def test_an_open_duplicate_is_neither_counted_nor_open(analyze, history):
    said = analyze([*history, bug(week(3), severity="blocker", resolution="Duplicate")], *LIMITS)[2]
    assert (said["ready"], said["counts"][3]) == (True, FADING[3])


def test_a_small_release_borrows_its_pace_from_its_source(analyze):
    def left(days):
        rest = [closed(one, days=days) if days else one for one in weekly([10] * 25, versions=("1",))]
        own = [bug(week(29) + timedelta(hours=n), versions=("2",)) for n in range(6)]
        dated = closed(bug(week(0)))
        return analyze([dated, *rest, *own], "--filter", "version=2")[2]["backlog"]["forecast"]["left"][
            "median"
        ]

    assert (left(20), left(None)) == (0, 6)


def test_the_backtest_scores_the_backlog(relmon, tmp_path):
    bugs = [one if n % 5 == 0 else closed(one) for n, one in enumerate(weekly([10] * 45))]
    write_csv(tmp_path / "app.csv", bugs, week(45))
    scores = json.loads(relmon("backtest", "app.csv", "--json").stdout)["series"][0]["backlog"]
    assert [score["name"] for score in scores] == ["open", "left"]
    assert scores[0]["relative_error"] < 0.6


def test_a_test_is_told_its_remaining_faults_and_the_hours_to_its_target():
    summary = told_of_test([round(80 * 0.8**n) for n in range(12)], [40] * 12, target=0.025)
    assert "after another 360 time units of testing" in summary.target
    assert summary.remaining.startswith("About 28 faults remain for this testing to find")


def test_a_tally_of_closed_bugs_gives_a_backlog_but_no_gate_on_severity(relmon, tmp_path):
    (tmp_path / "tally.csv").write_text("week,found,closed\n1,9,2\n2,12,7\n3,8,9\n4,5,8\n5,3,6\n")
    result = relmon("analyze", "tally.csv", "--json", *LIMITS, "--fail-on", "open")
    backlog = json.loads(result.stdout)["series"][0]["backlog"]
    assert (backlog["open"], backlog["open_by_period"], backlog["forecast"]) == (5, [7, 12, 11, 8, 5], None)
    assert result.exit_code == 3


def test_a_milestone_matches_a_version_filter_but_a_split_uses_where_the_bug_was_found():
    bugs = weekly([4], versions=("2.0", "1.4"), found_in=("1.4",)) + weekly([2], versions=("v1.4",))
    table = table_of([*bugs, *weekly([1], versions=("2.0",))])
    rows = table.up_to(week(1).timestamp())
    assert table.columns["version"].count_groups(rows) == {"1.4": 6, "2.0": 1}
    assert [len(select(table, rows, {"version": [name]}).rows) for name in ("2.0", "1.4", "(none)")] == [
        5,
        6,
        0,
    ]
