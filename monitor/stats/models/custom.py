"""Fits the user's own equation by a multi-start search, knowing only that its parameters are positive."""

import numpy as np

from monitor.stats.models.base import Model
from monitor.stats.models.equation import read_equation
from monitor.stats.models.observations import Array, Observations
from monitor.stats.models.search import Axis, Optimum, Score, maximise

_STARTS, _CLIMBS = 2000, 6
_MOST_VALUES = 1_000_000  # starts times cells, which bounds the time and memory on long data
# One search's work, in terms times values worked out, so that no equation can take long. A refit gets less.
_MOST_WORK, _REFIT_SHARE, _CALL_COST = 1e9, 0.03, 5000
_LEAST_INFORMATION = 1e-3  # on the log of a parameter
_UNBOUNDED = "the data do not pin down every parameter of the equation at a value above zero"


class _OverBudget(Exception):
    pass


class _BudgetedScore:
    """Wraps a score, keeps the best point so far, and raises once its budget of work is spent."""

    def __init__(self, score: Score, terms: int, cells: int, work: float) -> None:
        self._score, self._terms, self._cells, self._work = score, terms, cells, work
        self.best: Optimum | None = None

    def __call__(self, points: Array) -> Array:
        if self._work < 0:
            raise _OverBudget
        self._work -= self._terms * (_CALL_COST + len(points) * self._cells)
        scores = self._score(points)
        top = np.where(np.isfinite(scores), scores, -np.inf).argmax()
        if np.isfinite(scores[top]) and (not self.best or scores[top] > self.best.score):
            self.best = Optimum(points[top], float(scores[top]), converged=False)
        return scores


class Custom(Model):
    """m(t) is the equation less its value at t = 0, in the user's time unit.

    x holds the logs of the parameters. One that multiplies the whole equation is the scale instead.
    """

    name = "custom"

    def __init__(self, data: Observations, equation: str) -> None:
        super().__init__(data)
        self._equation = read_equation(equation)
        self._factor = self._find_factor()
        axis = Axis(-200, (0,), 200, _UNBOUNDED, _UNBOUNDED)
        self.axes = (axis,) * (len(self._equation.parameters) - (self._factor is not None))

    def _find_factor(self) -> int | None:
        """Return the index of a parameter that multiplies the whole equation, if there is one."""
        size, t = len(self._equation.parameters), np.array([0.4, 1.3, 2.9])
        points = np.exp(np.random.default_rng(0).normal(size=(size, 16, 1)))
        plain = self._equation.term.value(list(points), t)
        sound = np.isfinite(plain)
        for place in range(size if size > 1 and sound.any() else 0):
            tripled = [3 * point if i == place else point for i, point in enumerate(points)]
            if np.allclose(self._equation.term.value(tripled, t)[sound], 3 * plain[sound], rtol=1e-9, atol=0):
                return place
        return None

    def _values(self, x: Array, scale: float = 1.0) -> list[Array]:
        values = list(np.exp(x))
        if self._factor is not None:
            values.insert(self._factor, np.asarray(scale))
        return values

    def _curve(self, x: Array, t: Array, whole_curve: bool = False) -> Array:
        return self._equation.term.value(self._values(x), t * self.data.span, whole_curve)

    def _slope(self, x: Array, t: Array) -> Array:
        span = self.data.span
        return np.maximum(self._equation.term.slope(self._values(x), t * span) * span + 0 * t, 0)

    def _rises(self, x: Array, before: Array, after: Array, start: Array, length: Array) -> Array:
        """Return after - before, or the slope times the length where that difference has lost its digits."""
        rises = after - before
        faint = np.abs(rises) < 1e-10 * np.abs(after)
        return np.where(faint, self._slope(x, start + length / 2) * length, rises) if faint.any() else rises

    def _cell_rises(self, x: Array) -> Array:
        """Return the curve's rise in each cell, or all NaN if it falls anywhere in the data."""
        data = self.data
        curve = self._curve(x, data.edges, whole_curve=True)
        rises = self._rises(x, curve[..., :-1], curve[..., 1:], data.edges[:-1], data.lengths)
        # A rise that is tiny beside the value at zero would be lost in the mean.
        shows = curve[..., -1:] - curve[..., :1] > 1e-7 * np.abs(curve[..., :1])
        return np.where((rises >= 0).all(axis=-1, keepdims=True) & shows, rises, np.nan)

    def log_exposure(self, x: Array, seen: Array, start: Array, length: Array) -> Array:
        rises = self._rises(x, self._curve(x, start), self._curve(x, start + length), start, length)
        return np.log(np.maximum(rises, 0))

    def log_rate(self, x: Array, seen: Array, start: Array, wait: Array) -> Array:
        t = start + wait
        return np.log(self._slope(x, np.where(t > 0, t, self.data.instant)))

    def cumulative(self, x: Array) -> Array:
        return self._cell_rises(x).cumsum(axis=-1)

    def likelihood_terms(self, x: Array) -> tuple[Array, Array]:
        data, rises = self.data, self._cell_rises(x)
        if data.kind == "counts":
            logs = np.log(rises[..., data.hits])
        else:
            logs = self.log_rate(x, data.seen, data.edges[: len(data)], data.lengths[: len(data)])
        return logs @ data.failures[data.hits], rises.sum(axis=-1)

    def best_scale(self, shape: Array, method: str) -> Array:
        best = super().best_scale(shape, method)
        return np.ones(best.shape) if self._factor is None else best

    def freedom(self, x: Array) -> float:
        return len(self._equation.parameters)

    def params(self, x: Array, scale: float) -> dict[str, float]:
        return dict(zip(self._equation.parameters, map(float, self._values(x, scale)), strict=True))

    def mean(self, x: Array, scale: float, t: Array) -> Array:
        return scale * (self._curve(x, t) - self._curve(x, np.zeros(())))

    def intensity(self, x: Array, scale: float, t: Array) -> Array:
        return scale * self._slope(x, np.maximum(t, 1e-100))

    def remaining(self, x: Array, scale: float) -> float | None:
        now, far, further = self.mean(x, scale, np.array([1, 1e6, 1e12]))
        ends = now <= further < 1e6 * now and abs(further - far) < 1e-3 * far
        return float(further - now) if ends else None

    def solve(self, method: str, warm: Array | None) -> Optimum:
        work = _MOST_WORK * (1 if warm is None else _REFIT_SHARE)
        score = _BudgetedScore(
            lambda points: self.score(points, method), self._equation.term.size, len(self.data), work
        )
        size = min(_STARTS if warm is None else _STARTS // 10, max(50, _MOST_VALUES // len(self.data)))
        starts = self._starts(size) if warm is None else np.vstack([warm, self._starts(size)])
        likeliest = starts[np.argsort(-np.nan_to_num(score(starts), nan=-np.inf, posinf=-np.inf))]
        if not score.best:
            raise ValueError(
                "custom cannot describe these data: no positive parameters were found with which "
                "the equation is finite at t = 0 and rises from there"
            )
        climbs = _CLIMBS if warm is None else 2
        try:
            best = maximise(score, self.axes, likeliest[:climbs], self.step, climbs)
        except _OverBudget:
            return score.best
        # The true bounds are unknown, so a limit shows as a ridge that the fit could slide along.
        return best if self._is_identified(best.x) else Optimum(best.x, best.score, True, _UNBOUNDED)

    def _is_identified(self, x: Array) -> bool:
        """Whether the Fisher information is above zero in every direction that the parameters can move."""
        nudges = self.step * np.eye(len(x))
        rises = self._cell_rises(np.vstack([x + nudges, x - nudges]).T[:, :, None])
        if self._factor is not None:
            rises = rises * self.data.total / rises.sum(axis=1, keepdims=True)
        ahead, behind = np.split(np.sqrt(rises), 2)
        slopes = (ahead - behind) / self.step
        return bool(
            np.isfinite(slopes).all() and np.linalg.eigvalsh(slopes @ slopes.T).min() > _LEAST_INFORMATION
        )

    def _starts(self, size: int) -> Array:
        """Draw starting points, taking each parameter for a pure number, a count, a time or a rate."""
        count, time = np.log(self.data.total), np.log(self.data.span)
        likely = [0, 0, 0, -time, -time, count, count - time, time, -count, -2 * time, -time / 2]
        random, shape = np.random.default_rng(0), (size, len(self.axes))
        return np.asarray(random.choice(likely, shape) + random.normal(size=shape))
