"""Packs a message as a mail that Gmail, Outlook and Thunderbird all show."""

import re
from base64 import b64encode
from collections.abc import Sequence
from datetime import datetime
from email.header import Header
from email.message import EmailMessage
from email.policy import SMTP
from email.utils import format_datetime, formataddr, make_msgid
from typing import TYPE_CHECKING

from monitor.config.fields import split_mailbox

if TYPE_CHECKING:
    from monitor.report.mail.messages import RenderedMessage

_LONGEST_PLAIN = 900  # a line may have 998 bytes


def to_mime(message: "RenderedMessage", sender: str, recipients: Sequence[str], now: datetime) -> bytes:
    # The library's own folding loses and adds spaces, and would decode =?...?= in a series' name.
    mail = EmailMessage(SMTP.clone(refold_source="none"))
    subject = message.subject
    mail.set_raw(
        "Subject", subject if _is_plain(subject) else Header(subject, "utf-8", 76, "Subject").encode()
    )
    mail.set_raw("From", _mailbox(sender))
    mail.set_raw("To", ",\n ".join(recipients))
    mail["Date"] = format_datetime(now)
    mail.set_raw("Message-ID", make_msgid(domain=split_mailbox(sender)[1].rpartition("@")[2]))
    mail["Auto-Submitted"] = "auto-generated"
    mail.set_content(message.text, cte="quoted-printable")
    mail.add_alternative(message.html, subtype="html", cte="quoted-printable")
    html = mail.get_body(("html",))
    assert isinstance(html, EmailMessage)
    for content_id, png in message.images.items():
        html.add_related(png, "image", "png", cid=f"<{content_id}>", disposition="inline")
    return mail.as_bytes()


def with_sender(mail: bytes, sender: str) -> bytes:
    """A mail that waited for `email.from` to be put right must not still name the old one."""
    line = f"From: {_mailbox(sender)}\n".replace("\n", "\r\n").encode()
    return re.sub(rb"(?m)^From:.*\n(?:[ \t].*\n)*", lambda _: line, mail, count=1)


def _mailbox(sender: str) -> str:
    name, address = split_mailbox(sender)
    if _is_plain(name):
        return formataddr((name, address))
    # In one piece, since readers disagree on the space between the pieces of a name.
    return f"=?utf-8?b?{b64encode(name.encode()).decode()}?=\n <{address}>"


def _is_plain(text: str) -> bool:
    return text.isascii() and text.isprintable() and "=?" not in text and len(text) <= _LONGEST_PLAIN
