"""Decides a series' status. Alerts, gates, JSON, sentences and backtests read it, and decide nothing."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Literal

import numpy as np

from monitor.stats.estimate import Estimate
from monitor.stats.forecast.target import rates_ahead, waits_for
from monitor.stats.history import QUARTER, weeks_per_period
from monitor.stats.trend import Rise
from monitor.stats.trend.analysis import FEWEST_PERIODS
from monitor.stats.trend.scores import LATEST, SMALLEST_RISE

Phase = Literal["fresh", "climbed", "held", "eased"]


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


@dataclass(frozen=True)
class Circumstances:
    """What bears on the status besides the counts."""

    is_empty: bool = False  # no bug counts, not even in the unfinished period
    is_adoption: bool = False  # its rise is only that of people moving to a new release
    is_stale: bool = False  # the last pull failed
    is_cut_off: bool = False  # the data seem to stop short, which looks like improvement
    is_untriaged: bool = False  # many of the latest reports may yet prove to be bugs

    @property
    def are_in_doubt(self) -> bool:
        return self.is_stale or self.is_cut_off or self.is_untriaged


@dataclass(frozen=True)
class TargetOutlook:
    """The present rate, which rests on the last `periods`, its ratio to the target, and the wait for it.

    `likely` is the median of the periods until the target is met, and `earliest` and `latest` bound a 90%
    interval. All three are 0 once it is met, and None where it is not met within two years on this trend.
    """

    rate: float
    ratio: float
    reached: bool
    earliest: int | None
    likely: int | None
    latest: int | None
    periods: int
    rising: bool


@dataclass(frozen=True)
class Status:
    verdict: Verdict
    usual: float | None  # the present rate, as a count at the last period's exposure and time of year
    rise: Rise | None  # in force, and worth the reader's attention
    phase: Phase | None  # of that rise, or "eased" for one that is over and has left the rate high
    target: TargetOutlook | None


def decide(estimate: Estimate, target: float | None, circumstances: Circumstances) -> Status:
    rise = rise_of(estimate, circumstances)
    return Status(
        verdict=_with_doubts(_verdict(estimate, rise, circumstances), circumstances),
        usual=estimate.usual if np.count_nonzero(estimate.history.exposure) >= FEWEST_PERIODS else None,
        rise=rise,
        phase=_phase(estimate, rise) if rise else "eased" if estimate.trend.still_high else None,
        target=_outlook(estimate, target, circumstances) if target else None,
    )


def rise_of(estimate: Estimate, circumstances: Circumstances) -> Rise | None:
    return None if circumstances.is_adoption else estimate.trend.regression


def _verdict(estimate: Estimate, rise: Rise | None, circumstances: Circumstances) -> Verdict:
    trend = estimate.trend
    if rise:
        return Verdict.REGRESSION if rise.confirmed else Verdict.WATCH
    if circumstances.is_empty:
        return Verdict.EMPTY
    if trend.direction == "unknown":
        return Verdict.TOO_FEW
    if trend.is_worsening:
        return Verdict.RAMPING_UP if circumstances.is_adoption else Verdict.RISING
    if trend.is_improving:
        return Verdict.STEADY if _is_busy_season_ahead(estimate) else Verdict.IMPROVING
    if estimate.fades:  # it shows no trend yet, but is not expected to stay as it is
        return Verdict.RAMPING_UP if estimate.kind == "release" else Verdict.TOO_FEW
    return Verdict.STEADY


def _with_doubts(verdict: Verdict, circumstances: Circumstances) -> Verdict:
    """Bad data may hide a rise, but they do not make one."""
    if circumstances.is_stale and verdict != Verdict.REGRESSION:
        return Verdict.STALE
    if circumstances.is_untriaged and verdict == Verdict.IMPROVING:  # those reports count, but by a guess
        return Verdict.CUT_OFF
    is_good_news = verdict in (Verdict.STEADY, Verdict.IMPROVING)
    return Verdict.CUT_OFF if circumstances.is_cut_off and is_good_news else verdict


def _is_busy_season_ahead(estimate: Estimate) -> bool:
    """A fall is no news to a reader who is about to get more bugs."""
    if not (season := estimate.season):
        return False
    now, quarter = len(estimate.history), round(QUARTER / weeks_per_period(estimate.context.periods_per_year))
    return bool(season.of(now, quarter).mean() > SMALLEST_RISE * season.of(now - 1, 1)[0])


def _phase(estimate: Estimate, rise: Rise) -> Phase:
    """Hold the latest weeks against the whole of the rise."""
    weeks = estimate.trend.weeks
    since = weeks.history[weeks.week_of(rise.period) :]
    latest, last, whole = since[-LATEST:].rate, since[-1:].rate, since.rate
    if len(since) > LATEST and max(latest, last) < whole / SMALLEST_RISE:
        return "eased"
    if min(latest, last) > whole * SMALLEST_RISE:
        return "climbed"
    has_stopped = len(since) * weeks.length >= QUARTER and len(since) > LATEST
    is_off_peak = estimate.trend.stages[-1].peak or last < rise.before
    return "held" if has_stopped or is_off_peak else "fresh"


def _outlook(estimate: Estimate, target: float, circumstances: Circumstances) -> TargetOutlook | None:
    """A target is met when the present rate is within it, unless that rate is rising or in doubt."""
    rate, is_rising = estimate.rate, estimate.trend.is_worsening
    if estimate.trend.direction == "unknown":
        return None
    is_within = rate <= target * (1 + 1e-9)
    is_met = is_within and not is_rising and not circumstances.are_in_doubt
    waits: list[int | None] = [0 if is_met else None] * 3
    if not is_within and not is_rising and rates_ahead(estimate)[-1] <= target:
        found = np.quantile(waits_for(estimate, target), [0.05, 0.5, 0.95], method="inverted_cdf")
        waits = [int(wait) if np.isfinite(wait) and np.isfinite(found[1]) else None for wait in found]
    earliest, likely, latest = waits
    return TargetOutlook(
        rate, rate / target, is_met, earliest, likely, latest, estimate.rate_periods, is_rising
    )
