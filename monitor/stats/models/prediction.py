"""The growth models that the current stage's trend allows, as Kanoun et al. (1991) choose them."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from monitor.stats.history import Floats, History, amounts, dispersion, read_history, require_positive
from monitor.stats.models import Fit, fit_model
from monitor.stats.trend import Trend
from monitor.stats.trend.analysis import FEWEST_FAILURES, FEWEST_PERIODS, SIGNIFICANT


@dataclass(frozen=True)
class ModelPrediction:
    """One model, fitted from period or failure `first` on; the fit's time 0 is the start of it.

    `expected` is the failures over the horizon and `intensity` the failure rate now. `mttf` is the
    mean time to the next failure, or None when none is expected. Only the hyperexponential has a
    `residual_rate`, and only where the data show one.
    """

    name: str
    fit: Fit
    first: int
    expected: float
    intensity: float
    mttf: float | None
    residual_rate: float | None
    chosen: bool = False


@dataclass(frozen=True)
class StagePrediction:
    note: str
    models: tuple[ModelPrediction, ...] = ()


@dataclass(frozen=True)
class _Observed:
    """Counts and intervals alike, as failures in stretches of time."""

    history: History
    timed: bool
    tail: float
    ahead: float

    def enough_from(self, first: int) -> bool:
        used = self.history[first - 1 :]
        periods = np.count_nonzero(used.lengths)
        return bool(periods >= FEWEST_PERIODS and used.counts.sum() >= FEWEST_FAILURES)

    def noise(self, periods: History) -> float:
        return 1.0 if self.timed else dispersion(periods)

    def predict(self, name: str, first: int) -> ModelPrediction:
        used = self.history[first - 1 :]
        if self.timed:
            fit = fit_model(name, intervals=used.lengths, tail=self.tail)
        else:
            used = used[np.flatnonzero(used.lengths)]
            fit = fit_model(name, counts=used.counts, lengths=used.lengths)
        mttf = fit.mttf()
        return ModelPrediction(
            name=name,
            fit=fit,
            first=first,
            expected=expected_failures(fit, self.ahead),
            intensity=fit.intensity(fit.end),
            mttf=mttf if np.isfinite(mttf) else None,
            residual_rate=fit.residual_rate if name == "hyperexponential" else None,
        )

    def outruns(self, model: ModelPrediction) -> bool:
        """Were there clearly more failures lately than the model allows? Then the fall has levelled off."""
        used = self.history[model.first - 1 :]
        lately = used[-max(2, len(used) // 4) :]
        end = model.fit.end
        start = max(0.0, end - self.tail - float(lately.lengths.sum()))
        fitted = max(0.0, model.fit.mean(end) - model.fit.mean(start))
        excess = 2 * (np.sqrt(lately.counts.sum()) - np.sqrt(fitted))
        return bool(excess > SIGNIFICANT * np.sqrt(self.noise(lately)))


def predict_stage(
    trend: Trend,
    counts: ArrayLike | None = None,
    *,
    lengths: ArrayLike | None = None,
    intervals: ArrayLike | None = None,
    tail: float = 0.0,
    horizon: float = 13,
) -> StagePrediction:
    """Fit the models that suit the last stage of `trend`, which must come from the same data.

    With counts, `horizon` is in periods as long as the last one that has a length. With intervals, it
    and `tail` (the failure-free time since the last failure) are in the intervals' unit.
    """
    observed = _observe(counts, lengths, intervals, tail, horizon)
    if len(observed.history) != len(trend.laplace):
        raise ValueError("the trend was not computed from these data")
    if trend.regression:
        return StagePrediction(
            "Failures have risen and not yet turned down, so no growth model applies to this stage."
        )
    if not trend.stages or not observed.enough_from(trend.stages[-1].first):
        return StagePrediction(
            f"There are too few data for a growth model: a stage needs at least {FEWEST_FAILURES} failures "
            f"over {FEWEST_PERIODS} periods."
        )
    try:
        return _by_trend(observed, trend)
    except ValueError as error:
        return StagePrediction(f"No growth model could be fitted to this stage: {error}.")


def _by_trend(observed: _Observed, trend: Trend) -> StagePrediction:
    stage = trend.stages[-1]
    if stage.peak is not None:
        note = "Failures rose and then fell in this stage, which suits the S-shaped model."
        models = [observed.predict("delayed-s", stage.first)]
        falling_from = stage.peak
    elif trend.local_laplace[-1] < -SIGNIFICANT * np.sqrt(
        observed.noise(observed.history[stage.first - 1 :])
    ):
        note = "Failures have fallen through this stage, which suits the exponential model."
        models, falling_from = [], stage.first
    else:
        return StagePrediction("Failures show no clear fall in this stage, so no growth model applies.")
    if observed.enough_from(falling_from):
        models += [observed.predict(name, falling_from) for name in ("goel-okumoto", "hyperexponential")]
    chosen, levelling = models[0], models[-1]
    if stage.peak is None:
        levelled = levelling.fit.aic < chosen.fit.aic
    else:
        levelled = observed.outruns(chosen) and not observed.outruns(levelling)
    if levelled:
        chosen = levelling
        note += " But the fall is levelling off, so the hyperexponential model is chosen."
    return StagePrediction(note, tuple(replace(model, chosen=model is chosen) for model in models))


def expected_failures(fit: Fit, ahead: float) -> float:
    """The failures that a fit expects in so much time after its data end."""
    return max(0.0, fit.mean(fit.end + ahead) - fit.mean(fit.end))


def _observe(
    counts: ArrayLike | None,
    lengths: ArrayLike | None,
    intervals: ArrayLike | None,
    tail: float,
    horizon: float,
) -> _Observed:
    require_positive("horizon", horizon)
    if counts is not None and intervals is None:
        history = read_history(counts, lengths=lengths)
        latest = float(history.exposed().lengths[-1:].sum())
        return _Observed(history, timed=False, tail=0.0, ahead=horizon * latest)
    if intervals is not None and counts is None and lengths is None:
        gaps: Floats = amounts("intervals", intervals)
        return _Observed(
            History(np.ones(len(gaps)), gaps, gaps),
            timed=True,
            tail=float(amounts("tail", [tail])[0]),
            ahead=horizon,
        )
    raise ValueError("give either counts, with any lengths, or intervals alone")
