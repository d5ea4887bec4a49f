"""Release decisions. docs/release-decisions.md has the formulas. Bad input raises ValueError."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from monitor.stats.history import Floats, require_positive
from monitor.stats.models import Fit
from monitor.stats.models.observations import observe

Verdict = Literal["accept", "continue", "reject"]

# Further testing is searched from a millionth of the time tested so far to a million times that.
_AHEAD = (1e-6, 1e6, 240)


@dataclass(frozen=True)
class DemonstrationPoint:
    time: float
    failures: float
    normalised_time: float  # the failures that the target allows by then
    verdict: Verdict


@dataclass(frozen=True)
class Demonstration:
    """A demonstration chart. Each boundary is the line: normalised time = intercept + slope · failures."""

    verdict: Verdict  # where the test stands now
    points: tuple[DemonstrationPoint, ...]
    time_to_accept: float  # further failure-free time that would reach the accept region
    accept_intercept: float
    reject_intercept: float
    slope: float


def demonstrate(
    target: float,
    counts: ArrayLike | None = None,
    *,
    lengths: ArrayLike | None = None,
    intervals: ArrayLike | None = None,
    tail: float = 0.0,
    alpha: float = 0.1,
    beta: float = 0.1,
    gamma: float = 2.0,
) -> Demonstration:
    """Musa's reliability demonstration chart: is the failure intensity within the `target`?

    `alpha` is the risk of rejecting a product that meets the target, and `beta` the risk of accepting
    one that fails `gamma` times as often. The data are as for `fit_model`.
    """
    require_positive("the target", target)
    if not (alpha > 0 and beta > 0 and alpha + beta < 1):
        raise ValueError("alpha and beta must be above 0, and together below 1")
    if not 1 < gamma < math.inf:
        raise ValueError("gamma must be above 1")
    data = observe(counts, lengths, intervals, tail)
    if not data.span:
        raise ValueError("no test time has passed")
    slope = math.log(gamma) / (gamma - 1)
    accept = math.log(beta / (1 - alpha)) / (1 - gamma)
    reject = math.log((1 - beta) / alpha) / (1 - gamma)
    points = []
    times = np.append(data.durations, data.tail).cumsum()
    for time, failures in zip(times.tolist(), data.cumulative.tolist(), strict=False):
        lead = time * target - slope * failures
        verdict: Verdict = "accept" if lead >= accept else "reject" if lead <= reject else "continue"
        points.append(DemonstrationPoint(time, failures, time * target, verdict))
    wait = max(0.0, (accept + slope * data.total) / target - data.span)
    return Demonstration(points[-1].verdict, tuple(points), wait, accept, reject, slope)


@dataclass(frozen=True)
class ZeroFailureTest:
    needed: float  # failure-free test time
    more: float  # the part of it that is still to run


def zero_failure_test(failures: float, time: float, failure_free: float, target: float) -> ZeroFailureTest:
    """Brettschneider's rule for leaving at most `target` failures to the customer.

    The test met `failures` in `time`, of which the last `failure_free` had none.
    """
    require_positive("the test time", time)
    require_positive("the target", target)
    if not 1 <= failures < math.inf:
        raise ValueError("zero-failure testing needs at least one failure to go by")
    if not 0 <= failure_free < time:
        raise ValueError("the failure-free time must be at least 0 and less than the test time")
    ratio = math.log1p(0.5 / target) / math.log1p((failures - 0.5) / (0.5 + target))
    needed = ratio * (time - failure_free)
    return ZeroFailureTest(needed, max(0.0, needed - failure_free))


def time_to_reach(
    fit: Fit,
    *,
    intensity: float | None = None,
    reliability: float | None = None,
    mission: float | None = None,
    unreported: float = 0.0,
) -> float | None:
    """Further testing until an `intensity`, or a `reliability` over a `mission`, is met and stays met.

    Zero if that is so already, and None if the model never gets there.
    """
    rate = target_rate(intensity, reliability, mission, unreported)
    if reliability is None or mission is None:
        return _last_true(lambda ahead: fit.intensity(fit.end + ahead) > rate, fit.end)
    least = math.exp(-rate * mission)
    return _last_true(lambda ahead: fit.reliability(mission, fit.end + ahead) < least, fit.end)


def target_rate(
    intensity: float | None, reliability: float | None, mission: float | None, unreported: float
) -> float:
    """The steady rate of reported failures that just meets the target."""
    if intensity is not None and reliability is None:
        require_positive("the target intensity", intensity)
        return intensity * _reported(unreported)
    if reliability is None or intensity is not None:
        raise ValueError("give either a target intensity or a target reliability")
    if not 0 < reliability < 1:
        raise ValueError("the target reliability must be between 0 and 1")
    if mission is None:
        raise ValueError("a target reliability needs a mission time")
    require_positive("the mission time", mission)
    return -math.log(reliability) / mission * _reported(unreported)


@dataclass(frozen=True)
class OptimalRelease:
    more: float  # further test time; zero means release now
    failures: float  # expected in that time
    saving: float  # against releasing now


RELEASE_NOW = OptimalRelease(0.0, 0.0, 0.0)


@dataclass(frozen=True)
class Costs:
    fix_cost: float
    field_cost: float
    time_cost: float
    life: float | None = None

    def __post_init__(self) -> None:
        _not_negative("the cost of a fix in test", self.fix_cost)
        _not_negative("the cost of a failure in the field", self.field_cost)
        require_positive("the cost of test time", self.time_cost)
        if self.life is not None:
            require_positive("the product's life", self.life)

    @property
    def break_even(self) -> float | None:
        """The failure rate above which testing pays. None where it never does."""
        margin = self.field_cost - self.fix_cost
        return self.time_cost / margin if margin > 0 else None

    def release_after(self, more: float, failures: float) -> OptimalRelease:
        saving = (self.field_cost - self.fix_cost) * failures - self.time_cost * more
        # Before the peak of an S-shaped curve, the wait for the failures can cost more than they do.
        return OptimalRelease(more, failures, saving) if saving > 0 else RELEASE_NOW


def optimal_release(
    fit: Fit, *, fix_cost: float, field_cost: float, time_cost: float, life: float | None = None
) -> OptimalRelease | None:
    """Okumoto and Goel's cheapest release, or None if testing never stops paying.

    A failure costs `fix_cost` in test and `field_cost` after release, and a unit of test time costs
    `time_cost`. `life` is the time from the data's end to the product's retirement.
    """
    costs = Costs(fix_cost, field_cost, time_cost, life)
    rate = costs.break_even or math.inf
    more = _last_true(lambda ahead: fit.intensity(fit.end + ahead) > rate, fit.end)
    if life is not None:
        more = life if more is None else min(more, life)
    return None if more is None else costs.release_after(more, fit.mean(fit.end + more) - fit.mean(fit.end))


def cheapest_of_forecast(rates: Floats, period: float, costs: Costs) -> OptimalRelease:
    """Find the cheapest release from each coming period's rate. The last rate holds for the whole life."""
    ends = period * np.arange(1.0, len(rates) + 1)
    if costs.life is not None:
        ends = np.append(ends[:-1], math.inf).clip(max=costs.life)
    failures = np.cumsum(rates * np.diff(ends, prepend=0))
    return max(map(costs.release_after, ends.tolist(), failures.tolist()), key=lambda one: one.saving)


def _last_true(holds: Callable[[float], bool], tested: float) -> float | None:
    """Find by bisection the further time after which `holds` stays false, or None if there is none."""
    times = [0.0, *(tested * np.geomspace(*_AHEAD)).tolist()]
    last = next((i for i in reversed(range(len(times))) if holds(times[i])), None)
    if last is None:
        return 0.0
    if last == len(times) - 1:
        return None
    low, high = times[last], times[last + 1]
    for _ in range(40):
        middle = (low + high) / 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return high


@dataclass(frozen=True)
class SteadyState:
    mtbf: float
    intensity: float
    availability: float | None  # if a downtime was given
    reliability: float | None  # over the mission, if one was given


def steady_state(
    failures: float,
    uptime: float,
    *,
    downtime: float | None = None,
    mission: float | None = None,
    unreported: float = 0.0,
) -> SteadyState:
    """MTBF and availability of a system whose failure rate is constant."""
    require_positive("the number of failures", failures)
    require_positive("the uptime", uptime)
    if downtime is not None:
        _not_negative("the downtime", downtime)
    if mission is not None:
        require_positive("the mission time", mission)
    mtbf = uptime * _reported(unreported) / failures
    reliability = None if mission is None else math.exp(-mission / mtbf)
    availability = None if downtime is None else uptime / (uptime + downtime)
    return SteadyState(mtbf, 1 / mtbf, availability, reliability)


def system_intensity(
    intensities: Sequence[float], weights: Sequence[float] | None = None, *, unreported: float = 0.0
) -> float:
    """The components' intensities, each weighted by the time that it runs per unit of the system's time."""
    weights = [1.0] * len(intensities) if weights is None else weights
    if len(weights) != len(intensities) or not len(weights):
        raise ValueError("give at least one component, and one weight for each")
    for intensity, weight in zip(intensities, weights, strict=True):
        _not_negative("a component's intensity", intensity)
        _not_negative("a component's weight", weight)
    return float(np.dot(intensities, weights)) / _reported(unreported)


def _reported(unreported: float) -> float:
    if not 0 <= unreported < 1:
        raise ValueError("the unreported share must be at least 0 and below 1")
    return 1 - unreported


def _not_negative(name: str, value: float) -> None:
    if not 0 <= value < math.inf:
        raise ValueError(f"{name} must be finite and not negative, not {value:g}")
