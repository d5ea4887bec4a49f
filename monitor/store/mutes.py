"""The series whose alerts are held back."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from datetime import date

from sqlalchemy import Connection, delete, select

from monitor.store.database import upsert
from monitor.store.schema import mutes


@dataclass(frozen=True)
class Mute:
    series: str  # a series of the config, which covers its parts, or one part
    until: date | None = None  # its last day
    note: str = ""


def load_mutes(connection: Connection, today: date) -> dict[str, Mute]:
    """Those in force, by series."""
    query = select(mutes).where(mutes.c.until.is_(None) | (mutes.c.until >= today)).order_by(mutes.c.series)
    return {row["series"]: Mute(**row) for row in connection.execute(query).mappings()}


def mute_of(in_force: Mapping[str, Mute], series: str, family: str) -> Mute | None:
    """Of a part's own mute and its whole's, the one that lasts longer."""
    found = [in_force[name] for name in (series, family) if name in in_force]
    return max(found, key=lambda mute: mute.until or date.max, default=None)


def family_of(name: str, families: Iterable[str]) -> str | None:
    """The series of the config that `name` is, or would be a part of."""
    return max((one for one in families if f"{name}/".startswith(f"{one}/")), key=len, default=None)


def save_mute(connection: Connection, mute: Mute) -> None:
    connection.execute(upsert(connection, mutes), asdict(mute))


def remove_mute(connection: Connection, series: str) -> None:
    connection.execute(delete(mutes).where(mutes.c.series == series))
