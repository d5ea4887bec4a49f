"""Reliability growth models. docs/models.md gives each one's formula, use and source."""

import numpy as np
from numpy.typing import ArrayLike

from monitor.stats.models import curves, stepwise
from monitor.stats.models.base import NO_GROWTH, Model
from monitor.stats.models.fit import Fit
from monitor.stats.models.hyperexponential import Hyperexponential
from monitor.stats.models.neural import Neural
from monitor.stats.models.observations import Observations, observe

__all__ = ["MODEL_NAMES", "Fit", "fit_model"]

_CLASSES: tuple[type[Model], ...] = (
    curves.GoelOkumoto,
    curves.DelayedS,
    Hyperexponential,
    curves.InflectionS,
    curves.Rayleigh,
    curves.Weibull,
    curves.Gamma,
    curves.LogLogistic,
    curves.Pareto,
    curves.Power,
    curves.MusaOkumoto,
    stepwise.JelinskiMoranda,
    stepwise.Geometric,
    stepwise.LittlewoodVerrall,
    stepwise.LittlewoodVerrallLinear,
    curves.Schneidewind,
    stepwise.SchickWolverton,
    stepwise.GeneralizedPoisson,
    Neural,
)
MODELS = {model.name: model for model in _CLASSES}
MODEL_NAMES = tuple(MODELS)
METHODS = ("mle", "lse")


def fit_model(
    name: str,
    counts: ArrayLike | None = None,
    *,
    lengths: ArrayLike | None = None,
    intervals: ArrayLike | None = None,
    tail: float = 0.0,
    method: str = "mle",
) -> Fit:
    """Fit a model by maximum likelihood ("mle") or by least squares on cumulative failures ("lse").

    Give the `counts` of failures in periods of `lengths` (1 each by default), or the `intervals` between
    failures and the failure-free `tail` after the last. Raises ValueError for data the model cannot use.
    """
    check_choice((name,), method)
    return fit_observations(name, observe(counts, lengths, intervals, tail), method)


def check_choice(names: tuple[str, ...], method: str) -> None:
    for name in names:
        if name not in MODELS:
            raise ValueError(f"unknown model {name!r}; choose from {', '.join(MODEL_NAMES)}")
    if method not in METHODS:
        raise ValueError(f"unknown method {method!r}; choose mle or lse")


def fit_observations(name: str, data: Observations, method: str, previous: Fit | None = None) -> Fit:
    """`previous` is the same model's fit to nearly the same data, from which the search is shorter."""
    kinds = MODELS[name].kinds
    if data.kind not in kinds:
        needs = "failure counts" if kinds[0] == "counts" else "the times between failures"
        raise ValueError(f"{name} needs {needs}")
    if not data.total:
        raise ValueError("there are no failures to fit")
    if not data.span:
        raise ValueError("every interval is zero, so no time has passed")
    with np.errstate(all="ignore"):  # the search scores an overflow as the worst of points
        model = MODELS[name](data)
        if len(data) < model.fewest_cells:
            cells = "periods" if data.kind == "counts" else "failures"
            raise ValueError(f"{name} needs at least {model.fewest_cells} {cells}, not {len(data)}")
        best = model.solve(method, None if previous is None else previous._x)
        scale = model.scale(best.x, method)
        params = {key: float(value) for key, value in model.params(best.x, scale).items()}
        loglik = model.loglik(best.x, scale)
        exhausted = model.remaining(best.x, scale) == 0
    if not (np.isfinite(best.score) and 0 < scale < np.inf):
        raise ValueError(f"{name} cannot describe these data")
    notes = []
    if best.limit:
        goal = (
            "likelihood has no finite maximum" if method == "mle" else "squared error has no finite minimum"
        )
        notes.append(f"The {goal} inside the model's range, so the fit is at its limit: {best.limit}.")
    if data.no_growth and best.limit != NO_GROWTH:
        notes.append("The failures are not slowing down, so the data bear out no growth that it predicts.")
    if exhausted:
        notes.append("The model holds that no failure can ever come again, which is seldom so.")
    if not best.converged:
        notes.append("The search did not converge, so the figures may be off.")
    return Fit(
        name, method, params, loglik, best.converged, bool(best.limit), " ".join(notes), model, best.x, scale
    )
