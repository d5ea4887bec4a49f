"""What lies ahead of a series, in plain words: forecast, season and target."""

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
)
from monitor.series.series import Series
from monitor.stats.trend.season import NOTABLE
from monitor.wording import day, number


def forecast_words(assessment: Assessment) -> str:
    forecast = assessment.forecast
    if not forecast:
        return ""
    ahead = next_span(assessment.series, forecast.horizon)
    guess = ", as a rough guess" if assessment.verdict == Verdict.TOO_FEW else ""
    likely = f"about {forecast.median:,.0f}" if forecast.median else "probably none"
    bounds = f" ({forecast.lower:,.0f} to {forecast.upper:,.0f})" if forecast.upper else ""
    return f"Next {ahead}{guess}: {likely}{bounds}."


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
