"""Works through the outbox. A message is marked sent only once it has been accepted."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import groupby

from pydantic import SecretStr

from connectors.clock import Clock
from connectors.secrets import is_untried, mark_tried
from monitor.config.sections import Config
from monitor.delivery.chat import send_chat
from monitor.delivery.outcomes import LOGIN_REFUSED, UNCONFIRMED, DeliveryError, Refusal
from monitor.delivery.smtp import send_mail
from monitor.report.mail.mime import with_sender
from monitor.store.database import Store
from monitor.store.outbox import Delivery, Message, all_deliveries, load_message, save_deliveries
from monitor.wording import one_line

log = logging.getLogger(__name__)

LONGEST_PAUSE_MINUTES = 60
MOST_UNCONFIRMED = 3  # attempts, each of which may have delivered a copy
_DROPPED = Refusal("it is no longer in the config", permanent=True)


def deliver(store: Store, config: Config, clock: Clock, at_once: bool = False) -> None:
    """Try what is due, or `at_once` all that waits."""
    now = clock.now()
    with store.transaction() as connection:
        history = all_deliveries(connection)
    due = _due(history, config, now, at_once)
    last_taken = {d.recipient: d.message for d in history if d.state == "sent"}
    # A way out that fails is not tried again in this round, which for a refused login could bring a ban.
    closed: dict[str, Refusal] = {}
    # One mail serves all its recipients; each chat is posted to by itself.
    for (id, _), group in groupby(due, lambda d: (d.message, _way(d))):
        batch = [replace(d, attempts=d.attempts + 1, tried_at=now) for d in group]
        # Recorded first: a database that cannot be written would otherwise have the mail sent without end.
        with store.transaction() as connection:
            save_deliveries(connection, batch)
            message = load_message(connection, id)
        refusals = _refusals(config, message, batch, closed)
        batch = [
            _settled(d, refusals.get(d.recipient), last_taken.get(d.recipient, 0) > id, config) for d in batch
        ]
        with store.transaction() as connection:
            save_deliveries(connection, batch)
        for delivery in batch:
            _log(delivery, message)
        if clock.stop.is_set():
            break


def _due(history: Sequence[Delivery], config: Config, now: datetime, at_once: bool) -> list[Delivery]:
    waiting = [delivery for delivery in history if delivery.state == "pending"]
    # New mail waits with the old for the next try of a refused login.
    is_barred = not at_once and any(_met_refused_login(d) and not _is_due(d, config, now) for d in waiting)
    # All of a recipient's messages are tried together, so that an all-clear cannot overtake its alert.
    recipients = {d.recipient for d in waiting if at_once or _is_due(d, config, now)}
    return [d for d in waiting if d.recipient in recipients and (_way(d) or not is_barred)]


def _refusals(
    config: Config, message: Message, batch: Sequence[Delivery], closed: dict[str, Refusal]
) -> dict[str, Refusal]:
    """Sends the message, and returns those who did not get it. A way out that fails joins `closed`."""
    way = _way(batch[0])
    wanted = [d.recipient for d in batch if d.recipient in (config.chat if way else config.addresses)]
    refusals: dict[str, Refusal] = {}
    try:
        if wanted and way not in closed:
            refusals = _attempt(config, message, way, wanted)
    except DeliveryError as error:
        closed[way] = Refusal(str(error))
    if way in closed:
        refusals = dict.fromkeys(wanted, closed[way])
    return refusals | {d.recipient: _DROPPED for d in batch if d.recipient not in wanted}


def _way(delivery: Delivery) -> str:
    """The name of a chat, or "" for the mail server."""
    return delivery.recipient if delivery.channel == "chat" else ""


def _met_refused_login(delivery: Delivery) -> bool:
    return LOGIN_REFUSED in (delivery.error or "")


def _may_have_arrived(delivery: Delivery) -> bool:
    return UNCONFIRMED in (delivery.error or "")


def _is_due(delivery: Delivery, config: Config, now: datetime) -> bool:
    minutes = min(2 ** min(delivery.attempts - 1, 10), LONGEST_PAUSE_MINUTES)
    if _met_refused_login(delivery):
        minutes = 0 if is_untried(_login_secret(config)) else LONGEST_PAUSE_MINUTES
    elif _may_have_arrived(delivery) and delivery.attempts >= MOST_UNCONFIRMED - 1:
        minutes = LONGEST_PAUSE_MINUTES  # the last attempt must not fall in the same outage
    return delivery.tried_at is None or abs(now - delivery.tried_at) >= timedelta(minutes=minutes)


def _login_secret(config: Config) -> SecretStr | None:
    email = config.email
    return (email.oauth.client_secret if email.oauth else email.password) if email else None


def _attempt(config: Config, message: Message, way: str, wanted: Sequence[str]) -> dict[str, Refusal]:
    if way:
        refusal = send_chat(config.chat[way], message.subject, message.text)
        return {way: refusal} if refusal else {}
    assert config.email
    mark_tried(_login_secret(config))
    return send_mail(config.email, with_sender(message.mail, config.email.sender), wanted)


def _settled(delivery: Delivery, refusal: Refusal | None, is_overtaken: bool, config: Config) -> Delivery:
    if not refusal:
        return replace(delivery, state="sent", error=None)
    if refusal.may_be_content and is_overtaken:
        refusal = Refusal(f"later messages were taken, but not this one: {refusal.reason}", permanent=True)
    in_doubt = UNCONFIRMED in refusal.reason and _may_have_arrived(delivery)
    is_over = refusal.permanent or (in_doubt and delivery.attempts >= MOST_UNCONFIRMED)
    return replace(
        delivery, state="refused" if is_over else "pending", error=one_line(config.redact(refusal.reason))
    )


def _log(delivery: Delivery, message: Message) -> None:
    if delivery.state == "sent":
        log.info("Sent to %s: %s", delivery.recipient, message.subject)
    elif delivery.state == "refused":
        log.error("Not sent to %s: %s", delivery.recipient, delivery.error)
    else:
        log.error("Not sent to %s yet, and kept in the outbox: %s", delivery.recipient, delivery.error)
