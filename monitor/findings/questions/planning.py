"""When a series comes down to a failure rate, and what testing until then is worth.

The answer is the report's own, from its forecast, unless the user asks for a growth model's.
"""

import logging
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from monitor.config.sections import AlertSettings
from monitor.findings.assessment import Assessment, assess
from monitor.findings.finding import Finding
from monitor.series.series import Series
from monitor.series.stretch import series_within, size_of
from monitor.stats import release
from monitor.stats.forecast.target import rates_ahead
from monitor.stats.history import Floats
from monitor.stats.models import Fit, fit_model
from monitor.stats.models.observations import observe
from monitor.stats.study import StudyOptions, compare_models
from monitor.stats.study.transforms import Unreported
from monitor.stats.trend.analysis import FEWEST_FAILURES, FEWEST_PERIODS

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class ModelChoice:
    model: str | None = None
    equation: str | None = None
    method: str = "mle"
    all_stages: bool = False


@dataclass(frozen=True, eq=False)
class ReleasePlan:
    finding: Finding  # as the report has it, with the rate to reach as its target
    assessment: Assessment
    by_model: bool  # whether the answer is the fit's, and not the report's
    fit: Fit | None  # the model that was asked for, or else the stage's, where it has one
    first: int  # the period or failure at which the fit, or else the stage, begins

    @property
    def period(self) -> float:
        """The length of a coming period, in the data's unit of time."""
        return self.assessment.estimate.exposure_now

    @property
    def rates_ahead(self) -> Floats:
        """The forecast for each coming period. Like the report's target, it leaves the season out."""
        return rates_ahead(self.assessment.estimate)

    def wait(self, periods: int | None) -> float | None:
        return None if periods is None else periods * self.period


def latest(series: Series, last: int | None) -> Series:
    size = size_of(series)
    return series_within(series, (size - last + 1, size)) if last and last < size else series


def as_counted(series: Series) -> dict[str, Any]:
    """The failures that were seen, as `fit_model` takes them."""
    if series.intervals is not None:
        return {"counts": None, "lengths": None, "intervals": series.intervals, "tail": series.tail}
    return {"counts": series.counts, "lengths": series.effort, "intervals": None, "tail": 0.0}


def _as_fitted(series: Series) -> dict[str, Any]:
    return as_counted(replace(series, counts=series.adjusted))


def with_constant_reporting_rate(series: Series, unreported: Unreported) -> tuple[Series, float]:
    """As it would be had one share gone unreported throughout, and that share."""
    if unreported.final is None:
        return series, unreported.first
    data, share = unreported.at_constant_share(observe(**_as_fitted(series)))
    if series.intervals is None:
        return replace(series, adjusted=data.counts), share
    # Cutting it to its whole length slices the new times into periods.
    return series_within(replace(series, intervals=data.durations), (1, len(data))), share


def plan_for(
    finding: Finding, series: Series, rate: float | None, choice: ModelChoice, is_cut: bool
) -> ReleasePlan:
    """A model is fitted to the current stage, unless the user has said which data to use (`is_cut`)."""
    settings = finding.settings.model_copy(update={"target": rate})
    assessment = assess(series, settings, AlertSettings(), is_cut_off=finding.cut_off)
    finding = replace(finding, settings=settings, assessment=assessment)
    trend, chosen = assessment.trend, assessment.prediction.chosen
    stage = trend.stages[-1].first if trend.stages else 1
    if choice == ModelChoice() and trend.direction != "unknown":
        fit, first = (chosen.fit, chosen.first) if chosen else (None, stage)
        return ReleasePlan(finding, assessment, False, fit, first)
    if not trend.is_improving:
        log.warning(
            "Failures are not clearly falling of late, which every growth model assumes. "
            "Do not plan by this answer."
        )
    starts = [] if is_cut or choice.all_stages else [one.first for one in trend.stages]
    first = next((start for start in reversed(starts) if _is_enough(_from(series, start))), 1)
    return ReleasePlan(finding, assessment, True, _fit(_from(series, first), choice), first)


def _from(series: Series, first: int) -> dict[str, Any]:
    return _as_fitted(series_within(series, (first, size_of(series))))


def _is_enough(data: dict[str, Any]) -> bool:
    seen = observe(**data)
    return len(seen) >= FEWEST_PERIODS and seen.total >= FEWEST_FAILURES and seen.span > 0


def _fit(data: dict[str, Any], choice: ModelChoice) -> Fit:
    if choice.model or choice.equation:
        return fit_model(choice.model, **data, method=choice.method, equation=choice.equation)
    study = compare_models(**data, options=StudyOptions(method=choice.method, combinations=False))
    # The network holds its last rate for ever, so it cannot say when a lower one will come.
    for result in study.results:
        if result.fit and result.name != "neural":
            return result.fit
    raise ValueError(study.note)


def cheapest_release(plan: ReleasePlan, costs: release.Costs) -> release.OptimalRelease | None:
    """None where there is no cheapest time, as where the report gives no date for the break-even rate."""
    if plan.by_model and plan.fit:
        return release.optimal_release(plan.fit, **vars(costs))
    target = plan.assessment.target
    if not target or target.reached:
        return release.RELEASE_NOW
    rates = plan.rates_ahead
    if target.likely is None:
        if costs.life is None:
            return None
        rates = np.maximum(rates, target.rate if target.rising else rates[0])
    return release.cheapest_of_forecast(rates, plan.period, costs)
