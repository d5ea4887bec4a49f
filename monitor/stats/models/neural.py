"""A predictor that assumes no shape: a small network from time to the log of the intensity."""

import numpy as np

from monitor.stats.models.curves import Curve
from monitor.stats.models.observations import Array, Observations
from monitor.stats.models.search import TIE, Optimum

_UNITS = 8
_SEED = 0
_WEIGHT_DECAY = 4.0
_MAX_STEPS = 100


class Neural(Curve):
    """One hidden layer of tanh units, whose weights are drawn from a fixed seed and then left alone.

    Training only the output layer has a single optimum and takes a few Newton steps. The intensity is
    constant within each cell, and after the data it stays where it ended.
    """

    name = "neural"
    axes = ()
    finite = False
    fewest_cells = 3

    def __init__(self, data: Observations) -> None:
        super().__init__(data)
        random = np.random.default_rng(_SEED)
        centres = (np.arange(_UNITS) + random.uniform(size=_UNITS)) / _UNITS
        slopes = random.uniform(3, 9, _UNITS)
        # The square root spends more units on the start, where the intensity changes fastest.
        times = np.sqrt(np.append(data.edges[1:] - data.lengths / 2, 1))
        hidden = np.tanh(slopes * (times[:, None] - centres))
        self._layer = np.column_stack([np.ones(len(times)), hidden - hidden.mean(axis=0)])
        self._decay = np.append(0.0, np.full(_UNITS, _WEIGHT_DECAY))

    def _rates(self, x: Array) -> Array:
        """The intensity in each cell, and after the last."""
        return self.data.total * np.exp(self._layer @ x)

    def growth(self, x: Array, t: Array) -> Array:
        rates = self._rates(x)
        past = np.interp(t, self.data.edges, np.append(0.0, np.cumsum(rates[:-1] * self.data.lengths)))
        return np.asarray(past + rates[-1] * np.maximum(t - 1, 0))

    def log_slope(self, x: Array, t: Array) -> Array:
        # The margin keeps a failure in the cell that it ends, however its time was rounded.
        return np.asarray(np.log(self._rates(x))[np.searchsorted(self.data.edges[1:], t - 1e-12)])

    def scale(self, x: Array, method: str) -> float:
        return 1.0

    def residual_rate(self, x: Array, scale: float) -> None:
        return None

    def params(self, x: Array, scale: float) -> dict[str, float]:
        return {f"w{i}": weight for i, weight in enumerate(x)}

    def freedom(self, x: Array) -> float:
        """The effective number of weights, which weight decay keeps below their count."""
        _, _, information = self._criterion(x, "mle")
        return float(np.trace(np.linalg.solve(information + np.diag(self._decay), information)))

    def _criterion(self, x: Array, method: str) -> tuple[float, Array, Array]:
        """The criterion before weight decay, its gradient and its information matrix."""
        data, layer = self.data, self._layer[:-1]
        expected = self._rates(x)[:-1] * data.lengths
        slopes = layer * expected[:, None]
        if method == "mle":
            value = data.failures @ (layer @ x) - expected.sum()
            return float(value), (data.failures - expected) @ layer, slopes.T @ layer
        errors, slopes = data.cumulative - expected.cumsum(), slopes.cumsum(axis=0)
        # The k-th swing of a Poisson total about its curve has a variance of total / (kπ)².
        weight = (_UNITS * np.pi) ** 2 / (data.total * len(data))
        return float(-weight * errors @ errors / 2), weight * errors @ slopes, weight * slopes.T @ slopes

    def solve(self, method: str, warm: Array | None) -> Optimum:
        x = np.zeros(_UNITS + 1)
        for _ in range(_MAX_STEPS):
            value, slope, information = self._criterion(x, method)
            value, slope = value - self._decay @ x**2 / 2, slope - self._decay * x
            move = np.linalg.solve(information + np.diag(self._decay), slope)
            if slope @ move < TIE * (1 + abs(value) / 1e6):
                return Optimum(x + move, value, converged=True)
            for _ in range(30):
                if self._criterion(x + move, method)[0] - self._decay @ (x + move) ** 2 / 2 >= value:
                    break
                move /= 2
            x = x + move
        return Optimum(x, value, converged=False)
