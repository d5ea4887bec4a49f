"""Describes the charts of a series page, which templates/charts/chart.js draws."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import cycle
from typing import Any

import numpy as np

from monitor.findings import Finding
from monitor.findings.assessment import Assessment
from monitor.findings.backlog import Backlog
from monitor.report.data.encoding import plain
from monitor.report.pages.quarters import to_csv
from monitor.report.pages.timeline import Timeline
from monitor.report.words.models import MODEL_TITLES
from monitor.report.words.units import failure_noun, rate_unit, span, time_unit, when
from monitor.series.bins import Calendar
from monitor.series.series import Series
from monitor.series.split import Split
from monitor.stats.history import Floats
from monitor.stats.models.prediction import ModelPrediction
from monitor.stats.trend.laplace import SIGNIFICANT, STRONG

Layer = dict[str, Any]
# Lines differ by their dashes as well as their colour.
PENS = (("violet", ()), ("orange", (7, 4)), ("teal", (2, 3)), ("blue", (10, 3, 2, 3)), ("ink", (4, 4)))


@dataclass(frozen=True)
class Plot:
    title: str
    layers: list[Layer]
    caption: str = ""
    grid: str = "periods"  # which of the timeline's grids its values lie on
    options: dict[str, Any] = field(default_factory=dict)


def series_plots(finding: Finding, timeline: Timeline) -> dict[str, Plot]:
    """Only those that have something to show."""
    assessment = timeline.assessment
    series = assessment.series
    plots = {"counts": counts_plot(finding, timeline)}
    if len(assessment.trend.laplace) > 2 and np.isfinite(assessment.trend.laplace).any():
        plots |= _trend(assessment)
    if assessment.prediction.models:
        plots["cumulative"] = cumulative_plot(timeline)
    if finding.backlog and finding.backlog.resolved is not None and finding.backlog.resolved.any():
        plots["flow"] = _flow(series, finding.backlog, finding.backlog.resolved)
    if finding.backlog and finding.backlog.open_by_period is not None and len(series.counts):
        plots["open"] = _open(series, finding.backlog, finding.backlog.open_by_period, timeline.ahead)
    if finding.split and len(finding.split.releases) > 1:
        plots["releases"] = _releases(series, finding.split)
    return plots


def plots_csv(series: Series, plots: Mapping[str, Plot]) -> str:
    """Give a column for each line that is drawn by period, and a row for each period, past or forecast."""
    columns: dict[str, dict[int, float | None]] = {}
    for plot in (plot for plot in plots.values() if plot.grid == "periods" and "ownGrid" not in plot.options):
        for one in plot.layers:
            name = f"{plot.title}: {one.get('tip', one['label'])}"
            ends = (
                {", lower": one["lower"], ", upper": one["values"]} if "lower" in one else {"": one["values"]}
            )
            for end, values in ends.items():
                columns.setdefault(name + end, {}).update(enumerate(values, one["first"]))
    cells = range(max((max(column, default=-1) + 1 for column in columns.values()), default=0))
    starts = series.calendar.each(Calendar.label, len(cells)) if series.calendar else [n + 1 for n in cells]
    rows = zip(starts, *(map(column.get, cells) for column in columns.values()), strict=True)
    return to_csv([("period", *columns), *rows])


def layer(label: str, kind: str, colour: str, values: Sequence[float] | Floats, **more: object) -> Layer:
    """`first` counts the cells before its first value. `tip` is its name beside a hovered value."""
    return {"label": label, "kind": kind, "colour": colour, "values": _rounded(values), "first": 0} | more


def _rounded(values: Sequence[float] | Floats) -> list[float | None]:
    """Round to five digits of a typical value, with None for a gap."""
    array = np.asarray(values, dtype=float)
    sizes = np.abs(array[np.isfinite(array) & (array != 0)])
    digits = 4 - int(np.log10(np.median(sizes))) if len(sizes) else 0
    return list(plain(array.round(min(max(2, digits), 12))))


def counts_plot(finding: Finding, timeline: Timeline) -> Plot:
    assessment = timeline.assessment
    series, forecast = assessment.series, assessment.forecast
    last, what = len(series.counts), f"{failure_noun(series).capitalize()}s"
    calm = finding.regression.period - 1 if finding.regression and series.intervals is None else last
    layers = [layer(what, "bars", "bar", series.counts[:calm])]
    if calm < last:
        layers.append(layer("During the rise", "bars", "rise", series.counts[calm:], first=calm, tip=what))
    if forecast:
        lower, median, upper = forecast.by_period
        layers.append(layer("90% range", "band", "band", upper, first=last, lower=_rounded(lower)))
    if series.calendar:
        layers.append(layer("So far", "outline", "muted", [series.so_far], first=last))
    if series.visibly_adjusted.any():
        adjusted = np.where(series.visibly_adjusted, series.once_resolved, np.nan)
        layers.append(layer("Expected after triage", "dots", "ink", adjusted))
    if series.visibly_cleaned.any():
        cleaned = np.where(series.visibly_cleaned, series.adjusted, np.nan)
        layers.append(layer("Counted as", "dots", "violet", cleaned))
    if finding.regression and calm < last:
        usual = finding.regression.before * assessment.estimate.history.exposure[calm:]
        layers.append(layer("Rate before the rise", "steps", "ink", usual, first=calm))
    if assessment.prediction.leads and (model := assessment.prediction.chosen):
        each = np.diff(_model_curve(timeline, model))
        layers.append(layer(f"{MODEL_TITLES[model.name]} model", "line", "violet", each))
    if forecast:
        layers.append(layer("Forecast", "steps", "blue", median, first=last, dash=[5, 3]))
    if finding.settings.target and series.effort is None:
        target = np.full(len(timeline.edges) - 1, finding.settings.target)
        layers.append(layer("Target", "steps", "good", target, dash=[2, 3]))
    layers = [one for one in layers if one["values"]]
    period = series.noun if series.intervals is None else span(series, 1)
    options = {"whole": True, "annotated": True}
    return Plot(f"{what} per {period}", layers, _why_lines_bend(timeline), options=options)


def _why_lines_bend(timeline: Timeline) -> str:
    series, estimate = timeline.series, timeline.assessment.estimate
    model = timeline.assessment.prediction.chosen if timeline.assessment.prediction.leads else None
    drawn = slice(model.first - 1 if model else len(series.counts), None)
    causes = {
        "the season": estimate.season is not None,
        "the year-end holidays": np.any(estimate.holidays[drawn] < 1),
        "the exposure": series.exposure is not None,
        "each period's length": series.lengths is not None and len(set(series.lengths)) > 1,
    }
    named = " and ".join(cause for cause, applies in causes.items() if applies)
    return named and f"The lines allow for {named}."


def _model_curve(timeline: Timeline, model: ModelPrediction) -> Floats:
    """The failures that it expects from its start to each edge of a period, and NaN before its start."""
    clock = timeline.model_clock(model.first)
    return np.where(timeline.edges >= timeline.start_of(model.first), model.fit.mean(clock.clip(0)), np.nan)


def cumulative_plot(timeline: Timeline) -> Plot:
    """Of the stretch that the models cover, or of the whole history if there is none."""
    series, models = timeline.assessment.series, timeline.assessment.prediction.models
    first = models[0].first if models else 1
    each = series.adjusted if series.intervals is None else np.ones(len(series.intervals))
    observed = np.cumsum(series.adjusted) - each[: first - 1].sum()
    observed[timeline.edges[1 : len(observed) + 1] <= timeline.start_of(first)] = np.nan
    layers = [
        layer("Observed, as corrected" if series.notes else "Observed", "line", "bar", observed, width=5)
    ]
    for model, (colour, dash) in zip(models, cycle(PENS)):
        curve = _model_curve(timeline, model)[1:]
        label = MODEL_TITLES[model.name] + (" (best for this stage)" if model.chosen else "")
        layers.append(layer(label, "line", colour, curve, dash=dash))
    title = f"{failure_noun(series).capitalize()}s in all since {when(series, first)}"
    return Plot(title, layers, options={"whole": True, "atEnd": True})


def _trend(assessment: Assessment) -> Iterator[tuple[str, Plot]]:
    series, trend, noun = assessment.series, assessment.trend, failure_noun(assessment.series)
    grid, by_failure = ("periods", False) if series.intervals is None else ("failures", True)
    bands = f"Below the grey band {noun}s thin out, and above it they come faster, beyond this series' noise."
    if trend.direction != "unknown":
        local, weeks = trend.local, trend.weeks
        # Each week's factor holds for its periods.
        ends = np.append(weeks.starts[len(weeks) - len(local.factors) :], len(trend.laplace))
        line = layer(
            "Local", "line", "orange", np.repeat(local.factors, np.diff(ends)), first=local.first - 1
        )
        basis = (
            "A rise is judged by the step at its start, which can be clear before this line leaves the band."
            if trend.regression
            else "The verdict rests on its end."
        )
        caption = f"From {when(series, local.first)} up to each point. {basis} {bands}"
        options = {"atEnd": by_failure, "quiet": SIGNIFICANT if local.sign else STRONG}
        yield "local", Plot("Local Laplace factor", [line], caption, grid, options)
    whole = layer("Global", "line", "blue", trend.global_factors)
    caption = f"The same from {when(series, 1)} on. It sums up the whole history, and not the present."
    yield (
        "laplace",
        Plot("Global Laplace factor", [whole], caption, grid, {"atEnd": by_failure, "quiet": STRONG}),
    )
    layers = [layer("Mean so far", "line", "teal", trend.means)]
    caption = f"{noun.capitalize()}s {rate_unit(series)} up to each point. It falls as reliability grows."
    if series.intervals is not None:
        each = layer("Interval", "dots", "muted", series.intervals)
        yield "intervals", Plot("Time before each failure", [each], grid=grid, options={"atEnd": True})
        caption = f"Of the {time_unit(series)}s between failures so far. It rises as reliability grows."
    yield "means", Plot("Arithmetic mean", layers, caption, grid, {"atEnd": by_failure, "level": True})


def _flow(series: Series, backlog: Backlog, resolved: Floats) -> Plot:
    layers = [layer("Opened", "bars", "bar", backlog.opened), layer("Resolved", "steps", "good", resolved)]
    caption = "Whatever their status or resolution, so duplicates are among them." if backlog.bugs else ""
    return Plot(f"Opened and resolved per {series.noun}", layers, caption, options={"whole": True})


def _open(series: Series, backlog: Backlog, counts: Floats, horizon: int) -> Plot:
    """Only the forecast's end is computed, so straight lines lead to it from the last count."""
    layers = [layer("Open", "area", "blue", counts)]
    if backlog.forecast:
        lower, median, upper = (
            [counts[-1], *[np.nan] * (horizon - 1), backlog.forecast.open.quantile(q)]
            for q in (0.05, 0.5, 0.95)
        )
        ahead: Layer = {"first": len(counts) - 1, "bridge": True}
        layers.append(layer("90% range", "fan", "band", upper, lower=_rounded(lower), **ahead))
        layers.append(layer("Forecast", "line", "blue", median, dash=[5, 3], **ahead))
    return Plot(f"Open at the end of each {series.noun}", layers, options={"whole": True, "atEnd": True})


def _releases(series: Series, split: Split) -> Plot:
    # Old releases run for years, which would squeeze the young ones into a corner.
    oldest = min(max(2 * split.equal_age, 26), max(len(release.cumulative) for release in split.releases))
    layers = [
        layer(release.version[:40], "line", colour, release.cumulative[:oldest], dash=dash)
        for release, (colour, dash) in zip(reversed(split.releases), cycle(PENS))
    ]
    grid = {"edges": (np.arange(oldest + 1) + 0.5).tolist(), "name": series.noun.capitalize()}
    caption = f"Bugs so far, by the {series.noun}s since each release took off."
    return Plot("Releases at equal age", layers, caption, options={"whole": True, "ownGrid": grid})
