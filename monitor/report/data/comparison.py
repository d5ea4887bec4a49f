"""A comparison of models as JSON."""

from dataclasses import asdict, fields
from typing import Any

from monitor.report.data.encoding import plain
from monitor.stats.study import ModelResult, Study


def study_json(study: Study) -> dict[str, Any]:
    return {
        "kind": study.kind,
        "options": plain(asdict(study.options)),
        "note": study.note,
        "models": [plain(_result_json(study, result)) for result in study.results],
        "skipped": [{"name": name, "reason": reason} for name, reason in study.skipped.items()],
    }


def _result_json(study: Study, result: ModelResult) -> dict[str, Any]:
    fit, past = result.fit, result.accuracy
    fitted = (
        "params",
        "details",
        "loglik",
        "aic",
        "converged",
        "at_limit",
        "residual_rate",
        "residual_range",
    )
    return {
        "name": result.name,
        "rank": result.rank,
        "note": result.note,
        **{key: getattr(fit, key, None) for key in fitted},
        "confidence_intervals": result.intervals,
        "outlook": asdict(result.outlook),
        "goodness_of_fit": asdict(result.goodness),
        "accuracy": past and {f.name: getattr(past, f.name) for f in fields(past) if f.type is float},
        "steps": [asdict(step) for step in result.steps],
        "total_faults": result.steps[-1].total_faults if result.steps else None,
        "estimation_error": result.steps[-1].estimation_error if result.steps else None,
        "predictions": [
            {"point": point, "observed": observed, "expected": expected}
            for (point, observed), expected in zip(study.outcomes, past.predictions.expected, strict=True)
        ]
        if past
        else [],
    }
