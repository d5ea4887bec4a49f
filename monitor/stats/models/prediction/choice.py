"""Fits four growth models to the current stage, and compares them by quasi-AIC."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import xlogy

from monitor.stats.history import QUARTER, Floats, History, week_starts
from monitor.stats.models import Fit, fit_of
from monitor.stats.models.curves import Curve, DelayedS, GoelOkumoto
from monitor.stats.models.hyperexponential import Hyperexponential
from monitor.stats.models.observations import Observations
from monitor.stats.models.prediction.forms import Constant, HyperexponentialAtSites, SShapedOnBaseline
from monitor.stats.models.prediction.results import ModelPrediction
from monitor.stats.trend.analysis import is_enough
from monitor.stats.trend.laplace import SIGNIFICANT, laplace_of_counts
from monitor.stats.trend.scores import LATEST, RECENT, SMALLEST_RISE

# In quasi-AIC. By Burnham and Anderson's rule, a model so far behind has much support, and none.
AS_GOOD, DECISIVE = 2.0, 10.0
# A tracker's rate wanders, and some curve will fit any wander. One that is to be carried on must do more.
EXPLAINED = 2 / 3  # of the deviance that a constant leaves
ASTRAY = 1.5  # the factor by which recent counts may miss the curve, where they are too few for a test
FLAT = 0.02  # a curve whose rate varies by less than this share has collapsed into the constant
NEAR_FLOOR = 2.0  # until the rate is within this factor of a floor, the floor is only the curve's guess


@dataclass(frozen=True, eq=False)
class StageModels:
    """The models of the periods from `first` on, each fitted when it is first needed."""

    history: History  # of those periods. Times between failures are one failure in each stretch of time
    first: int
    peak: int | None
    week: int
    noise: float
    tail: float | None = None  # the time since the last failure; None for counts

    @cached_property
    def weeks(self) -> History:
        used = self.history.exposed()
        return used.joined(week_starts(len(used), self.week)) if len(used) else used

    @cached_property
    def fits(self) -> list[Fit]:
        """The best form of each model, best first. A curve that has collapsed into the constant is none."""
        if not is_enough(self.history):
            return []
        forms: list[type[Curve]] = [
            Constant,
            GoelOkumoto,
            DelayedS,
            SShapedOnBaseline,
            HyperexponentialAtSites,
        ]
        data = Observations("counts", self.weeks.counts, self.weeks.exposure)
        if self.tail is not None:  # the paper's own case: the times between one site's failures
            data = Observations("times", self.history.counts, self.history.exposure, self.tail)
            forms.append(Hyperexponential)
        best: dict[str, Fit] = {}
        for fit in sorted(filter(None, (_fitted(form(data)) for form in forms)), key=self.qaic):
            rates = self._expected(fit) / self.weeks.exposure
            if fit.name == Constant.name or np.ptp(rates) > FLAT * rates.mean():
                best.setdefault(fit.name, fit)
        return list(best.values())

    def qaic(self, fit: Fit) -> float:
        """Akaike's criterion with the likelihood divided by the dispersion, so that noise is no evidence.

        The likelihood of failure times is exact, and is not divided.
        """
        return 2 * fit.freedom - 2 * fit.loglik / (self.noise if self.tail is None else 1)

    @cached_property
    def leader(self) -> Fit | None:
        """The best curve, if the evidence for it is decisive. It is then the forecast."""
        if not self._has_fallen() or not self.fits or not self.is_falling(best := self.fits[0]):
            return None
        constant = next(fit for fit in self.fits if fit.name == Constant.name)
        is_decisive = (
            self.qaic(constant) - self.qaic(best) > DECISIVE
            and self._deviance(best) < (1 - EXPLAINED) * self._deviance(constant)
            and all(self._follows(best, weeks) for weeks in (LATEST, QUARTER))
        )
        return best if is_decisive else None

    @property
    def runners_up(self) -> list[Fit]:
        """The models that fit about as well as the best."""
        return [fit for fit in self.fits[1:] if self.qaic(fit) - self.qaic(self.fits[0]) < AS_GOOD]

    def has_turned(self) -> bool:
        """Does the textbook's S-shaped curve fit better than a constant, and is it past its peak?"""
        if not is_enough(self.history):
            return False
        data = Observations("counts", self.weeks.counts, self.weeks.exposure)
        curve, constant = _fitted(DelayedS(data)), fit_of(Constant(data))
        if not curve or curve.params["phi"] * curve.end < 2:  # less than twice as old as its peak
            return False
        return self.qaic(curve) < self.qaic(constant)

    def is_falling(self, fit: Fit) -> bool:
        """Was half of the curve's fall over a month ago? One that only bends to a last dip says nothing."""
        top = fit.intensity(np.linspace(0, fit.end, len(self.weeks) + 1)[1:]).max()
        then, now = self._rate_ago(fit, LATEST), fit.intensity(fit.end)
        return bool(now * SMALLEST_RISE < top and then < (top + now) / 2)

    def describe(self, fit: Fit, ahead: float) -> ModelPrediction:
        """Say what a fit expects in so much time after its data."""
        intensity, mttf = fit.intensity(fit.end), fit.mttf()
        expected = expected_failures(fit, ahead)
        mean_wait = mttf if np.isfinite(mttf) else None
        return ModelPrediction(fit.name, fit, self.first, self.qaic(fit), expected, intensity, mean_wait)

    def with_floor(self, model: ModelPrediction) -> ModelPrediction:
        """Add the residual rate, if the rate has been near it for two months and its range excludes zero."""
        floor = model.fit.residual_rate
        if not floor or self._rate_ago(model.fit, RECENT) > NEAR_FLOOR * floor:
            return model
        bounds = model.fit.residual_range or _floor_range(model.fit, floor, self.weeks.exposure, self.noise)
        return replace(model, residual_rate=floor, residual_range=bounds) if bounds[0] > 0 else model

    def _has_fallen(self) -> bool:
        """Kanoun et al. fit a growth model only where the Laplace test shows growth. It saves most fits."""
        since_peak = self.history[(self.peak or self.first) - self.first :]
        return bool(
            len(since_peak) and laplace_of_counts(since_peak)[-1] < -SIGNIFICANT * np.sqrt(self.noise)
        )

    def _follows(self, fit: Fit, weeks: int) -> bool:
        """Do the failures of the last so many weeks keep to the curve?"""
        seen, fitted = (counts[-weeks:].sum() for counts in (self.weeks.counts, self._expected(fit)))
        is_by_chance = abs(seen - fitted) < SIGNIFICANT * np.sqrt(self.noise * fitted)
        return bool(is_by_chance and fitted / ASTRAY < seen < fitted * ASTRAY)

    def _rate_ago(self, fit: Fit, weeks: int) -> float:
        return fit.intensity(fit.end * max(0.5, 1 - weeks / len(self.weeks)))

    def _expected(self, fit: Fit) -> Floats:
        return np.diff(fit.mean(np.append(0, np.cumsum(self.weeks.exposure)))).clip(1e-12)

    def _deviance(self, fit: Fit) -> float:
        seen, expected = self.weeks.counts, self._expected(fit)
        return float(2 * (xlogy(seen, seen / expected) - seen + expected).sum())


def expected_failures(fit: Fit, ahead: float) -> float:
    """The failures that a fit expects in so much time after its data end."""
    return max(0.0, fit.mean(fit.end + ahead) - fit.mean(fit.end))


def _fitted(model: Curve) -> Fit | None:
    try:
        return fit_of(model)
    except ValueError:  # as when it has more parameters than there are weeks
        return None


def _floor_range(fit: Fit, floor: float, exposure: Floats, noise: float) -> tuple[float, float]:
    """Give the floor's Wald interval, from the quasi-Poisson information of all the curve's parameters."""
    model, edges = fit._model, np.append(0, np.cumsum(exposure)) / fit.end

    def outcomes(point: Floats) -> Floats:
        x, scale = point[:-1], float(np.exp(point[-1]))
        return np.append(np.diff(model.mean(x, scale, edges)), (model.residual_rate(x, scale) or 0) / fit.end)

    centre, nudges = np.append(fit._x, np.log(fit._scale)), model.step * np.eye(len(fit._x) + 1)
    slopes = np.array([outcomes(centre + h) - outcomes(centre - h) for h in nudges]) / (2 * model.step)
    information = slopes[:, :-1] / outcomes(centre)[:-1].clip(1e-12) @ slopes[:, :-1].T
    variance = slopes[:, -1] @ np.linalg.pinv(information, 1e-10) @ slopes[:, -1]
    margin = SIGNIFICANT * float(np.sqrt(noise * max(variance, 0.0)))
    return floor - margin, floor + margin
