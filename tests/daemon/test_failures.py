"""relmon is never healthy while it fails, and a wrong clock or a lost database sends nothing false."""

import shutil
import sqlite3
import stat
from contextlib import closing, contextmanager
from datetime import timedelta
from unittest.mock import patch

import psycopg
import pytest

from monitor.daemon import Daemon
from monitor.daemon.metrics import Metrics
from monitor.daemon.web import WebApp
from monitor.findings.health import check_health
from monitor.pipeline.pull import PullOptions
from monitor.store.database import open_store, sqlite_url
from tests.connectors.standins.flavours import FLAVOURS
from tests.connectors.standins.server import server_error
from tests.connectors.support import FakeClock
from tests.support import STEADY, bug, pipeline_for, stored_ids, text_of, week, weekly, write_csv

pytestmark = pytest.mark.usefixtures("without_waves")
RISE = [*STEADY, *[35] * 6]
NOW = week(46.3)


class Running:
    """A daemon that has sent an alert and a report. Its tracker keeps its own time."""

    def __init__(self, pipeline, tracker, mailbox, true_clock):
        self.pipeline, self.tracker, self.mailbox, self.true_clock = pipeline, tracker, mailbox, true_clock
        self.daemon = Daemon(pipeline)
        assert len(self.tick(0)) == 2

    def tick(self, minutes=60, error=timedelta()):
        """Returns the subjects that were sent."""
        before = len(self.mailbox.accepted)
        self.true_clock.sleep(60 * minutes)
        self.pipeline.clock.time = self.true_clock.now() + error
        self.daemon.tick()
        return self.mailbox.subjects()[before:]

    def problems(self):
        return check_health(self.pipeline.store, self.pipeline.config, self.pipeline.clock.now()).problems


@pytest.fixture
def start(tmp_path, mailbox):
    @contextmanager
    def start(skew=timedelta(), **document):
        clock = FakeClock(NOW)
        with FLAVOURS["jira-dc"](weekly(RISE), now=lambda: clock.now() + skew) as tracker:
            document = {"sources": {"web": tracker.config}, "email": mailbox.config} | document
            with pipeline_for(tmp_path, FakeClock(NOW), **document) as pipeline:
                running = Running(pipeline, tracker, mailbox, clock)
                yield running
                running.daemon.leadership.release()

    return start


def assert_told_once_and_backing_off(running, cause):
    running.tracker.put(bug(running.true_clock.now()))
    with patch.object(running.daemon, "_fail", wraps=running.daemon._fail) as fail:
        sent = running.tick() + [subject for _ in range(60) for subject in running.tick(1)]
    assert fail.call_count == 6
    assert ["relmon needs attention" in subject for subject in sent] == [True]
    assert cause in text_of(running.mailbox.accepted[-1])


def test_a_damaged_page_of_old_bugs(start, tmp_path):
    with start() as running:
        path = tmp_path / "relmon.db"
        sound = path.read_bytes()
        with path.open("r+b") as file:
            file.seek(sound.index(b"Report 200") // 4096 * 4096)
            file.write(b"\xff" * 4096)
        assert_told_once_and_backing_off(running, "malformed")
        assert "malformed" in running.problems()[0]


def test_a_timeout_that_only_the_large_read_exceeds(start, postgres_url, monkeypatch):
    def slowly(connection, source):
        connection.exec_driver_sql("SET LOCAL statement_timeout = 5; SELECT 1")
        connection.exec_driver_sql("SELECT pg_sleep(1)")

    with start(database=postgres_url) as running:
        with patch("monitor.findings.issues.load_columns", slowly):
            assert_told_once_and_backing_off(running, "statement timeout")
            assert "statement timeout" in running.problems()[0]
        assert ["has recovered" in subject for subject in running.tick()] == [True]
        assert running.problems() == []


def test_a_database_that_cannot_be_written(start, postgres_url):
    with start(database=postgres_url) as running, psycopg.connect(postgres_url, autocommit=True) as admin:
        admin.execute(f"ALTER DATABASE {admin.info.dbname} SET default_transaction_read_only = on")
        running.pipeline.store.engine.dispose()
        assert_told_once_and_backing_off(running, "read-only")
        web = WebApp(running.pipeline, Metrics(), lambda: running.daemon.failure)
        assert web._healthz(in_full=True).status_code == 503
        running.daemon.leadership.release()
        running.daemon = Daemon(running.pipeline)  # a restart does not tell of it again
        assert [running.tick() for _ in range(4)] == [[]] * 4
        assert running.problems()


def test_good_pulls_are_not_health_when_no_cycle_ends(start):
    with start() as running:
        running.pipeline.clock.sleep(3 * 3600)
        running.pipeline.pull(PullOptions())  # as by cycles that are killed while they assess
        assert running.problems() == ["No cycle has run to its end lately, so no alert can come."]


def test_a_template_that_stops_every_alert_is_told_of(start, tmp_path):
    with start(templates="own") as running:
        (tmp_path / "own").mkdir()
        for name in ("report.txt", "notice.txt"):
            (tmp_path / "own" / name).write_text("{{ no_such_thing }}")
        assert [len(running.tick(minutes)) for minutes in (7 * 24 * 60, 60, 60, 60)] == [0, 0, 1, 0]
        assert "no_such_thing" in text_of(running.mailbox.accepted[-1])


@pytest.mark.parametrize("loss", ["deleted", "all deleted", "another", "older copy", "while stopped"])
def test_a_lost_database_is_told_of_and_repeats_nothing(start, tmp_path, loss):
    path, copy = tmp_path / "relmon.db", tmp_path / "copy.db"
    with start(pages=True) as running:
        if loss == "another":
            with open_store(sqlite_url(copy)):
                pass
        else:
            shutil.copy(path, copy)
        running.tick()
        if loss in ("another", "older copy"):
            shutil.copy(copy, path)
        else:
            for file in tmp_path.glob("relmon.db*" if loss == "all deleted" else "relmon.db"):
                file.unlink()
        if loss == "while stopped":
            running.daemon.leadership.release()
            running.daemon = Daemon(running.pipeline)
        assert ["The database was lost" in subject for subject in running.tick(1)] == [True]
        assert ("regression in web" in text_of(running.mailbox.accepted[-1])) == (loss != "older copy")
        assert (running.tick(), running.problems()) == ([], [])
        assert running.daemon.leadership.is_held()
    with closing(sqlite3.connect(path)) as database:
        assert database.execute("SELECT count(*) FROM bugs").fetchone() == (sum(RISE),)


def test_after_a_loss_a_source_that_was_down_repeats_nothing_either(start, postgres_url):
    with start(database=postgres_url) as running, psycopg.connect(postgres_url, autocommit=True) as admin:
        admin.execute("DROP SCHEMA public CASCADE; CREATE SCHEMA public")
        running.tracker.fault = lambda _: server_error()
        running.tick(1)
        running.tracker.fault = None
        assert ["The database was lost" in subject for subject in running.tick()] == [True]
        assert running.mailbox.subjects("Alert")[1:] == []


@pytest.mark.parametrize(
    ("days", "is_down"), [(730, False), (730, True), (-400, False), (-400, True), (20, False)]
)
def test_one_cycle_by_a_wrong_clock_sends_and_deletes_nothing(start, tmp_path, days, is_down):
    with start(pages=True, keep_reports="2w") as running:
        archive = list(tmp_path.glob("reports/archive/*"))
        running.tracker.fault = (lambda _: server_error()) if is_down else None
        assert running.tick(error=timedelta(days)) == []
        assert any("clock says" in problem for problem in running.problems())
        running.tracker.fault = lambda _: server_error()  # so that the wrong date would stay, were it stored
        assert running.tick() == []
        running.tracker.fault = None
        assert (running.tick(), running.problems()) == ([], [])
        assert list(tmp_path.glob("reports/archive/*")) == archive != []


def test_a_clock_that_stays_wrong_is_told_of(start):
    with start() as running:
        sent = [subject for _ in range(5) for subject in running.tick(12 * 60, timedelta(730))]
        assert ["relmon needs attention" in subject for subject in sent] == [True]


@pytest.mark.parametrize("skew", [timedelta(), timedelta(3)])
def test_a_long_stop_that_the_tracker_bears_out_is_believed(start, skew):
    with start(skew) as running:
        assert len(running.tick(200 * 24 * 60)) == 2  # the alert's end, and the report


def test_a_jump_that_nothing_bears_out_is_believed_after_a_day(tmp_path, mailbox):
    write_csv(tmp_path / "bugs.csv", weekly([3, 4, 2]), week(3))
    sources = {"web": {"type": "file", "path": "bugs.csv"}}
    with pipeline_for(tmp_path, sources=sources, email=mailbox.config) as pipeline:
        counts = []
        for pipeline.clock.time in (week(3.3), week(50.3), week(50.5)):
            Daemon(pipeline).run_once()
            counts.append(len(mailbox.accepted))
    assert counts == [1, 1, 2]


def test_only_its_owner_reads_a_new_database(tmp_path):
    with open_store(sqlite_url(tmp_path / "new/relmon.db")):
        files = [tmp_path / f"new/relmon.db{ending}" for ending in ("", "-wal", "-shm")]
        assert {stat.S_IMODE(file.stat().st_mode) for file in files} == {0o600}


def test_a_file_that_was_read_by_a_slow_clock_loses_no_rows(tmp_path, mailbox):
    write_csv(tmp_path / "bugs.csv", weekly(RISE[:-1]), week(45))
    sources = {"web": {"type": "file", "path": "bugs.csv"}}
    with pipeline_for(tmp_path, FakeClock(NOW), sources=sources, email=mailbox.config) as pipeline:
        Daemon(pipeline).run_once()
        write_csv(tmp_path / "bugs.csv", weekly(RISE), week(46))
        went_well = []
        for pipeline.clock.time in (week(43), NOW):
            went_well.append(Daemon(pipeline).run_once())
        assert (went_well, len(stored_ids(pipeline))) == ([False, True], sum(RISE))
    assert len(mailbox.accepted) == 2
