import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import UTC, datetime, timedelta, timezone

import psycopg
import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from sqlalchemy import inspect, make_url, text

from monitor.errors import StoreError
from monitor.series.table import BugTable
from monitor.store.bugs import count_bugs, find_bugs, remove_bugs, save_bugs
from monitor.store.columns import load_columns
from monitor.store.database import open_store, scratch_store
from monitor.store.reporters import reporter_hash
from monitor.store.schema import metadata
from tests.servers import free_port
from tests.support import bug, closed, pipeline_for

SOURCES = {"web": {"type": "file", "path": "bugs.csv"}}


@pytest.fixture
def store(tmp_path, database_url):
    with pipeline_for(tmp_path, database=database_url, sources=SOURCES) as pipeline:
        yield pipeline.store


def test_the_migrations_build_the_tables_that_the_code_expects(store):
    with store.transaction() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []


def test_a_bug_comes_back_whole_and_in_utc(store):
    created = datetime(2025, 3, 1, 12, 0, 0, 250000, timezone(timedelta(hours=5)))
    one = closed(bug(created, id=str(2**40), title="'; DROP TABLE bugs; -- 崩溃", labels=('a"b', "c;d")))
    with store.transaction() as connection:
        save_bugs(connection, "web", [one], 1)
        (found,), columns = find_bugs(connection, "web", [one.id]), load_columns(connection, "web")
    assert found == one
    assert (found.created.hour, found.created.tzinfo) == (7, UTC)
    assert (columns.created[0], columns.resolved[0]) == (created.timestamp(), one.resolved.timestamp())
    assert columns.fields["labels"].values == [('a"b', "c;d")]


def test_a_reporter_is_stored_only_as_a_hash_that_differs_between_databases(store):
    names = ["User1@example.org", " user1@example.org", "user2", ""]
    found = [bug(id=str(number), reporter=name, project="a/b") for number, name in enumerate(names)]
    with store.transaction() as connection, scratch_store() as other, other.transaction() as elsewhere:
        save_bugs(connection, "web", found, 1)
        first, same, second, unknown = find_bugs(connection, "web", "0123")
        assert "user" not in str(connection.execute(text("SELECT * FROM bugs")).all()).casefold()
        assert first.reporter == reporter_hash(connection)(names[0]) != reporter_hash(elsewhere)(names[0])
    assert first.reporter == same.reporter != second.reporter
    assert (unknown.reporter, unknown.project) == ("", "a/b")


def test_text_that_a_database_would_refuse_is_mended(store):
    with store.transaction() as connection:
        save_bugs(connection, "web", [bug(id="1", title="a\0b\ud83d", labels=("\udc00",))], 1)
        (found,) = find_bugs(connection, "web", ["1"])
    assert (found.title, found.labels) == ("a\ufffdb\ufffd", ("\ufffd",))


def test_the_last_copy_of_a_bug_wins_and_sources_stay_apart(store):
    one = bug(id="1")
    with store.transaction() as connection:
        save_bugs(connection, "other", [one], 1)
        save_bugs(connection, "web", [closed(one)], 1)
        save_bugs(connection, "web", [one, replace(one, title="edited")], 1)
        assert find_bugs(connection, "web", ["1"]) == [replace(one, title="edited")]
        assert find_bugs(connection, "other", ["1"]) == [one]


def test_more_ids_than_a_statement_can_bind_are_removed(store):
    with store.transaction() as connection:
        save_bugs(connection, "web", [bug(id="299999"), bug(id="kept")], 1)
        remove_bugs(connection, "web", [str(number) for number in range(300_000)])
        assert count_bugs(connection, "web") == 1


def test_a_failed_transaction_leaves_no_table_behind(store):
    with pytest.raises(StoreError), store.transaction() as connection:
        connection.execute(text("CREATE TABLE half_done (id INTEGER)"))
        connection.execute(text("SELECT no_such_column"))
    assert not inspect(store.engine).has_table("half_done")


def test_a_reader_does_not_hold_up_a_writer(store):
    with store.transaction() as reader:
        assert count_bugs(reader, "web") == 0
        with store.transaction() as writer:
            save_bugs(writer, "web", [bug()], 1)
    with store.transaction() as connection:
        assert count_bugs(connection, "web") == 1


def test_a_lock_has_one_holder_until_it_is_released(store):
    first, second = store.lock("work"), store.lock("work")
    assert (first.take(), first.take(), second.take()) == (True, True, False)
    first.release()
    with second.waiting():
        assert not first.take()


def test_anyone_can_tell_whether_a_lock_is_held(store):
    holder, other = store.lock("work"), store.lock("work")
    assert holder.take()
    assert (holder.is_held(), other.is_held(), store.lock("daemon").is_held()) == (True, True, False)
    holder.release()
    assert not other.is_held()


def test_a_released_lock_is_free_even_if_the_server_is_slow_to_hang_up(postgres_url):
    held = "SELECT count(*) FROM pg_locks JOIN pg_database ON oid = database WHERE locktype = 'advisory' AND "
    url = make_url(postgres_url).set(drivername="postgresql+psycopg")
    with open_store(url) as store, psycopg.connect(postgres_url) as other:
        store.engine.dispose()  # so that the next two share a connection
        # The server drops a session's temporary tables before its locks, so this holds up its leaving.
        with store.transaction() as connection:
            connection.execute(text("CREATE TEMPORARY TABLE ballast ()"))
            schema = connection.scalar(text("SELECT pg_my_temp_schema()::regnamespace::text"))
        other.execute(f"LOCK TABLE {schema}.ballast")
        lock = store.lock("work")
        assert lock.take()
        lock.release()
        assert other.execute(f"{held} datname = current_database()").fetchone() == (0,)


def test_asking_about_a_lock_misleads_nobody(store):
    asker, taker, done = store.lock("daemon"), store.lock("daemon"), threading.Event()

    def keep_asking():
        while not done.wait(0.0002):
            asker.is_held()

    with ThreadPoolExecutor(1) as pool:
        asking = pool.submit(keep_asking)
        try:
            for _ in range(20):
                assert not any(taker.is_held() for _ in range(5))
                assert taker.take()
                taker.release()
        finally:
            done.set()
        asking.result()


def test_a_lock_that_went_with_its_connection_is_known_to_be_lost(tmp_path, postgres_url):
    with pipeline_for(tmp_path, database=postgres_url, sources=SOURCES) as pipeline:
        first, second = pipeline.store.lock("daemon"), pipeline.store.lock("daemon")
        assert first.take()
        with psycopg.connect(postgres_url) as admin:
            admin.execute(
                "SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity "
                "WHERE datname = current_database() AND pid <> pg_backend_pid()"
            )
        with second.waiting():
            assert not first.take()


def test_a_database_from_a_later_release_is_refused(store):
    with store.transaction() as connection:
        connection.execute(text("UPDATE alembic_version SET version_num = '999'"))
    with pytest.raises(StoreError, match="newer relmon"), open_store(store.engine.url):
        pass


def test_a_database_that_cannot_be_used_is_named_without_its_password(tmp_path):
    (tmp_path / "notes.db").write_text("This is not a database, and must not be overwritten." * 20)
    for url in (
        f"sqlite:///{tmp_path}/notes.db",
        f"postgresql+psycopg://me:hunter2@127.0.0.1:{free_port()}/notes?password=hunter2",
    ):
        with pytest.raises(StoreError, match=r"notes.* cannot be used") as error, open_store(make_url(url)):
            pass
        assert "hunter2" not in str(error.value)
    assert (tmp_path / "notes.db").read_text().startswith("This is not")


@pytest.mark.parametrize("kinds", [255, 256, 257, 700])
def test_more_words_than_a_byte_can_number_keep_their_bugs(store, kinds, monkeypatch):
    monkeypatch.setattr("monitor.store.columns._RUN", 200)
    saved = [replace(bug(), id=f"{number:03}", status=f"step {number % kinds}") for number in range(700)]
    with store.transaction() as connection:
        save_bugs(connection, "web", saved, 1)
        stored = load_columns(connection, "web")
    statuses = BugTable.from_store(stored, {}).columns["status"]
    loaded = {id: statuses.values[code].words for id, code in zip(stored.ids, statuses.codes, strict=True)}
    assert loaded == {one.id: (one.status,) for one in saved}
