"""The regressions that have been noticed, so that each is announced once."""

from dataclasses import asdict, dataclass
from datetime import datetime

from sqlalchemy import Connection, insert, select, update

from monitor.store.schema import alerts


@dataclass(frozen=True)
class Alert:
    series: str
    family: str  # the series in the config, which differs for the parts of a split
    onset: str
    confirmed: bool
    announced: bool
    last_period: str  # the latest complete period in which it was in force
    raised_at: datetime
    ended_at: datetime | None = None
    id: int | None = None


def open_alerts(connection: Connection) -> list[Alert]:
    query = select(alerts).where(alerts.c.ended_at.is_(None)).order_by(alerts.c.id)
    return [Alert(**row) for row in connection.execute(query).mappings()]


def save_alert(connection: Connection, alert: Alert) -> None:
    values = asdict(alert)
    if values.pop("id") is None:
        connection.execute(insert(alerts), values)
    else:
        connection.execute(update(alerts).where(alerts.c.id == alert.id).values(values))
