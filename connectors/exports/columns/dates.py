"""Reads dates in the spellings of trackers and spreadsheets, with one day and month order a file."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from functools import cache, lru_cache
from zoneinfo import ZoneInfo

from connectors.exports import limits
from connectors.exports.problems import Problems, quoted
from connectors.exports.settings import FileSettings, option
from connectors.vocabulary import fold

_MONTHS = (
    "january janvier januar jänner enero janeiro 一月",
    "february février februar febrero fevereiro 二月",
    "march mars märz mrz marzo março 三月",
    "april avril abril 四月",
    "may mai mayo maio 五月",
    "june juin juni junio junho 六月",
    "july juillet juli julio julho 七月",
    "august août agosto 八月",
    "september septembre septiembre setembro 九月",
    "october octobre oktober octubre outubro 十月",
    "november novembre noviembre novembro 十一月",
    "december décembre dezember diciembre dezembro 十二月",
)
_FILLERS = re.compile(
    r"(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?|st|nd|rd|th|t|at|of|a|um|uhr|de|as|年|月|日"
)
_ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "cet": 1, "cest": 2, "jst": 9, "est": -5, "edt": -4}
_ZONE_HOURS |= {"cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
_MORNING = r"a\.? ?m\b\.?|vorm\.?|午前|上午|凌晨|早上"
_AFTERNOON = r"p\.? ?m\b\.?|nachm\.?|午後|下午|中午|晚上"
_CLOCK = re.compile(
    rf"(?:(?P<before>午前|午後|上午|下午|凌晨|早上|中午|晚上) ?)?(?<!\d)(?P<hour>\d\d?)[:h](?P<minute>\d\d)"
    rf"(?::(?P<second>\d\d)(?:[.,]\d+)?)? ?(?P<after>{_MORNING}|{_AFTERNOON})?"
    r" ?(?P<zone>z\b|utc|gmt|[a-z]{2,3}t\b)? ?(?:(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?"
)
_TOKEN = re.compile(r"(?<=[/-])\d\d?月(?=[/-])|\d+|[^\W\d]+")
_NUMBER = re.compile(r"\d{5}(?:[.,]\d+)?|\d{8,10}|\d{12,13}")
_NO_DATE = {"", "-", "--", "---", "n/a", "na", "nat", "nan", "none", "null", "0001-01-01t00:00:00z"}
_ORDERS = ("dmy", "mdy", "ymd")
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)
_LONGEST_DATE = 80


class DateReader:
    """Reads the dates of one file. `columns` are all its date columns, which settle the order together."""

    def __init__(
        self,
        columns: Iterable[Sequence[str]],
        rows: Sequence[int],
        settings: FileSettings,
        problems: Problems,
    ) -> None:
        self._zone: tzinfo = ZoneInfo(settings.timezone) if settings.timezone else UTC
        self._zone_given = settings.timezone not in (None, "UTC")  # UTC cannot be what "IST" stands for
        self._year_first = settings.date_order == "ymd"
        days: dict[str, int] = {}
        for column in columns:
            for row, text in zip(rows, column, strict=True):
                if text and not _is_iso(text):
                    days.setdefault(_split(text)[0], row)
        self._order = settings.date_order or _settle_order(days, problems)

    def optional(self, text: str) -> datetime | None:
        return None if not text or text.lower() in _NO_DATE else self.read(text)

    def read(self, text: str) -> datetime:
        """In UTC. Raises ValueError, whose text completes a sentence about the value."""
        moment = self.as_written(text)
        if moment.tzinfo is None:
            moment = moment.replace(tzinfo=self._zone)
        return moment.astimezone(UTC)

    def as_written(self, text: str) -> datetime:
        try:
            moment = datetime.fromisoformat(text) if _is_iso(text) else None
        except ValueError:
            moment = None
        moment = moment or self._spelled(text)
        if moment.year not in limits.YEARS:
            raise ValueError(f"is outside the years {limits.YEARS[0]} to {limits.YEARS[-1]}")
        return moment

    def _spelled(self, text: str) -> datetime:
        day_text, clock_text = _split(text)
        if not clock_text and _NUMBER.fullmatch(day_text):
            return _from_number(day_text)
        readings = _readings(day_text, self._year_first)
        if self._order not in readings:
            raise ValueError(f"is not a date in the order {self._order}" if readings else "is not a date")
        return datetime.combine(readings[self._order], _clock(clock_text, self._zone_given))


def is_date(text: str) -> bool:
    return bool(_readings(_split(text)[0]))


def is_ambiguous(text: str) -> bool:
    """Whether the date is written in a way that needs a day and month order."""
    if not text or _is_iso(text):
        return False
    readings = _readings(_split(text)[0])
    return bool(readings) and (len(readings) < len(_ORDERS) or len(set(readings.values())) > 1)


def _is_iso(text: str) -> bool:
    return text[4:5] == "-" and text[:4].isdigit()


def _split(text: str) -> tuple[str, str]:
    """The day and the time of day. Each repeats often in a file, so each is worked out once."""
    if len(text) > _LONGEST_DATE:
        return "", ""
    text = unicodedata.normalize("NFKC", text).lower().replace("  ", " ")
    clock = _CLOCK.search(text)
    return (text[: clock.start()] + " " + text[clock.end() :], clock[0]) if clock else (text, "")


@lru_cache(maxsize=4096)
def _clock(text: str, zone_given: bool) -> time:
    clock = _CLOCK.match(text)
    if clock is None:
        return time()
    hour = int(clock["hour"])
    if (half := clock["before"] or clock["after"]) and hour <= 12:
        hour = hour % 12 + (0 if re.match(_MORNING, half) else 12)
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


def _from_number(text: str) -> datetime:
    number = float(text.replace(",", "."))
    if number < 100_000:
        return _SPREADSHEET_EPOCH + timedelta(seconds=round(number * 86_400))
    if len(text) in (8, 12) and text.startswith(("19", "20")):
        try:
            return datetime.strptime(text.ljust(12, "0"), "%Y%m%d%H%M")
        except ValueError:
            raise ValueError("is not a date") from None
    if len(text) == 8:
        raise ValueError("is not a date")
    return datetime.fromtimestamp(number / 1000 if len(text) > 10 else number, UTC)


@cache
def _month_numbers() -> dict[str, int]:
    """Every name, and every abbreviation of three letters or more that fits only one month."""
    fits: dict[str, set[int]] = {}
    for number, words in enumerate(_MONTHS, 1):
        for word in (*map(fold, words.split()), f"{number}月", f"{number:02}月"):
            for end in range(min(3, len(word)), len(word) + 1):
                fits.setdefault(word[:end], set()).add(number)
    return {word: min(numbers) for word, numbers in fits.items() if len(numbers) == 1}


@lru_cache(maxsize=32_768)
def _readings(text: str, year_first: bool = False) -> Mapping[str, date]:
    """The date that the text means under each order in which it is one.

    "24/Apr/13" starts with its day, as in Jira, unless the user has said `year_first`.
    """
    tokens = [token for token in map(fold, _TOKEN.findall(text)) if not _FILLERS.fullmatch(token)]
    named = [i for i, token in enumerate(tokens) if not token.isdecimal()]
    if len(tokens) != 3 or len(named) > 1 or any(tokens[i] not in _month_numbers() for i in named):
        return {}
    if named:
        tokens[named[0]] = str(_month_numbers()[tokens[named[0]]])
    readings = {}
    for order in _ORDERS:
        spelled = order
        if len(tokens[0]) == 4 or "年" in text:
            spelled = "ymd"
        elif named == [0]:
            spelled = "mdy"
        elif named and not (year_first and len(tokens[2]) <= 2):
            spelled = "dmy"
        year, month, day = (tokens[spelled.index(part)] for part in "ymd")
        if len(year) in (2, 4) and len(month) <= 2 and len(day) <= 2:
            century = 0 if len(year) == 4 else 1900 if int(year) >= 70 else 2000
            try:
                readings[order] = date(century + int(year), int(month), int(day))
            except ValueError:
                continue
    return readings


def _settle_order(days: Mapping[str, int], problems: Problems) -> str:
    """`days` maps each spelling of a day to the first row that has it."""
    readings = {text: found for text in days if (found := _readings(text))}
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
