"""Weighs each open report by its chance of matching a status or resolution filter in the end."""

import numpy as np
from numpy.typing import NDArray

DAY = 86400.0
# Ages in days. Most reports are settled within days, so the early bands are narrow.
_BANDS = np.concatenate([[0], np.geomspace(0.25, 8192, 31), [np.inf]])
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

    A life table with competing risks: in each band of age, the rate at which open reports were
    closed as matching, and closed otherwise. A report that is never closed keeps matching, or not,
    as it does now. With too little history to learn from, every report is taken as it stands.
    """
    weights = matches.astype(float)
    settled = ~is_open & ~np.isnan(resolved)
    if settled.sum() < _FEWEST_SETTLED or np.all(matches):
        return weights
    known = settled | is_open
    age = np.maximum(np.where(settled, resolved, now) - created, 0) / DAY
    closing, closing_as_match = _rates(
        age[known], (now - created[known]) / DAY, settled[known], matches[known]
    )

    # Backwards from the oldest band, which nothing leaves.
    to_match, never = np.zeros(len(_BANDS) - 1), np.ones(len(_BANDS) - 1)
    for band in reversed(range(len(_BANDS) - 2)):
        stays = np.exp(-closing[band] * (_BANDS[band + 1] - _BANDS[band]))
        share = closing_as_match[band] / closing[band] if closing[band] else 0.0
        to_match[band] = (1 - stays) * share + stays * to_match[band + 1]
        never[band] = stays * never[band + 1]
    ages = age[is_open]
    weights[is_open] = (
        np.interp(ages, _BANDS[:-1], to_match) + np.interp(ages, _BANDS[:-1], never) * matches[is_open]
    )
    return np.asarray(weights.clip(0, 1))


def _rates(
    age: NDArray[np.float64],
    days_ago: NDArray[np.float64],
    settled: NDArray[np.bool_],
    matches: NDArray[np.bool_],
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Closings per day spent open, in each band: all of them, and those that match."""
    # A band lies at a fixed age, so weighing by creation time also weighs by when the band was lived.
    weight = 0.5 ** (days_ago / _HALF_LIFE_DAYS)
    band = np.searchsorted(_BANDS, age, side="right") - 1

    def total(values: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.bincount(band, values, minlength=len(_BANDS) - 1)[:-1].astype(float)

    passed_through = np.append(np.cumsum(total(weight)[::-1])[::-1][1:], 0)
    days_open = passed_through * np.diff(_BANDS[:-1]) + total(weight * (age - _BANDS[band]))
    days_open = np.maximum(days_open, 1e-12)
    return total(weight * settled) / days_open, total(weight * (settled & matches)) / days_open
