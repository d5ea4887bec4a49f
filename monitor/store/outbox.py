"""Messages, and what became of each for each recipient."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from datetime import datetime
from typing import Literal

from sqlalchemy import Connection, delete, insert, select

from monitor.store.database import upsert
from monitor.store.schema import deliveries, messages

# The failures that are not retried in the usual way. An unconfirmed message may have arrived.
ErrorKind = Literal["login_refused", "unconfirmed"]


@dataclass(frozen=True)
class Message:
    subject: str
    text: str
    mail: bytes  # complete with its Message-ID, so that every attempt sends the same bytes
    created_at: datetime


@dataclass(frozen=True)
class Delivery:
    message: int
    channel: str  # email or chat
    recipient: str  # an address, or the name of a chat: never its URL
    state: str = "pending"  # then sent or refused
    attempts: int = 0
    tried_at: datetime | None = None
    error: str | None = None
    error_kind: ErrorKind | None = None


def enqueue(connection: Connection, message: Message, recipients: Iterable[tuple[str, str]]) -> None:
    id = connection.execute(insert(messages).returning(messages.c.id), asdict(message)).scalar_one()
    save_deliveries(connection, [Delivery(id, channel, recipient) for channel, recipient in recipients])


def load_message(connection: Connection, id: int) -> Message:
    columns = [column for column in messages.c if column.name != "id"]
    return Message(**connection.execute(select(*columns).where(messages.c.id == id)).mappings().one())


def all_deliveries(connection: Connection) -> list[Delivery]:
    """Lists them oldest first."""
    query = select(deliveries).order_by(*deliveries.primary_key)
    return [Delivery(**row) for row in connection.execute(query).mappings()]


def save_deliveries(connection: Connection, batch: Iterable[Delivery]) -> None:
    connection.execute(upsert(connection, deliveries), [asdict(delivery) for delivery in batch])


def prune_messages(connection: Connection, before: datetime) -> None:
    """Deletes old messages, but none that is still waiting."""
    waiting = select(deliveries.c.message).where(deliveries.c.state == "pending")
    connection.execute(delete(messages).where(messages.c.created_at < before, messages.c.id.not_in(waiting)))
    connection.execute(delete(deliveries).where(deliveries.c.message.not_in(select(messages.c.id))))
