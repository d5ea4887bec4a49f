"""What lies ahead of a series, in plain words: its forecast and its season."""

from monitor.findings import Finding
from monitor.findings.assessment import Assessment
from monitor.findings.status import Verdict
from monitor.report.words.units import failure_noun, next_span, span, when
from monitor.stats.trend.season import NOTABLE
from monitor.wording import plural


def forecast_span(finding: Finding) -> str:
    """Name the stretch that is forecast, by its start if the data stopped long ago."""
    assert finding.assessment
    series, horizon = finding.assessment.series, finding.assessment.horizon
    if finding.stopped and series.calendar:
        return f"{span(series, horizon)} from {when(series, len(series.counts) + 1)}"
    return f"Next {next_span(series, horizon)}"


def forecast_words(finding: Finding) -> str:
    assessment = finding.assessment
    if not assessment or not (forecast := assessment.forecast):
        return ""
    guess = ", as a rough guess" if assessment.verdict == Verdict.TOO_FEW else ""
    noun = f"new {failure_noun(assessment.series)}"
    likely = f"about {plural(round(forecast.median), noun)}" if forecast.median else "probably none"
    bounds = f" (range {forecast.lower:,.0f} to {forecast.upper:,.0f})" if forecast.upper else ""
    return f"{forecast_span(finding)}{guess}: {likely}{bounds}."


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
