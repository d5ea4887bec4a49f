"""The rises, waves and other events that have been noticed, so that each is sent once."""

from collections.abc import Collection, Container, Mapping, Sequence
from dataclasses import asdict, dataclass
from datetime import datetime

from sqlalchemy import Connection, delete, insert, select, update

from monitor.store.database import upsert
from monitor.store.schema import alerts, sent_events, told_waves


@dataclass(frozen=True)
class Alert:
    series: str
    family: str  # the series in the config, which differs for the parts of a split
    onset: str
    confirmed: bool
    last_period: str  # the latest complete period in which it was in force
    raised_at: datetime
    announced: bool = False
    covered_by: str | None = None  # the series whose alert told of the same cause
    ended_at: datetime | None = None
    counted: str | None = None  # a digest of which bugs the series counted; None before format 3
    id: int | None = None


def load_alerts(connection: Connection, families: Container[str], with_ended: bool = False) -> list[Alert]:
    """Gives only those of the given series, since another config may share the database."""
    found = (Alert(**row) for row in connection.execute(select(alerts).order_by(alerts.c.id)).mappings())
    return [alert for alert in found if alert.family in families and (with_ended or not alert.ended_at)]


def save_alert(connection: Connection, alert: Alert) -> None:
    values = asdict(alert)
    if values.pop("id") is None:
        connection.execute(insert(alerts), values)
    else:
        connection.execute(update(alerts).where(alerts.c.id == alert.id).values(values))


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


def forget_notified_waves(connection: Connection, series: str) -> None:
    connection.execute(delete(told_waves).where(told_waves.c.series == series))


def load_sent_events(connection: Connection, kind: str) -> set[tuple[str, str]]:
    """Gives each event as the name of its series or source, and its key."""
    query = select(sent_events.c.about, sent_events.c.key).where(sent_events.c.kind == kind)
    return {(about, key) for about, key in connection.execute(query)}


def replace_sent_events(connection: Connection, kind: str, events: Collection[tuple[str, str]]) -> None:
    connection.execute(delete(sent_events).where(sent_events.c.kind == kind))
    if events:
        connection.execute(insert(sent_events), [{"kind": kind, "about": a, "key": k} for a, k in events])


def load_unrecorded(connection: Connection) -> dict[str, str]:
    """Gives the series whose earlier alerts this database may lack, until each has been looked at.

    Each is "lost" if that is known, and "new" if this may be the first run. "" is the database itself.
    """
    return dict(load_sent_events(connection, "unrecorded"))


def save_unrecorded(connection: Connection, series: Mapping[str, str]) -> None:
    replace_sent_events(connection, "unrecorded", series.items())
