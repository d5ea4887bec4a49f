"""Works through the outbox. A message is marked sent only once it has been accepted."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import groupby

from connectors.clock import Clock
from monitor.config.sections import Config
from monitor.delivery.chat import send_chat
from monitor.delivery.smtp import DeliveryError, Refusal, send_mail
from monitor.store.database import Store
from monitor.store.outbox import Delivery, Message, all_deliveries, load_message, save_delivery
from monitor.wording import one_line

log = logging.getLogger(__name__)

LONGEST_PAUSE_MINUTES = 60


def deliver(store: Store, config: Config, clock: Clock, at_once: bool = False) -> list[Delivery]:
    """Try what is due, or `at_once` all that waits. Returns what became of each attempt."""
    with store.transaction() as connection:
        due = [
            d
            for d in all_deliveries(connection)
            if d.state == "pending" and (at_once or _is_due(d, clock.now()))
        ]
    tried = []
    # One mail serves all its recipients; each chat is posted to by itself.
    for (id, _), group in groupby(due, lambda d: (d.message, d.channel == "chat" and d.recipient)):
        batch = list(group)
        with store.transaction() as connection:
            message = load_message(connection, id)
        refusals = _attempt(config, message, batch)
        batch = [_after_attempt(d, refusals.get(d.recipient), config, clock.now()) for d in batch]
        with store.transaction() as connection:
            for delivery in batch:
                save_delivery(connection, delivery)
        for delivery in batch:
            _log(delivery, message)
        tried += batch
        if clock.stop.is_set():
            break
    return tried


def _is_due(delivery: Delivery, now: datetime) -> bool:
    pause = timedelta(minutes=min(2 ** min(delivery.attempts - 1, 10), LONGEST_PAUSE_MINUTES))
    return delivery.tried_at is None or abs(now - delivery.tried_at) >= pause


def _attempt(config: Config, message: Message, batch: Sequence[Delivery]) -> dict[str, Refusal]:
    recipients = [delivery.recipient for delivery in batch]
    try:
        if batch[0].channel == "email" and config.email:
            return send_mail(config.email, message.mail, recipients)
        if batch[0].channel == "chat" and recipients[0] in config.chat:
            send_chat(config.chat[recipients[0]], message.subject, message.text)
            return {}
        refusal = Refusal("it is no longer in the config", permanent=True)
    except DeliveryError as error:
        refusal = Refusal(str(error), permanent=False)
    return dict.fromkeys(recipients, refusal)


def _after_attempt(delivery: Delivery, refusal: Refusal | None, config: Config, now: datetime) -> Delivery:
    delivery = replace(delivery, attempts=delivery.attempts + 1, tried_at=now)
    if not refusal:
        return replace(delivery, state="sent", error=None)
    state = "refused" if refusal.permanent else "pending"
    return replace(delivery, state=state, error=one_line(config.redact(refusal.reason)))


def _log(delivery: Delivery, message: Message) -> None:
    if delivery.state == "sent":
        log.info("Sent to %s: %s", delivery.recipient, message.subject)
    elif delivery.state == "refused":
        log.error("Not sent to %s: %s", delivery.recipient, delivery.error)
    else:
        log.error("Not sent to %s yet, and kept in the outbox: %s", delivery.recipient, delivery.error)
