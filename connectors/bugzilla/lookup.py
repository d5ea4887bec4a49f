"""Finds the product of the bug whose page was pasted."""

from contextlib import closing
from urllib.parse import quote

from connectors.clock import Clock
from connectors.errors import InputError
from connectors.rest.client import Client
from connectors.rest.values import storable


def product_of(site: str, bug: str) -> str:
    """`bug` is a number or an alias. It is asked for without a login, since no config exists yet."""
    with closing(Client(site, Clock(), lambda reply: None)) as client:
        for api in ("rest", "rest.cgi"):
            reply = client.request(
                f"{api}/bug/{quote(bug.strip(), safe='')}", [("include_fields", "product")]
            )
            if reply.status != 404 or reply.data is not None:
                break
    match reply.field("bugs"):
        case [{"product": str(product)}, *_]:
            return storable(product)
    raise InputError(
        f"{site} does not tell the product of bug {client.printable(bug)} ({client.explain(reply)}). "
        f"Paste {site}/buglist.cgi?product=NAME instead."
    )
