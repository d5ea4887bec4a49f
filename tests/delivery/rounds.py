"""Queues messages and works through the outbox, with no series to assess."""

from monitor.delivery.outbox import deliver
from monitor.findings.health import check_health
from monitor.report.mail.messages import RenderedMessage
from monitor.report.mail.mime import to_mime
from monitor.store.outbox import Message, all_deliveries, enqueue
from tests.support import MONDAY

SOURCES = {"web": {"type": "file", "path": "bugs.csv"}}


def queue(pipeline, subject="News", text="All is well.\n"):
    """For the mail server if there is one, and else for the chat named team."""
    email = pipeline.config.email
    mail = (
        to_mime(RenderedMessage(subject, text, "<p>", {}), email.sender, email.to, MONDAY) if email else b""
    )
    audience = [("email", address) for address in email.to] if email else [("chat", "team")]
    with pipeline.store.transaction() as connection:
        enqueue(connection, Message(subject, text, mail, MONDAY), audience)


def states_after_a_round(pipeline, at_once=True):
    pipeline.clock.sleep(60)
    deliver(pipeline.store, pipeline.config, pipeline.clock, at_once)
    with pipeline.store.transaction() as connection:
        return [delivery.state for delivery in all_deliveries(connection)]


def health(pipeline):
    return check_health(pipeline.store, pipeline.config, pipeline.clock.now())
