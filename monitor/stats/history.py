"""A checked failure history, and the array helpers that the statistics share."""

from dataclasses import dataclass
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

WEEKS_PER_YEAR = 52.0
QUARTER = 13  # weeks
# Within these bounds, products and ratios of sums neither overflow nor vanish.
SMALLEST_VALUE, LARGEST_VALUE = 1e-30, 1e50


@dataclass(frozen=True)
class History:
    """Failures in each period, the period's length, and the use that produced them."""

    counts: Floats
    lengths: Floats
    exposure: Floats

    def __len__(self) -> int:
        return len(self.counts)

    def __getitem__(self, periods: slice | NDArray[np.intp]) -> "History":
        return History(self.counts[periods], self.lengths[periods], self.exposure[periods])

    def scaled(self, factors: Floats) -> "History":
        return History(self.counts, self.lengths, self.exposure * factors)

    def exposed(self) -> "History":
        return self if self.exposure.all() else self[np.flatnonzero(self.exposure)]

    @property
    def rate(self) -> float:
        """Failures per unit of exposure, or 0 where there was none."""
        exposure = float(self.exposure.sum())
        return float(self.counts.sum()) / exposure if exposure else 0.0

    def joined(self, starts: NDArray[np.intp]) -> "History":
        """Sum the periods into longer ones, which begin at these indexes."""
        return History(*(np.add.reduceat(v, starts) for v in (self.counts, self.lengths, self.exposure)))


def read_history(
    counts: ArrayLike, *, lengths: ArrayLike | None = None, exposure: ArrayLike | None = None
) -> History:
    """Check a caller's series. Failures in a period without exposure have no rate, and count as none."""
    failures = amounts("counts", counts)
    spans = np.ones(len(failures)) if lengths is None else amounts("lengths", lengths, len(failures))
    use = spans if exposure is None else spans * amounts("exposure", exposure, len(failures))
    return History(np.where(use > 0, failures, 0.0), spans, use)


def amounts(name: str, values: ArrayLike, size: int | None = None) -> Floats:
    """Return the values as an array, or raise ValueError saying what is wrong with them."""
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"{name} must be a list of numbers") from None
    if array.ndim != 1:
        raise ValueError(f"{name} must be a flat list of numbers")
    if size is not None and len(array) != size:
        raise ValueError(f"{name} has {len(array)} values, but there are {size} periods")
    wrong = np.flatnonzero(~((array >= 0) & (array <= LARGEST_VALUE)))
    if len(wrong):
        raise ValueError(
            f"{name} must lie between 0 and {LARGEST_VALUE:g}, but value {wrong[0] + 1} is {array[wrong[0]]}"
        )
    return np.where(array < SMALLEST_VALUE, 0.0, array)


def require_positive(name: str, value: float) -> None:
    if not 0 < value < np.inf:
        raise ValueError(f"{name} must be a positive number, not {value}")


def require_horizon(horizon: int) -> None:
    if not isinstance(horizon, Integral) or horizon < 1:
        raise ValueError(f"the horizon must be a whole number of periods, at least 1, not {horizon!r}")


def periods_per_week(periods_per_year: float) -> int:
    """How many periods to take together so that weekends and single days do not look like change."""
    require_positive("periods_per_year", periods_per_year)
    return max(1, round(periods_per_year / WEEKS_PER_YEAR))


def weeks_per_period(periods_per_year: float) -> float:
    """Give a period's length in weeks, but at most a quarter, so that the past keeps some weight."""
    return min(WEEKS_PER_YEAR / periods_per_year, QUARTER)


def week_starts(periods: int, week: int) -> NDArray[np.intp]:
    """The index at which each week begins, when the last ends with the history. The first may be short."""
    return np.arange(periods - week, -week, -week)[::-1].clip(0)


def weekly_totals(values: Floats, week: int) -> Floats:
    """The total of the week that ends with each period."""
    return np.convolve(values, np.ones(week))[: len(values)]


def past_weeks(totals: Floats, week: int, weeks: int) -> Floats:
    """Row k holds the weeks up to period k, latest first, and zeros before the start."""
    backwards = np.concatenate([totals[::-1], np.zeros((weeks - 1) * week)])
    size = backwards.itemsize  # a view made directly costs a tenth of sliding_window_view's
    return np.ndarray((len(totals), weeks), float, backwards, strides=(size, size * week))[::-1]


def ratio(above: ArrayLike, below: ArrayLike, otherwise: float = np.nan) -> Floats:
    """Divide where the divisor is positive."""
    divisor = np.asarray(below)
    if (is_positive := divisor > 0).all():
        return np.asarray(above / divisor)
    result: Floats = np.divide(above, divisor, out=np.full(divisor.shape, otherwise), where=is_positive)
    return result


def median(values: Floats) -> Floats:
    """Take the median along the last axis. On arrays this short, np.median takes ten times as long."""
    ranked, middle = np.sort(values), values.shape[-1] // 2
    return np.asarray((ranked[..., middle] + ranked[..., ~middle]) / 2)


def frozen(array: Floats) -> Floats:
    array.flags.writeable = False
    return array
