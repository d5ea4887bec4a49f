"""Hands mail to an SMTP server."""

import re
import smtplib
import ssl
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

from monitor.config.sections import EmailSettings
from monitor.delivery import outcomes
from monitor.delivery.login import log_in
from monitor.delivery.outcomes import DeliveryError, Refusal

TIMEOUT_SECONDS = 30
ACCEPTANCE_SECONDS = 600  # RFC 5321: the server has the mail by then, so hanging up would double it
_PORTS = {"starttls": 587, "tls": 465, "none": 25}
_GARBLED = -1  # smtplib's code for a reply that has none


@contextmanager
def mail_server(settings: EmailSettings) -> Iterator[smtplib.SMTP]:
    """Connects and logs in. Whatever goes wrong with it is raised as DeliveryError."""
    port = settings.port or _PORTS[settings.security]
    server: smtplib.SMTP | None = None
    try:
        # smtplib verifies no certificate and waits for ever unless told otherwise.
        context = None if settings.security == "none" else _tls_context(settings)
        if settings.security == "tls":
            server = smtplib.SMTP_SSL(settings.host, port, timeout=TIMEOUT_SECONDS, context=context)
        else:
            server = smtplib.SMTP(settings.host, port, timeout=TIMEOUT_SECONDS)
        if settings.security == "starttls":
            server.starttls(context=context)
        server.ehlo_or_helo_if_needed()
        log_in(server, settings)
        yield server
    except (OSError, ValueError) as error:
        message = f"{settings.host}:{port}: {_explain(error)}{_hint(settings, port)}"
        is_login = isinstance(error, smtplib.SMTPAuthenticationError)
        raise DeliveryError(message, "login_refused" if is_login else None) from None
    finally:
        if server:
            # A message that was accepted stays accepted, however the goodbye goes.
            with suppress(OSError):
                server.quit()
            server.close()


def send_mail(settings: EmailSettings, mail: bytes, recipients: Sequence[str]) -> dict[str, Refusal]:
    """Returns the recipients that the server did not take."""
    with mail_server(settings) as server:
        code, reply = server.mail(settings.sender_address)
        if code != 250:
            raise smtplib.SMTPSenderRefused(code, reply, settings.sender_address)
        taken: list[str] = []
        objections: dict[str, tuple[int, str]] = {}
        try:
            for address in recipients:
                code, reply = server.rcpt(address)
                if code == 421:  # the server hangs up, so those that it had taken get nothing either
                    raise smtplib.SMTPResponseException(code, reply)
                if 200 <= code < 300:
                    taken.append(address)
                else:
                    objections[address] = code, _text(reply)
            refusal = _hand_over(server, mail) if taken else None
        except smtplib.SMTPServerDisconnected:
            if not objections:
                raise
            # Once that recipient is given up, the others can have the mail.
            refusal = Refusal(f"the server hung up after it refused {', '.join(objections)}")
    refused = {
        address: outcomes.recipient_refusal(*reply, bool(taken)) for address, reply in objections.items()
    }
    return (dict.fromkeys(recipients, refusal) if refusal else {}) | refused


def _hand_over(server: smtplib.SMTP, mail: bytes) -> Refusal | None:
    code, reply = server.docmd("DATA")
    if code != 354:
        return Refusal(f"{code} {_text(reply)}")
    assert server.sock
    try:
        server.sock.sendall(re.sub(rb"(?m)^\.", b"..", mail).removesuffix(b"\r\n") + b"\r\n.\r\n")
    except OSError:
        with suppress(OSError):  # a server may give its verdict early and hang up, as on too large a message
            code, reply = server.getreply()
            return outcomes.message_refusal(code, _text(reply))
        raise
    server.sock.settimeout(ACCEPTANCE_SECONDS)
    try:
        code, reply = server.getreply()
    except OSError as error:
        return outcomes.unconfirmed(str(error))
    server.sock.settimeout(TIMEOUT_SECONDS)
    if code == _GARBLED:
        return outcomes.unconfirmed("its reply was garbled")
    return None if 200 <= code < 300 else outcomes.message_refusal(code, _text(reply))


def _tls_context(settings: EmailSettings) -> ssl.SSLContext:
    try:
        return ssl.create_default_context(cafile=settings.ca_file)
    except OSError as error:
        problem = "holds no PEM certificate" if isinstance(error, ssl.SSLError) else error.strerror
        raise DeliveryError(f"{settings.host}: email.ca_file cannot be used: {problem}.") from None


def _explain(error: Exception) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        return (
            f"its certificate is not trusted ({error.verify_message}). For a private CA, set email.ca_file."
        )
    if isinstance(error, ssl.SSLError) and error.reason in ("WRONG_VERSION_NUMBER", "RECORD_LAYER_FAILURE"):
        return "it does not begin with TLS on this port. Try email.security: starttls."
    if isinstance(error, smtplib.SMTPResponseException):
        if error.smtp_code == _GARBLED:
            return "it does not answer as an SMTP server does. Check email.host and port."
        reply = f"{error.smtp_code} {_text(error.smtp_error)}"
        if isinstance(error, smtplib.SMTPAuthenticationError):
            return f"the login was refused ({reply}). Check email.user, and its password or oauth."
        if re.search("start ?tls|encryption", reply, re.IGNORECASE) and error.smtp_code >= 500:
            return f"it takes mail only over TLS ({reply}). Check email.security."
        if isinstance(error, smtplib.SMTPSenderRefused) and error.smtp_code >= 500:
            return f"the sender was refused ({reply}). Check email.from, and the login."
        return f"the server answered {reply}"
    if isinstance(error, smtplib.SMTPNotSupportedError) and "STARTTLS" not in str(error):
        return f"{error}. Check email.security, or log in with email.oauth."
    problem = re.sub(r"^\[Errno -?\d+\] ", "", str(error))
    return f"{problem.rstrip('.')}. Check email.host, port and security."


def _hint(settings: EmailSettings, port: int) -> str:
    """Each side waits for the other to begin, so the error itself is only a timeout."""
    is_mismatch = port == _PORTS["tls"] and settings.security != "tls"
    return f" Port {port} usually needs email.security: tls." if is_mismatch else ""


def _text(reply: bytes | str) -> str:
    return reply.decode(errors="replace") if isinstance(reply, bytes) else reply
