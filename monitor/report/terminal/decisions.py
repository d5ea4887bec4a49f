"""The answers of `relmon certify`, each as figures and as sentences. Bad input raises ValueError."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from monitor.findings.questions.planning import ReleasePlan, cheapest_release
from monitor.report.words.models import models_note
from monitor.report.words.summary import summarize
from monitor.report.words.units import duration, precise, singular, when
from monitor.series.series import Series
from monitor.stats import release
from monitor.stats.models.observations import observe

Data = dict[str, Any]  # as `fit_model` takes them
Answer = tuple[dict[str, Any], list[str]]


def unit_of(series: Series) -> str:
    """Of time, as a plural. Empty where a file does not name it."""
    return series.time_unit if series.is_failure_data else f"{series.noun}s"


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
        f"Failures: {precise(now.failures)} in {duration(now.time, unit)}, "
        f"where the target allows {precise(now.normalised_time)}.",
    ]
    if test.verdict == "accept" and now.failures > now.normalised_time:
        lines.append("The rate seen is still above the target. A --gamma nearer to 1 is stricter.")
    first = next((point for point in test.points if point.verdict != "continue"), now)
    if first.verdict != test.verdict:
        lines.append(
            f"Had the test stopped at time {precise(first.time)}, the verdict would be: {first.verdict}."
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
    return asdict(result), [verdict, f"Failure-free time needed in all: {precise(result.needed)}."]


def target(plan: ReleasePlan, output: Path | None, **goal: Any) -> Answer:
    """`goal` is as for `time_to_reach`."""
    outlook, unit = plan.assessment.target, _unit(plan)
    modelled = release.time_to_reach(plan.fit, **goal) if plan.fit else None
    more = modelled if plan.by_model or not outlook else plan.wait(outlook.likely)
    if plan.by_model:
        lines = [_by_model(modelled, plan, unit)]
    elif more is None:
        lines = [f"The target is not met, and there is no date for it: {_why_no_date(plan)}."]
    else:
        lines = [
            f"The target takes about {duration(more, unit)} more." if more else "The target is met already."
        ]
    rate = plan.finding.settings.target
    if rate != goal["intensity"]:
        allowance = f", with {goal['unreported']:.0%} of all going unreported" if goal["unreported"] else ""
        lines.append(f"As a rate of reported failures, it is {_rate(rate, unit)}{allowance}.")
    about, basis = _basis(plan)
    lines += basis
    path = None
    if output:
        from monitor.report.charts.target import target_chart

        path = _save(output / "target-chart.png", target_chart(plan, more, singular(unit)).png)
        lines.append(f"Chart: {path}")
    return {"more": more, "model_more": modelled} | about | {"chart": path}, lines


def _by_model(more: float | None, plan: ReleasePlan, unit: str) -> str:
    if more is None:
        return "The target is out of reach: the model's failure rate never falls that far."
    if more:
        return f"By the model, the target takes {duration(more, unit)} more."
    if plan.assessment.target and not plan.assessment.target.reached:
        return "The model's rate is within the target, but the counts do not show it to be met."
    return "The target is met already."


def _why_no_date(plan: ReleasePlan) -> str:
    outlook = plan.assessment.target
    if plan.finding.cut_off:
        return "the data look cut off"
    if outlook and outlook.rising:
        return "failures are rising"
    if not plan.assessment.trend.is_improving:
        return "failures are not clearly falling"
    reach = duration(plan.wait(len(plan.rates_ahead)), _unit(plan))
    return f"the forecast does not fall that far within {reach}"


def cost(plan: ReleasePlan, costs: release.Costs) -> Answer:
    best, unit = cheapest_release(plan, costs), _unit(plan)
    if best is None:
        why = "the model's failure rate never falls enough to stop testing" if plan.by_model else None
        verdict = f"There is no cheapest time: {why or _why_no_date(plan)}."
    elif best.more:
        when_best = (
            "Testing pays for the product's whole life of" if best.more == costs.life else "Release in"
        )
        verdict = (
            f"{when_best} {duration(best.more, unit)}. That finds about {precise(best.failures)} more "
            f"failures and saves {precise(best.saving)} against releasing now."
        )
    else:
        verdict = "Release now: more testing would cost more than it saves."
    pays = "A failure costs no more after release than in test, so testing never pays."
    if costs.break_even:
        rate = _rate(costs.break_even, unit)
        pays = f"Testing pays while failures come at over {rate}, so that is the target."
    figures = asdict(best) if best else dict.fromkeys(("more", "failures", "saving"))
    about, basis = _basis(plan)
    return figures | about, [verdict, pays, *basis]


def _rate(rate: float | None, unit: str) -> str:
    return f"{precise(rate)} per {singular(unit)}"


def _unit(plan: ReleasePlan) -> str:
    series = plan.assessment.series
    return unit_of(series) or ("periods" if series.intervals is None and series.timed_lengths is None else "")


def _basis(plan: ReleasePlan) -> Answer:
    """What the answer rests on. The report's sentence is quoted, so that the two cannot differ."""
    fit, series, outlook = plan.fit, plan.assessment.series, plan.assessment.target
    now = fit.intensity(fit.end) if fit else outlook.rate if outlook else None
    lines = []
    if plan.by_model and fit:
        data = f"from {when(series, plan.first)} on" if plan.first > 1 else "to all these data"
        lines.append(
            f"By the {fit.name} model, fitted {data}, reported failures now come "
            f"at {_rate(now, _unit(plan))}. {fit.note}".strip()
        )
    if sentence := summarize([plan.finding], ZoneInfo("UTC"))[0].target:
        lines.append(f"The report says: {sentence}")
    figures = {
        "unit": unit_of(series),
        "basis": "model" if plan.by_model else "report",
        "target": plan.finding.settings.target,
        "report": outlook and asdict(outlook),
        "model": fit and fit.name,
        "first": plan.first,
        "params": fit.params if fit else {},
        "intensity": now,
        "note": fit.note if fit else models_note(plan.assessment),
    }
    return figures, lines


def availability(data: Data | None, unit: str, failures: Any, uptime: Any, **conditions: Any) -> Answer:
    if data:
        seen = observe(**data)
        failures, uptime = seen.total, seen.span
    state = release.steady_state(failures, uptime, **conditions)
    lines = [
        f"MTBF: {duration(state.mtbf, unit)}",
        f"Failures per {singular(unit)}: {precise(state.intensity)}",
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
    return {"intensity": intensity}, [f"The system's failure intensity is {precise(intensity)}."]


def _save(path: Path, png: bytes) -> str:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(png)
    except OSError as error:
        raise ValueError(f"Cannot write {path}: {error.strerror}.") from None
    return str(path)
