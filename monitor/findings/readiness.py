"""Go or no-go: whether a series meets its target and its limits on open bugs, and its chance to in time."""

from dataclasses import dataclass
from datetime import date, datetime
from enum import Enum, auto

import numpy as np

from connectors.vocabulary import SEVERITIES
from monitor.config.sections import SeriesSettings
from monitor.findings.assessment import Assessment
from monitor.findings.backlog import Backlog, OpenBug
from monitor.stats.forecast.target import YEARS_AHEAD, rates_after

_NEW_RISE = 0.05  # the share of calm releases that were rising two months later


class Doubt(Enum):
    """Why the data cannot show that a condition is met."""

    NO_DATA = auto()
    STALE = auto()
    CUT_OFF = auto()
    UNTRIAGED = auto()
    NO_MATCH = auto()
    NO_STATES = auto()  # the source does not say which bugs are open, or were then
    NO_SEVERITIES = auto()


@dataclass(frozen=True)
class Limit:
    severity: str
    allowed: int
    bugs: tuple[OpenBug, ...]

    @property
    def is_met(self) -> bool:
        return len(self.bugs) <= self.allowed


@dataclass(frozen=True)
class Readiness:
    doubt: Doubt | None
    meets_target: bool | None  # None where there is no target
    limits: tuple[Limit, ...]  # worst first; none where the open bugs are not known
    due: date | None
    chance: float | None = None  # that every condition is met on that day

    @property
    def is_ready(self) -> bool:
        return self.keeps_limits and self.meets_target is not False

    @property
    def keeps_limits(self) -> bool:
        return not self.doubt and all(limit.is_met for limit in self.limits)


def readiness_of(
    settings: SeriesSettings,
    assessment: Assessment | None,
    backlog: Backlog | None,
    end: datetime | None,
    due: date | None,
) -> Readiness | None:
    """Give None for a series that has neither a target nor limits."""
    if not settings.target and not settings.max_open:
        return None
    meets_target = (
        bool(assessment and assessment.target and assessment.target.reached) if settings.target else None
    )
    doubt, limits = _doubt(assessment, backlog, bool(settings.max_open)), []
    if backlog and backlog.bugs and doubt not in (Doubt.NO_STATES, Doubt.NO_SEVERITIES):
        levels = sorted(settings.max_open, key=SEVERITIES.index, reverse=True)
        limits = [Limit(level, settings.max_open[level], backlog.bugs.listed((level,))) for level in levels]
    days = (due - end.date()).days if due and end else 0
    chance = None
    if assessment and not doubt and 0 < days <= YEARS_AHEAD * 365:
        chance = chance_of(settings, assessment, backlog, days)
    return Readiness(doubt, meets_target, tuple(limits), due, chance)


def chance_of(
    settings: SeriesSettings, assessment: Assessment, backlog: Backlog | None, days: int
) -> float | None:
    """Give the share of simulated futures in which every condition is met after so many days."""
    periods, met = days * assessment.series.per_year / 365, []
    if settings.target:
        if not assessment.target:
            return None
        # No target is met during a rise. One in force takes about a halving to end, and a new one may begin.
        estimate = assessment.estimate
        most = min(settings.target, estimate.rate / 2 if estimate.trend.is_worsening else np.inf)
        met.append(rates_after(estimate, periods) <= most)
    for level, allowed in settings.max_open.items():
        if not (forecast := backlog and backlog.bugs and backlog.bugs.forecast(periods, (level,))):
            return None
        met.append(forecast.open.futures <= allowed)
    return float(np.all(met, axis=0).mean()) * (1 - _NEW_RISE if settings.target else 1)


def _doubt(assessment: Assessment | None, backlog: Backlog | None, has_limits: bool) -> Doubt | None:
    if not assessment:
        return Doubt.NO_DATA
    facts, bugs = assessment.circumstances, backlog.bugs if backlog else None
    doubts = {
        Doubt.STALE: facts.is_stale,
        Doubt.CUT_OFF: facts.is_cut_off,
        Doubt.UNTRIAGED: facts.is_untriaged,
        Doubt.NO_MATCH: facts.is_empty,
        Doubt.NO_STATES: has_limits
        and not (bugs and bugs.source_bugs.knows_what_was_open(bugs.end.timestamp())),
        Doubt.NO_SEVERITIES: has_limits and bugs and not bugs.source_bugs.has_severities,
    }
    return next((doubt for doubt, holds in doubts.items() if holds), None)
