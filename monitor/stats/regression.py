"""Regression alerts: rises of the failure rate, found from the past alone."""

from dataclasses import dataclass

import numpy as np

from monitor.stats.history import History, dispersion

FALSE_ALERTS_PER_YEAR = 0.3


@dataclass(frozen=True)
class Episode:
    """One rise. All positions are indexes into the history."""

    onset: int
    watched: int
    confirmed: int | None
    ended: int | None
    before: float


def find_episodes(history: History, week: int, false_alerts_per_period: float) -> list[Episode]:
    rates = history.counts / history.exposure
    noise = dispersion(history)
    episodes = []
    k = 16
    while k < len(history):
        before = rates[k - 16 : k - 4].mean()
        if 2 * (np.sqrt(np.median(rates[k - 3 : k + 1])) - np.sqrt(before)) > 1.6 * np.sqrt(noise):
            ended = next(
                (j for j in range(k + 1, len(history)) if j > k + 26 or rates[j - 3 : j + 1].mean() < before),
                None,
            )
            episodes.append(Episode(k - 3, k, k, ended, float(before)))
            k = len(history) if ended is None else ended + 4
        k += 1
    return episodes
