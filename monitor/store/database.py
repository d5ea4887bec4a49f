"""Opens the database and brings its format up to date."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from sqlalchemy import URL, Connection, Engine, Insert, Table, create_engine, event, inspect, or_, text
from sqlalchemy.exc import DBAPIError

from connectors.errors import InputError
from monitor.errors import StoreError
from monitor.store.locks import Lock, make_lock

_FORMATS = ("1", "2", "3")  # the revisions in migrations/
_writing = ContextVar("writing", default=False)


class Store:
    def __init__(self, url: URL) -> None:
        self.engine = _sqlite(url) if url.drivername == "sqlite" else _postgresql(url)

    @contextmanager
    def transaction(self) -> Iterator[Connection]:
        """Keep network calls outside. One that reads and then writes must be within `writing`."""
        try:
            with self.engine.begin() as connection:
                yield connection
        except DBAPIError as error:
            raise StoreError(
                f"The database {display_name(self.engine.url)} cannot be used: {error.orig}"
            ) from None

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Makes this thread's transactions queue for SQLite's write lock as they begin.

        Otherwise one that had read would fail at its first write, if a mute had been saved in between.
        """
        before = _writing.set(True)
        try:
            yield
        finally:
            _writing.reset(before)

    def lock(self, name: str) -> Lock:
        return make_lock(self.engine, name)

    def let_go(self) -> None:
        """Closes SQLite's file. Held open, it would still be written after it was deleted or replaced."""
        if self.engine.dialect.name == "sqlite":
            self.engine.dispose()

    def migrate(self) -> None:
        with self.transaction() as connection:
            is_new = not inspect(connection).has_table("alembic_version")
            current = None if is_new else connection.scalar(text("SELECT version_num FROM alembic_version"))
        if current == _FORMATS[-1]:
            return
        if current is not None and current not in _FORMATS:
            raise StoreError(
                f"The database {display_name(self.engine.url)} was written by a newer relmon. Upgrade relmon."
            )
        from alembic import command, config  # late, since it is slow to load and seldom needed

        settings = config.Config()
        settings.set_main_option(
            "script_location", str(Path(__file__).parent / "migrations").replace("%", "%%")
        )
        with self.lock("migration").waiting(), self.transaction() as connection:
            settings.attributes["connection"] = connection
            command.upgrade(settings, "head")


@contextmanager
def open_store(url: URL) -> Iterator[Store]:
    store = Store(url)
    try:
        store.migrate()
        yield store
    finally:
        store.engine.dispose()


@contextmanager
def scratch_store() -> Iterator[Store]:
    """Opens an empty database, and throws it away afterwards."""
    with (
        TemporaryDirectory(prefix="relmon-") as folder,
        open_store(sqlite_url(Path(folder, "relmon.db"))) as store,
    ):
        yield store


def display_name(url: URL) -> str:
    """Gives the URL without its password, which may also be among the parameters."""
    return str(url.set(query={}))


def sqlite_url(path: Path) -> URL:
    return URL.create("sqlite", database=str(path))


def upsert(connection: Connection, table: Table, only_changes: bool = False) -> Insert:
    """With `only_changes`, a row that is stored already is left alone, and not counted in `rowcount`."""
    return _upsert(connection.dialect.name, table, only_changes)


@cache  # building it costs as much as saving a page of bugs
def _upsert(dialect: str, table: Table, only_changes: bool) -> Insert:
    from sqlalchemy.dialects import postgresql, sqlite

    insert = sqlite.insert(table) if dialect == "sqlite" else postgresql.insert(table)
    new = {column: insert.excluded[column.name] for column in table.c if not column.primary_key}
    return insert.on_conflict_do_update(
        index_elements=list(table.primary_key),
        set_=new,
        where=or_(*(old.is_distinct_from(value) for old, value in new.items())) if only_changes else None,
    ).execution_options(preserve_rowcount=only_changes)


def _sqlite(url: URL) -> Engine:
    engine, path = create_engine(url, connect_args={"timeout": 60}), Path(str(url.database))

    @event.listens_for(engine, "do_connect")
    def create(*_: Any) -> None:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise StoreError(f"Cannot make a folder for the database {url}: {error.strerror}") from None
        # It holds bug titles. SQLite gives its log the same mode, and names any other problem itself.
        with suppress(OSError):
            path.touch(mode=0o600, exist_ok=False)

    @event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _: Any) -> None:
        connection.isolation_level = None
        # A power cut may then undo the last commits, but leaves the file sound and each of them whole.
        connection.execute("PRAGMA synchronous = NORMAL")
        if connection.execute("PRAGMA journal_mode").fetchone() != ("wal",):
            # Two processes that switch at once do not wait for each other, so take turns.
            with make_lock(engine, "journal").waiting():
                connection.execute("PRAGMA journal_mode = WAL")

    @event.listens_for(engine, "begin")
    def begin(connection: Connection) -> None:
        # The driver begins no transaction for DDL, so a killed migration would be left half done.
        connection.exec_driver_sql("BEGIN IMMEDIATE" if _writing.get() else "BEGIN")

    return engine


def _postgresql(url: URL) -> Engine:
    try:
        return create_engine(url, pool_pre_ping=True, connect_args={"connect_timeout": 15})
    except ImportError:
        raise InputError(
            "PostgreSQL needs relmon's `postgres` extra. Run: pip install 'psycopg[binary]'"
        ) from None
