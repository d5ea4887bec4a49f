"""How far counts scatter by chance: the one dispersion, and the one rule for outliers.

Both work on square roots of the counts, where Poisson noise has the same size at any rate.
"""

import numpy as np

from monitor.stats.history import Floats, History, past_weeks, ratio

MEMORY = 60  # weeks: a year, and the two months that an alert holds against it
OUTLIER = 2.5  # standard deviations
# Weeks further apart differ more, since a tracker's rate wanders, and that must not pass for a trend.
# In a short history they differ because of its shape, so each lag needs some weeks behind it.
LONGEST_LAG, WEEKS_PER_LAG = 6, 4
# A few weeks cannot show their own noise, so they start from a typical tracker's, worth so many weeks.
PRIOR_DISPERSION, PRIOR_WEEKS = 2.2, 10
LARGEST_CHANGE = 10  # times the typical squared change, so that one bulk import does not deafen the tests


def running_dispersion(counts: Floats, exposure: Floats, week: int = 1) -> Floats:
    """Estimate the overdispersion, variance over mean and at least 1, at each period from its past alone.

    It comes from the differences between nearby weeks, so a trend adds little. The arguments are the totals
    of the `week` periods that end with each period, and each must have some exposure.
    """
    roots = np.sqrt((counts + 0.25) / exposure)
    earlier, earlier_exposure = (past_weeks(v, week, LONGEST_LAG + 1)[:, 1:] for v in (roots, exposure))
    weeks = np.arange(len(counts))[:, None] / week
    known = (earlier_exposure > 0) & (weeks >= WEEKS_PER_LAG * np.arange(LONGEST_LAG))
    variances = 0.25 / exposure[:, None] + ratio(0.25, earlier_exposure, np.inf)
    changes, lags = known * (roots[:, None] - earlier) ** 2 / variances, np.maximum(known.sum(axis=1), 1)

    def remembered(values: Floats) -> Floats:
        total: Floats = past_weeks(values.sum(axis=1) / lags, week, MEMORY).sum(axis=1)
        return total

    seen = remembered(known.astype(float))
    typical = np.maximum(1.0, np.pi / 2 * ratio(remembered(np.sqrt(changes)), seen, 0.0) ** 2)
    total = remembered(np.minimum(changes, LARGEST_CHANGE * typical[:, None]))
    return np.asarray(np.maximum(1.0, (total + PRIOR_DISPERSION * PRIOR_WEEKS) / (seen + PRIOR_WEEKS)))


def dispersion(history: History) -> float:
    """The overdispersion at the end of a history, taking each period for a week."""
    used = history.exposed()[-2 * MEMORY - LONGEST_LAG :]
    return float(running_dispersion(used.counts, used.exposure)[-1]) if len(used) else PRIOR_DISPERSION


def without_outlier(counts: Floats, exposure: Floats, noise: Floats | float) -> Floats:
    """Give a week that is far above every other the rate of the two weeks nearest to it.

    The weeks run along the last axis. What happens twice is no outlier, so regular batches are kept.
    """
    if counts.shape[-1] < 3:
        return counts
    rates = ratio(counts, exposure, 0.0)
    second = np.partition(rates, -2)[..., -2:-1]
    is_outlier = 2 * (np.sqrt(rates) - np.sqrt(second)) * np.sqrt(exposure / noise) > OUTLIER
    beside = np.concatenate([rates[..., 2:3], rates, rates[..., -3:-2]], axis=-1)
    return np.where(is_outlier, exposure * (beside[..., :-2] + beside[..., 2:]) / 2, counts)
