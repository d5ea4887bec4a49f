"""How strongly the failure rate has lately risen, scored at every period from the past alone.

Windows are in weeks. Shorter periods are summed into weeks that end at each period in turn, and a
longer period stands for one week.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from monitor.stats.history import Floats, History, ratio, squared_steps

MEMORY = 52  # for the noise and the long trend
RECENT = 8
BASELINE = 18
SHORTEST_BASELINE = 4
JUST_BEFORE = 10
WATCHED = 12
SHORTEST_WATCHED = 6

RECENT_WEIGHTS_DECAY = 0.1
USUAL_SLOPE = 0.007  # a long fall is believed only as far as its evidence outweighs this, per week
STEEPEST_SLOPE = 0.02
RISE_PER_POINT = 0.1  # each point of score also takes a rise of 10%, however large the counts
USUAL_NOISE, USUAL_NOISE_WEEKS = 2.0, 6
LARGEST_STEP = 12  # times the typical squared step, so that one bulk import does not deafen the test


@dataclass(frozen=True)
class Rises:
    """One value a period. Both scores are in units of the series' own noise.

    `level` is the recent rate with its worst week capped, `score` is its rise above what the weeks before
    led one to expect, and `laplace` is the Laplace factor of the last 12 weeks.
    """

    level: Floats
    score: Floats
    laplace: Floats


def score_rises(history: History, week: int) -> Rises:
    """Every period of `history` must have some exposure."""
    counts, exposure = _past_weeks(history.counts, week), _past_weeks(history.exposure, week)
    noise = _noise(counts, exposure)
    level, level_exposure = _capped_level(counts[:, :RECENT], exposure[:, :RECENT])

    baseline = slice(RECENT, RECENT + BASELINE)
    base_exposure = exposure[:, baseline].sum(axis=1)
    base_weeks = np.count_nonzero(exposure[:, baseline], axis=1)
    slope, information = _slope(counts, exposure)
    information /= noise
    fall = np.clip(slope * information / (information + USUAL_SLOPE**-2), -STEEPEST_SLOPE, 0)
    earlier_fall = np.concatenate([np.zeros(RECENT * week), fall])[: len(fall)]
    carried_on = counts[:, baseline].sum(axis=1) * np.exp(earlier_fall * (base_weeks + RECENT) / 2)
    expected = ratio(carried_on + 0.25, base_exposure)
    spread = np.sqrt(noise * (1 / level_exposure + ratio(1.0, base_exposure))) / 2
    surprise = (np.sqrt(level) - np.sqrt(expected)) / spread

    # A fall that merely levels off is surprising too, so the rate must really have gone up.
    before = slice(RECENT, RECENT + JUST_BEFORE)
    rate_before = ratio(counts[:, before].sum(axis=1), exposure[:, before].sum(axis=1))
    rise = (ratio(level, rate_before, np.inf) - 1) / RISE_PER_POINT

    score = np.where(base_weeks >= SHORTEST_BASELINE, np.minimum(surprise, rise), 0.0)
    # One bad week of days straddles two weeks on all days but one, so take the least of a week's scores.
    score = sliding_window_view(np.concatenate([np.zeros(week - 1), score]), week).min(axis=1)

    slope, information = _slope(counts[:, :WATCHED], exposure[:, :WATCHED])
    return Rises(
        level=level,
        score=score,
        laplace=np.where(exposure[:, SHORTEST_WATCHED - 1] > 0, slope * np.sqrt(information / noise), 0.0),
    )


def _past_weeks(values: Floats, week: int) -> Floats:
    """Row k holds the totals of the weeks up to period k, latest first, and zeros before the start."""
    totals = np.convolve(values, np.ones(week))[: len(values)]
    reach = (MEMORY - 1) * week
    return sliding_window_view(np.concatenate([np.zeros(reach), totals]), reach + 1)[:, ::-week]


def _noise(counts: Floats, exposure: Floats) -> Floats:
    known = exposure[:, 1:] > 0
    steps = np.where(known, squared_steps(counts, np.where(exposure > 0, exposure, 1.0)), 0.0)
    weeks = known.sum(axis=1)
    typical = np.maximum(1.0, np.pi / 2 * ratio(np.sqrt(steps).sum(axis=1), weeks, 0.0) ** 2)
    total = np.minimum(steps, LARGEST_STEP * typical[:, None]).sum(axis=1)
    noise: Floats = np.maximum(1.0, (total + USUAL_NOISE * USUAL_NOISE_WEEKS) / (weeks + USUAL_NOISE_WEEKS))
    return noise


def _capped_level(counts: Floats, exposure: Floats) -> tuple[Floats, Floats]:
    """The weighted rate with the worst week cut to the second worst, and the exposure it is worth."""
    rates = ratio(counts, exposure, 0.0)
    rates = np.minimum(rates, np.sort(rates, axis=1)[:, -2:-1])
    weights = np.exp(-RECENT_WEIGHTS_DECAY * np.arange(RECENT))
    total = exposure @ weights
    return (rates * exposure) @ weights / total, total * (total / (exposure @ weights**2))


def _slope(counts: Floats, exposure: Floats) -> tuple[Floats, Floats]:
    """Each row's weekly change of the log rate, to first order, and its Poisson information."""
    times = -np.arange(counts.shape[1], dtype=float)
    failures, total = counts.sum(axis=1), exposure.sum(axis=1)
    centre = exposure @ times / total
    information = failures * np.maximum(exposure @ times**2 / total - centre**2, 0)
    return ratio(counts @ times - failures * centre, information, 0.0), information
