"""What a fit said about the cells that follow its data, set against what happened in them."""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaincc, gammaln

from monitor.stats.models.fit import Fit
from monitor.stats.models.observations import Array, Observations

_GRID_POINTS = 128
_ROUNDS = 4
_GOLDEN_RATIO = (1 + 5**0.5) / 2


class Predictions(NamedTuple):
    expected: Array  # the count, or the interval's length
    median: Array  # for counts, the expected count again
    u: Array  # the chance of an outcome below the real one, with a share of a tie
    log_density: Array
    cumulative: Array  # failures expected from the fit's start to the cell's end


def predict(fit: Fit, ahead: Observations, first: int) -> Predictions:
    """`first` is the number of the first cell ahead in the whole data set."""
    model, x, scale = fit._model, fit._x, fit._scale
    counts, lengths = ahead.counts, ahead.durations / fit.end
    ends = 1 + np.cumsum(lengths)
    starts, seen = np.append(1, ends[:-1]), model.data.total + np.cumsum(counts) - counts
    with np.errstate(all="ignore"):
        log_exposure = np.log(scale) + model.log_exposure(x, seen, starts, lengths)
        exposure = np.exp(log_exposure)
        if ahead.kind == "times":
            expected = model.expected_wait(x, scale, seen, starts) * fit.end
            median = _median_waits(fit, seen, starts) * fit.end
            u = -np.expm1(-exposure)
            log_density = np.log(scale / fit.end) + model.log_rate(x, seen, starts, lengths) - exposure
        else:
            expected = median = exposure
            below = np.where(counts > 0, gammaincc(counts, exposure), 0)
            # Small counts tie often. Splitting ties evenly over the cells keeps a true model's u uniform.
            share = (first + 1 + np.arange(len(ahead))) * _GOLDEN_RATIO % 1
            u = below + share * (gammaincc(counts + 1, exposure) - below)
            log_density = np.where(counts > 0, counts * log_exposure, 0) - exposure - gammaln(counts + 1)
        log_density = np.where(np.isnan(log_density), -np.inf, log_density)
        return Predictions(expected, median, u, log_density, model.mean(x, scale, ends))


def _median_waits(fit: Fit, seen: Array, starts: Array) -> Array:
    """Where the hazard adds up to ln 2, by narrowing a grid. Infinite if a failure may well never come."""
    low, width = np.full(len(seen), -30.0), 40.0
    for _ in range(_ROUNDS):
        width /= _GRID_POINTS
        waits = np.exp(low[:, None] + width * np.arange(1, _GRID_POINTS + 1))
        hazards = fit._scale * np.exp(fit._model.log_exposure(fit._x, seen[:, None], starts[:, None], waits))
        low += width * (~(hazards > np.log(2))).sum(axis=1)
    return np.where(low < 10, np.exp(low + width / 2), np.inf)
