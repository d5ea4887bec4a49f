"""Cuts a series down to the range that the user asked for, and failure data to some severity classes."""

from dataclasses import replace

import numpy as np

from connectors.errors import InputError
from connectors.exports import FailureData
from monitor.series.counting import Counted
from monitor.series.filters import Filters, Selection, Step, accepts
from monitor.series.series import Series
from monitor.series.table import Value

Span = tuple[int, int]  # the first and the last, counted from 1


def of_classes(data: FailureData, filters: Filters) -> FailureData:
    """The time of a failure that is left out goes to the next one, so no test time is lost."""
    if filters.keys() != {"severity"} or not data.classes:
        raise InputError(
            "These data are counts or times, not bugs, so a filter does not apply. "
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


def failures_within(data: FailureData, span: Span) -> FailureData:
    size = len(data.intervals or data.counts or ())
    cells = _cells(span, size, "failures" if data.intervals else "periods")
    return replace(
        data,
        counts=data.counts and data.counts[cells],
        lengths=data.lengths and data.lengths[cells],
        intervals=data.intervals and data.intervals[cells],
        tail=data.tail if span[1] == size else 0.0,
        classes=None,
    )


def bugs_within(counted: Counted, span: Span) -> Counted:
    """The counts stay as they are in the whole series: what has been learnt since still holds."""
    first, last = span
    _cells(span, max(len(counted.edges) - 1, 0), "complete periods")
    assert counted.calendar
    whole, edges = counted.selection, counted.edges[first - 1 : last + 1]
    created = counted.table.created[whole.candidates]
    keep = (created >= edges[0]) & (created < edges[-1])
    step = Step("period", (f"{first}-{last}",), int(np.sum(whole.matches & ~keep)))
    return replace(
        counted,
        end=counted.calendar.start(last + 1),
        selection=Selection(whole.candidates[keep], whole.matches[keep], (*whole.steps, step)),
        weights=counted.weights[keep],
        calendar=replace(counted.calendar, origin=counted.calendar.start(first)),
        edges=edges,
    )


def with_exposure_of(whole: Series, part: Series, span: Span) -> Series:
    return part if whole.exposure is None else replace(part, exposure=whole.exposure[span[0] - 1 : span[1]])


def about_range(span: Span, whole: Series) -> str:
    cells = "periods" if whole.intervals is None else "failures"
    return f"Only {cells} {span[0]} to {span[1]} are used, and they are numbered from 1 here."


def _cells(span: Span, size: int, name: str) -> slice:
    if span[1] > size:
        raise InputError(f"The range ends at {span[1]}, but there are only {size} {name}.")
    return slice(span[0] - 1, span[1])
