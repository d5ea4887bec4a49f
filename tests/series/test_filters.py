from datetime import UTC, date, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from connectors.errors import InputError
from monitor.series.bins import Bin, Calendar
from monitor.series.counting import count_series
from monitor.series.filters import select, unmatched_warnings
from monitor.series.series import Series
from tests.support import bug, closed, table_of, week, weekly

BUGS = [
    bug(id="s1", severity="S1", versions=("130.1", "129"), components=("[UI] Menus",)),
    bug(id="highest", severity="Highest", labels=("crash", "linux"), status="In Progress"),
    closed(bug(id="major", severity="Major", versions=("131",))),
    closed(bug(id="minor", severity="S4", labels=("showstopper",)), "WONTFIX"),
    bug(id="unrated", severity="--"),
    closed(bug(id="odd", severity="Nasty"), ""),
    closed(bug(id="duplicate"), "DUPLICATE"),
    closed(bug(id="invalid"), "Not A Bug"),
    bug(id="story", type="Story"),
    bug(id="request", severity="enhancement"),
]


def chosen(filters, bugs=BUGS, severities=None):
    table = table_of(bugs, severities)
    return set(table.ids[select(table, np.arange(len(bugs)), filters).rows].tolist())


def series_of(bugs, bin="week", zone="UTC", end=None):
    return Series.of_bugs(count_series(table_of(bugs), {}, Bin.parse(bin), ZoneInfo(zone), end))


@pytest.mark.parametrize(
    ("filters", "expected"),
    [
        ({}, "s1 highest major minor unrated odd"),
        ({"severity": [">=major"]}, "s1 highest major"),
        ({"severity": ["> S2"]}, "s1 highest"),
        ({"severity": ["<normal"]}, "minor"),
        ({"severity": ["CRITICAL", "nasty"]}, "s1 odd"),
        ({"severity": ["!>=major"]}, "minor unrated odd"),
        ({"version": ["13*"]}, "s1 major"),
        ({"version": ["13*", "!129"]}, "major"),
        ({"component": ["[ui] menus"]}, "s1"),
        ({"label": ["crash"], "status": ["in progress"]}, "highest"),
        ({"resolution": ["fixed"]}, "major odd"),
        ({"resolution": ["unresolved"]}, "s1 highest unrated"),
        ({"resolution": ["duplicate", "not a bug"]}, "duplicate invalid"),
        ({"type": ["enhancement"]}, "story request"),
        ({"type": ["*"], "resolution": ["*"]}, " ".join(one.id for one in BUGS)),
    ],
)
def test_filters_choose_the_right_bugs(filters, expected):
    assert chosen(filters) == set(expected.split())


def test_the_user_can_put_words_and_labels_on_the_scale():
    severities = {"critical": ["nasty", "show*"], "trivial": ["linux"]}
    assert chosen({"severity": [">=critical"]}, severities=severities) == {"s1", "highest", "odd", "minor"}


def test_open_means_any_open_status_unless_the_tracker_has_one_of_that_name():
    bugs = [bug(id="a", status="NEW"), bug(id="b", status="ASSIGNED"), closed(bug(id="c"))]
    assert chosen({"status": ["open"]}, bugs) == {"a", "b"}
    assert chosen({"status": ["open"]}, [*bugs, bug(id="d", status="Open")]) == {"d"}


def test_untyped_issues_count_only_where_nothing_is_marked_as_a_bug():
    bugs = [bug(id="plain", type=""), bug(id="feature", type="enhancement")]
    assert chosen({}, bugs) == {"plain", "feature"}
    assert chosen({}, [*bugs, bug(id="marked")]) == {"marked"}
    assert chosen({}, [bug(type="Task")]) == set()


def test_the_account_of_a_count_adds_up():
    selection = select(table_of(BUGS), np.arange(len(BUGS)), {"severity": [">=major"]})
    assert [(s.field, s.removed) for s in selection.steps] == [
        ("type", 2),
        ("severity", 3),
        ("resolution", 2),
    ]
    assert len(selection.rows) == 3


def test_a_value_that_matches_nothing_gets_the_nearest_real_one():
    warnings = unmatched_warnings(table_of(BUGS), {"label": ["crahs", "linux"], "version": ["13*"]})
    assert warnings == ["The filter label = 'crahs' matches nothing. The nearest real value is 'crash'."]


def test_a_series_runs_from_its_first_bug_to_the_last_complete_period():
    series = series_of(weekly([0, 3, 0, 2, 7]), end=week(4.5))
    assert series.period_starts == ["2025-01-13", "2025-01-20", "2025-01-27"]
    assert (series.counts.tolist(), series.so_far) == ([3, 0, 2], 4)


def test_weeks_start_on_monday_in_the_configured_zone_across_a_clock_change():
    # Sunday 23:30 and Monday 00:30 in Berlin, on the night after the clocks went forward.
    bugs = [bug(datetime(2025, 3, 30, hour, 30, tzinfo=UTC)) for hour in (21, 22)]
    end = datetime(2025, 4, 8, tzinfo=UTC)
    assert series_of(bugs, zone="Europe/Berlin", end=end).counts.tolist() == [1, 1]
    assert series_of(bugs, end=end).counts.tolist() == [2, 0]


@pytest.mark.parametrize(
    ("bin", "starts"),
    [
        ("day", ["2024-12-18", "2024-12-19"]),
        ("10d", ["2024-12-18", "2024-12-28"]),
        ("2w", ["2024-12-16", "2024-12-30"]),
        ("Month", ["2024-12-01", "2025-01-01"]),
        ("12h", ["2024-12-18T00:00:00+00:00", "2024-12-18T12:00:00+00:00"]),
    ],
)
def test_bins_of_every_kind(bin, starts):
    series = series_of([bug(datetime(2024, 12, 18, 9, tzinfo=UTC))], bin, end=week(9))
    assert series.period_starts[:2] == starts
    assert series.counts.sum() == 1


def test_hours_are_all_an_hour_long_when_the_clocks_change():
    calendar = Calendar.starting_with(
        datetime(2025, 3, 30, tzinfo=UTC), Bin.parse("1h"), ZoneInfo("Europe/Berlin")
    )
    assert set(np.diff(calendar.edges(datetime(2025, 3, 31, tzinfo=UTC)))) == {3600}


def test_too_many_periods_are_refused():
    with pytest.raises(InputError, match=f"From {date(1950, 1, 1)} .* more than 20,000 days"):
        series_of([bug(datetime(1950, 1, 1, tzinfo=UTC))], "day", end=week(0))


@pytest.mark.parametrize(
    ("versions", "is_release"),
    [
        ([], False),
        (["!3.1"], False),
        (["Trunk", "unspecified"], False),
        (["3.1"], True),
        (["3.1.*"], True),
        (["3.x"], None),
        (["3.*"], None),
        (["3.1", "3.2"], None),
    ],
)
def test_only_one_numbered_version_is_known_to_be_a_release(versions, is_release):
    filters = {"version": versions} if versions else {}
    table = table_of([bug(versions=(name,)) for name in ("3.1", "3.1.2", "3.x", "trunk")])
    counted = count_series(table, filters, Bin.parse("week"), ZoneInfo("UTC"), week(1))
    assert (Series.of_bugs(counted).kind == "release") is bool(is_release)


def test_bugs_that_were_stored_out_of_order_are_counted_in_their_own_weeks():
    bugs = weekly([2], 3) + weekly([1, 4], severity="minor") + weekly([3], 2)
    counted = count_series(
        table_of(bugs), {"severity": ["major"]}, Bin.parse("week"), ZoneInfo("UTC"), week(4)
    )
    assert Series.of_bugs(counted).counts.tolist() == [3, 2]
    assert series_of(bugs, end=week(4)).counts.tolist() == [1, 4, 3, 2]
