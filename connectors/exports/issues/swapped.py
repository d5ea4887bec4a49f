"""Repairs dates whose day and month a spreadsheet has swapped.

A spreadsheet that expects the other order makes a wrong date of 05/06/2025, and leaves 13/06/2025 as text.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from connectors.exports.bugs import Array
from connectors.exports.columns.dates import out_of_order
from connectors.exports.problems import Problems
from connectors.exports.settings import FileSettings, option

_DAY = 86_400
_SAMPLE = 2000
_FEWEST_MISFITS = 3
_NEARLY_ALL = 0.95


@dataclass
class ClockTimes:
    seconds: Array  # since 1970 on the file's own clock, or NaN
    offsets: Array  # of the zone that the cell names, or NaN
    is_text: Array  # whether it is written as 13/06/2025 is, in an order that has to be settled


def repair_swapped(
    columns: Mapping[str, ClockTimes],
    ids: Array,
    order: str,
    settings: FileSettings,
    problems: Problems,
) -> None:
    """Changes the columns where ids or other dates prove a swap.

    Raises InputError where the file bears the marks of a swap and nothing settles it.
    """
    sample = slice(None, None, len(ids) // _SAMPLE + 1)
    has_text = any(column.is_text.any() for column in columns.values())
    marked = [field for field, column in columns.items() if has_text and _is_half_converted(column, sample)]
    before = {field: column.seconds[sample] for field, column in columns.items()}
    misfits = _misfits(before, ids[sample])
    # Without the marks, as when the rest were converted later, it takes more to prove a swap.
    if not marked and misfits < max(_FEWEST_MISFITS, len(ids[sample]) / 10):
        return

    def swapped(field: str, rows: slice) -> Array:
        seconds, is_text = columns[field].seconds[rows], columns[field].is_text[rows]
        if marked and field not in marked:
            return seconds
        return np.where(is_text & bool(marked), seconds, _swapped(seconds))

    after = {field: swapped(field, sample) for field in columns}
    changed = np.flatnonzero(np.abs(after["created"] - before["created"]) > 0)
    if not len(changed):
        return
    left = _misfits(after, ids[sample])
    example = np.datetime64(int(before["created"][changed[0]] // _DAY), "D")
    if misfits > left * (2 if marked else 4):
        proof = "The ids or the other dates prove it, so they were swapped back."
    elif not marked or left > misfits * 2:
        return
    elif settings.date_order:
        proof = f"They were swapped back, to the order {order}."
    else:
        raise problems.error(
            f"a spreadsheet seems to have swapped day and month in dates such as {example}: every date up to "
            "the 12th is converted and every later one is still text. No ids or other dates prove it. "
            f"Export it again and do not save it from a spreadsheet, or swap them back with "
            f"{option('date_order', order)}."
        )
    written = columns["created"].seconds
    for field, column in columns.items():
        column.seconds = swapped(field, slice(None))
    count = np.count_nonzero(np.abs(columns["created"].seconds - written) > 0)
    problems.note(
        f"a spreadsheet had swapped day and month in {count:,} of its creation dates, "
        f"such as {example}. {proof}"
    )


def _calendar(seconds: Array) -> tuple[Array, Array]:
    """The months since 1970, and the days since the first of the month."""
    days = (np.nan_to_num(seconds) // _DAY).astype(np.int64).view("datetime64[D]")
    months = days.astype("datetime64[M]")
    return months.astype(np.int64), (days - months).astype(np.int64)


def _swapped(seconds: Array) -> Array:
    months, day = _calendar(seconds)
    first = (months - months % 12 + day).view("datetime64[M]").astype("datetime64[D]").astype(np.int64)
    return np.where(day < 12, (first + months % 12) * _DAY + seconds % _DAY, seconds)


def _is_half_converted(column: ClockTimes, sample: slice) -> bool:
    known = ~np.isnan(column.seconds[sample])
    could_swap = _calendar(column.seconds[sample])[1] < 12
    # Someone may have retyped a few. A date that names its zone is no spreadsheet's work.
    fits = (could_swap != column.is_text[sample]) & np.isnan(column.offsets[sample])
    return bool((could_swap & fits)[known].any() and fits[known].mean() >= _NEARLY_ALL)


def _misfits(columns: Mapping[str, Array], ids: Array) -> int:
    """Issues that are out of the order of their ids, or that changed before they were filed."""
    days = {field: seconds // _DAY for field, seconds in columns.items()}
    too_early = sum(int(np.sum(later < days["created"] - 1)) for later in days.values())
    return too_early + out_of_order(ids.tolist(), days["created"].tolist())
