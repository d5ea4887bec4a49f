"""Finds a rise that a mute holds back, but was not set for."""

from collections import Counter
from dataclasses import dataclass
from math import asin, sqrt

import numpy as np

from monitor.findings.finding import Finding
from monitor.findings.source_bugs import SeriesMask
from monitor.stats.trend.scores import LATEST

_STANDARD_ERRORS = 3.5  # high, since each of many components is tested again and again


@dataclass(frozen=True)
class NewRise:
    """Where it is, such as in the component UI. Both are None if it is in no one place."""

    field: str | None = None
    value: str | None = None


def rise_since_mute(finding: Finding) -> NewRise | None:
    """Finds a rise that began after the mute was set, or a second one that has joined the known rise."""
    since, rise = finding.mute and finding.mute.since, finding.regression
    calendar = finding.assessment and finding.assessment.series.calendar
    if not since or not rise or not calendar or not finding.members:
        return None
    fields = [one for one in ("project", "component", finding.settings.split_by) if one and one != "version"]
    if calendar.start(rise.period + 1) > since:
        shares = finding.explanation.shares if finding.explanation else ()
        return next((NewRise(one.field, one.value) for one in shares if one.field in fields), NewRise())
    onset, muted = calendar.start(rise.period).timestamp(), since.timestamp()
    places = (_new_place(finding.members, field, onset, muted) for field in fields)
    return next(filter(None, places), None)


def share_grew(before: tuple[float, float], after: tuple[float, float]) -> bool:
    """Tests two proportions, each given as a count and its total, on Anscombe's arcsine scale."""
    if not before[1] or not after[1]:
        return False
    old, new = (2 * asin(sqrt(min(1, (n + 0.375) / (total + 0.75)))) for n, total in (before, after))
    return new - old > _STANDARD_ERRORS * sqrt(1 / before[1] + 1 / after[1])


def _new_place(members: SeriesMask, field: str, onset: float, muted: float) -> NewRise | None:
    """Finds a value whose rate has doubled since the mute, and that the known rise was not in."""
    table, rows = members.source_bugs.table, np.flatnonzero(members.by_place())
    end, start = members.edges[-1], max(muted, members.edges[-LATEST - 1 :][0])

    def counts(first: float, last: float) -> tuple[Counter[str], int]:
        within = rows[(table.created[rows] >= first) & (table.created[rows] < last)]
        return table.columns[field].count_groups(within), len(within)

    (calm, all_calm), (known, all_known) = counts(-np.inf, onset), counts(onset, muted)
    latest, all_latest = counts(start, end)
    for value, count in latest.most_common():
        has_doubled = count / (end - start) >= 2 * known[value] / (muted - onset)
        was_known = share_grew((calm[value], all_calm), (known[value], all_known))
        if has_doubled and not was_known and share_grew((known[value], all_known), (count, all_latest)):
            return NewRise(field, value)
    return None
