"""Tells reporters apart without keeping who they are."""

from collections.abc import Callable, Collection
from dataclasses import replace
from functools import lru_cache
from hashlib import blake2b

import numpy as np
from sqlalchemy import Connection, select

from monitor.store.columns import Coded, StoredColumns
from monitor.store.schema import bugs, hash_keys


def reporter_hash(connection: Connection) -> Callable[[str], str]:
    """From a name to what this database stores for it. Case is ignored, and no name gives no hash."""
    query = select(hash_keys.c.key).where(hash_keys.c.purpose == "reporter")
    return keyed_hash(connection.execute(query).scalar_one())


def keyed_hash(key: bytes) -> Callable[[str], str]:
    @lru_cache(maxsize=4096)
    def hashed(name: str) -> str:
        plain = name.strip().casefold().encode(errors="replace")
        return blake2b(plain, key=key, digest_size=8).hexdigest() if plain else ""

    return hashed


def with_reporters(
    connection: Connection, source: str, stored: StoredColumns, names: Collection[str]
) -> StoredColumns:
    """With a reporter field, in which only the given names can be told from the rest."""
    hashed = reporter_hash(connection)
    name_of = {hashed(name): name for name in names}
    code_of = {digest: code for code, digest in enumerate(name_of, 1)}
    query = select(bugs.c.id, bugs.c.reporter).where(bugs.c.source == source, bugs.c.reporter.in_(name_of))
    theirs = {id: code_of[digest] for id, digest in connection.execute(query)}
    codes = np.fromiter((theirs.get(id, 0) for id in stored.ids.tolist()), np.int32)
    column = Coded(codes, [(), *((name,) for name in name_of.values())])
    return replace(stored, fields=stored.fields | {"reporter": column})
