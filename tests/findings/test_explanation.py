"""What an alert says of where its rise is, and when a release's rise is one."""

import random
from collections import Counter
from dataclasses import replace

import pytest

from monitor.findings.status import Verdict
from monitor.report.words.causes import where_it_is
from monitor.stats.causes import RiseCounts, one_reporters_share, topics_in, values_in
from tests.connectors.support import FakeClock
from tests.support import closed, findings_of, pipeline_for, start_afresh, week, weekly, write_csv
from tests.titles import titled

SOURCES = {"web": {"type": "file", "path": "bugs.csv"}}
EVEN = "No component, topic or reporter stands out: the rise seems spread evenly."


def ordinary(counts, first_week=0, **fields):
    bugs = titled(weekly(counts, first_week, **fields), seed=first_week + 1)
    return [replace(one, components=(("UI", "Storage", "Net", "Docs")[n % 4],)) for n, one in enumerate(bugs)]


def changed(bugs, **fields):
    return [replace(one, **fields) for one in bugs]


BOTH = ordinary([12] * 40 + [36] * 6)
EXTRA = [one for n, one in enumerate(BOTH[480:]) if n % 3]  # two thirds of the last six weeks' bugs
CALM = [one for one in BOTH if one not in EXTRA]


@pytest.fixture
def assess(tmp_path):
    def assess(bugs, until=46, **series):
        start_afresh(tmp_path)
        write_csv(tmp_path / "bugs.csv", bugs, week(until))
        with pipeline_for(
            tmp_path, FakeClock(week(until)), sources=SOURCES, series={"web": {"source": "web", **series}}
        ) as pipeline:
            return findings_of(pipeline)

    return assess


@pytest.fixture
def said(assess):
    return lambda bugs, **series: where_it_is(assess(bugs, **series)["web"].explanation)


def test_a_rise_like_the_bugs_before_it_is_spread_evenly(said):
    assert said(BOTH) == EVEN


def test_nothing_is_called_even_that_was_not_looked_at(said):
    assert said(changed(BOTH, reporter="", components=())).startswith("No topic stands out")
    assert said(changed(BOTH, reporter="", components=(), title="")).startswith("There are no components")
    assert said(ordinary([1, 0, 0, 0, 0] * 8 + [20] * 6)).startswith("There are too few earlier bugs")


def test_a_component_is_named_with_its_share_of_the_extra_bugs(said):
    bugs = CALM + changed(EXTRA[:72], components=("Sync",)) + EXTRA[72:]
    assert said(bugs) == "50% of the rise is in Sync."


def test_the_share_is_of_the_rise_beyond_what_exposure_accounts_for(said):
    exposure = {"2025-01-06": "100", "2025-10-13": "150"}
    bugs = CALM + EXTRA[::4] + changed([one for one in EXTRA if one not in EXTRA[::4]], components=("Sync",))
    assert said(bugs, exposure=exposure) == "Nearly all of the rise is in Sync."


def test_only_the_largest_value_of_a_field_is_named(said):
    bugs = CALM + changed(EXTRA[:96], components=("Sync",)) + changed(EXTRA[96:], components=("Tabs",))
    assert said(bugs) == "65% of the rise is in Sync."


def test_topics_are_named(said):
    topics = ["Dark theme"] * 2 + ["Bluetooth"]
    extra = [replace(one, title=f"{topics[n % 3]} {one.title}") for n, one in enumerate(EXTRA)]
    assert said(CALM + extra) == "Nearly all of the rise is about “Dark theme” or “Bluetooth”."


@pytest.mark.parametrize("cause", [{"components": ("Sync",)}, {"title": "Bluetooth pairing drops"}])
def test_the_bugs_that_are_listed_are_of_the_cause_open_ones_first_and_up_to_today(assess, cause):
    elsewhere = replace(CALM[-1], severity="blocker")
    first, second, *extra = changed(EXTRA, **cause)
    today = replace(weekly([1], 46)[0], id="9999", key="9999", severity="blocker", **cause)
    bugs = [*CALM[:-1], elsewhere, closed(replace(first, severity="blocker")), second, *extra, today]
    listed = assess(bugs, 46.9)["web"].explanation.worst_bugs
    assert [one.id for one in listed] == [one.id for one in (today, *EXTRA[:-5:-1])]


def test_a_topic_or_label_that_repeats_the_component_is_not(said):
    extra = [replace(one, title=f"Sync {one.title}", labels=("area/sync",)) for one in EXTRA]
    assert said(CALM + changed(extra, components=("Sync",))) == "Nearly all of the rise is in Sync."


def test_a_new_template_is_no_topic(said):
    assert said(BOTH[:480] + [replace(one, title=f"Ticket {one.title}") for one in BOTH[480:]]) == EVEN


def test_a_reporter_who_filed_most_of_it_is_mentioned_but_not_named(said):
    bugs = CALM + changed(EXTRA[:108], reporter="fuzzer") + EXTRA[108:]
    assert said(bugs) == "One reporter filed 75% of the rise."


def test_a_rise_is_not_called_even_while_one_reporter_or_component_has_much_of_it(said):
    uneven = "clearly, but the rise may not be spread evenly: a single {} has {} of it."
    busy = CALM + changed(EXTRA[:58], reporter="fuzzer") + EXTRA[58:]
    assert said(busy).endswith(uneven.format("reporter", "40%"))
    always = [replace(one, reporter="bot") if n % 10 else one for n, one in enumerate(BOTH)]
    assert said(always).endswith(uneven.format("reporter", "90%"))
    assert said(CALM + changed(EXTRA, components=("Untriaged",))).endswith(
        uneven.format("component", "nearly all")
    )


def test_a_large_component_has_a_large_share_of_an_even_rise(said):
    assert said([replace(one, components=("Core",)) if n % 3 else one for n, one in enumerate(BOTH)]) == EVEN


def test_reports_without_a_reporter_are_not_one_persons(said):
    assert "One reporter" not in said(CALM + changed(EXTRA, reporter=""))


def test_a_value_that_nearly_every_bug_has_explains_nothing(said):
    calm = [replace(one, labels=("app",) if n % 7 else ()) for n, one in enumerate(CALM)]
    assert said(calm + changed(EXTRA, labels=("app",))) == EVEN


@pytest.mark.parametrize("fields", [{"labels": ("needs-triage",)}, {"severity": "undecided"}])
def test_what_new_bugs_have_until_they_are_sorted_explains_nothing(said, fields):
    assert said(CALM + changed(EXTRA, **fields)) == EVEN


def test_a_severity_is_not_a_place(said):
    assert (
        said(CALM + changed(EXTRA, severity="blocker"))
        == f"Nearly all of the rise is of blocker severity. {EVEN}"
    )


def releases(latest):
    """Two releases that drew 20 bugs a week at first, then one that draws `latest`."""
    life = [20] * 6 + [3] * 14
    bugs = weekly(life, 0, versions=("1.0",)) + weekly(life, 20, versions=("2.0",)) + weekly([8] * 60)
    return titled(bugs + weekly(latest, 60 - len(latest), versions=("3.0",)))


def test_a_release_that_draws_what_earlier_ones_did_is_new_and_named_without_blame(assess):
    found = assess(releases([1] + [0] * 9 + [21] * 6), 60, split_by="version")
    assert found["web/3.0"].verdict == Verdict.RAMPING_UP
    assert where_it_is(found["web"].explanation) == (
        "Nearly all of the rise is on version 3.0, "
        "whose count is not unusually high for a release of its age."
    )


def test_a_release_that_draws_more_is_getting_worse_and_named(assess):
    found = assess(releases([1] + [0] * 9 + [45] * 6), 60, split_by="version")
    assert found["web/3.0"].verdict == Verdict.REGRESSION
    assert where_it_is(found["web"].explanation) == (
        "Nearly all of the rise is on version 3.0, which draws more than earlier releases did at its age."
    )


@pytest.mark.parametrize(("rate", "verdict"), [(21, Verdict.RAMPING_UP), (45, Verdict.REGRESSION)])
def test_the_same_holds_for_a_series_that_is_filtered_to_one_release(assess, rate, verdict):
    assert (
        assess(releases([1] + [0] * 9 + [rate] * 6), 60, filter={"version": "3.0"})["web"].verdict == verdict
    )


@pytest.mark.parametrize("since_peak", [[5, 2, 1, 0], [9, 0, 0], [0] * 6])
def test_a_release_past_its_peak_is_not_new(assess, since_peak):
    found = assess(releases([1] + [0] * 19 + [15] * 5 + since_peak), 60, split_by="version")
    assert found["web/3.0"].verdict == Verdict.IMPROVING


def test_a_fall_that_may_be_chance_leaves_a_release_new(assess):
    found = assess(releases([1] + [0] * 19 + [3, 5, 9, 5, 6, 5, 3, 0]), 60, split_by="version")
    assert (found["web/3.0"].verdict, found["web/3.0"].regression) == (Verdict.RAMPING_UP, None)


def test_a_peak_of_long_ago_does_not_make_a_release_improving(assess):
    bugs = weekly([60] * 4 + [10] * 20 + [round(10 * 1.012**n) for n in range(60)], versions=("1.0",))
    assert assess(bugs, 84, filter={"version": "1.0"})["web"].verdict != Verdict.IMPROVING


def test_chance_names_something_in_under_one_rise_in_twenty():
    chance, rise, named = random.Random(1), RiseCounts(since=120, before=260, expected=60), 0
    bugs = [replace(one, components=(f"part{n % 23 % 9}",)) for n, one in enumerate(BOTH[:380])]
    for _ in range(60):
        chance.shuffle(bugs)
        sides = bugs[:120], bugs[120:]
        named += bool(
            list(
                values_in(rise, "component", *(Counter(one.components[0] for one in side) for side in sides))
            )
            or topics_in(rise, *([one.title for one in side] for side in sides), named=())[0]
            or one_reporters_share(rise, *([one.reporter for one in side] for side in sides))
        )
    assert named <= 3
