"""Logs in to a mail server. smtplib's own way sends only ASCII, and fails once for each mechanism."""

import hmac
import smtplib
from base64 import b64decode, b64encode
from collections.abc import Callable, Sequence

import requests

from monitor.config.sections import EmailSettings, OAuthSettings
from monitor.delivery.outcomes import DeliveryError

_TOKEN_SECONDS = 30
_MECHANISM_UNUSABLE = (504, 534, 538)  # which says nothing of the password

Answer = str | Callable[[bytes], str]


def log_in(server: smtplib.SMTP, settings: EmailSettings) -> None:
    user = settings.user or settings.sender_address
    if settings.oauth:
        token = _access_token(settings.oauth)
        code, reply = _exchange(server, "XOAUTH2", f"user={user}\1auth=Bearer {token}\1\1")
        reply = reply.replace(token.encode(), b"***")
    elif settings.password:
        code, reply = _with_password(server, user, settings.password.get_secret_value(), settings.security)
    else:
        return
    if code not in (235, 503):  # 503: this connection needs no login
        raise (smtplib.SMTPAuthenticationError if code >= 500 else smtplib.SMTPResponseException)(code, reply)


def _with_password(server: smtplib.SMTP, user: str, password: str, security: str) -> tuple[int, bytes]:
    def digest(challenge: bytes) -> str:
        return f"{user} {hmac.new(password.encode(), b64decode(challenge), 'md5').hexdigest()}"

    mechanisms: dict[str, tuple[str | None, Sequence[Answer]]] = {
        "PLAIN": (f"\0{user}\0{password}", ()),
        "LOGIN": (None, (user, password)),
        "CRAM-MD5": (None, (digest,)),
    }
    offered = server.esmtp_features.get("auth", "").upper().replace("=", " ").split()
    usable = [name for name in mechanisms if name in offered]
    if not usable:
        raise smtplib.SMTPNotSupportedError(
            f"it offers no login with a password on this connection (only: {' '.join(offered) or 'none'})"
        )
    if security == "none":  # only this one keeps the password off an open line
        usable.sort(key=lambda name: name != "CRAM-MD5")
    for name in usable:
        code, reply = _exchange(server, name, *mechanisms[name])
        if code not in _MECHANISM_UNUSABLE:
            break
    return code, reply


def _exchange(
    server: smtplib.SMTP, mechanism: str, opening: str | None, answers: Sequence[Answer] = ()
) -> tuple[int, bytes]:
    code, reply = server.docmd("AUTH", f"{mechanism} {_base64(opening)}" if opening else mechanism)
    # A further challenge carries the reason for a refusal, and must be answered with nothing.
    for answer in (*answers, ""):
        if code != 334:
            break
        code, reply = server.docmd(_base64(answer if isinstance(answer, str) else answer(reply)))
    return code, reply


def _base64(text: str) -> str:
    return b64encode(text.encode()).decode()


def _access_token(oauth: OAuthSettings) -> str:
    form = {
        "grant_type": "client_credentials",
        "client_id": oauth.client_id,
        "client_secret": oauth.client_secret.get_secret_value(),
        "scope": oauth.scope,
    }
    try:
        # Following a redirect could post the secret to another host.
        reply = requests.post(oauth.token_url, data=form, timeout=_TOKEN_SECONDS, allow_redirects=False)
    except requests.RequestException as error:
        raise DeliveryError(f"Cannot reach email.oauth.token_url ({type(error).__name__}).") from None
    try:
        return str(reply.json()["access_token"])
    except (ValueError, KeyError, TypeError):
        is_unwell = reply.status_code == 429 or reply.status_code >= 500
        advice = "That service is busy or down." if is_unwell else "Check client_id and client_secret."
        raise DeliveryError(
            f"email.oauth.token_url gave no token (HTTP {reply.status_code}). {advice}"
        ) from None
