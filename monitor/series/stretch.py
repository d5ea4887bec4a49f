"""Cuts a series down to the range that the user asked for, and failure data to some severity classes."""

from dataclasses import replace

import numpy as np

from connectors.errors import InputError
from connectors.exports import FailureData
from monitor.series.counting import Counted
from monitor.series.filters import Filters, FilterStep, Selection, accepts
from monitor.series.series import Series
from monitor.series.table import Value

Span = tuple[int, int]  # the first and the last, counted from 1


def of_classes(data: FailureData, filters: Filters) -> FailureData:
    """Keep the failures of some severities. The time of one that is left out goes to the next one."""
    if filters.keys() != {"severity"} or not data.classes:
        raise InputError(
            "These data are counts or times, not bugs, so filters do not apply. "
            "Only a CASRE file can be filtered, on severity."
        )
    kept = [counts for name, counts in data.classes.items() if accepts(filters["severity"])(Value((name,)))]
    if not np.any(kept):
        raise InputError(
            f"No failure passes the filter on severity. The file's classes are {', '.join(data.classes)}: "
            f"list those to keep, as in severity={next(iter(data.classes))}."
        )
    counts = np.sum(kept, axis=0)
    if data.intervals is None:
        return replace(data, counts=tuple(counts.tolist()), classes=None)
    *waits, rest = np.split(np.array(data.intervals), np.flatnonzero(counts) + 1)
    intervals = tuple(float(wait.sum()) for wait in waits)
    return replace(data, intervals=intervals, tail=data.tail + float(rest.sum()), classes=None)


def size_of(series: Series) -> int:
    """Count a series' periods, or its failures where it has their times."""
    return len(series.counts if series.intervals is None else series.intervals)


def series_within(series: Series, span: Span) -> Series:
    first, last = span
    if last > size_of(series):
        cells = f"complete {series.noun}s" if series.calendar else _cells(series)
        raise InputError(f"The range ends at {last}, but there are only {size_of(series)} {cells}.")
    if series.intervals is not None:
        tail = series.tail if last == size_of(series) else 0.0
        intervals = tuple(series.intervals[first - 1 : last].tolist())
        return Series.of_failure_data(
            FailureData(intervals=intervals, tail=tail, unit=series.time_unit, description="")
        )
    columns = {
        name: values[first - 1 : last]
        for name in ("counts", "adjusted", "before_cleaning", "exposure", "covered", "lengths")
        if (values := getattr(series, name)) is not None
    }
    calendar = series.calendar and replace(series.calendar, origin=series.calendar.start(first))
    return replace(series, **columns, so_far=0, calendar=calendar)


def first_periods(series: Series, periods: int) -> Series:
    """Cut a series at the end of a period, which for times between failures is a slice of time."""
    if series.intervals is None:
        return series_within(series, (1, periods))
    assert series.lengths is not None
    kept = series.intervals[np.cumsum(series.intervals) <= periods * series.period_length]
    counts, tail = series.counts[:periods], periods * series.period_length - float(kept.sum())
    return replace(
        series, counts=counts, adjusted=counts, lengths=series.lengths[:periods], intervals=kept, tail=tail
    )


def bugs_within(counted: Counted, span: Span) -> tuple[Counted, FilterStep]:
    """Keep the bugs of some periods, at today's weights, and say how many that leaves out."""
    first, last = span
    assert counted.calendar
    whole, edges = counted.selection, counted.edges[first - 1 : last + 1]
    created = counted.table.created[whole.candidates]
    keep = (created >= edges[0]) & (created < edges[-1])
    step = FilterStep("period", (f"{first}-{last}",), int(np.sum(whole.matches & ~keep)))
    part = replace(
        counted,
        end=counted.calendar.start(last + 1),
        selection=Selection(whole.candidates[keep], whole.matches[keep], whole.steps),
        weights=counted.weights[keep],
        calendar=replace(counted.calendar, origin=counted.calendar.start(first)),
        edges=edges,
    )
    return part, step


def about_range(span: Span, series: Series) -> str:
    return f"Only {_cells(series)} {span[0]} to {span[1]} are used, and they are numbered from 1 here."


def _cells(series: Series) -> str:
    return "periods" if series.intervals is None else "failures"
