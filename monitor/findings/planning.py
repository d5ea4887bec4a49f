"""Which growth model a release decision rests on."""

import logging
from typing import Any

from monitor.stats.models import Fit, fit_model
from monitor.stats.study import StudyOptions, compare_models
from monitor.stats.trend import analyze_trend

log = logging.getLogger(__name__)

Data = dict[str, Any]  # as `fit_model` takes them


def model_to_plan_by(data: Data, model: str | None, method: str) -> Fit:
    trend = analyze_trend(data["counts"], lengths=data["lengths"], intervals=data["intervals"])
    if trend.direction != "growing":
        log.warning(
            "Failures are not clearly falling of late, which every growth model assumes. "
            "Do not plan by this answer."
        )
    if model:
        return fit_model(model, **data, method=method)
    study = compare_models(**data, options=StudyOptions(method=method, combinations=False))
    # The network holds its last rate for ever, so it cannot say when a lower one will come.
    for result in study.results:
        if result.fit and result.name != "neural":
            return result.fit
    raise ValueError(study.note)
