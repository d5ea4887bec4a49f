"""The options of a model study, and the ranges of data that follow from them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from monitor.stats.models import MODEL_NAMES, ModelOptions, check_method, model_name
from monitor.stats.models.observations import Observations
from monitor.stats.study.transforms import Unreported

_FEWEST_TO_FIT = 3
_FEWEST_TO_CALIBRATE = 4
_FEWEST_TO_VALIDATE = 3
_MOST_TO_VALIDATE = 104
_REFIT_BUDGET = 36_000  # cells fitted per model over all refits, which keeps a long series to seconds


@dataclass(frozen=True)
class StudyOptions:
    """How to compare the models. A range is (first, last), counted from 1. Raises ValueError."""

    models: tuple[str, ...] = ()  # empty: all that apply
    method: str = "mle"
    fit_range: tuple[int, int] | None = None  # no fit sees data outside it
    window: int | None = None  # each fit sees only this many of the latest points
    refit_every: int | None = None  # None: every step, or less often on a long series
    validation_range: tuple[int, int] | None = None  # None: the second half, at most the last 104 points
    mission: float | None = None  # None: one period, or the mean interval
    smoothing: int = 1  # points in the moving average of the observed intensity, for display
    unreported: float = 0.0  # the share of failures that nobody reports
    confidence: float = 0.95
    combinations: bool = True
    weights: Mapping[str, float] | None = None  # by model, for a combination of the user's own
    equation: str | None = None  # the mean value function of the model named custom
    schneidewind_start: int | None = None  # s, counted from each fit's first point; None chooses it
    schneidewind_pool: bool = False  # the periods before s, instead of dropping them
    final_faults: float | None = None  # found in the end, for the accuracy of estimation
    unreported_final: float | None = None  # the share to which `unreported` moves
    unreported_over: float | None = None  # the failures over which it moves; None: all the data
    # These change the data, in this order, before the ranges count them.
    time_scale: float = 1.0
    to_counts: float | None = None  # the length of a period, in scaled time
    regroup: int = 1  # periods that become one
    smooth_data: int = 1  # points in the moving average that each fit sees instead of its data

    def __post_init__(self) -> None:
        check_method(self.method)
        object.__setattr__(self, "models", tuple(map(model_name, self.models)))
        if self.weights is not None:
            object.__setattr__(self, "weights", _checked_weights(self.weights))
            if not self.combinations:
                raise ValueError("weights make a combination, so combinations must be on")
        self.model_options.check(self.names)
        Unreported(self.unreported, self.unreported_final, self.unreported_over)
        for name, span in (("fit range", self.fit_range), ("validation range", self.validation_range)):
            if span and not 1 <= span[0] <= span[1]:
                raise ValueError(f"the {name} must run forwards from 1 or later, not {span[0]}-{span[1]}")
        if self.validation_range and self.validation_range[0] < (self.fit_range or (1,))[0] + 2:
            raise ValueError("the validation range must leave at least 2 points before it to fit")
        for name, value, least in (
            ("window", self.window, _FEWEST_TO_FIT),
            ("refit step", self.refit_every, 1),
            ("smoothing", self.smoothing, 1),
            ("smoothing of the data", self.smooth_data, 1),
            ("number of periods to regroup", self.regroup, 1),
        ):
            if value is not None and value < least:
                raise ValueError(f"the {name} must be at least {least}")
        for name, amount in (
            ("mission time", self.mission),
            ("final number of faults", self.final_faults),
            ("time scale", self.time_scale),
            ("length of a period", self.to_counts),
        ):
            if amount is not None and not 0 < amount < math.inf:
                raise ValueError(f"the {name} must be finite and above zero")
        if not 0 < self.confidence < 1:
            raise ValueError("the confidence level must be between 0 and 1")

    @property
    def model_options(self) -> ModelOptions:
        return ModelOptions(self.equation, self.schneidewind_start, self.schneidewind_pool)

    @property
    def names(self) -> tuple[str, ...]:
        """Every model to fit: those that are named, given an equation or given a weight."""
        own = () if self.equation is None else ("custom",)
        return tuple(dict.fromkeys((*(self.models or MODEL_NAMES), *own, *(self.weights or ()))))


def _checked_weights(weights: Mapping[str, float]) -> dict[str, float]:
    named = {model_name(name): float(weight) for name, weight in weights.items()}
    if len(named) < max(len(weights), 2):
        raise ValueError("the weights must be for two models or more, each named once")
    if min(named.values()) < 0 or not 0 < sum(named.values()) < math.inf:
        raise ValueError("the weights must be finite and not negative, and one at least above zero")
    return named


@dataclass(frozen=True)
class Ranges:
    """The cells that a study fits and validates, counted from 0, with its defaults filled in."""

    usable: range
    validated: range
    window: int
    refit_every: int
    mission: float

    def calibration(self, before: int) -> range:
        """The cells that a fit may see in order to predict cell `before`."""
        stop = min(before, self.usable.stop)
        return range(max(self.usable.start, stop - self.window), stop)

    @property
    def fitted(self) -> range:
        return self.calibration(self.usable.stop)


def choose_ranges(data: Observations, options: StudyOptions) -> Ranges:
    """Apply the options to the data. Raises ValueError, saying why, if they allow no study."""
    cells = "periods" if data.kind == "counts" else "failures"
    for name, span in (("fit", options.fit_range), ("validation", options.validation_range)):
        if span and span[1] > len(data):
            raise ValueError(f"The {name} range ends at {span[1]}, but there are only {len(data)} {cells}.")
    usable = _cells(options.fit_range) if options.fit_range else range(len(data))
    window = min(options.window or len(usable), len(usable))
    fitted = data.between(usable.stop - window, usable.stop)
    if len(fitted) < _FEWEST_TO_FIT:
        raise ValueError(f"Too few data to compare models: it takes at least {_FEWEST_TO_FIT} {cells}.")
    if not fitted.total:
        raise ValueError("There are no failures to fit a model to.")
    if not fitted.span:
        raise ValueError("Every interval is zero, so no time has passed.")
    if options.final_faults and options.final_faults < data.total - 1e-6:
        raise ValueError(f"The final number of faults is below the {data.total:,.0f} that the data hold.")
    if options.validation_range:
        validated = _cells(options.validation_range)
    else:
        quiet = int(data.between(usable.start, usable.stop).hits[0])
        skip = max(len(usable) // 2 + 1, len(usable) - _MOST_TO_VALIDATE, quiet + _FEWEST_TO_CALIBRATE)
        validated = usable[skip:] if len(usable) - skip >= _FEWEST_TO_VALIDATE else range(0)
    refit_every = options.refit_every or max(1, math.ceil(len(validated) * window / _REFIT_BUDGET))
    mission = options.mission or float(fitted.durations.mean()) or fitted.span
    return Ranges(usable, validated, window, refit_every, mission)


def _cells(span: tuple[int, int]) -> range:
    return range(span[0] - 1, span[1])
