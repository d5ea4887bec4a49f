"""A predictor that assumes no shape: a small network from time to the log of the intensity."""

import numpy as np

from monitor.stats.models.curves import Curve
from monitor.stats.models.observations import Array, Observations
from monitor.stats.models.search import Optimum

_UNITS = 8
_SEED = 0
# Weight decay draws each weight back to where it started: not at all for the output's bias, then for the
# units' output weights, their input weights and their biases.
_DECAY = np.repeat([0.0, 4.0, 0.25, 1.0], [1, _UNITS, _UNITS, _UNITS])
_MAX_STEPS = 200
_SETTLED = 1e-6


class Neural(Curve):
    """One hidden layer of tanh units. All the weights are trained, from a start that a fixed seed draws.

    The intensity is constant within each cell, and after the data it stays where it ended.
    """

    name = "neural"
    axes = ()
    finite = False
    fewest_cells = 3

    def __init__(self, data: Observations) -> None:
        super().__init__(data)
        random = np.random.default_rng(_SEED)
        centres = (np.arange(_UNITS) + random.uniform(size=_UNITS)) / _UNITS - 0.5
        slopes = random.uniform(3, 9, _UNITS)
        self._start = np.concatenate([np.zeros(_UNITS + 1), slopes, -slopes * centres])
        # The square root spends more units on the start, where the intensity changes fastest.
        self._input = np.sqrt(np.append(data.edges[1:] - data.lengths / 2, 1))[:, None] - 0.5

    def _hidden(self, x: Array) -> Array:
        return np.asarray(np.tanh(self._input * x[_UNITS + 1 : -_UNITS] + x[-_UNITS:]))

    def _rates(self, x: Array) -> Array:
        """The intensity in each cell, and after the last."""
        return np.asarray(self.data.total * np.exp(x[0] + self._hidden(x) @ x[1 : _UNITS + 1]))

    def _gradients(self, x: Array) -> Array:
        """The derivative of each cell's log rate in each weight."""
        hidden = self._hidden(x)[:-1]
        back = (1 - hidden**2) * x[1 : _UNITS + 1]
        return np.column_stack([np.ones(len(hidden)), hidden, back * self._input[:-1], back])

    def growth(self, x: Array, t: Array) -> Array:
        rates = self._rates(x)
        past = np.interp(t, self.data.edges, np.append(0.0, np.cumsum(rates[:-1] * self.data.lengths)))
        return np.asarray(past + rates[-1] * np.maximum(t - 1, 0))

    def log_slope(self, x: Array, t: Array) -> Array:
        # The margin keeps a failure in the cell that it ends, however its time was rounded.
        return np.asarray(np.log(self._rates(x))[np.searchsorted(self.data.edges[1:], t - 1e-12)])

    def scale(self, x: Array, method: str) -> float:
        return 1.0

    def params(self, x: Array, scale: float) -> dict[str, float]:
        return {f"w{i}": weight for i, weight in enumerate(x)}

    def freedom(self, x: Array) -> float:
        """The effective number of weights, which weight decay keeps below their count."""
        _, information = self._slope_and_information(x, "mle")
        return float(np.trace(np.linalg.solve(information + np.diag(_DECAY), information)))

    def refit_shifts(self, x: Array, scale: float, method: str, errors: Array) -> Array:
        slopes = self._gradients(x) * self._expected(x)[:, None]
        if method == "mle":
            pull = errors @ self._gradients(x)
        else:
            pull = self._error_weight * errors.cumsum(axis=1) @ slopes.cumsum(axis=0)
        information = self._slope_and_information(x, method)[1]
        return np.asarray(pull @ np.linalg.solve(information + np.diag(_DECAY), slopes.T))

    def _expected(self, x: Array) -> Array:
        return self._rates(x)[:-1] * self.data.lengths

    @property
    def _error_weight(self) -> float:
        """The weight of a squared error: a Poisson total's k-th harmonic has the variance total/(kπ)²."""
        return (_UNITS * np.pi) ** 2 / (self.data.total * len(self.data))

    def _criterion(self, x: Array, method: str) -> float:
        data, rates = self.data, self._rates(x)[:-1]
        if method == "mle":
            value = data.failures @ np.log(rates / data.total) - rates @ data.lengths
        else:
            value = -self._error_weight * ((data.cumulative - (rates * data.lengths).cumsum()) ** 2).sum() / 2
        return float(value - _DECAY @ (x - self._start) ** 2 / 2)

    def _slope_and_information(self, x: Array, method: str) -> tuple[Array, Array]:
        """The gradient and the Fisher information of the criterion, before weight decay."""
        gradients, expected = self._gradients(x), self._expected(x)
        slopes = gradients * expected[:, None]
        if method == "mle":
            return (self.data.failures - expected) @ gradients, slopes.T @ gradients
        errors, slopes = self.data.cumulative - expected.cumsum(), slopes.cumsum(axis=0)
        return self._error_weight * errors @ slopes, self._error_weight * slopes.T @ slopes

    def solve(self, method: str, warm: Array | None) -> Optimum:
        """Levenberg-Marquardt steps, always from the seeded start, so that a fit can be repeated."""
        x, damping = self._start, 1.0
        value = self._criterion(x, method)
        for _ in range(_MAX_STEPS):
            slope, information = self._slope_and_information(x, method)
            slope = slope - _DECAY * (x - self._start)
            gain = slope @ np.linalg.solve(information + np.diag(_DECAY + 1e-9), slope)
            if gain < _SETTLED * (1 + abs(value) / 1e3):
                break
            for _ in range(30):
                trial = x + np.linalg.solve(information + np.diag(_DECAY + damping), slope)
                if (better := self._criterion(trial, method)) >= value:
                    x, value, damping = trial, better, damping / 4
                    break
                damping = 4 * damping + 1
        if method == "mle":  # the output's bias has an exact best value
            x = np.append(x[0] + np.log(self.data.total / self._expected(x).sum()), x[1:])
        return Optimum(x, value, converged=bool(gain < 0.1 + abs(value) / 1e5))
