"""The series whose alerts are held back."""

from collections.abc import Container, Iterable, Mapping
from dataclasses import asdict, dataclass
from datetime import date, datetime

from sqlalchemy import Connection, delete, select, update

from monitor.store.database import upsert
from monitor.store.schema import mutes


@dataclass(frozen=True)
class Mute:
    series: str  # a series of the config, which covers its parts, or one part
    until: date | None = None  # its last day
    note: str = ""
    since: datetime | None = None  # where its source's data ended when it was set


def load_mutes(connection: Connection, today: date) -> dict[str, Mute]:
    """Gives the mutes in force, by series."""
    query = select(mutes).where(mutes.c.until.is_(None) | (mutes.c.until >= today)).order_by(mutes.c.series)
    return {row["series"]: Mute(**row) for row in connection.execute(query).mappings()}


def mute_of(known: Mapping[str, Mute], series: str, family: str) -> Mute | None:
    """Gives a part's own mute or its whole's, whichever lasts longer."""
    found = [known[name] for name in (series, family) if name in known]
    return max(found, key=lambda mute: mute.until or date.max, default=None)


def family_of(name: str, families: Iterable[str]) -> str | None:
    """Names the series of the config that `name` is, or would be a part of."""
    return max((one for one in families if f"{name}/".startswith(f"{one}/")), key=len, default=None)


def save_mute(connection: Connection, mute: Mute) -> None:
    connection.execute(upsert(connection, mutes), asdict(mute))


def end_mute(connection: Connection, series: str) -> None:
    """It is kept as one that has run out, so that an alert which it held back can name it."""
    connection.execute(update(mutes).where(mutes.c.series == series).values(until=date.min))


def take_ended_mutes(connection: Connection, today: date, series: Container[str]) -> dict[str, Mute]:
    """Gives the ended mutes of these series, and forgets them."""
    rows = connection.execute(select(mutes).where(mutes.c.until < today)).mappings()
    ended = {row["series"]: Mute(**row) for row in rows if row["series"] in series}
    connection.execute(delete(mutes).where(mutes.c.series.in_(ended), mutes.c.until < today))
    return ended
