"""Tells reporters apart without keeping who they are."""

from collections.abc import Callable
from functools import lru_cache
from hashlib import blake2b

from sqlalchemy import Connection, select

from monitor.store.schema import hash_keys


def reporter_hash(connection: Connection) -> Callable[[str], str]:
    """From a name to what this database stores for it. Case is ignored, and no name gives no hash."""
    key = connection.execute(select(hash_keys.c.key).where(hash_keys.c.purpose == "reporter")).scalar_one()

    @lru_cache(maxsize=4096)
    def hashed(name: str) -> str:
        plain = name.strip().casefold().encode(errors="replace")
        return blake2b(plain, key=key, digest_size=8).hexdigest() if plain else ""

    return hashed
