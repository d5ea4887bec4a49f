"""The settings of a `file` source."""

from pathlib import Path
from typing import Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import Field, field_validator

from connectors.exports.columns.headers import FAILURE_FIELDS, ISSUE_FIELDS
from connectors.settings import Settings


class FileSettings(Settings):
    type: Literal["file"] = "file"
    path: list[Path] = Field(min_length=1)
    columns: dict[str, str] = Field(default_factory=dict)  # relmon's field -> the file's header
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    encoding: str | None = None
    sheet: str | None = None
    form: Literal["times", "intervals", "counts", "cumulative"] | None = None
    timezone: str | None = None  # of times that name no zone; None means UTC
    skip_bad_rows: bool = False

    @field_validator("path", mode="before")
    @classmethod
    def _one_path_or_many(cls, path: object) -> object:
        return [path] if isinstance(path, str | Path) else path

    @field_validator("columns")
    @classmethod
    def _known_fields(cls, columns: dict[str, str]) -> dict[str, str]:
        fields = ISSUE_FIELDS + FAILURE_FIELDS
        for field, header in columns.items():
            if field not in fields:
                raise ValueError(f"{field!r} is not a field; the fields are {', '.join(fields)}")
            if not header.strip():
                raise ValueError(f"{field} needs the header of a column")
        return columns

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str | None) -> str | None:
        try:
            "a".encode(encoding or "utf-8")
        except (LookupError, ValueError):
            raise ValueError("not a known encoding; examples are utf-8, cp1252 and shift_jis") from None
        return encoding

    @field_validator("timezone")
    @classmethod
    def _known_timezone(cls, timezone: str | None) -> str | None:
        try:
            ZoneInfo(timezone or "UTC")
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError("not a known time zone; examples are UTC and Europe/Paris") from None
        return timezone


def option(name: str, value: str = "") -> str:
    """An option in both its spellings, for error messages."""
    flag = "--column" if name == "columns" else "--" + name.replace("_", "-")
    return f"{flag} {value}".rstrip() + f" ({name} in a config)"
