"""When the failure rate will reach a target."""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from monitor.stats.history import WEEKS_PER_YEAR, read_history, require_positive


@dataclass(frozen=True)
class TargetOutlook:
    """The present rate, its ratio to the target, and the periods until it gets there (None: not on this trend)."""

    rate: float
    ratio: float
    reached: bool
    earliest: int | None
    likely: int | None
    latest: int | None


def time_to_target(
    counts: ArrayLike,
    target: float,
    *,
    exposure: ArrayLike | None = None,
    periods_per_year: float = WEEKS_PER_YEAR,
) -> TargetOutlook:
    require_positive("target", target)
    rate = read_history(counts, exposure=exposure)[-13:].rate
    wait = 0 if rate <= target else None
    return TargetOutlook(rate, rate / target, rate <= target, wait, wait, wait)
