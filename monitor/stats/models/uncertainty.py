"""Confidence intervals from the curvature of the criterion around a fit."""

import numpy as np
from scipy.special import ndtri

from monitor.stats.models.base import Model
from monitor.stats.models.observations import Array
from monitor.stats.models.search import derivatives


def confidence_intervals(
    model: Model, x: Array, scale: float, method: str, level: float
) -> dict[str, tuple[float, float]]:
    """Return Wald intervals, taken in the search's coordinates so that no parameter leaves its range.

    The last coordinate is the log of the failures expected in all, which is nearly independent of the rest.
    """
    size = int(model.freedom(x))
    centre = np.append(x, np.log(scale * model.likelihood_terms(x)[1]))[:size]
    low, high = np.array([*((axis.low, axis.high) for axis in model.axes), (-np.inf, np.inf)])[:size].T

    def unpack(z: Array) -> tuple[Array, float]:
        shape = z[: len(x)]
        return shape, float(np.exp(z[-1]) / model.likelihood_terms(shape)[1]) if size > len(x) else scale

    def params(z: Array) -> Array:
        return np.array(list(model.params(*unpack(z)).values()))

    def curve(z: Array) -> Array:
        shape, factor = unpack(z)
        return factor * model.cumulative(shape)

    nudges = model.step * np.eye(size)
    expected = np.diff(curve(centre), prepend=0)
    try:
        if method == "mle":
            _, _, curvature = derivatives(
                lambda points: np.array([model.loglik(*unpack(z)) for z in points]), centre, model.step
            )
            covariance = np.linalg.inv(-curvature)
        else:
            # Cumulative counts share their errors, so trace the estimate back to each cell's own failures.
            slopes = np.array([curve(centre + h) - curve(centre - h) for h in nudges]) / (2 * model.step)
            influence = np.linalg.solve(slopes @ slopes.T, slopes)[:, ::-1].cumsum(axis=1)[:, ::-1]
            covariance = (influence * expected) @ influence.T
        np.linalg.cholesky(covariance)
    except np.linalg.LinAlgError:
        return {}
    reach = ndtri((1 + level) / 2) * np.sqrt(_dispersion(model, expected, size))
    gradients = np.array([params(centre + h) - params(centre - h) for h in nudges]).T
    intervals = {}
    for i, (name, value) in enumerate(model.params(x, scale).items()):
        gradient = gradients[i] / np.abs(gradients[i]).max()
        direction = covariance @ gradient / np.sqrt(gradient @ covariance @ gradient)
        if np.isfinite(direction).all():
            ends = [params((centre + side * reach * direction).clip(low, high))[i] for side in (-1, 1)]
            intervals[name] = (float(min(value, *ends)), float(max(value, *ends)))
    return intervals


def _dispersion(model: Model, expected: Array, size: int) -> float:
    """Estimate the overdispersion of the counts about the fit, which is large on real trackers."""
    data = model.data
    if data.kind == "times" or len(data) <= size:
        return 1.0
    scatter = ((data.counts - expected) ** 2).sum() / expected.sum()
    return max(1.0, float(scatter) * len(data) / (len(data) - size))
