"""What a series is, which decides whether its failures are expected to run out."""

from typing import Literal

import numpy as np

from monitor.stats.models.prediction import StageModels
from monitor.stats.trend.change_point import shift_scores
from monitor.stats.trend.laplace import SIGNIFICANT
from monitor.stats.trend.local import Weeks

Kind = Literal["project", "release", "test"]


def guess_kind(weeks: Weeks) -> Kind:
    """Take a short history for a test if it has lately come down, or has turned down along an S-curve."""
    if not weeks.is_short:
        return "project"
    # An early drop that has since levelled off is how projects start, so only the later half is searched.
    half = (len(weeks) - 1) // 2
    drops = np.append(shift_scores(weeks.window)[half:-1], shift_scores(weeks.window[half:])[1:-1])
    fall = -drops.min(initial=0) / weeks.noise**0.5
    models = StageModels(weeks.window, first=1, peak=None, week=1, noise=weeks.noise)
    return "test" if fall > SIGNIFICANT or models.has_turned() else "project"
