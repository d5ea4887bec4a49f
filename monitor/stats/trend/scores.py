"""The online step detector: how strongly the rate has lately risen, scored at every period from its past.

Windows are in weeks, or in periods where those are longer. Shorter periods are summed into weeks that
end at each period in turn.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from monitor.stats.history import Floats, History, past_weeks, ratio, weekly_totals
from monitor.stats.noise import MEMORY, OUTLIER, running_dispersion, without_outlier

RECENT, LATEST = 8, 4  # the weeks that confirm a regression, and those that start a watch
SHORT_TREND = 12  # weeks: both of those, over which a young series is tested for a rise
YOUNG = 26  # weeks of history, under which there is no ordinary level to go by
# Half-lives in weeks. A regression is held against the months just before it, and a watch against the year.
HALF_LIFE, WATCH_HALF_LIFE = 8, 20
SLOPES = (-0.025, 0.01)  # the steepest fall and climb of a baseline that are carried on, per week
SMALLEST_RISE = 1.15  # large counts make a smaller one significant, but nobody would act on it
DIP_SHARE = 0.7  # of the weeks around it, for the same reason


@dataclass(frozen=True)
class Scores:
    """One value a period. The two scores are in standard deviations of the series' own noise."""

    ordinary: NDArray[np.bool_]  # False in a passing dip, which is known only LATEST weeks later
    level: Floats  # the winsorised rate of the recent weeks
    latest: Floats  # the rate of the latest weeks
    regression: Floats
    watch: Floats
    unsettled: NDArray[np.bool_]  # young, or falling: there is no ordinary level to go by


def score_rises(history: History, week: int) -> Scores:
    """Hold the recent rate against a weighted baseline, on the root scale. Every period needs exposure."""
    counts, exposure = weekly_totals(history.counts, week), weekly_totals(history.exposure, week)
    noise = running_dispersion(counts, exposure, week)
    ordinary = ~_dips(counts, exposure, noise, week)
    past, past_exposure = (past_weeks(values, week, MEMORY) for values in (counts, exposure))
    usual, usual_exposure = (past_weeks(values * ordinary, week, MEMORY) for values in (counts, exposure))
    latest_exposure = past_exposure[:, :LATEST].sum(axis=1)
    latest = past[:, :LATEST].sum(axis=1) / latest_exposure

    def has(weeks: int) -> NDArray[np.bool_]:
        return past_exposure[:, weeks - 1] > 0

    def above(now: Floats, size: Floats, expected: Floats, expected_size: Floats, offset: float) -> Floats:
        # Square roots have the same spread at any rate. The offset tempers counts near zero.
        small = offset / exposure
        spread = np.sqrt(noise * (1 / size + ratio(1.0, expected_size))) / 2
        return np.asarray(np.nan_to_num((np.sqrt(now + small) - np.sqrt(expected + small)) / spread))

    recent = without_outlier(past[:, :RECENT], past_exposure[:, :RECENT], noise[:, None])
    level, level_size = _winsorised_rate(recent, past_exposure[:, :RECENT])
    earlier, earlier_exposure = usual[:, RECENT:], usual_exposure[:, RECENT:]
    baseline, size, age = _weighted_rate(earlier, earlier_exposure, HALF_LIFE)
    slope, laplace = _slope(earlier, earlier_exposure, noise)
    shrunk = np.clip(slope * (1 - 2 / (np.clip(laplace, -1e3, 1e3) ** 4 + 2)), *SLOPES)
    expected = baseline * np.exp(shrunk * (age + RECENT / 2))
    # A fall that merely levels off is surprising too, so the rate must really have gone up, and still be up.
    before = ratio(earlier[:, :RECENT].sum(axis=1), earlier_exposure[:, :RECENT].sum(axis=1))
    last_three = recent[:, :3].sum(axis=1) / past_exposure[:, :3].sum(axis=1)
    is_real = (np.minimum(level, latest) > SMALLEST_RISE * before) & (last_three > (expected + level) / 2)
    is_real &= has(SHORT_TREND)
    regression = np.where(is_real, above(level, level_size, expected, size, 1.0), 0.0)
    # One bad week of days straddles two weeks on all days but one, so take the least of a week's scores.
    regression = past_weeks(regression, 1, week).min(axis=1)

    baseline, size, _ = _weighted_rate(usual[:, LATEST:], usual_exposure[:, LATEST:], WATCH_HALF_LIFE)
    before, _, _ = _weighted_rate(usual[:, LATEST:], usual_exposure[:, LATEST:], LATEST)
    is_real = (latest > SMALLEST_RISE * np.maximum(before, baseline)) & has(RECENT)
    watch = np.where(is_real, above(latest, latest_exposure, baseline, size, 0.5), 0.0)

    unsettled = ~has(YOUNG + 1) | (laplace < -OUTLIER)
    short, short_exposure = (
        np.hstack([a[:, :LATEST], b[:, LATEST:SHORT_TREND]])
        for a, b in ((past, usual), (past_exposure, usual_exposure))
    )
    climb = _slope(short, short_exposure, noise)[1]
    watch = np.where(unsettled & has(SHORT_TREND // 2), np.maximum(watch, climb), watch)
    return Scores(ordinary, level, latest, regression, watch, unsettled)


def _dips(counts: Floats, exposure: Floats, noise: Floats, week: int) -> NDArray[np.bool_]:
    """Find the weeks far below the median of those on both sides of them, such as holidays."""
    rates, reach = counts / exposure, LATEST * week
    around = np.sort(past_weeks(rates, week, 2 * LATEST + 1), axis=1)[:, LATEST]
    around = np.concatenate([around, np.zeros(reach)])[reach:]
    depth = 2 * (np.sqrt(around) - np.sqrt(rates)) * np.sqrt(exposure / noise)
    return np.asarray((depth > OUTLIER) & (rates < DIP_SHARE * around))


def _winsorised_rate(counts: Floats, exposure: Floats) -> tuple[Floats, Floats]:
    """Weigh each row with its worst week cut to the second worst, so that one week confirms nothing."""
    second = np.partition(ratio(counts, exposure, 0.0), -2)[:, -2:-1]
    return _weighted_rate(np.minimum(counts, second * exposure), exposure, HALF_LIFE)[:2]


def _weighted_rate(counts: Floats, exposure: Floats, half_life: float) -> tuple[Floats, Floats, Floats]:
    """Give each row's exponentially weighted rate, its effective exposure (Kish) and its mean age."""
    ages = np.arange(counts.shape[1])
    weights = 0.5 ** (ages / half_life)
    total = exposure @ weights
    effective = total * ratio(total, exposure @ weights**2, 0.0)
    return ratio(counts @ weights, total), effective, ratio(exposure @ (weights * ages), total, 0.0)


def _slope(counts: Floats, exposure: Floats, noise: Floats) -> tuple[Floats, Floats]:
    """Give each row's change of the log rate per week, and its Laplace factor over the root of the noise."""
    times = -np.arange(counts.shape[1], dtype=float)
    failures, total = counts.sum(axis=1), exposure.sum(axis=1)
    centre = ratio(exposure @ times, total, 0.0)
    information = failures * np.maximum(ratio(exposure @ times**2, total, 0.0) - centre**2, 0)
    slope = ratio(counts @ times - failures * centre, information, 0.0)
    return slope, slope * np.sqrt(information / noise)
