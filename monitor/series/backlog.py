"""The work that a series' bugs make: what is open, and how fast it is closed."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from connectors.vocabulary import SEVERITIES
from monitor.series.counting import Counted
from monitor.series.delay import DAY

RECENT_DAYS = 180


@dataclass(frozen=True, eq=False)
class Backlog:
    open_by_severity: dict[str, int]  # worst first
    opened: NDArray[np.float64]  # in each complete period
    resolved: NDArray[np.float64] | None  # None where the source has no dates of resolution
    median_days_to_resolve: float | None  # of those resolved recently


def backlog_of(counted: Counted) -> Backlog | None:
    """Filters on status and resolution are set aside. None where the source never says what is closed."""
    table, rows = counted.table, counted.selection.candidates
    has_state = any(value.words for value in table.columns["status"].values) or not table.is_open.all()
    if not has_state or not counted.calendar:
        return None
    still_open = rows.compress(table.is_open.take(rows))
    by_rank = np.bincount(table.severity_ranks(still_open) + 1, minlength=len(SEVERITIES) + 1)
    levels = list(zip(("not rated", *SEVERITIES), by_rank.tolist(), strict=True))
    resolved = table.resolved.take(rows)
    recent = np.flatnonzero(resolved > counted.end.timestamp() - RECENT_DAYS * DAY)
    days = np.maximum(resolved[recent] - counted.created[recent], 0) / DAY
    # Sorting puts the unknown dates last, and is quicker than looking each one up.
    by_edge = np.searchsorted(np.sort(resolved), counted.edges)
    return Backlog(
        open_by_severity={level: count for level, count in reversed(levels) if count},
        opened=counted.tally()[:-1],
        resolved=None if np.isnan(resolved).all() else np.diff(by_edge).astype(float),
        median_days_to_resolve=float(np.median(days)) if len(days) else None,
    )
