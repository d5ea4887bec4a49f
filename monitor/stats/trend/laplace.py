"""The Laplace and arithmetic-mean trend tests (Kanoun, Bastos Martini and Moreira de Souza, 1991)."""

import numpy as np

from monitor.stats.history import Floats, History, ratio

SIGNIFICANT = 1.96  # the classic bound: chance passes it one time in twenty
STRONG = 2.81  # one time in two hundred, for a test that is repeated every week


def laplace_of_counts(history: History) -> Floats:
    """u(k) for every k: negative when failures thin out, and standard normal under a constant rate.

    For equal periods u(k) = (Σ(i-1)nᵢ - (k-1)/2·N) / sqrt((k²-1)/12·N), with N = Σnᵢ. Otherwise the
    index becomes the period's midpoint, whose mean and variance are weighted by exposure.
    """
    exposed = history.exposure > 0
    if not exposed.any():
        return np.full(len(history), np.nan)
    middles = np.cumsum(history.lengths) - history.lengths / 2
    middles = (middles - middles[exposed.argmax()]) / history.lengths.max()
    failures, exposure = np.cumsum(history.counts), np.cumsum(history.exposure)
    centre = ratio(np.cumsum(history.exposure * middles), exposure)
    variance = ratio(np.cumsum(history.exposure * middles**2), exposure) - centre**2
    excess = np.cumsum(history.counts * middles) - centre * failures
    return ratio(excess, np.sqrt(np.maximum(variance, 0) * failures))


def laplace_of_intervals(intervals: Floats) -> Floats:
    """u(i) = (mean of the first i-1 failure times - tᵢ/2) / (tᵢ·sqrt(1/(12(i-1)))) for every i."""
    times = np.cumsum(intervals)
    earlier = np.arange(len(times), dtype=float)
    return ratio(np.cumsum(times) - times - earlier * times / 2, times * np.sqrt(earlier / 12))


def running_means(history: History) -> Floats:
    """Failures per unit of exposure up to each period. They fall as reliability grows."""
    return ratio(np.cumsum(history.counts), np.cumsum(history.exposure))
