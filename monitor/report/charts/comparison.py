"""The charts of a model study. Each shows only the best few models, so that the lines can be told apart."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from monitor.report.charts.figure import BAR, DASHES, INK, LINES, MUTED, Chart, finish, new_axes
from monitor.report.words.comparison import point_name, study_unit
from monitor.report.words.units import duration, singular
from monitor.stats.models.observations import Array
from monitor.stats.study import ModelResult, Observed, Study

_SHOWN = 4


def study_charts(study: Study, unit: str = "") -> list[Chart]:
    """`unit` is the data's time unit, such as "hours"."""
    if not study.results or study.observed is None:
        return []
    singles = [result for result in study.results if result.fit]
    # The user's own model is drawn however it ranks.
    own = [result for result in singles[_SHOWN:] if result.name == "custom"]
    best = singles[: _SHOWN - len(own)] + own
    unit = singular(study_unit(study, unit))
    charts = [
        _fits(best, study.observed, unit),
        _intensity(best, study.observed, unit),
        _time_between_failures(best, study.observed, unit),
        _reliability(best, study.observed, unit, duration(study.options.mission, unit)),
    ]
    if tested := [result.accuracy for result in best if result.accuracy]:  # these are ranked first
        outcome = "counts" if study.kind == "counts" else "intervals"
        charts += [
            _against_diagonal(
                best,
                [past.u_plot for past in tested],
                "u-plot: predicted chance of a lower outcome",
                f"U-plot. A line above the diagonal means that the predicted {outcome} were too large.",
            ),
            _against_diagonal(
                best,
                [past.y_plot for past in tested],
                "y-plot: running share of the predicted hazard",
                "Y-plot. A line away from the diagonal means that the model's bias changed over time.",
            ),
            _relative_error(best[: len(tested)], point_name(study)),
        ]
    return charts


def _style(i: int, result: ModelResult) -> dict[str, Any]:
    return {"color": LINES[i], "linestyle": DASHES[i], "linewidth": 1.5, "label": result.name}


def _time_axes(best: Sequence[ModelResult], observed: Observed, unit: str, ylabel: str) -> Axes:
    axes = new_axes(f"Time since the start of the fit, in {unit}s (dots: observed)", ylabel)
    fit = best[0].fit
    if fit and fit.end < observed.times[-1] * (1 - 1e-9):
        axes.axvline(fit.end, color=MUTED, linewidth=0.8)
        axes.text(
            fit.end, 1, " fit ends", color=MUTED, fontsize=8, va="top", transform=axes.get_xaxis_transform()
        )
    axes.set_xlim(0, observed.times[-1] * 1.01 or None)
    return axes


def _fits(best: Sequence[ModelResult], observed: Observed, unit: str) -> Chart:
    axes = _time_axes(best, observed, unit, "Failures so far")
    axes.plot(observed.times, observed.cumulative, "o", color=BAR, markersize=4)
    for i, result in enumerate(best):
        axes.plot(np.append(0, observed.times), np.append(0, result.cumulative), **_style(i, result))
    axes.set_ylim(bottom=0)
    return finish(axes, "Cumulative failures, as observed and as the best models fit them.")


def _intensity(best: Sequence[ModelResult], observed: Observed, unit: str) -> Chart:
    axes = _time_axes(best, observed, unit, f"Failures per {unit}")
    axes.plot(observed.middles, observed.intensity, "o", color=BAR, markersize=3)
    for i, result in enumerate(best):
        axes.plot(observed.times, result.intensity, **_style(i, result))
    _scale_to(axes, observed.intensity)
    return finish(axes, "Failure intensity, as observed and as the best models fit it.")


def _time_between_failures(best: Sequence[ModelResult], observed: Observed, unit: str) -> Chart:
    axes = _time_axes(best, observed, unit, f"{unit.capitalize()}s between failures")
    axes.plot(observed.middles, observed.mttf, "o", color=BAR, markersize=3)
    for i, result in enumerate(best):
        axes.plot(observed.times, result.mttf, **_style(i, result))
    _scale_to(axes, observed.mttf)
    # A model that expects no more failures would flatten everything else.
    axes.set_ylim(
        top=min(
            axes.get_ylim()[1],
            4 * max(np.nanmax(observed.mttf), observed.times[-1] / observed.cumulative[-1]),
        )
    )
    return finish(axes, "Time between failures, as observed and as the best models' MTTF.")


def _reliability(best: Sequence[ModelResult], observed: Observed, unit: str, mission: str) -> Chart:
    axes = _time_axes(best, observed, unit, "Chance of no failure, %")
    axes.set_xlabel(f"Start of a mission of {mission}, in {unit}s since the start of the fit")
    for i, result in enumerate(best):
        axes.plot(observed.times, 100 * result.reliability, **_style(i, result))
    axes.set_ylim(0, min(max(axes.get_ylim()[1], 1), 101))
    return finish(
        axes, f"Reliability: the chance of no reported failure in {mission}, as the best models fit it."
    )


def _scale_to(axes: Axes, observed: Array) -> None:
    """One very short interval would flatten everything else, so values that vary widely get a log scale."""
    values = observed[observed > 0]
    if len(values) == np.isfinite(observed).sum() > 0 and values.max() > 100 * values.min():
        axes.set_yscale("log")
        axes.set_ylim(values.min() / 2, values.max() * 2)
        axes.minorticks_off()
    else:
        axes.set_ylim(bottom=0)


def _against_diagonal(best: Sequence[ModelResult], plots: Sequence[Array], xlabel: str, alt: str) -> Chart:
    axes = new_axes(f"{xlabel} (the diagonal is perfect)", "Share of predictions")
    axes.plot([0, 1], [0, 1], color=INK, linewidth=0.8)
    for i, values in enumerate(plots):
        shares = np.linspace(0, 1, len(values) + 1)
        axes.step([0, *values, 1], [*shares, 1], where="post", **_style(i, best[i]))
    axes.set(xlim=(0, 1.01), ylim=(0, 1.01))
    return finish(axes, alt)


def _relative_error(best: Sequence[ModelResult], point: str) -> Chart:
    axes = new_axes(f"Last {point} that the fit had seen", "Error of predicted total, %")
    axes.axhline(0, color=INK, linewidth=0.8)
    for i, result in enumerate(best):
        through, errors = zip(*((step.through, step.relative_error) for step in result.steps), strict=True)
        axes.plot(through, errors, marker="o", markersize=2, **_style(i, result))
    low, high = axes.get_ylim()
    axes.set_ylim(max(low, -1), min(high, 2))  # an early fit can be out by thousands of per cent
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.yaxis.set_major_formatter(lambda share, _: f"{share * 100:.3g}")
    return finish(axes, "Relative error of each refit's prediction of the final number of failures.")
