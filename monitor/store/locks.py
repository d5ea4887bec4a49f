"""Locks between processes that share a database. Each is freed when its holder dies."""

import time
import zlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from sqlalchemy import Connection, Engine, func, select
from sqlalchemy.exc import DBAPIError


class Lock(ABC):
    @abstractmethod
    def take(self) -> bool:
        """Never waits. True also when this object holds the lock already."""

    @abstractmethod
    def release(self) -> None: ...

    @contextmanager
    def waiting(self, sleep: Callable[[float], None] = time.sleep) -> Iterator[None]:
        while not self.take():
            sleep(0.2)
        try:
            yield
        finally:
            self.release()


class _FileLock(Lock):
    def __init__(self, path: str) -> None:
        import filelock  # late, since a file is assessed without a database

        self._lock = filelock.FileLock(path, thread_local=False)

    def take(self) -> bool:
        try:
            if not self._lock.is_locked:
                self._lock.acquire(blocking=False)
        except TimeoutError:
            return False
        return True

    def release(self) -> None:
        self._lock.release()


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
            # A plain close would hand the connection, still locked, back to the pool.
            self._connection.invalidate()
            self._connection.close()
            self._connection = None


def make_lock(engine: Engine, name: str) -> Lock:
    if engine.dialect.name == "sqlite":
        return _FileLock(f"{engine.url.database}-{name}.lock")
    return _AdvisoryLock(engine, name)
