"""The rows of the index."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from monitor.findings import Finding
from monitor.report.words.summary import Summary
from monitor.wording import number, plural

SPARK_PERIODS = 26
_STEP, _HEIGHT = 5, 28


@dataclass(frozen=True)
class Spark:
    """Small bars as SVG paths: those before any rise, and those during it."""

    calm: str
    rising: str
    confirmed: bool
    alt: str


def families(summaries: Sequence[Summary]) -> list[list[Summary]]:
    """Each configured series and then its parts, in the order of their worst verdicts."""
    grouped = defaultdict(list)
    for summary in summaries:
        grouped[summary.finding.family].append(summary)
    return [sorted(family, key=lambda s: s.finding.part is not None) for family in grouped.values()]


def spark(finding: Finding) -> Spark | None:
    if not finding.assessment or not finding.assessment.series.adjusted.any():
        return None
    series, regression = finding.assessment.series, finding.regression
    values = series.adjusted[-SPARK_PERIODS:].tolist()
    scale, first = _HEIGHT / (max(values) or 1), SPARK_PERIODS - len(values)
    bars = [
        f"M{(first + n) * _STEP + 2} {_HEIGHT}v-{max(0.6, value * scale):.1f}"
        for n, value in enumerate(values)
    ]
    rising = len(series.adjusted) - regression.period + 1 if regression and series.intervals is None else 0
    calm = max(0, len(bars) - rising)
    alt = f"Last {plural(len(values), series.noun)}: from {number(values[0])} to {number(values[-1])}"
    return Spark("".join(bars[:calm]), "".join(bars[calm:]), bool(regression and regression.confirmed), alt)
