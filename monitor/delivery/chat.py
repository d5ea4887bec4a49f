"""Posts to Slack, Teams, webhooks and the rest, through Apprise."""

import logging
import re
from typing import TYPE_CHECKING

from pydantic import SecretStr

from monitor.delivery.chat_text import fitted, shortened
from monitor.delivery.outcomes import DeliveryError, Refusal, unconfirmed

if TYPE_CHECKING:
    from apprise import Apprise

ANSWER_SECONDS = 60  # it has the message by then, so giving up early would double it
_ABOUT_THE_POST = (400, 413, 422)  # too long, say. Some services answer so to a wrong URL too
_BRIEF = 450  # characters, for a server whose limit is lower than Apprise knows


class _AppriseLog(logging.Filter):
    """Holds Apprise's log lines back, since they quote the secret. Only they tell why a post failed."""

    last = ""

    def filter(self, record: logging.LogRecord) -> bool:
        text = record.getMessage()
        if record.levelno >= logging.WARNING or text.startswith("Socket Exception"):
            self.last += f" {text}"
        return False


_apprise_log = _AppriseLog()


def open_chat(url: SecretStr) -> "Apprise":
    try:
        from apprise import Apprise
    except ImportError:
        raise DeliveryError("Chat needs relmon's `chat` extra. Run: pip install apprise") from None
    logging.getLogger("apprise").addFilter(_apprise_log)
    chat = Apprise()
    if not chat.add(url.get_secret_value()):
        raise DeliveryError("Apprise does not understand this chat's URL.")
    for service in chat:
        service.socket_read_timeout = ANSWER_SECONDS
        service.redirects = False
    return chat


def send_chat(url: SecretStr, subject: str, text: str) -> Refusal | None:
    """Sends one post, since a failure half-way through several would repeat the first.

    Raises DeliveryError where any other message would fail too.
    """
    chat = open_chat(url)
    services = [service for service in chat if service.overflow_mode != "split"]  # unless the URL asks for it
    title, text = fitted(subject, text, services)
    status = _post(chat, title, text)
    if status in _ABOUT_THE_POST and services and len(text) > _BRIEF:
        status = _post(chat, title, shortened(text, _BRIEF, len))
    if status == 200:
        return None
    if status in _ABOUT_THE_POST:
        problem = f"The chat service did not take the message (HTTP {status})."
        return Refusal(f"{problem} If it takes no other either, check its URL.", may_be_content=True)
    if status is None and "Read timed out" in _apprise_log.last:
        return unconfirmed("timed out")
    raise DeliveryError(_explain(status))


def _post(chat: "Apprise", title: str, text: str) -> int | None:
    _apprise_log.last = ""
    logging.getLogger("apprise").setLevel(logging.DEBUG)
    if chat.notify(title=title, body=text, body_format="text"):
        return 200
    status = re.search(r"error=([345][0-9][0-9])\b", _apprise_log.last)
    return int(status[1]) if status else None


def _explain(status: int | None) -> str:
    if status is None and "CERTIFICATE_VERIFY_FAILED" in _apprise_log.last:
        return (
            "The chat service's certificate is not trusted. For a private certificate authority, set "
            "REQUESTS_CA_BUNDLE to its certificate file."
        )
    if status is None and re.search("RemoteDisconnected|ConnectionReset", _apprise_log.last):
        return "The chat service ended the connection without an answer."
    if status is None and "connection error" in _apprise_log.last.lower():
        return "The chat service cannot be reached. Check the network, and its URL."
    if status == 429:
        return "The chat service is holding messages back with a rate limit (HTTP 429)."
    if status and status >= 500:
        return f"The chat service is failing (HTTP {status})."
    return f"The chat service did not take the message{f' (HTTP {status})' if status else ''}. Check its URL."
