"""Works through the outbox. A message is marked sent only once it has been accepted."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import groupby

import requests
from pydantic import SecretStr

from connectors.clock import Clock
from connectors.secrets import is_untried, mark_tried
from monitor.config.sections import Config, Recipient
from monitor.delivery.chat import send_chat
from monitor.delivery.outcomes import DeliveryError, Refusal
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
    # A transport that fails is not tried again in this round, which for a refused login could bring a ban.
    failed: dict[str, Refusal] = {}
    # One mail serves all its recipients; each chat is posted to by itself.
    for (id, _), group in groupby(due, lambda d: (d.message, _transport(d))):
        batch = [replace(d, attempts=d.attempts + 1, tried_at=now) for d in group]
        # Recorded first: a database that cannot be written would otherwise have the mail sent without end.
        with store.transaction() as connection:
            save_deliveries(connection, batch)
            message = load_message(connection, id)
        refusals = _refusals(config, message, batch, failed)
        batch = [
            _settled(d, refusals.get(d.recipient), last_taken.get(d.recipient, 0) > id, config) for d in batch
        ]
        with store.transaction() as connection:
            save_deliveries(connection, batch)
        for delivery in batch:
            _log(delivery, message)
        if clock.stop.is_set():
            break


def send_unrecorded(config: Config, message: Message, recipients: Iterable[Recipient]) -> bool:
    """Sends without the outbox, for when the database cannot be used. Says whether anyone got it."""
    batch, reached = [Delivery(0, *recipient) for recipient in sorted(recipients)], False
    for _, group in groupby(batch, _transport):
        own = list(group)
        refusals = _refusals(config, message, own, {})
        for recipient, refusal in refusals.items():
            log.error("Not sent to %s: %s", recipient, refusal.reason)
        reached |= len(refusals) < len(own) or any(one.kind == "unconfirmed" for one in refusals.values())
    return reached


def send_heartbeat(url: SecretStr) -> None:
    """Tells an outside monitor that relmon is alive and well."""
    try:
        with requests.get(url.get_secret_value(), timeout=10, stream=True, allow_redirects=False) as reply:
            if reply.status_code >= 300:
                log.warning("The heartbeat URL answered HTTP %d.", reply.status_code)
    except requests.RequestException as error:
        # Only the kind of error: its text would quote the URL, which works as a password.
        log.warning("The heartbeat URL cannot be reached (%s).", type(error).__name__)


def _due(history: Sequence[Delivery], config: Config, now: datetime, at_once: bool) -> list[Delivery]:
    waiting = [delivery for delivery in history if delivery.state == "pending"]
    # New mail waits with the old for the next try of a refused login.
    is_barred = not at_once and any(
        d.error_kind == "login_refused" and not _is_due(d, config, now) for d in waiting
    )
    # All of a recipient's messages are tried together, so that an all-clear cannot overtake its alert.
    recipients = {d.recipient for d in waiting if at_once or _is_due(d, config, now)}
    return [d for d in waiting if d.recipient in recipients and (_transport(d) or not is_barred)]


def _refusals(
    config: Config, message: Message, batch: Sequence[Delivery], failed: dict[str, Refusal]
) -> dict[str, Refusal]:
    """Sends the message, and returns those who did not get it. A transport that fails joins `failed`."""
    transport = _transport(batch[0])
    wanted = [d.recipient for d in batch if d.recipient in (config.chat if transport else config.addresses)]
    refusals: dict[str, Refusal] = {}
    try:
        if wanted and transport not in failed:
            refusals = _attempt(config, message, transport, wanted)
    except DeliveryError as error:
        failed[transport] = Refusal(str(error), kind=error.kind)
    if transport in failed:
        refusals = dict.fromkeys(wanted, failed[transport])
    return refusals | {d.recipient: _DROPPED for d in batch if d.recipient not in wanted}


def _transport(delivery: Delivery) -> str:
    """Gives the name of a chat, or "" for the mail server."""
    return delivery.recipient if delivery.channel == "chat" else ""


def _is_due(delivery: Delivery, config: Config, now: datetime) -> bool:
    minutes = min(2 ** min(delivery.attempts - 1, 10), LONGEST_PAUSE_MINUTES)
    if delivery.error_kind == "login_refused":
        minutes = 0 if is_untried(_login_secret(config)) else LONGEST_PAUSE_MINUTES
    elif delivery.error_kind == "unconfirmed" and delivery.attempts >= MOST_UNCONFIRMED - 1:
        minutes = LONGEST_PAUSE_MINUTES  # the last attempt must not fall in the same outage
    return delivery.tried_at is None or abs(now - delivery.tried_at) >= timedelta(minutes=minutes)


def _login_secret(config: Config) -> SecretStr | None:
    email = config.email
    return (email.oauth.client_secret if email.oauth else email.password) if email else None


def _attempt(config: Config, message: Message, transport: str, wanted: Sequence[str]) -> dict[str, Refusal]:
    if transport:
        refusal = send_chat(config.chat[transport], message.subject, message.text)
        return {transport: refusal} if refusal else {}
    assert config.email
    mark_tried(_login_secret(config))
    return send_mail(config.email, with_sender(message.mail, config.email.sender), wanted)


def _settled(delivery: Delivery, refusal: Refusal | None, is_overtaken: bool, config: Config) -> Delivery:
    if not refusal:
        return replace(delivery, state="sent", error=None, error_kind=None)
    if refusal.may_be_content and is_overtaken:
        refusal = Refusal(f"later messages were taken, but not this one: {refusal.reason}", permanent=True)
    in_doubt = refusal.kind == delivery.error_kind == "unconfirmed"
    is_over = refusal.permanent or (in_doubt and delivery.attempts >= MOST_UNCONFIRMED)
    error = one_line(config.redact(refusal.reason))
    return replace(delivery, state="refused" if is_over else "pending", error=error, error_kind=refusal.kind)


def _log(delivery: Delivery, message: Message) -> None:
    if delivery.state == "sent":
        log.info("Sent to %s: %s", delivery.recipient, message.subject)
    elif delivery.state == "refused":
        log.error("Not sent to %s: %s", delivery.recipient, delivery.error)
    else:
        log.error("Not sent to %s yet, and kept in the outbox: %s", delivery.recipient, delivery.error)
