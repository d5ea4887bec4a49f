"""Weighs each open report by its chance of matching a status or resolution filter in the end."""

import numpy as np
from numpy.typing import NDArray

from monitor.stats.survival import BANDS, DAY, LifeTable

# Teams change their habits, so what happened a year ago counts half.
_HALF_LIFE_DAYS = 365
_FEWEST_SETTLED = 10


def chances(
    created: NDArray[np.float64],
    resolved: NDArray[np.float64],
    is_open: NDArray[np.bool_],
    matches: NDArray[np.bool_],
    now: float,
) -> NDArray[np.float64]:
    """1 or 0 for a closed report; for an open one, the chance that it ends up matching.

    A life table with competing risks: in each band of age, the share of open reports that were
    closed as matching, and closed otherwise. A report that is never closed keeps matching, or not,
    as it does now. With too little history to learn from, every report is taken as it stands.
    """
    settled = ~is_open & ~np.isnan(resolved)
    if settled.sum() < _FEWEST_SETTLED or np.all(matches):
        return matches.astype(float)
    age = np.maximum(np.where(settled, resolved, now) - created, 0) / DAY
    filed_ago = np.where(settled | is_open, (now - created) / DAY, np.inf)
    table = LifeTable.of(filed_ago, age, settled, _HALF_LIFE_DAYS)
    closing, closing_as_match = table.shares(settled), table.shares(settled & matches)

    # Backwards from the oldest band, which nothing leaves.
    to_match, never = np.zeros(len(BANDS) - 1), np.ones(len(BANDS) - 1)
    for band in reversed(range(len(BANDS) - 2)):
        stays = 1 - closing[band]
        to_match[band] = closing_as_match[band] + stays * to_match[band + 1]
        never[band] = stays * never[band + 1]
    weights, ages = matches.astype(float), age[is_open]
    weights[is_open] = (
        np.interp(ages, BANDS[:-1], to_match) + np.interp(ages, BANDS[:-1], never) * matches[is_open]
    )
    return np.clip(weights, 0, 1, out=weights)
