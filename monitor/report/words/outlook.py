"""What lies ahead of a series, in plain words: forecast, prediction, season and target."""

from datetime import timedelta

from monitor.findings import Finding
from monitor.findings.assessment import Assessment
from monitor.findings.verdict import Verdict
from monitor.report.words.units import (
    beside,
    failure_noun,
    figures,
    last_span,
    mean_rates,
    next_span,
    once_resolved,
    rate_unit,
    span,
    when,
)
from monitor.series.series import Series
from monitor.stats.forecast.target import TargetOutlook
from monitor.stats.trend.season import NOTABLE
from monitor.wording import day, number

_MODELS = {"delayed-s": "S-shaped", "goel-okumoto": "exponential", "hyperexponential": "hyperexponential"}
_SHAPES = {
    "turning": "Perhaps turning down",
    "peaked": "Past its peak",
    "falling": "Falling",
    "levelling": "Levelling off",
    "lower": "Lower than it was",
    "level": "Level",
    "unsettled": "No clear level",
}
_DIFFERS = 0.15  # as a share, from which the reader is told which figure to plan by


def forecast_words(assessment: Assessment) -> str:
    forecast = assessment.forecast
    if not forecast:
        return ""
    ahead = next_span(assessment.series, forecast.horizon)
    guess = ", as a rough guess" if assessment.verdict == Verdict.TOO_FEW else ""
    likely = f"about {forecast.median:,.0f}" if forecast.median else "probably none"
    bounds = f" ({forecast.lower:,.0f} to {forecast.upper:,.0f})" if forecast.upper else ""
    return f"Next {ahead}{guess}: {likely}{bounds}."


def prediction_words(finding: Finding, assessment: Assessment) -> str:
    prediction, forecast, series = assessment.prediction, assessment.forecast, assessment.series
    if not forecast:
        return ""
    if finding.verdict == Verdict.CUT_OFF:
        return "If the data are cut off, the forecast is too low."
    if not (model := prediction.chosen):
        if prediction.shape == "unknown":
            return f"This stage has too few {failure_noun(series)}s or {series.noun}s for a growth model."
        if finding.past_peak:
            return "Past its peak, but too lately for a growth model."
        none = "No growth model applies until it is clear where the rise ends."
        return f"{_climb(finding, assessment)} {none}".lstrip()
    total, fades = round(model.expected), assessment.reading.fades
    text = (
        f"{_shape(finding, assessment)} ({_MODELS[model.name]} model): "
        f"{f'about {total:,}' if total else 'probably no'} more in {span(series, forecast.horizon)}"
    )
    if model.residual_rate:
        is_level = prediction.shape in ("level", "lower")
        verb = ", settling" if not is_level else " if it stays" if fades else ", staying"
        text += f"{verb} near {number(model.residual_rate)} {rate_unit(series)}"
    if abs(total - forecast.median) <= max(1, _DIFFERS * forecast.median):
        return f"{text}."
    why = " because releases fade" if fades and not series.is_failure_data else ""
    return f"{text}. Plan by the forecast, which is {'higher' if forecast.median > total else 'lower' + why}."


def _climb(finding: Finding, assessment: Assessment) -> str:
    series, climb = assessment.series, assessment.climb
    if not climb or finding.verdict != Verdict.RISING:
        return ""
    counted, adjusted = mean_rates(series, climb.periods)
    return (
        f"{last_span(series, climb.periods).capitalize()} averaged {number(counted)} {rate_unit(series)}"
        f"{once_resolved(counted, adjusted)}, "
        f"against {number(climb.then)} in as many from {when(series, climb.first)}."
    )


def _shape(finding: Finding, assessment: Assessment) -> str:
    shape = assessment.prediction.shape
    # A model sees its whole stage, whose fall may be long over.
    if shape == "falling" and finding.verdict != Verdict.IMPROVING:
        shape = "peaked" if assessment.trend.stages[-1].peak else "lower"
    return _SHAPES[shape] + (", the season apart" if assessment.season else "")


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


def target_words(finding: Finding, assessment: Assessment) -> str:
    target, series, goal = assessment.target, assessment.series, finding.settings.target
    if not goal:
        return ""
    name = f"target of {figures(goal, 4)} {rate_unit(series)}"
    if not target:
        return f"There are too few {failure_noun(series)}s or {series.noun}s to judge the {name}."
    lately = _lately(series, target, goal)
    if target.reached and finding.cut_off:
        return f"Whether the {name} is met cannot be told: {lately}, but the data look cut off."
    if target.reached:
        return f"The {name} is met: {lately}."
    text = f"The {name} is not met: {lately}"
    if target.rate <= goal and target.rising:
        return f"{text}, but that does not count {'so soon after' if finding.past_peak else 'during'} a rise."
    if target.rate <= goal:
        text += ", but more are forecast"
    # A release is forecast to fade even while it rises, so the trend is not what stands in the way.
    if target.rising and assessment.reading.fades:
        return f"{text}. No date is given {'so soon after' if finding.past_peak else 'during'} a rise."
    if target.likely is None and assessment.reading.early_drift < 0:
        return f"{text}. Ready: too early to tell."
    return f"{text}. Ready: {_ready(series, target)}."


def _lately(series: Series, target: TargetOutlook, goal: float) -> str:
    """Starts from the counts as they are shown, so that the reader can check it."""
    counted, adjusted = mean_rates(series, target.periods)
    text = f"{last_span(series, target.periods)} {'had' if target.periods == 1 else 'averaged'} "
    text += beside(counted, goal)
    if once_resolved(counted, adjusted) or (counted > goal) != (adjusted > goal):
        text += f" (about {beside(adjusted, goal)} once all are resolved)"
    return text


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
