import math

import numpy as np
import pytest
from pytest import approx

from monitor.stats.models import fit_model
from monitor.stats.release import (
    Costs,
    cheapest_of_forecast,
    demonstrate,
    optimal_release,
    steady_state,
    system_intensity,
    time_to_reach,
    zero_failure_test,
)
from tests.stats.textbook import CURVES, MODELS_AND_KINDS, growing

FIT = fit_model("goel-okumoto", **growing("counts"))
A, B = FIT.params.values()
STEADY = fit_model("goel-okumoto", [5, 5, 5, 6, 6])
BEFORE_THE_PEAK = fit_model("delayed-s", np.diff(CURVES["delayed-s"][0](np.arange(6), N=1000, phi=0.05)))


def gaps(*times):
    return np.diff(times, prepend=0)


def test_musas_example_continues_twice_and_then_accepts():
    test = demonstrate(4, intervals=gaps(0.1875, 0.3125, 1.25))
    assert [point.verdict for point in test.points] == ["continue", "continue", "accept"]
    assert [point.normalised_time for point in test.points] == [0.75, 1.25, 5]
    assert test.time_to_accept == 0


def test_the_copier_that_jams_six_times_is_rejected():
    assert demonstrate(1e-4, intervals=gaps(4, 6, 10, 11, 12, 15) * 1000).verdict == "reject"


def test_the_copier_that_jams_three_times_needs_more_testing():
    jams = gaps(11, 12, 15) * 1000
    test = demonstrate(1e-4, intervals=jams)
    assert test.verdict == "continue"
    assert demonstrate(1e-4, intervals=jams, tail=test.time_to_accept + 1).verdict == "accept"
    assert demonstrate(1e-4, intervals=jams, tail=test.time_to_accept - 1).verdict == "continue"


def test_a_long_run_with_no_failure_is_accepted():
    assert demonstrate(1e-5, intervals=[], tail=500_000).verdict == "accept"


@pytest.mark.parametrize(("rate", "wrong", "risk"), [(1, "reject", 0.05), (3, "accept", 0.2)])
def test_the_chart_keeps_to_the_risks_it_was_given(rate, wrong, risk):
    random = np.random.default_rng(0)
    verdicts = []
    for _ in range(400):
        test = demonstrate(
            1, random.poisson(rate / 5, 150), lengths=[0.2] * 150, alpha=0.05, beta=0.2, gamma=3
        )
        verdicts.append(next((p.verdict for p in test.points if p.verdict != "continue"), None))
    assert risk / 3 < verdicts.count(wrong) / 400 < risk * 1.2


def test_the_zero_failure_example_needs_27_more_hours():
    test = zero_failure_test(15, 500, 50, 1)
    assert (round(test.needed), round(test.more)) == (77, 27)
    assert zero_failure_test(15, 550, 100, 1).more == 0


def test_the_availability_example_is_reproduced():
    state = steady_state(30, 1043.85, downtime=6 * 0.25, mission=10)
    assert state.mtbf == approx(34.795)
    assert state.reliability == approx(0.75, abs=0.005)
    assert state.availability == approx(0.9986, abs=5e-5)
    assert steady_state(30, 1043.85, unreported=0.5).intensity == approx(2 / 34.795)


def test_the_time_to_a_target_is_the_closed_form():
    assert time_to_reach(FIT, intensity=0.1) == approx(math.log(A * B / 0.1) / B - FIT.end)
    assert time_to_reach(FIT, intensity=0.1, unreported=0.5) == approx(time_to_reach(FIT, intensity=0.05))
    when = math.log(A * -math.expm1(-2 * B) / -math.log(0.9)) / B
    assert time_to_reach(FIT, reliability=0.9, mission=2) == approx(when - FIT.end)
    assert time_to_reach(FIT, reliability=0.81, mission=2, unreported=0.5) == approx(when - FIT.end)


@pytest.mark.parametrize(("name", "kind"), MODELS_AND_KINDS)
def test_every_model_meets_its_target_when_it_says(name, kind):
    fit = fit_model(name, **growing(kind))
    goal = fit.reliability(0.5) ** 0.7
    more = time_to_reach(fit, reliability=goal, mission=0.5)
    if name in ("neural", "hyperexponential"):  # these level off
        assert more is None
    else:
        assert fit.reliability(0.5, fit.end + more) == approx(goal)


def test_a_target_may_be_met_already_or_never():
    assert time_to_reach(FIT, intensity=100) == 0
    assert time_to_reach(STEADY, intensity=1) is None
    assert time_to_reach(fit_model("power", [5, 5, 5, 6, 6]), reliability=1 - 1e-12, mission=1e-12) is None


def test_a_target_is_not_met_before_the_peak_that_will_break_it():
    assert BEFORE_THE_PEAK.intensity(5) < 12
    more = time_to_reach(BEFORE_THE_PEAK, intensity=12)
    assert more > 15
    assert BEFORE_THE_PEAK.intensity(5 + more) == approx(12)


def test_the_cheapest_release_is_that_of_okumoto_and_goel():
    best = optimal_release(FIT, fix_cost=1, field_cost=11, time_cost=2)
    assert best.more == approx(math.log(A * B * 10 / 2) / B - FIT.end)
    assert best.failures == approx(FIT.remaining - 0.2 / B)
    assert best.saving == approx(10 * best.failures - 2 * best.more)
    assert optimal_release(FIT, fix_cost=1, field_cost=11, time_cost=2, life=3).more == 3


def test_testing_may_never_pay_or_never_stop_paying():
    assert optimal_release(FIT, fix_cost=5, field_cost=4, time_cost=1).more == 0
    assert optimal_release(BEFORE_THE_PEAK, fix_cost=0, field_cost=1, time_cost=18).more == 0
    assert optimal_release(STEADY, fix_cost=1, field_cost=11, time_cost=2) is None


@pytest.mark.parametrize(
    ("rates", "life", "best"),
    [
        ([5, 3, 1, 0], None, (4, 16, 16)),
        ([5, 3, 1, 0], 3, (3, 13, 14)),
        ([1, 5, 1], None, (4, 12, 8)),
        ([1, 1], None, (0, 0, 0)),
        ([4, 3], 10, (10, 32, 24)),
    ],
)
def test_a_forecast_is_tested_for_as_long_as_pays_best(rates, life, best):
    release = cheapest_of_forecast(np.array(rates), 2, Costs(1, 3, 4, life))
    assert (release.more, release.failures, release.saving) == best


def test_a_systems_intensity_is_the_weighted_sum_of_its_components():
    assert system_intensity([1, 0.5]) == 1.5
    assert system_intensity([1, 0.5], [0.2, 0.8], unreported=0.25) == approx(0.8)


@pytest.mark.parametrize(
    ("decide", "message"),
    [
        (lambda: demonstrate(0, [1]), "target must be"),
        (lambda: demonstrate(1, [1], alpha=0.6, beta=0.6), "alpha and beta"),
        (lambda: demonstrate(1, [1], gamma=1), "gamma"),
        (lambda: demonstrate(1, intervals=[]), "no test time"),
        (lambda: zero_failure_test(0, 500, 50, 1), "at least one failure"),
        (lambda: zero_failure_test(15, 500, 500, 1), "failure-free time"),
        (lambda: zero_failure_test(15, 500, 50, 0), "target must be"),
        (lambda: time_to_reach(FIT), "either"),
        (lambda: time_to_reach(FIT, reliability=0.9), "needs a mission"),
        (lambda: time_to_reach(FIT, reliability=90, mission=1), "between 0 and 1"),
        (lambda: optimal_release(FIT, fix_cost=-1, field_cost=1, time_cost=1), "not negative"),
        (lambda: steady_state(0, 10), "number of failures"),
        (lambda: steady_state(1, math.nan), "uptime"),
        (lambda: system_intensity([1, 2], [1]), "one weight for each"),
        (lambda: system_intensity([1], unreported=20), "unreported share"),
    ],
)
def test_senseless_figures_are_refused(decide, message):
    with pytest.raises(ValueError, match=message):
        decide()
