import csv
import email
import email.policy
import json
import re
from dataclasses import replace
from datetime import timedelta
from urllib.parse import unquote_plus

import numpy as np
import pytest

from monitor.report.mail.messages import MessageWriter
from monitor.report.mail.mime import to_mime
from monitor.report.pages.site import replace_file
from monitor.report.rendering import web_link
from monitor.report.words.summary import headline, page_name, summarize
from monitor.wording import natural_order
from tests.connectors.standins.flavours import FLAVOURS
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

SOURCES = {"web": {"type": "file", "path": "bugs.csv"}}
FALLING = [round(60 * 0.95**n) for n in range(40)]


@pytest.fixture
def look(tmp_path):
    """The config and the findings for a history."""

    def look(bugs, until=46, document=(), **series):
        start_afresh(tmp_path)
        write_csv(tmp_path / "bugs.csv", bugs, week(until))
        document = {"sources": SOURCES, "series": {"web": {"source": "web"} | series}} | dict(document)
        with pipeline_for(tmp_path, **document) as pipeline:
            return pipeline.config, list(findings_of(pipeline).values())

    return look


def summary_of(looked):
    config, findings = looked
    return summarize(findings, config.timezone)[0]


def test_the_mail_is_nested_as_mail_clients_need_and_its_text_stands_alone(look):
    config, findings = look(with_regression(), document={"base_url": "https://example.org/r"}, target="5")
    letter = MessageWriter(config, week(46)).report(findings, {"web": ("steady", 600)})
    raw = to_mime(letter, "a@example.org", ["b@example.org"], week(46))
    mail = email.message_from_bytes(raw, policy=email.policy.default)
    assert mail["Subject"] == "[relmon] Status report: Regression in web; not ready: web (2025-11-24)"
    assert [part.get_content_type() for part in mail.walk()] == [
        *("multipart/alternative", "text/plain", "multipart/related", "text/html", "image/png")
    ]
    image = list(mail.walk())[-1]
    assert image.get_content_disposition() == "inline"
    assert f'src="cid:{image["Content-ID"][1:-1]}" alt="Bugs per week' in letter.html
    assert not re.search("<style|<svg|data:|display:flex", letter.html)
    for words in (
        *(
            "Getting worse",
            "Since 13 October 2025",
            "Last week: 40 bugs; the rate now is 40",
            "Next 13 weeks: about",
        ),
        *(
            "was “steady”, 40 more counted",
            "No date is given during a rise",
            "https://example.org/r/series/web.html",
        ),
    ):
        assert words in letter.text
        assert words in letter.html


def test_two_hundred_series_fit_in_80_kb_worst_first(look):
    config, (bad,) = look(
        with_regression(title="崩" * 300), document={"base_url": "https://example.org/relmon"}
    )
    _, (good,) = look(weekly(STEADY), 40)
    findings = [replace(bad if n % 10 == 9 else good, family=f"product-component-{n}") for n in range(200)]
    letter = MessageWriter(config, week(46)).report(findings, {"product-component-0": ("watch", 3)})
    raw = to_mime(letter, "a@example.org", ["b@example.org"], week(46))
    assert (
        len(email.message_from_bytes(raw, policy=email.policy.default).get_body(("html",)).as_bytes())
        < 80_000
    )
    assert all(
        f">{finding.name}<" in letter.html and f"{finding.name}:" in letter.text for finding in findings
    )
    assert letter.text.rindex("▲") < letter.text.index("●")
    assert set(re.findall('cid:([^"]+)', letter.html)) == set(letter.images)


@pytest.mark.parametrize("seed", range(5))
def test_a_rise_that_is_spread_evenly_names_no_culprit(look, seed):
    random = np.random.default_rng(seed)
    bugs = [
        replace(
            one,
            components=(random.choice(["A", "B", "C"], p=[0.6, 0.3, 0.1]),),
            labels=(f"l{random.integers(40)}",),
        )
        for one in weekly(STEADY + [40] * 6)
    ]
    assert summary_of(look(bugs)).rise.endswith("seems spread evenly.")


def test_a_rise_is_split_by_its_shares(look):
    bugs = weekly([*STEADY, *[10] * 6], components=("UI",)) + weekly([21] * 6, 40, components=("Net",))
    bugs += weekly([9] * 6, 40, components=("UI",), severity="blocker", labels=("crash",))
    assert summary_of(look(bugs)).rise.endswith(
        "70% of the rise is in Net; 30% is of blocker severity; 30% is labelled crash."
    )


def test_the_explanation_links_to_the_bugs_and_to_the_same_search(tmp_path):
    clock = FakeClock(week(46))
    with FLAVOURS["jira-dc"](with_regression(severity="Blocker"), now=clock.now) as tracker:
        series = {"web": {"source": "web", "filter": {"severity": ">=major", "component": ["Net*", "UI"]}}}
        source = tracker.config | {"severity_field": "priority"}  # a link cannot search a custom field too
        with pipeline_for(tmp_path, clock, sources={"web": source}, series=series) as pipeline:
            explanation = findings_of(pipeline)["web"].explanation
    assert all(one.url.startswith(f"{tracker.config['url']}/browse/") for one in explanation.worst_bugs)
    search = unquote_plus(explanation.search_url)
    assert all(words in search for words in ('"Blocker"', '"Networking"', '"UI"', "2025-10-13"))
    assert "Storage" not in search


@pytest.mark.parametrize(
    ("counts", "target", "words"),
    [
        (
            FALLING,
            "4",
            r"target of 4 a week is not met: the rate now is 7.9. It should be met about \d+ \w+ 202",
        ),
        (FALLING, "20", "20 a week is met"),
        (STEADY, "2", "not expected to be met on this trend"),
    ],
)
def test_the_target_says_when(look, counts, target, words):
    assert re.search(words, summary_of(look(weekly(counts), 40, target=target)).target)


def test_a_split_shows_live_releases_in_natural_order_and_folds_the_rest(look):
    bugs = weekly([6] * 10, versions=("1.2",)) + weekly([4] * 20, 26, versions=("1.9", "0.1"))
    bugs += weekly([5] * 4, 42, versions=("1.10",)) + weekly([2], 45, versions=("1.11",))
    _, findings = look(bugs, split_by="version", filter={"version": "1.*"})
    assert [finding.name for finding in findings] == ["web", "web/1.9", "web/1.10"]
    assert findings[2].assessment.series.period_starts[0] == "2025-10-27"
    split = findings[0].split
    assert split.folded == {"1.2": 60, "1.11": 2}
    assert [(r.version, r.at_equal_age) for r in split.releases] == [("1.2", 24), ("1.9", 16), ("1.10", 20)]
    assert sorted(["v10", "v9.1", "v9"], key=natural_order) == ["v9", "v9.1", "v10"]


def test_a_release_too_young_to_have_risen_is_still_marked_as_the_cause(look):
    _, findings = look(with_regression(), split_by="version")
    assert (findings[-1].name, findings[-1].warnings) == ("web/131", ("Much of the rise in web is here.",))


def test_the_backlog_sets_the_resolution_filter_aside(look):
    bugs = [closed(one, days=3) for one in weekly([4] * 45)] + weekly([2], 45, severity="blocker")
    backlog = look(bugs, filter={"resolution": "fixed"})[1][0].backlog
    assert (backlog.open_by_severity, backlog.median_days_to_resolve) == ({"blocker": 2}, 3)
    assert (backlog.opened.sum(), backlog.resolved.sum()) == (182, 180)


def test_pages_have_their_numbers_and_old_ones_are_pruned(tmp_path):
    write_csv(tmp_path / "bugs.csv", weekly([2, 1]), week(2))
    clock, reports = FakeClock(week(2)), tmp_path / "reports"
    replace_file(reports / "series" / "mine.html", "not relmon's")
    for name in ("old", "web", "web"):
        document = {"sources": SOURCES, "series": {name: {"source": "web"}}, "keep_reports": "10d"}
        with pipeline_for(tmp_path, clock, pages=True, **document) as pipeline:
            pipeline.write_pages(list(findings_of(pipeline).values()), archive=True)
        clock.sleep(7 * 86400)
    assert {path.name for path in reports.glob("[as]*/*")} == {
        *("mine.html", "web.html", "web.csv", "web.json", "2025-01-27.html", "2025-02-03.html"),
        *("web.charts.csv", "web.quarters.csv", "quarters.all.csv"),
    }
    rows = list(csv.DictReader((reports / "series" / "web.csv").read_text().splitlines()))
    assert [(row["start"], row["count"], row["laplace"]) for row in rows] == [
        ("2025-01-06", "2", ""),
        ("2025-01-13", "1", "-0.5774"),
    ]
    assert json.loads((reports / "series" / "web.json").read_text())["series"][0]["counts"] == [2, 1]


def test_a_reader_of_the_old_page_is_not_disturbed(tmp_path):
    replace_file(tmp_path / "page", "old")
    with (tmp_path / "page").open() as reader:
        replace_file(tmp_path / "page", "new")
        assert reader.read() == "old"
    assert [path.read_text() for path in tmp_path.iterdir()] == ["new"]


def test_a_template_can_be_overridden_and_extend_the_original(look, tmp_path):
    own = '{% extends "relmon/report.html" %}{% block footer %}Ask {{ "<QA>" }}.{% endblock %}'
    replace_file(tmp_path / "own" / "report.html", own)
    config, findings = look(weekly(STEADY), 40, document={"templates": "own"})
    html = MessageWriter(config, week(40)).report(findings, {}).html
    assert "Ask &lt;QA&gt;." in html
    assert "Steady" in html


def test_a_name_cannot_start_a_mail_header(look):
    config, (finding,) = look(with_regression())
    letter = MessageWriter(config, week(46)).alert(
        [replace(finding, part="x\r\nBcc: e@x.org =?utf-8?q?=0A?=")]
    )
    raw = to_mime(letter, "a@example.org", ["b@example.org"], week(46))
    mail = email.message_from_bytes(raw, policy=email.policy.default)
    assert mail["Bcc"] is None
    assert mail["Subject"] == letter.subject


def test_file_names_are_safe_and_distinct():
    names = ["web", "Web", "../web", "web/", "nul", "网络", "网页", "", "a" * 500, "a" * 501]
    pages = list(map(page_name, names))
    assert pages[0] == "web"
    assert len({page.lower() for page in pages} - {"nul"}) == len(names)
    assert all(re.fullmatch(r"[a-z0-9_-]{1,70}", page) for page in pages)


@pytest.mark.parametrize(
    "url", ["javascript:alert(1)", " https://x", "data:text/html,x", "//x", "http://[", "ht\ntp://x", None]
)
def test_only_web_links_are_made(url):
    assert web_link(url) == ""
    assert web_link("https://example.org/?a=1") == "https://example.org/?a=1"


def test_a_file_that_is_old_or_ends_in_a_stray_date_says_so(look):
    _, (old,) = look(weekly(STEADY[:20]), 20)
    assert (old.verdict, old.stopped, old.warnings) == ("steady", week(20), ())
    config, (stray,) = look(weekly(STEADY[:20]), 30)
    assert summary_of((config, [stray])).prediction == "If the data are incomplete, the forecast is too low."
    assert stray.verdict == "cut-off"
    assert "Is the tracker still in use" in stray.warnings[0]
    assert "--as-of 2025-05-25" in stray.warnings[1]


def test_the_first_days_of_a_file_are_not_scaled_up_to_a_usual_week(look):
    weekend = [bug(week(0) + timedelta(days=5, hours=hour)) for hour in range(36)]
    summary = summary_of(look(weekend + weekly([1], 1), 2))
    assert summary.level == "Week of 13 January 2025: 1 bug."


def test_a_busy_new_release_is_not_said_to_have_too_little_data(look):
    bugs = weekly([1] + [0] * 4 + [21] * 6, 35, versions=("3.0",))
    summary = summary_of(look(bugs, filter={"version": "3.0"}))
    assert headline([summary]) == "No alert, and too early to judge the new release in web"


def test_an_alerts_text_gives_the_regression_before_any_wave(look):
    title = "Printing a landscape invoice freezes the spooler"
    wave = [bug(week(45) + timedelta(days=3, hours=5 * n), title=title + "!" * n) for n in range(4)]
    config, findings = look(with_regression() + wave)
    text = MessageWriter(config, week(46)).alert(findings).text
    assert text.count("\n\nWave in web") == 1
    assert text.index("web: Getting worse") < text.index("Wave in web")


def test_a_filter_that_only_open_bugs_pass_is_warned_about(look):
    bugs = [closed(one) for one in weekly(STEADY)] + weekly([5] * 6, 40)
    assert "Only open bugs" in look(bugs, filter={"status": "open"})[1][0].warnings[0]


def test_an_old_bug_given_a_new_version_does_not_age_the_release(look):
    bugs = weekly([6] * 46, versions=("1",)) + weekly([1] + [0] * 39 + [5] * 6, versions=("2",))
    split = look(bugs, split_by="version")[1][0].split
    assert (split.equal_age, [release.at_equal_age for release in split.releases]) == (6, [36, 31])


def test_a_release_with_nothing_fixed_yet_still_has_a_series(look):
    bugs = [closed(one, days=20) for one in weekly([10] * 43, versions=("1",))] + weekly(
        [20] * 2, 44, versions=("2",)
    )
    _, findings = look(bugs, split_by="version", filter={"resolution": "fixed"})
    assert findings[-1].name == "web/2"
    assert findings[-1].assessment.series.adjusted == pytest.approx([20, 20], rel=0.05)
