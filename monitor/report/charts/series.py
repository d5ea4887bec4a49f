"""A series' charts as pictures. Only copies of release 1.0.0's series.html ask for them."""

from collections.abc import Callable
from functools import partial
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib import dates, font_manager
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from monitor.findings import Finding
from monitor.findings.assessment import Assessment
from monitor.report.charts.figure import (
    BAR,
    BLUE,
    DASHES,
    GREEN,
    GRID,
    INK,
    LINES,
    MUTED,
    RED,
    Chart,
    finish,
    new_axes,
)
from monitor.report.words.models import MODEL_TITLES
from monitor.report.words.summary import failure_noun, time_unit
from monitor.series.backlog import Backlog
from monitor.series.series import Series
from monitor.series.split import Split
from monitor.stats.history import Floats

RECENT_PERIODS = 90
# For ticks of years, months, days and so on down to seconds; then for those that begin a larger unit.
_DATES = ["%Y", "%b", "%d %b", "%H:%M", "%H:%M", "%H:%M"]
_FIRST_DATES = ["", "%Y", "%d %b", "%d %b", "%H:%M", "%H:%M"]


def series_charts(finding: Finding) -> dict[str, Callable[[], Chart]]:
    """What draws each chart that the series has."""
    assessment = finding.assessment
    if not assessment or not assessment.series.adjusted.any():
        return {}
    series = assessment.series
    charts = {"recent": partial(_counts, assessment, max(1, len(series.counts) - RECENT_PERIODS + 1))}
    if series.intervals is not None:
        charts["history"] = partial(_intervals, assessment, series.intervals)
    elif len(series.counts) > RECENT_PERIODS:
        charts["history"] = partial(_counts, assessment, 1, with_forecast=False)
    if len(assessment.trend.laplace) > 2:
        charts |= {"cumulative": partial(_cumulative, assessment), "laplace": partial(_laplace, assessment)}
    if finding.backlog and finding.backlog.resolved is not None:
        charts["flow"] = partial(_flow, series, finding.backlog, finding.backlog.resolved)
    if finding.split and len(finding.split.releases) > 1:
        charts["releases"] = partial(_releases, series, finding.split)
    return dict(charts)


def _counts(assessment: Assessment, first: int, with_forecast: bool = True) -> Chart:
    series, forecast, last = assessment.series, assessment.forecast, len(assessment.series.counts)
    what = f"{failure_noun(series).capitalize()}s per {series.noun}"
    axes, edges = _time_axes(series, what), _edges(series, first, last)
    axes.stairs(series.counts[first - 1 :], edges, fill=True, color=BAR, label="Counted")
    differs = series.visibly_adjusted[first - 1 :]
    if differs.any():
        adjusted = series.adjusted[first - 1 :][differs]
        axes.plot(_middles(edges)[differs], adjusted, "o", color=INK, ms=2.5, label="Once all are resolved")
    if with_forecast and forecast:
        ahead = _edges(series, last + 1, last + forecast.horizon)
        lower, median, upper = forecast.by_period
        axes.stairs(upper, ahead, baseline=lower, fill=True, color=BLUE, alpha=0.14, lw=0)
        axes.stairs(median, ahead, baseline=None, color=BLUE, lw=1.8, label="Forecast, 90% band")
        if series.so_far:
            axes.stairs(
                [series.so_far],
                ahead[:2],
                fill=True,
                facecolor="white",
                edgecolor=MUTED,
                lw=0.7,
                label="So far",
            )
    if series.intervals is None:
        _mark_inflexions(axes, assessment, first)
    axes.set_ylim(0, axes.get_ylim()[1] * 1.06)
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    return finish(axes, f"{what}, with turning points{' and the forecast' if with_forecast else ''}")


def _intervals(assessment: Assessment, intervals: Floats) -> Chart:
    axes = _trend_axes(assessment.series, f"Interval ({time_unit(assessment.series)}s)")
    edges = _trend_edges(assessment.series, 1, len(intervals))
    axes.stairs(intervals, edges, fill=True, color=BAR, label="Observed")
    axes.plot(_middles(edges), assessment.trend.means, color=BLUE, label="Mean so far")
    _mark_inflexions(axes, assessment, 1)
    return finish(axes, "The time before each failure, with the running mean and turning points")


def _cumulative(assessment: Assessment) -> Chart:
    """Of the current stage, to which the models are fitted."""
    series, first = assessment.series, assessment.trend.stages[-1].first
    horizon = assessment.forecast.horizon if assessment.forecast else 1
    axes = _time_axes(series, f"{failure_noun(series).capitalize()}s in this stage")
    if series.intervals is None:
        failures = series.adjusted[first - 1 :]
        steps = np.ones(len(series.counts)) if series.effort is None else series.effort
        model_time = np.append(0, np.cumsum(np.append(steps[first - 1 :], np.full(horizon, steps[-1]))))
        x = _edges(series, first, len(series.counts) + horizon)
    else:
        failures = np.ones(len(series.intervals) - first + 1)
        future = np.full(horizon, series.period_length + series.tail / horizon)
        x = model_time = np.append(0, np.cumsum(np.append(series.intervals, future)))[first - 1 :]
    observed = np.append(0, np.cumsum(failures))
    axes.plot(x[: len(observed)], observed, color=BAR, lw=4, label="Observed")
    for model, colour, dash in zip(assessment.prediction.models, LINES, DASHES, strict=False):
        start = model.first - first
        curve = observed[start] + model.fit.mean(model_time[start:] - model_time[start])
        axes.plot(x[start:], curve, color=colour, ls=dash, lw=1.6, label=MODEL_TITLES[model.name])
    axes.set_ylim(bottom=0)
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    return finish(axes, "Cumulative failures in the current stage, with any fitted growth models")


def _laplace(assessment: Assessment) -> Chart:
    series, trend = assessment.series, assessment.trend
    axes = _trend_axes(series, "Laplace factor")
    x = _middles(_trend_edges(series, 1, len(trend.laplace)))
    axes.margins(y=0.12)
    axes.axhspan(-1.96, 1.96, color=GRID, lw=0, label="No trend")
    axes.plot(x, trend.laplace, color=BLUE, lw=2.4, label="Global")
    axes.plot(x, trend.local_laplace, color=LINES[1], ls="--", lw=1.2, label="Local, within each stage")
    return finish(axes, "The global and local Laplace factor. Below the band, reliability is growing")


def _flow(series: Series, backlog: Backlog, resolved: Floats) -> Chart:
    first = max(1, len(series.counts) - RECENT_PERIODS + 1)
    axes, edges = (
        _time_axes(series, f"Bugs per {series.noun}", height=2.4),
        _edges(series, first, len(series.counts)),
    )
    axes.stairs(backlog.opened[first - 1 :], edges, fill=True, color=BAR, label="Opened")
    axes.stairs(resolved[first - 1 :], edges, baseline=None, color=GREEN, lw=1.4, label="Resolved")
    axes.yaxis.set_major_locator(MaxNLocator(4, integer=True))
    return finish(axes, f"Bugs opened and resolved in each {series.noun}")


def _releases(series: Series, split: Split) -> Chart:
    axes = new_axes(f"{series.noun.capitalize()}s since the release took off", "Bugs so far")
    # Old releases run for years, which would squeeze the young ones into a corner.
    oldest = max(2 * split.equal_age, 26)
    for row, (release, colour, dash) in enumerate(zip(split.releases, cycle(LINES), cycle(DASHES)), 1):
        label = f" {release.version[:16]}" if _has_glyphs(release.version) else f" row {row} below"
        axes.plot(np.append(0, release.cumulative[:oldest]), color=colour, ls=dash, lw=1.8, label=label)
    axes.axvline(split.equal_age, color=MUTED, lw=0.8, label="Equal age")
    axes.set_ylim(bottom=0)
    axes.set_xlim(left=0)
    return finish(axes, "Cumulative bugs of each release, by its age")


def _mark_inflexions(axes: Axes, assessment: Assessment, first: int) -> None:
    series, trend = assessment.series, assessment.trend
    for kind, marker, colour, label in (
        (2, "^", RED, "Turns worse"),
        (1, "v", GREEN, "Turns better"),
    ):
        periods = [point.period for point in trend.inflexions if point.type == kind and point.period >= first]
        # A rise begins as its period does; a peak is over when its period is.
        x = [_trend_edges(series, period, period)[2 - kind] for period in periods]
        if x:
            top = axes.get_xaxis_transform()
            axes.plot(x, [0.97] * len(x), marker, color=colour, transform=top, label=label, clip_on=False)
            axes.vlines(x, 0, 0.97, color=colour, transform=top, lw=0.7, ls="-" if kind == 2 else ":")
    if trend.regression:
        edges = _trend_edges(series, max(first, trend.regression.period), len(trend.laplace))
        axes.axvspan(edges[0], edges[-1], color=RED, alpha=0.09, lw=0, label="The rise")


def _time_axes(series: Series, ylabel: str, height: float = 3.0) -> Axes:
    if not series.calendar:
        return new_axes(
            "Period" if series.intervals is None else f"Time ({time_unit(series)}s)", ylabel, height
        )
    axes = new_axes("", ylabel, height)
    calendar_ticks: Any = dates
    locator = calendar_ticks.AutoDateLocator(minticks=3, maxticks=7)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(
        calendar_ticks.ConciseDateFormatter(
            locator, formats=_DATES, zero_formats=_FIRST_DATES, show_offset=False
        )
    )
    axes.margins(x=0.01)
    return axes


def _trend_axes(series: Series, ylabel: str) -> Axes:
    return _time_axes(series, ylabel) if series.intervals is None else new_axes("Failure", ylabel)


def _edges(series: Series, first: int, last: int) -> Floats:
    """Where periods `first` to `last` begin, and where the last ends."""
    periods = np.arange(first, last + 2, dtype=float)
    if series.calendar:
        starts = [series.calendar.start(int(period)).replace(tzinfo=None) for period in periods]
        return np.asarray(
            (np.array(starts, "datetime64[s]") - np.datetime64(0, "s")) / np.timedelta64(1, "D")
        )
    return periods - 0.5 if series.intervals is None else (periods - 1) * series.period_length


def _trend_edges(series: Series, first: int, last: int) -> Floats:
    return (
        _edges(series, first, last)
        if series.intervals is None
        else np.arange(first, last + 2, dtype=float) - 0.5
    )


def _middles(edges: Floats) -> Floats:
    return (edges[1:] + edges[:-1]) / 2


def _has_glyphs(text: str) -> bool:
    """Can matplotlib's own font draw it? The page's table names the rest, in the reader's fonts."""
    known = font_manager.get_font(font_manager.findfont("DejaVu Sans")).get_charmap()
    return text.isprintable() and all(ord(character) in known for character in text)
