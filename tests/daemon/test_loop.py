"""The schedule, on an injected clock."""

import logging
import random
import sqlite3
import threading
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest
from apscheduler.events import EVENT_JOB_EXECUTED

from monitor.daemon import Daemon, start_ticking, wake_after_clock_step
from monitor.findings.health import check_health
from monitor.store.bugs import find_bugs
from tests.connectors.standins.flavours import FLAVOURS
from tests.connectors.standins.server import cut_off, rate_limited, server_error
from tests.connectors.support import FakeClock
from tests.connectors.support import pull as pull_directly
from tests.support import (
    STEADY,
    bug,
    closed,
    pipeline_for,
    stored_ids,
    text_of,
    week,
    weekly,
    write_csv,
)

SOURCES = {"web": {"type": "file", "path": "bugs.csv"}}


@pytest.fixture
def run(tmp_path, mailbox):
    """Starts a daemon, ticks it at each of the given times, and returns those at which mail went out."""
    write_csv(tmp_path / "bugs.csv", weekly([3, 4, 2]), week(3))

    def run(times, **document):
        clock, mailed = FakeClock(times[0]), []
        document = {"schedule": {"refresh": "2d"}, "email": mailbox.config} | document
        with pipeline_for(tmp_path, clock, sources=SOURCES, **document) as pipeline:
            daemon = Daemon(pipeline)
            for clock.time in times:
                before = len(mailbox.accepted)
                daemon.tick()
                mailed += [clock.time] * (len(mailbox.accepted) - before)
            daemon.leadership.release()
        return mailed

    return run


def hours(start, count):
    return [start + timedelta(hours=number) for number in range(count)]


def test_the_report_goes_out_at_each_slot_and_not_again_after_a_restart(run):
    slots = [week(number) + timedelta(hours=8) for number in (10, 11)]
    assert run(hours(week(10), 24 * 8)) == slots
    assert run(hours(slots[1], 48)) == []


def test_the_first_report_goes_out_at_once_when_its_slot_is_days_away(run):
    assert run(hours(week(10.3), 3)) == [week(10.3)]


def test_a_daemon_tried_without_mail_does_not_use_up_the_first_report(run):
    assert run(hours(week(10.3), 3), email=None) == []
    assert run(hours(week(10.4), 3)) == [week(10.4)]


def test_a_daemon_without_mail_still_makes_one_report_a_week(run, tmp_path):
    run([week(10.3), week(10.6)], email=None)
    run([week(10.9), week(11.3), week(11.6)], email=None)
    with closing(sqlite3.connect(tmp_path / "relmon.db")) as database:
        assert database.execute("SELECT count(*) FROM reports").fetchone() == (2,)


def test_the_log_gives_the_first_result_and_does_not_repeat_it(run, caplog):
    caplog.set_level(logging.INFO, "monitor.daemon")
    run([week(10.3), week(10.6), week(10.9)])
    assert caplog.text.count("Too little data to judge") == 1


def test_after_downtime_there_is_one_catch_up(run):
    run([week(10.3)])
    assert run(hours(week(14.5), 48)) == [week(14.5)]


def test_a_clock_set_back_repeats_nothing(run):
    assert run([week(10.3), week(11.3), week(10.4), week(11.3), week(12.3)]) == [
        week(10.3),
        week(11.3),
        week(12.3),
    ]


@pytest.mark.parametrize(
    ("slot", "start", "expected"),
    [
        ("mon 00:00", (3, 21), [(3, 21, 23), (3, 28, 22)]),
        ("sun 02:30", (3, 21), [(3, 21, 2), (3, 28, 2)]),  # the second does not exist on the wall clock
        ("sun 02:30", (10, 24), [(10, 24, 1), (10, 31, 1)]),  # and here it comes twice
    ],
)
def test_clock_changes_neither_skip_nor_repeat_a_report(run, slot, start, expected):
    times = hours(datetime(2027, *start, tzinfo=UTC), 24 * 9)
    mailed = run(times, timezone="Europe/Berlin", schedule={"report": slot, "refresh": "2d"})
    assert [(moment.month, moment.day, moment.hour) for moment in mailed] == expected


def test_a_report_that_cannot_be_written_is_sent_once_it_can(run, tmp_path):
    (tmp_path / "own").mkdir()
    (tmp_path / "own" / "report.txt").write_text("{{ no_such_thing }}")
    assert run(hours(week(10.3), 3), templates="own") == []
    assert run([week(10.4)]) == [week(10.4)]


def test_a_second_daemon_stands_by_and_status_follows(tmp_path, database_url, mailbox):
    write_csv(tmp_path / "bugs.csv", weekly(STEADY), week(40))
    clock = FakeClock(week(40.3))
    with pipeline_for(
        tmp_path, clock, database=database_url, sources=SOURCES, email=mailbox.config
    ) as pipeline:

        def problems():
            return check_health(pipeline.store, pipeline.config, clock.now()).problems

        assert problems() == ["Source web: It has not been pulled. Run `relmon refresh`."]
        first, second = Daemon(pipeline), Daemon(pipeline)
        first.tick()
        assert problems() == []
        clock.sleep(7 * 86400)
        second.tick()
        assert (len(mailbox.accepted), problems()) == (1, ["Source web: Its last good pull is overdue."])
        first.leadership.release()
        assert "The daemon is not running." in problems()
        second.tick()
        assert (len(mailbox.accepted), problems()) == (2, [])
        second.leadership.release()


@pytest.mark.usefixtures("without_waves")
@pytest.mark.parametrize(
    ("flavour", "seed", "weekdays"),  # on which the daemon is up, from Monday's 0
    [("bugzilla", 1, (0, 2, 4)), ("jira-cloud", 2, (0, 2, 4)), ("github", 3, range(7))],
)
def test_a_year_of_faults_loses_nothing_and_repeats_nothing(tmp_path, mailbox, flavour, seed, weekdays):
    chance, faults = random.Random(seed), random.Random(seed)
    clock, live = FakeClock(week(40)), weekly(STEADY)
    coming = weekly([30 if 10 <= number < 18 or 36 <= number < 43 else 10 for number in range(53)], 40)[::-1]
    document = {
        "schedule": {"refresh": "20h", "report": "mon 08:00"},
        "email": mailbox.config,
        "timezone": "Europe/Berlin",
    }
    outage_days = 0

    def fault(request):
        if outage_days:
            return server_error(502)
        return (
            faults.choice([rate_limited(3), server_error(500), cut_off()]) if faults.random() < 0.08 else None
        )

    def a_day_at_the_tracker():
        while coming and coming[-1].created < clock.now():
            live.append(coming.pop())
            tracker.put(live[-1])
        index = chance.randrange(len(live))
        edited = replace(
            live[index], title=f"Edited {clock.now()}", severity=chance.choice(["minor", "major"])
        )
        live[index] = closed(edited) if chance.random() < 0.5 else edited
        tracker.put(live[index])
        if chance.random() < 0.1:
            tracker.delete(live.pop(chance.randrange(len(live))).id)

    with FLAVOURS[flavour](live, token="s3cret-token", page_cap=100, now=clock.now) as tracker:
        tracker.fault, day = fault, 0
        while day < 364:
            with pipeline_for(tmp_path, clock, sources={"web": tracker.config}, **document) as pipeline:
                daemon = Daemon(pipeline)
                for _ in range(min(chance.randint(3, 40), 364 - day)):
                    clock.time = week(40) + timedelta(days=day, hours=9)
                    outage_days = 4 if day in (30, 200) else max(0, outage_days - 1)
                    mailbox.outage = "451 Try later" if day % 50 in range(20, 29) or day % 11 == 5 else None
                    a_day_at_the_tracker()
                    if day % 7 in weekdays:
                        daemon.tick()
                    day += 1
                daemon.leadership.release()

        # The year's last deletions show in the next weekly listing.
        tracker.fault = mailbox.outage = None
        tracker.put(bug(clock.now()))
        document["schedule"]["full"] = "1s"
        clock.sleep(3600)
        with pipeline_for(tmp_path, clock, sources={"web": tracker.config}, **document) as pipeline:
            Daemon(pipeline).tick()
            truth = sorted(pull_directly(tracker, clock), key=lambda one: one.id)
            assert stored_ids(pipeline) == sorted(tracker.ids())
            with pipeline.store.transaction() as connection:
                assert find_bugs(connection, "web", stored_ids(pipeline)) == truth

    reports = [mail["Subject"][-11:-1] for mail in mailbox.accepted if "Reliability report" in text_of(mail)]
    assert reports == [str(week(number).date()) for number in range(40, 92)]
    alerts = [subject.split()[2] for subject in mailbox.subjects("] Alert")]
    assert alerts == ["regression", "ended", "regression", "ended"]
    assert (len(mailbox.subjects("needs attention")), len(mailbox.subjects("recovered"))) == (2, 2)
    assert len({mail["Message-ID"] for mail in mailbox.accepted}) == len(mailbox.accepted) == 60
    assert len(mailbox.offered) > 60
    assert b"s3cret-token" not in (tmp_path / "relmon.db").read_bytes()


def test_changing_the_report_day_sends_no_second_copy(run):
    monday = week(10) + timedelta(hours=9)
    assert run([monday]) == [monday]
    assert run(hours(monday, 30), schedule={"report": "tue 08:00"}) == [monday + timedelta(hours=23)]


def test_the_scheduler_drops_no_late_tick_and_outlives_a_clock_set_back():
    # A tick that falls due before the last one is over would be skipped, so each is awaited to its end.
    watching, ticks_over = threading.Event(), threading.Semaphore(0)
    scheduler = start_ticking(lambda: watching.wait(90), timedelta(hours=1))
    try:
        scheduler.add_listener(lambda _: ticks_over.release(), EVENT_JOB_EXECUTED)
        watching.set()
        assert ticks_over.acquire(timeout=90)
        (job,) = scheduler.get_jobs()
        job.modify(next_run_time=datetime.now(UTC) - timedelta(seconds=30))
        assert ticks_over.acquire(timeout=90)
        job.modify(next_run_time=datetime.now(UTC) + timedelta(days=1))
        wake_after_clock_step(scheduler)
        assert ticks_over.acquire(timeout=90)
    finally:
        scheduler.shutdown()
