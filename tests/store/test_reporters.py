"""Reporters come from every tracker, are kept only as hashes, and reach a database of the first format."""

from dataclasses import replace
from pathlib import Path

import pytest
from alembic import command
from alembic.config import Config
from sqlalchemy import MetaData, create_engine, false, select

from monitor.pipeline.pull import PullOptions
from monitor.store import migrations
from monitor.store.bugs import find_bugs
from monitor.store.schema import metadata
from tests.connectors.standins.flavours import FLAVOURS
from tests.connectors.support import FakeClock, is_listing
from tests.support import findings_of, pipeline_for, stored_ids, week, weekly, with_regression
from tests.titles import titled, wave


@pytest.mark.parametrize("flavour", FLAVOURS)
def test_a_bot_is_left_out_by_its_name_which_is_stored_nowhere(tmp_path, flavour):
    bugs = weekly([2] * 3, reporter="some-person") + weekly([5] * 3, reporter="nightly-robot")
    series = {"web": {"source": "web", "filter": {"reporter": "!Nightly-Robot"}}}
    with (
        FLAVOURS[flavour](bugs, now=lambda: week(3)) as tracker,
        pipeline_for(
            tmp_path, FakeClock(week(3)), sources={"web": tracker.config}, series=series
        ) as pipeline,
    ):
        finding = findings_of(pipeline)["web"]
    assert finding.total == 6
    assert not any("matches nothing" in warning for warning in finding.warnings)
    stored = b"".join(path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()).lower()
    assert b"report " in stored
    assert b"some-person" not in stored and b"nightly-robot" not in stored


def copy_as_format_1(store, url):
    """Everything that the first format has a column for, as release 1.0.0 would have left it."""
    engine, config, old = (
        create_engine(url.replace("postgresql:", "postgresql+psycopg:")),
        Config(),
        MetaData(),
    )
    config.set_main_option("script_location", str(Path(migrations.__file__).parent))
    with engine.begin() as connection, store.transaction() as source:
        config.attributes["connection"] = connection
        command.upgrade(config, "1")
        old.reflect(connection)
        assert "reporter" not in old.tables["bugs"].c
        for name in old.tables.keys() - {"alembic_version"}:
            today = {**metadata.tables[name].c, "notified": false().label("notified")}
            columns = (today[column.name] for column in old.tables[name].c)
            if rows := source.execute(select(*columns)).mappings().all():
                connection.execute(old.tables[name].insert(), rows)
    engine.dispose()


def test_the_first_format_gains_reporters_by_one_full_listing_and_resends_nothing(
    tmp_path, database_url, mailbox
):
    clock, bugs = FakeClock(week(46)), titled(with_regression()) + wave(week(43))
    bugs = [replace(one, updated=one.created) for one in bugs]
    (tmp_path / "earlier").mkdir()
    with FLAVOURS["jira-dc"](bugs, now=clock.now, page_cap=100) as tracker:
        document = {"sources": {"web": tracker.config}, "email": mailbox.config}
        with pipeline_for(tmp_path / "earlier", clock, **document) as pipeline:
            pipeline.cycle("daemon", PullOptions(), send_news=True)
            copy_as_format_1(pipeline.store, database_url)
        assert len(mailbox.subjects("regression")) == 1

        with pipeline_for(
            tmp_path, clock, database=database_url, alerts={"waves": "true"}, **document
        ) as pipeline:
            ids, listings = stored_ids(pipeline), []
            for _ in range(2):
                clock.sleep(3600)
                tracker.requests.clear()
                (finding,) = pipeline.cycle("daemon", PullOptions(), send_news=True).findings
                listings.append(sum(map(is_listing, tracker.requests)))
            with pipeline.store.transaction() as connection:
                stored = find_bugs(connection, "web", ids)
    assert len(stored) == len(bugs)
    assert len({one.reporter for one in stored} - {""}) == len({one.reporter for one in bugs})
    assert listings[0] > listings[1] + 1
    assert [one.people for one in finding.waves] == [5]
    assert len(mailbox.accepted) == 1
