"""A small bar chart of the latest periods. Drawn directly, because a mail may hold dozens."""

from PIL import Image, ImageDraw

from monitor.findings import Finding
from monitor.report.charts.figure import BAR, INK, MUTED, RED, Chart, to_png
from monitor.wording import number, plural

PERIODS = 26
_STEP, _WIDTH, _HEIGHT = 9, 234, 72  # shown at half this size


def sparkline(finding: Finding) -> Chart | None:
    if not finding.assessment or not finding.assessment.series.adjusted.any():
        return None
    series, regression = finding.assessment.series, finding.regression
    values = series.adjusted[-PERIODS:]
    rising = len(series.adjusted) - regression.period + 1 if regression and series.intervals is None else 0
    image = Image.new("RGB", (_WIDTH, _HEIGHT), "white")
    draw = ImageDraw.Draw(image)
    for age, value in enumerate(values[::-1]):
        if value > 0:
            right, top = _WIDTH - 2 - age * _STEP, (_HEIGHT - 4) * (1 - value / values.max())
            colour = RED if age < rising else INK if age == 0 else BAR
            draw.rectangle((right - _STEP + 3, top, right, _HEIGHT - 1), fill=colour)
    draw.line((_WIDTH - len(values) * _STEP, _HEIGHT - 1, _WIDTH, _HEIGHT - 1), fill=MUTED)
    alt = f"Last {plural(len(values), series.noun)}: from {number(values[0])} to {number(values[-1])}"
    return Chart(to_png(image), alt)
