"""An upgrade keeps what each release stored, and sends nothing again."""

import shutil
from contextlib import contextmanager
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import pytest
from alembic import command
from alembic.config import Config as AlembicConfig
from sqlalchemy import MetaData, create_engine, make_url

from monitor import store
from monitor.config.load import load_config
from monitor.config.scope import scope_of
from monitor.daemon import Daemon
from monitor.findings.health import check_health
from monitor.store.bugs import find_bugs
from monitor.store.columns import load_columns
from monitor.store.database import open_store
from monitor.store.outbox import all_deliveries
from monitor.store.sources import load_state, save_state
from tests.connectors.standins.flavours import FLAVOURS
from tests.connectors.support import FakeClock
from tests.support import PipelineWithoutPages

RELEASED = Path(__file__).parents[1] / "released"
FORMATS = {"1.0.0": "1", "1.1.0": "2"}


def copy_to_postgres(old, url, revision):
    """Builds the release's format there with its own migrations, and copies each row."""
    engine, tables, settings = create_engine(url), MetaData(), AlembicConfig()
    settings.set_main_option("script_location", str(Path(store.__file__).parent / "migrations"))
    tables.reflect(old)
    with engine.begin() as new:
        settings.attributes["connection"] = new
        command.upgrade(settings, revision)
        for table in tables.tables.values():
            new.execute(table.delete())
            if rows := old.execute(table.select()).mappings().all():
                new.execute(table.insert(), rows)
        for name in ("alerts", "reports", "messages"):
            new.exec_driver_sql(f"SELECT setval('{name}_id_seq', max(id)) FROM {name}")
    engine.dispose()


@pytest.fixture
def upgraded(tmp_path, mailbox, monkeypatch):
    """Opens a release's database, after the given SQL has been run on it."""
    monkeypatch.setenv("SMTP_PORT", mailbox.config["port"])
    monkeypatch.setenv("TRACKER_TOKEN", "s3cret-token")

    @contextmanager
    def upgraded(release, *statements, url="sqlite"):
        for name in ("relmon.yaml", "relmon.db"):
            shutil.copy(RELEASED / release / name, tmp_path)
        (tmp_path / "counts.csv").write_text("failures\n9\n7\n4\n")
        config = load_config(tmp_path / "relmon.yaml")
        with create_engine(config.database).begin() as old:
            for statement in statements:
                old.exec_driver_sql(statement)
            if url.startswith("postgres"):
                config = config.model_copy(update={"database": make_url(url)})
                copy_to_postgres(old, url, FORMATS[release])
        old.engine.dispose()
        with open_store(config.database) as opened:
            yield opened, config

    return upgraded


def sent_after_a_full_listing(store, config, mailbox):
    """Serves the stored bugs from a stand-in, and runs the daemon for three cycles."""
    with store.transaction() as connection:
        state = load_state(connection, "web")
        bugs = find_bugs(connection, "web", load_columns(connection, "web").ids.tolist())
    clock = FakeClock(state.watermark)
    with FLAVOURS["jira-dc"](bugs, token="s3cret-token", now=clock.now) as tracker:
        moved = config.sources["web"].model_copy(update={"url": tracker.config["url"]})
        config = config.model_copy(update={"sources": config.sources | {"web": moved}})
        with store.transaction() as connection:
            save_state(connection, replace(state, scope=scope_of(moved)))
        daemon = Daemon(PipelineWithoutPages(config, store, clock))
        for _ in range(3):
            clock.time += timedelta(hours=1)
            daemon.tick()
        health = check_health(store, config, clock.now())
        daemon.leadership.release()
    assert (health.problems, health.sources[0][0].listing) == ([], state.listing + 1)
    assert daemon.result.findings[0].assessment.trend.regression
    return mailbox.subjects()


@pytest.mark.parametrize("release", FORMATS)
def test_only_the_waiting_message_is_sent(upgraded, release, database_url, mailbox):
    with upgraded(release, url=database_url) as (store, config):
        assert len(sent_after_a_full_listing(store, config, mailbox)) == 1


@pytest.mark.parametrize(
    "change",
    [
        "UPDATE alerts SET onset = '2025-04-28', last_period = '2025-05-12'",
        "UPDATE alerts SET onset = '2025-04-28', last_period = '2025-05-12', ended_at = raised_at",
        "UPDATE alerts SET confirmed = 0",
        "DELETE FROM alerts WHERE series = family",
        "DELETE FROM alerts WHERE series != family",
    ],
)
def test_nor_is_a_rise_that_the_release_dated_judged_or_placed_otherwise(upgraded, change, mailbox):
    with upgraded("1.1.0", "UPDATE deliveries SET state = 'sent'", change) as (store, config):
        assert sent_after_a_full_listing(store, config, mailbox) == []


def test_a_rise_that_the_release_had_not_sent_is(upgraded, mailbox):
    changes = "UPDATE deliveries SET state = 'sent'", "UPDATE alerts SET announced = 0"
    with upgraded("1.1.0", *changes) as (store, config):
        assert ["Alert" in subject for subject in sent_after_a_full_listing(store, config, mailbox)] == [True]


def test_a_source_that_was_said_to_fail_is_said_to_recover(upgraded, mailbox):
    changes = "UPDATE deliveries SET state = 'sent'", "UPDATE sources SET notified = (name = 'web')"
    with upgraded("1.0.0", *changes) as (store, config):
        assert ["web has recovered" in one for one in sent_after_a_full_listing(store, config, mailbox)] == [
            True
        ]


@pytest.mark.parametrize(
    ("error", "kind"),
    [
        ("mail:25: the login was refused (535 No).", "login_refused"),
        (
            "the message was handed over, but the server did not say whether it took it (timed out).",
            "unconfirmed",
        ),
    ],
)
def test_a_waiting_message_keeps_its_kind_of_error(upgraded, database_url, error, kind):
    change = f"UPDATE deliveries SET error = '{error}' WHERE state = 'pending'"
    with upgraded("1.0.0", change, url=database_url) as (store, _), store.transaction() as connection:
        assert [d.error_kind for d in all_deliveries(connection) if d.state == "pending"] == [kind]
