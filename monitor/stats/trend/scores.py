"""How strongly the failure rate has lately risen, scored at every period from the past alone.

Windows are in steps: a week, or one period where periods are longer. Shorter periods are summed into
weeks that end at each period in turn.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from monitor.stats.history import Floats, History, ratio

MEMORY = 60
RECENT, LATEST = 8, 4  # the steps that confirm a regression, and those that start a watch
SHORTEST_BASELINE = 4
JUST_BEFORE = 10
LOCAL, SHORTEST_LOCAL = 12, 6  # the steps of the local Laplace test
YOUNG = 26
CLEAR_FALL = 2.5
SPIKE = 2.5  # standard deviations above the second worst step

RECENT_DECAY = 0.08  # of the weights, per step
BASELINE_HALF_LIFE, WATCH_HALF_LIFE = 7, 20
SLOPES = (-0.025, 0.01)  # the steepest fall and climb that are carried on, per step
SMALLEST_RISE = 1.15
FRESH_SHARE = 0.4  # of the rise, that must still show in the last three steps

NOISE_LAGS = 6
USUAL_NOISE, USUAL_NOISE_STEPS = 2.2, 10
LARGEST_CHANGE = 10  # times the typical squared change, so that one bulk import does not deafen the test
COLLAPSE_DEPTH, COLLAPSE_SHARE = 2.0, 0.4
DIP_DEPTH, DIP_SHARE = 2.5, 0.7  # in standard deviations, and as a share of the steps around it


@dataclass(frozen=True)
class Scores:
    """One value a period. The two scores are in standard deviations of the series' own noise."""

    noise: Floats  # variance over mean
    ordinary: NDArray[np.bool_]  # False in a passing dip, which is known only LATEST steps later
    level: Floats  # the rate of the recent steps, with the worst cut to the second worst
    latest: Floats  # the rate of the latest steps
    last_three: Floats  # the rate of the last three steps
    collapsed: NDArray[np.bool_]  # that rate is clearly far below a recent crest
    regression: Floats
    watch: Floats
    unsettled: NDArray[np.bool_]  # young, or falling: there is no ordinary level to go by


def score_rises(history: History, week: int) -> Scores:
    """Every period of `history` must have some exposure."""
    counts, exposure = step_totals(history.counts, week), step_totals(history.exposure, week)
    noise = _noise(counts, exposure, week)
    ordinary = ~_dips(counts, exposure, noise, week)
    past, past_exposure = (past_steps(values, week, MEMORY) for values in (counts, exposure))
    usual, usual_exposure = (past_steps(values * ordinary, week, MEMORY) for values in (counts, exposure))

    latest, last_three = (
        ratio(past[:, :n].sum(axis=1), past_exposure[:, :n].sum(axis=1)) for n in (LATEST, 3)
    )

    def has(steps: int) -> NDArray[np.bool_]:
        return past_exposure[:, steps - 1] > 0

    def above(now: Floats, worth: Floats, expected: Floats, expected_worth: Floats, offset: float) -> Floats:
        # Square roots have the same spread at any rate. The offset tempers counts near zero.
        small = offset / exposure
        spread = np.sqrt(noise * (1 / worth + ratio(1.0, expected_worth))) / 2
        return np.asarray(np.nan_to_num((np.sqrt(now + small) - np.sqrt(expected + small)) / spread))

    level, level_worth = _capped_level(past[:, :RECENT], past_exposure[:, :RECENT], noise)
    earlier, earlier_exposure = usual[:, RECENT:], usual_exposure[:, RECENT:]
    baseline, worth, age = _weighted_rate(earlier, earlier_exposure, BASELINE_HALF_LIFE)
    slope, clarity = _slope(earlier, earlier_exposure, noise)
    believed = np.clip(slope * (1 - 2 / (np.clip(clarity, -1e3, 1e3) ** 4 + 2)), *SLOPES)
    expected = baseline * np.exp(believed * (age + RECENT / 2))
    # A fall that merely levels off is surprising too, so the rate must really have gone up, and still be up.
    before = ratio(earlier[:, :JUST_BEFORE].sum(axis=1), earlier_exposure[:, :JUST_BEFORE].sum(axis=1))
    is_real = (level > SMALLEST_RISE * before) & (last_three > expected + FRESH_SHARE * (level - expected))
    is_real &= has(RECENT + SHORTEST_BASELINE)
    regression = np.where(is_real, above(level, level_worth, expected, worth, 1.0), 0.0)
    # One bad week of days straddles two weeks on all days but one, so take the least of a week's scores.
    regression = past_steps(regression, 1, week).min(axis=1)

    baseline, worth, _ = _weighted_rate(usual[:, LATEST:], usual_exposure[:, LATEST:], WATCH_HALF_LIFE)
    before, _, _ = _weighted_rate(usual[:, LATEST:], usual_exposure[:, LATEST:], LATEST)
    is_real = (latest > SMALLEST_RISE * np.maximum(before, baseline)) & has(LATEST + SHORTEST_BASELINE)
    watch = above(latest, past_exposure[:, :LATEST].sum(axis=1), baseline, worth, 0.5)
    watch = np.where(is_real, watch, 0.0)

    unsettled = ~has(YOUNG + 1) | (clarity < -CLEAR_FALL)
    local, local_exposure = (
        np.hstack([a[:, :LATEST], b[:, LATEST:LOCAL]])
        for a, b in ((past, usual), (past_exposure, usual_exposure))
    )
    laplace = _slope(local, local_exposure, noise)[1]
    watch = np.where(unsettled & has(SHORTEST_LOCAL), np.maximum(watch, laplace), watch)
    middle = np.sort(ratio(past[:, :5], past_exposure[:, :5], 0.0), axis=1)[:, 2]
    crest = past_steps(middle, week, LOCAL).max(axis=1)
    drop = 2 * (np.sqrt(crest) - np.sqrt(last_three)) * np.sqrt(2 * exposure / noise)
    collapsed = (last_three < COLLAPSE_SHARE * crest) & (drop > COLLAPSE_DEPTH)
    return Scores(noise, ordinary, level, latest, last_three, collapsed, regression, watch, unsettled)


def step_totals(values: Floats, week: int) -> Floats:
    """The total of the step that ends with each period."""
    return np.convolve(values, np.ones(week))[: len(values)]


def past_steps(totals: Floats, week: int, steps: int) -> Floats:
    """Row k holds the steps up to period k, latest first, and zeros before the start."""
    backwards = np.concatenate([totals[::-1], np.zeros((steps - 1) * week)])
    size = backwards.itemsize  # a view made directly costs a tenth of sliding_window_view's
    return np.ndarray((len(totals), steps), float, backwards, strides=(size, size * week))[::-1]


def _noise(counts: Floats, exposure: Floats, week: int) -> Floats:
    """From the changes between steps up to NOISE_LAGS apart, so that a rate that wanders counts as noisy."""
    roots = np.sqrt((counts + 0.25) / exposure)
    earlier, earlier_exposure = (past_steps(v, week, NOISE_LAGS + 1)[:, 1:] for v in (roots, exposure))
    variances = 0.25 / exposure[:, None] + ratio(0.25, earlier_exposure, np.inf)
    changes, known = (roots[:, None] - earlier) ** 2 / variances, earlier_exposure > 0

    def remembered(values: Floats) -> Floats:
        total: Floats = past_steps(values.mean(axis=1), week, MEMORY).sum(axis=1)
        return total

    steps = remembered(known.astype(float))
    typical = np.maximum(1.0, np.pi / 2 * ratio(remembered(np.sqrt(changes)), steps, 0.0) ** 2)
    total = remembered(np.minimum(changes, LARGEST_CHANGE * typical[:, None]))
    noise: Floats = np.maximum(1.0, (total + USUAL_NOISE * USUAL_NOISE_STEPS) / (steps + USUAL_NOISE_STEPS))
    return noise


def _dips(counts: Floats, exposure: Floats, noise: Floats, week: int) -> NDArray[np.bool_]:
    """Steps far below those on both sides of them, such as holidays."""
    rates, reach = counts / exposure, LATEST * week
    around = np.sort(past_steps(rates, week, 2 * LATEST + 1), axis=1)[:, LATEST]
    around = np.concatenate([around, np.zeros(reach)])[reach:]
    depth = 2 * (np.sqrt(around) - np.sqrt(rates)) * np.sqrt(exposure / noise)
    return np.asarray((depth > DIP_DEPTH) & (rates < DIP_SHARE * around))


def _capped_level(counts: Floats, exposure: Floats, noise: Floats) -> tuple[Floats, Floats]:
    """The weighted rate, and the exposure it is worth. A spike is left out, and any other worst step cut."""
    rates = ratio(counts, exposure, 0.0)
    ranked = np.sort(rates, axis=1)
    worst, second = ranked[:, -1:], ranked[:, -2:-1]
    is_spike = 2 * (np.sqrt(worst) - np.sqrt(second)) * np.sqrt(exposure / noise[:, None]) > SPIKE
    rates = np.where(
        is_spike & (rates == worst), ranked[:, :-1].mean(axis=1, keepdims=True), np.minimum(rates, second)
    )
    level, worth, _ = _weighted_rate(rates * exposure, exposure, np.log(2) / RECENT_DECAY)
    return level, worth


def _weighted_rate(counts: Floats, exposure: Floats, half_life: float) -> tuple[Floats, Floats, Floats]:
    """Each row's recency-weighted rate, the exposure that it is worth, and its mean age in steps."""
    ages = np.arange(counts.shape[1])
    weights = 0.5 ** (ages / half_life)
    total = exposure @ weights
    worth = total * ratio(total, exposure @ weights**2, 0.0)
    return ratio(counts @ weights, total), worth, ratio(exposure @ (weights * ages), total, 0.0)


def _slope(counts: Floats, exposure: Floats, noise: Floats) -> tuple[Floats, Floats]:
    """Each row's change of the log rate per step, and its Laplace factor over the root of the noise."""
    times = -np.arange(counts.shape[1], dtype=float)
    failures, total = counts.sum(axis=1), exposure.sum(axis=1)
    centre = ratio(exposure @ times, total, 0.0)
    information = failures * np.maximum(ratio(exposure @ times**2, total, 0.0) - centre**2, 0)
    slope = ratio(counts @ times - failures * centre, information, 0.0)
    return slope, slope * np.sqrt(information / noise)
