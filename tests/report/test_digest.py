"""What the weekly mail and the terminal put first, and what they leave out."""

import io
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
from markupsafe import Markup
from PIL import Image

from monitor.report.mail.messages import MessageWriter
from monitor.report.terminal.findings import show_summaries
from monitor.report.words.summary import summarize
from monitor.report.words.trend import level_words
from monitor.store.mutes import Mute
from tests.connectors.support import FakeClock
from tests.support import (
    STEADY,
    bug,
    closed,
    findings_of,
    pipeline_for,
    start_afresh,
    week,
    weekly,
    with_regression,
    write_csv,
)

HIVE = Path(__file__).parents[3] / "shared/data/titled/jira-hive.csv"


@pytest.fixture
def look(tmp_path):
    def look(bugs, until=46, **series):
        start_afresh(tmp_path)
        write_csv(tmp_path / "bugs.csv", bugs, week(until))
        sources, series = {"web": {"type": "file", "path": "bugs.csv"}}, {"web": {"source": "web", **series}}
        with pipeline_for(tmp_path, sources=sources, series=series) as pipeline:
            return MessageWriter(pipeline.config, week(until)), list(findings_of(pipeline).values())

    return look


def both(message):
    return message.text, Markup(message.html.partition("</h1>")[2]).striptags()


def hidden(**fields):
    """A flat 40 bugs a week, of which those with these fields go from 2 to 14."""
    return weekly([38] * 40 + [26] * 6, components=("UI",)) + weekly([2] * 40 + [14] * 6, **fields)


def test_every_sentence_of_a_whole_series_is_in_each_output_once(look, capsys):
    writer, findings = look(
        [closed(one, days=9) for one in with_regression()[:200]] + with_regression()[200:], target="5"
    )
    summaries = summarize(findings, UTC)
    show_summaries(summaries)
    sentences = summaries[0].said()
    assert {"answer", "news", "level", "backlog", "outlook", "trend"} <= {one.section for one in sentences}
    for output in (*both(writer.report(findings, {})), capsys.readouterr().out):
        assert [output.count(one.text) for one in sentences] == [1] * len(sentences)
        assert output.index("web: not ready.") < output.index("Since 13 October") < output.index("Last week")


@pytest.mark.parametrize(
    ("fields", "split_by", "subject", "words"),
    [
        ({"severity": "critical"}, "severity", "More serious bugs in web", "Blockers and criticals"),
        ({"components": ("Sync",)}, "component", "Rise in part of web", "Bugs in Sync"),
    ],
)
def test_a_rise_within_a_flat_total_is_reported_but_is_no_regression(look, fields, split_by, subject, words):
    writer, (finding,) = look(hidden(**fields))
    message = writer.report([finding], {})
    assert (finding.verdict, finding.regression) == ("steady", None)
    assert subject in message.subject
    assert all(
        f"{words} are up: 14 a week since 13 October 2025, against 2 before." in s for s in both(message)
    )
    assert not look(hidden(**fields), split_by=split_by)[1][0].subset_rises


def test_a_subset_that_only_keeps_its_share_or_has_a_new_name_has_not_risen(look):
    assert not look(weekly([10] * 40 + [40] * 6) + weekly([4] * 40 + [16] * 6, severity="blocker"))[1][
        0
    ].subset_rises
    renamed = weekly([20] * 38, components=("UI",)) + weekly([20] * 8, 38, components=("Interface",))
    assert not look(renamed)[1][0].subset_rises


def test_the_end_of_a_lull_is_no_rise_in_a_subset_either(look):
    counts = [15] * 30 + [5] * 8 + [15] * 8
    _, (finding,) = look(weekly(counts) + weekly(counts, severity="blocker", components=("UI",)))
    assert (finding.verdict, finding.subset_rises) == ("steady", ())


def test_the_reason_that_data_look_incomplete_comes_first(look):
    writer, findings = look(weekly([30] * 36))
    text = writer.report(findings, {}).text
    assert text.count(findings[0].warnings[0]) == 1
    assert text.index(findings[0].warnings[0]) < text.index("web: Data look incomplete")


def test_many_steady_components_show_no_rise_and_take_one_line(look):
    random = np.random.default_rng(1)
    bugs = [
        one for n in range(30) for one in weekly(random.poisson(3, 46).tolist(), components=(f"part{n}",))
    ]
    assert not look(bugs)[1][0].subset_rises
    writer, findings = look(bugs, split_by="component")
    text = writer.report(findings, {}).text
    assert (len(findings), text.count("By component: "), text.count("Laplace")) == (31, 1, 1)
    assert len(text.splitlines()) < 15


def test_an_alert_describes_every_part_that_it_is_about(look):
    writer, findings = look(
        [one for name in "ABCD" for one in weekly([5] * 40 + [25] * 6, components=(name,))],
        split_by="component",
    )
    report, alert = writer.report(findings, {}).text, writer.alert(findings).text
    assert "By component: 4 getting worse (A, B, C, D)." in report
    assert [text.count("25 bugs a week against 5 before") for text in (report, alert)] == [2, 4]


def test_only_the_serious_bugs_since_the_last_report_are_new(look):
    serious = [
        bug(week(46) - timedelta(days=age), title=f"Aged {age}", severity=severity)
        for age, severity in ((20, "blocker"), (10, "blocker"), (2, "critical"), (1, "major"))
    ]
    writer, findings = look(
        [*weekly([*STEADY, *[10] * 6]), closed(bug(week(45), severity="blocker"), days=1), *serious]
    )
    for since, ages in ((None, [2]), (week(44), [10, 2])):
        for text in both(writer.report(findings, {}, since)):
            assert [age for age in (20, 10, 2, 1) if f"Aged {age} " in text] == ages
            assert text.index(f"{len(ages)} new serious bug") < text.index("Last week")


def test_a_muted_rise_is_neither_the_subject_nor_first_and_is_not_denied(look):
    writer, (finding,) = look(with_regression())
    message = writer.report([replace(finding, mute=Mute("web", None, "known"))], {})
    assert message.subject == "[relmon] Status report: No news but what is muted (2025-11-24)"
    assert message.text.index("▲ web: Getting worse") < message.text.index("Since 13 October")
    assert "muted until further notice: known" in message.text


@pytest.mark.parametrize(
    ("counts", "width"),
    [([10] * 46, 234), ([10] * 40 + [40] * 6, 1080), ([90 * 0.93**n for n in range(46)], 1080)],
)
def test_a_rise_or_a_fitted_curve_gets_a_chart_in_place_of_the_small_bars(look, counts, width):
    writer, findings = look(weekly([round(count) for count in counts]))
    assert [Image.open(io.BytesIO(png)).width for png in writer.report(findings, {}).images.values()] == [
        width
    ]


def test_a_rise_gives_the_rates_that_the_counts_show_and_marks_the_adjusted_ones(look):
    settled = [
        closed(one, days=100, resolution=("Fixed", "Duplicate")[n % 2])
        for n, one in enumerate(weekly([20] * 31))
    ]
    _, findings = look(settled + weekly([20] * 9 + [60] * 6, 31))
    (summary,) = summarize(findings, UTC)
    assert summary.rise.startswith(
        "Since 13 October 2025, 60 bugs a week against 17 before "
        "(30 against 10 without open reports likely to be dismissed)."
    )
    assert (
        summary.level
        == "Last week: 60 bugs; the rate now is 30 (without open reports likely to be dismissed)."
    )


def test_a_preface_comes_first_in_any_message(look):
    writer, _ = look(weekly(STEADY))
    assert all(
        text.startswith("Read <this>.")
        for text in both(MessageWriter(writer.config, week(46), "Read <this>.").test())
    )


@pytest.mark.skipif(not HIVE.exists(), reason="the real histories in ../shared are not here")
def test_hive_split_by_component_takes_under_400_words(tmp_path):
    sources = {"hive": {"type": "file", "path": str(HIVE)}}
    series, end = {"hive": {"source": "hive", "split_by": "component"}}, datetime(2015, 5, 1, tzinfo=UTC)
    with pipeline_for(tmp_path, sources=sources, series=series) as pipeline:
        message = MessageWriter(pipeline.config, end).report(list(findings_of(pipeline, end).values()), {})
    assert all(len(text.split()) < 400 and "13 blockers" in text for text in both(message))


def test_a_file_that_has_stopped_says_so_first_and_gives_dates(look, capsys):
    writer, findings = look(weekly([10] * 20), 20)
    show_summaries(summarize(findings, UTC))
    for text in (*both(writer.report(findings, {})), capsys.readouterr().out):
        assert text.index("The file stops on 26 May 2025") < text.index("Week of 19 May 2025: 10 bugs")
        assert "13 weeks from 26 May 2025: about" in text
        assert "Last week" not in text


@pytest.mark.parametrize(("days_later", "name"), [(2, "Last week"), (7, "Week of 28 July 2025")])
def test_last_week_is_never_an_earlier_one(tmp_path, days_later, name):
    end = week(30) + timedelta(days=3)
    write_csv(tmp_path / "bugs.csv", weekly([5] * 30), end)
    clock, sources = FakeClock(end + timedelta(days_later)), {"web": {"type": "file", "path": "bugs.csv"}}
    with pipeline_for(tmp_path, clock, sources=sources) as pipeline:
        (finding,) = findings_of(pipeline).values()
    assert level_words(finding).startswith(f"{name}: 5 bugs")
