import numpy as np
import pytest

from monitor.delivery.outbox import deliver
from monitor.pipeline.dispatch import Dispatcher
from monitor.pipeline.pull import PullOptions
from tests.connectors.standins.flavours import FLAVOURS
from tests.connectors.standins.server import server_error
from tests.connectors.support import FakeClock
from tests.support import STEADY, pipeline_for, text_of, week, weekly, with_regression, write_csv

SOURCES = {"web": {"type": "file", "path": "bugs.csv"}}
WATCH = [14, 15, 14, 15]  # after STEADY, a rise that is not confirmed


@pytest.fixture
def replay(tmp_path, mailbox, without_waves):
    """Runs a cycle at the end of each of the given weeks, and returns the subjects that each sent."""

    def replay(bugs, weeks, **document):
        sent = {}
        with pipeline_for(tmp_path, sources=SOURCES, email=mailbox.config, **document) as pipeline:
            for number in weeks:
                pipeline.clock.time = week(number)
                write_csv(
                    tmp_path / "bugs.csv", [one for one in bugs if one.created < week(number)], week(number)
                )
                before = len(mailbox.accepted)
                pipeline.cycle("daemon", PullOptions(accept_removals=True), send_news=True)
                if subjects := mailbox.subjects()[before:]:
                    sent[number] = " + ".join(subjects)
        return sent

    return replay


def test_a_regression_is_sent_once_and_so_is_its_end(replay):
    sent = replay(weekly(STEADY + [35] * 8 + STEADY), range(40, 60, 2))
    (raised, alert), (ended, all_clear) = sent.items()
    assert 41 < raised <= 46
    assert ended > 48
    assert "Alert: regression in web" in alert
    assert "Alert ended for web" in all_clear


def test_one_in_force_at_the_first_pull_is_sent_with_its_explanation(replay, mailbox):
    assert list(replay(with_regression(severity="blocker"), [46, 46.1])) == [46]
    text = text_of(mailbox.accepted[0])
    assert "Since 13 October 2025, 40 bugs a week against 10 before." in text
    assert "Nearly all of the rise is in Networking; nearly all is on version 131" in text
    assert text.count("(blocker)") == 5


def test_a_past_regression_is_never_sent(replay):
    assert replay(weekly(STEADY + [35] * 8 + STEADY), [88]) == {}


def test_a_refresh_that_does_not_send_leaves_the_alert_for_later(tmp_path, replay):
    bugs = with_regression()
    write_csv(tmp_path / "bugs.csv", bugs, week(46))
    with pipeline_for(tmp_path, sources=SOURCES) as pipeline:
        pipeline.cycle("refresh", PullOptions())
    assert list(replay(bugs, [46])) == [46]


def test_triage_within_a_period_does_not_make_an_alert_flap(replay):
    assert replay(with_regression(), [46])
    assert replay(weekly(STEADY + STEADY[:7]), [46.2]) == {}
    assert replay(with_regression(), [46.4]) == {}


def test_at_the_watch_level_a_possible_rise_is_sent_and_then_its_confirmation(replay, tmp_path):
    bugs = weekly([*STEADY, 15, 16, 17, 17, 20, 24, 28, 32, 35])
    subjects = list(replay(bugs, range(40, 50), alerts={"level": "watch"}).values())
    assert ["possible rise" in subjects[0], "regression" in subjects[1], len(subjects)] == [True, True, 2]
    (tmp_path / "relmon.db").unlink()
    assert len(replay(bugs, range(40, 50))) == 1


def test_a_split_sends_one_message_for_one_cause(replay, mailbox):
    series = {"web": {"source": "web", "split_by": "component"}}
    bugs = weekly(STEADY + STEADY[:10], components=("UI",)) + weekly(
        [3] * 40 + [16] * 10, components=("Net",)
    )
    sent = replay(bugs, range(40, 50, 2), series=series)
    assert len(mailbox.accepted) == 1, sent
    assert "Net" in text_of(mailbox.accepted[0])


def test_a_second_cause_in_a_split_is_still_sent(replay):
    series = {"web": {"source": "web", "split_by": "component"}}
    bugs = weekly([4] * 46 + [16] * 5, components=("UI",)) + weekly(
        [30] * 40 + [120] * 11, components=("Net",)
    )
    sent = replay(bugs, range(44, 52, 2), series=series)
    assert len(sent) == 2
    assert "web/UI" in list(sent.values())[1]


def test_a_source_that_stays_broken_sends_one_notice_and_one_on_recovery(tmp_path, mailbox):
    clock = FakeClock(week(40))
    with (
        FLAVOURS["jira-dc"](weekly(STEADY), now=clock.now) as tracker,
        pipeline_for(tmp_path, clock, sources={"web": tracker.config}, email=mailbox.config) as pipeline,
    ):
        counts = []
        for broken in (0, 1, 0, 1, 1, 1, 1, 1, 0, 0):
            tracker.fault = (lambda _: server_error()) if broken else None
            pipeline.cycle("daemon", PullOptions(), send_news=True)
            counts.append(len(mailbox.accepted))
            clock.sleep(3600)
    assert counts == [0, 0, 0, 0, 0, 1, 1, 1, 2, 2]
    assert "needs attention" in mailbox.subjects()[0]
    assert "last good pull" in text_of(mailbox.accepted[0])
    assert "recovered" in mailbox.subjects()[1]


def test_a_rise_that_comes_back_into_force_is_not_sent_again(replay):
    assert replay(with_regression(), [46])
    assert replay(weekly(STEADY + STEADY[:8]), [47]) == {}  # one clear week is too few
    assert "ended" in replay(weekly(STEADY + STEADY[:8]), [48])[48]
    assert replay(weekly(STEADY + [40] * 9), [49]) == {}


def test_a_watch_that_was_called_off_is_sent_again_when_it_comes_back_confirmed(replay):
    level = {"alerts": {"level": "watch"}}
    assert "possible rise" in replay(weekly([*STEADY, *WATCH]), [44], **level)[44]
    assert "ended" in replay(weekly(STEADY + STEADY[:6]), [46], **level)[46]
    assert "regression" in replay(weekly(STEADY + [40] * 7), [47], **level)[47]


def test_a_rise_that_nobody_was_told_of_gets_no_all_clear(replay):
    bugs = weekly(STEADY + [35] * 6 + STEADY)
    assert replay(bugs, [46], series={"web": {"source": "web", "to": []}}) == {}
    assert replay(bugs, [70]) == {}


def test_each_recipient_hears_only_of_their_series_and_of_its_source(tmp_path, replay, mailbox):
    series = {name: {"source": "web", "to": f"{name}@example.org"} for name in ("front", "back")}
    replay(with_regression(), [46], series=series)
    named = {
        mail["To"]: [name for name in series if f"{name}: " in text_of(mail)] for mail in mailbox.accepted
    }
    assert named == {"front@example.org": ["front"], "back@example.org": ["back"]}

    (tmp_path / "bugs.csv").unlink()
    with pipeline_for(tmp_path, sources=SOURCES, email=mailbox.config, series=series) as pipeline:
        for _ in range(3):
            pipeline.cycle("daemon", PullOptions(), send_news=True)
    assert mailbox.accepted[-1].recipients == ["back@example.org", "front@example.org", "team@example.org"]


def test_a_source_that_is_pulled_seldom_counts_as_broken_after_six_hours(tmp_path, mailbox):
    with pipeline_for(tmp_path, sources=SOURCES, email=mailbox.config) as pipeline:
        for notices in (0, 1):
            pipeline.cycle("daemon", PullOptions(), send_news=True)
            assert len(mailbox.subjects("needs attention")) == notices
            pipeline.clock.sleep(6 * 3600)


def test_a_new_regression_is_not_hidden_by_one_that_ended_unseen(replay):
    sent = replay(weekly(STEADY + [35] * 6 + STEADY + [60] * 6), [46, 92])
    assert ["regression" in subject for subject in sent.values()] == [True, True]


def test_an_alert_waits_until_there_is_somebody_to_tell(tmp_path, replay):
    bugs = with_regression()
    write_csv(tmp_path / "bugs.csv", bugs, week(46))
    with pipeline_for(tmp_path, sources=SOURCES) as pipeline:
        pipeline.cycle("daemon", PullOptions(), send_news=True)
    assert list(replay(bugs, [46])) == [46]


@pytest.mark.parametrize(
    "changed",
    [
        {"web": {"source": "web", "filter": {"component": "typo"}, "split_by": "component"}},
        {"web": {"source": "web"}},
        {"other": {"source": "web", "to": []}},
    ],
)
def test_a_changed_config_sends_no_all_clear_and_no_repeat(replay, changed):
    bugs, series = with_regression(), {"web": {"source": "web", "split_by": "component"}}
    assert replay(bugs, [46], series=series)
    assert replay(bugs, [46.1], series=changed) == {}
    assert replay(bugs, [46.2], series=series) == {}


def test_a_covered_alert_is_sent_when_it_outlasts_its_cover(replay):
    series = {"web": {"source": "web", "split_by": "component"}}
    bugs = weekly([3] * 40 + [14] * 5 + [20] * 4 + [3] * 12, components=("Net",))
    for other in "ABCDEFGHIJ":
        bugs += (
            weekly([1] * 49 + [4] * 12, components=(other,))
            if other < "B"
            else weekly([1] * 61, components=(other,))
        )
    bugs += [one for other in "BCDEFGHIJK" for one in weekly([3] * 12, 49, components=(other,))]
    subjects = " + ".join(replay(bugs, [42, 44, 48, 51, 53, 55, 57], series=series).values())
    assert subjects.index("regression in web/Net") < subjects.rindex("regression in web (")


def test_a_release_that_takes_over_from_the_last_is_no_regression(replay):
    series = {"web": {"source": "web", "split_by": "version"}}
    bugs = weekly([19] * 40 + [4] * 8, versions=("1",)) + weekly([1] * 20 + [16] * 8, 20, versions=("2",))
    assert replay(bugs, range(42, 49), series=series) == {}


def test_a_release_that_flares_up_again_is(replay):
    series = {"web": {"source": "web", "split_by": "version"}}
    bugs = weekly([90] * 48, versions=("1",)) + weekly([12] * 10 + [2] * 30 + [12] * 8, versions=("2",))
    assert "web/2" in replay(bugs, [48], series=series)[48]


def test_a_login_rejected_during_an_outage_gets_a_notice_of_its_own(tmp_path, mailbox):
    clock = FakeClock(week(40))
    with (
        FLAVOURS["github"](weekly(STEADY), token="s3cret", now=clock.now) as tracker,
        pipeline_for(tmp_path, clock, sources={"web": tracker.config}, email=mailbox.config) as pipeline,
    ):
        tracker.expire_token()
        for cycle in range(6):
            tracker.fault = (lambda _: server_error()) if cycle < 3 else None
            pipeline.cycle("daemon", PullOptions(insist=False), send_news=True)
    assert ["restarted" in text_of(mail) for mail in mailbox.accepted] == [False, True]


def test_an_alert_belongs_to_what_was_counted(replay, mailbox):
    bugs = [one for name in "ab" for one in weekly(STEADY + [35] * 12, components=(name,))]
    bugs += weekly(STEADY * 2, components=("calm",))

    def sent(component, at):
        series = {"web": {"source": "web", "filter": {"component": component}}}
        return "".join(replay(bugs, [at], series=series).values())

    assert ["regression" in sent(name, 46) for name in "abab"] == [True, True, False, False]
    assert sent("calm", 50) == ""


def by_component(rates, seed):
    """`rates` has each component's mean count in each week."""
    counts = np.random.default_rng(seed).poisson(rates).tolist()
    return [one for n, own in enumerate(counts) for one in weekly(own, components=(f"c{n}",))]


@pytest.mark.parametrize(
    ("after", "weeks"),
    [([1] * 10, (32, 33, 36, 39, 40, 41, 42, 43, 47)), ([3] * 30, (32, 34, 42, 50, 54, 58, 62, 68))],
    ids=["passing", "lasting"],
)
@pytest.mark.usefixtures("without_waves")
def test_forty_components_that_rise_together_get_one_alert_and_one_ending(tmp_path, mailbox, after, weeks):
    bugs = by_component(np.outer(np.linspace(0.5, 4, 40), [1] * 30 + [3] * 8 + after), seed=1)
    write_csv(tmp_path / "bugs.csv", bugs)
    series = {"web": {"source": "web", "split_by": "component"}}
    with pipeline_for(
        tmp_path, FakeClock(week(70)), sources=SOURCES, series=series, email=mailbox.config
    ) as pipeline:
        states = pipeline.pull(PullOptions())
        for number in weeks:
            findings = pipeline.assess(states, week(number))
            with pipeline.store.transaction() as connection:
                Dispatcher(connection, pipeline.config, week(number)).queue_news(findings, states)
        deliver(pipeline.store, pipeline.config, pipeline.clock)
    assert ["Alert: regression in web (" in subject for subject in mailbox.subjects()] == [True, False]


def test_a_component_that_leaps_during_a_general_rise_is_sent(replay):
    rates = np.outer([3] * 10, [1] * 30 + [3] * 9)
    rates[0] = [3] * 35 + [40] * 4
    sent = replay(
        by_component(rates, 1), [33, 39], series={"web": {"source": "web", "split_by": "component"}}
    )
    assert "web/c0" in sent[39]
