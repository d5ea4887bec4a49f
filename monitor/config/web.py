"""Where the daemon serves the pages, and to whom."""

import re
from ipaddress import ip_address
from typing import Annotated, NamedTuple, Self

from pydantic import SecretStr, field_validator, model_validator

from connectors.errors import InputError
from connectors.settings import Settings
from monitor.config.fields import parsed


class Endpoint(NamedTuple):
    host: str
    port: int  # 0 for any that is free

    @classmethod
    def parse(cls, text: str) -> "Endpoint":
        match = re.fullmatch(
            r"(?:\[([0-9a-f:.]+)\]:|([\w.-]+):)?([0-9]{1,5})", text.strip().lower(), re.ASCII
        )
        if not match or int(match[3]) > 65535:
            raise ValueError("should be HOST:PORT, such as 127.0.0.1:8080, [::1]:8080 or 0.0.0.0:8080")
        return cls(match[1] or match[2] or "127.0.0.1", int(match[3]))

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def is_loopback(host: str) -> bool:
    """No name is looked up, since what it stands for can change."""
    try:
        return host == "localhost" or ip_address(host).is_loopback
    except ValueError:
        return False


class WebSettings(Settings):
    listen: Annotated[Endpoint, parsed(Endpoint.parse)] | None = None
    password: SecretStr | None = None
    public: bool = False

    @field_validator("password", mode="before")
    @classmethod
    def _not_blank(cls, password: object) -> object:
        # `password: #secret` is an empty value to YAML, and must not leave the pages open.
        if password is None or (isinstance(password, str) and not password.strip()):
            raise ValueError('is empty. Put a value that starts with # in "quotes", or leave the key out')
        return password

    @model_validator(mode="after")
    def _not_open_by_accident(self) -> Self:
        if self.password and self.public:
            raise ValueError("give password or `public: true`, not both")
        if self.listen:
            self._require_guard(self.listen)
        return self

    def endpoint(self, flag: str | None) -> Endpoint | None:
        """`--listen` wins over the config, and passes the same checks."""
        try:
            return self.listen if flag is None else self._require_guard(Endpoint.parse(flag))
        except ValueError as error:
            raise InputError(f"--listen: {error}.") from None

    def _require_guard(self, endpoint: Endpoint) -> Endpoint:
        if not (is_loopback(endpoint.host) or self.password or self.public):
            raise ValueError(
                f"other machines could read bug titles at {endpoint}. Set web.password, "
                "listen on 127.0.0.1, or set `web.public: true` if anyone may read them"
            )
        return endpoint
