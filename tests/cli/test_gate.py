import json

import pytest

from tests.support import STEADY, week, weekly, with_regression, write_config, write_csv

HISTORIES = {
    "steady": lambda: weekly(STEADY + STEADY[:6]),
    "regression": with_regression,
    "watch": lambda: weekly([*STEADY, *STEADY[:5], 30]),
    "young": lambda: weekly([1], 45),
}


@pytest.mark.parametrize(
    ("history", "flags", "code", "reason"),
    [
        ("steady", ["regression,watch,wave"], 0, ""),
        ("regression", ["Regression"], 3, "bugs has a regression"),
        ("regression", ["watch"], 3, "bugs has a regression"),
        ("steady", ["target", "--target", "500"], 0, ""),
        ("regression", ["target", "--target", "500"], 3, "bugs has not reached its target"),
        ("watch", ["regression"], 0, ""),
        ("watch", ["watch", "--fail-on", "regression"], 3, "bugs has a possible rise"),
        ("steady", ["target", "--target", "2"], 3, "bugs has not reached its target"),
        ("young", ["target", "--target", "20"], 3, "too little data"),
    ],
)
def test_the_exit_code_follows_the_state_and_the_results_are_still_printed(
    relmon, tmp_path, history, flags, code, reason
):
    write_csv(tmp_path / "bugs.csv", HISTORIES[history](), week(46))
    result = relmon("analyze", "bugs.csv", "--json", "--fail-on", *flags)
    assert (result.exit_code, "--fail-on" in result.stderr) == (code, bool(code))
    assert reason in result.stderr
    assert json.loads(result.stdout)["series"][0]["name"] == "bugs"


def test_a_file_that_stops_short_does_not_meet_a_target(relmon, tmp_path):
    write_csv(tmp_path / "bugs.csv", weekly(STEADY), week(60))
    result = relmon("analyze", "bugs.csv", "--target", "2", "--fail-on", "target")
    assert (result.exit_code, "data look cut off" in result.stderr) == (3, True)
    assert "is met cannot be told" in " ".join(result.stdout.split())


@pytest.mark.parametrize(
    ("states", "complaint"),
    [("regresion", "not one of regression, watch"), ("", "not one of"), ("target", "needs a target")],
)
def test_a_gate_that_could_never_close_is_refused(relmon, tmp_path, states, complaint):
    write_csv(tmp_path / "bugs.csv", with_regression(), week(46))
    write_config(tmp_path, sources={"web": {"type": "file", "path": "bugs.csv"}})
    for command in (["analyze", "bugs.csv"], ["refresh"]):
        result = relmon(*command, "--fail-on", states)
        assert result.exit_code == 2
        assert complaint in result.stderr


def test_refresh_fails_on_a_muted_regression_and_puts_a_failed_source_first(relmon, tmp_path):
    bugs = write_csv(tmp_path / "bugs.csv", with_regression(), week(46))
    write_config(tmp_path, sources={"web": {"type": "file", "path": "bugs.csv"}})
    relmon("mute", "web")
    assert relmon("refresh", "--fail-on", "regression").exit_code == 3
    bugs.unlink()
    assert relmon("refresh", "--fail-on", "regression").exit_code == 1
