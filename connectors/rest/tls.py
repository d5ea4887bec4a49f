"""Client certificates, and telling a passing fault in a handshake from a lasting one."""

import re
import ssl
from pathlib import Path

from connectors.errors import TrackerError

# Trying again mends none of these.
_NOT_TLS = ("WRONG_VERSION_NUMBER", "RECORD_LAYER_FAILURE", "UNSUPPORTED_PROTOCOL", "PROTOCOL_VERSION")
_ABOUT_OUR_CERTIFICATE = ("CERTIFICATE", "UNKNOWN_CA", "ACCESS_DENIED")


def check_client_cert(path: Path) -> None:
    def no_password() -> str:  # or OpenSSL would ask for one on the terminal, and a daemon would hang
        raise TrackerError(f"The key in client_cert ({path}) is encrypted. Give one with no passphrase.")

    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_cert_chain(path, password=no_password)
    except ssl.SSLError:
        raise TrackerError(
            f"client_cert ({path}) must be one PEM file that holds both a certificate and its private key."
        ) from None
    except OSError as error:
        raise TrackerError(f"Cannot read client_cert ({path}): {error.strerror}.") from None


def certificate_advice(has_one: bool) -> str:
    if has_one:
        return "Check that the source's client_cert is current, and is one that this server accepts."
    return "Set the source's client_cert to a PEM file that holds the key and the certificate."


def lasting_fault(error: BaseException, has_certificate: bool) -> str | None:
    """Give advice if `error` is a refusal that another handshake would meet too."""
    from urllib3.util.ssl_match_hostname import CertificateError

    if isinstance(error, CertificateError) or "CERTIFICATE_VERIFY_FAILED" in str(error):
        return (
            "Check the source's url; for a private certificate authority, set REQUESTS_CA_BUNDLE to its "
            "certificate file."
        )
    reason = "".join(re.findall(r"\[SSL: (\w+)", str(error)))  # urllib3 may keep only OpenSSL's text
    if "ALERT" in reason and any(word in reason for word in _ABOUT_OUR_CERTIFICATE):
        return f"The server asks for a client certificate. {certificate_advice(has_certificate)}"
    if any(word in reason for word in _NOT_TLS):
        return "Check the scheme and the port in the source's url: the server speaks no current TLS there."
    return None


def is_hang_up(error: BaseException) -> bool:
    """The alert that asks for a certificate is often lost in the reset that follows it."""
    from urllib3.exceptions import SSLError

    return isinstance(error, ssl.SSLError | SSLError | ConnectionResetError | BrokenPipeError)
