"""Which waves a series has, and where they show."""

import json
from dataclasses import replace

import pytest
import yaml

from monitor.pipeline.pull import PullOptions
from monitor.report.words.summary import summarize
from tests.connectors.support import FakeClock
from tests.support import closed, findings_of, pipeline_for, text_of, week, write_csv
from tests.titles import TOPIC, background, wave

SOURCES = {"web": {"type": "file", "path": "bugs.csv"}}
CALM, CRASHES = background(), wave(week(45))
KEYS = [one.key for one in CRASHES]


@pytest.fixture
def assess(tmp_path):
    def assess(bugs, as_of=None, **series):
        write_csv(tmp_path / "bugs.csv", bugs, week(46))
        with pipeline_for(tmp_path, sources=SOURCES, series={"web": {"source": "web", **series}}) as pipeline:
            return summarize([findings_of(pipeline, as_of)["web"]], pipeline.config.timezone)[0]

    return assess


@pytest.mark.parametrize(
    ("change", "series", "reports"),
    [
        (lambda one: closed(one, "Duplicate"), {}, [5]),
        (lambda one: closed(one, "Duplicate"), {"filter": {"resolution": "fixed"}}, [5]),
        (lambda one: replace(one, type=""), {}, [5]),
        (lambda one: closed(one, "Invalid"), {}, []),
        (lambda one: replace(one, type="Enhancement"), {}, []),
        (lambda one: replace(one, severity="minor"), {"filter": {"severity": ">=major"}}, []),
        (lambda one: one, {"filter": {"reporter": "!Witness0"}}, [4]),
        (lambda one: one, {"filter": {"reporter": ["!witness0", "!witness1", "!witness2"]}}, []),
    ],
)
def test_filters_apply_but_duplicates_and_untyped_reports_count(assess, change, series, reports):
    assert [len(one.reports) for one in assess(CALM + list(map(change, CRASHES)), **series).waves] == reports


def test_it_is_named_by_its_most_central_title_in_the_series(assess):
    assert [one.title for one in assess(CALM + CRASHES).waves] == ["“Print preview crashes the app”"]
    (found,) = assess(CALM + CRASHES, filter={"reporter": "!witness1"}).waves
    assert (found.label, found.title) == ("Wave", "“App crashes when opening print preview”")


def test_a_shared_topic_is_called_related_reports(assess):
    (found,) = assess(CALM + wave(week(45), TOPIC)).waves
    assert found.label == "Related reports"
    assert found.text.endswith("not alike enough to call them one problem.")


def test_it_counts_people_and_not_their_reports(assess):
    (found,) = assess(CALM + CRASHES + wave(week(45.3), hours=1, reporter="witness0")).waves
    assert (found.text, len(found.reports)) == ("Reported by 5 people in 3 days, from 17 November 2025.", 10)


def test_without_reporters_it_says_that_it_counts_reports(assess):
    (found,) = assess([replace(one, reporter="") for one in CALM + CRASHES]).waves
    assert found.text.startswith("5 reports in 2 days, from 17 November 2025. This counts reports")


def test_as_of_a_date_it_has_only_the_reports_so_far(assess):
    assert assess(CALM + CRASHES, week(45.1)).waves == ()
    assert [one.size for one in assess(CALM + CRASHES, week(45.13)).waves] == ["3 people in 1 day"]


@pytest.mark.parametrize(
    ("date", "named"), [("2025-11-14", True), ("2025-09-01", False), ("2025-11-18", False)]
)
def test_only_a_release_just_before_it_is_named(assess, date, named):
    (found,) = assess(CALM + CRASHES, releases={"2.0": date}).waves
    assert ("Release 2.0" in found.text) == named


def test_analyze_shows_thirteen_weeks_and_backtest_all(relmon, tmp_path):
    old, earlier = wave(week(12), ["Proxy login loops"] * 4), wave(week(38), ["Fonts are blurry"] * 4)
    write_csv(tmp_path / "bugs.csv", CALM + old + earlier + CRASHES, week(46))
    (series,) = json.loads(relmon("analyze", "bugs.csv", "--json").stdout)["series"]
    assert [(one["words"], one["current"]) for one in series["waves"][:1]] == [("Fonts are blurry", False)]
    assert [(one["found"], one["keys"]) for one in series["waves"][1:]] == [
        ("2025-11-17T19:00:00+00:00", KEYS)
    ]
    shown = relmon("analyze", "bugs.csv", "--fail-on", "wave")
    page = (tmp_path / "relmon-report/series/bugs.html").read_text(encoding="utf-8")
    assert shown.exit_code == 3
    for text in (shown.stdout, page):
        assert "5 people in 2 days" in text and "blurry" in text and "“Proxy" not in text
    (series,) = json.loads(relmon("backtest", "bugs.csv", "--json").stdout)["series"]
    assert [one["words"] for one in series["waves"][:2]] == ["Proxy login loops", "Fonts are blurry"]
    assert "3 waves" in relmon("backtest", "bugs.csv").stdout


def test_the_weekly_mail_has_it_without_the_key(tmp_path, mailbox):
    write_csv(tmp_path / "bugs.csv", CALM + CRASHES, week(46))
    with pipeline_for(tmp_path, FakeClock(week(46)), sources=SOURCES, email=mailbox.config) as pipeline:
        pipeline.cycle("refresh", PullOptions(), send_news=True, send_report=True)
    (mail,) = mailbox.accepted
    assert "Wave of reports in web" in mail["Subject"]
    assert "5 people in 2 days" in text_of(mail)
    assert "5 people in 2 days" in mail.get_body(("html",)).get_content()


def test_init_turns_the_messages_on(relmon, tmp_path):
    relmon("init")
    assert yaml.safe_load((tmp_path / "relmon.yaml").read_text())["alerts"] == {"waves": True}
