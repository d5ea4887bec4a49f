"""The checks on the settings that every REST tracker has."""

from urllib.parse import urlsplit

from pydantic import SecretStr, field_validator

from connectors.secrets import RotatingSecret
from connectors.tracker import TrackerSettings


class RestSettings(TrackerSettings):
    @field_validator("url")
    @classmethod
    def _plain_web_url(cls, url: str) -> str:
        url = url.strip().rstrip("/")
        try:
            parts = urlsplit(url)
            usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:
            usable = False
        if not usable or not url.isprintable() or any(c in url for c in ' \\"<>'):
            raise ValueError("must be a web address that starts with https:// or http://")
        if "@" in parts.netloc:
            raise ValueError("must not hold a user name or password: use the token setting")
        if "?" in url or "#" in url:
            raise ValueError("must be the tracker's base address, with no ? or # part")
        return parts.geturl()

    @field_validator("project")
    @classmethod
    def _named(cls, project: str) -> str:
        if not project.strip() or not project.strip().isprintable():
            raise ValueError("must be the project's name, on one line")
        return project.strip()

    @field_validator("token")
    @classmethod
    def _sendable(cls, token: SecretStr | None) -> SecretStr | None:
        if token is None:
            return None
        secret = token.get_secret_value().strip()
        if not secret:
            raise ValueError("is empty: give it a value, or leave it out to read without logging in")
        if not secret.isprintable():
            raise ValueError("holds a line break or an invisible character: copy it again")
        return token if isinstance(token, RotatingSecret) else SecretStr(secret)

    @field_validator("query")
    @classmethod
    def _blank_is_none(cls, query: str | None) -> str | None:
        return (query or "").strip() or None
