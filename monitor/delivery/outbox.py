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
from monitor.store.outbox import Delivery, Message, all_deliveries, load_message, save_deliveries
from monitor.wording import one_line

log = logging.getLogger(__name__)

LONGEST_PAUSE_MINUTES = 60


def deliver(store: Store, config: Config, clock: Clock, at_once: bool = False) -> None:
    """Try what is due, or `at_once` all that waits."""
    with store.transaction() as connection:
        waiting = [delivery for delivery in all_deliveries(connection) if delivery.state == "pending"]
    # All of a recipient's messages are tried together, so that an all-clear cannot overtake its alert.
    recipients = {delivery.recipient for delivery in waiting if at_once or _is_due(delivery, clock.now())}
    due = [delivery for delivery in waiting if delivery.recipient in recipients]
    # One mail serves all its recipients; each chat is posted to by itself.
    for (id, _), group in groupby(due, lambda d: (d.message, d.channel == "chat" and d.recipient)):
        batch = [replace(d, attempts=d.attempts + 1, tried_at=clock.now()) for d in group]
        # Recorded first: a database that cannot be written would otherwise have the mail sent without end.
        with store.transaction() as connection:
            save_deliveries(connection, batch)
            message = load_message(connection, id)
        refusals = _attempt(config, message, batch)
        batch = [_settled(delivery, refusals.get(delivery.recipient), config) for delivery in batch]
        with store.transaction() as connection:
            save_deliveries(connection, batch)
        for delivery in batch:
            _log(delivery, message)
        if clock.stop.is_set():
            break


def _is_due(delivery: Delivery, now: datetime) -> bool:
    pause = timedelta(minutes=min(2 ** min(delivery.attempts - 1, 10), LONGEST_PAUSE_MINUTES))
    return delivery.tried_at is None or abs(now - delivery.tried_at) >= pause


def _attempt(config: Config, message: Message, batch: Sequence[Delivery]) -> dict[str, Refusal]:
    is_mail = batch[0].channel == "email"
    wanted = [d.recipient for d in batch if d.recipient in (config.addresses if is_mail else config.chat)]
    dropped = Refusal("it is no longer in the config", permanent=True)
    refusals = {d.recipient: dropped for d in batch if d.recipient not in wanted}
    try:
        if wanted and is_mail and config.email:
            refusals |= send_mail(config.email, message.mail, wanted)
        elif wanted:
            send_chat(config.chat[wanted[0]], message.subject, message.text)
    except DeliveryError as error:
        refusals |= dict.fromkeys(wanted, Refusal(str(error), permanent=False))
    return refusals


def _settled(delivery: Delivery, refusal: Refusal | None, config: Config) -> Delivery:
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
