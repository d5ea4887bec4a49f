"""Reads whole columns of dates. Days and times of day repeat, so each is worked out only once."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, time, timedelta, tzinfo
from functools import lru_cache
from itertools import chain, count

import numpy as np

from connectors.exports.bugs import NO_TIME, Array
from connectors.exports.columns.dates import DateReader, is_ambiguous, is_blank
from connectors.exports.issues.swapped import Written, repair_swapped
from connectors.exports.problems import Problems
from connectors.exports.settings import FileSettings

OnBadCell = Callable[[int, str, str, ValueError], None]  # the row's index, the field, the text, the fault

_BATCH = 20_000
_EPOCH = datetime(1970, 1, 1)
_DAY = 86_400
_UNREAD = (np.nan, np.nan)


@dataclass(frozen=True)
class _Cut:
    """A column, parted into days and times of day."""

    days: list[str]
    codes: Array  # for each row, an index into `days`
    clocks: Array  # for each row, the seconds since midnight and the zone's offset; NaN if not known


def read_moments(
    columns: Mapping[str, Array],
    rows: Array,
    ids: Array,
    on_bad_cell: OnBadCell,
    settings: FileSettings,
    problems: Problems,
) -> dict[str, Array]:
    """Each column in UTC, with NaT for an empty or bad cell."""
    clock_reader = DateReader([], [], settings, problems)

    @lru_cache(maxsize=100_000)
    def clock(text: str) -> tuple[float, float]:
        try:
            return _numbers(clock_reader.time_of_day(text)) if text else (0, np.nan)
        except ValueError:
            return _UNREAD

    cuts = {field: _cut_column(texts, clock) for field, texts in columns.items()}
    days = [day for cut in cuts.values() for day in cut.days]
    firsts = np.concatenate([np.unique(cut.codes, return_index=True)[1] for cut in cuts.values()])
    reader = DateReader([days], rows[firsts].tolist(), settings, problems)
    written, offsets = {}, {}
    for field, cut in cuts.items():
        seconds = np.array([_day_start(day, reader) for day in cut.days])[cut.codes] + cut.clocks[:, 0]
        offsets[field] = cut.clocks[:, 1]
        is_empty = np.array([field != "created" and is_blank(day) for day in cut.days], bool)[cut.codes]
        # What did not part cleanly is read whole.
        for at in np.flatnonzero(np.isnan(seconds) & ~is_empty).tolist():
            text = columns[field][at]
            try:
                if field == "created" or not is_blank(text):
                    seconds[at], offsets[field][at] = _whole(reader.as_written(text))
            except ValueError as error:
                on_bad_cell(at, field, text, error)
        written[field] = Written(seconds, np.array(list(map(is_ambiguous, cut.days)), bool)[cut.codes])
    repair_swapped(written, ids, columns["created"], reader.order, settings, problems)
    return {field: _in_utc(written[field].seconds, offsets[field], reader.zone) for field in columns}


def _cut_column(texts: Array, clock: Callable[[str], tuple[float, float]]) -> _Cut:
    numbering: dict[str, int] = defaultdict(count().__next__)
    codes, clocks = np.empty(len(texts), np.int32), np.empty((len(texts), 2))
    for start in range(0, len(texts), _BATCH):
        batch = slice(start, start + _BATCH)
        days, times = zip(*map(_cut, texts[batch].tolist()), strict=True)
        codes[batch] = np.fromiter(map(numbering.__getitem__, days), np.int32)
        clocks[batch] = np.fromiter(chain.from_iterable(map(clock, times)), float).reshape(-1, 2)
    return _Cut(list(numbering), codes, clocks)


def _cut(text: str) -> tuple[str, str]:
    colon = text.find(":")
    at = 10 if colon == 13 and text[10] == "T" else text.rfind(" ", 0, colon) if colon > 0 else -1
    return (text[:at], text[at + 1 :]) if at > 0 else (text, "")


def _numbers(clock: time) -> tuple[float, float]:
    offset = clock.utcoffset()
    seconds = clock.hour * 3600 + clock.minute * 60 + clock.second + clock.microsecond / 1e6
    return seconds, np.nan if offset is None else offset.total_seconds()


def _whole(moment: datetime) -> tuple[float, float]:
    return (moment.replace(tzinfo=None) - _EPOCH).total_seconds(), _numbers(moment.timetz())[1]


def _day_start(text: str, reader: DateReader) -> float:
    try:
        moment = reader.as_written(text)
    except ValueError:
        return np.nan
    return np.nan if moment.tzinfo else (moment - _EPOCH).total_seconds()


def _in_utc(seconds: Array, offsets: Array, zone: tzinfo) -> Array:
    known = ~np.isnan(seconds)
    local = known & np.isnan(offsets)
    offsets[local] = 0 if zone is UTC or str(zone) == "UTC" else _offsets(seconds[local], zone)
    moments = np.full(len(seconds), NO_TIME)
    moments[known] = np.round((seconds - offsets)[known] * 1e6).astype(np.int64).view(NO_TIME.dtype)
    return moments


def _offsets(seconds: Array, zone: tzinfo) -> Array:
    """A zone's offset is looked up once a day, but for each time on a day when the clocks change."""

    def at(moments: Array) -> Array:
        found = (zone.utcoffset(_EPOCH + timedelta(seconds=moment)) for moment in moments.tolist())
        return np.array([offset.total_seconds() if offset else 0 for offset in found], float)

    days, codes = np.unique(seconds // _DAY * _DAY, return_inverse=True)
    at_start = at(days)
    offsets: Array = at_start[codes]
    changing = (at_start != at(days + _DAY))[codes]
    offsets[changing] = at(seconds[changing])
    return offsets
