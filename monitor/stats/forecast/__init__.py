"""The forecast, the stage's prediction and the wait for a target. Here, for a caller's own counts."""

from numpy.typing import ArrayLike

from monitor.stats.estimate import Context, Estimate
from monitor.stats.forecast.headline import Forecast, forecast_of
from monitor.stats.forecast.stage import prediction_of
from monitor.stats.history import WEEKS_PER_YEAR, read_history, require_horizon
from monitor.stats.kind import Kind
from monitor.stats.models.prediction import StagePrediction


def forecast_failures(
    counts: ArrayLike,
    horizon: int = 13,
    *,
    exposure: ArrayLike | None = None,
    periods_per_year: float = WEEKS_PER_YEAR,
    release: bool | None = None,
) -> Forecast:
    """Forecast from the failures in equal periods, oldest first. Raises ValueError for malformed input.

    `release` is True for one version's bugs, which are expected to fade, False for a whole project's, and
    None to judge from the counts. With `exposure`, the future runs at the latest that was not zero.
    """
    require_horizon(horizon)
    return forecast_of(_estimate(counts, exposure, periods_per_year, release), int(horizon))


def predict_stage(
    counts: ArrayLike,
    horizon: int = 13,
    *,
    exposure: ArrayLike | None = None,
    periods_per_year: float = WEEKS_PER_YEAR,
    release: bool | None = None,
) -> StagePrediction:
    """Fit the growth models to the current stage. The arguments are those of `forecast_failures`."""
    require_horizon(horizon)
    estimate = _estimate(counts, exposure, periods_per_year, release)
    return prediction_of(estimate, forecast_of(estimate, int(horizon)))


def _estimate(
    counts: ArrayLike, exposure: ArrayLike | None, per_year: float, release: bool | None
) -> Estimate:
    if release not in (True, False, None):
        raise ValueError(f"release must be True, False or None, not {release!r}")
    kind: Kind | None = None if release is None else "release" if release else "project"
    return Estimate(read_history(counts, exposure=exposure), Context(per_year, kind))
