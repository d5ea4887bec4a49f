"""Posts to Slack, Teams, webhooks and the rest, through Apprise."""

import logging
import re
import string
from collections.abc import Callable
from typing import TYPE_CHECKING

from pydantic import SecretStr

from monitor.delivery.outcomes import UNCONFIRMED, DeliveryError, Refusal
from monitor.wording import one_line

if TYPE_CHECKING:
    from apprise import Apprise, NotifyBase

# Look-alikes for what chat services read as markup, links and mentions.
_HARMLESS = str.maketrans({"<": "‹", ">": "›", "`": "ʼ"})
ANSWER_SECONDS = 60  # it has the message by then, so giving up early would double it
_SHORTENED = "(Shortened to fit. The report has the rest.)"
_ABOUT_THE_POST = (400, 413, 422)  # too long, say. Some services answer so to a wrong URL too
_BRIEF = 450  # characters, for a server whose limit is lower than Apprise knows
_TRUE_LIMITS = {"NotifyWorkflows": 20_000}  # Apprise allows Teams a small part of what it takes


class _Complaints(logging.Filter):
    """Holds Apprise's log lines back, since they quote the secret. Only they tell why a post failed."""

    last = ""

    def filter(self, record: logging.LogRecord) -> bool:
        text = record.getMessage()
        if record.levelno >= logging.WARNING or text.startswith("Socket Exception"):
            self.last += f" {text}"
        return False


_complaints = _Complaints()


def open_chat(url: SecretStr) -> "Apprise":
    try:
        from apprise import Apprise
    except ImportError:
        raise DeliveryError("Chat needs relmon's `chat` extra. Run: pip install apprise") from None
    logging.getLogger("apprise").addFilter(_complaints)
    chat = Apprise()
    if not chat.add(url.get_secret_value()):
        raise DeliveryError("Apprise does not understand this chat's URL.")
    for service in chat:
        service.socket_read_timeout = ANSWER_SECONDS
        service.redirects = False
    return chat


def send_chat(url: SecretStr, subject: str, text: str) -> Refusal | None:
    """As one post, since a failure half-way through several would repeat the first.

    Raises DeliveryError where any other message would fail too.
    """
    chat = open_chat(url)
    title, text = _as_text(subject), _as_text(text)
    services = [service for service in chat if service.overflow_mode != "split"]  # unless the URL asks for it
    for service in services:
        if service.title_maxlen > 0:
            title = one_line(title, service.title_maxlen)
        text = _shortened(text, _room(service, title), _measure(service))
    status = _post(chat, title, text)
    if status in _ABOUT_THE_POST and services and len(text) > _BRIEF:
        status = _post(chat, title, _shortened(text, _BRIEF, len))
    if status == 200:
        return None
    if status in _ABOUT_THE_POST:
        problem = f"The chat service did not take the message (HTTP {status})."
        return Refusal(f"{problem} If it takes no other either, check its URL.", may_be_content=True)
    if status is None and "Read timed out" in _complaints.last:
        return Refusal(f"{UNCONFIRMED}. It may have arrived.")
    raise DeliveryError(_explain(status))


def _post(chat: "Apprise", title: str, text: str) -> int | None:
    _complaints.last = ""
    logging.getLogger("apprise").setLevel(logging.DEBUG)
    if chat.notify(title=title, body=text, body_format="text"):
        return 200
    status = re.search(r"error=([345][0-9][0-9])\b", _complaints.last)
    return int(status[1]) if status else None


def _explain(status: int | None) -> str:
    if status is None and "CERTIFICATE_VERIFY_FAILED" in _complaints.last:
        return (
            "The chat service's certificate is not trusted. For a private certificate authority, set "
            "REQUESTS_CA_BUNDLE to its certificate file."
        )
    if status is None and re.search("RemoteDisconnected|ConnectionReset", _complaints.last):
        return "The chat service ended the connection without an answer."
    if status is None and "connection error" in _complaints.last.lower():
        return "The chat service cannot be reached. Check the network, and its URL."
    if status == 429:
        return "The chat service is holding messages back with a rate limit (HTTP 429)."
    if status and status >= 500:
        return f"The chat service is failing (HTTP {status})."
    return f"The chat service did not take the message{f' (HTTP {status})' if status else ''}. Check its URL."


def _measure(service: "NotifyBase") -> Callable[[str], int]:
    """Services count an emoji twice, and Apprise escapes punctuation for those that read markup."""
    formats = service.notify_format if isinstance(service.notify_format, tuple) else (service.notify_format,)
    escaped = "" if formats[0] == "text" else string.punctuation + "\n"
    return lambda text: len(text.encode("utf-16-le", "replace")) // 2 + sum(map(text.count, escaped))


def _room(service: "NotifyBase", title: str) -> int:
    """Many services put the title into the text."""
    limit = int(_TRUE_LIMITS.get(type(service).__name__, service.body_maxlen))
    shares = service.title_maxlen <= 0 or getattr(service, "overflow_amalgamate_title", True)
    return limit - (_measure(service)(title) + 16 if shares else 0)


def _shortened(text: str, room: int, measure: Callable[[str], int]) -> str:
    """Each paragraph's first lines hold its news, so the last lines of all go first, and then whole ones."""
    if measure(text) <= room:
        return text
    lines = [
        (depth, number, line)
        for number, paragraph in enumerate(text.split("\n\n"))
        for depth, line in enumerate(paragraph.split("\n"))
    ]
    left = room - measure(_SHORTENED) - 4
    kept: dict[int, list[str]] = {}
    for depth, number, line in sorted(lines):
        if len(kept.get(number, ())) < depth:
            continue
        if (size := measure(line) + 4) > left and not depth:
            break
        if size <= left:
            kept.setdefault(number, []).append(line)
            left -= size
    for paragraph in kept.values():
        if len(paragraph) > 1 and paragraph[-1].endswith(":"):  # a heading whose list has gone
            paragraph.pop()
    if not kept:
        return one_line(text, max(room // 2, 2))
    return "\n\n".join([*map("\n".join, kept.values()), _SHORTENED])


def _as_text(text: str) -> str:
    text = text.translate(_HARMLESS).replace("](", "]\u200b(")
    return re.sub(r"(?<![\w/])@", "@\u200b", text)
