"""Hands mail to an SMTP server."""

import smtplib
import ssl
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass

import requests

from monitor.config.sections import EmailSettings, OAuthSettings

TIMEOUT_SECONDS = 30
_PORTS = {"starttls": 587, "tls": 465, "none": 25}


class DeliveryError(Exception):
    """Nothing was sent, and it is worth trying again later."""


@dataclass(frozen=True)
class Refusal:
    reason: str
    permanent: bool


@contextmanager
def mail_server(settings: EmailSettings) -> Iterator[smtplib.SMTP]:
    """A connection that is logged in. Whatever goes wrong with it is raised as DeliveryError."""
    port = settings.port or _PORTS[settings.security]
    server: smtplib.SMTP | None = None
    try:
        # smtplib verifies no certificate and waits for ever unless told otherwise.
        context = ssl.create_default_context(cafile=settings.ca_file)
        if settings.security == "tls":
            server = smtplib.SMTP_SSL(settings.host, port, timeout=TIMEOUT_SECONDS, context=context)
        else:
            server = smtplib.SMTP(settings.host, port, timeout=TIMEOUT_SECONDS)
        if settings.security == "starttls":
            server.starttls(context=context)
        _log_in(server, settings)
        yield server
    except (OSError, UnicodeError) as error:
        raise DeliveryError(f"{settings.host}:{port}: {_explain(error)}") from None
    finally:
        if server:
            # A message that was accepted stays accepted, however the goodbye goes.
            with suppress(OSError):
                server.quit()
            server.close()


def send_mail(settings: EmailSettings, mail: bytes, recipients: Sequence[str]) -> dict[str, Refusal]:
    """Returns the recipients that the server did not take."""
    with mail_server(settings) as server:
        try:
            refused = server.sendmail(settings.sender, recipients, mail)
        except smtplib.SMTPRecipientsRefused as error:
            # A 421 ends the conversation early: those not yet refused have not been sent to either.
            refused = dict.fromkeys(recipients, (421, b"the server closed the connection")) | error.recipients
    return {address: _refusal(code, _text(text)) for address, (code, text) in refused.items()}


def _refusal(code: int, text: str) -> Refusal:
    # These blame our login or the server's relay rules, which will be put right, and not the address.
    is_our_fault = code == 530 or text.startswith("5.7.") or "relay" in text.lower()
    return Refusal(f"{code} {text}", permanent=code >= 500 and not is_our_fault)


def _log_in(server: smtplib.SMTP, settings: EmailSettings) -> None:
    user = settings.user or settings.sender
    if settings.password:
        server.login(user, settings.password.get_secret_value())
    elif settings.oauth:
        token = _access_token(settings.oauth)
        server.ehlo_or_helo_if_needed()
        try:
            # A challenge carries the reason for a refusal, and must be answered with nothing.
            server.auth(
                "XOAUTH2", lambda challenge=None: "" if challenge else f"user={user}\1auth=Bearer {token}\1\1"
            )
        except smtplib.SMTPAuthenticationError as error:
            reason = _text(error.smtp_error).replace(token, "***")
            raise smtplib.SMTPAuthenticationError(error.smtp_code, reason) from None


def _access_token(oauth: OAuthSettings) -> str:
    form = {
        "grant_type": "client_credentials",
        "client_id": oauth.client_id,
        "client_secret": oauth.client_secret.get_secret_value(),
        "scope": oauth.scope,
    }
    try:
        # Following a redirect could post the secret to another host.
        reply = requests.post(oauth.token_url, data=form, timeout=TIMEOUT_SECONDS, allow_redirects=False)
    except requests.RequestException as error:
        raise DeliveryError(f"Cannot reach email.oauth.token_url ({type(error).__name__}).") from None
    try:
        return str(reply.json()["access_token"])
    except (ValueError, KeyError, TypeError):
        raise DeliveryError(
            f"email.oauth.token_url gave no token (HTTP {reply.status_code}). "
            "Check client_id and client_secret."
        ) from None


def _explain(error: Exception) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        return (
            f"its certificate is not trusted ({error.verify_message}). For a private CA, set email.ca_file."
        )
    if isinstance(error, FileNotFoundError):
        return "email.ca_file does not exist."
    if isinstance(error, smtplib.SMTPAuthenticationError):
        reply = f"{error.smtp_code} {_text(error.smtp_error)}"
        return f"the login was refused ({reply}). Check email.user, and its password or oauth."
    if isinstance(error, smtplib.SMTPResponseException):
        return f"the server answered {error.smtp_code} {_text(error.smtp_error)}"
    if isinstance(error, UnicodeError):
        return "the host, user and password must be ASCII."
    return f"{str(error).rstrip('.')}. Check email.host, port and security."


def _text(reply: bytes | str) -> str:
    return reply.decode(errors="replace") if isinstance(reply, bytes) else reply
