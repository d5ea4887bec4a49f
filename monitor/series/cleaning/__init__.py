"""Allows for what happened to the tracker and not to the product. It is step 1 of docs/method.md."""

from dataclasses import replace

import numpy as np

from monitor.series.cleaning.batches import spread_batches
from monitor.series.cleaning.imports import about_imports, find_imports
from monitor.series.cleaning.lulls import doubt_silence, fill_lulls
from monitor.series.cleaning.triage import count_untriaged
from monitor.series.cleaning.weeks import WeeklyCounts
from monitor.series.counting import Counted
from monitor.series.series import Series
from monitor.stats.history import ratio
from monitor.stats.kind import Kind


def clean(series: Series, counted: Counted, kind: Kind | None = None, is_cut_off: bool = False) -> Series:
    """Correct `series.adjusted`, with a note for each correction. `counts` stay as they were filed.

    The series ends where `counted` does, and already has its exposure and range. `kind` is the declared one.
    Data that are known to be cut off need no second note on their silence.
    """
    if not series.calendar or not len(series.counts):
        return series
    edges = counted.edges[-len(series.counts) - 1 :]
    imports = find_imports(counted.table, counted.end.timestamp())
    weights, notes = counted.weights.copy(), about_imports(imports, counted, edges)
    for rows in imports:
        weights[slice(*np.searchsorted(counted.selection.candidates, [rows.start, rows.stop]))] = 0
    filed = WeeklyCounts.of(series, counted, weights, edges, kind or series.kind)
    weeks = fill_lulls(spread_batches(count_untriaged(filed, counted, imports)))
    if not is_cut_off:
        weeks = doubt_silence(weeks, counted)
    if not notes and weeks is filed:
        return series

    # Back from weeks to the series' periods: a surplus comes off the bugs, and a shortfall is spread in time.
    starts = np.searchsorted(counted.created, weeks.edges)
    weights[starts[0] : starts[-1]] *= np.repeat(
        ratio(weeks.counts, filed.counts, 1.0).clip(0, 1), np.diff(starts)
    )
    shortfall = np.append(0, (weeks.counts - filed.counts).clip(0).cumsum())
    added = np.diff(np.interp(edges, weeks.edges, shortfall)).clip(0) * (series.history.exposure > 0)
    adjusted = counted.tally(weights)[-len(edges) : -1] + added
    return replace(
        series,
        adjusted=adjusted,
        before_cleaning=series.adjusted,
        notes=(*weeks.notes, *notes),
        doubt=weeks.doubt,
    )
