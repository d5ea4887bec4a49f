"""Forecasts the open bugs: each is closed at the pace of its age, and new ones arrive as forecast."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from scipy.special import logit

from monitor.stats.estimate import Context, Estimate
from monitor.stats.forecast.headline import forecast_of
from monitor.stats.forecast.spread import CHANCES
from monitor.stats.history import QUARTER, Floats, read_history, require_horizon
from monitor.stats.survival import BANDS, DAY, LifeTable, band_of

HALF_LIFE = 7 * QUARTER  # days; teams change their habits
# A week that closes this many times the usual number of old bugs is a clean-up, and counts for only so much.
SWEEP, OLD = 4, 30  # days
BORROWED = 30  # bugs' worth of experience that each band takes from elsewhere
# The standard deviation of the log of the pace of closing, for open and for new bugs. They are set so that
# nine in ten real outcomes fall in the 90% range, as benchmarks/backlog.py measures.
PACE_DRIFT, NEW_DRIFT = 0.65, 0.4


@dataclass(frozen=True, eq=False)
class Count:
    """A number of bugs, in each of many simulated futures."""

    futures: Floats = field(repr=False)

    def quantile(self, q: float) -> float:
        """The number that is not exceeded with chance q."""
        if not 0 < q < 1:
            raise ValueError(f"a quantile must be between 0 and 1, not {q}")
        return float(np.sort(self.futures)[int(q * len(self.futures))])


@dataclass(frozen=True, eq=False)
class BacklogForecast:
    open: Count  # new ones included
    left: Count  # of those that are open now


class Moment(Protocol):
    def timestamp(self) -> float: ...
    def utcoffset(self) -> object: ...


def closing_shares(created: Floats, resolved: Floats, now: float, prior: Floats | None = None) -> Floats:
    """Give the share of open bugs that is closed in each band of age. Times are in seconds, NaN while open.

    A band with little experience borrows from the `prior`, or else from the band before it.
    """
    is_closed = resolved <= now
    ages = np.maximum(np.where(is_closed, resolved, now) - created, 0) / DAY
    table = LifeTable.of((now - created) / DAY, ages, is_closed, HALF_LIFE)
    closings, old = is_closed.astype(float), np.flatnonzero(is_closed & (ages > OLD))
    if len(old):
        weeks = ((now - resolved[old]) // (7 * DAY)).astype(int)
        totals = np.bincount(weeks)  # by weeks ago, back to the first such closing
        usual = np.median(np.append(totals, np.zeros(QUARTER))[: np.clip(len(totals), QUARTER, 52)])
        closings[old] = np.minimum(1, SWEEP * (usual + 1) / totals[weeks])
    shares, evidence = table.shares(closings), table.evidence
    # The first days differ too much from each other to be borrowed from.
    worth = BORROWED * np.clip(BANDS[1:] / OLD if prior is None else np.ones(len(shares)), 0, 1)
    for band in range(len(shares)):
        borrowed = shares[max(0, band - 1)] if prior is None else prior[band]
        shares[band] += (borrowed - shares[band]) * worth[band] / (evidence[band] + worth[band])
    return shares


def simulate(
    shares: Floats, ages: Floats, days: float, arrivals: Floats, totals: Floats, seed: int = 0
) -> BacklogForecast:
    """Draw the futures of the bugs that are open at these `ages`, over so many `days`.

    `arrivals` says how new bugs are spread over that time, and `totals` how many come in each future.
    """
    hazard = np.append(0, np.cumsum(-np.log1p(-shares[:-1].clip(0, 0.99))))

    def closing(start: Floats | float, stop: Floats) -> Floats:
        return np.asarray(np.interp(stop, BANDS[:-1], hazard) - np.interp(start, BANDS[:-1], hazard))

    random = np.random.default_rng(seed)
    # One pace holds for all bugs in a future. It is logistic, since real teams stall and sweep.
    pace = logit(np.random.default_rng(0).permutation(CHANCES))[:, None] * np.sqrt(3) / np.pi
    bands = band_of(ages)
    sizes = np.bincount(bands)
    mean_hazard = np.bincount(bands, closing(ages, ages + days))[sizes > 0] / sizes[sizes > 0]
    left = random.binomial(sizes[sizes > 0], np.exp(-np.exp(PACE_DRIFT * pace) * mean_hazard)).sum(axis=1)
    waits = days * (1 - (np.arange(len(arrivals)) + 0.5) / len(arrivals))
    staying = np.exp(-np.exp(NEW_DRIFT * pace) * closing(0.0, waits)) @ (arrivals / (arrivals.sum() or 1))
    new = random.binomial(np.round(totals).astype(np.int64), staying.clip(0, 1))
    return BacklogForecast(Count((left + new).astype(float)), Count(left.astype(float)))


def forecast_backlog(
    created: Sequence[Moment],
    resolved: Sequence[Moment | None],
    now: Moment,
    weeks: int = QUARTER,
    release: bool = False,
) -> BacklogForecast:
    """Forecast the bugs that will be open after so many weeks. Raises ValueError for malformed input.

    Each bug has the aware datetime at which it was `created`, and that at which it was `resolved`, or None.
    Whatever happened after `now` is ignored. `release` is as for `forecast_failures`.
    """
    require_horizon(weeks)
    if len(created) != len(resolved):
        raise ValueError(f"there are {len(created)} times of creation, but {len(resolved)} of resolution")
    end, filed = _seconds("now", now), np.array([_seconds("created", one) for one in created])
    closed = np.array([np.nan if one is None else _seconds("resolved", one) for one in resolved])
    filed, closed = filed[filed <= end], closed[filed <= end]
    counts = np.bincount(((end - filed) // (7 * DAY)).astype(int))[::-1]
    arrivals = forecast_of(
        Estimate(read_history(counts), Context(kind="release" if release else "project")), int(weeks)
    )
    ages = (end - filed[~(closed <= end)]) / DAY
    shares = closing_shares(filed, closed, end)
    return simulate(shares, ages, 7 * weeks, arrivals.period_quantiles(0.5), arrivals.totals(CHANCES))


def _seconds(name: str, moment: Moment) -> float:
    if not hasattr(moment, "timestamp") or moment.utcoffset() is None:
        raise ValueError(f"{name} must be given as datetimes with a time zone, not {moment!r}")
    return moment.timestamp()
