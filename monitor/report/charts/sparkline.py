"""A small bar chart of the latest periods: a picture for mail, and SVG paths for the index."""

from dataclasses import dataclass
from typing import NamedTuple

from PIL import Image, ImageDraw

from monitor.findings import Finding
from monitor.report.charts.figure import BAR, INK, MUTED, RED, Chart, to_png
from monitor.wording import number, plural

_PERIODS = 26
_STEP, _WIDTH, _HEIGHT = 9, 234, 72  # shown at half this size
_SVG_STEP, _SVG_HEIGHT = 5, 28


class _Bars(NamedTuple):
    values: list[float]  # oldest first
    rising: int  # how many of the latest periods belong to a rise
    alt: str


@dataclass(frozen=True)
class SparkPaths:
    """The bars before any rise, and those during it."""

    calm: str
    rising: str
    confirmed: bool
    alt: str


def sparkline(finding: Finding) -> Chart | None:
    """Drawn without matplotlib, because a mail may hold dozens."""
    if not (bars := _bars(finding)):
        return None
    image = Image.new("RGB", (_WIDTH, _HEIGHT), "white")
    draw = ImageDraw.Draw(image)
    for age, value in enumerate(reversed(bars.values)):
        if value > 0:
            right, top = _WIDTH - 2 - age * _STEP, (_HEIGHT - 4) * (1 - value / max(bars.values))
            colour = RED if age < bars.rising else INK if age == 0 else BAR
            draw.rectangle((right - _STEP + 3, top, right, _HEIGHT - 1), fill=colour)
    draw.line((_WIDTH - len(bars.values) * _STEP, _HEIGHT - 1, _WIDTH, _HEIGHT - 1), fill=MUTED)
    return Chart(to_png(image), bars.alt)


def spark_paths(finding: Finding) -> SparkPaths | None:
    if not (bars := _bars(finding)):
        return None
    scale = _SVG_HEIGHT / (max(bars.values) or 1)
    paths = [
        f"M{place * _SVG_STEP + 2} {_SVG_HEIGHT}v-{max(0.6, value * scale):.1f}"
        for place, value in enumerate(bars.values, _PERIODS - len(bars.values))
    ]
    calm = max(0, len(paths) - bars.rising)
    confirmed = bool(finding.regression and finding.regression.confirmed)
    return SparkPaths("".join(paths[:calm]), "".join(paths[calm:]), confirmed, bars.alt)


def _bars(finding: Finding) -> _Bars | None:
    if not finding.assessment or not finding.assessment.series.counts.any():
        return None
    series, regression = finding.assessment.series, finding.regression
    values = series.counts[-_PERIODS:].tolist()
    rising = len(series.counts) - regression.period + 1 if regression and series.intervals is None else 0
    alt = f"Last {plural(len(values), series.noun)}: from {number(values[0])} to {number(values[-1])}"
    return _Bars(values, rising, alt)
