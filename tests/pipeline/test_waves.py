"""Each wave is sent once, at once."""

from dataclasses import replace

import pytest

from monitor.pipeline.muting import mute_series, unmute_series
from monitor.pipeline.pull import PullOptions
from tests.connectors.standins.flavours import FLAVOURS
from tests.connectors.support import FakeClock
from tests.support import closed, pipeline_for, text_of, week, write_csv
from tests.titles import CRASH, TOPIC, background, wave

SOURCES = {"web": {"type": "file", "path": "bugs.csv"}}
CALM = background(components=("Core",))
CRASHES = wave(week(40), CRASH, components=("Print",))  # nine hours apart
THIRD, LAST = 40.12, 40.34  # just after the third of them, and the last


@pytest.fixture
def cycle(tmp_path, mailbox):
    """Runs a fresh pipeline at a moment, and returns the messages about waves that it sent."""

    def cycle(moment, bugs=CALM + CRASHES, first=None, **document):
        document = {"sources": SOURCES, "email": mailbox.config, "alerts": {"waves": "true"}} | document
        write_csv(tmp_path / "bugs.csv", [one for one in bugs if one.created < week(moment)], week(moment))
        before = len(mailbox.accepted)
        with pipeline_for(tmp_path, FakeClock(week(moment)), **document) as pipeline:
            if first:
                first(pipeline)
            pipeline.cycle("refresh", PullOptions(accept_removals=True), send_news=True)
        return [mail for mail in mailbox.accepted[before:] if "Wave" in mail["Subject"]]

    return cycle


def test_it_is_sent_with_its_third_report_and_not_as_it_grows_or_ages(cycle, database_url):
    moments = (40.1, THIRD, THIRD, 40.2, LAST, 41, 45)
    assert [len(cycle(moment, database=database_url)) for moment in moments] == [0, 1, 0, 0, 0, 0, 0]


def test_the_message_has_its_words_size_links_and_release(tmp_path, mailbox):
    clock, series = FakeClock(week(LAST)), {"web": {"source": "web", "releases": {"2.0": "2025-10-10"}}}
    bugs = [one for one in CALM if one.created < week(LAST)] + CRASHES
    with FLAVOURS["github"](bugs, now=clock.now) as tracker:
        document = {"sources": {"web": tracker.config}, "series": series, "alerts": {"waves": "true"}}
        with pipeline_for(tmp_path, clock, email=mailbox.config, **document) as pipeline:
            pipeline.cycle("daemon", PullOptions(), send_news=True)
    (mail,) = mailbox.accepted
    assert "Wave in web: “Print preview crashes" in mail["Subject"]
    for body in (text_of(mail), mail.get_body(("html",)).get_content()):
        assert "7 people in 3 days, from 13 October 2025. Release 2.0 came out on 10 October 2025." in body
        assert all(f"/issues/{one.id}" in body and one.title in body for one in CRASHES[:5])


def test_titles_stay_text(cycle):
    titles = [f"<script>{title}</script>\r\nBcc: x@example.org" for title in CRASH]
    (mail,) = cycle(LAST, CALM + wave(week(40), titles))
    assert "<script>" not in mail.get_body(("html",)).get_content()
    assert (mail["Bcc"], mail.recipients) == (None, ["team@example.org"])


def test_a_config_without_the_key_gets_none(cycle):
    assert cycle(39, alerts={}) == cycle(LAST, alerts={}) == []


def test_a_first_pull_sends_no_old_wave(cycle):
    assert cycle(41.2) == cycle(41.3) == []


def test_a_first_pull_of_an_old_export_sends_none(tmp_path, mailbox):
    write_csv(tmp_path / "bugs.csv", [one for one in CALM + CRASHES if one.created < week(LAST)])
    document = {"sources": SOURCES, "email": mailbox.config, "alerts": {"waves": "true"}}
    with pipeline_for(tmp_path, FakeClock(week(60)), **document) as pipeline:
        for _ in range(2):
            assert pipeline.cycle("refresh", PullOptions(), send_news=True).findings[0].waves
    assert mailbox.subjects("Wave") == []


def test_turning_it_on_again_sends_no_old_wave(cycle):
    assert cycle(39) == cycle(39.5, alerts={}) == cycle(41.5) == []


@pytest.mark.parametrize(("back", "sent"), [(41.5, 1), (44, 0)])
def test_after_an_outage_it_is_sent_unless_it_is_long_over(cycle, back, sent):
    assert cycle(39) == []
    assert len(cycle(back)) == sent


def test_it_waits_in_the_outbox_while_mail_is_down(cycle, mailbox):
    mailbox.outage = "451 Try later"
    assert cycle(THIRD) == []
    mailbox.outage = None
    assert [len(cycle(moment)) for moment in (40.2, LAST)] == [1, 0]


def test_it_is_not_sent_again_when_its_reports_are_retitled_closed_or_deleted(cycle):
    assert len(cycle(THIRD)) == 1
    changed = [replace(CRASHES[1], title="Printing: preview crash"), *map(closed, CRASHES[2:])]
    assert cycle(LAST, CALM + changed) == []


def test_a_split_sends_one_message(cycle):
    bugs = CALM + [replace(one, components=("Core", "Print")) for one in CRASHES]
    series = {"web": {"source": "web", "split_by": "component"}}
    assert [len(cycle(moment, bugs, series=series)) for moment in (THIRD, LAST)] == [1, 0]


def test_each_person_hears_once_through_the_first_of_their_series_that_has_it(cycle):
    bugs = CALM + CRASHES[:4] + [replace(one, severity="blocker") for one in CRASHES[4:]]
    series = {
        "all": {"source": "web"},
        "printing": {"source": "web", "filter": {"component": "Print"}},
        "worst": {
            "source": "web",
            "filter": {"severity": "blocker"},
            "to": ["team@example.org", "a@example.org"],
        },
        "core": {"source": "web", "filter": {"component": "Core"}, "to": ["b@example.org"]},
    }
    sent = [[mail.recipients for mail in cycle(moment, bugs, series=series)] for moment in (THIRD, LAST)]
    assert sent == [[["team@example.org"]], [["a@example.org"]]]


def test_a_second_problem_gets_a_message_of_its_own(cycle):
    bugs = CALM + CRASHES + wave(week(40.2), ["Proxy login loops", "Login loop behind a proxy"] * 2, hours=3)
    assert len(cycle(THIRD, bugs)) == 1
    (mail,) = cycle(LAST, bugs)
    assert "proxy" in mail["Subject"].lower()
    assert "preview" not in text_of(mail)


@pytest.mark.parametrize("name", ["web", "web/Core"])
def test_a_mute_holds_it_back_until_it_ends(cycle, name):
    bugs = CALM + wave(week(40), CRASH, components=("Core",))
    series = {"web": {"source": "web", "split_by": "component"}}
    assert cycle(39, bugs, series=series) == []
    assert cycle(THIRD, bugs, lambda pipeline: mute_series(pipeline, name, None, ""), series=series) == []
    assert len(cycle(LAST, bugs, lambda pipeline: unmute_series(pipeline, name), series=series)) == 1


def test_muting_a_part_that_has_less_than_half_of_it_does_not(cycle):
    bugs = CALM + [replace(one, components=("Core",)) for one in CRASHES[:3]] + CRASHES[3:]
    series = {"web": {"source": "web", "split_by": "component"}}
    assert cycle(39, bugs, series=series) == []
    assert (
        len(cycle(LAST, bugs, lambda pipeline: mute_series(pipeline, "web/Core", None, ""), series=series))
        == 1
    )


def test_related_reports_are_not_sent(cycle):
    assert cycle(39) == cycle(40.9, CALM + wave(week(40), TOPIC)) == []
