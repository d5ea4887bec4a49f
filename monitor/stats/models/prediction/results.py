"""What a stage's growth models predict, and which of them was chosen."""

from dataclasses import dataclass, field

from monitor.stats.models import Fit
from monitor.stats.trend.analysis import FEWEST_FAILURES, FEWEST_PERIODS

_FITS_BEST = {
    "delayed-s": "Failures rose and then fell in this stage, and the S-shaped model fits that best",
    "goel-okumoto": "Failures have fallen in this stage, and the exponential model fits that best",
    "hyperexponential": "Failures have fallen in this stage, and the hyperexponential model fits that best",
}


@dataclass(frozen=True)
class ModelPrediction:
    """One model, fitted from period or failure `first` on; the fit's time 0 is the start of it.

    `expected` is the failures over the horizon and `intensity` the failure rate now. `mttf` is the
    mean time to the next failure, or None when none is expected. There is a `residual_rate`, with its
    95% range, only where the data show one. `qaic` is the criterion of choice, and lower is better.
    """

    name: str
    fit: Fit = field(repr=False)
    first: int
    qaic: float
    expected: float
    intensity: float
    mttf: float | None
    residual_rate: float | None = None
    residual_range: tuple[float, float] | None = None
    chosen: bool = False


@dataclass(frozen=True)
class StagePrediction:
    """`model`, `expected` and the residual rate are the chosen model's, and None where there is none."""

    models: tuple[ModelPrediction, ...]  # best first
    leads: bool  # whether the chosen model is the forecast
    is_rising: bool

    @property
    def note(self) -> str:
        if not self.models:
            return (
                f"There are too few data for a growth model: a stage needs at least {FEWEST_FAILURES} "
                f"failures over {FEWEST_PERIODS} periods."
            )
        if self.model in _FITS_BEST:
            how = (
                "so plainly that it is the forecast"
                if self.leads
                else "but not plainly enough to forecast by"
            )
            return f"{_FITS_BEST[self.model]}, {how}."
        if self.model:
            return "No curve fits this stage better than a constant rate."
        if self.is_rising:
            return "Failures have risen, and no growth model applies until it is clear where the rise ends."
        return (
            "No model is chosen, since the one that fits this stage best does not describe where it is going."
        )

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
