"""What a stage's growth models predict, and which of them was chosen."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from monitor.stats.history import Floats
from monitor.stats.models import Fit
from monitor.stats.trend.analysis import FEWEST_FAILURES, FEWEST_PERIODS

Shape = Literal[
    "rising", "turning", "peaked", "falling", "levelling", "lower", "level", "unsettled", "unknown"
]

_NOTES: dict[Shape, str] = {
    "rising": "Failures have risen, and no growth model applies until it is clear where the rise ends.",
    "turning": "Failures seem to be turning down. If this is the peak, the S-shaped model suits.",
    "peaked": "Failures rose and then fell in this stage, which suits the S-shaped model.",
    "falling": "Failures have fallen in this stage, which suits the exponential model.",
    "levelling": "Failures fell and then levelled off, which suits the hyperexponential model.",
    "lower": "Failures have fallen, but along no clear curve, so the present rate is taken to last.",
    "level": "Failures are level, which is the hyperexponential model at its residual rate.",
    "unsettled": "Failures follow no clear curve and hold no level, so a recent average is taken to last.",
    "unknown": f"There are too few data for a growth model: a stage needs at least {FEWEST_FAILURES} "
    f"failures over {FEWEST_PERIODS} periods.",
}


@dataclass(frozen=True)
class ModelPrediction:
    """One model, fitted from period or failure `first` on; the fit's time 0 is the start of it.

    `expected` is the failures over the horizon and `intensity` the failure rate now. `mttf` is the
    mean time to the next failure, or None when none is expected. There is a `residual_rate`, with its
    95% range, only where the data show one.
    """

    name: str
    fit: Fit = field(repr=False)
    first: int
    expected: float
    intensity: float
    mttf: float | None
    residual_rate: float | None = None
    residual_range: tuple[float, float] | None = None
    chosen: bool = False

    def over(self, spans: Floats) -> Floats:
        """The failures in each of these stretches of time, which follow the data."""
        return np.asarray(np.diff(self.fit.mean(self.fit.end + np.append(0, np.cumsum(spans)))).clip(0))


@dataclass(frozen=True)
class StagePrediction:
    """`model`, `expected` and the residual rate are the chosen model's, and None where there is none."""

    shape: Shape
    models: tuple[ModelPrediction, ...] = ()

    @property
    def note(self) -> str:
        return _NOTES[self.shape]

    @property
    def chosen(self) -> ModelPrediction | None:
        return next((model for model in self.models if model.chosen), None)

    @property
    def model(self) -> str | None:
        return self.chosen.name if self.chosen else None

    @property
    def expected(self) -> float | None:
        return self.chosen.expected if self.chosen else None

    @property
    def residual_rate(self) -> float | None:
        return self.chosen.residual_rate if self.chosen else None

    @property
    def residual_range(self) -> tuple[float, float] | None:
        return self.chosen.residual_range if self.chosen else None
