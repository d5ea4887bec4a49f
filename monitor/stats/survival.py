"""How long bugs stay open: a life table by age, and the Kaplan-Meier median. Ages are in days."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from monitor.stats.history import Floats

Flags = NDArray[np.bool_]

DAY = 86400.0
# Two bands to each doubling of age, since most bugs are settled within days and some take years.
BANDS = np.concatenate([[0], 0.25 * 2 ** (np.arange(31) / 2), [np.inf]])
_WIDTHS = np.diff(BANDS)


def band_of(ages: Floats) -> NDArray[np.int8]:
    return np.asarray(2 * np.log2(ages.clip(0.2, BANDS[-2]) / BANDS[1]) + 1, dtype=np.int8)


@dataclass(frozen=True, eq=False)
class LifeTable:
    """An actuarial life table, in which recent experience weighs more."""

    at_risk: Floats  # for each band, the weight of the bugs that were open at its start
    _bands: NDArray[np.int8]
    _weights: Floats
    _half_life: float

    @classmethod
    def of(cls, filed_ago: Floats, ages: Floats, is_closed: Flags, half_life: float) -> "LifeTable":
        """`ages` are at closing, or now. A bug that was filed an infinite time ago is left out."""
        # A band lies at a fixed age, so weighing by the time of filing also weighs by when it was lived.
        bands, weights = band_of(ages), np.exp2(-filed_ago / half_life)
        ended = np.bincount(bands, weights, len(_WIDTHS))
        # A bug that is still open in a band counts for the part of it that it has lived through.
        rows = np.flatnonzero(~is_closed)
        unlived = 1 - (ages[rows] - BANDS[bands[rows]]) / _WIDTHS[bands[rows]]
        at_risk = np.cumsum(ended[::-1])[::-1] - np.bincount(
            bands[rows], weights[rows] * unlived, len(_WIDTHS)
        )
        return cls(np.maximum(at_risk, 1e-300), bands, weights, half_life)

    def shares(self, closings: Floats | Flags) -> Floats:
        """Give the share of each band's bugs that ended in it by one of these closings."""
        return np.minimum(np.bincount(self._bands, self._weights * closings, len(_WIDTHS)) / self.at_risk, 1)

    @property
    def evidence(self) -> Floats:
        """For each band, how many bugs that have just entered it its experience is worth."""
        return np.asarray(self.at_risk * np.exp2(BANDS[:-1] / self._half_life))


def median_days(ages: Floats, is_closed: Flags) -> float | None:
    """Give the Kaplan-Meier median of the time to close, or None if over half have outlived every closing."""
    order = np.lexsort((~is_closed, ages))
    surviving = np.cumprod(1 - is_closed[order] / np.arange(len(ages), 0, -1))
    reached = np.flatnonzero(surviving <= 0.5 + 1e-9)
    return float(ages[order[reached[0]]]) if len(reached) else None
