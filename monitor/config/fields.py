"""Value types that several sections of the config share."""

import re
from collections.abc import Callable
from datetime import timedelta
from pathlib import Path
from typing import Annotated
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, SecretStr, ValidationInfo

from monitor.config.schedule import parse_duration
from monitor.wording import nearest, one_line

_LONGEST_NAME = 150  # of a sender, so that it fits on one header line in any script


def parsed(parse: Callable[[str], object]) -> PlainValidator:
    def validate(value: object) -> object:
        if not isinstance(value, str):
            raise ValueError("should be a single value")
        return parse(value)

    return PlainValidator(validate)


def beside_config(path: Path, info: ValidationInfo) -> Path:
    folder: Path = (info.context or {}).get("folder", Path())
    try:
        return folder / path.expanduser()
    except RuntimeError:
        raise ValueError("starts with ~ and the name of no user") from None


def _zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        hint = nearest(name, available_timezones(), cutoff=0.8) or "Europe/Paris"
        raise ValueError(f"{name!r} is not a time zone; write a name such as {hint}") from None


def split_mailbox(text: str) -> tuple[str, str]:
    """The display name, if any, and the bare address of `Name <address>`."""
    named = re.fullmatch(r'(?:"(.*)"|([^<>@]*?))\s*<([^<>]*)>', text.strip())
    name = re.sub(r"\\(.)", r"\1", named[1] or "") or named[2] or "" if named else ""
    address = (named[3] if named else text).strip()
    is_one = re.fullmatch(r"[\w.!#$%&'*+/=?^`{|}~-]+@[\w.-]+", address, re.ASCII)
    if not is_one or name != one_line(name, _LONGEST_NAME):
        hint = ". Write several as [a@example.org, b@example.org]" if text.count("@") > 1 else ""
        if not address.isascii():
            hint = ". Its letters must be ASCII, so write a domain in its xn-- form"
        raise ValueError(f"{text!r} is not one e-mail address, such as team@example.org{hint}")
    return name, address


def _mailbox(text: str) -> str:
    split_mailbox(text)
    return text.strip()


def _web_url(url: str) -> str:
    parts = urlsplit(url)
    if parts.scheme not in ("http", "https") or not parts.hostname:
        raise ValueError("should be an address that starts with http:// or https://")
    return url


def _secret_web_url(url: SecretStr) -> SecretStr:
    _web_url(url.get_secret_value())
    return url


OneOrMany = BeforeValidator(lambda value: [value] if isinstance(value, str) else value)
Lowercase = BeforeValidator(lambda value: value.strip().lower() if isinstance(value, str) else value)

Address = Annotated[str, AfterValidator(lambda text: split_mailbox(text)[1])]
Addresses = Annotated[tuple[Address, ...], OneOrMany]
Duration = Annotated[timedelta, parsed(parse_duration)]
LocalPath = Annotated[Path, AfterValidator(beside_config)]
Mailbox = Annotated[str, AfterValidator(_mailbox)]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
SecretWebUrl = Annotated[SecretStr, AfterValidator(_secret_web_url)]
WebUrl = Annotated[str, AfterValidator(_web_url)]
Words = Annotated[tuple[str, ...], OneOrMany]
Zone = Annotated[ZoneInfo, parsed(_zone)]
