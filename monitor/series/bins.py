"""Cuts time into periods that follow the calendar of one time zone."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import MAXYEAR, UTC, date, datetime, time, timedelta, tzinfo
from functools import lru_cache
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from connectors.errors import InputError

MAX_PERIODS = 20_000
_PER_YEAR = {"hour": 8760, "day": 365, "week": 52, "month": 12, "quarter": 4}
_MONTHS = {"month": 1, "quarter": 3}


@dataclass(frozen=True)
class Bin:
    size: int
    unit: str  # hour, day, week, month or quarter

    @classmethod
    def parse(cls, text: str) -> "Bin":
        match = re.fullmatch(
            rf"([1-9][0-9]{{0,2}})? ?(h|d|w|(?:{'|'.join(_PER_YEAR)})s?)", text.strip().lower()
        )
        if not match:
            raise ValueError(
                f"{text!r} is not a bin: write day, week, month, quarter, or a length such as 10d or 2w"
            )
        return cls(int(match[1] or 1), next(unit for unit in _PER_YEAR if unit[0] == match[2][0]))

    @property
    def noun(self) -> str:
        return self.unit if self.size == 1 else f"{self.size}-{self.unit} period"

    @property
    def per_year(self) -> float:
        return _PER_YEAR[self.unit] / self.size

    @property
    def quarter(self) -> int:
        return min(max(1, round(self.per_year / 4)), 91)


@dataclass(frozen=True)
class Calendar:
    """Periods numbered from 1. Later periods than those observed can be dated too."""

    bin: Bin
    origin: datetime  # in the series' time zone, so that arithmetic follows its wall clock

    @classmethod
    def starting_with(cls, first: datetime, bin: Bin, zone: ZoneInfo) -> "Calendar":
        day = first.astimezone(zone).date()
        if bin.unit == "week":
            day -= timedelta(days=day.weekday())
        elif months := _MONTHS.get(bin.unit):
            day = day.replace(month=day.month - (day.month - 1) % months, day=1)
        return cls(bin, midnight(day, zone))

    def start(self, period: int) -> datetime:
        steps = (period - 1) * self.bin.size
        if months := _MONTHS.get(self.bin.unit):
            years, month = divmod(self.origin.month - 1 + steps * months, 12)
            return self.origin.replace(year=self.origin.year + years, month=month + 1)
        if self.bin.unit == "hour":  # on the wall clock, one hour a year does not exist
            return (self.origin.astimezone(UTC) + timedelta(hours=steps)).astimezone(self.origin.tzinfo)
        return self.origin + timedelta(**{f"{self.bin.unit}s": steps})

    def label(self, period: int) -> str:
        start = self.start(period)
        return start.isoformat() if self.bin.unit == "hour" else start.date().isoformat()

    def each(self, of_period: Callable[["Calendar", int], object], periods: int) -> NDArray[Any]:
        """The function's value for each of the first periods. It is kept, since series share calendars."""
        return _each(self, self.origin.tzinfo, of_period, periods)

    def year_ends(self, periods: int) -> NDArray[np.bool_]:
        """Which of so many periods have a fifth or more of their time in the year-end holidays."""
        edges = self.each(_timestamp, periods + 1)
        years = range(self.origin.year - 1, min(self.start(periods + 1).year + 1, MAXYEAR))
        days = [day for year in years for day in (date(max(year, 1), 12, 21), date(year + 1, 1, 4))]
        moments = [midnight(day, self.origin.tzinfo).timestamp() for day in days]
        holiday_time = np.cumsum(np.diff(moments, prepend=moments[0]) * (np.arange(len(moments)) % 2))
        return np.asarray(np.diff(np.interp(edges, moments, holiday_time)) >= 0.2 * np.diff(edges))

    def edges(self, end: datetime) -> NDArray[np.float64]:
        """The start of each period in epoch seconds, up to the unfinished one that holds `end`."""
        last = end.timestamp()
        about = (last - self.origin.timestamp()) / (365 * 86400) * self.bin.per_year
        if about > MAX_PERIODS:
            raise InputError(
                f"From {self.origin.date()} to {end.date()} there are more than {MAX_PERIODS:,} "
                f"{self.bin.noun}s. Use a longer bin, or correct the dates."
            )
        starts = self.each(_timestamp, int(1.003 * about) + 2)
        return starts[starts <= last]


@lru_cache(maxsize=32)
def _each(
    calendar: Calendar, zone: tzinfo | None, of_period: Callable[[Calendar, int], object], periods: int
) -> NDArray[Any]:
    """`zone` tells apart origins that are the same instant."""
    return np.array([of_period(calendar, period + 1) for period in range(periods)])


def _timestamp(calendar: Calendar, period: int) -> float:
    return calendar.start(period).timestamp()


def midnight(day: date, zone: tzinfo | None) -> datetime:
    return datetime.combine(day, time(), zone)
