"""What the reader should know about how a series' bugs were counted."""

from collections import Counter
from collections.abc import Iterator
from datetime import datetime, timedelta

import numpy as np

from connectors.vocabulary import fold, is_unset, languages
from monitor.series.counting import Counted
from monitor.series.filters import OUTCOME_FIELDS, Filters, accepts, select, unmatched_warnings
from monitor.series.table import PLAIN_ISSUE, Column, Rows, Value
from monitor.stats.history import Floats
from monitor.stats.survival import DAY
from monitor.wording import day

_FORTNIGHT = 14 * DAY
_HALF_A_YEAR = 180 * DAY
_MOST_NAMED = 6
_NOTABLE = 0.1
_MISSED_BUGS = 20  # a silence in which this many were due is no accident


def about_counting(counted: Counted, filters: Filters) -> Iterator[str]:
    table, selection = counted.table, counted.selection
    if not counted.pulled:
        yield f"The source holds no issues from before {day(counted.end)}."
        return
    yield from unmatched_warnings(table, filters)
    is_open, matches = table.is_open[selection.candidates], selection.matches
    if filters.keys() & OUTCOME_FIELDS and matches.any() and is_open[matches].all() and not is_open.all():
        yield (
            "Only open bugs pass this filter, so each counts by its chance of never being closed, which "
            "can hide a regression. To follow reliability, count closed bugs too."
        )
    if "type" not in filters:
        yield from _about_types(counted)
    if "resolution" not in filters:
        yield from _about_resolutions(counted)
    yield from _about_silence(counted)
    if any(pattern.lstrip("!").startswith(("<", ">")) for pattern in filters.get("severity", ())):
        yield from _about_severities(counted, filters)


def _about_types(counted: Counted) -> Iterator[str]:
    table, types = counted.table, counted.table.columns["type"]
    defects = counted.pulled - counted.selection.steps[0].removed
    untyped = sum(total for value, total in zip(types.values, types.totals, strict=True) if not value.names)
    if not table.marks_defects:
        if defects == counted.pulled:  # otherwise severities tell bugs from requests, as in Bugzilla
            yield "No issue in this source is marked as a bug, so every issue is counted as one."
    elif not defects:
        words = sorted({word for value, _ in types.count(_visible(counted)) for word in value.words})
        yield f"No issue is a defect. To count other types ({', '.join(words[:8])}), filter on type."
    elif Value((PLAIN_ISSUE,), "defect") in types.values:
        yield f"Nothing in this source has a type for bugs, so all of the type {PLAIN_ISSUE} count as bugs."
    elif untyped > 0.8 * len(table.created):
        yield (
            f"Only {defects:,} of {counted.pulled:,} issues are marked as bugs. "
            "The filter type=* counts them all."
        )
    if table.marks_defects and defects and (unknown := _unknown_words(types, _visible(counted))):
        yield f"These types were left out: {unknown}. If they are bugs, filter on them and `defect`."


def _about_resolutions(counted: Counted) -> Iterator[str]:
    """Most workflows have a rare word or two of their own, which need no warning."""
    column, rows = counted.table.columns["resolution"], counted.selection.rows
    ordinary = languages.words("other", "ordinary")
    column = Column(
        column.codes, [Value(()) if fold("".join(v.words)) in ordinary else v for v in column.values]
    )
    unknown = (n for value, n in zip(column.values, column.totals, strict=True) if _is_unknown(value))
    if sum(unknown) > _NOTABLE * len(column.codes) and (words := _unknown_words(column, rows)):
        yield f"Bugs resolved as {words} are counted. If they are not real bugs, filter on resolution."


def _about_severities(counted: Counted, filters: Filters) -> Iterator[str]:
    table = counted.table
    if all(value.meaning or not value.words for value in table.columns["severity"].values):
        return
    others = {field: patterns for field, patterns in filters.items() if field != "severity"}
    rows = select(table, _visible(counted), others).rows
    left_out = rows[~table.columns["severity"].test(accepts(filters["severity"]), rows)]
    if unknown := _unknown_words(table.columns["severity"], left_out):
        yield (
            f"Bugs of unranked severity were left out: {unknown}. "
            "Name them in the filter, or rank them under `severities` in a config."
        )


def _visible(counted: Counted) -> Rows:
    return counted.table.up_to(counted.end.timestamp())


def _is_unknown(value: Value) -> bool:
    return bool(value.words) and not (value.meaning or is_unset(value.words[0]))


def _unknown_words(column: Column, rows: Rows) -> str:
    """The commonest words that have no meaning on the column's scale, each with its count."""
    counts = Counter({v.words[0]: count for v, count in column.count(rows) if _is_unknown(v)})
    named = [f"'{word[:40]}' ({count:,})" for word, count in counts.most_common()]
    return ", ".join(named[:_MOST_NAMED]) + (" and others" if named[_MOST_NAMED:] else "")


def looks_cut_off(counted: Counted) -> bool:
    """A file's series ends at its latest timestamp, which may be long after its reports stop."""
    quiet, due = _silence(counted.table.created, counted.end)
    return quiet > _FORTNIGHT and (due > _MISSED_BUGS or quiet > 2 * _HALF_A_YEAR)


def about_file_dates(counted: Counted, cut_off: bool, now: datetime) -> Iterator[str]:
    end = counted.end
    if cut_off:
        last = datetime.fromtimestamp(counted.table.created.max(), end.tzinfo)
        yield (
            f"The file's reports stop on {day(last)}, but other dates in it run to {day(end)}. "
            "The time between counts as empty. Export afresh, or see it without that time: "
            f"`analyze FILE --as-of {last.date()}`."
        )
    elif end - now > timedelta(seconds=_FORTNIGHT):
        yield f"The file's data end on {day(end)}, which is in the future."


def _about_silence(counted: Counted) -> Iterator[str]:
    """A project whose bugs stop dead looks perfect, but has more often moved, or changed its labels."""
    created = counted.created
    if not len(created) or any(step.field == "version" for step in counted.selection.steps):
        return
    quiet, due = _silence(created, counted.end)
    if quiet > 2 * _FORTNIGHT and due > _MISSED_BUGS:
        last = datetime.fromtimestamp(created.max(), counted.end.tzinfo)
        yield (
            f"No bug has been reported since {day(last)}. "
            "Is the tracker still in use, and are bugs still marked as they were?"
        )


def _silence(created: Floats, end: datetime) -> tuple[float, float]:
    """The seconds since the last report, and how many the half year before it would have brought in them."""
    quiet, recent = end.timestamp() - float(created.max()), created[created > created.max() - _HALF_A_YEAR]
    # Bugs that are filed in batches leave such gaps again and again.
    is_habit = np.sum(np.diff(recent) > quiet / 1.5) >= 3
    return quiet, 0.0 if is_habit else len(recent) * quiet / _HALF_A_YEAR
