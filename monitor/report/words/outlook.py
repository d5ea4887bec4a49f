"""What lies ahead of a series, in plain words: forecast, prediction, season and target."""

from datetime import timedelta

from monitor.findings.assessment import Assessment
from monitor.findings.status import TargetOutlook, Verdict
from monitor.report.words.units import (
    beside,
    failure_noun,
    figures,
    next_span,
    period_unit,
    rate_unit,
    span,
    when,
)
from monitor.series.series import Series
from monitor.stats.kind import Kind
from monitor.stats.trend.scores import SMALLEST_RISE
from monitor.stats.trend.season import NOTABLE
from monitor.wording import day, number

_CURVES = {"delayed-s": "S-shaped", "goel-okumoto": "exponential", "hyperexponential": "hyperexponential"}
_KINDS: dict[Kind, str] = {"project": "an ongoing project", "release": "a release", "test": "a test campaign"}


def forecast_words(assessment: Assessment) -> str:
    forecast = assessment.forecast
    if not forecast:
        return ""
    ahead = next_span(assessment.series, forecast.horizon)
    guess = ", as a rough guess" if assessment.verdict == Verdict.TOO_FEW else ""
    likely = f"about {forecast.median:,.0f}" if forecast.median else "probably none"
    bounds = f" ({forecast.lower:,.0f} to {forecast.upper:,.0f})" if forecast.upper else ""
    return f"Next {ahead}{guess}: {likely}{bounds}."


def prediction_words(assessment: Assessment) -> str:
    """Say what the forecast rests on, where that is more than the present rate."""
    forecast, series, estimate = assessment.forecast, assessment.series, assessment.estimate
    if not forecast:
        return ""
    if assessment.verdict == Verdict.CUT_OFF:
        return "If the data are cut off, the forecast is too low."
    if assessment.prediction.leads and (model := assessment.prediction.chosen):
        floor = (
            model.residual_rate and f", which settles near {number(model.residual_rate)} {rate_unit(series)}"
        )
        start = when(series, model.first)
        return f"The forecast follows the {_CURVES[model.name]} model fitted from {start} on{floor or ''}."
    if not _differs(forecast.median, estimate.rate * float(estimate.exposure_ahead(forecast.horizon).sum())):
        return ""
    if estimate.fades:
        return (
            f"The forecast assumes that {failure_noun(series)}s fade from here, as in most {estimate.kind}s."
        )
    return "The forecast allows for the rate to ease, as it does after most busy spells."


def kind_words(assessment: Assessment) -> str:
    """Name a guess of the series' kind, where another would change the forecast."""
    if not assessment.forecast or not assessment.other_kind:
        return ""
    other, median = assessment.other_kind
    if not _differs(assessment.forecast.median, median):
        return ""
    return (
        f"This is taken for {_KINDS[assessment.estimate.kind]}. If it is {_KINDS[other]}, expect about "
        f"{median:,.0f}, and say so with --kind {other}, or kind: {other} in the config."
    )


def _differs(total: float, other: float) -> bool:
    return max(total, other) > SMALLEST_RISE * min(total, other) + 2


def season_words(assessment: Assessment) -> str:
    series, season = assessment.series, assessment.season
    sentences = []
    if assessment.on_holiday:
        sentences.append(f"The last {series.noun} fell in the year-end holidays, and that is allowed for.")
    if season and assessment.forecast:
        stretches = (
            ("this time of year", season.now),
            (f"the {span(series, assessment.forecast.horizon)} to come", season.ahead),
        )
        said = [
            f"{name} about {round(abs(factor - 1) * 20) * 5}% {'busier' if factor > 1 else 'quieter'}"
            for name, factor in stretches
            if max(factor, 1 / factor) > NOTABLE
        ]
        sentences.append(
            f"The last {season.years} years show a season, with {' and '.join(said)} than ordinary. "
            "That much is expected, and is in the forecast."
        )
    return " ".join(sentences)


def target_words(assessment: Assessment) -> str:
    target, series, goal = assessment.target, assessment.series, assessment.settings.target
    if not goal:
        return ""
    name = f"target of {figures(goal, 4)} {rate_unit(series)}"
    if series.exposure is not None or (series.timed_lengths is not None and series.intervals is None):
        name += f", which is now {number(goal * assessment.estimate.exposure_now)} {period_unit(series)},"
    if not target:
        return f"There are too few {failure_noun(series)}s or {series.noun}s to judge the {name.rstrip(',')}."
    rate = f"the rate now is {beside(target.rate, goal)}" + (
        ", the season apart" if assessment.season else ""
    )
    if target.reached:
        return f"The {name} is met: {rate}."
    if target.rate > goal and not target.rising:
        return f"The {name} is not met: {rate}. Ready: {_ready(series, target)}."
    if not target.rising:
        return f"Whether the {name} is met cannot be told: {rate}, but the data look cut off."
    why = ", but that does not count" if target.rate <= goal else ". No date is given"
    return f"The {name} is not met: {rate}{why} during a rise."


def _ready(series: Series, target: TargetOutlook) -> str:
    if target.likely is None:
        return "not on this trend"

    def by(periods: int) -> str:
        if series.calendar:
            return day(series.calendar.start(len(series.counts) + periods + 1) - timedelta(seconds=1))
        return f"{span(series, periods)} from now"

    earliest = by(target.earliest or 1)
    if target.latest is not None:
        bounds = f"between {earliest} and {by(target.latest)}"
    elif target.earliest == target.likely:
        bounds = "perhaps much later"
    else:
        bounds = f"{earliest} at the soonest, and perhaps much later"
    return f"about {by(target.likely)}" + ("" if target.latest == target.earliest else f" ({bounds})")
