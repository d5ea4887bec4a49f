"""Packs a letter as a mail that Gmail, Outlook and Thunderbird all show."""

from collections.abc import Sequence
from datetime import datetime
from email.message import EmailMessage
from email.policy import SMTP
from email.utils import format_datetime, make_msgid

from monitor.report.mail.letters import Letter


def to_mime(letter: Letter, sender: str, recipients: Sequence[str], now: datetime) -> bytes:
    mail = EmailMessage(SMTP)
    mail["Subject"] = letter.subject
    mail["From"] = sender
    mail["To"] = ", ".join(recipients)
    mail["Date"] = format_datetime(now)
    mail["Message-ID"] = make_msgid(domain=sender.rpartition("@")[2])
    mail["Auto-Submitted"] = "auto-generated"
    mail.set_content(letter.text, cte="quoted-printable")
    mail.add_alternative(letter.html, subtype="html", cte="quoted-printable")
    html = mail.get_body(("html",))
    assert isinstance(html, EmailMessage)
    for content_id, png in letter.images.items():
        html.add_related(png, "image", "png", cid=f"<{content_id}>", disposition="inline")
    return mail.as_bytes()
