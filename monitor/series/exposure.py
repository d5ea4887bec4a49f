"""Lines up the sites, users or test hours that the user gave with a series' periods."""

from collections.abc import Mapping
from datetime import date
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from connectors.errors import InputError
from connectors.exports.failures.exposure import read_amounts
from monitor.series.bins import midnight
from monitor.series.series import Series

Exposure = Path | list[float] | dict[date, float]


def exposure_by_period(given: Exposure, series: Series) -> NDArray[np.float64]:
    """Each value holds until the next one, and the last holds from then on."""
    if series.intervals is not None:
        raise InputError("Exposure needs counts for each period, and these data are times between failures.")
    amounts = read_amounts(given) if isinstance(given, Path) else given
    periods = len(series.counts)
    if isinstance(amounts, Mapping):
        exposure = _time_average(amounts, series)
    else:
        exposure = np.array(amounts + amounts[-1:] * (periods - len(amounts)), dtype=float)[:periods]
    idle = np.flatnonzero((exposure == 0) & (series.counts > 0))
    if len(idle):
        raise InputError(f"The exposure is 0 in period {series.label(int(idle[0]) + 1)}, which has failures.")
    return exposure


def _time_average(amounts: Mapping[date, float], series: Series) -> NDArray[np.float64]:
    calendar = series.calendar
    if not calendar:
        raise InputError("These data have no dates, so give the exposure as a list with one number a period.")
    edges = np.array([calendar.start(period + 1).timestamp() for period in range(len(series.counts) + 1)])
    days = sorted(amounts)
    changes = np.array([midnight(day, calendar.origin.tzinfo).timestamp() for day in days])
    moments = np.union1d(edges, changes)
    in_force = np.maximum(np.searchsorted(changes, moments[:-1], side="right") - 1, 0)
    area = np.append(0, np.cumsum(np.array([amounts[day] for day in days])[in_force] * np.diff(moments)))
    return np.asarray(np.diff(np.interp(edges, moments, area)) / np.diff(edges))
