"""Draws a page's chart as a picture, for mail and for copies of earlier releases' templates."""

from typing import Any

import numpy as np
from matplotlib import dates, font_manager
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from monitor.findings import Finding
from monitor.report.charts.figure import (
    BAR,
    BLUE,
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
from monitor.report.pages.plots import Layer, Plot, counts_plot
from monitor.report.pages.timeline import Timeline
from monitor.report.words.units import time_unit
from monitor.stats.history import Floats

_COLOURS = {
    "bar": BAR, "rise": RED, "band": BLUE, "blue": BLUE, "muted": MUTED, "ink": INK, "good": GREEN,
    "orange": LINES[1], "violet": LINES[3], "teal": LINES[5],
}  # fmt: skip
_DAY = 86400


def recent_chart(finding: Finding) -> Chart:
    """Draw the latest counts, with their curve and forecast."""
    assert finding.assessment
    timeline = Timeline(finding.assessment)
    return draw(timeline, counts_plot(finding, timeline), timeline.first_recent)


def draw(timeline: Timeline, plot: Plot, first: int) -> Chart:
    """Draw the plot from the cell numbered `first` on."""
    axes, edges = _frame(timeline, plot)
    xs = edges[1:] if plot.options.get("atEnd") else (edges[1:] + edges[:-1]) / 2
    for number, layer in enumerate(plot.layers):
        # Only a release's name can be in a script that the font lacks. They are drawn newest first.
        label = layer["label"] if _has_glyphs(layer["label"]) else f"row {len(plot.layers) - number} below"
        is_obvious = "tip" in layer or layer["kind"] in ("band", "outline")  # the legend has room for six
        _draw_layer(axes, layer, "" if is_obvious else f" {label[:26]}", edges, xs, first)
    if quiet := plot.options.get("quiet"):
        axes.axhspan(-quiet, quiet, color=GRID, lw=0, label="No trend", zorder=0)
    elif "log" in plot.options:
        axes.set(yscale="log", ylim=plot.options["log"])
    else:
        least, most = plot.options.get("limits", (0, np.inf))
        axes.set_ylim(least, min(most, axes.get_ylim()[1]))
    if plot.options.get("whole"):
        axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    if plot.options.get("annotated"):
        _mark_inflexions(axes, timeline, edges, first)
    return finish(axes, plot.title)


def _frame(timeline: Timeline, plot: Plot) -> tuple[Axes, Floats]:
    series, title = timeline.series, plot.title.partition(" since ")[0]
    if own := plot.options.get("ownGrid"):
        return new_axes(own.get("timeUnit") or f"{own['name']}s of age", title), np.array(own["edges"])
    if not series.calendar:
        axes = new_axes("Period" if series.intervals is None else f"Time ({time_unit(series)}s)", title)
        return axes, timeline.edges if plot.grid == "periods" else timeline.trend_edges
    axes = new_axes("", title)
    untyped: Any = dates
    locator = untyped.AutoDateLocator(minticks=3, maxticks=7)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(untyped.ConciseDateFormatter(locator, show_offset=False))
    axes.margins(x=0.01)
    return axes, timeline.edges / _DAY


def _draw_layer(axes: Axes, layer: Layer, label: str, edges: Floats, xs: Floats, first: int) -> None:
    skipped, kind = max(0, first - layer["first"]), layer["kind"]
    values = np.array(layer["values"][skipped:], dtype=float)
    if not np.isfinite(values).any():
        return
    start = layer["first"] + skipped
    edges, xs = edges[start:][: len(values) + 1], xs[start:][: len(values)]
    look: dict[str, Any] = {"color": _COLOURS[layer["colour"]], "label": label}
    dashes = (0, [length / 2 for length in layer["dash"]]) if layer.get("dash") else "-"
    if kind == "line":
        axes.plot(xs, values, ls=dashes, lw=0.8 * layer.get("width", 2), **look)
    elif kind == "dots":
        axes.plot(xs, values, "o", ms=2.5, **look)
    elif kind == "band":
        axes.stairs(values, edges, baseline=layer["lower"], fill=True, alpha=0.14, lw=0, **look)
    elif kind == "steps":
        axes.stairs(values, edges, baseline=None, ls=dashes, lw=1.5, **look)
    else:
        axes.stairs(values, edges, fill=kind == "bars", **look)


def _mark_inflexions(axes: Axes, timeline: Timeline, edges: Floats, first: int) -> None:
    starts = edges if timeline.series.intervals is None else timeline.trend_edges
    for kind, marker, colour, label in ((2, "^", RED, "Turns worse"), (1, "v", GREEN, "Turns better")):
        places = (
            starts[point.period - 1] for point in timeline.assessment.trend.inflexions if point.type == kind
        )
        if x := [place for place in places if place >= edges[first]]:
            top = axes.get_xaxis_transform()
            axes.plot(x, [0.97] * len(x), marker, color=colour, transform=top, label=label, clip_on=False)
            axes.vlines(x, 0, 0.97, color=colour, transform=top, lw=0.7, ls="-" if kind == 2 else ":")


def _has_glyphs(text: str) -> bool:
    """Can matplotlib's own font draw it? The page's table names the rest, in the reader's fonts."""
    known = font_manager.get_font(font_manager.findfont("DejaVu Sans")).get_charmap()
    return text.isprintable() and all(ord(character) in known for character in text)
