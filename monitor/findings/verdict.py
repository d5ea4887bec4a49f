"""The one word for how a series is doing."""

from enum import StrEnum

from monitor.series.series import Series
from monitor.stats.reading import Reading
from monitor.stats.trend import Trend


class Verdict(StrEnum):
    """Worst first."""

    REGRESSION = "regression"
    UNAVAILABLE = "unavailable"
    STALE = "stale"
    WATCH = "watch"
    RISING = "rising"
    CUT_OFF = "cut-off"
    RAMPING_UP = "ramping-up"
    STEADY = "steady"
    IMPROVING = "improving"
    TOO_FEW = "too-few"
    EMPTY = "empty"


def verdict_of(series: Series, trend: Trend, reading: Reading) -> Verdict:
    if trend.regression:
        return Verdict.REGRESSION if trend.regression.confirmed else Verdict.WATCH
    if not series.adjusted.any() and not series.so_far:
        return Verdict.EMPTY
    if trend.direction == "steady" and reading.early_drift:
        return Verdict.TOO_FEW
    by_direction = {"growing": Verdict.IMPROVING, "steady": Verdict.STEADY, "decaying": Verdict.RISING}
    return by_direction.get(trend.direction, Verdict.TOO_FEW)
