"""How well a curve describes the data that it was fitted to, and how well a model predicted new data."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, gammaincc, gammaln, kolmogorov

from monitor.stats.models import Fit
from monitor.stats.models.observations import Array, Observations

_FEWEST_EXPECTED = 5  # the usual floor for a class of the chi-square test
_SIMULATED_COUNTS, _FEWEST_RUNS, _MOST_RUNS = 200_000, 199, 1999
_GRID_POINTS, _ROUNDS = 128, 4
_GOLDEN_RATIO = (1 + 5**0.5) / 2


class Predictions(NamedTuple):
    expected: Array  # the count, or the interval's length
    median: Array  # for counts, the expected count again
    u: Array  # the chance of an outcome below the real one, with a share of a tie
    log_density: Array
    cumulative: Array  # failures expected from the fit's start to the cell's end


@dataclass(frozen=True)
class Goodness:
    """Goodness of fit. The errors are of the cumulative failures, and NaN marks what cannot be computed."""

    ks: float
    ks_p: float
    chi_square: float
    chi_square_df: float
    chi_square_p: float
    r_squared: float
    mse: float
    mean_error: float


@dataclass(frozen=True, eq=False)
class Accuracy:
    """Scores of predictions made before their outcome. Nearer to zero is better for each."""

    prequential: float  # minus the log of the prequential likelihood
    bias: float  # the u-plot's distance from the diagonal
    bias_trend: float  # the y-plot's
    noise: float
    prediction_error: float
    residue: float
    relative_residue: float
    predictions: Predictions
    u_plot: Array
    y_plot: Array


def distance_from_uniform(values: Array) -> float:
    """The Kolmogorov-Smirnov distance."""
    gaps = np.arange(1, len(values) + 1) / len(values) - np.sort(values)
    return float(max(gaps.max(), 1 / len(values) - gaps.min()))


def ks_distance(data: Observations, curve: Array) -> float:
    """The KS distance from a curve of cumulative failures: CASRE's for times, and CARATS's for counts."""
    if data.kind == "times":
        return distance_from_uniform(_uniforms(curve))
    return float(np.abs(data.cumulative / data.total - curve / curve[-1]).max())


def curve_errors(data: Observations, curve: Array) -> tuple[float, float]:
    """The mean squared and the mean absolute error."""
    errors = data.counts.cumsum() - curve
    return float((errors**2).mean()), float(np.abs(errors).mean())


def noise(values: Array) -> float:
    """The sum of the relative changes from each value to the next."""
    with np.errstate(all="ignore"):
        return float(np.abs(np.diff(values) / values[:-1]).sum())


def _ks_p_value(data: Observations, distance: float, fit: Fit) -> float:
    """The p value of a KS distance, by a parametric bootstrap for counts.

    Kolmogorov's law is far too lenient for counts, since they are grouped and the curve was fitted to them.
    So counts are drawn from the fit, and each set is refitted by one linear step.
    """
    if data.kind == "times":
        root = np.sqrt(data.total)
        return float(kolmogorov((root + 0.12 + 0.11 / root) * distance))  # Stephens's correction
    expected = np.diff(fit.mean(data.durations.cumsum()), prepend=0).clip(0)
    if not (np.isfinite(distance) and 0 < expected.sum() < 1e15):
        return np.nan
    runs = int(np.clip(_SIMULATED_COUNTS // len(data), _FEWEST_RUNS, _MOST_RUNS))
    expected *= data.total / expected.sum()
    size = max(round(data.total), 1)
    counts = np.random.default_rng(0).multinomial(size, expected / data.total, runs) * (data.total / size)
    with np.errstate(all="ignore"):
        refitted = expected + fit._model.refit_shifts(fit._x, fit._scale, fit.method, counts - expected)
    curves = refitted.cumsum(axis=1)
    distances = np.abs(counts.cumsum(axis=1) / data.total - curves / curves[:, -1:]).max(axis=1)
    return float(1 + (distances >= distance - 1e-6).sum()) / (1 + runs)


def goodness_of_fit(data: Observations, curve: Array, fit: Fit, parameters: float) -> Goodness:
    """Test a curve against its data. `fit` drew it, or has most weight in the combination that did."""
    ks = ks_distance(data, curve)
    observed, expected = _classes(data, curve)
    chi_square = float(((observed - expected) ** 2 / expected).sum())
    df = len(observed) - parameters - (data.kind == "times")  # classes of u have a fixed total
    mse, mean_error = curve_errors(data, curve)
    spread = float(data.counts.cumsum().var())
    return Goodness(
        ks=ks,
        ks_p=_ks_p_value(data, ks, fit),
        chi_square=chi_square,
        chi_square_df=float(np.maximum(df, 0)),
        chi_square_p=float(chdtrc(df, chi_square)) if df >= 1 else np.nan,
        r_squared=1 - mse / spread if spread else np.nan,
        mse=mse,
        mean_error=mean_error,
    )


def _uniforms(curve: Array) -> Array:
    """The probability integral transform of each interval, which is uniform if the model is right."""
    return -np.expm1(-np.diff(curve, prepend=0))


def _classes(data: Observations, curve: Array) -> tuple[Array, Array]:
    """Observed and expected failures in classes that are large enough for the chi-square test."""
    if data.kind == "times":
        size = int(np.clip(len(data) // _FEWEST_EXPECTED, 1, 10))
        observed, _ = np.histogram(_uniforms(curve).clip(0, 1), size, range=(0, 1))
        return observed.astype(float), np.full(size, len(data) / size)
    ends, closed = [], 0.0
    for i, level in enumerate(curve):
        if min(level - closed, curve[-1] - level) >= _FEWEST_EXPECTED:
            ends.append(i)
            closed = level
    ends.append(len(curve) - 1)
    return np.diff(data.cumulative[ends], prepend=0), np.diff(curve[ends], prepend=0)


def predict(fit: Fit, ahead: Observations, first: int) -> Predictions:
    """Predict the cells that follow a fit's data. `first` is the index of the first of them."""
    model, x, scale = fit._model, fit._x, fit._scale
    counts, lengths = ahead.counts, ahead.durations / fit.end
    ends = 1 + np.cumsum(lengths)
    starts, seen = np.append(1, ends[:-1]), model.data.total + np.cumsum(counts) - counts
    with np.errstate(all="ignore"):
        log_exposure = np.log(scale) + model.log_exposure(x, seen, starts, lengths)
        exposure = np.exp(log_exposure)
        if ahead.kind == "times":
            expected = model.expected_wait(x, scale, seen, starts) * fit.end
            median = _median_waits(fit, seen, starts) * fit.end
            u = -np.expm1(-exposure)
            log_density = np.log(scale / fit.end) + model.log_rate(x, seen, starts, lengths) - exposure
        else:
            expected = median = exposure
            below = np.where(counts > 0, gammaincc(counts, exposure), 0)
            # Small counts tie often. Splitting ties evenly over the cells keeps a true model's u uniform.
            share = (first + 1 + np.arange(len(ahead))) * _GOLDEN_RATIO % 1
            u = below + share * (gammaincc(counts + 1, exposure) - below)
            log_density = np.where(counts > 0, counts * log_exposure, 0) - exposure - gammaln(counts + 1)
        log_density = np.where(np.isnan(log_density), -np.inf, log_density)
        return Predictions(expected, median, u, log_density, model.mean(x, scale, ends))


def _median_waits(fit: Fit, seen: Array, starts: Array) -> Array:
    """Find where the hazard adds up to ln 2, by narrowing a grid. Infinite if it never does."""
    low, width = np.full(len(seen), -30.0), 40.0
    for _ in range(_ROUNDS):
        width /= _GRID_POINTS
        waits = np.exp(low[:, None] + width * np.arange(1, _GRID_POINTS + 1))
        hazards = fit._scale * np.exp(fit._model.log_exposure(fit._x, seen[:, None], starts[:, None], waits))
        low += width * (~(hazards > np.log(2))).sum(axis=1)
    return np.where(low < 10, np.exp(low + width / 2), np.inf)


def predictive_accuracy(predictions: Predictions, outcomes: Array, cumulative: Array) -> Accuracy:
    """Score predictions against the counts or intervals that came, and the failures by then."""
    hazards = -np.log1p(-predictions.u.clip(1e-12, 1 - 1e-12))
    y_plot = hazards.cumsum() / hazards.sum()
    errors = outcomes - predictions.expected
    return Accuracy(
        prequential=float(-predictions.log_density.sum()),
        bias=distance_from_uniform(predictions.u),
        bias_trend=distance_from_uniform(y_plot),
        noise=noise(predictions.median),
        prediction_error=float(np.abs(errors).mean()),
        residue=float(np.abs(cumulative - predictions.cumulative).mean()),
        relative_residue=float(errors.sum() / outcomes.sum()) if outcomes.any() else np.nan,
        predictions=predictions,
        u_plot=np.sort(predictions.u),
        y_plot=y_plot,
    )


def rank(criteria: Array) -> list[int]:
    """CASRE's ranking of the rows: by the sum of their places in each column, where lower is better."""

    def places(values: Array) -> Array:
        values = np.where(np.isnan(values), np.inf, values)
        # The margin ties two models that have reached the same curve.
        return np.asarray(1 + (values[None] + 1e-6 < values[:, None]).sum(axis=1))

    return [int(place) for place in places(places(criteria).sum(axis=1))]
