import json

import pytest

from monitor import analyze_trend, tropico
from tests.support import week, weekly, with_regression, write_csv

CASRE_TIMES = "Hours\n1 10 1\n2 5 2\n3 20 1\n4 8 3\n5 40 2\n6 7 3\n"
CASRE_COUNTS = "Hours\n1 5 2 0 0 0 1\n1 2 2 0 0 0 2\n2 4 1 0 0 0 2\n3 1 3 0 0 0 1\n"


def analyzed(relmon, *arguments):
    result = relmon("analyze", *arguments, "--json")
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)["series"]


def column(path, header, values):
    path.write_text(f"{header}\n" + "".join(f"{value}\n" for value in values))
    return path


@pytest.mark.parametrize(
    ("header", "values", "first", "last"),
    [("failures", tropico.COUNTS, 15, 42), ("interval", tropico.INTERVALS, 5, 30)],
    ids=["counts", "times"],
)
def test_a_range_gives_what_a_file_of_those_rows_would(relmon, tmp_path, header, values, first, last):
    whole = column(tmp_path / "whole.csv", header, values)
    part = column(tmp_path / "part.csv", header, values[first - 1 : last])
    (ranged,) = analyzed(relmon, whole, "--range", f"{first}-{last}", "--models", "delayed-s")
    (alone,) = analyzed(relmon, part, "--models", "delayed-s")
    assert f"{first} to {last} are used" in ranged["warnings"][-1]
    for key in ranged.keys() - {"name", "family", "source", "warnings"}:
        assert ranged[key] == alone[key], key


def test_a_range_of_a_tracker_keeps_its_dates_its_exposure_and_its_splits(relmon, tmp_path):
    write_csv(tmp_path / "bugs.csv", with_regression() + weekly([10] * 30, 46), week(76))
    sites = [1 + n // 30 / 100 for n in range(76)]
    column(tmp_path / "sites.csv", "sites", sites)
    flags = ("--range", "11-46", "--split-by", "component", "--exposure", "sites.csv")
    whole, *parts = analyzed(relmon, "bugs.csv", *flags)
    (unranged,) = analyzed(relmon, "bugs.csv")
    assert whole["counts"] == unranged["counts"][10:46]
    assert whole["period_starts"][0] == week(10).date().isoformat()
    laplace = analyze_trend(whole["counts"], exposure=sites[10:46]).laplace
    assert whole["laplace"][-1] == pytest.approx(laplace[-1])
    assert (whole["verdict"], unranged["regression"]) == ("regression", None)
    assert whole["filters"][-1] == {"field": "period", "patterns": ["11-46"], "removed": 400}
    assert sum(sum(part["counts"]) for part in parts) == sum(whole["counts"])


@pytest.mark.parametrize(
    ("span", "message"), [("2-9", "only 3 periods"), ("3-2", "must run forwards"), ("x", "not a range")]
)
def test_a_range_outside_the_data_is_refused(relmon, tmp_path, span, message):
    result = relmon("analyze", column(tmp_path / "f.csv", "failures", [3, 2, 1]), "--range", span)
    assert result.exit_code == 2 and message in result.stderr


@pytest.mark.parametrize(
    ("text", "wanted", "failures", "time"),
    [
        (CASRE_TIMES, "severity=1", 2, 90),
        (CASRE_TIMES, "severity=1,2", 4, 90),
        (CASRE_TIMES, "severity!=2", 4, 90),
        (CASRE_COUNTS, "severity=2", 6, 6),
    ],
)
def test_a_casre_file_is_filtered_by_class_and_loses_no_time(relmon, tmp_path, text, wanted, failures, time):
    (tmp_path / "f.dat").write_text(text)
    result = relmon("certify", "chart", "f.dat", "--target", 1, "--filter", wanted, "--json")
    end = json.loads(result.stdout)["points"][-1]
    assert (end["failures"], end["time"]) == (failures, time)


def test_the_time_before_a_failure_that_is_left_out_goes_to_the_next(relmon, tmp_path):
    (tmp_path / "f.dat").write_text(CASRE_TIMES)
    result = relmon("certify", "chart", "f.dat", "--target", 1, "--filter", "severity=2", "--json")
    assert [point["time"] for point in json.loads(result.stdout)["points"]] == [15, 83, 90]


@pytest.mark.parametrize(
    ("wanted", "message"),
    [("severity=9", "classes are 1, 2, 3"), ("severity>=major", "classes are"), ("version=1", "on severity")],
)
def test_a_filter_that_a_casre_file_cannot_pass_is_refused(relmon, tmp_path, wanted, message):
    (tmp_path / "f.dat").write_text(CASRE_TIMES)
    result = relmon("analyze", "f.dat", "--filter", wanted)
    assert result.exit_code == 2 and message in result.stderr
