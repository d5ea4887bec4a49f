"""A comparison of models as tables."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from monitor.report.words.units import NOT_KNOWN, duration, precise, singular
from monitor.stats.study import ModelResult, Study

_MOST_COLUMNS = 6


@dataclass(frozen=True)
class TextTable:
    title: str
    caption: str
    headers: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]


def study_tables(study: Study, unit: str = "") -> list[TextTable]:
    """Lay out a study, or say why it has no results. `unit` is the data's time unit, such as "hours"."""
    skipped = TextTable(
        "Models left out", "These were not fitted.", ("Model", "Why"), tuple(study.skipped.items())
    )
    if not study.results:
        rows = skipped.rows or (("all", study.note),)
        return [TextTable(skipped.title, "No model could be fitted.", skipped.headers, rows)]
    # Every model's steps would bury the page, so show those that were asked for, or else the best one's.
    stepped = [result for result in study.results if len(result.steps) > 1]
    if not study.options.models:
        stepped = [r for r in stepped if r is stepped[0] or r.name == "custom"]
    unit = study_unit(study, unit)
    tables = [
        _ranking(study),
        _outlook(study, unit),
        _residual(study, unit),
        _parameters(study),
        _estimation(study),
        _goodness(study),
        _errors(study),
        _predictions(study, stepped[:_MOST_COLUMNS], unit),
        *(_steps(study, result) for result in stepped),
        TextTable(
            "Notes on the models",
            "Read these before relying on a model's figures.",
            ("Model", "Note"),
            tuple((result.name, result.note) for result in study.results if result.note),
        ),
        skipped,
    ]
    return [table for table in tables if table.rows]


def study_unit(study: Study, unit: str) -> str:
    """Scaled times are no longer in the data's unit."""
    return unit if study.options.time_scale == 1 else ""


def point_name(study: Study) -> str:
    return "period" if study.kind == "counts" else "failure"


def _name(result: ModelResult) -> str:
    return f"{result.name} *" if result.fit and result.fit.note else result.name


def _row(result: ModelResult, *values: float | None) -> tuple[str, ...]:
    return (_name(result), *map(precise, values))


def _percent(share: float, digits: int = 1) -> str:
    if math.isnan(share):
        return NOT_KNOWN
    return f"{share:.{digits}%}" if abs(share) < 100 else precise(share * 100) + "%"


def _ranking(study: Study) -> TextTable:
    first, last = study.options.validation_range or (0, 0)
    every = study.options.refit_every
    refits = "" if every == 1 else f" (refitted every {every})"
    return TextTable(
        "Model ranking",
        f"How well each model predicted {point_name(study)}s {first} to {last} from earlier data{refits}: "
        "lower is better in every column, and * marks a model with a note. -ln PL is the surprise at what "
        "came (the prequential likelihood). Bias is steady over- or underestimation (the u-plot's distance), "
        "and Bias trend its drift (the y-plot's). Noise is how much the predictions jump about. KS is the "
        "fit's largest gap from the data. Rank combines all but Noise.",
        ("Model", "Rank", "-ln PL", "Bias", "Bias trend", "Noise", "KS"),
        tuple(
            _row(r, r.rank, past.prequential, past.bias, past.bias_trend, past.noise, r.goodness.ks)
            for r in study.results
            if (past := r.accuracy)
        ),
    )


def _outlook(study: Study, unit: str) -> TextTable:
    options = study.options
    mission = duration(options.mission, unit)
    shares = " moving to ".join(
        f"{share * 100:g}%" for share in (options.unreported, options.unreported_final) if share is not None
    )
    unreported = (
        f", allowing for {shares} unreported" if options.unreported or options.unreported_final else ""
    )
    last = (options.fit_range or (0, 0))[1]
    caption = (
        f"After {point_name(study)} {last}{unreported}: failures per {singular(unit)}, "
        "the mean time to failure, "
        f"the failures and the chance of none in the next {mission}, and the failures still to come."
    )
    return TextTable(
        "What each model expects",
        " ".join(filter(None, (caption, _changes(study), study.note))),
        ("Model", "Intensity", "MTTF", "Expected", "Reliability", "Remaining"),
        tuple(
            (*_row(r, o.intensity, o.mttf, o.expected), _percent(o.reliability), precise(o.remaining))
            for r in study.results
            for o in [r.outlook]
        ),
    )


def _changes(study: Study) -> str:
    options = study.options
    changes = [
        options.time_scale != 1 and f"times are multiplied by {options.time_scale:g}",
        options.to_counts and f"failures are counted in periods of length {options.to_counts:g}",
        options.regroup > 1
        and f"every {options.regroup} periods are numbered as one while time keeps its unit",
        options.smooth_data > 1 and f"each fit sees its data smoothed over {options.smooth_data} points",
    ]
    return f"In these tables, {listed}." if (listed := ", and ".join(str(c) for c in changes if c)) else ""


def _residual(study: Study, unit: str) -> TextTable:
    return TextTable(
        "Residual failure rate",
        f"The reported failures per {singular(unit)} left in the long run, where the data show a floor. "
        "Other shapes than the model's own are allowed for, so the figures may differ from zeta_inf's.",
        ("Model", "Rate", "95% range"),
        tuple(
            (_name(r), precise(r.fit.residual_rate), _between(bounds))
            if (bounds := r.fit.residual_range)
            else (_name(r), "none shown", NOT_KNOWN)
            for r in study.results
            if r.fit and r.name == "hyperexponential"
        ),
    )


def _between(bounds: Sequence[float]) -> str:
    return " to ".join(map(precise, bounds)) or NOT_KNOWN


def _estimates(params: dict[str, float], details: dict[str, float]) -> dict[str, str]:
    texts = {name: precise(value) for name, value in params.items()}
    if "s" in details:
        texts["s"] = str(details["s"])
    if (log := details.get("log_one_minus_omega", 0)) < -7:  # omega would read as 1
        texts["omega"] = f"1 - {math.exp(log):.2g}" if log > -700 else f"1 - exp({precise(log)})"
    return texts


def _parameters(study: Study) -> TextTable:
    method = "maximum likelihood" if study.options.method == "mle" else "least squares"
    rows = []
    for result in study.results:
        if result.fit and result.name != "neural":  # a network's weights mean nothing to a reader
            for i, (name, text) in enumerate(_estimates(result.fit.params, result.fit.details).items()):
                bounds = () if text.startswith("1 - ") else result.intervals.get(name, ())
                rows.append(("" if i else _name(result), name, text, _between(bounds)))
    return TextTable(
        "Parameters",
        f"Estimates by {method}; a fit at its limit has no interval.",
        ("Model", "Parameter", "Estimate", f"{study.options.confidence * 100:g}% interval"),
        tuple(rows),
    )


def _estimation(study: Study) -> TextTable:
    final = study.options.final_faults
    faults = "reported faults" if study.options.unreported or study.options.unreported_final else "faults"
    return TextTable(
        "Accuracy of estimation",
        f"The {faults} that each model expects in all, and how far that is from the {precise(final)} "
        "found in the end (AE). A model whose failures have no end has no total.",
        ("Model", "Total faults", "AE"),
        tuple(
            (*_row(r, r.steps[-1].total_faults), _percent(r.steps[-1].estimation_error, 2))
            for r in study.results
            if final and r.steps
        ),
    )


def _goodness(study: Study) -> TextTable:
    def chance(p: float) -> str:
        return "<0.001" if p < 0.001 else NOT_KNOWN if math.isnan(p) else f"{p:.3f}"

    return TextTable(
        "Goodness of fit",
        "How closely each model follows the data that it was fitted to. AIC weighs the likelihood against "
        "the number of parameters. R² is the share of the running total's variation that is explained, MSE "
        "its mean squared error, and MEOP its mean error. KS (Kolmogorov-Smirnov) is the largest gap, and χ² "
        "sums the misses. Lower is better but for R² and p; a p below 0.05 speaks against the model.",
        ("Model", "AIC", "R²", "MSE", "MEOP", "KS", "KS p", "χ²", "χ² p"),
        tuple(
            (
                *_row(r, r.fit.aic if r.fit else None, g.r_squared, g.mse, g.mean_error, g.ks),
                *(chance(g.ks_p), precise(g.chi_square), chance(g.chi_square_p)),
            )
            for r in study.results
            for g in [r.goodness]
        ),
    )


def _errors(study: Study) -> TextTable:
    outcome = "count" if study.kind == "counts" else "interval"
    return TextTable(
        "Prediction errors",
        f"The mean miss on each {outcome} and on the running total (the residue); "
        f"a relative residue above zero means that the real {outcome}s were larger than predicted.",
        ("Model", "Mean error", "Residue", "Relative residue"),
        tuple(
            _row(r, past.prediction_error, past.residue, past.relative_residue)
            for r in study.results
            if (past := r.accuracy)
        ),
    )


def _predictions(study: Study, results: Sequence[ModelResult], unit: str) -> TextTable:
    expected = {r.name: r.accuracy.predictions.expected for r in results if r.accuracy}
    if study.kind == "times":
        title, outcome = "Predicted MTTF, step by step", "Interval"
        caption = f"Each time between failures in {singular(unit)}s, and the MTTF"
    else:
        title, outcome, caption = (
            "Predicted counts, step by step",
            "Count",
            "Each period's failures, and the number",
        )
    return TextTable(
        title,
        f"{caption} that was predicted for it from earlier data alone.",
        (point_name(study).capitalize(), outcome, *expected),
        tuple(
            (str(point), precise(value), *(precise(column[i]) for column in expected.values()))
            for i, (point, value) in enumerate(study.outcomes if expected else ())
        ),
    )


def _steps(study: Study, result: ModelResult) -> TextTable:
    names = (
        () if result.name == "neural" else tuple(_estimates(result.steps[0].params, result.steps[0].details))
    )
    judged = ("AE",) if study.options.final_faults else ()
    point = point_name(study)
    return TextTable(
        f"Step by step: {result.name}",
        f"The fit as it stood after each {point}: settled figures deserve more trust, "
        "and * marks a fit at its limit or unconverged.",
        (
            point.capitalize(),
            *names,
            "MEOP",
            "MSE",
            "Noise",
            "KS",
            "Reliability",
            "Relative error",
            *judged,
        ),
        tuple(
            (
                f"{step.through} *" if step.at_limit or not step.converged else str(step.through),
                *(_estimates(step.params, step.details)[name] for name in names),
                *map(precise, (step.mean_error, step.mse, step.noise, step.ks)),
                *map(_percent, (step.reliability, step.relative_error)),
                *(_percent(step.estimation_error, 2) for _ in judged),
            )
            for step in result.steps
        ),
    )
