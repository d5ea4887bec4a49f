"""Reads whole columns of dates. Days and times of day repeat, so each is worked out only once."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from datetime import UTC, datetime, time, timedelta, tzinfo
from itertools import count, repeat
from operator import attrgetter, itemgetter, sub

import numpy as np

from connectors.exports import limits
from connectors.exports.bugs import NO_TIME, Array
from connectors.exports.columns.dates import DateReader, is_ambiguous, is_blank
from connectors.exports.issues.swapped import ClockTimes, repair_swapped
from connectors.exports.problems import Problems
from connectors.exports.settings import FileSettings

BadCell = tuple[int, str, str]  # the row's index, the text and its fault
OnBadCells = Callable[[str, list[BadCell], bool], None]  # a field's, and whether it has no good one

_EPOCH = datetime(1970, 1, 1)
_DAY = 86_400
_FIRST, _LAST = (
    (datetime(year, 1, 1) - _EPOCH).total_seconds() for year in (limits.YEARS[0], limits.YEARS.stop)
)


class DateColumn:
    """Takes a column some rows at a time. Most spellings cannot be read until all the rows are in."""

    def __init__(self, is_required: bool) -> None:
        self._is_required = is_required
        self.days: dict[str, int] = defaultdict(count().__next__)
        self.first_rows: list[int] = []  # of each day
        self._clocks: dict[str, int] = defaultdict(count().__next__)
        # Seconds and zone offsets where a batch is in ISO 8601, and else the numbers of its days and clocks.
        self._batches: list[tuple[Array, Array]] = []

    def extend(self, texts: list[str] | None, rows: list[int]) -> None:
        if texts is None:  # an export that was joined on may lack the column
            self._batches.append((np.broadcast_to(np.nan, len(rows)),) * 2)
            return
        if (all(texts) or not self._is_required) and (read := _iso(texts)):
            self._batches.append(read)
            return
        known, parts = len(self.days), self._parts(texts)
        days = np.fromiter(map(self.days.__getitem__, map(itemgetter(0), parts)), np.int32)
        clocks = np.fromiter(map(self._clocks.__getitem__, map(itemgetter(-1), parts)), np.int32)
        self._batches.append((days, clocks))
        codes, firsts = np.unique(days, return_index=True)
        self.first_rows += [rows[at] for at in firsts[codes >= known].tolist()]

    def _parts(self, texts: list[str]) -> Sequence[tuple[str, ...]]:
        """Split each text into its day and its time of day, at the first space if that will do."""
        parts = list(map(str.partition, texts, repeat(" ")))
        unseen = set(map(itemgetter(2), parts)).difference(self._clocks)
        fits = all(":" in clock.partition(" ")[0] for clock in unseen if clock)
        return parts if fits and ":" not in "".join(map(itemgetter(0), parts)) else list(map(_cut, texts))

    def read(self, reader: DateReader) -> tuple[ClockTimes, list[BadCell]]:
        days, clocks = list(self.days), list(self._clocks)
        starts = np.array([_day_start(day, reader) for day in days])
        is_text = np.array(list(map(is_ambiguous, days)), bool)
        is_empty = np.array([not self._is_required and is_blank(day) for day in days], bool)
        times = np.array([_time_of_day(clock, reader) for clock in clocks])
        parts, bad, done = [], [], 0
        while self._batches:
            first, second = self._batches.pop(0)
            if first.dtype == float:
                parts.append((first, second.astype(np.float32), np.zeros(len(first), bool)))
            else:
                seconds, offsets = starts[first] + times[second, 0], times[second, 1]
                # What did not part cleanly is read whole.
                for at in np.flatnonzero(np.isnan(seconds) & ~is_empty[first]).tolist():
                    text = f"{days[first[at]]} {clocks[second[at]]}".rstrip()
                    try:
                        seconds[at], offsets[at] = _whole(reader.as_written(text))
                    except ValueError as error:
                        bad.append((done + at, text, str(error)))
                parts.append((seconds, offsets.astype(np.float32), is_text[first]))
            done += len(first)
        return ClockTimes(*map(np.concatenate, zip(*parts, strict=True))), bad


def read_date_columns(
    columns: Mapping[str, DateColumn],
    ids: Array,
    on_bad_cells: OnBadCells,
    settings: FileSettings,
    problems: Problems,
) -> dict[str, Array]:
    """Each column in UTC, with NaT for an empty or bad cell."""
    days = [day for column in columns.values() for day in column.days]
    rows = [row for column in columns.values() for row in column.first_rows]
    reader = DateReader([days], rows, settings, problems)
    written = {}
    for field, column in columns.items():
        written[field], bad = column.read(reader)
        if bad:
            on_bad_cells(field, bad, bool(np.isnan(written[field].seconds).all()))
    repair_swapped(written, ids, reader.order, settings, problems)
    return {field: _in_utc(written.pop(field), reader.zone) for field in columns}


def _iso(texts: list[str]) -> tuple[Array, Array] | None:
    """Read seconds and zone offsets, if every date is in ISO 8601 and all or none have a zone."""
    filled = list(filter(None, texts))
    try:
        moments = list(map(datetime.fromisoformat, filled))
        epoch = _EPOCH.replace(tzinfo=UTC) if moments and moments[0].tzinfo else _EPOCH
        found = np.fromiter(map(timedelta.total_seconds, map(sub, moments, repeat(epoch))), float)
    except (ValueError, TypeError):
        return None
    zones = list(map(attrgetter("tzinfo"), moments))
    distinct = zones[:1] if zones and zones.count(zones[0]) == len(zones) else set(zones)
    numbers = {zone: zone.utcoffset(None).total_seconds() if zone else np.nan for zone in distinct}
    seconds, offsets = np.full((2, len(texts)), np.nan)
    where = np.fromiter(map(bool, texts), bool) if len(filled) < len(texts) else slice(None)
    offsets[where] = np.fromiter(map(numbers.__getitem__, zones if len(numbers) > 1 else distinct), float)
    seconds[where] = found + np.nan_to_num(offsets[where])
    is_plausible = not np.any((seconds < _FIRST) | (seconds >= _LAST))
    return (seconds, offsets) if is_plausible and all("-" in text for text in filled[:1]) else None


def _cut(text: str) -> tuple[str, str]:
    """Split the text at the last space before a colon."""
    at = text.rfind(" ", 0, text.find(":") + 1)
    return (text[:at], text[at + 1 :]) if at > 0 else (text, "")


def _time_of_day(text: str, reader: DateReader) -> tuple[float, float]:
    try:
        return _numbers(reader.time_of_day(text)) if text else (0, np.nan)
    except ValueError:
        return np.nan, np.nan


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


def _in_utc(column: ClockTimes, zone: tzinfo) -> Array:
    """Convert a column to UTC, in its own arrays to save memory."""
    seconds, offsets = column.seconds, column.offsets
    known = ~np.isnan(seconds)
    local = known & np.isnan(offsets)
    offsets[local] = 0 if str(zone) == "UTC" else _offsets(seconds[local], zone)
    seconds -= offsets
    seconds *= 1e6
    seconds[~known] = 0
    moments: Array = seconds.round(out=seconds).astype(np.int64).view(NO_TIME.dtype)
    moments[~known] = NO_TIME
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
