"""The one search for a change point: a level shift in the root rate, by least squares."""

import numpy as np

from monitor.stats.history import Floats, History, ratio

# A shift must explain this much more than a straight line, in chi-square. The best of a year's places
# gains about 5 by chance, and a slow fall in noisy counts is easily taken for a step.
CLEAR_SHIFT = 15.0
SHORTEST_LEVEL = 4  # weeks; anything briefer is a dip or a burst


def shift_scores(history: History) -> Floats:
    """Score a shift after each period but the last, in Poisson standard deviations. A rise is positive.

    Periods without exposure carry no weight.
    """
    exposure, sums = np.cumsum(history.exposure), np.cumsum(history.exposure * _roots(history))
    share = exposure[:-1] / exposure[-1]
    return ratio(2 * (share * sums[-1] - sums[:-1]), np.sqrt(exposure[:-1] * (1 - share)), 0.0)


def level_shifts(weeks: History, noise: float) -> list[int]:
    """Find where new levels begin, by binary segmentation of the part after the last shift found."""
    shifts, start = [], 0
    while len(part := weeks[start:]) >= 2 * SHORTEST_LEVEL:
        explained = shift_scores(part)[SHORTEST_LEVEL - 1 : 1 - SHORTEST_LEVEL] ** 2
        if explained.max() <= _slope_score(part) ** 2 + CLEAR_SHIFT * noise:
            break
        start += int(explained.argmax()) + SHORTEST_LEVEL
        shifts.append(start)
    return shifts


def _roots(history: History) -> Floats:
    """The Anscombe transform of the rates."""
    return np.asarray(np.sqrt(ratio(history.counts, history.exposure, 0.0) + 0.375 / history.exposure.mean()))


def _slope_score(history: History) -> float:
    """Score a straight line on the same scale as `shift_scores`."""
    places = np.arange(len(history)) - np.average(np.arange(len(history)), weights=history.exposure)
    spread = np.sqrt(history.exposure @ places**2)
    return float(ratio(2 * (history.exposure * places) @ _roots(history), spread, 0.0))
