"""The local Laplace test: over which stretch it looks, and what it finds there."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from monitor.stats.history import (
    Floats,
    History,
    periods_per_week,
    week_starts,
    weeks_per_period,
)
from monitor.stats.noise import MEMORY, dispersion, without_outlier
from monitor.stats.trend.change_point import SHORTEST_LEVEL, level_shifts
from monitor.stats.trend.laplace import SIGNIFICANT, STRONG, laplace_of_counts
from monitor.stats.trend.scores import RECENT, SHORT_TREND, YOUNG


@dataclass(frozen=True, eq=False)
class Weeks:
    """The latest years of a history in weeks, or in its own periods where those are longer."""

    history: History
    starts: NDArray[np.intp]  # the index of each week's first period in the whole history
    length: float  # of one of these "weeks", in calendar weeks
    noise: float

    @classmethod
    def of(cls, history: History, periods_per_year: float) -> "Weeks":
        week = periods_per_week(periods_per_year)
        length = week * weeks_per_period(periods_per_year)
        exposed = np.flatnonzero(history.exposure)[-3 * MEMORY * week :]
        if not len(exposed):  # one week without failures stands in
            return cls(History(np.zeros(1), np.ones(1), np.ones(1)), np.zeros(1, np.intp), length, 1.0)
        starts = week_starts(len(exposed), week)
        weeks = history[exposed].joined(starts)
        return cls(weeks, exposed[starts], length, dispersion(weeks))

    def __len__(self) -> int:
        return len(self.history)

    def week_of(self, period: int) -> int:
        """The index of the week that holds a period, which is numbered from 1, or else of the first week."""
        return max(0, int(np.searchsorted(self.starts, period - 1, side="right")) - 1)

    def up_to(self, stop: int) -> "Weeks":
        return Weeks(self.history[: max(1, stop)], self.starts[: max(1, stop)], self.length, self.noise)

    def before(self, period: int) -> "Weeks":
        return self.up_to(self.week_of(period))

    @property
    def age(self) -> float:
        """The length of the history in calendar weeks, up to about three years."""
        return len(self) * self.length

    @property
    def is_short(self) -> bool:
        """Is the history so short that it may be a test campaign as well as a young project?"""
        return self.age <= YOUNG

    @property
    def window_start(self) -> int:
        return max(0, len(self) - max(SHORT_TREND, round(MEMORY / self.length)))

    @cached_property
    def window(self) -> History:
        """The weeks that the local test and the present rate may use, without any outlier."""
        weeks = self.history[self.window_start :]
        return replace(weeks, counts=without_outlier(weeks.counts, weeks.exposure, self.noise))

    @property
    def outlier(self) -> int | None:
        """The week of the window that is far above every other, if there is one."""
        cut = np.flatnonzero(self.window.counts < self.history.counts[self.window_start :])
        return self.window_start + int(cut[0]) if len(cut) else None

    def since(self, start: int) -> History:
        return self.window[max(0, start - self.window_start) :]

    def weights(self, weeks: int, half_life: float) -> Floats:
        """Exponential weights for the last so many weeks, with a half-life in calendar weeks."""
        return np.asarray(0.5 ** (np.arange(weeks)[::-1] * self.length / half_life))

    @cached_property
    def shifts(self) -> list[int]:
        """The weeks of the window at which a new level began."""
        return [self.window_start + shift for shift in level_shifts(self.window, self.noise)]

    def spanning(self, change: int) -> int:
        """Where a stretch begins that has as many weeks before that change as since, and at least 8."""
        return max(self.window_start, change - max(RECENT, len(self) - change))

    def level_start(self, held: float) -> int:
        """Find the last shift whose level has held for so many calendar weeks, or else the window's start."""
        least = max(held / self.length, SHORTEST_LEVEL)
        return max([self.window_start, *(shift for shift in self.shifts if len(self) - shift >= least)])

    @property
    def local_start(self) -> int:
        """A level that has held for half a year is judged by itself, and a newer one against the last."""
        start = self.level_start(YOUNG)
        return max([start, *(self.spanning(shift) for shift in self.shifts[-1:] if shift > start)])

    def factors(self, start: int) -> Floats:
        return np.asarray(np.nan_to_num(laplace_of_counts(self.since(start))) / np.sqrt(self.noise))


@dataclass(frozen=True, eq=False)
class LocalTest:
    """The Laplace factor over the root of the dispersion, after each week from period `first` on.

    `sign` is -1 for a fall, 1 for a climb and 0 for neither.
    """

    first: int
    sign: int
    factors: Floats = field(repr=False)

    @property
    def factor(self) -> float:
        return float(self.factors[-1])


def local_test(weeks: Weeks, earliest: int = 0, is_peak: bool = False) -> LocalTest:
    """Test the window, or the part of it since a level shift or since the week `earliest`.

    Hysteresis keeps the verdict from flickering: a trend is told once the factor has been strong, and for
    as long as it stays significant.
    """
    start = max(weeks.local_start, earliest)
    factors = weeks.factors(start)
    sign, then, strength = int(np.sign(factors[-1])), weeks, abs(factors[-1])
    needed = SIGNIFICANT if is_peak and earliest == start else STRONG  # a peak is itself a strong fall
    while SIGNIFICANT < strength <= needed:
        then = then.up_to(len(then) - 1)
        strength = sign * then.factors(max(then.local_start, earliest))[-1]
    return LocalTest(int(weeks.starts[start]) + 1, sign if strength > needed else 0, factors)


def spanning_test(weeks: Weeks, onset: int) -> LocalTest:
    """Test a stretch that has the rise from period `onset` in its middle."""
    start = weeks.spanning(weeks.week_of(onset))
    factors = weeks.factors(start)
    return LocalTest(
        int(weeks.starts[start]) + 1, int(np.sign(factors[-1])) if abs(factors[-1]) > STRONG else 0, factors
    )
