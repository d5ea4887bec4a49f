"""What lies ahead of a series, in plain words: its forecast and its season."""

from monitor.findings.assessment import Assessment
from monitor.findings.status import Verdict
from monitor.report.words.units import failure_noun, next_span, span
from monitor.stats.trend.season import NOTABLE
from monitor.wording import plural


def forecast_words(assessment: Assessment) -> str:
    forecast = assessment.forecast
    if not forecast:
        return ""
    ahead = next_span(assessment.series, forecast.horizon)
    guess = ", as a rough guess" if assessment.verdict == Verdict.TOO_FEW else ""
    noun = f"new {failure_noun(assessment.series)}"
    likely = f"about {plural(round(forecast.median), noun)}" if forecast.median else "probably none"
    bounds = f" (range {forecast.lower:,.0f} to {forecast.upper:,.0f})" if forecast.upper else ""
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
