"""The failure rate that a history has come to, and the curve that it is on."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import expit, softmax, xlogy

from monitor.stats.history import WEEKS_PER_YEAR, Floats, History, dispersion, periods_per_week

MEMORY, CURVE_MEMORY, NOISE_MEMORY = 208, 104, 52  # weeks
LONGEST_STEP = 13.0  # weeks; longer periods are treated as quarters
IMPATIENCE = 0.007  # how fast a stretch loses weight for the change that it holds
CLEAR_STEP, SETTLED_WEEKS = 40, 13  # a step with this chi-square, and this old, cuts the past off
CURVE_HALF_LIFE = 13.0
FALLEN, STOPPED = 2.7, 6.0  # the chi-squares that show a fall, and its end
STOPPED_WEEKS = 8
FEWEST_RIVALS, RIVALS = 6, 26  # the steps that the busiest is held against
LEAP, SPIKE = (2, 6), (4, 20)  # so many times the next busiest, and so many failures more
_FALLS = np.linspace(-0.3, 0.7, 201)  # per week
_SPLITS = np.array([2, 3, 4, 6, 8, 11, 15, 20, 26, 35, 48, 64, 90, 130])


@dataclass(frozen=True)
class Steps:
    """A history in weeks, or in its own periods where those are longer. The latest comes first."""

    counts: Floats
    exposure: Floats
    ages: Floats  # in weeks
    weeks: float  # in one step
    noise: float
    has_leapt: bool  # the latest step is far above the rest, and may be a spike or a new level

    @classmethod
    def of(cls, history: History, periods_per_year: float) -> "Steps":
        """There must be a period, and each must have some exposure."""
        week = periods_per_week(periods_per_year)
        weeks = week * weeks_per_period(periods_per_year)
        used = history[-round(MEMORY / weeks) * week :]
        starts = np.arange(0, len(used), week)
        counts, exposure = (np.add.reduceat(v[::-1], starts) for v in (used.counts, used.exposure))
        stepped = History(counts, exposure, exposure)
        noise = dispersion(stepped[: round(NOISE_MEMORY / weeks)])
        ages = weeks * (np.arange(len(counts)) + 0.5)
        # One step that dwarfs all the others, as an import does, says little of those to come.
        top, rival = stepped[:RIVALS].busiest() if len(stepped) >= FEWEST_RIVALS else (0, np.inf)
        counts[top] = min(counts[top], SPIKE[0] * rival + SPIKE[1])
        has_leapt = top == 0 and counts[0] > LEAP[0] * rival + LEAP[1]
        return cls(counts, exposure, ages, weeks, noise, bool(has_leapt))

    @property
    def spread(self) -> float:
        """The standard deviation of the failures' ages, in weeks."""
        shares = self.counts / self.exposure if self.counts.any() else np.ones(len(self.ages))
        ages = self.ages - np.average(self.ages, weights=shares)
        return float(np.sqrt(np.average(ages**2, weights=shares) + self.weeks**2))

    def fall(self, half_life: float, usual: float, spread: float) -> tuple[float, float, float]:
        """An exponential through the recent steps: its rate now, its weekly fall, and that fall's error.

        `usual` and `spread` are the prior on the fall.
        """
        recent = self.ages < CURVE_MEMORY
        counts, exposure, ages = self.counts[recent], self.exposure[recent], self.ages[recent]
        weights = 0.5 ** (ages / max(half_life, self.weeks))
        failures, due = weights @ counts, (weights * exposure) @ _growth(self.weeks)[: len(ages)]
        loglik = weights @ (counts * ages) * _FALLS - failures * np.log(due)
        chances = softmax((loglik - loglik.max()) / self.noise - ((_FALLS - usual) / spread) ** 2 / 2)
        fall = float(chances @ _FALLS)
        return float(chances @ (failures / due)), fall, float(np.sqrt(chances @ (_FALLS - fall) ** 2))

    def may_be_falling(self, weeks: float) -> bool:
        """Have the failures of so many weeks fallen, with no sign that they have stopped?"""
        recent = self.ages < min(weeks, CURVE_MEMORY)
        counts, exposure = self.counts[recent], self.exposure[recent]
        growth = _growth(self.weeks)[: len(counts)]

        def curve(part: slice) -> tuple[float, float]:
            """Log-likelihoods: of one rate, and of the best fall."""
            failures, due = counts[part].sum(), exposure[part] @ growth[part]
            gains = counts[part] @ self.ages[recent][part] * _FALLS + xlogy(failures, failures / due)
            return float(xlogy(failures, failures / exposure[part].sum())), float(gains[_FALLS > -1e-9].max())

        def has_fallen(flat: float, falling: float) -> bool:
            return 2 * (falling - flat) > FALLEN * self.noise

        if len(counts) < 2 or not has_fallen(*(whole := curve(slice(None)))):
            return False
        for split in _SPLITS[(len(counts) > _SPLITS) & (self.weeks * _SPLITS >= STOPPED_WEEKS)]:
            since, before = curve(slice(split)), curve(slice(split, None))
            if not has_fallen(*since) and 2 * (since[0] + before[1] - whole[1]) > STOPPED * self.noise:
                return False
        return True


@lru_cache(maxsize=8)
def _growth(weeks: float) -> Floats:
    """For each step's age and each fall, the rate then over the rate now."""
    return np.exp(np.outer(weeks * (np.arange(CURVE_MEMORY / weeks + 1) + 0.5), _FALLS))


@dataclass(frozen=True)
class Level:
    """Rates are per unit of exposure."""

    rate: float
    error: float  # its standard error
    settled: int | None  # the steps since a clear step up or down, if there was one
    curve_rate: float  # the rate now by the curve, which is believed as far as `curve_weight`
    curve_fall: float  # per week; negative on a climb
    curve_weight: float


def weeks_per_period(periods_per_year: float) -> float:
    return min(WEEKS_PER_YEAR / periods_per_year, LONGEST_STEP)


def find_level(steps: Steps) -> Level:
    settled = _since_clear_step(steps)
    counts, exposure = steps.counts[:settled], steps.exposure[:settled]
    # On a square-root scale a spike weighs little.
    offset, totals = 1 / exposure.mean(), np.cumsum(exposure)
    means = np.cumsum(exposure * np.sqrt(counts / exposure + offset)) / totals
    # The present level may have lasted any number of steps. A stretch that holds a change is unlikely.
    splits = _SPLITS[len(counts) > _SPLITS] - 1
    change = np.maximum.accumulate(_chi_square(means, totals, splits[:, None], slice(None)).max(0, initial=0))
    chances = softmax(np.log(exposure / np.sqrt(totals)) - IMPATIENCE * change)
    rate = max(0.0, float(chances @ (means**2 - offset))) if counts.any() else 0.0
    shares = np.cumsum((chances / totals)[::-1])[::-1]
    error = float(np.sqrt(steps.noise * rate * (shares**2 @ exposure)))
    curve_rate, curve_fall, _ = steps.fall(CURVE_HALF_LIFE, 0.0, 0.2)
    weight = 0.0 if settled else _belief(steps, curve_fall)
    return Level(rate, error, settled, curve_rate, curve_fall, weight)


def _chi_square(means: Floats, totals: Floats, part: np.ndarray, whole: np.ndarray | slice) -> Floats:
    """How much the root rate up to `part` differs from the rest up to `whole`, against Poisson noise."""
    variance = 1 / totals[part] - 1 / totals[whole]
    differs: Floats = 4 * (means[part] - means[whole]) ** 2 / np.where(variance > 0, variance, np.inf)
    return differs


def _since_clear_step(steps: Steps) -> int | None:
    roots, totals = (
        np.sqrt(steps.counts / steps.exposure + 0.375 / steps.exposure.mean()),
        np.cumsum(steps.exposure),
    )
    parts = np.flatnonzero(steps.ages[:-2] < 1.5 * WEEKS_PER_YEAR)
    if not len(parts):
        return None
    wholes = np.minimum(2 * parts + 9, len(roots) - 1)
    scores = _chi_square(np.cumsum(steps.exposure * roots) / totals, totals, parts, wholes)
    best = int(scores.argmax())
    if scores[best] < CLEAR_STEP * steps.noise or (best + 1) * steps.weeks < SETTLED_WEEKS:
        return None
    # It is a step only if a straight line explains less.
    ages, exposure, roots = (values[: wholes[best] + 1] for values in (steps.ages, steps.exposure, roots))
    ages = ages - np.average(ages, weights=exposure)
    return best + 1 if scores[best] > 4 * (exposure @ (ages * roots)) ** 2 / (exposure @ ages**2) else None


def _belief(steps: Steps, fall: float) -> float:
    """High where the curve explains much, and the months stray little from it."""
    recent = steps.ages < CURVE_MEMORY
    counts, exposure, ages = steps.counts[recent], steps.exposure[recent], steps.ages[recent]
    weights, month = 0.5 ** (ages / max(CURVE_HALF_LIFE, steps.weeks)), max(1, round(4 / steps.weeks))
    curve, flat = (
        due * (weights @ counts) / (weights @ due) for due in (exposure * np.exp(fall * ages), exposure)
    )

    def monthly_roots(values: Floats) -> Floats:
        return np.sqrt(np.convolve(values, np.ones(month))[month - 1 :] + 0.375)

    explained = 4 * weights @ (np.sqrt(curve + 0.1) - np.sqrt(flat + 0.1)) ** 2 / steps.noise
    strayed = 4 * weights @ (monthly_roots(counts) - monthly_roots(curve)) ** 2 / steps.noise
    misfit = max(1.0, (strayed + month) / (weights.sum() + month))
    return float(expit(3 * np.log((1 + explained / 10) / misfit) - 4))
