"""The answers of `relmon certify`, each as figures and as sentences. Bad input raises ValueError."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from monitor.findings.planning import Data, model_to_plan_by
from monitor.report.words.comparison import duration, number, singular
from monitor.stats import release
from monitor.stats.models import Fit
from monitor.stats.models.observations import observe

Answer = tuple[dict[str, Any], list[str]]


def chart(target: float, data: Data, unit: str, output: Path | None, **risks: float) -> Answer:
    test = release.demonstrate(target, **data, **risks)
    now = test.points[-1]
    more = f"It would take {duration(test.time_to_accept, unit)} more with no failure to accept."
    lines = [
        {
            "accept": f"Accept: the failure rate is safely below {risks['gamma']:g} times the target.",
            "continue": f"Continue: the test cannot tell yet. {more}",
            "reject": "Reject: the failure rate is above the target.",
        }[test.verdict],
        f"Failures: {number(now.failures)} in {duration(now.time, unit)}, "
        f"where the target allows {number(now.normalised_time)}.",
    ]
    if test.verdict == "accept" and now.failures > now.normalised_time:
        lines.append("The rate seen is still above the target. A --gamma nearer to 1 is stricter.")
    first = next((point for point in test.points if point.verdict != "continue"), now)
    if first.verdict != test.verdict:
        lines.append(
            f"Had the test stopped at time {number(first.time)}, the verdict would be: {first.verdict}."
        )
    path = None
    if output:
        from monitor.report.charts.demonstration import demonstration_chart

        path = _save(output / "demonstration-chart.png", demonstration_chart(test).png)
        lines.append(f"Chart: {path}")
    return asdict(test) | {"unit": unit, "chart": path}, lines


def zero_failure(**test: float) -> Answer:
    result = release.zero_failure_test(**test)
    verdict = (
        f"Test for {duration(result.more, '')} more with no failure." if result.more else "Testing is done."
    )
    return asdict(result), [verdict, f"Failure-free time needed in all: {number(result.needed)}."]


def target(data: Data, unit: str, model: str | None, method: str, **goal: Any) -> Answer:
    fit = model_to_plan_by(data, model, method)
    more = release.time_to_reach(fit, **goal)
    if more is None:
        verdict = "The target is out of reach: the model's failure rate never falls that far."
    else:
        verdict = f"The target takes {duration(more, unit)} more." if more else "The target is met already."
    return _with_model({"more": more}, verdict, fit, unit)


def cost(data: Data, unit: str, model: str | None, method: str, **costs: Any) -> Answer:
    fit = model_to_plan_by(data, model, method)
    best = release.optimal_release(fit, **costs)
    if best is None:
        verdict = "There is no cheapest time: the model's failure rate never falls enough to stop testing."
    elif best.more:
        verdict = (
            f"Release in {duration(best.more, unit)}. That finds about {number(best.failures)} more failures "
            f"and saves {number(best.saving)} against releasing now."
        )
    else:
        verdict = "Release now: more testing would cost more than it saves."
    return _with_model(
        asdict(best) if best else dict.fromkeys(("more", "failures", "saving")), verdict, fit, unit
    )


def availability(data: Data | None, unit: str, failures: Any, uptime: Any, **conditions: Any) -> Answer:
    if data:
        seen = observe(**data)
        failures, uptime = seen.total, seen.span
    state = release.steady_state(failures, uptime, **conditions)
    lines = [
        f"MTBF: {duration(state.mtbf, unit)}",
        f"Failures per {singular(unit)}: {number(state.intensity)}",
    ]
    if state.availability is not None:
        lines.append(f"Availability: {state.availability:.4%}")
    if state.reliability is not None:
        lines.append(
            f"Chance of no failure in {duration(conditions['mission'], unit)}: {state.reliability:.2%}"
        )
    return asdict(state) | {"unit": unit}, lines


def system(intensities: Sequence[float], weights: Sequence[float], unreported: float) -> Answer:
    intensity = release.system_intensity(intensities, weights, unreported=unreported)
    return {"intensity": intensity}, [f"The system's failure intensity is {number(intensity)}."]


def _with_model(figures: dict[str, Any], verdict: str, fit: Fit, unit: str) -> Answer:
    now = fit.intensity(fit.end)
    basis = f"By the {fit.name} model, reported failures now come at {number(now)} per {singular(unit)}."
    about = {"unit": unit, "model": fit.name, "params": fit.params, "intensity": now, "note": fit.note}
    return figures | about, [verdict, f"{basis} {fit.note}".strip()]


def _save(path: Path, png: bytes) -> str:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(png)
    except OSError as error:
        raise ValueError(f"Cannot write {path}: {error.strerror}.") from None
    return str(path)
