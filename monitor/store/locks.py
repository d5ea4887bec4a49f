"""Locks between processes that share a database. Each is freed when its holder dies."""

import time
import zlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from sqlalchemy import Connection, Engine, func, select, text
from sqlalchemy.exc import DBAPIError

_IS_HELD = text(
    "SELECT count(*) > 0 FROM pg_locks JOIN pg_database ON pg_database.oid = database "
    "WHERE datname = current_database() AND locktype = 'advisory' AND granted "
    "AND classid = 0 AND objid::bigint = :key AND objsubid = 1"
)


class Lock(ABC):
    @abstractmethod
    def take(self) -> bool:
        """Never waits. True also when this object holds the lock already."""

    @abstractmethod
    def release(self) -> None:
        """Anyone can take the lock as soon as this returns."""

    @abstractmethod
    def is_held(self) -> bool:
        """By anyone. Asking does not make the lock look held to others."""

    @contextmanager
    def waiting(self, sleep: Callable[[float], None] = time.sleep) -> Iterator[None]:
        while not self.take():
            sleep(0.2)
        try:
            yield
        finally:
            self.release()


class _FileLock(Lock):
    def __init__(self, database: str, name: str) -> None:
        import filelock  # late, since a file is assessed without a database

        self._lock = filelock.FileLock(f"{database}-{name}.lock", thread_local=False)
        # Only taking a file's lock shows that it was free, so others wait while someone is just asking.
        self._turn = filelock.FileLock(f"{database}-turn.lock")

    def take(self) -> bool:
        with self._turn, suppress(TimeoutError):
            if not self._lock.is_locked:
                self._lock.acquire(blocking=False)
        return self._lock.is_locked

    def release(self) -> None:
        self._lock.release()

    def is_held(self) -> bool:
        with self._turn:
            if self._lock.is_locked or not self.take():
                return True
            self.release()
        return False


class _AdvisoryLock(Lock):
    def __init__(self, engine: Engine, name: str) -> None:
        self._engine = engine
        self._key = zlib.crc32(f"relmon {name}".encode())
        self._connection: Connection | None = None

    def take(self) -> bool:
        if self._connection:
            try:
                self._connection.execute(select(1))
                return True
            except DBAPIError:  # the server restarted, and the lock went with the connection
                self.release()
        self._connection = self._engine.connect().execution_options(isolation_level="AUTOCOMMIT")
        # Without these the server needs two hours to notice that the holder's machine is gone.
        for setting in ("tcp_keepalives_idle", "tcp_keepalives_interval"):
            self._connection.execute(select(func.set_config(setting, "20", False)))
        if not self._connection.scalar(select(func.pg_try_advisory_lock(self._key))):
            self.release()
        return self._connection is not None

    def release(self) -> None:
        if self._connection:
            # Hanging up frees the lock too, but only once the server has noticed.
            if not self._connection.invalidated:
                with suppress(DBAPIError):
                    self._connection.execute(select(func.pg_advisory_unlock_all()))
            self._connection.invalidate()  # the pool is not to get it back with its settings changed
            self._connection.close()
            self._connection = None

    def is_held(self) -> bool:
        with self._engine.connect() as connection:
            return bool(connection.scalar(_IS_HELD, {"key": self._key}))


def make_lock(engine: Engine, name: str) -> Lock:
    if engine.dialect.name == "sqlite":
        return _FileLock(str(engine.url.database), name)
    return _AdvisoryLock(engine, name)
