"""What can become of a message, and whom a mail server's refusal blames."""

import re
from dataclasses import dataclass

from monitor.store.outbox import ErrorKind

_ADDRESS = re.compile(r"<[^<>\s]*>|\S+@\S+|https?://\S+")
_OUR_SETUP = re.compile(
    r"sender|\b(helo|ehlo)\b|client host|relay(?! recipient table)|authenti|authori[sz]|\bauth\b|\blog ?in\b"
    r"|starttls|\b(spf|dkim|dmarc|ptr|rdns|dnsbl|rbl)\b|reverse|(block|black|deny)[ -]?list|spamhaus"
    r"|your (ip|host|address|domain|account|server)|\bip address|from[:'\" ]+(address|header|domain|field)"
    r"|mail from|send ?as|not verified|unverified|rcpthosts|this ip\b|\b5\.1\.[78]\b"
    r"|\b5\.7\.(8|9|1[134]|2[0-7]|57|60|[567][0-9][0-9])\b",
    re.IGNORECASE,
)
# Servers send these under 5xx too.
_TRANSIENT = re.compile(
    r"too many (recipients|messages|mails|e-?mails|connections)|rate.?limit|per (minute|hour|day)|temporar"
    r"|try (again )?later|service (is )?unavailable|(sending|daily|hourly) (\w+ )?(quota|limit|paused)",
    re.IGNORECASE,
)
_NO_SUCH_MAILBOX = re.compile(
    r"\b5\.(1\.([1236]|10)|2\.1)\b|5\.4\.1 recipient address rejected|unroute?able"
    r"|(unknown|no such|invalid|not a valid|bad|disabled|inactive) (local |e-?mail |destination )?"
    r"(user|recipient|mailbox|address|account|person)|no mailbox"
    r"|(user|recipient|mailbox|address|account)\b[^.;]{0,30}"
    r"(unknown|not found|not exist|n't exist|unavailable|disabled|inactive|no longer|not local)",
    re.IGNORECASE,
)


class DeliveryError(Exception):
    """Nothing can be sent this way for now, and it is worth trying again later."""

    def __init__(self, message: str, kind: ErrorKind | None = None) -> None:
        super().__init__(message)
        self.kind = kind


@dataclass(frozen=True)
class Refusal:
    reason: str
    permanent: bool = False
    may_be_content: bool = False  # which later messages will show, by being taken
    kind: ErrorKind | None = None


def unconfirmed(cause: str) -> Refusal:
    reason = f"the message was handed over, but the server did not say whether it took it ({cause})"
    return Refusal(f"{reason}. It may have arrived.", kind="unconfirmed")


def recipient_refusal(code: int, text: str, others_taken: bool) -> Refusal:
    """Servers save their objections to the client and the sender for this step, so doubt keeps the mail."""
    words = _ADDRESS.sub("", text)
    singled_out = others_taken and code in (550, 551, 553) and "5.7." not in words
    is_dead = singled_out or bool(_NO_SUCH_MAILBOX.search(words))
    return Refusal(f"{code} {text}", permanent=is_dead and not _is_worth_retrying(code, words))


def message_refusal(code: int, text: str) -> Refusal:
    """The reply to the final dot is a verdict on the message, unless it blames the sender or the login."""
    if _is_worth_retrying(code, _ADDRESS.sub("", text)):
        return Refusal(f"{code} {text}", may_be_content=code >= 500)
    return Refusal(f"the server rejected the message itself ({code} {text})", permanent=True)


def _is_worth_retrying(code: int, words: str) -> bool:
    return code < 500 or 530 <= code <= 539 or bool(_OUR_SETUP.search(words) or _TRANSIENT.search(words))
