"""Every key of the config, with its type and default."""

from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from urllib.parse import quote
from zoneinfo import ZoneInfo

from pydantic import (
    AfterValidator,
    BaseModel,
    Field,
    PlainValidator,
    SecretStr,
    TypeAdapter,
    ValidationInfo,
    field_validator,
    model_validator,
)
from sqlalchemy import URL, make_url
from sqlalchemy.exc import ArgumentError

from connectors.exports import FileSettings
from connectors.registry import settings_class, tracker_types, type_named
from connectors.release import Release
from connectors.secrets import every_value
from connectors.settings import Settings
from connectors.tracker import TrackerSettings
from connectors.vocabulary import SEVERITIES
from monitor.config.fields import (
    Addresses,
    Duration,
    LocalPath,
    Lowercase,
    Mailbox,
    Positive,
    SecretWebUrl,
    WebUrl,
    Words,
    Zone,
    beside_config,
    parsed,
    split_mailbox,
)
from monitor.config.schedule import WeeklySlot, parse_day, parse_releases
from monitor.config.study import Span, StudySettings
from monitor.config.web import WebSettings
from monitor.series.bins import Bin
from monitor.series.exposure import Exposure
from monitor.series.filters import check_field, check_pattern, check_split
from monitor.stats.kind import Kind
from monitor.stats.trend.episodes import FALSE_ALERTS_PER_YEAR

SourceSettings = TrackerSettings | FileSettings
_Amount = Annotated[float, Field(ge=0, allow_inf_nan=False)]


def _source(raw: object, info: ValidationInfo) -> SourceSettings:
    kinds = ", ".join([*tracker_types(), "file"])
    if not isinstance(raw, dict):
        raise ValueError(f"should be a mapping with a type: one of {kinds}")
    kind = type_named(str(raw.get("type")).strip().lower())
    if kind == "file":
        source = FileSettings.model_validate(raw | {"type": kind})
        return source.model_copy(update={"path": [beside_config(path, info) for path in source.path]})
    if kind not in tracker_types():
        raise ValueError(f"type should be one of {kinds}")
    tracker = settings_class(kind).model_validate(raw | {"type": kind})
    if tracker.client_cert:
        return tracker.model_copy(update={"client_cert": beside_config(tracker.client_cert, info)})
    return tracker


def _exposure(raw: object, info: ValidationInfo) -> Exposure:
    if isinstance(raw, str):
        return beside_config(Path(raw), info)
    if not raw:
        raise ValueError("should be a CSV file, a list with a number for each period, or dates with numbers")
    if isinstance(raw, list):
        return TypeAdapter(list[_Amount]).validate_python(raw)
    return TypeAdapter(dict[date, _Amount]).validate_python(raw)


def _database(raw: object, info: ValidationInfo) -> URL:
    try:
        url = make_url(str(raw))
    except (ArgumentError, ValueError):
        url = URL.create("unknown")
    if "@" in (url.host or ""):
        raise ValueError("has an @ in its password: write it as %40, or use PGPASSWORD instead")
    if url.drivername in ("postgres", "postgresql", "postgresql+psycopg"):
        return url.set(drivername="postgresql+psycopg")
    if url.drivername != "sqlite" or url.database in (None, "", ":memory:"):
        raise ValueError("should be sqlite:///FILE or postgresql://USER:PASSWORD@HOST/NAME")
    return url.set(database=str(beside_config(Path(str(url.database)), info)))


def _level(word: str) -> str:
    if word not in SEVERITIES:
        raise ValueError(f"should be one of {', '.join(SEVERITIES)}")
    return word


def _days_at_least(duration: timedelta) -> timedelta:
    if duration < timedelta(days=1):
        raise ValueError("should be a day or more, such as 26w; m means minutes")
    return duration


class SeriesSettings(Settings):
    source: str
    filter: dict[
        Annotated[str, Lowercase, AfterValidator(check_field)], Annotated[Words, Field(min_length=1)]
    ] = Field(default_factory=dict)
    kind: Annotated[Kind | None, Lowercase] = None
    bin: Annotated[Bin, parsed(Bin.parse)] = Bin(1, "week")
    horizon: int | None = Field(default=None, ge=1, le=1000)
    split_by: Annotated[str, Lowercase, AfterValidator(check_split)] | None = None
    target: Positive | None = None
    max_open: dict[Annotated[str, Lowercase, AfterValidator(_level)], Annotated[int, Field(ge=0)]] = Field(
        default_factory=dict
    )
    due: Annotated[date, parsed(parse_day)] | None = None
    exposure: Annotated[Exposure, PlainValidator(_exposure)] | None = None
    releases: Annotated[tuple[Release, ...], PlainValidator(parse_releases)] | None = None
    range: Span | None = None
    compare: StudySettings | None = None
    to: Addresses | None = None
    chat: Words | None = None

    @field_validator("filter")
    @classmethod
    def _patterns_make_sense(cls, filters: dict[str, tuple[str, ...]]) -> dict[str, tuple[str, ...]]:
        return {field: tuple(check_pattern(field, one) for one in many) for field, many in filters.items()}


class AlertSettings(Settings):
    level: Annotated[Literal["confirmed", "watch"], Lowercase] = "confirmed"
    false_alerts_per_year: float = Field(default=FALSE_ALERTS_PER_YEAR, ge=0.05, le=2)
    waves: bool = False  # off, so that a config written for 1.0.0 gets no new messages


class ScheduleSettings(Settings):
    refresh: Duration = timedelta(hours=1)
    full: Duration = timedelta(days=7)
    report: Annotated[WeeklySlot, parsed(WeeklySlot.parse)] = WeeklySlot.parse("mon 08:00")


class OAuthSettings(Settings):
    token_url: WebUrl
    client_id: str
    client_secret: SecretStr
    scope: str = "https://outlook.office365.com/.default"


class EmailSettings(Settings):
    host: str = Field(min_length=1)
    port: int | None = Field(default=None, ge=1, le=65535)
    security: Annotated[Literal["starttls", "tls", "none"], Lowercase] = "starttls"
    sender: Mailbox = Field(alias="from")
    to: Addresses = ()
    user: str | None = None
    password: SecretStr | None = None
    oauth: OAuthSettings | None = None
    ca_file: LocalPath | None = None

    @property
    def sender_address(self) -> str:
        return split_mailbox(self.sender)[1]

    @model_validator(mode="after")
    def _one_way_to_log_in(self) -> Self:
        if self.password and self.oauth:
            raise ValueError("give password or oauth, not both")
        if self.user and not (self.password or self.oauth):
            raise ValueError("user needs a password or oauth")
        return self


Recipient = tuple[str, str]  # a channel, and an address or the name of a chat


class Config(Settings):
    sources: dict[str, Annotated[SourceSettings, PlainValidator(_source)]] = Field(min_length=1)
    series: dict[str, SeriesSettings] = Field(default_factory=dict)
    database: Annotated[URL, PlainValidator(_database)] = Field(
        default=make_url("sqlite:///relmon.db"), validate_default=True
    )
    output: LocalPath = Field(default=Path("reports"), validate_default=True)
    timezone: Zone = ZoneInfo("UTC")
    severities: dict[Annotated[str, Lowercase, AfterValidator(_level)], Words] = Field(default_factory=dict)
    alerts: AlertSettings = AlertSettings()
    schedule: ScheduleSettings = ScheduleSettings()
    email: EmailSettings | None = None
    chat: dict[str, SecretStr] = Field(default_factory=dict)
    web: WebSettings = WebSettings()
    base_url: WebUrl | None = None
    templates: LocalPath | None = None
    keep_reports: Annotated[Duration, AfterValidator(_days_at_least)] = timedelta(weeks=52)
    heartbeat: SecretWebUrl | None = None

    @model_validator(mode="before")
    @classmethod
    def _one_series_for_each_source_by_default(cls, raw: Any) -> Any:
        if isinstance(raw, dict) and isinstance(raw.get("sources"), dict) and not raw.get("series"):
            return raw | {"series": {name: {"source": name} for name in raw["sources"]}}
        return raw

    @property
    def tells_anyone(self) -> bool:
        return bool(self.email or self.chat)

    @property
    def addresses(self) -> list[str]:
        """Everyone who gets any mail."""
        by_series = [address for series in self.series.values() for address in series.to or ()]
        return sorted({*by_series, *(self.email.to if self.email else ())})

    def followers(self, series: str) -> set[Recipient]:
        return self._recipients(self.series[series].to, self.series[series].chat)

    def followers_of_source(self, source: str) -> set[Recipient]:
        """The default recipients look after relmon itself, so they follow every source."""
        own = (self.followers(name) for name, series in self.series.items() if series.source == source)
        return self._recipients(None, None).union(*own)

    def _recipients(self, addresses: Iterable[str] | None, chats: Iterable[str] | None) -> set[Recipient]:
        if addresses is None:
            addresses = self.email.to if self.email else ()
        if chats is None:
            chats = self.chat
        return {("email", address) for address in addresses} | {("chat", chat) for chat in chats}

    def redact(self, text: str) -> str:
        """The last line of defence, for error text that came from a server or a library."""
        secrets = [*_secrets_in(self), str(self.database.password or "")]
        secrets += [str(value) for name, value in self.database.query.items() if "password" in name]
        for secret in sorted(filter(None, secrets), key=len, reverse=True):
            text = text.replace(secret, "***").replace(quote(secret, safe=""), "***")
        return text


def _secrets_in(value: object) -> Iterator[str]:
    if isinstance(value, SecretStr):
        yield from every_value(value)
    elif isinstance(value, BaseModel | dict):
        for inner in dict(value).values():
            yield from _secrets_in(inner)
