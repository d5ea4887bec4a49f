import json
import re
import threading
from datetime import timedelta

import pytest

from connectors.errors import InputError
from monitor.daemon import Daemon
from monitor.findings.health import check_health
from monitor.pipeline.muting import mute_series, unmute_series
from monitor.pipeline.pull import PullOptions
from monitor.store.mutes import load_mutes, take_ended_mutes
from monitor.store.sources import SourceState, load_state, save_state
from tests.support import (
    STEADY,
    pipeline_for,
    text_of,
    week,
    weekly,
    with_regression,
    write_config,
    write_csv,
)

SOURCES = {"web": {"type": "file", "path": "bugs.csv"}}
SPLIT = {"web": {"source": "web", "split_by": "component"}}


@pytest.fixture
def pipeline(request, tmp_path, mailbox):
    write_csv(tmp_path / "bugs.csv", with_regression(), week(46))
    document = getattr(request, "param", {})
    with pipeline_for(tmp_path, sources=SOURCES, email=mailbox.config, **document) as pipeline:
        yield pipeline


@pytest.fixture
def cycle(pipeline, tmp_path, mailbox):
    """Runs one, on other bugs if given, and returns the subjects that it sent."""

    def cycle(bugs=None, at=46, **options):
        if bugs:
            pipeline.clock.time = max(pipeline.clock.time, week(at))
            write_csv(tmp_path / "bugs.csv", [one for one in bugs if one.created < week(at)], week(at))
        before = len(mailbox.accepted)
        pipeline.cycle("daemon", PullOptions(accept_removals=True), send_news=True, **options)
        return " + ".join(mailbox.subjects()[before:])

    return cycle


@pytest.mark.parametrize("pipeline", [{}, {"series": SPLIT}], indirect=True)
@pytest.mark.parametrize("told_before", [False, True])
def test_a_regression_that_outlasts_its_mute_is_sent_then_and_once(pipeline, cycle, told_before):
    if told_before:
        assert cycle()
    mute_series(pipeline, "web", None, "")
    assert cycle() == ""
    unmute_series(pipeline, "web")
    assert cycle().count("Alert: regression in web (") == 1
    assert cycle() == ""


@pytest.mark.parametrize("pipeline", [{}, {"series": SPLIT}], indirect=True)
@pytest.mark.parametrize("runs_out", [False, True])
def test_the_alert_after_a_mute_says_why_it_comes_and_no_other_does(pipeline, cycle, mailbox, runs_out):
    bugs = weekly(STEADY + [35] * 6 + STEADY + [60] * 6, components=("UI",))
    cycle(bugs, 46)
    mute_series(pipeline, "web", pipeline.today, "Bug <hunt>")
    cycle()
    if runs_out:
        pipeline.clock.sleep(86400)
    else:
        unmute_series(pipeline, "web")
    pipeline.cycle("refresh", PullOptions())  # which sends nothing, and so must not use the reason up
    cycle()
    cycle(bugs, 92)
    why = "This is sent now because the mute has ended (“Bug <hunt>”). Since 13 October"
    assert [why in text_of(mail) for mail in mailbox.accepted] == [False, True, False]
    assert "mute has ended (“Bug &lt;hunt&gt;”)" in mailbox.accepted[1].get_body(("html",)).get_content()
    assert "mute" not in text_of(mailbox.accepted[2])


def test_a_rise_that_begins_and_ends_within_a_mute_sends_nothing(pipeline, cycle):
    bugs = weekly(STEADY + [35] * 6 + STEADY)
    mute_series(pipeline, "web", None, "")
    assert cycle(bugs, 46) + cycle(bugs, 70) == ""
    unmute_series(pipeline, "web")
    assert cycle(bugs, 71) == ""


def test_a_mute_holds_back_the_all_clear_too(pipeline, cycle):
    bugs = weekly(STEADY + [35] * 6 + STEADY)
    assert cycle(bugs, 46)
    mute_series(pipeline, "web", None, "")
    assert cycle(bugs, 70) == ""


@pytest.mark.parametrize(
    "pipeline", [{"timezone": "Asia/Tokyo", "schedule": {"refresh": "9d"}}], indirect=True
)
def test_the_daemon_sends_it_as_soon_as_the_last_day_is_over(pipeline, mailbox):
    mute_series(pipeline, "web", week(46).date(), "")
    daemon, midnight_in_tokyo = Daemon(pipeline), week(46) + timedelta(hours=15)
    counts = []
    for pipeline.clock.time in (week(46), midnight_in_tokyo - timedelta(seconds=1), midnight_in_tokyo):
        daemon.tick()
        counts.append(len(mailbox.subjects("Alert")))
    daemon.leadership.release()
    assert counts == [0, 0, 1]
    assert check_health(pipeline.store, pipeline.config, midnight_in_tokyo).mutes == []


def test_a_failing_source_is_reported_all_the_same(pipeline, cycle, tmp_path):
    mute_series(pipeline, "web", None, "")
    (tmp_path / "bugs.csv").unlink()
    assert "Source web needs attention" in cycle() + cycle() + cycle()
    assert "Source web" in check_health(pipeline.store, pipeline.config, week(46)).problems[0]


def test_the_weekly_report_keeps_the_verdict_and_gives_the_note(pipeline, cycle, mailbox):
    mute_series(pipeline, "web", week(48).date(), "Bug hunt <b>")
    assert cycle(send_report=True).startswith("[relmon] Status report: No news but what is muted")
    (mail,) = mailbox.accepted
    assert "Alerts are muted until the end of 8 December 2025: Bug hunt <b>" in text_of(mail)
    assert "8 December 2025: Bug hunt &lt;b&gt;" in mail.get_body(("html",)).get_content()


@pytest.mark.parametrize("pipeline", [{"series": SPLIT}], indirect=True)
def test_muting_a_part_leaves_the_others_and_does_not_set_off_the_whole(pipeline, cycle):
    net = weekly([3] * 40 + [14] * 5 + [20] * 9, components=("Net",))
    bugs = net + weekly([10] * 54, components=("UI",)) + weekly([1] * 48 + [9] * 6, components=("Docs",))
    first = next(at for at in range(41, 48) if cycle(bugs, at))
    mute_series(pipeline, "web/Net", None, "")
    later = " + ".join(cycle(bugs, at) for at in range(first + 1, 55))
    assert "web/Docs" in later
    assert "regression in web (" not in later


@pytest.mark.parametrize("pipeline", [{"series": SPLIT}], indirect=True)
def test_a_name_or_date_that_would_mute_nothing_is_refused(pipeline, cycle):
    cycle()
    for name, until, complaint in [
        ("wbe", None, "no series named wbe. Did you mean web?"),
        ("web/networking", None, "Did you mean web/Networking?"),
        ("web", week(45).date(), "has passed"),
    ]:
        with pytest.raises(InputError, match=complaint):
            mute_series(pipeline, name, until, "")
    assert check_health(pipeline.store, pipeline.config, week(46)).mutes == []
    mute_series(pipeline, "web", None, "")
    with pytest.raises(InputError, match="Unmute web instead"):
        unmute_series(pipeline, "web/UI")


def test_an_ended_mute_is_taken_once(tmp_path, database_url):
    with pipeline_for(tmp_path, sources=SOURCES, database=database_url) as pipeline:
        mute_series(pipeline, "web", None, "Bug hunt")
        unmute_series(pipeline, "web")
        with pipeline.store.transaction() as connection:
            taken = [take_ended_mutes(connection, pipeline.today, [name]) for name in ("app", "web", "web")]
    assert [[mute.note for mute in ended.values()] for ended in taken] == [[], ["Bug hunt"], []]


def test_a_mute_saved_in_the_middle_of_a_cycles_transaction_breaks_neither(tmp_path, database_url):
    with pipeline_for(tmp_path, sources=SOURCES, database=database_url) as pipeline:
        other = threading.Thread(target=mute_series, args=(pipeline, "web", None, ""))
        with pipeline.exclusive():
            with pipeline.store.transaction() as connection:
                load_state(connection, "web")
                other.start()
                other.join(0.3)
                save_state(connection, SourceState("web"))
            other.join(60)
            with pipeline.store.transaction() as connection:
                assert list(load_mutes(connection, pipeline.today)) == ["web"]


def test_the_commands_and_where_a_mute_shows(relmon, tmp_path):
    write_csv(tmp_path / "bugs.csv", weekly([3, 4, 2]), week(3))
    write_config(tmp_path, sources=SOURCES)
    told = "web: Alerts are muted until the end of 1 March 2999: Bug hunt"
    relmon("mute", "web", "--note", "replaced")
    assert told in relmon("mute", "web", "--until", "2999-03-01", "--note", "Bug\nhunt").stdout
    (series,) = json.loads(relmon("refresh", "--json").stdout)["series"]
    assert (series["muted"], series["mute"]) == (True, {"until": "2999-03-01", "note": "Bug hunt"})
    status = relmon("status")
    assert (status.exit_code, told in status.stdout) == (0, True)
    assert json.loads(relmon("status", "--json").stdout)["mutes"] == [{"series": "web", **series["mute"]}]

    assert "lifted" in relmon("unmute", "web").stdout
    assert "was not muted" in relmon("unmute", "web").stdout
    assert relmon("unmute", "other").exit_code == 2
    assert json.loads(relmon("refresh", "--json").stdout)["series"][0]["muted"] is False


@pytest.mark.parametrize(
    ("net", "ui", "expected"),
    [
        ([40] * 12, [10] * 12, None),
        ([40] * 6 + [120] * 6, [10] * 12, None),
        ([40] * 12, [10] * 7 + [35] * 5, "UI"),
        ([40] * 6 + [10] * 20, [10] * 20 + [50] * 6, "UI"),
    ],
    ids=["the known rise", "which grows", "a second beside it", "a second after it"],
)
def test_a_rise_with_another_cause_is_found_during_a_mute(pipeline, cycle, mailbox, net, ui, expected):
    bugs = weekly(STEADY + net, components=("Net",)) + weekly(STEADY + ui, components=("UI",))
    cycle(bugs, 46)
    mute_series(pipeline, "web", None, "Known")
    assert cycle(bugs, 40 + len(net)) == ""
    cycle(send_report=True)
    opening = text_of(mailbox.accepted[-1]).strip().splitlines()[:8]
    found = re.search("web is muted, but .* component (\\w+)", " ".join(opening))
    assert (found and found[1]) == expected
