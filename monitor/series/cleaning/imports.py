"""Finds bulk imports: issues that a script created within hours, and that say nothing about that day."""

from datetime import datetime
from functools import lru_cache

import numpy as np

from monitor.series.cleaning.weeks import WEEK
from monitor.series.counting import Counted
from monitor.series.table import BugTable
from monitor.stats.history import Floats
from monitor.stats.survival import DAY
from monitor.wording import day, plural

_LONGEST_PAUSE = 300  # seconds between two issues of one burst
_SMALLEST, _LARGE = 25, 100  # issues. Between the two, it takes more than two usual weeks bring
_ABOVE_HABIT = 4  # times the bursts that the source has in other weeks
_AROUND = 26  # weeks on each side, in which that habit shows
_RUNS = 2 * DAY  # on each side of its largest burst, an import may have other runs
_LONGEST = DAY / 2  # of all its runs together. Reports of a broken release go on for days


@lru_cache(maxsize=1)  # a source's series are counted one after another
def find_imports(table: BugTable, end: float) -> list[slice]:
    """List the runs of rows that were imported by `end`, oldest first."""
    created = table.created[: len(table.up_to(end))]
    starts = np.flatnonzero(np.diff(created, prepend=-np.inf) > _LONGEST_PAUSE)
    sizes, began = np.diff(starts, append=len(created)), created[starts]
    if sizes.max(initial=0) < _SMALLEST:
        return []
    weeks, firsts = np.unique(began // WEEK, return_index=True)
    largest, found = np.maximum.reduceat(sizes, firsts), set()
    for index in np.flatnonzero(largest >= _SMALLEST):
        apart = np.abs(weeks - weeks[index])
        others = np.sort(largest[(apart > 1) & (apart <= _AROUND)])
        # One other import makes no habit, but batches, or dates without times, give bursts again and again.
        if len(others) < 2 or largest[index] < (least := max(_SMALLEST, _ABOVE_HABIT * others[-2])):
            continue
        moment = began[firsts[index] + np.argmax(sizes[firsts[index] :] == largest[index])]
        runs = np.flatnonzero((np.abs(began - moment) <= _RUNS) & (sizes >= least))
        bursts = [(int(starts[run]), int(starts[run] + sizes[run])) for run in runs]
        if _is_import(created, bursts, moment):
            found.update(bursts)
    return [slice(*rows) for rows in sorted(found)]


def _is_import(created: Floats, bursts: list[tuple[int, int]], moment: float) -> bool:
    """Were these bursts large and brief, and the days around them ordinary?"""
    near, year = (
        created[slice(*np.searchsorted(created, [moment - reach, moment + reach + 1]))]
        for reach in (_RUNS, _AROUND * WEEK)
    )
    if not np.any(year % 900):  # dates without times, in any zone: a burst is then a whole day
        is_long = len(bursts) > 1
    else:
        is_long = sum(created[stop - 1] - created[start] for start, stop in bursts) > _LONGEST
    size = sum(stop - start for start, stop in bursts)
    usual_week = (len(year) - len(near)) * WEEK / np.ptp(year)
    is_flood = is_long or len(near) - size > usual_week + size / 2
    return bool(size >= min(_LARGE, 2 * usual_week) and not is_flood)


def about_imports(imports: list[slice], counted: Counted, edges: Floats) -> list[str]:
    """Say how many of the series' bugs, in the periods with these edges, are taken for imported."""
    table, rows = counted.table, counted.likely_rows if imports else np.arange(0)
    first, last = np.searchsorted(table.created, edges[[0, -1]])
    sizes = [np.ptp(np.searchsorted(rows, np.clip([one.start, one.stop], first, last))) for one in imports]
    moments = [table.created[one.start] for one, size in zip(imports, sizes, strict=True) if size]
    if not moments:
        return []
    first_day, last_day = (day(datetime.fromtimestamp(moments[i], counted.end.tzinfo)) for i in (0, -1))
    when = f"on {last_day}" if first_day == last_day else f"between {first_day} and {last_day}"
    seen = f"{plural(sum(sizes), 'bug')} came in bulk {when}."
    return [f"{seen} That looks like an import, so the trend and the forecast leave it out."]
