"""The charts of a comparison of models. Each shows only the best few, so that the lines can be told apart."""

from collections.abc import Iterable, Sequence

import numpy as np

from monitor.report.pages.plots import PENS, Layer, Plot, layer
from monitor.report.words.comparison import point_name, study_unit
from monitor.report.words.units import duration, singular
from monitor.stats.history import Floats
from monitor.stats.study import ModelResult, Study

_SHOWN = 4
_SHARES = np.linspace(0, 1, 101)


def study_plots(study: Study, unit: str = "") -> dict[str, Plot]:
    """`unit` is the data's time unit, such as "hours"."""
    if not study.results or (seen := study.observed) is None:
        return {}
    # The user's own model is drawn however it ranks.
    own = [result for result in study.results[_SHOWN:] if result.name == "custom"]
    best, unit = [*study.results[: _SHOWN - len(own)], *own], singular(study_unit(study, unit))
    grid = {"edges": [0, *seen.times.tolist()], "timeUnit": f"{unit}s"}
    caption, fit = f"By the {unit}s since the start of the fit.", next((r.fit for r in best if r.fit), None)
    if fit and fit.end < seen.times[-1] * (1 - 1e-9):
        caption += f" The fit ends at {duration(fit.end, unit)}."

    def through_time(
        title: str, curves: Iterable[Floats], observed: Floats | None = None, scaled: bool = True
    ) -> Plot:
        dots = [] if observed is None else [layer("Observed", "dots", "bar", observed)]
        scale = _scale(observed) if scaled and observed is not None else {}
        return Plot(
            title, dots + _lines(best, curves), caption, options={"ownGrid": grid, "atEnd": True, **scale}
        )

    mission = duration(study.options.mission, unit)
    plots = {
        "fits": through_time("Failures so far", (r.cumulative for r in best), seen.cumulative, scaled=False),
        "intensity": through_time(f"Failures per {unit}", (r.intensity for r in best), seen.intensity),
        "mttf": through_time(f"{unit.capitalize()}s between failures", (r.mttf for r in best), seen.mttf),
        "reliability": through_time(
            f"Chance of no failure in {mission}, %", (100 * r.reliability for r in best)
        ),
    }
    if tested := [result.accuracy for result in best if result.accuracy]:  # these are ranked first
        outcome = "counts" if study.kind == "counts" else "intervals"
        too_large = f"A line above the diagonal means that the predicted {outcome} were too large."
        changed = "A line away from the diagonal means that the model's bias changed over time."
        plots["u"] = _against_diagonal("U-plot", too_large, best, [one.u_plot for one in tested])
        plots["y"] = _against_diagonal("Y-plot", changed, best, [one.y_plot for one in tested])
        if refitted := [result for result in best if result.steps]:
            plots["error"] = _relative_error(refitted, point_name(study))
    return plots


def _lines(best: Sequence[ModelResult], curves: Iterable[Floats]) -> list[Layer]:
    drawn = zip(best, curves, PENS, strict=False)
    return [layer(r.name, "line", colour, curve, dash=dash) for r, curve, (colour, dash) in drawn]


def _scale(observed: Floats) -> dict[str, object]:
    """Keep one very short interval, or a model that expects no more failures, from flattening the rest."""
    values = observed[observed > 0]
    if len(values) == np.isfinite(observed).sum() > 0 and values.max() > 100 * values.min():
        return {"log": [values.min() / 2, values.max() * 2]}
    return {"limits": [0, 4 * values.max()]} if len(values) else {}


def _against_diagonal(title: str, caption: str, best: Sequence[ModelResult], samples: list[Floats]) -> Plot:
    """Draw each sample's empirical distribution function."""
    curves = (np.searchsorted(np.sort(one), _SHARES[1:], side="right") / max(1, len(one)) for one in samples)
    layers = [layer("Perfect", "line", "muted", _SHARES[1:], width=1), *_lines(best, curves)]
    grid = {"edges": _SHARES.tolist(), "timeUnit": "in chance"}
    return Plot(title, layers, caption, options={"ownGrid": grid, "atEnd": True})


def _relative_error(best: Sequence[ModelResult], point: str) -> Plot:
    errors = [{step.through: 100 * step.relative_error for step in result.steps} for result in best]
    points = sorted(set().union(*errors))
    curves = (np.array([one.get(through, np.nan) for through in points]) for one in errors)
    grid = {"edges": [points[0] - 1, *points], "timeUnit": f"{point}s"}
    # An early fit can be out by thousands of per cent.
    options = {"ownGrid": grid, "atEnd": True, "limits": [-100, 200]}
    caption = f"Of each refit, by the last {point} that it had seen."
    return Plot("Error of the predicted total, %", _lines(best, curves), caption, options=options)
