"""Counts the latest reports that await triage, by how often earlier reports proved to be the series' bugs."""

import re

import numpy as np
from numpy.typing import NDArray

from connectors.vocabulary import is_unset
from monitor.series.cleaning.weeks import WeeklyCounts, g_test, sums
from monitor.series.counting import Counted
from monitor.series.filters import OUTCOME_FIELDS, accepts
from monitor.series.table import Value
from monitor.stats.history import Floats, ratio
from monitor.stats.trend.change_point import CLEAR_SHIFT
from monitor.stats.trend.laplace import SIGNIFICANT
from monitor.stats.trend.scores import LATEST, SMALLEST_RISE, YOUNG
from monitor.wording import number, plural

Flags = NDArray[np.bool_]

_SET_IN_TRIAGE = ("type", "label", "severity", "component")
_AWAITS_TRIAGE = re.compile(r"triage\b|untriaged", re.IGNORECASE)
_WEEKS = 2 * YOUNG  # half a year in which triage may have stalled, and the half year before it


def count_untriaged(weeks: WeeklyCounts, counted: Counted, imports: list[slice]) -> WeeklyCounts:
    """Add the bugs expected among the reports with a blank field, if their share has lately leapt."""
    edges, bugs = weeks.edges[-_WEEKS - 1 :], weeks.counts[-_WEEKS:]
    bounds = np.searchsorted(counted.table.created, edges)
    if len(bugs) <= LATEST or not (found := _waiting(counted, slice(bounds[0], bounds[-1]))):
        return weeks
    is_waiting, passes = found
    for rows in imports:
        is_waiting[slice(*np.clip([rows.start, rows.stop] - bounds[0], 0, None))] = False
    bounds -= bounds[0]
    waiting = np.diff(np.searchsorted(np.flatnonzero(is_waiting), bounds)).astype(float)
    start = _leap(waiting, bugs, weeks.noise)
    if start is None:
        return weeks

    before = slice(max(0, start - YOUNG), start)
    chances = is_waiting * _chances(passes, slice(bounds[before.start], bounds[start]), bugs[before].sum())
    likely = sums(chances, bounds[:-1], bounds[1:])
    # Some reports always stay blank, and the chances already allow for those.
    extra = (likely - bugs * likely[before].sum() / bugs[before].sum()).clip(0)[start:]
    if extra.sum() < 1:
        return weeks
    fields = [field for field in _SET_IN_TRIAGE if field in passes and not passes[field][is_waiting].all()]
    is_in_doubt = bool(extra[-LATEST:].sum() > (SMALLEST_RISE - 1) * bugs[-LATEST:].sum())
    if "component" in fields:
        # A surplus may all belong to another component, so it fills a gap here and makes no rise.
        gap = (bugs[before].mean() - bugs[start:]).sum()
        extra *= np.clip(gap / extra.sum(), 0, 1)
    note = (
        f"{plural(waiting[start:].sum(), 'report')} since {weeks.date(len(weeks) - len(extra))} have no "
        f"{' or '.join(fields)} yet, far more than usual. Going by earlier reports, "
        f"{number(round(extra.sum()))} of them are counted as bugs"
        f"{', but the count is in doubt until they are triaged' * is_in_doubt}."
    )
    return weeks.corrected(
        np.pad(extra, (len(weeks) - len(extra), 0)), note, "untriaged" if is_in_doubt else None
    )


def _is_blank(value: Value) -> bool:
    if any(map(_AWAITS_TRIAGE.search, value.words)):
        return True
    return not value.meaning and all(map(is_unset, value.words))


def _waiting(counted: Counted, rows: slice) -> tuple[Flags, dict[str, Flags]] | None:
    """Flag the rows that only blank fields keep out of the series, and those that pass each filter."""

    def flags(bits: NDArray[np.uint8]) -> Flags:
        return np.unpackbits(bits[rows.start // 8 :]).view(bool)[rows.start % 8 :][: rows.stop - rows.start]

    table, passes, may_pass = counted.table, dict[str, Flags](), []
    for step in counted.selection.steps:
        column = table.columns[step.field]
        passing = flags(column.passing(step.patterns, accepts(step.patterns)))
        if step.field in OUTCOME_FIELDS:
            may_pass.append(passing | table.is_open[rows])
        else:
            passes[step.field] = passes.get(step.field, True) & passing
            may_pass.append(passing | flags(column.passing(_is_blank, _is_blank)))
    is_triaged = np.all([passes[field] for field in _SET_IN_TRIAGE if field in passes], axis=0)
    is_waiting = np.all(may_pass, axis=0) & ~is_triaged
    return (is_waiting, passes) if is_waiting.any() else None


def _leap(waiting: Floats, bugs: Floats, noise: float) -> int | None:
    """Find the week since which the waiting reports have most clearly grown, in share and in number."""
    starts = np.arange(max(LATEST, len(bugs) - YOUNG), len(bugs))
    (blank, marked, weeks), (blank_before, marked_before, weeks_before) = (
        [sums(values, start, stop) for values in (waiting, bugs, np.ones(len(bugs)))]
        for start, stop in ((starts, len(bugs)), (starts - YOUNG, starts))
    )
    total, total_before = blank + marked, blank_before + marked_before
    evidence = g_test(blank, total, blank_before, total_before) + g_test(
        marked, total, marked_before, total_before
    )
    is_larger_share = blank * total_before > blank_before * total
    # Where bugs really fall, the blank reports' share grows too, but their number does not.
    is_more = (blank / weeks > blank_before / weeks_before) & (
        g_test(blank, weeks, blank_before, weeks_before) > SIGNIFICANT**2 * noise
    )
    evidence *= is_larger_share & is_more & (marked_before > 0)
    return int(starts[evidence.argmax()]) if evidence.max() > CLEAR_SHIFT * noise else None


def _chances(passes: dict[str, Flags], before: slice, bugs: float) -> Floats:
    """Give each row the chance that its blank fields, and then its outcome, will pass the filters."""
    passed = np.sum(list(passes.values()), axis=0)[before]
    candidates = np.sum(passed == len(passes))
    chances = [
        np.where(own, 1.0, ratio(candidates, np.sum(passed - own[before] == len(passes) - 1), 0.0))
        for own in passes.values()
    ]
    return np.asarray(np.prod(chances, axis=0) * bugs / candidates)
