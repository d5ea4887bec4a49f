from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from monitor import forecast_backlog
from monitor.stats.survival import median_days

NOW = datetime(2025, 9, 1, tzinfo=UTC)


def history(weeks, each, days_to_close, seed=1):
    """So many bugs a week, each closed after `days_to_close(rng)`, if that is past."""
    rng = np.random.default_rng(seed)
    created = [NOW - timedelta(weeks=n / each) for n in range(weeks * each, 0, -1)]
    resolved = [one + timedelta(days=min(days_to_close(rng), 9999)) for one in created]
    return created, [one if one <= NOW else None for one in resolved]


def bounds(count):
    return [count.quantile(q) for q in (0.05, 0.5, 0.95)]


def test_a_backlog_in_balance_stays_and_turns_over():
    created, resolved = history(150, 20, lambda rng: rng.exponential(60))
    today, outlook = resolved.count(None), forecast_backlog(created, resolved, NOW)
    assert outlook.open.quantile(0.5) == pytest.approx(20 * 60 / 7, rel=0.1)
    assert outlook.left.quantile(0.5) == pytest.approx(today * np.exp(-91 / 60), rel=0.25)
    lower, median, upper = bounds(outlook.left)
    assert 0 < lower < median < upper < today


def test_where_only_new_bugs_are_closed_the_old_ones_stay():
    created, resolved = history(150, 20, lambda rng: 3 if rng.random() < 0.8 else np.inf)
    today, outlook = resolved.count(None), forecast_backlog(created, resolved, NOW)
    assert outlook.left.quantile(0.5) == pytest.approx(today, rel=0.05)
    assert outlook.open.quantile(0.5) == pytest.approx(today + 13 * 4, rel=0.05)


def test_a_clean_up_is_not_expected_to_come_again():
    created, resolved = history(150, 20, lambda rng: 3 if rng.random() < 0.6 else np.inf)
    swept = [NOW - timedelta(weeks=2) if not r and n % 2 and n < 2500 else r for n, r in enumerate(resolved)]
    assert forecast_backlog(created, swept, NOW).left.quantile(0.5) > 0.9 * swept.count(None)


def test_a_teams_present_pace_counts_for_more_than_last_years():
    created, slow = history(150, 20, lambda rng: rng.exponential(300))
    _, quick = history(150, 20, lambda rng: rng.exponential(15))
    lately = [
        (q if c > NOW - timedelta(weeks=40) else s) for c, q, s in zip(created, quick, slow, strict=True)
    ]
    outlook = forecast_backlog(created, lately, NOW)
    assert outlook.open.quantile(0.5) - outlook.left.quantile(0.5) < 2 * 20 * 15 / 7


def test_a_release_gets_fewer_new_bugs_than_a_project():
    bugs = history(10, 20, lambda rng: rng.exponential(200))
    as_release, as_project = (forecast_backlog(*bugs, NOW, release=kind).open for kind in (True, False))
    assert as_release.quantile(0.5) < as_project.quantile(0.5) - 100


def test_the_future_and_the_order_of_the_bugs_are_ignored():
    created, resolved = history(60, 5, lambda rng: rng.exponential(40))
    then = NOW - timedelta(weeks=10)
    known = [(c, r if r and r <= then else None) for c, r in zip(created, resolved, strict=True) if c <= then]
    one, other = (
        forecast_backlog(created[::-1], resolved[::-1], then),
        forecast_backlog(*zip(*known, strict=True), then),
    )
    assert bounds(one.open) == bounds(other.open)


@pytest.mark.parametrize("bugs", [([], []), ([NOW], [NOW]), ([NOW], [None]), ([NOW], [NOW - timedelta(1)])])
def test_next_to_no_bugs_get_a_plain_answer(bugs):
    assert forecast_backlog(*bugs, NOW).left.quantile(0.95) == bugs[1].count(None)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([NOW], [], NOW), "1 times of creation, but 0"),
        (([NOW.replace(tzinfo=None)], [None], NOW), "created must be given as datetimes with a time zone"),
        (([NOW], ["yesterday"], NOW), "resolved must be"),
        (([NOW], [None], NOW, 0), "at least 1"),
    ],
)
def test_bad_input_is_refused_with_its_cause(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        forecast_backlog(*arguments)


def test_the_median_time_to_close_allows_for_open_bugs():
    ages = np.array([1.0, 2, 3, 4, 5, 6])
    assert median_days(ages, np.array([1, 1, 0, 0, 1, 1], bool)) == 5
    assert median_days(ages, np.array([1, 1, 0, 0, 0, 0], bool)) is None
