"""A comparison of models as tables."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from monitor.stats.study import ModelResult, Study

NOT_KNOWN = "–"


@dataclass(frozen=True)
class Table:
    title: str
    caption: str
    headers: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]


def number(value: float | None) -> str:
    """Four significant figures, with no exponent for everyday sizes."""
    if value is None or math.isnan(value):
        return NOT_KNOWN
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e9 else f"{value:.4g}"


def study_tables(study: Study, unit: str = "") -> list[Table]:
    """`unit` is the data's time unit, such as "hours". With no results, one table gives the reason."""
    skipped = Table(
        "Models left out", "These were not fitted.", ("Model", "Why"), tuple(study.skipped.items())
    )
    if not study.results:
        rows = skipped.rows or (("all", study.note),)
        return [Table(skipped.title, "No model could be fitted.", skipped.headers, rows)]
    # Every model's steps would bury the page, so show those that were asked for, or else the best one's.
    stepped = [result for result in study.results if len(result.steps) > 1]
    tables = [
        _ranking(study),
        _outlook(study, unit),
        _residual(study, unit),
        _parameters(study),
        _goodness(study),
        _errors(study),
        *(_steps(study, result) for result in (stepped if study.options.models else stepped[:1])),
        Table(
            "Notes on the models",
            "Read these before relying on a model's figures.",
            ("Model", "Note"),
            tuple((result.name, result.note) for result in study.results if result.note),
        ),
        skipped,
    ]
    return [table for table in tables if table.rows]


def singular(unit: str) -> str:
    return unit.removesuffix("s") or "time unit"


def duration(value: float | None, unit: str) -> str:
    return f"{number(value)} {singular(unit)}{'' if value == 1 else 's'}"


def point_name(study: Study) -> str:
    return "period" if study.kind == "counts" else "failure"


def _name(result: ModelResult) -> str:
    return f"{result.name} *" if result.fit and result.fit.note else result.name


def _row(result: ModelResult, *values: float | None) -> tuple[str, ...]:
    return (_name(result), *map(number, values))


def _percent(share: float) -> str:
    return f"{share:.1%}" if abs(share) < 100 else number(share * 100) + "%"


def _ranking(study: Study) -> Table:
    first, last = study.options.validation_range or (0, 0)
    every = study.options.refit_every
    refits = "" if every == 1 else f" (refitted every {every})"
    return Table(
        "Model ranking",
        f"How well each model predicted {point_name(study)}s {first} to {last} from earlier data{refits}: "
        "lower is better in every column, and * marks a model with a note.",
        ("Model", "Rank", "-ln PL", "Bias", "Bias trend", "Noise", "KS"),
        tuple(
            _row(r, r.rank, past.prequential, past.bias, past.bias_trend, past.noise, r.goodness.ks)
            for r in study.results
            if (past := r.accuracy)
        ),
    )


def _outlook(study: Study, unit: str) -> Table:
    options = study.options
    mission = duration(options.mission, unit)
    unreported = f", allowing for {options.unreported * 100:g}% unreported" if options.unreported else ""
    last = (options.fit_range or (0, 0))[1]
    caption = (
        f"After {point_name(study)} {last}{unreported}: failures per {singular(unit)}, "
        "the mean time to failure, "
        f"the failures and the chance of none in the next {mission}, and the failures still to come."
    )
    return Table(
        "What each model expects",
        f"{caption} {study.note}".strip(),
        ("Model", "Intensity", "MTTF", "Expected", "Reliability", "Remaining"),
        tuple(
            (*_row(r, o.intensity, o.mttf, o.expected), _percent(o.reliability), number(o.remaining))
            for r in study.results
            for o in [r.outlook]
        ),
    )


def _residual(study: Study, unit: str) -> Table:
    return Table(
        "Residual failure rate",
        f"The reported failures per {singular(unit)} left in the long run, where the data show a floor.",
        ("Model", "Rate", "95% range"),
        tuple(
            (_name(r), number(r.fit.residual_rate), _between(bounds))
            if (bounds := r.fit.residual_range)
            else (_name(r), "none shown", NOT_KNOWN)
            for r in study.results
            if r.fit and r.name == "hyperexponential"
        ),
    )


def _between(bounds: Sequence[float]) -> str:
    return " to ".join(map(number, bounds)) or NOT_KNOWN


def _estimates(params: dict[str, float], details: dict[str, float]) -> dict[str, str]:
    texts = {name: number(value) for name, value in params.items()}
    if (log := details.get("log_one_minus_omega", 0)) < -7:  # omega would read as 1
        texts["omega"] = f"1 - {math.exp(log):.2g}" if log > -700 else f"1 - exp({number(log)})"
    return texts


def _parameters(study: Study) -> Table:
    method = "maximum likelihood" if study.options.method == "mle" else "least squares"
    rows = []
    for result in study.results:
        if result.fit and result.name != "neural":  # a network's weights mean nothing to a reader
            for i, (name, text) in enumerate(_estimates(result.fit.params, result.fit.details).items()):
                bounds = () if text.startswith("1 - ") else result.intervals.get(name, ())
                rows.append(("" if i else _name(result), name, text, _between(bounds)))
    return Table(
        "Parameters",
        f"Estimates by {method}; a fit at its limit has no interval.",
        ("Model", "Parameter", "Estimate", f"{study.options.confidence * 100:g}% interval"),
        tuple(rows),
    )


def _goodness(study: Study) -> Table:
    def chance(p: float) -> str:
        return "<0.001" if p < 0.001 else NOT_KNOWN if math.isnan(p) else f"{p:.3f}"

    return Table(
        "Goodness of fit",
        "How closely each model follows the data that it was fitted to; a p below 0.05 speaks against it.",
        ("Model", "AIC", "R²", "MSE", "MEOP", "KS", "KS p", "χ²", "χ² p"),
        tuple(
            (
                *_row(r, r.fit.aic if r.fit else None, g.r_squared, g.mse, g.mean_error, g.ks),
                *(chance(g.ks_p), number(g.chi_square), chance(g.chi_square_p)),
            )
            for r in study.results
            for g in [r.goodness]
        ),
    )


def _errors(study: Study) -> Table:
    outcome = "count" if study.kind == "counts" else "interval"
    return Table(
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


def _steps(study: Study, result: ModelResult) -> Table:
    names = () if result.name == "neural" else tuple(result.steps[0].params)
    point = point_name(study)
    return Table(
        f"Step by step: {result.name}",
        f"The fit as it stood after each {point}: settled figures deserve more trust, "
        "and * marks a fit at its limit or unconverged.",
        (point.capitalize(), *names, "MEOP", "MSE", "Noise", "KS", "Reliability", "Relative error"),
        tuple(
            (
                f"{step.through} *" if step.at_limit or not step.converged else str(step.through),
                *(_estimates(step.params, step.details)[name] for name in names),
                *map(number, (step.mean_error, step.mse, step.noise, step.ks)),
                *map(_percent, (step.reliability, step.relative_error)),
            )
            for step in result.steps
        ),
    )
