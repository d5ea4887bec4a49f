"""Reads dates in the spellings of trackers and spreadsheets, with one day and month order a file."""

import re
import unicodedata
from bisect import bisect_right
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from functools import lru_cache
from itertools import islice
from zoneinfo import ZoneInfo

from connectors.exports import limits
from connectors.exports.columns.months import (
    INITIALS,
    NUMBER,
    Language,
    Shape,
    english,
    language_of,
    wording_of,
)
from connectors.exports.problems import Problems, quoted
from connectors.exports.settings import FileSettings, option
from connectors.vocabulary import fold

_ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "cet": 1, "cest": 2, "mez": 1, "mesz": 2}
_ZONE_HOURS |= {"eet": 2, "eest": 3, "msk": 3, "hkt": 8, "sgt": 8, "jst": 9, "kst": 9, "aest": 10, "aedt": 11}
_ZONE_HOURS |= {"est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
_CLOCK = re.compile(
    r"(?<!\d)(?P<hour>\d\d?)[:h](?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]\d+)?)?"
    r" ?(?:(?P<half>[ap])\.? ?m\b\.?)?"
    r" ?(?P<zone>z\b|utc|gmt|msk|mes?z|(?!o[ck]t|sept?|set|out|mrt|lut|sat)[a-z]{2,3}t\b)?"
    r" ?(?:(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?(?: \(.*\))?)?"  # JavaScript names the zone too
)
_DOTTED_CLOCK = re.compile(
    r"(\d\D+\d+\D*\s\d\d?)\.(\d\d)(?:\.(\d\d)(?:\.\d+)?)?(?=(?: ?[ap]m| [a-z]{3,4})?$)"
)
_ASIAN_CLOCK = re.compile(r"(\d\d?)[時时点시] ?(\d\d?)[分분](?: ?\d\d?[秒초])?")
_SPACED_CLOCK = re.compile(r"(\d\d?) h (\d\d)(?: min \d\d s)?")
_HOUR_ALONE = re.compile(r"(?<=\d)(,? \d\d?)(?= ?[ap]m$)")
_BRACKETED_ZONE = re.compile(r" ?\(((?:utc|gmt)[-+\d:]*)\)$")
_ZONE_PLACE = re.compile(r" ?\[?\b((?:[A-Z][a-z]{3,}|Etc|US)/[A-Za-z_/-]+)\]?$")  # Europe/Paris
_DOTNET = re.compile(r"/date\((\d+)(?:[-+]\d{4})?\)/")
_TOKEN = re.compile(r"(?<=[/-])\d\d?[月월](?=[/-])|\d+|(?<=\d)[年月日년월일]|[^\s\d!-/:-@\[-`{-~’،]+")
_NUMBER = re.compile(r"(?:\d{5}|\d{8,10}|\d{12,14}|\d{16}|\d{19})(?:[.,]\d+)?|1\.\d{6,}e\+?(?:0?9|12)")
_EXPONENT = re.compile(r"[-+]?\d+[.,]\d+e[-+]?\d+")  # 2.5E+01 has three numbers, and "e" is a word in dates
_ID = re.compile(r"(\D{0,30}|\w{1,30}-)(\d{1,18})")
_NO_DATE = {"", "-", "--", "---", "n/a", "na", "nat", "nan", "none", "null", "never", "tbd", "0"}
_NO_DATE |= {"0001-01-01t00:00:00z", "0000-00-00", "0000-00-00 00:00:00"}
_MONTH = re.compile(r"(?:19|20)\d\d[-/]\d\d?")
_MONTH_THEN_YEAR = re.compile(r"(?:[^\W\d]+\.?[ /-]|(\d\d?)/)(\d{4})")
_ISO_WEEK = re.compile(r"(\d{4})-W(\d\d)")
_ORDERS = ("dmy", "mdy", "ymd")
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)
_LONGEST_DATE = 100
_MOST_TOKENS = 10
_MOST_SHAPES = 300


class DateReader:
    """Reads the dates of one file. `columns` are all its date columns, which settle the order together."""

    def __init__(
        self,
        columns: Iterable[Sequence[str]],
        rows: Sequence[int],
        settings: FileSettings,
        problems: Problems,
    ) -> None:
        self.zone: tzinfo = ZoneInfo(settings.timezone) if settings.timezone else UTC
        self._zone_given = settings.timezone not in (None, "UTC")  # UTC cannot be what "IST" stands for
        self._year_first = settings.date_order == "ymd"
        days: dict[str, int] = {}
        for column in columns:
            for row, text in zip(rows, column, strict=True):
                if text and not _is_iso(text):
                    days.setdefault(_split(text)[0], row)
        shapes = dict.fromkeys(filter(None, (_tokens(text)[0] for text in days)))
        self._language = language_of(list(islice(shapes, _MOST_SHAPES)))
        self.order = settings.date_order or _settle_order(days, self._language, problems)

    def optional(self, text: str) -> datetime | None:
        return None if is_blank(text) else self.read(text)

    def read(self, text: str) -> datetime:
        """Read a date into UTC. Raises ValueError, whose text completes a sentence about the value."""
        moment = self.as_written(text)
        if moment.tzinfo is None:
            moment = moment.replace(tzinfo=self.zone)
        return moment.astimezone(UTC)

    def as_written(self, text: str) -> datetime:
        if "/" in text and (place := _ZONE_PLACE.search(text[-_LONGEST_DATE:])):
            local = self.as_written(text.removesuffix(place[0]))
            return local if local.tzinfo else local.replace(tzinfo=_zone_of(place[1], local))
        try:
            moment = datetime.fromisoformat(text) if _is_iso(text) else None
        except ValueError:
            moment = None
        moment = moment or self._spelled(text)
        if moment.year not in limits.YEARS:
            raise ValueError(f"is outside the years {limits.YEARS[0]} to {limits.YEARS[-1]}")
        return moment

    def time_of_day(self, text: str) -> time:
        """Raises ValueError unless the text is a time of day and nothing else."""
        try:
            return time.fromisoformat(text)
        except ValueError:
            rest, clock_text = _split(text)
            if rest.strip() or not clock_text or _ZONE_PLACE.search(text):
                raise
            return _clock(clock_text, None, self._zone_given)

    def _spelled(self, text: str) -> datetime:
        day_text, clock_text = _split(text)
        if not clock_text and _NUMBER.fullmatch(day_text):
            return _from_number(day_text)
        readings, half = _readings(day_text, self._language, self._year_first)
        if self.order not in readings or (half is not None and not clock_text):
            in_order = f" in the order {self.order}" if readings and self.order not in readings else ""
            raise ValueError(f"is not a date{in_order}")
        return datetime.combine(readings[self.order], _clock(clock_text, half, self._zone_given))


def advice_on(text: str) -> str:
    """Say what to do about a column in which no cell is a date, given one of its cells."""
    if text.startswith("##") or re.fullmatch(r"\d\d:\d\d[.,]\d", text):
        return "A spreadsheet has written over the dates. Export it again without saving it from one"
    if is_ambiguous(text):
        return f"Give another {option('date_order')}"
    return "Export it again with whole dates, such as 2025-03-04"


def is_blank(text: str) -> bool:
    return text.lower() in _NO_DATE


def is_date(text: str) -> bool:
    return bool(_readings(_split(text)[0], english())[0])


def could_be_date(text: str) -> bool:
    """A spreadsheet's serial number or a Unix time is a date only under a header that says so."""
    return _is_iso(text) or bool(_NUMBER.fullmatch(text)) or is_date(text)


def is_ambiguous(text: str) -> bool:
    """Whether the date is written in a way that needs a day and month order."""
    if not text or _is_iso(text):
        return False
    readings = _readings(_split(text)[0], english())[0]
    return bool(readings) and (len(readings) < len(_ORDERS) or len(set(readings.values())) > 1)


def _is_iso(text: str) -> bool:
    return (text[4:5] == "-" and text[:4].isdigit()) or (text[8:9] == "T" and text[:8].isdigit())


def _split(text: str) -> tuple[str, str]:
    """Split a date into its day and its time of day, which are read apart because each repeats often."""
    if len(text) > _LONGEST_DATE:
        return "", ""
    text = unicodedata.normalize("NFKC", _ZONE_PLACE.sub("", text)).lower().replace("  ", " ")
    if text.endswith((")", ")/")):
        text = _DOTNET.sub(r"\1", _BRACKETED_ZONE.sub(r" \1", text))
    if ":" not in text and not text.isdecimal():
        text = _DOTTED_CLOCK.sub(lambda clock: ":".join(filter(None, clock.groups())), text)
        text = _ASIAN_CLOCK.sub(lambda clock: f"{clock[1]}:{clock[2]:0>2}", text)
        text = _HOUR_ALONE.sub(r"\1:00", _SPACED_CLOCK.sub(r"\1:\2", text)) if ":" not in text else text
    clock = _CLOCK.search(text)
    return (text[: clock.start()] + " " + text[clock.end() :], clock[0]) if clock else (text, "")


@lru_cache(maxsize=4096)
def _clock(text: str, half: int | None, zone_given: bool) -> time:
    clock = _CLOCK.match(text)
    if clock is None:
        return time()
    hour = int(clock["hour"])
    half = {"a": 0, "p": 12}.get(clock["half"], half)
    if half is not None and hour <= 12:
        hour = hour % 12 + half
    offset = None
    if clock["sign"]:
        offset = int(clock["sign"] + "1") * (int(clock["hours"]) + int(clock["minutes"] or 0) / 60)
    elif clock["zone"] in _ZONE_HOURS:
        offset = _ZONE_HOURS[clock["zone"]]
    elif clock["zone"] and not zone_given:
        raise ValueError(f"has a zone name that is not unique; give {option('timezone', 'Area/City')}")
    try:
        zone = None if offset is None else timezone(timedelta(hours=offset))
        return time(hour, int(clock["minute"]), int(clock["second"] or 0), tzinfo=zone)
    except ValueError:
        raise ValueError("has an impossible time of day") from None


def _zone_of(place: str, moment: datetime) -> timezone:
    try:
        return timezone(ZoneInfo(place).utcoffset(moment) or timedelta())
    except (KeyError, ValueError, OSError):
        raise ValueError("names a time zone that is not known") from None


def _from_number(text: str) -> datetime:
    number = float(text.replace(",", "."))
    if number < 100_000:
        return _SPREADSHEET_EPOCH + timedelta(seconds=round(number * 86_400))
    text = str(int(number))
    if len(text) in (8, 12, 14) and text.startswith(("19", "20")):
        try:
            return datetime.strptime(text.ljust(14, "0"), "%Y%m%d%H%M%S")
        except ValueError:
            raise ValueError("is not a date") from None
    if len(text) in (8, 14):
        raise ValueError("is not a date")
    return datetime.fromtimestamp(number / {12: 1e3, 13: 1e3, 16: 1e6, 19: 1e9}.get(len(text), 1), UTC)


@lru_cache(maxsize=32_768)
def _tokens(text: str) -> tuple[Shape, tuple[str, ...]]:
    """The shape of a day's text, and its numbers. Both are empty where it cannot be a date."""
    tokens = list(filter(None, map(fold, _TOKEN.findall(INITIALS.sub("", text)))))
    numbers = tuple(filter(str.isdecimal, tokens))
    lengths = sorted(map(len, numbers))
    fits = len(numbers) in (2, 3) and lengths[-1] in (2, 4) and lengths[-2] <= 2
    if not fits or not 3 <= len(tokens) <= _MOST_TOKENS or _EXPONENT.fullmatch(text):
        return (), ()
    return tuple(NUMBER if token.isdecimal() else token for token in tokens), numbers


@lru_cache(maxsize=32_768)
def _readings(
    text: str, language: Language, year_first: bool = False
) -> tuple[Mapping[str, date], int | None]:
    """The date that the text means under each order in which it is one, and the half of the day it names.

    "24/Apr/13" starts with its day, as in Jira, unless the user has said `year_first`.
    """
    shape, numbers = _tokens(text)
    wording = wording_of(shape, language) if shape else None
    if wording is None:
        return {}, None
    tokens = list(numbers)
    if wording.month_at is not None:
        tokens.insert(wording.month_at, str(wording.month))
    readings = {}
    for order in _ORDERS:
        spelled = order
        if len(tokens[0]) == 4 or "年" in text or "년" in text:
            spelled = "ymd"
        elif wording.month_at == 0:
            spelled = "mdy"
        elif wording.month_at and not (year_first and len(tokens[2]) <= 2):
            spelled = "dmy"
        year, month, day = (tokens[spelled.index(part)] for part in "ymd")
        is_placed = wording.month_at in (None, spelled.index("m"))
        if is_placed and len(year) in (2, 4) and len(month) <= 2 and len(day) <= 2:
            century = 0 if len(year) == 4 else 1900 if int(year) >= 70 else 2000
            try:
                readings[order] = date(century + int(year), int(month), int(day))
            except ValueError:
                continue
    return readings, wording.half


def _settle_order(days: Mapping[str, int], language: Language, problems: Problems) -> str:
    """Find the one order of day, month and year that fits all `days`, each given with its first row."""
    readings = {text: found for text in days if (found := _readings(text, language)[0])}
    fix = f"Say which it is with {option('date_order', 'dmy, mdy or ymd')}."
    orders = list(_ORDERS)
    witness = ""
    for text, found in readings.items():
        fitting = [order for order in orders if order in found]
        if not fitting:
            raise problems.error(
                f"{quoted(text.strip())} and {quoted(witness.strip())} in row {days[witness]} put day "
                f"and month in different orders. Correct the dates that are wrong. {fix}",
                days[text],
            )
        if fitting != orders:
            orders, witness = fitting, text

    # With two-digit years, taking the day for the year scatters a short history over decades.
    years = {order: [found[order].year for found in readings.values()] or [0] for order in orders}
    spans = {order: max(years[order]) - min(years[order]) for order in orders}
    orders = [order for order in orders if spans[order] <= 2 * min(spans.values()) + 5]
    for text, found in readings.items():
        if len(dates := sorted({found[order] for order in orders})) > 1:
            meanings = " or ".join(f"{day.day} {day:%B %Y}" for day in dates)
            raise problems.error(
                f"{quoted(text.strip())} can be {meanings}, and no other date settles it. {fix}", days[text]
            )
    return orders[0]


def is_id(text: str) -> bool:
    """Whether the text looks like 12, #12, DEF12 or APP-12."""
    return " " not in text and _ID.fullmatch(text) is not None


def out_of_order(ids: Iterable[str], days: Iterable[float]) -> int:
    """Count the rows outside each project's longest run of days that never fall as the ids rise."""
    numbered = [
        (parts[1], int(parts[2]), day)
        for id, day in zip(ids, days, strict=True)
        if day == day and (parts := _ID.fullmatch(id))
    ]
    runs: dict[str, list[float]] = {}  # for each length, the earliest day on which an orderly run can end
    for project, _, day in sorted(numbered):
        ends = runs.setdefault(project, [])
        at = bisect_right(ends, day)
        ends[at : at + 1] = [day]
    return len(numbered) - sum(map(len, runs.values()))


def first_day(text: str) -> str:
    """A month or an ISO week as the date it starts on. Any other text stays as it is."""
    if _MONTH.fullmatch(text):
        return f"{text}/1"
    if month := _MONTH_THEN_YEAR.fullmatch(text):
        return f"{month[2]}/{month[1]}/1" if month[1] else f"1 {text}"
    try:
        return date.fromisoformat(text).isoformat() if _ISO_WEEK.fullmatch(text) else text
    except ValueError:
        return text
