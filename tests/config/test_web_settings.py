"""Addresses are only checked here, never bound."""

from pathlib import Path

import pytest

from connectors.errors import InputError
from monitor.config.load import build_config


def web(**section):
    document = {"sources": {"web": {"type": "file", "path": "bugs.csv"}}, "web": section}
    return build_config(document, Path(), "No:").web


@pytest.mark.parametrize("address", ["127.0.0.1:80", "127.8.0.1:8080", "localhost:8080", "[::1]:8080"])
def test_loopback_needs_no_password(address):
    assert str(web(listen=address).endpoint(None)) == address


def test_it_is_off_by_default_and_the_flag_wins():
    assert web().endpoint(None) is None
    assert web(listen="localhost:1").endpoint("8080") == ("127.0.0.1", 8080)


@pytest.mark.parametrize(
    "host", ["0.0.0.0", "[::]", "192.0.2.1", "0", "localhost.example.org", "127.0.0.1.example.org"]
)
def test_any_other_address_needs_a_password_or_to_be_called_public(host):
    address = f"{host}:8080"
    with pytest.raises(InputError, match=r"web: other machines could read .* Set web\.password"):
        web(listen=address, public="false")
    with pytest.raises(InputError, match="--listen: other machines could read"):
        web(listen="127.0.0.1:8080").endpoint(address)
    assert web(listen=address, password="s3cret").listen == web(public="true").endpoint(address)


@pytest.mark.parametrize(
    "address", ["", ":8080", "localhost", "localhost:65536", "http://localhost:80", "::1:80"]
)
def test_what_is_no_address_is_refused(address):
    with pytest.raises(InputError, match="--listen: should be HOST:PORT"):
        web().endpoint(address)


@pytest.mark.parametrize(
    ("section", "complaint"),
    [
        ({"password": None}, "is empty"),
        ({"password": " "}, "is empty"),
        ({"password": "a", "public": "yes"}, "not both"),
    ],
)
def test_a_password_that_would_guard_nothing_is_refused(section, complaint):
    with pytest.raises(InputError, match=complaint):
        web(**section)
