"""The quarterly comparison, a split's leftovers, and calendar quarters."""

from datetime import UTC, date, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from monitor.findings.quarters import Change, is_beyond_noise, quarters_of
from monitor.series.bins import Bin, Calendar
from monitor.series.counting import count_series
from monitor.series.split import split
from tests.support import closed, findings_of, pipeline_for, week, weekly, write_csv


@pytest.fixture
def count(tmp_path):
    def count(bugs, weeks, **filters):
        write_csv(tmp_path / "bugs.csv", bugs, week(weeks))
        with pipeline_for(tmp_path, sources={"web": {"type": "file", "path": "bugs.csv"}}) as pipeline:
            table = findings_of(pipeline, week(weeks))["web"].members.source_bugs.table
        return count_series(table, filters, Bin(1, "week"), ZoneInfo("UTC"), week(weeks))

    return count


def test_a_rise_in_serious_bugs_is_marked_and_a_steady_total_is_not(count):
    serious = weekly([1] * 91 + [4] * 13, severity="critical")
    others = [closed(one, days=1) for one in weekly([9] * 91 + [7] * 13, severity="minor")]
    quarters = quarters_of(count(serious + others, 104))
    assert quarters.last_day == date(2027, 1, 3)
    assert quarters.bugs.changes["last_quarter"] == Change(130, 143, is_clear=False)
    assert quarters.serious.changes["year_ago"] == Change(13, 52, is_clear=True)
    assert quarters.serious.changes["year_before"] == Change(52, 91, is_clear=True)
    assert quarters.open.changes["year_ago"].is_clear


def test_nothing_is_compared_with_a_time_before_the_source_began(count):
    quarters = quarters_of(count(weekly([10] * 30), 30))
    assert list(quarters.bugs.changes) == ["last_quarter"]
    assert quarters.open is None


def test_bugs_that_are_not_fixed_yet_are_no_clear_fall(count):
    bugs = [closed(one, days=63) if one.created < week(51) else one for one in weekly([10] * 60)]
    change = quarters_of(count(bugs, 60, resolution=["fixed"])).bugs.changes["last_quarter"]
    assert change == Change(130, 40, is_clear=False)


def test_chance_is_marked_about_one_time_in_twenty():
    pairs = np.random.default_rng(1).negative_binomial(30, 1 / 3, (2000, 2))
    assert 0.03 < np.mean([is_beyond_noise(*pair, noise=3) for pair in pairs]) < 0.07


def test_the_bugs_in_no_part_are_counted_and_compared(count):
    bugs = weekly([5] * 30, components=("UI",)) + weekly([1] * 17 + [6] * 13, components=())
    counted = count(bugs + weekly([2], components=("Tiny",)), 30)
    parts = split(counted, "component", {})
    assert (parts.outside, parts.blank) == (97, 95)
    assert quarters_of(counted, parts).unparted.bugs.changes["last_quarter"] == Change(13, 78, is_clear=True)


def test_branches_are_not_compared_with_releases(count):
    names = ("0.9.0", "1.0.0", "1.x", "spark-branch", "trunk", "HDFS-7285")
    counted = count([one for name in names for one in weekly([2] * 20, versions=(name,))], 20)
    assert [one.version for one in split(counted, "version", {}).releases] == ["0.9.0", "1.0.0"]


def test_quarters_follow_the_calendar():
    calendar = Calendar.starting_with(
        datetime(2025, 8, 20, tzinfo=UTC), Bin.parse("quarter"), ZoneInfo("UTC")
    )
    assert [calendar.label(n) for n in (1, 2, 3)] == ["2025-07-01", "2025-10-01", "2026-01-01"]
    assert len(calendar.edges(datetime(2030, 1, 1, tzinfo=UTC))) == 19
