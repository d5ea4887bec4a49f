"""The part of a history that comes back every year, as a factor on each period's rate."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import fdtrc

from monitor.stats.history import Floats, History, median, periods_per_week, ratio
from monitor.stats.noise import dispersion

MOST_YEARS = 4  # older years say little about today's users
UPDATES_A_YEAR = 4  # between them the season stands still, so that verdicts do not flicker with it
PARTS = 13  # of the year, in the test for a season
P_VALUE = 0.001  # strict, since the test is repeated each quarter, and a false season hides regressions
AROUND_HOLIDAYS = 0.1  # years on each side, with which the holidays are compared
NOTABLE = 1.1  # a factor, or its inverse, from which a season is worth a word


@dataclass(frozen=True, eq=False)
class Season:
    factors: Floats  # for one year, in step with the history's first period; 1 is the ordinary rate
    years: int  # in which it was seen

    def of(self, first: int, periods: int) -> Floats:
        """The factors of so many periods, from index `first` on."""
        return self.factors[np.arange(first, first + periods) % len(self.factors)]


def find_season(history: History, periods_per_year: float) -> Season | None:
    """Find the season, if two years or more rose and fell together more than chance allows."""
    year, every = round(periods_per_year), max(1, round(periods_per_year / UPDATES_A_YEAR))
    known = len(history) // every * every
    years = min(MOST_YEARS, known // year) if year >= 4 else 0
    if years < 2:
        return None
    used = history[known - years * year : known]
    if used.counts.sum() < 4 * PARTS * years:
        return None
    counts, exposure = used.counts.reshape(years, year), used.exposure.reshape(years, year)
    # Against each year's own level a trend looks like a season, and against the moving level a step does.
    if _p_value(counts, exposure * used.rate) > 10 * P_VALUE:
        return None
    due = exposure * _yearly_level(used, year).reshape(years, year)
    if _p_value(counts, due) > P_VALUE:
        return None
    return Season(np.roll(_profile(counts, due, periods_per_week(periods_per_year)), known), years)


def _yearly_level(history: History, year: int) -> Floats:
    """The rate over the year around each period. Near the ends, its slope is carried on."""
    counts, exposure = (np.convolve(v, np.ones(year), "valid") for v in (history.counts, history.exposure))
    logs = np.log((counts + 0.5) / np.maximum(exposure, exposure.max() * 1e-9))
    reach = min(year, len(logs) - 1)
    first, last = (logs[reach] - logs[0]) / reach, (logs[-1] - logs[-1 - reach]) / reach
    head, tail = np.arange(-(year // 2), 0), np.arange(1, year - year // 2)
    return np.asarray(np.exp(np.concatenate([logs[0] + first * head, logs, logs[-1] + last * tail])))


def _log_excess(counts: Floats, due: Floats) -> Floats:
    """Give the log of the counts over those due, in a row for each year that is centred on its median."""
    logs = np.log((counts + 1) / (due + 1))
    return np.asarray(logs - median(logs)[:, None])


def _p_value(counts: Floats, due: Floats) -> float:
    """The p value of an analysis of variance: do the parts of the year differ more than the years do?"""
    years, year = counts.shape
    starts = np.unique(np.arange(PARTS) * year // PARTS)
    logs = _log_excess(*(np.add.reduceat(values, starts, axis=1) for values in (counts, due)))
    logs -= logs.mean(axis=1, keepdims=True)
    shared, freedom = logs.mean(axis=0), len(starts) - 1
    between = years * (shared**2).sum() / freedom
    within = ((logs - shared) ** 2).sum() / (freedom * (years - 1))
    is_notable = np.ptp(shared) > 2 * np.log(NOTABLE)
    return float(fdtrc(freedom, freedom * (years - 1), between / (within + 1e-12))) if is_notable else 1.0


def _profile(counts: Floats, due: Floats, week: int) -> Floats:
    """Give a year's factors, smoothed over the width that leave-one-year-out cross-validation picks."""
    years, year = counts.shape

    def smoothed(weeks: int) -> Floats:
        width = min(weeks * week, year)
        around = (np.arange(year)[:, None] + np.arange(width) - width // 2) % year
        return _log_excess(counts[:, around].sum(axis=2), due[:, around].sum(axis=2))

    def miss(logs: Floats) -> float:
        return float(((single - (logs.sum(axis=0) - logs) / (years - 1)) ** 2).mean())

    single = smoothed(1)
    logs = min([single, *map(smoothed, (3, 5, 9))], key=miss)
    # What happened in one year alone is no season: take the middle year, or of two the milder.
    ranked = np.sort(logs, axis=0)
    shared = (
        np.clip(0, ranked[(years - 1) // 2], ranked[years // 2]) if years == 2 else np.median(logs, axis=0)
    )
    doubt = logs.var(axis=0, ddof=1).mean() / years
    return np.asarray(np.exp(shared * shared**2 / (shared**2 + doubt + 1e-12)))


def holiday_factors(history: History, holidays: NDArray[np.bool_], periods_per_year: float) -> Floats:
    """How far below the weeks around it each period of a holiday was, and 1 for all others.

    `holidays` may run on past the history. Those ahead get the mean of the earlier ones.
    """
    factors, noise = np.ones(len(holidays)), dispersion(history[-round(periods_per_year) :])
    reach, dips = max(2, round(AROUND_HOLIDAYS * periods_per_year)), []
    flags = np.concatenate([[False], holidays, [False]])
    # As lists, since numpy's calls would cost far more than these short sums.
    counts, exposure = history.counts.tolist(), history.exposure.tolist()
    for start, stop in np.flatnonzero(flags[1:] != flags[:-1]).reshape(-1, 2).tolist():
        sides = (slice(max(0, start - reach), start), slice(stop, stop + reach))
        rates = [sum(counts[s]) / (sum(exposure[s]) or np.inf) for s in sides if 2 * len(counts[s]) >= reach]
        rate, known = min(rates, default=0.0), len(counts[start:stop])
        due = rate * sum(exposure[start:stop])
        is_dip = due - sum(counts[start:stop]) > 1.5 * (noise * due) ** 0.5
        if is_dip:
            own = ratio(history.counts[start:stop] + 0.5, history.exposure[start:stop] * rate, 1.0)
            factors[start : start + known] = np.clip(own, 0.05, 1)
        if known == stop - start:
            dips.append(factors[start:stop].mean() if is_dip else 1.0)
        elif dips:
            factors[start + known : stop] = np.mean(dips[-MOST_YEARS:])
    return factors
