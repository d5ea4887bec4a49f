"""Which waves each series has told of, so that each is sent once."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from datetime import datetime

from sqlalchemy import Connection, delete, select

from monitor.store.database import upsert
from monitor.store.schema import told_waves


@dataclass(frozen=True)
class NotifiedWaves:
    series: str
    source: str
    looked_to: datetime  # the end of its data at the last look
    ids: Sequence[str]  # of the reports in the waves that need no message


def load_notified_waves(connection: Connection) -> dict[str, NotifiedWaves]:
    return {row["series"]: NotifiedWaves(**row) for row in connection.execute(select(told_waves)).mappings()}


def save_notified_waves(connection: Connection, told: NotifiedWaves) -> None:
    connection.execute(upsert(connection, told_waves), asdict(told))


def forget_told_waves(connection: Connection, series: str) -> None:
    connection.execute(delete(told_waves).where(told_waves.c.series == series))
