"""Posts to Slack, Teams, webhooks and the rest, through Apprise."""

import logging
import re
from typing import TYPE_CHECKING

from pydantic import SecretStr

from monitor.delivery.smtp import TIMEOUT_SECONDS, DeliveryError

if TYPE_CHECKING:
    from apprise import Apprise

# Look-alikes for what chat services read as markup, links and mentions.
_HARMLESS = str.maketrans({"<": "‹", ">": "›", "`": "ʼ"})


def open_chat(url: SecretStr) -> "Apprise":
    try:
        from apprise import Apprise
    except ImportError:
        raise DeliveryError("Chat needs relmon's `chat` extra. Run: pip install apprise") from None
    # Its log lines quote addresses and replies, which hold the secret.
    logging.getLogger("apprise").disabled = True
    chat = Apprise()
    if not chat.add(url.get_secret_value()):
        raise DeliveryError("Apprise does not understand this chat's URL.")
    for service in chat:
        service.socket_read_timeout = TIMEOUT_SECONDS
        service.redirects = False
    return chat


def send_chat(url: SecretStr, subject: str, text: str) -> None:
    if not open_chat(url).notify(title=_as_text(subject), body=_as_text(text), body_format="text"):
        raise DeliveryError("The chat service did not take the message. Check its URL.")


def _as_text(text: str) -> str:
    text = text.translate(_HARMLESS).replace("](", "]\u200b(")
    return re.sub(r"(?<![\w/])@", "@\u200b", text)
