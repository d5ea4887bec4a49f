"""Weighs each open report by its chance of matching a status or resolution filter in the end."""

import numpy as np
from numpy.typing import NDArray

DAY = 86400.0
# Ages in days. Most reports are settled within days, so the early bands are narrow.
_BANDS = np.concatenate([[0], 0.25 * 2 ** (np.arange(31) / 2), [np.inf]])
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
    # A band lies at a fixed age, so weighing by creation time also weighs by when the band was lived.
    recency = np.exp2((created - now) / (DAY * _HALF_LIFE_DAYS)) * (settled | is_open)
    closing, closing_as_match = _life_table(age, recency, settled, matches)

    # Backwards from the oldest band, which nothing leaves.
    to_match, never = np.zeros(len(_BANDS) - 1), np.ones(len(_BANDS) - 1)
    for band in reversed(range(len(_BANDS) - 2)):
        stays = 1 - closing[band]
        to_match[band] = closing_as_match[band] + stays * to_match[band + 1]
        never[band] = stays * never[band + 1]
    weights, ages = matches.astype(float), age[is_open]
    weights[is_open] = (
        np.interp(ages, _BANDS[:-1], to_match) + np.interp(ages, _BANDS[:-1], never) * matches[is_open]
    )
    return np.clip(weights, 0, 1, out=weights)


def _life_table(
    age: NDArray[np.float64],
    weight: NDArray[np.float64],
    settled: NDArray[np.bool_],
    matches: NDArray[np.bool_],
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Of the reports that were open at each band's start, the share closed in it, and closed as matching."""
    bands = len(_BANDS) - 1
    band = (2 * np.log2(age.clip(0.2, _BANDS[-2]) / _BANDS[1]) + 1).astype(np.int8)  # two to each doubling
    outcome = settled.view(np.int8) + (settled & matches)
    waiting, others, matching = np.bincount(3 * band + outcome, weight, 3 * bands).reshape(bands, 3).T
    closed = others + matching
    # A report that is still open in a band counts for the part of it that it has lived through.
    rows = np.flatnonzero(~settled)
    lived = (age[rows] - _BANDS[band[rows]]) / np.diff(_BANDS)[band[rows]]
    outlived = np.append(np.cumsum((waiting + closed)[::-1])[::-1][1:], 0)
    at_risk = np.maximum(outlived + closed + np.bincount(band[rows], weight[rows] * lived, bands), 1e-300)
    return closed / at_risk, matching / at_risk
