"""The regressions that have been noticed, so that each is announced once."""

from collections.abc import Container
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
    last_period: str  # the latest complete period in which it was in force
    raised_at: datetime
    announced: bool = False
    covered_by: str | None = None  # the series whose alert told of the same cause
    ended_at: datetime | None = None
    id: int | None = None


def load_alerts(connection: Connection, families: Container[str], with_ended: bool = False) -> list[Alert]:
    """Only those of the given series, since another config may share the database."""
    found = (Alert(**row) for row in connection.execute(select(alerts).order_by(alerts.c.id)).mappings())
    return [alert for alert in found if alert.family in families and (with_ended or not alert.ended_at)]


def save_alert(connection: Connection, alert: Alert) -> None:
    values = asdict(alert)
    if values.pop("id") is None:
        connection.execute(insert(alerts), values)
    else:
        connection.execute(update(alerts).where(alerts.c.id == alert.id).values(values))
