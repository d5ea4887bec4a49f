import math

import numpy as np
import pytest
from pytest import approx

from monitor import tropico
from monitor.stats.models import fit_model

WEEKS = np.arange(52) + 0.5


def simulated(rates, runs=12):
    random = np.random.default_rng(0)
    return [fit_model("hyperexponential", random.poisson(rates)) for _ in range(runs)]


@pytest.mark.parametrize(
    "rates",
    [
        100 * 0.9**WEEKS,
        50 * 0.96**WEEKS,
        20 * WEEKS * np.exp(-WEEKS / 6),
        200 / (1 + WEEKS / 3),
        100 / (1 + WEEKS / 6) ** 2,
        52 - WEEKS,
        20 * (WEEKS < 30),
        5 + WEEKS / 2,
    ],
    ids=["exponential", "slow", "hump", "logarithmic", "inverse-square", "straight", "abandoned", "rising"],
)
def test_a_rate_with_no_floor_is_given_no_residual_rate(rates):
    exact = fit_model("hyperexponential", np.round(rates))
    assert (exact.residual_rate, exact.residual_range) == (None, None)
    assert sum(fit.residual_rate is not None for fit in simulated(rates, 6)) <= 1


@pytest.mark.parametrize(
    ("rates", "floor"),
    [(60 * 0.85**WEEKS + 5, 5), (np.where(WEEKS < 26, 40, 10), 10), (np.full(52, 10), 10)],
    ids=["fade", "step", "level"],
)
def test_a_floor_is_found_and_its_range_holds_the_truth(rates, floor):
    fits = [fit for fit in simulated(rates) if fit.residual_range]
    assert all(fit.residual_range[0] < fit.residual_rate < fit.residual_range[1] for fit in fits)
    assert sum(fit.residual_range[0] < floor < fit.residual_range[1] for fit in fits) >= 10
    assert np.median([fit.residual_rate for fit in fits]) == approx(floor, rel=0.1)
    assert max(high - low for low, high in (fit.residual_range for fit in fits)) < floor / 2


def test_the_range_after_a_sharp_drop_is_the_likelihood_range_of_the_later_counts():
    low, high = fit_model("hyperexponential", [400] * 20 + [5] * 20, lengths=[7] * 40).residual_range
    for rate in (low, high):
        expected = rate * 140
        assert expected - 100 - 100 * math.log(expected / 100) == approx(1.92, abs=0.15)


def test_omega_is_below_one_and_its_logarithm_gives_back_the_curve():
    fit = fit_model("hyperexponential", tropico.COUNTS)
    omega, sup, inf = fit.params.values()
    assert omega < 1
    t = np.array([10, 40, 81])
    curve = -np.logaddexp(math.log(omega) - sup * t, fit.details["log_one_minus_omega"] - inf * t)
    assert curve == approx(fit.mean(t))
