"""What the headline forecast reads from a history: its recent level, its rate of fall and its shape."""

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from monitor.stats.history import WEEKS_PER_YEAR, Floats, History, dispersion, periods_per_week
from monitor.stats.trend import analyze_trend

MEMORY = 260  # weeks; older failures say nothing more about the next ones
NOISE_MEMORY = 52
MONTH = 4.0
LONGEST_STEP = 13.0  # weeks; longer periods are treated as quarters
SHORT, MEDIUM, LONG = 3.0, 13.0, 16.0  # half-lives of the recency weights, in weeks
CHANCE_FIT = 10.0  # a fall that explains less deviance than this may well be chance
BUSIEST_WEEKS = 8
USUAL_FALL, USUAL_FALL_SPREAD = 0.05, 0.08  # the prior on a fitted fall, per week


@dataclass(frozen=True)
class Evidence:
    """Rates are failures a week at the latest exposure. Stacking many along a first axis is allowed.

    `levels` are the recent mean with a short and with a long memory. `fitted_rates` and `fitted_falls`
    are the present rate and its weekly decline in three Goel-Okumoto fits: with a short memory, to the
    current stage, and with a medium memory. Each list of signs starts with a constant. `noises` are
    variance over mean from week to week and from month to month, and `weeks` is the history's length.
    """

    levels: Floats
    fitted_rates: Floats
    fitted_falls: Floats
    signs_of_change: Floats
    signs_of_growth: Floats
    signs_of_fading: Floats
    noises: Floats
    weeks: Floats


def weeks_per_period(periods_per_year: float) -> float:
    return min(WEEKS_PER_YEAR / periods_per_year, LONGEST_STEP)


def gather_evidence(history: History, periods_per_year: float) -> Evidence:
    """Every period of `history` must have some exposure, and there must be at least one."""
    week = periods_per_week(periods_per_year)
    step = week * weeks_per_period(periods_per_year)
    steps = _in_steps(history[-round(MEMORY / step) * week :], week)
    counts, exposure = steps.counts, steps.exposure
    ages = step * (np.arange(len(steps))[::-1] + 0.5)
    noise = dispersion(steps[-round(NOISE_MEMORY / step) :])

    def recency(half_life: float) -> Floats:
        weights: Floats = 0.5 ** (ages / max(half_life, step))
        return weights

    stage = analyze_trend(counts, exposure=exposure, periods_per_year=WEEKS_PER_YEAR / step).stages[-1]
    falling = np.arange(1, len(steps) + 1) >= (stage.peak or stage.first)
    rates, falls = _fit_falls(steps, ages, np.array([recency(SHORT), falling, recency(MEDIUM)]), noise)
    month = max(1, round(MONTH / step))
    months = _in_steps(steps[-round(2 * NOISE_MEMORY / step) :], month)
    shares = _shares(steps)
    to_weekly = history.exposure[-1] * week / step
    levels = np.array([_root_mean(steps, recency(half_life)) for half_life in (SHORT, LONG)]) * to_weekly
    # A project that has been growing, or whose two levels disagree, calls for the short memory.
    tilt = 0.5 - shares @ ages / (len(steps) * step)
    disagreement = np.ptp(np.sqrt(levels)) / np.sqrt(noise)
    return Evidence(
        levels=levels,
        fitted_rates=rates * to_weekly,
        fitted_falls=falls,
        signs_of_change=np.array([1.0, tilt, disagreement]),
        signs_of_growth=_signs_of_growth(steps, np.exp(falls[-1] * ages), recency(MEDIUM), noise, month),
        signs_of_fading=_signs_of_fading(shares, counts.sum(), ages, step),
        noises=np.array([noise, dispersion(months)]),
        weeks=np.array([min(MEMORY, len(history) * step / week)]),
    )


def _in_steps(history: History, week: int) -> History:
    """Sum short periods into weeks that end with the last one."""
    starts = np.unique(np.append(0, np.arange(len(history) % week, len(history), week)))
    return History(*(np.add.reduceat(v, starts) for v in (history.counts, history.lengths, history.exposure)))


def _root_mean(steps: History, weights: Floats) -> float:
    """The mean rate on a square-root scale, where a spike weighs little."""
    weighted = weights * steps.exposure
    offset = 0.375 * weights.sum() / weighted.sum()  # Anscombe's
    root = weighted @ np.sqrt(steps.counts / steps.exposure + offset) / weighted.sum()
    return max(0.0, float(root**2 - offset))


def _fit_falls(steps: History, ages: Floats, weights: Floats, noise: float) -> tuple[Floats, Floats]:
    """For each row of weights, a Goel-Okumoto fit's present rate and fall, averaged over their posterior."""
    falls = np.linspace(-0.2, 0.5, 141)
    failures = (weights @ steps.counts)[:, None]
    exposure = (weights * steps.exposure) @ np.exp(np.outer(ages, falls))
    loglik = np.outer(weights @ (steps.counts * ages), falls) - failures * np.log(exposure)
    loglik -= loglik.max(axis=1, keepdims=True)
    chances = softmax(loglik / noise - ((falls - USUAL_FALL) / USUAL_FALL_SPREAD) ** 2 / 2, axis=1)
    return (chances * failures / exposure).sum(axis=1), np.maximum(0.0, chances @ falls)


def _signs_of_growth(steps: History, curve: Floats, weights: Floats, noise: float, month: int) -> Floats:
    """The logarithms of how much a falling curve explains, and of how far the months stray from it."""

    def scaled(shape: Floats) -> Floats:
        return shape * float((steps.counts @ weights) / (shape @ weights))

    def monthly_roots(counts: Floats) -> Floats:
        return np.sqrt(np.convolve(counts, np.ones(month))[: len(counts)] + 0.375)

    falling, flat = scaled(curve * steps.exposure), scaled(steps.exposure)
    explained = 4 * weights @ (np.sqrt(falling + 0.1) - np.sqrt(flat + 0.1)) ** 2 / noise
    strayed = 4 * weights @ (monthly_roots(steps.counts) - monthly_roots(falling)) ** 2 / noise
    misfit = max(1.0, (strayed + month) / (weights.sum() + month))
    return np.array([1.0, np.log1p(explained / CHANCE_FIT), np.log(misfit)])


def _shares(steps: History) -> Floats:
    """Each step's share of the failures, had exposure been even.

    One more failure is spread over all steps, so that a nearly empty history has a shape too.
    """
    total, rates = steps.counts.sum(), steps.counts / steps.exposure
    evened = rates / rates.sum() * total if total else rates
    shares: Floats = (evened + 1 / len(steps)) / (total + 1)
    return shares


def _signs_of_fading(shares: Floats, total: float, ages: Floats, step: float) -> Floats:
    """The logarithms of four signs that tell a passing burst from a lasting stream."""
    spread = np.sqrt(shares @ (ages - shares @ ages) ** 2 + step**2)
    latest_quarter = np.interp(0.25, np.append(0, np.cumsum(shares[::-1])), step * np.arange(len(ages) + 1))
    window = max(1, round(BUSIEST_WEEKS / step))
    span = window * step / np.convolve(shares, np.ones(window)).max()
    signs = [(total + 1) / 100, 3 * spread / (len(ages) * step + 2), (latest_quarter + 1) / spread, span / 30]
    return np.append(1.0, np.log(signs))
