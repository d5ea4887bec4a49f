"""Chooses the current stage's growth model by its trend, as Kanoun et al. (1991) do."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaln, xlogy

from monitor.stats.history import (
    WEEKS_PER_YEAR,
    Floats,
    History,
    dispersion,
    periods_per_week,
    ratio,
    read_history,
    require_horizon,
)
from monitor.stats.models import Fit, fit_observations
from monitor.stats.models.observations import Observations
from monitor.stats.models.prediction.baseline import baseline_range, fit_hump, fit_settled
from monitor.stats.models.prediction.results import ModelPrediction, Shape, StagePrediction
from monitor.stats.reading import Context, Reading, read
from monitor.stats.trend.analysis import FEWEST_FAILURES, FEWEST_PERIODS, SIGNIFICANT, Trend
from monitor.stats.trend.episodes import BEFORE_STEPS
from monitor.stats.trend.level import Steps, weeks_per_period

LONGEST_HUMP_YEARS = 1.5
FEWEST_TO_TURN, TURNED = 10, 0.65  # periods, and the share of their mean that the latest are down to
FADED = 1.05  # a hump is over once the rate is down to so many times the baseline
NEAR_BASELINE = 1.3
S_SHAPED_LEEWAY = 0.3  # standard deviations. Its tail is so thin that little excess rules it out
NEAR_LEVEL = (0.6, 1.2)  # what a project's curve may expect, over what its present level would give
NEAR_LEVEL_UNPROVEN = 0.7  # the lower bound, for a curve that heads for a rate which the counts do not show


def predict_stage(
    counts: ArrayLike,
    horizon: int = 13,
    *,
    exposure: ArrayLike | None = None,
    periods_per_year: float = WEEKS_PER_YEAR,
    release: bool | None = None,
) -> StagePrediction:
    """The arguments are those of `forecast_failures`. Raises ValueError for malformed input."""
    require_horizon(horizon)
    reading = read(read_history(counts, exposure=exposure), Context(periods_per_year, release))
    # A history of under a year has had no time to show that it is a lasting stream.
    is_young = release is None and len(reading.history) < periods_per_year
    return predict_counts(reading, horizon, finite=is_young)


def predict_counts(reading: Reading, horizon: int, finite: bool = False) -> StagePrediction:
    """The faults of a release or a program under test are always taken as `finite`: they can run out."""
    stage = _Stage(reading.trend, reading.evened, None, float(reading.exposure_ahead(horizon).sum()))
    return stage.predict(reading, finite or reading.fades or reading.context.under_test)


def predict_intervals(trend: Trend, intervals: Floats, tail: float, ahead: float) -> StagePrediction:
    """`tail` is the failure-free time since the last failure, and `ahead` the time to predict."""
    stage = _Stage(trend, History(np.ones(len(intervals)), intervals, intervals), tail, ahead)
    return stage.predict(reading=None, finite=True)


@dataclass(frozen=True)
class _Stage:
    trend: Trend
    history: History  # intervals too, as one failure in each stretch of time
    tail: float | None  # None for counts
    ahead: float

    def predict(self, reading: Reading | None, finite: bool) -> StagePrediction:
        if self.trend.direction == "unknown":
            return StagePrediction("unknown")
        first = self.trend.stages[-1].first
        is_past_peak = self.trend.regression and self.trend.stages[-1].peak
        if not is_past_peak and (self.trend.regression or self.trend.direction == "decaying"):
            since = self.history[first - 1 :]
            turned = (
                finite
                and self.trend.regression
                and len(since) >= FEWEST_TO_TURN
                and since[-1:].rate < TURNED * since.rate
            )
            turning = self._fit("delayed-s", first) if turned else None
            return _choose("turning", turning) if turning else StagePrediction("rising")
        if reading and not finite:
            return self._of_project(reading)
        if not self._is_enough(first):
            return StagePrediction("unknown")
        return self._of_program(reading)

    def _of_project(self, reading: Reading) -> StagePrediction:
        """A curve is chosen only where it agrees with the level that the forecast starts from."""
        stage, level = self.trend.stages[-1], self._level(reading)

        def is_near(model: ModelPrediction) -> bool:
            least = NEAR_LEVEL[0] if model.residual_rate else NEAR_LEVEL_UNPROVEN
            return least * level.expected <= model.expected <= NEAR_LEVEL[1] * level.expected

        others = []
        longest = LONGEST_HUMP_YEARS * reading.periods_per_year
        if stage.peak and stage.last - stage.first < longest and self._is_enough(stage.first):
            first, fit = self._best_start(stage.first, periods_per_week(reading.periods_per_year), fit_hump)
            baselines = baseline_range(fit, reading.steps.noise)
            if baselines[0] > 0:
                hump = self._describe(fit, first)
                if self._shows_baseline(hump, baselines, reading):
                    hump = _with_residual(hump, baselines)
                is_fading = (
                    hump.intensity > FADED * fit.params["baseline"] and fit.params["phi"] * fit.end > 1
                )
                if is_fading and is_near(hump):
                    return _choose("peaked", hump, level)
                others.append(hump)
            elif (plain := self._fit("delayed-s", stage.first)) and is_near(plain):
                return _choose("peaked", plain, level)
        if self.trend.direction == "growing" and reading.level.curve_weight > 0.5:
            first = max(stage.peak or stage.first, stage.last + 1 - round(reading.periods_per_year))
            if falling := self._fit("goel-okumoto", first):
                return _choose("falling", falling, *others)
        return self._as_level(reading, level, *others)

    def _shows_baseline(self, hump: ModelPrediction, bounds: tuple[float, float], reading: Reading) -> bool:
        """Has the rate been there, before the hump or lately? Otherwise it is only the curve's guess."""
        week, baseline = periods_per_week(reading.periods_per_year), hump.fit.params["baseline"]
        before = self.history[max(0, hump.first - 1 - BEFORE_STEPS * week) : hump.first - 1].rate
        was_there = bounds[0] <= before <= bounds[1] and 1 / NEAR_BASELINE < before / baseline < NEAR_BASELINE
        return was_there or (
            hump.intensity < NEAR_BASELINE * baseline and not _has_left(reading.steps, baseline)
        )

    def _best_start(self, onset: int, week: int, fit: Callable[[Observations], Fit]) -> tuple[int, Fit]:
        """A hump starts gently, so it may have begun a week or two before the rise showed."""
        earliest = max(1, onset - 2 * week)
        usual = self.history[max(0, earliest - 1 - BEFORE_STEPS * week) : earliest].rate

        def loglik(first: int, hump: Fit) -> float:
            before = self.history[earliest - 1 : first - 1].exposed()
            due = hump.params.get("baseline", usual) * before.exposure + 1e-9
            return hump.loglik + float((xlogy(before.counts, due) - due - gammaln(before.counts + 1)).sum())

        fits = [(first, fit(self._data(first))) for first in range(onset, earliest - 1, -week)]
        return max(fits, key=lambda one: loglik(*one))

    def _of_program(self, reading: Reading | None) -> StagePrediction:
        """The textbook forms: the first that the latest counts do not outrun."""
        stage, data = self.trend.stages[-1], self._data(self.trend.stages[-1].first)
        noise = self._noise(self.history[stage.first - 1 :])
        hump = self._fit("delayed-s", stage.first)
        if hump and reading and reading.context.release:
            week = periods_per_week(reading.periods_per_year)
            first, fit = self._best_start(
                stage.first, week, lambda data: fit_observations("delayed-s", data, "mle")
            )
            hump = self._describe(fit, first)
        if not stage.peak and not self.trend.local_laplace[-1] < -SIGNIFICANT * np.sqrt(noise):
            level, flat = self._level(reading), fit_settled(data, data.total / data.span)
            has_turned = stage.first > 1 and self.history[-3:].rate < TURNED * flat.intensity(0.0)
            if hump and (has_turned or hump.fit.aic < flat.aic) and hump.fit.params["phi"] * hump.fit.end > 1:
                return _choose("turning", hump, level)
            return self._as_level(reading, level, hump)
        top = self._busiest(stage.first) if stage.peak else stage.first
        falling, levelling = (self._fit(name, top) for name in ("goel-okumoto", "hyperexponential"))
        if hump and falling and not stage.peak and falling.fit.aic < hump.fit.aic:
            hump = None
        if hump and (not falling or self._excess(hump, top) < S_SHAPED_LEEWAY):
            return _choose("peaked", hump, falling, levelling)
        if not falling:
            return self._as_level(reading, self._level(reading))
        if (
            levelling
            and levelling.fit.aic < falling.fit.aic - 2 * (noise - 1)
            and self._has_floor(levelling, falling)
        ):
            return _choose(
                "levelling", _with_residual(levelling, levelling.fit.residual_range), hump, falling
            )
        return _choose("falling", falling, hump, levelling)

    def _as_level(
        self, reading: Reading | None, level: ModelPrediction, *others: ModelPrediction | None
    ) -> StagePrediction:
        if self.trend.regression:  # it is off its peak, but nothing shows where it is heading
            return StagePrediction("rising")
        if self.trend.direction == "growing":
            return _choose("lower", level, *others)
        is_unsettled = reading and (reading.early_drift or _has_left(reading.steps, level.intensity))
        return _choose("unsettled" if is_unsettled else "level", level, *others)

    def _has_floor(self, levelling: ModelPrediction, falling: ModelPrediction) -> bool:
        is_outrun = self.tail is not None or self._excess(falling, None) > SIGNIFICANT
        return is_outrun and bool(levelling.fit.residual_rate)

    def _busiest(self, first: int) -> int:
        """Where the stage's busiest few periods begin."""
        stage, window = self.history[first - 1 :], np.ones(FEWEST_PERIODS)
        counts, exposure = (np.convolve(values, window, "valid") for values in (stage.counts, stage.exposure))
        return first + int(ratio(counts, exposure, 0.0).argmax())

    def _is_enough(self, first: int) -> bool:
        used = self.history[first - 1 :]
        return bool(
            np.count_nonzero(used.exposure) >= FEWEST_PERIODS and used.counts.sum() >= FEWEST_FAILURES
        )

    def _noise(self, periods: History) -> float:
        return dispersion(periods) if self.tail is None else 1.0

    def _data(self, first: int) -> Observations:
        used = self.history[first - 1 :]
        if self.tail is None:
            return Observations("counts", used.exposed().counts, used.exposed().exposure)
        return Observations("times", used.counts, used.exposure, self.tail)

    def _fit(self, name: str, first: int) -> ModelPrediction | None:
        if not self._is_enough(first):
            return None
        try:
            fit = fit_observations(name, self._data(first), "mle")
        except ValueError:
            return None
        return self._describe(fit, first)

    def _level(self, reading: Reading | None) -> ModelPrediction:
        first = self.trend.stages[-1].first
        if reading:
            rate, error = reading.capped(reading.level.rate), reading.level.error
            first = self._level_since(first, rate, reading)
        else:
            data = self._data(first)
            rate, error = data.total / data.span, np.sqrt(data.total) / data.span
        level = self._describe(fit_settled(self._data(first), rate), first)
        if reading:
            weeks = (len(self.history) + 1 - self.trend.stages[-1].first) * weeks_per_period(
                reading.periods_per_year
            )
            is_moving = reading.early_drift or reading.steps.may_be_falling(min(weeks, WEEKS_PER_YEAR))
            if is_moving or _has_left(reading.steps, rate):
                return level
        return _with_residual(level, (max(0.0, rate - SIGNIFICANT * error), rate + SIGNIFICANT * error))

    def _level_since(self, first: int, rate: float, reading: Reading) -> int:
        """The start of the longest stretch of the stage, up to a year, that has had this rate."""
        rows = first - 1 + np.flatnonzero(self.history.exposure[first - 1 :])[::-1]
        rows = rows[: max(FEWEST_PERIODS, round(reading.periods_per_year))]
        if not len(rows):
            return first
        counts, due = np.cumsum(self.history.counts[rows]), rate * np.cumsum(self.history.exposure[rows])
        fits = np.abs(counts - due) <= np.sqrt(reading.steps.noise * due)
        fits[:FEWEST_PERIODS] = True
        return int(rows[fits][-1]) + 1

    def _describe(self, fit: Fit, first: int) -> ModelPrediction:
        mttf = fit.mttf()
        return ModelPrediction(
            name=fit.name,
            fit=fit,
            first=first,
            expected=expected_failures(fit, self.ahead),
            intensity=fit.intensity(fit.end),
            mttf=mttf if np.isfinite(mttf) else None,
        )

    def _excess(self, model: ModelPrediction, top: int | None) -> float:
        """How far the failures ran above the model lately, in standard deviations.

        Lately is the second half of the time since `top`, or else the last quarter of the fit.
        """
        used = self.history[model.first - 1 :]
        lately = used[-max(3, (len(self.history) + 1 - top) // 2 if top else len(used) // 4) :]
        end = model.fit.end
        start = max(0.0, end - (self.tail or 0.0) - float(lately.exposure.sum()))
        fitted = max(0.0, model.fit.mean(end) - model.fit.mean(start))
        return float(2 * (np.sqrt(lately.counts.sum()) - np.sqrt(fitted)) / np.sqrt(self._noise(lately)))


def _choose(shape: Shape, chosen: ModelPrediction, *others: ModelPrediction | None) -> StagePrediction:
    models = [replace(chosen, chosen=True), *filter(None, others)]
    return StagePrediction(shape, tuple(sorted(models, key=lambda model: model.name)))


def _has_left(steps: Steps, rate: float) -> bool:
    """Is the last month, or either half of it, so far from that rate that nothing shows it to stay there?"""
    month, later = (steps.ages < max(weeks, steps.weeks) for weeks in (4, 2))
    parts = np.array([month, later, month & ~later])
    gaps = np.sqrt(parts @ steps.counts) - np.sqrt(rate * (parts @ steps.exposure))
    return bool(2 * np.abs(gaps).max() > 3 * np.sqrt(steps.noise))


def _with_residual(model: ModelPrediction, bounds: tuple[float, float] | None) -> ModelPrediction:
    if not bounds or not bounds[0]:
        return model
    return replace(model, residual_rate=model.fit.residual_rate, residual_range=bounds)


def expected_failures(fit: Fit, ahead: float) -> float:
    """The failures that a fit expects in so much time after its data end."""
    return max(0.0, fit.mean(fit.end + ahead) - fit.mean(fit.end))
