"""The look that all charts share, and their way to PNG."""

import io
import math
import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING

from PIL import Image

# matplotlib is imported late: it takes a fifth of a second, and most runs draw nothing with it.
if TYPE_CHECKING:
    from matplotlib.axes import Axes

INK = "#1f2933"
MUTED = "#5f6b7a"
GRID = "#e4e7eb"
BAR = "#9fb3c8"
BLUE = "#1f5fa8"
RED = "#b42318"
GREEN = "#1a7148"
AMBER = "#9a5b00"
LINES = (BLUE, "#d55e00", GREEN, "#8e4d9e", INK, "#0e8a9c", RED, MUTED)
_LEGEND_LETTERS, _LEGEND_ROW = 66, 0.19  # that fit across a chart, and a row's height in inches


@dataclass(frozen=True)
class Chart:
    png: bytes
    alt: str


def new_axes(xlabel: str, ylabel: str, height: float = 3.0) -> "Axes":
    """Make axes small enough for their text to be read on a phone. `height` is in inches."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(4.5, height), dpi=240, facecolor="white")
    axes = figure.add_axes((0.15, 0.5 / height, 0.83, 1 - 0.6 / height))
    axes.set_xlabel(xlabel, color=MUTED, parse_math=False)
    axes.set_ylabel(ylabel, color=MUTED, parse_math=False)
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.spines["bottom"].set_color(MUTED)
    axes.tick_params(colors=MUTED, length=0, pad=5)
    axes.grid(axis="y", color=GRID)
    axes.set_axisbelow(True)
    return axes


def finish(axes: "Axes", alt: str) -> Chart:
    """Add a legend for whatever has a label, and draw the chart."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    assert isinstance(axes.figure, Figure)
    if labels := axes.get_legend_handles_labels()[1]:
        columns = max(1, _LEGEND_LETTERS // (max(map(len, labels)) + 6))
        left, bottom, width, height = axes.get_position().bounds
        room = _LEGEND_ROW * math.ceil(len(labels) / columns) / axes.figure.get_figheight()
        axes.set_position((left, bottom, width, height - room))
        legend = axes.legend(
            loc="lower left",
            bbox_to_anchor=(-0.17, 1),
            ncols=columns,
            frameon=False,
            fontsize=9,
            columnspacing=1.2,
        )
        for text in legend.get_texts():
            text.set_parse_math(False)
    canvas = FigureCanvasAgg(axes.figure)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        pixels, size = canvas.print_to_buffer()  # type: ignore[no-untyped-call]
    return Chart(to_png(Image.frombytes("RGBA", size, pixels)), alt)


def to_png(image: Image.Image) -> bytes:
    """An opaque palette PNG: a third of the size, and safe from dark-mode inversion."""
    buffer = io.BytesIO()
    image.convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE).save(buffer, "PNG")
    return buffer.getvalue()
