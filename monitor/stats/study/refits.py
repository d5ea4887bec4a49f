"""Step-by-step refits: what a model would have said at each point, knowing only what came before."""

import math
from dataclasses import dataclass

import numpy as np

from monitor.stats.models import Fit, fit_observations
from monitor.stats.models.observations import Observations
from monitor.stats.study.options import Ranges, StudyOptions
from monitor.stats.study.transforms import smoothed
from monitor.stats.study.validation import Predictions, curve_errors, ks_distance, noise, predict


@dataclass(frozen=True)
class Refit:
    """One row of CARATS's week-by-week table: the fit to the data up to point `through`."""

    through: int
    params: dict[str, float]
    details: dict[str, float]
    at_limit: bool
    converged: bool
    mean_error: float
    mse: float
    ks: float
    noise: float  # of the fitted intensity from point to point
    reliability: float
    relative_error: float  # of the total that it predicts for the end of the study
    total_faults: float  # that it predicts in the end; NaN where they have no end
    estimation_error: float  # CARATS's AE; NaN without the final number of faults


FitsByRange = dict[range, Fit]  # by the cells that each was fitted to


def fit_cells(
    name: str, data: Observations, cells: range, options: StudyOptions, previous: Fit | None = None
) -> Fit:
    """Fit a model to these cells. Only they are smoothed, so that nothing later leaks into the fit."""
    known = smoothed(data.between(cells.start, cells.stop), options.smooth_data)
    return fit_observations(name, known, options.method, previous, options.model_options)


def replay(
    name: str, data: Observations, ranges: Ranges, options: StudyOptions
) -> tuple[Predictions, FitsByRange]:
    """Predict each validated cell. Raises ValueError if the first of them has no fit to predict it."""
    refits: FitsByRange = {}
    parts = []
    cells, fit = range(0), None
    for start in ranges.validated[:: ranges.refit_every]:
        wanted = ranges.calibration(start)
        if wanted != cells:
            try:
                fit = refits[wanted] = fit_cells(name, data, wanted, options, fit)
                cells = wanted
            except ValueError:
                # A window with no failures in it teaches nothing, so the last fit stays in force.
                if fit is None:
                    raise
        assert fit is not None
        stop = min(start + ranges.refit_every, ranges.validated.stop)
        ahead = predict(fit, data.between(cells.stop, stop), cells.stop)
        ahead = ahead._replace(cumulative=ahead.cumulative + data.seen[cells.start])
        parts.append(np.array(ahead)[:, start - cells.stop :])
    return Predictions(*np.hstack(parts)), refits


def describe_refit(
    fit: Fit, cells: range, data: Observations, ranges: Ranges, final_faults: float | None
) -> Refit:
    known = data.between(cells.start, cells.stop)
    times = known.durations.cumsum()
    curve = fit.mean(times)
    mse, mean_error = curve_errors(known, curve)
    end = max(ranges.usable.stop, ranges.validated.stop)
    total = float(data.counts[ranges.usable.start : end].sum())
    missed = fit.mean(float(data.durations[cells.start : end].sum())) - data.counts[cells.start : end].sum()
    remaining = fit.remaining
    faults = (
        math.nan
        if remaining is None
        else float(data.seen[cells.start]) + fit._model.found(fit._x, fit._scale) + remaining
    )
    return Refit(
        through=cells.stop,
        params=fit.params,
        details=fit.details,
        at_limit=fit.at_limit,
        converged=fit.converged,
        mean_error=mean_error,
        mse=mse,
        ks=ks_distance(known, curve),
        noise=noise(fit.intensity(times)),
        reliability=fit.reliability(ranges.mission),
        relative_error=float(missed) / total,
        total_faults=faults,
        estimation_error=abs(faults / final_faults - 1) if final_faults else math.nan,
    )
