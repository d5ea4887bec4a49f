"""Reporting delay, --as-of and exposure."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from connectors.errors import InputError
from connectors.exports.failures.exposure import read_amounts
from tests.support import STEADY, closed, findings_of, pipeline_for, start_afresh, week, weekly, write_csv


def assessed(folder, bugs, until, as_of=None, **series):
    start_afresh(folder)
    write_csv(folder / "bugs.csv", bugs, until)
    source = {"type": "file", "path": "bugs.csv"}
    with pipeline_for(folder, sources={"s": source}, series={"s": {"source": "s"} | series}) as pipeline:
        return findings_of(pipeline, as_of)["s"]


def slowly_fixed(counts, other="Won't Fix"):
    """Three in four are fixed, after four weeks on average."""
    random = np.random.default_rng(3)
    resolutions = ["Fixed", "Fixed", "Fixed", other]
    return [closed(one, resolutions[n % 4], random.exponential(28)) for n, one in enumerate(weekly(counts))]


def test_slow_fixes_do_not_fake_growth(tmp_path):
    finding = assessed(tmp_path, slowly_fixed([40] * 90), None, week(60), filter={"resolution": "fixed"})
    series = finding.assessment.series
    assert series.counts[-4:].sum() < 0.6 * 120
    assert series.adjusted[-4:].sum() == pytest.approx(120, rel=0.1)
    assert finding.verdict == "steady"


def test_slow_fixes_do_not_hide_a_regression(tmp_path):
    bugs = slowly_fixed([40] * 55 + [90] * 5)
    assert assessed(tmp_path, bugs, None, week(60), filter={"resolution": "fixed"}).verdict == "regression"


def test_duplicates_that_are_not_marked_yet_are_allowed_for(tmp_path):
    series = assessed(tmp_path, slowly_fixed([40] * 90, "Duplicate"), None, week(60)).assessment.series
    assert series.counts[-4:].sum() > 135
    assert series.adjusted[-4:].sum() == pytest.approx(120, rel=0.07)


def test_nothing_is_adjusted_where_the_outcome_does_not_matter(tmp_path):
    series = assessed(tmp_path, slowly_fixed([10] * 30), None, week(30)).assessment.series
    assert series.adjusted.tolist() == series.counts.tolist() == [10] * 30


def test_as_of_gives_what_an_export_made_that_day_would_have(tmp_path):
    bugs, then = slowly_fixed([12] * 60), week(40)
    reopened = {"is_open": True, "resolved": None, "resolution": "", "status": "open"}
    known = [replace(b, **reopened) if b.resolved > then else b for b in bugs if b.created < then]
    looking_back = assessed(tmp_path, bugs, None, then, filter={"resolution": "fixed"})
    at_the_time = assessed(tmp_path, known, then, filter={"resolution": "fixed"})
    assert looking_back.assessment.series.adjusted == pytest.approx(at_the_time.assessment.series.adjusted)
    assert looking_back.backlog.open_by_severity == at_the_time.backlog.open_by_severity


@pytest.mark.parametrize("form", ["dates", "list", "file"])
def test_a_growing_user_base_is_not_a_regression(tmp_path, form):
    bugs = weekly(STEADY + [30] * 6)
    (tmp_path / "users.csv").write_text("Week;Users\n06.01.2025;1000\n13.10.2025;3000\n")
    exposure = {
        "dates": {"2025-01-06": "1000", "2025-10-13": "3000"},
        "list": ["1000"] * 40 + ["3000"],
        "file": "users.csv",
    }[form]
    assert assessed(tmp_path, bugs, week(46)).verdict == "regression"
    finding = assessed(tmp_path, bugs, week(46), exposure=exposure)
    assert finding.assessment.series.exposure == pytest.approx([1000] * 40 + [3000] * 6)
    assert finding.verdict == "steady"


def test_exposure_that_changes_within_a_period_is_averaged(tmp_path):
    finding = assessed(tmp_path, weekly([5, 5]), week(2), exposure={"2025-01-01": "7", "2025-01-19": "14"})
    assert finding.assessment.series.exposure == pytest.approx([7, 8])


def test_failures_without_exposure_are_an_error_that_names_the_period(tmp_path):
    assert (
        "0 in period 2025-01-13" in assessed(tmp_path, weekly([5, 5]), week(2), exposure=["1", "0"]).failure
    )


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("sites\n1\n2,5\n", [1, 2.5]),
        ("period,hours\n2,8\n\n1,4.5\n", [4.5, 8]),
        ("users,date\n3,2025-01-06\n", {date(2025, 1, 6): 3}),
        ("date,users\n45663,3\n", {date(2025, 1, 6): 3}),
        ("2025-01-06,3\n", {date(2025, 1, 6): 3}),
        ("Test effort 2025\n\nweek\thours\n13 Jan 2025\t1,5\n", {date(2025, 1, 13): 1.5}),
    ],
)
def test_exposure_files_as_people_save_them(tmp_path, text, expected):
    (tmp_path / "e.csv").write_text(text, "utf-16")
    assert read_amounts(tmp_path / "e.csv") == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("date,users\n", "holds no exposure"),
        ("date,users\n2025-01-06,many\n2025-01-13,3\n", "row 2"),
        ("date,users\n2025-01-06,3\n2025-01-13,-3\n", "row 3.*negative"),
        ("date,users\nsoon,3\n", "row 2.*not a date"),
        ("date,users\n2025-01-06,3\n2025-01-06,4\n", "second, different"),
        ("period,users\n1,3\n3,4\n", "numbered from 1"),
        ("date,a,b\n2025-01-06,3,4\n", "two columns"),
    ],
)
def test_a_bad_exposure_file_names_the_cause(tmp_path, text, cause):
    (tmp_path / "e.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_amounts(tmp_path / "e.csv")
