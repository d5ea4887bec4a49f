"""Fit every model to one data set, replay its past predictions, and rank the models by them."""

import math
from collections.abc import Iterator
from dataclasses import astuple, replace

import numpy as np
from numpy.typing import ArrayLike

from monitor.stats.history import ratio
from monitor.stats.models.observations import Array, Observations, observe
from monitor.stats.study import combinations
from monitor.stats.study.options import Ranges, StudyOptions, choose_ranges
from monitor.stats.study.refits import FitsByRange, describe_refit, fit_cells, replay
from monitor.stats.study.results import ModelResult, Observed, Outlook, Study
from monitor.stats.study.transforms import Unreported, moving_sum, transformed
from monitor.stats.study.validation import Accuracy, Predictions, goodness_of_fit, predictive_accuracy, rank

# Models that err in opposite directions. Those for times are CASRE's choice.
_USUAL_MEMBERS = {
    "times": ("goel-okumoto", "musa-okumoto", "littlewood-verrall"),
    "counts": ("goel-okumoto", "musa-okumoto", "delayed-s"),
}
_SAME_ON_EQUAL_PERIODS = ("generalized-poisson", "schick-wolverton")  # as Jelinski-Moranda


def compare_models(
    counts: ArrayLike | None = None,
    *,
    lengths: ArrayLike | None = None,
    intervals: ArrayLike | None = None,
    tail: float = 0.0,
    options: StudyOptions = StudyOptions(),  # noqa: B008 (frozen)
) -> Study:
    """Fit, validate and rank the models, on data as for `fit_model`. With too few, the study says so."""
    data = observe(counts, lengths, intervals, tail)
    try:
        data = transformed(data, options.time_scale, options.to_counts, options.regroup)
        unreported = Unreported(options.unreported, options.unreported_final, options.unreported_over)
        data, missed = unreported.at_constant_share(data)
        ranges = choose_ranges(data, options)
    except ValueError as error:
        return Study(data.kind, options, str(error))
    observed = _observed(data, ranges, options.smoothing)
    results: dict[str, ModelResult] = {}
    skipped = {}
    same = _SAME_ON_EQUAL_PERIODS if data.kind == "counts" and data.has_equal_lengths else ()
    for name in options.names:
        if name in same and "jelinski-moranda" in results and name not in (options.weights or ()):
            skipped[name] = "on these data it is the same model as jelinski-moranda"
            continue
        try:
            results[name] = _study_model(name, data, ranges, options, observed.times, 1 - missed)
        except ValueError as error:
            skipped[name] = str(error).removeprefix(f"{name} ")
    tested = {name: result for name, result in results.items() if result.accuracy}
    untested = [name for name in options.weights or () if name not in tested]
    if untested:
        skipped["combined-own"] = f"the predictions of {' and '.join(untested)} could not be tested"
    ranked = _ranked([*results.values(), *_combinations(tested, data, ranges, options)])
    used = replace(
        options,
        fit_range=(ranges.usable.start + 1, ranges.usable.stop),
        validation_range=(ranges.validated.start + 1, ranges.validated.stop) if ranges.validated else None,
        refit_every=ranges.refit_every,
        mission=ranges.mission,
    )
    note = "" if ranges.validated else "Too few data to test predictions, so the models are in order of AIC."
    outcomes = tuple(
        (cell + 1, float(value))
        for cell, value in zip(ranges.validated, _outcomes(data, ranges), strict=True)
    )
    return Study(
        data.kind, used, note if ranked else "No model could be fitted.", ranked, skipped, observed, outcomes
    )


def _combinations(
    tested: dict[str, ModelResult], data: Observations, ranges: Ranges, options: StudyOptions
) -> Iterator[ModelResult]:
    """Yield CASRE's three combinations, and the user's own if all its members could be tested."""
    chosen = options.names if options.models else _USUAL_MEMBERS[data.kind]
    members = [tested[name] for name in chosen if name in tested]
    if options.combinations and len(members) > 1:
        past = [member.accuracy.predictions for member in members if member.accuracy]
        upcoming = np.array([member.outlook.intensity for member in members])
        for rule in combinations.RULES:
            yield _study_combination(rule, members, combinations.weigh(rule, past, upcoming), data, ranges)
    if options.weights and options.weights.keys() <= tested.keys():
        own = np.array(list(options.weights.values()))
        weights = np.tile(own[:, None] / own.sum(), len(ranges.validated) + 1)
        yield _study_combination("own", [tested[name] for name in options.weights], weights, data, ranges)


def _observed(data: Observations, ranges: Ranges, smoothing: int) -> Observed:
    """Smooth failures and time apart, so that an interval of zero needs no special case."""
    shown = data.between(ranges.fitted.start, max(ranges.fitted.stop, ranges.validated.stop))
    failures, time = moving_sum(shown.counts, smoothing), moving_sum(shown.durations, smoothing)
    return Observed(
        shown.durations.cumsum(), shown.counts.cumsum(), ratio(failures, time), ratio(time, failures)
    )


def _outcomes(data: Observations, ranges: Ranges) -> Array:
    return (data.counts if data.kind == "counts" else data.durations)[ranges.validated]


def _study_model(
    name: str, data: Observations, ranges: Ranges, options: StudyOptions, times: Array, reported: float
) -> ModelResult:
    fitted = data.between(ranges.fitted.start, ranges.fitted.stop)
    fit = fit_cells(name, data, ranges.fitted, options)
    note, accuracy = fit.note, None
    refits: FitsByRange = {}
    if ranges.validated:
        try:
            predictions, refits = replay(name, data, ranges, options)
            accuracy = _score(predictions, data, ranges)
        except ValueError as error:
            note = f"{note} Its predictions could not be tested from so early: {error}.".strip()
    refits.pop(ranges.fitted, None)
    refits[ranges.fitted] = fit  # last, for the steps
    remaining = fit.remaining
    curve = fit.mean(times)
    return ModelResult(
        name=name,
        fit=fit,
        note=note,
        outlook=Outlook(
            intensity=fit.intensity(fit.end) / reported,
            mttf=fit.mttf() * reported,
            reliability=fit.reliability(ranges.mission) ** (1 / reported),
            expected=max(fit.mean(fit.end + ranges.mission) - fit.mean(fit.end), 0) / reported,
            remaining=math.nan if remaining is None else remaining / reported,
        ),
        goodness=goodness_of_fit(fitted, curve[: len(fitted)], fit, fit.freedom),
        accuracy=accuracy,
        cumulative=curve,
        intensity=fit.intensity(times),
        mttf=fit.mttf(times),
        reliability=fit.reliability(ranges.mission, times),
        intervals=fit.confidence_intervals(options.confidence),
        steps=tuple(
            describe_refit(refit, cells, data, ranges, options.final_faults)
            for cells, refit in refits.items()
        ),
    )


def _study_combination(
    rule: str, members: list[ModelResult], weights: Array, data: Observations, ranges: Ranges
) -> ModelResult:
    past = [member.accuracy.predictions for member in members if member.accuracy]
    heaviest = members[weights[:, -1].argmax()].fit
    assert heaviest

    def mixed(values: list[Array]) -> Array:
        return combinations.mix(np.array(values), weights[:, -1:])

    fitted = data.between(ranges.fitted.start, ranges.fitted.stop)
    curve = mixed([member.cumulative for member in members])
    shares = ", ".join(f"{member.name} {w:.0%}" for member, w in zip(members, weights[:, -1], strict=True))
    return ModelResult(
        name=f"combined-{rule}",
        fit=None,
        note=f"It now weighs {shares}.",
        outlook=Outlook(*mixed([np.array(astuple(member.outlook)) for member in members]).tolist()),
        goodness=goodness_of_fit(fitted, curve[: len(fitted)], heaviest, math.nan),
        accuracy=_score(combinations.combine(past, weights[:, :-1]), data, ranges),
        cumulative=curve,
        intensity=mixed([member.intensity for member in members]),
        mttf=mixed([member.mttf for member in members]),
        reliability=mixed([member.reliability for member in members]),
    )


def _score(predictions: Predictions, data: Observations, ranges: Ranges) -> Accuracy:
    return predictive_accuracy(predictions, _outcomes(data, ranges), data.cumulative[ranges.validated])


def _ranked(results: list[ModelResult]) -> tuple[ModelResult, ...]:
    """Rank as CASRE does. Noise is no criterion, since a model that ignored the data would win on it."""
    tested = [(result, result.accuracy) for result in results if result.accuracy]
    tested.sort(key=lambda pair: pair[1].prequential)
    criteria = [(past.prequential, past.bias, past.bias_trend, result.goodness.ks) for result, past in tested]
    places = rank(np.array(criteria).reshape(-1, 4))
    ranked = [replace(result, rank=place) for (result, _), place in zip(tested, places, strict=True)]
    untested = [result for result in results if not result.accuracy]
    return (
        *sorted(ranked, key=lambda result: result.rank or 0),
        *sorted(untested, key=lambda result: result.fit.aic if result.fit else math.inf),
    )
