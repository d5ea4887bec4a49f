"""Reliability growth models. docs/models.md gives each one's formula, use and source."""

import re
from dataclasses import dataclass
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from monitor.stats.models import curves, stepwise
from monitor.stats.models.base import NO_GROWTH, Model
from monitor.stats.models.custom import Custom
from monitor.stats.models.equation import read_equation
from monitor.stats.models.fit import Fit
from monitor.stats.models.hyperexponential import Hyperexponential
from monitor.stats.models.neural import Neural
from monitor.stats.models.observations import Observations, observe
from monitor.stats.models.schneidewind import Schneidewind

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
    Schneidewind,
    stepwise.SchickWolverton,
    stepwise.GeneralizedPoisson,
    Neural,
)
MODELS = {model.name: model for model in _CLASSES}
MODEL_NAMES = tuple(MODELS)
METHODS = ("mle", "lse")
_ALIASES = {
    **dict.fromkeys(("musa-basic", "basic-exponential", "nhpp", "exponential"), "goel-okumoto"),
    **dict.fromkeys(("yamada-s-shaped", "delayed-s-shaped", "s-shaped"), "delayed-s"),
    "inflection-s-shaped": "inflection-s",
    "logarithmic-poisson": "musa-okumoto",
    "doubly-stochastic": "littlewood-verrall-linear",
    "shick-wolverton": "schick-wolverton",
}


@dataclass(frozen=True)
class ModelOptions:
    """The options of the custom model and of Schneidewind's. Raises ValueError."""

    equation: str | None = None  # of `custom`
    start: int | None = None  # Schneidewind's s; None chooses it
    pool: bool = False  # the periods before s, instead of dropping them

    def __post_init__(self) -> None:
        if self.equation is not None:
            if not isinstance(self.equation, str):
                raise ValueError("the equation must be text, such as 'a*(1-exp(-b*t))'")
            read_equation(self.equation)
        if self.start is not None and not (isinstance(self.start, Integral) and self.start >= 1):
            raise ValueError("schneidewind's start must be a whole number, at least 1")

    def check(self, names: tuple[str, ...]) -> None:
        if (Custom.name in names) != (self.equation is not None):
            raise ValueError("an equation and the model named custom must go together")
        if (self.start or self.pool) and Schneidewind.name not in names:
            raise ValueError("a start, and pooling, must go with the model schneidewind")

    def model(self, name: str, data: Observations) -> Model:
        if name == Schneidewind.name:
            return Schneidewind(data, self.start, self.pool)
        return Custom(data, self.equation or "") if name == Custom.name else MODELS[name](data)


def fit_model(
    name: str | None = None,
    counts: ArrayLike | None = None,
    *,
    lengths: ArrayLike | None = None,
    intervals: ArrayLike | None = None,
    tail: float = 0.0,
    method: str = "mle",
    equation: str | None = None,
    start: int | None = None,
    pool: bool = False,
) -> Fit:
    """Fit a model by maximum likelihood ("mle") or by least squares on cumulative failures ("lse").

    Give the `counts` of failures in periods of `lengths` (1 each by default), or the `intervals` between
    failures and the failure-free `tail` after the last. An `equation` in t is the mean value function of the
    model named "custom". `start` and `pool` are Schneidewind's. Raises ValueError for unusable input.
    """
    if name is None and equation is None:
        raise ValueError("give a model's name, or an equation")
    name, options = model_name(Custom.name if name is None else name), ModelOptions(equation, start, pool)
    check_method(method)
    options.check((name,))
    return fit_observations(name, observe(counts, lengths, intervals, tail), method, options=options)


def model_name(text: str) -> str:
    """Return relmon's name for a model, given any of its names."""
    if not isinstance(text, str):
        raise ValueError("a model's name must be text; to leave it out, pass the data as counts=...")
    name = re.sub(r"[\s_-]+", "-", text.strip().lower())
    name = _ALIASES.get(name, name)
    if name not in MODELS and name != Custom.name:
        raise ValueError(f"unknown model {text!r}; choose from {', '.join(MODEL_NAMES)}")
    return name


def check_method(method: str) -> None:
    if method not in METHODS:
        raise ValueError(f"unknown method {method!r}; choose mle or lse")


def fit_observations(
    name: str,
    data: Observations,
    method: str,
    previous: Fit | None = None,
    options: ModelOptions = ModelOptions(),
) -> Fit:
    """Fit a model by its name. A `previous` fit to nearly the same data shortens the search."""
    kinds = MODELS.get(name, Custom).kinds
    if data.kind not in kinds:
        needs = "failure counts" if kinds[0] == "counts" else "the times between failures"
        raise ValueError(f"{name} needs {needs}")
    if not data.total:
        raise ValueError("there are no failures to fit")
    if not data.span:
        raise ValueError("every interval is zero, so no time has passed")
    with np.errstate(all="ignore"):
        model = options.model(name, data)
    return fit_of(model, method, previous)


def fit_of(model: Model, method: str = "mle", previous: Fit | None = None) -> Fit:
    """Fit a model to the data that it is bound to, which must hold a failure. Raises ValueError."""
    name, data = model.name, model.data
    with np.errstate(all="ignore"):  # the search scores an overflow as the worst of points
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
        notes.append("The failures are not slowing down, so do not trust any fall that it predicts.")
    if exhausted:
        notes.append("The model holds that no failure can ever come again, which is seldom so.")
    if not best.converged:
        notes.append("The search did not converge, so the figures may be off.")
    return Fit(
        name, method, params, loglik, best.converged, bool(best.limit), " ".join(notes), model, best.x, scale
    )
