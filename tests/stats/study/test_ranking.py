import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from monitor.stats.models import MODEL_NAMES, fit_model
from monitor.stats.models.observations import observe
from monitor.stats.study import StudyOptions, combinations, compare_models, validation
from monitor.stats.study.validation import Predictions, rank
from tests.stats.textbook import growing, simulate_curve

COUNTS = np.random.default_rng(3).poisson(np.geomspace(30, 5, 24))
INTERVALS = growing("times")["intervals"]


def alone(name="goel-okumoto", data=None, **options):
    (result,) = compare_models(**data or {"counts": COUNTS}, options=StudyOptions((name,), **options)).results
    return result


@pytest.mark.parametrize("kind", ["counts", "times"])
def test_every_model_is_either_ranked_or_left_out_with_a_reason(kind):
    study = compare_models(**growing(kind))
    names = [result.name for result in study.results]
    assert sorted([*names, *study.skipped]) == sorted(
        [*MODEL_NAMES, *(f"combined-{r}" for r in combinations.RULES)]
    )
    assert [result.rank for result in study.results] == sorted(result.rank for result in study.results)
    assert study.skipped["geometric" if kind == "counts" else "generalized-poisson"].startswith("needs")


def test_the_true_model_ranks_first():
    options = StudyOptions(("power", "goel-okumoto", "rayleigh", "delayed-s"), combinations=False)
    assert (
        compare_models(**simulate_curve("delayed-s", "counts", 0), options=options).results[0].name
        == "delayed-s"
    )


@pytest.mark.parametrize(
    ("options", "seen"),
    [
        ({}, lambda i: (0, i)),
        ({"window": 8}, lambda i: (i - 8, i)),
        ({"refit_every": 5}, lambda i: (0, i - (i - 12) % 5)),
        ({"fit_range": (3, 15)}, lambda i: (2, min(i, 15))),
        ({"fit_range": (1, 9)}, lambda i: (0, 9)),
    ],
)
def test_each_count_is_predicted_from_only_the_data_that_the_options_allow(options, seen):
    past = alone(validation_range=(13, 24), **options).accuracy
    expected, totals = [], []
    for i in range(12, 24):
        first, stop = seen(i)
        fit = fit_model("goel-okumoto", COUNTS[first:stop])
        expected.append(fit.mean(i + 1 - first) - fit.mean(i - first))
        totals.append(COUNTS[:first].sum() + fit.mean(i + 1 - first))
    errors = COUNTS[12:] - expected
    assert past.predictions.expected == approx(expected, rel=1e-4)
    assert past.prequential == approx(-stats.poisson.logpmf(COUNTS[12:], expected).sum(), rel=1e-4)
    assert past.prediction_error == approx(np.abs(errors).mean(), rel=1e-3)
    assert past.relative_residue == approx(errors.sum() / COUNTS[12:].sum(), abs=1e-4)
    assert past.residue == approx(np.abs(COUNTS.cumsum()[12:] - totals).mean(), rel=1e-3)


def test_predicted_intervals_are_scored_as_the_handbook_defines():
    past = alone("geometric", {"intervals": INTERVALS}, validation_range=(41, 60)).accuracy
    means = np.array([fit_model("geometric", intervals=INTERVALS[:i]).mttf() for i in range(40, 60)])
    hazards = INTERVALS[40:] / means
    assert past.prequential == approx((np.log(means) + hazards).sum())
    assert past.bias == approx(stats.kstest(hazards, "expon").statistic, rel=1e-4)
    assert past.bias_trend == approx(
        stats.kstest(hazards.cumsum() / hazards.sum(), "uniform").statistic, rel=1e-4
    )
    assert past.predictions.median == approx(means * math.log(2), rel=1e-4)
    assert past.noise == approx(np.abs(means[1:] / means[:-1] - 1).sum(), rel=1e-3)
    assert past.relative_residue == approx(1 - means.sum() / INTERVALS[40:].sum(), rel=1e-3)


def test_a_true_model_shows_no_bias_even_when_most_counts_are_zero():
    counts = np.random.default_rng(0).poisson(0.2, 600)
    assert (
        alone("power", {"counts": counts}, validation_range=(201, 600), refit_every=50).accuracy.bias < 0.07
    )


def test_goodness_of_fit_follows_its_definitions():
    result = alone()
    curve, observed = result.fit.mean(np.arange(1, 25)), COUNTS.cumsum()
    goodness = result.goodness
    assert goodness.mse == approx(np.mean((curve - observed) ** 2))
    assert goodness.mean_error == approx(np.mean(np.abs(curve - observed)))
    assert goodness.r_squared == approx(1 - goodness.mse / observed.var())
    assert goodness.ks == approx(np.abs(curve - observed).max() / observed[-1])
    assert (goodness.chi_square, goodness.chi_square_p) == approx(
        tuple(stats.chisquare(COUNTS, np.diff(curve, prepend=0), ddof=1))
    )


def test_the_chi_square_test_of_times_loses_a_degree_for_its_fixed_total():
    result = alone(data={"intervals": INTERVALS}, refit_every=30)
    u = stats.expon.cdf(np.diff(result.fit.mean(INTERVALS.cumsum()), prepend=0))
    test = stats.chisquare(np.histogram(u, 10, range=(0, 1))[0], ddof=2)
    assert (result.goodness.chi_square, result.goodness.chi_square_p) == approx(tuple(test))


def test_the_ks_test_of_times_agrees_with_scipy():
    result = alone(data={"intervals": INTERVALS})
    test = stats.kstest(np.diff(result.fit.mean(INTERVALS.cumsum()), prepend=0), "expon")
    assert result.goodness.ks == approx(test.statistic)
    assert result.goodness.ks_p == approx(test.pvalue, abs=0.02)


@pytest.mark.parametrize("kind", ["counts", "times"])
def test_both_tests_of_fit_tell_a_wrong_model_from_the_right_one(kind):
    data = simulate_curve("delayed-s", kind, 0)
    right, wrong = (alone(name, data, refit_every=100).goodness for name in ("delayed-s", "power"))
    assert min(right.chi_square_p, right.ks_p) > 0.05
    assert wrong.chi_square > right.chi_square and wrong.ks > right.ks
    assert min(wrong.chi_square_p, wrong.ks_p) < 0.05


def test_the_step_table_has_each_refit_and_its_relative_error():
    steps = alone(validation_range=(13, 24), refit_every=4).steps
    assert [step.through for step in steps] == [12, 16, 20, 24]
    early = fit_model("goel-okumoto", COUNTS[:12])
    assert steps[0].params == approx(early.params)
    assert steps[0].relative_error == approx(early.mean(24) / COUNTS.sum() - 1)
    assert steps[0].reliability == approx(early.reliability(1))


def test_a_window_with_no_failures_keeps_the_last_fit():
    counts = [9, 7, 5, 4, 2, 1, 0, 0, 0, 0, 0, 0, 1, 2, 1]
    result = alone(data={"counts": counts}, window=4, validation_range=(6, 15))
    assert len(result.accuracy.predictions.expected) == 10
    assert [step.through for step in result.steps] == [5, 6, 7, 8, 9, 13, 14, 15]


def test_unreported_failures_raise_the_outlook_and_leave_the_fit_alone():
    plain, corrected = alone(mission=0.1), alone(mission=0.1, unreported=0.5)
    assert corrected.fit.params == plain.fit.params
    assert plain.outlook.reliability == approx(plain.fit.reliability(0.1))
    assert corrected.outlook.reliability == approx(plain.outlook.reliability**2)
    assert corrected.outlook.mttf == approx(plain.outlook.mttf / 2)
    for figure in ("intensity", "expected", "remaining"):
        assert getattr(corrected.outlook, figure) == approx(2 * getattr(plain.outlook, figure))


def test_smoothing_changes_only_what_is_shown():
    plain, smooth = (compare_models(COUNTS, options=StudyOptions(("power",), smoothing=n)) for n in (1, 3))
    assert plain.observed.intensity == approx(COUNTS)
    assert smooth.observed.intensity[5] == approx(COUNTS[4:7] @ [0.25, 0.5, 0.25])
    assert smooth.results[0].fit.params == plain.results[0].fit.params


def predicting(expected, log_density):
    return Predictions(*[np.array(expected, dtype=float)] * 3, np.array(log_density), np.zeros(2))


def test_combinations_weigh_by_their_rule_and_never_by_the_outcome_they_predict():
    members = [predicting([1, 5], np.log([0.1, 0.9])), predicting([2, 3], np.log([0.3, 0.1]))]
    members.append(predicting([9, 4], [-np.inf, 0]))
    upcoming = np.array([2.0, 1.0, 3.0])
    assert combinations.weigh("equal", members, upcoming) == approx(np.full((3, 3), 1 / 3))
    assert combinations.weigh("median", members, upcoming).T.tolist() == [[0, 1, 0], [0, 0, 1], [1, 0, 0]]
    weights = combinations.weigh("weighted", members, upcoming)
    assert approx(np.array([[1 / 3] * 3, [0.25, 0.75, 0], [0.75, 0.25, 0]])) == weights.T
    mixed = combinations.combine(members, weights[:, :-1])
    assert mixed.expected == approx([4, 3.5])
    assert np.exp(mixed.log_density) == approx([0.4 / 3, 0.3])


def test_the_weighted_combination_remembers_ten_predictions():
    members = [predicting([1] * 11, [first] + [0] * 10) for first in (math.log(3), 0)]
    weights = combinations.weigh("weighted", members, np.ones(2))[0]
    assert weights[10:] == approx([0.75, 0.5])


def test_the_models_that_were_asked_for_are_the_ones_combined():
    study = compare_models(COUNTS, options=StudyOptions(("power", "rayleigh")))
    intensity = {result.name: result.outlook.intensity for result in study.results}
    assert intensity["combined-equal"] == approx((intensity["power"] + intensity["rayleigh"]) / 2)


def test_ranks_add_up_places_and_share_ties():
    assert rank(np.array([[1, 2], [2, 1], [3, 3], [math.inf, math.nan]])) == [1, 1, 3, 4]


def test_a_long_series_is_validated_on_its_end_with_fewer_refits():
    options = compare_models(np.full(1000, 3), options=StudyOptions(("power",))).options
    assert (options.validation_range, options.refit_every) == ((897, 1000), 3)


@pytest.mark.parametrize(
    ("data", "options", "note"),
    [
        ({"counts": []}, {}, "Too few data"),
        ({"intervals": [4.0]}, {}, "Too few data"),
        ({"counts": [0] * 20}, {}, "no failures"),
        ({"intervals": [0] * 20}, {}, "no time has passed"),
        ({"counts": COUNTS}, {"fit_range": (1, 30)}, "only 24 periods"),
        ({"counts": COUNTS}, {"models": ("geometric",)}, "No model could be fitted"),
    ],
)
def test_data_that_allow_no_study_are_explained(data, options, note):
    study = compare_models(**data, options=StudyOptions(**options))
    assert not study.results
    assert note in study.note


def test_a_few_points_are_fitted_but_not_ranked():
    study = compare_models([9, 6, 3, 2])
    assert "order of AIC" in study.note
    assert {result.rank for result in study.results} == {None}
    assert [r.fit.aic for r in study.results] == sorted(r.fit.aic for r in study.results)


def test_a_model_that_cannot_be_fitted_so_early_is_listed_unranked():
    result = alone("weibull", validation_range=(3, 24))
    assert result.rank is None
    assert "needs at least 3 periods" in result.note


@pytest.mark.parametrize(
    "options",
    [
        {"models": ("musa",)},
        {"method": "bayes"},
        {"fit_range": (0, 5)},
        {"validation_range": (9, 5)},
        {"fit_range": (10, 20), "validation_range": (5, 20)},
        {"window": 2},
        {"refit_every": 0},
        {"smoothing": 0},
        {"mission": math.nan},
        {"unreported": 1},
        {"confidence": 95},
        {"weights": {"power": 1}},
        {"weights": {"nhpp": 1, "goel-okumoto": 1, "power": 1}},
        {"weights": {"power": math.nan, "gamma": 1}},
        {"weights": {"power": -1, "gamma": 2}},
        {"weights": {"power": 1, "gamma": 2}, "combinations": False},
        {"models": ("custom",)},
        {"equation": "a*"},
        {"unreported_final": 1},
        {"unreported_over": 50},
        {"time_scale": 0},
        {"regroup": 0},
        {"final_faults": -1},
    ],
)
def test_senseless_options_are_refused(options):
    with pytest.raises(ValueError, match=r"must|unknown"):
        StudyOptions(**options)


def test_a_combination_of_ones_own_mixes_by_those_weights():
    options = StudyOptions(("power",), weights={"musa-basic": 3, "rayleigh": 1})
    results = {result.name: result for result in compare_models(COUNTS, options=options).results}
    own, heavy, light = (results[name] for name in ("combined-own", "goel-okumoto", "rayleigh"))
    assert own.outlook.intensity == approx(0.75 * heavy.outlook.intensity + 0.25 * light.outlook.intensity)
    densities = [np.exp(result.accuracy.predictions.log_density) for result in (heavy, light)]
    assert own.accuracy.prequential == approx(-np.log(0.75 * densities[0] + 0.25 * densities[1]).sum())
    lacking = compare_models(COUNTS, options=StudyOptions(("power",), weights={"power": 1, "geometric": 1}))
    assert "geometric could not be tested" in lacking.skipped["combined-own"]


def test_the_total_of_faults_counts_those_before_the_fit():
    late = alone(fit_range=(5, 24), final_faults=500)
    total = COUNTS[:4].sum() + late.fit.params["a"]
    assert (late.steps[-1].total_faults, late.steps[-1].estimation_error) == approx((total, 1 - total / 500))
    stepwise = alone("jelinski-moranda", method="lse")
    assert stepwise.steps[-1].total_faults == approx(stepwise.fit.params["N"])
    assert math.isnan(alone("power", final_faults=500).steps[-1].estimation_error)


def test_the_curves_of_mttf_and_reliability_follow_the_fit():
    result = alone(mission=0.1)
    assert result.mttf == approx(1 / result.intensity)
    assert result.reliability[[4, -1]] == approx([result.fit.reliability(0.1, 5), result.outlook.reliability])


@pytest.mark.parametrize(
    ("name", "method"), [("goel-okumoto", "mle"), ("goel-okumoto", "lse"), ("weibull", "mle")]
)
def test_the_ks_test_of_counts_rejects_a_true_model_as_often_as_it_says(name, method, monkeypatch):
    monkeypatch.setattr(validation, "_MOST_RUNS", 199)
    chances = []
    for counts in np.random.default_rng(0).poisson(np.geomspace(30, 5, 16), (200, 16)):
        fit = fit_model(name, counts, method=method)
        data = observe(counts, None, None, 0)
        chances.append(validation.goodness_of_fit(data, fit.mean(np.arange(1, 17)), fit, 2).ks_p)
    assert 0.02 <= np.mean(np.array(chances) <= 0.05) <= 0.09
    assert stats.kstest(chances, "uniform").statistic < 0.11


def test_a_rate_that_steps_is_drawn_as_it_is_just_after_each_failure():
    result = alone("geometric", {"intervals": INTERVALS}, refit_every=30)
    rate, factor = result.fit.params.values()
    assert result.intensity == approx(rate * factor ** np.arange(1, 61))
