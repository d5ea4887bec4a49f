"""Tells an outside monitor that relmon is alive and well."""

import logging

import requests
from pydantic import SecretStr

log = logging.getLogger(__name__)


def beat(url: SecretStr) -> None:
    try:
        with requests.get(url.get_secret_value(), timeout=10, stream=True, allow_redirects=False) as reply:
            if reply.status_code >= 300:
                log.warning("The heartbeat address answered HTTP %d.", reply.status_code)
    except requests.RequestException as error:
        # Only the kind of error: its text would quote the address, which works as a password.
        log.warning("The heartbeat address cannot be reached (%s).", type(error).__name__)
