"""CASRE's combinations: mixtures of several models' predictions, which differ only in their weights."""

from collections.abc import Sequence

import numpy as np
from scipy.special import logsumexp, softmax

from monitor.stats.models.observations import Array
from monitor.stats.study.validation import Predictions

RULES = ("equal", "median", "weighted")
_MEMORY = 10  # predictions whose likelihood sets the next weights


def weigh(rule: str, members: Sequence[Predictions], upcoming: Array) -> Array:
    """Return weights: a row for each member, a column for each prediction, and a last column for the future.

    `upcoming` is what each member expects next. No column depends on the outcome that it predicts.
    """
    size, steps = len(members), len(members[0].expected)
    if rule == "equal":
        return np.full((size, steps + 1), 1 / size)
    if rule == "median":
        expected = np.column_stack([[member.expected for member in members], upcoming])
        places = expected.argsort(axis=0).argsort(axis=0)
        return np.asarray((1.0 * (places == size // 2) + (places == (size - 1) // 2)) / 2)
    logs = np.maximum([member.log_density for member in members], -1e12)
    recent = [logs[:, max(step - _MEMORY, 0) : step].sum(axis=1) for step in range(steps + 1)]
    return np.asarray(softmax(np.column_stack(recent), axis=0))


def mix(values: Array, weights: Array) -> Array:
    """The weighted mean of the rows. A member with no weight has no say, even if its value is infinite."""
    return np.asarray((np.where(weights > 0, values, 0) * weights).sum(axis=0))


def combine(members: Sequence[Predictions], weights: Array) -> Predictions:
    expected, median, u, log_density, cumulative = np.array(members).swapaxes(0, 1)
    with np.errstate(divide="ignore"):
        mixed_density = logsumexp(log_density + np.log(weights), axis=0)
    return Predictions(
        mix(expected, weights), mix(median, weights), mix(u, weights), mixed_density, mix(cumulative, weights)
    )
