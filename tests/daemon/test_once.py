"""relmon daemon --once, as a scheduled job runs it."""

import json
import re
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from connectors.clock import Clock
from tests.support import STEADY, text_of, week, weekly, write_config, write_csv

pytestmark = pytest.mark.usefixtures("without_waves")
SOURCES = {"web": {"type": "file", "path": "bugs.csv"}}
BUGS = weekly(STEADY + [35] * 8)


@pytest.fixture
def job(relmon, tmp_path, mailbox, monkeypatch):
    """Runs it at the given week, and returns its exit code and the subjects that it sent."""
    write_config(tmp_path, sources=SOURCES, email=mailbox.config, schedule={"refresh": "1d"})
    monkeypatch.setattr("monitor.cli.run._stop_on", lambda *_: None)

    def job(at):
        monkeypatch.setattr(Clock, "now", lambda _: week(at))
        write_csv(tmp_path / "bugs.csv", [one for one in BUGS if one.created < week(at)], week(at))
        before = len(mailbox.accepted)
        return relmon("daemon", "--once").exit_code, mailbox.subjects()[before:]

    return job


def test_it_sends_what_is_due_and_nothing_else(job, relmon):
    runs = [job(at) for at in (39.3, 39.5, 40.1, 40.3, 46.02, 46.04, 46.1)]
    assert [(code, len(sent)) for code, sent in runs] == [(0, count) for count in (1, 0, 1, 0, 2, 0, 1)]
    assert re.fullmatch(r"\[relmon\] Alert: regression in web \(\S+\)", runs[4][1][0])
    assert relmon("status").exit_code == 0


def test_a_job_that_keeps_only_its_pages_says_that_the_database_is_lost(job, tmp_path):
    job(46.3)
    (tmp_path / "relmon.db").unlink()
    assert ["The database was lost" in subject for subject in job(46.4)[1]] == [True]
    assert job(46.5) == (0, [])


def test_a_job_that_keeps_nothing_sends_nothing_as_new(job, tmp_path, mailbox):
    job(46.3)
    (tmp_path / "relmon.db").unlink()
    shutil.rmtree(tmp_path / "reports")
    alert, _ = job(46.4)[1]
    assert alert.endswith("[perhaps sent before]")
    assert all("it has lost its database" in text_of(mail) for mail in mailbox.accepted[-2:])


def test_a_database_that_cannot_be_opened_is_told_of_once(job, tmp_path):
    job(39.3)
    sound = (tmp_path / "relmon.db").read_bytes()
    (tmp_path / "relmon.db").write_text("This is no database. " * 100)
    runs = [job(39.4), job(39.5)]
    (tmp_path / "relmon.db").write_bytes(sound)
    runs.append(job(39.6))
    assert [(code, [subject[9:-13] for subject in sent]) for code, sent in runs] == [
        (1, ["relmon needs attention"]),
        (1, []),
        (0, ["relmon has recovered"]),
    ]


def test_it_fails_while_mail_waits_and_serves_nothing(job, relmon, mailbox):
    mailbox.outage = "451 Try later"
    assert job(39.3) == (1, [])
    mailbox.outage = None
    assert len(job(39.3)[1]) == 1
    assert relmon("daemon", "--once", "--listen", "8080").exit_code == 2


def test_status_names_a_source_that_has_left_and_the_manual_drops_it(job, relmon, tmp_path):
    job(39.3)
    write_config(tmp_path, sources={"app": SOURCES["web"]})
    relmon("refresh")
    status = json.loads(relmon("status", "--json").stdout)
    assert status["unused_sources"] == [{"name": "web", "issues": status["sources"][0]["issues"]}]
    assert (status["healthy"], "web is no longer in the config" in relmon("status").stdout) == (True, True)
    manual = (Path(__file__).parents[2] / "docs/daemon.md").read_text()
    with closing(sqlite3.connect(tmp_path / "relmon.db")) as database:
        database.executescript(re.search("```sql\n(.*?)```", manual, re.DOTALL)[1].replace("NAME", "web"))
        assert database.execute("SELECT DISTINCT source FROM bugs").fetchall() == [("app",)]
    assert json.loads(relmon("status", "--json").stdout) == status | {"unused_sources": []}


def test_status_says_where_an_old_file_ends(relmon, tmp_path):
    write_csv(tmp_path / "bugs.csv", weekly([3, 4, 2]), week(3))
    write_config(tmp_path, sources=SOURCES)
    relmon("refresh")
    status = relmon("status")
    assert (status.exit_code, "web: Its data end on 27 January 2025." in status.stdout) == (0, True)
