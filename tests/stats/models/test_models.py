import dataclasses
import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from monitor.stats.models import METHODS, MODEL_NAMES, MODELS, fit_model, search
from tests.stats.textbook import (
    CURVES,
    INTERVALS,
    MODELS_AND_KINDS,
    growing,
    simulate_curve,
    simulate_intervals,
)

every_model = pytest.mark.parametrize(("name", "kind"), MODELS_AND_KINDS)
both_kinds = pytest.mark.parametrize("kind", ["counts", "times"])
both_methods = pytest.mark.parametrize("method", METHODS)
RISING = ("delayed-s", "inflection-s", "rayleigh", "weibull", "gamma", "log-logistic", "power")
STEADY = [5, 4, 6, 5, 4, 6, 5, 6, 7, 6]


def assert_recovered(fits, truth):
    for name, value in truth.items():
        assert np.median([fit.params[name] for fit in fits]) == approx(value, rel=0.2), name


@both_methods
@both_kinds
@pytest.mark.parametrize("name", CURVES)
def test_a_simulated_curve_gives_back_its_parameters(name, kind, method):
    fits = [fit_model(name, **simulate_curve(name, kind, seed), method=method) for seed in range(5)]
    assert_recovered(fits, CURVES[name][1])


@both_methods
@pytest.mark.parametrize("name", INTERVALS)
def test_simulated_intervals_give_back_their_parameters(name, method):
    fits = [fit_model(name, intervals=simulate_intervals(name, seed), method=method) for seed in range(5)]
    assert_recovered(fits, INTERVALS[name][1])


@both_methods
@pytest.mark.parametrize(
    ("name", "alpha", "factor"),
    [("jelinski-moranda", 1, 1), ("schick-wolverton", 2, 0.5), ("generalized-poisson", 0.7, 1)],
)
def test_simulated_counts_give_back_the_faults_behind_them(name, alpha, factor, method):
    random = np.random.default_rng(0)
    lengths, counts = random.uniform(0.3, 3, 60), []
    for length in lengths:
        counts.append(random.poisson(factor * 0.02 * (50_000 - sum(counts)) * length**alpha))
    fit = fit_model(name, counts, lengths=lengths, method=method)
    assert fit.params == approx(
        {"N": 50_000, "phi": 0.02, "alpha": alpha} if alpha < 1 else {"N": 50_000, "phi": 0.02}, rel=0.1
    )


@pytest.mark.parametrize("name", CURVES)
def test_the_mean_and_likelihood_are_those_of_the_textbook(name):
    curve = CURVES[name][0]
    data = simulate_curve(name, "counts", 1)
    fit = fit_model(name, **data)
    edges = np.append(0, data["lengths"].cumsum())
    assert fit.mean(edges * 2) == approx(curve(edges * 2, **fit.params), rel=1e-4, abs=1e-6)
    expected = np.diff(curve(edges, **fit.params))
    assert fit.loglik == approx(stats.poisson.logpmf(data["counts"], expected).sum(), abs=1e-3)


@pytest.mark.parametrize("name", CURVES)
def test_the_likelihood_of_times_counts_the_failure_free_tail(name):
    data = simulate_curve(name, "times", 1)
    fit = fit_model(name, **data)
    assert fit.loglik == approx(np.log(fit.intensity(data["intervals"].cumsum())).sum() - fit.mean(100.0))


@both_methods
@every_model
@settings(max_examples=4)
@given(seed=st.integers(0, 1000), unit=st.sampled_from([1 / 3600, 7.0, 86_400e3]))
def test_results_do_not_depend_on_the_time_unit(name, kind, method, seed, unit):
    data = growing(kind, seed)
    scaled = {key: value if key == "counts" else value * unit for key, value in data.items()}
    fit, other = (fit_model(name, **each, method=method) for each in (data, scaled))
    times = fit.end * np.array([0.3, 0.8, 1.5])
    assert other.mean(times * unit) == approx(fit.mean(times), rel=1e-3)
    assert other.intensity(times * unit) * unit == approx(fit.intensity(times), rel=1e-3)
    assert other.reliability(unit) == approx(fit.reliability(1), rel=1e-3)
    shift = len(data["intervals"]) * math.log(unit) if kind == "times" else 0
    assert other.loglik + shift == approx(fit.loglik, abs=1e-2)
    assert other.at_limit == fit.at_limit


@every_model
def test_the_intensity_is_the_slope_of_the_mean_after_the_data(name, kind):
    fit = fit_model(name, **growing(kind))
    t = 1.1 * fit.end
    # Models that remove faults once a period have a slightly steeper curve than their rate.
    slack = 0.1 if kind == "counts" and "N" in fit.params and name not in CURVES else 1e-4
    assert (fit.mean(t + 1e-3) - fit.mean(t - 1e-3)) / 2e-3 == approx(fit.intensity(t), rel=slack)
    assert fit.mean(0) == approx(0, abs=1e-9)
    if name != "hyperexponential":  # it alone has no scale with which to match the total
        assert fit.mean(fit.end) == approx(60 if kind == "times" else growing(kind)["counts"].sum())


@every_model
def test_each_method_wins_by_its_own_criterion(name, kind):
    data = growing(kind) | ({"tail": 0} if kind == "times" else {})
    times = data.get("intervals", data.get("lengths")).cumsum()
    cumulative = data.get("counts", np.ones(60)).cumsum()
    mle, lse = (fit_model(name, **data, method=method) for method in METHODS)
    if name != "neural":  # its likelihood is traded against weight decay
        assert mle.loglik > lse.loglik
    if not name.startswith("littlewood"):  # its squares are those of the mean intervals, not of the hazard
        assert ((lse.mean(times) - cumulative) ** 2).sum() < ((mle.mean(times) - cumulative) ** 2).sum()


def test_a_fit_gives_the_remaining_failures_the_mttf_and_the_reliability():
    fit = fit_model("goel-okumoto", **growing("counts"))
    a, b = fit.params.values()
    left = a * math.exp(-b * fit.end)
    assert fit.remaining == approx(left)
    assert fit.mttf() == approx(1 / (b * left))
    assert fit.mttf(0) == approx(1 / (a * b))
    assert fit.reliability(2) == approx(math.exp(-left * -math.expm1(-2 * b)))
    assert fit.reliability(0) == 1
    assert fit.residual_rate == 0
    assert fit.aic == approx(4 - 2 * fit.loglik)
    assert isinstance(fit.mean(3), float)
    with pytest.raises(dataclasses.FrozenInstanceError):
        fit.loglik = 0


def test_models_that_count_faults_start_from_the_failures_seen():
    data = growing("times")
    fit = fit_model("jelinski-moranda", **data)
    faults, phi = fit.params.values()
    assert fit.remaining == approx(faults - 60)
    assert fit.reliability(5) == approx(math.exp(-5 * phi * (faults - 60)))
    fit = fit_model("littlewood-verrall", **data)
    alpha, beta1, beta2 = fit.params.values()
    psi = beta1 + beta2 * 61**2
    assert fit.remaining is None
    assert fit.mttf() == approx(psi / (alpha - 1))
    assert fit.reliability(5) == approx(((psi + data["tail"]) / (psi + data["tail"] + 5)) ** alpha)


@both_methods
@pytest.mark.parametrize("name", ["goel-okumoto", "hyperexponential", "musa-okumoto", "jelinski-moranda"])
def test_data_with_no_growth_give_a_constant_rate_and_say_so(name, method):
    fit = fit_model(name, STEADY, method=method)
    assert fit.at_limit
    assert "no finite" in fit.note and "not slowing down" in fit.note
    assert fit.intensity([1, 100]) == approx([5.4, 5.4], rel=0.05)
    assert fit.remaining is None
    assert fit.confidence_intervals() == {}


@both_methods
@pytest.mark.parametrize("name", ["jelinski-moranda", "schick-wolverton", "generalized-poisson"])
def test_failures_in_the_last_period_alone_are_no_sign_that_the_faults_are_used_up(name, method):
    fit = fit_model(name, [0, 0, 0, 9], method=method)
    assert fit.intensity([4, 40]) == approx([2.25 if method == "mle" else 1.2] * 2)
    assert fit.at_limit and fit.remaining is None


@both_methods
@pytest.mark.parametrize("name", [name for name, model in MODELS.items() if "counts" in model.kinds])
def test_no_model_runs_away_from_failures_in_the_last_period_alone(name, method):
    fit = fit_model(name, [0, 0, 0, 9], method=method)
    assert 1 < fit.mean(5) - fit.mean(4) < 20
    assert fit.remaining is None and "not slowing down" in fit.note


@every_model
@settings(max_examples=8)
@given(
    method=st.sampled_from(METHODS),
    values=st.lists(st.sampled_from([0, 0, 1, 2, 9, 40]), min_size=4, max_size=10).filter(any),
)
def test_every_model_says_so_when_the_data_have_no_growth(name, kind, method, values):
    data = (
        {"counts": sorted(values)} if kind == "counts" else {"intervals": sorted(1 + v for v in values)[::-1]}
    )
    fit = fit_model(name, **data, method=method)
    assert "not slowing down" in fit.note
    # The others can rise, so they may have a true maximum here.
    if name not in (*RISING, "neural"):
        assert fit.at_limit
        assert fit.remaining is None
        assert fit.intensity(3 * fit.end) == approx(fit.intensity(fit.end), rel=1e-2)


def test_a_late_peak_is_not_called_no_growth():
    assert fit_model("weibull", [1, 2, 3, 5, 9, 14, 22, 30, 34, 30, 18, 7]).note == ""


@pytest.mark.parametrize(
    ("other", "name"),
    [("musa-basic", "goel-okumoto"), ("NHPP", "goel-okumoto"), ("Yamada S-shaped", "delayed-s")],
)
def test_a_model_answers_to_its_other_names(other, name):
    fit = fit_model(other, **growing("counts"))
    assert (fit.name, fit.params) == (name, fit_model(name, **growing("counts")).params)


def test_a_search_that_runs_out_of_steps_says_so(monkeypatch):
    monkeypatch.setattr(search, "_MAX_STEPS", 1)
    fit = fit_model("weibull", **growing("counts"))
    assert not fit.converged
    assert "did not converge" in fit.note


def test_a_model_that_has_used_up_its_faults_says_so():
    fit = fit_model("jelinski-moranda", intervals=[1, 1, 1, 2, 2, 3, 5, 200])
    assert (fit.remaining, fit.mttf()) == (0, math.inf)
    assert "no failure can ever come" in fit.note


def test_the_hyperexponential_finds_a_drop_among_thousands_of_failures():
    counts = np.random.default_rng(0).poisson(np.repeat([40, 9], [310, 690]))
    fit = fit_model("hyperexponential", counts)
    assert fit.intensity([309, 311]) == approx([40, 9], rel=0.05)
    assert fit.residual_rate == approx(9, rel=0.05)


@pytest.mark.parametrize("name", ["goel-okumoto", "delayed-s", "gamma", "inflection-s"])
def test_a_straggler_long_after_the_rest_keeps_its_likelihood(name):
    fit = fit_model(name, [900, 500, 200, 80, 30, 10, *[0] * 2000, 1])
    assert fit.converged
    assert fit.mean(6.0) > 0.7 * 1721
    if name == "goel-okumoto":
        periods = np.array([900, 500, 200, 80, 30, 10, 1]) @ np.array([0, 1, 2, 3, 4, 5, 2006]) / 1721
        assert fit.params["b"] == approx(math.log(1 + 1 / periods), rel=1e-4)


@both_methods
def test_the_network_follows_a_shape_that_no_growth_model_has(method):
    rates = np.repeat([30, 8, 30], 30)
    counts = np.random.default_rng(0).poisson(rates)
    fit = fit_model("neural", counts, method=method)
    assert fit.intensity([15, 45, 85]) == approx([30, 8, 30], rel=0.35)
    assert fit.aic < fit_model("weibull", counts).aic - 100
    assert fit.params == fit_model("neural", counts, method=method).params
    other = fit_model("neural", counts // np.repeat([1, 1, 3], 30), method=method)
    assert len(fit.params) == 25
    assert [name for name in fit.params if fit.params[name] == approx(other.params[name], abs=1e-6)] == []


@both_methods
@both_kinds
def test_confidence_intervals_cover_the_truth_as_often_as_they_claim(kind, method):
    truth = CURVES["weibull"][1]
    covered = []
    for seed in range(60):
        fit = fit_model("weibull", **simulate_curve("weibull", kind, seed), method=method)
        covered += [low < truth[name] < high for name, (low, high) in fit.confidence_intervals(0.8).items()]
    assert len(covered) == 180
    assert 0.7 < np.mean(covered) < 0.92


def test_the_interval_of_the_power_model_is_the_textbook_one():
    fit = fit_model("power", **growing("times"))
    reach = math.exp(1.959964 / math.sqrt(60))
    assert fit.confidence_intervals()["b"] == approx(
        (fit.params["b"] / reach, fit.params["b"] * reach), rel=1e-4
    )


def test_counts_that_scatter_widely_get_wider_intervals():
    smooth = np.geomspace(100, 10, 40)
    widths = [
        np.diff(fit_model("goel-okumoto", counts).confidence_intervals()["b"])
        for counts in (smooth, smooth * np.tile([0.3, 1.7], 20))
    ]
    assert widths[1] > 3 * widths[0]


@settings(max_examples=150)
@given(
    st.sampled_from(MODELS_AND_KINDS),
    st.sampled_from(METHODS),
    st.lists(st.sampled_from([0, 0, 0.4, 1, 2, 9, 5000]), min_size=3, max_size=12).filter(any),
)
def test_odd_data_still_give_a_usable_fit(model, method, values):
    name, kind = model
    fit = fit_model(name, **{"counts" if kind == "counts" else "intervals": values}, method=method)
    means = fit.mean(fit.end * np.array([0, 0.5, 1, 2]))
    assert np.isfinite(means).all() and (np.diff(means) >= -1e-6).all()
    assert 0 <= fit.reliability(1) <= 1
    assert math.isfinite(fit.loglik) or method == "lse"
    assert all(low <= fit.params[key] <= high for key, (low, high) in fit.confidence_intervals().items())


@pytest.mark.parametrize(
    ("name", "data", "message"),
    [
        ("musa", {"counts": STEADY}, "unknown model 'musa'; choose from goel-okumoto"),
        ("power", {"counts": STEADY, "method": "bayes"}, "unknown method"),
        ("power", {}, "either counts or intervals"),
        ("power", {"counts": STEADY, "intervals": STEADY}, "either counts or intervals"),
        ("power", {"counts": [1, -1, 2]}, "counts must be finite and not negative"),
        ("power", {"intervals": [1, math.nan, 2]}, "intervals must be finite"),
        ("power", {"intervals": STEADY, "tail": -1}, "tail must be finite"),
        ("power", {"counts": ["many"]}, "counts must be numbers"),
        ("power", {"counts": [STEADY]}, "flat list"),
        ("power", {"counts": STEADY, "lengths": [1]}, "10 counts but 1 lengths"),
        ("power", {"counts": [1, 2], "lengths": [1, 0]}, "above zero"),
        ("power", {"counts": STEADY, "tail": 1}, "tail goes with intervals"),
        ("power", {"intervals": STEADY, "lengths": STEADY}, "lengths go with counts"),
        ("power", {"counts": []}, "no failures"),
        ("power", {"counts": [0, 0, 0]}, "no failures"),
        ("power", {"intervals": [0, 0, 0]}, "no time has passed"),
        ("weibull", {"counts": [3, 1]}, "at least 3 periods, not 2"),
        ("geometric", {"counts": STEADY}, "needs the times between failures"),
        ("generalized-poisson", {"intervals": STEADY}, "needs failure counts"),
    ],
)
def test_unusable_input_is_refused_with_its_cause(name, data, message):
    with pytest.raises(ValueError, match=message):
        fit_model(name, **data)


def test_a_fit_refuses_questions_that_have_no_answer():
    fit = fit_model("power", STEADY)
    for ask in (lambda: fit.mean(-1), lambda: fit.reliability(-1), lambda: fit.confidence_intervals(95)):
        with pytest.raises(ValueError):
            ask()


def test_every_model_is_documented():
    manual = (Path(__file__).parents[3] / "docs" / "models.md").read_text(encoding="utf-8")
    assert [name for name in MODEL_NAMES if f"| `{name}` |" not in manual] == []
