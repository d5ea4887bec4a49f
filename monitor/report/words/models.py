"""The models of a stage in plain words: their titles, and what the forecast rests on."""

from monitor.findings import Finding
from monitor.findings.assessment import Assessment
from monitor.findings.status import Verdict
from monitor.report.words.units import failure_noun, rate_unit, when
from monitor.stats.kind import Kind
from monitor.stats.trend.scores import SMALLEST_RISE
from monitor.wording import number

_CURVES = {"delayed-s": "S-shaped", "goel-okumoto": "exponential", "hyperexponential": "hyperexponential"}
_KINDS: dict[Kind, str] = {"project": "an ongoing project", "release": "a release", "test": "a test campaign"}


class _Titles(dict[str, str]):
    def __missing__(self, name: str) -> str:
        return name.replace("-", " ").capitalize()


MODEL_TITLES = _Titles({"delayed-s": "S-shaped", "goel-okumoto": "Exponential"})


def models_note(assessment: Assessment) -> str:
    note = assessment.prediction.note
    if assessment.series.is_failure_data:
        return note
    return note.replace("Failures", "Bugs").replace("failures", "bugs")


def prediction_words(finding: Finding) -> str:
    if not finding.assessment:
        return ""
    guess = _guessed_kind(finding.assessment) if finding.part is None else ""
    return f"{_basis(finding.assessment)} {guess}".strip()


def _basis(assessment: Assessment) -> str:
    """Say what the forecast rests on, where that is more than the present rate."""
    forecast, series, estimate = assessment.forecast, assessment.series, assessment.estimate
    if not forecast:
        return ""
    if assessment.verdict == Verdict.CUT_OFF:
        return "If the data are incomplete, the forecast is too low."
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


def _guessed_kind(assessment: Assessment) -> str:
    """Name a guess of the series' kind, where another would change the forecast."""
    if not assessment.forecast or not assessment.other_kind:
        return ""
    other, median = assessment.other_kind
    is_odd = other == "project" and median < assessment.forecast.median  # a project is meant to last
    if assessment.trend.direction == "unknown" or is_odd or not _differs(assessment.forecast.median, median):
        return ""
    return (
        f"This is taken for {_KINDS[assessment.estimate.kind]}. If it is {_KINDS[other]}, expect about "
        f"{median:,.0f}, and say so with --kind {other}, or kind: {other} in the config."
    )


def _differs(total: float, other: float) -> bool:
    return max(total, other) > SMALLEST_RISE * min(total, other) + 2
