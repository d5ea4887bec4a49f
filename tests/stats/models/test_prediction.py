import numpy as np
import pytest

from monitor import analyze_trend, fit_model, forecast_failures, predict_stage
from monitor.tropico import COUNTS, INTERVALS
from tests.stats.support import predict_intervals

WEEKS = np.arange(40) + 0.5


def test_the_last_tropico_stage_gets_all_four_models_and_the_textbook_s_shape():
    prediction, stage = predict_stage(COUNTS), analyze_trend(COUNTS).stages[-1]
    models = {model.name: model for model in prediction.models}
    assert models.keys() == {"constant", "goel-okumoto", "delayed-s", "hyperexponential"}
    assert {model.first for model in prediction.models} == {stage.first}
    assert models["delayed-s"].fit.params == pytest.approx(
        fit_model("delayed-s", COUNTS[stage.first - 1 :]).params
    )
    assert models["delayed-s"].qaic < min(models["constant"].qaic, models["goel-okumoto"].qaic)
    assert [model.qaic for model in prediction.models] == sorted(model.qaic for model in prediction.models)


def test_the_textbook_s_curve_is_the_forecast():
    counts = [6, 11, 17, 20, 19, 17, 14, 12, 10, 8, 6, 4, 3]
    prediction = predict_stage(counts)
    assert (prediction.model, round(prediction.expected)) == ("delayed-s", 14)
    assert forecast_failures(counts).quantile(0.5) == 14
    assert [(one.type, one.period) for one in analyze_trend(counts).inflexions] == [(1, 5)]


def test_the_hyperexponential_follows_a_large_count_down_to_its_floor():
    rates = 25 * (1 + 5 * np.exp(-(np.arange(58) + 0.5) / 12))
    model = predict_stage(rates[:45].round(), release=False).chosen
    assert (model.name, model.expected) == ("hyperexponential", pytest.approx(rates[45:].sum(), rel=0.02))
    assert model.residual_range[0] < 25 < model.residual_range[1]


def test_the_hyperexponential_parameters_give_the_fitted_rate():
    fit = predict_stage(25 + 100 / (1 + np.exp(WEEKS / 3 - 4)), release=False).chosen.fit
    omega, high, low, sites = (fit.params[name] for name in ("omega", "zeta_sup", "zeta_inf", "sites"))
    fast, slow = omega * np.exp(-high * WEEKS), (1 - omega) * np.exp(-low * WEEKS)
    assert sites * (high * fast + low * slow) / (fast + slow) == pytest.approx(fit.intensity(WEEKS))


@pytest.mark.parametrize(
    "counts",
    [
        pytest.param([40] * 52 + [10] * 2, id="a dip of a fortnight"),
        pytest.param([2] * 52 + [30, 22, 14, 9, 5, 3, 2, 1], id="a project's brief burst"),
        pytest.param(
            [30 - n // 3 + 12 * (-1) ** (n // 2) for n in range(56)], id="a fall that explains little"
        ),
        pytest.param([*(300 * 0.95**WEEKS), 15, 15, 15, 15], id="counts that have left the curve"),
    ],
)
def test_a_curve_that_does_not_plainly_fit_is_not_the_forecast(counts):
    assert not predict_stage(counts, release=False).leads


def test_a_thin_tail_does_not_lead_while_failures_keep_coming():
    counts = [2, 9, 14, 16, 13, 11, 8, 6, 5, 3, 1, 0, 1, 2, 0, 1, 1, 0, 1, 1]
    assert not predict_stage(counts, release=True).leads


def test_a_few_failures_are_no_decisive_evidence():
    assert not predict_stage([4, 3, 3, 2, 2, 1, 1, 1, 0, 1, 0, 0], release=True).leads


def test_the_tropico_intervals_give_the_published_residual_rate():
    model = predict_intervals(INTERVALS).chosen
    assert model.name == "hyperexponential"
    assert model.residual_rate == pytest.approx(2.98e-3, rel=0.01)
    assert model.residual_range[0] < 2.98e-3 < model.residual_range[1]
    assert (model.expected, model.mttf) == pytest.approx((2.98, 1 / 2.98e-3), rel=0.02)


def test_a_failure_free_tail_lowers_the_intensity():
    assert (
        predict_intervals(INTERVALS, tail=1000).chosen.intensity
        < predict_intervals(INTERVALS).chosen.intensity
    )


@pytest.mark.parametrize("release", [None, True, False])
def test_a_plain_fall_gets_the_exponential_model_and_no_residual_rate(release):
    model = predict_stage(100 * np.exp(-0.05 * WEEKS), release=release).chosen
    assert (model.name, model.first, model.residual_rate) == ("goel-okumoto", 1, None)
    assert model.intensity == pytest.approx(100 * np.exp(-2), rel=0.01)
    assert model.mttf == pytest.approx(1 / model.intensity)
    assert model.expected == pytest.approx(2000 * (np.exp(-2) - np.exp(-2.65)), rel=0.01)


@pytest.mark.parametrize("release", [True, False])
@pytest.mark.parametrize(
    ("burst", "name"),
    [(100 * np.exp(-0.4 * WEEKS), "hyperexponential"), (60 * WEEKS * np.exp(-0.5 * WEEKS), "delayed-s")],
)
def test_a_fall_that_has_levelled_off_has_a_residual_rate(burst, name, release):
    prediction = predict_stage(8 + burst, release=release)
    assert (prediction.model, prediction.residual_rate) == (name, pytest.approx(8, rel=0.02))


def test_a_projects_hump_fades_to_its_baseline_and_a_releases_to_nothing():
    hump = 60 * WEEKS / 6 * np.exp(1 - WEEKS / 6)
    project = predict_stage([20] * 52 + list(20 + hump[:20]), release=False)
    assert (project.model, project.leads) == ("delayed-s", True)
    assert project.expected == pytest.approx(13 * 20 + hump[20:33].sum(), rel=0.1)
    assert project.chosen.fit.params["baseline"] == pytest.approx(20, rel=0.1)
    assert project.residual_rate is None  # the rate is still twice that
    release = predict_stage(hump[:20], release=True)
    assert (release.model, release.residual_rate) == ("delayed-s", None)
    assert release.expected == pytest.approx(hump[20:33].sum(), rel=0.05)


@pytest.mark.parametrize(
    ("counts", "name", "rate"),
    [
        ([10] * 30, "constant", 10),
        ([10] * 52 + [20] * 26, "constant", 20),
        ([40] * 52 + [10] * 26, "hyperexponential", 10),
    ],
)
def test_a_level_is_called_a_constant_unless_a_fitted_fall_led_to_it(counts, name, rate):
    prediction = predict_stage(counts, release=False)
    assert prediction.model == name
    assert (prediction.expected, prediction.residual_rate) == pytest.approx((13 * rate, rate), rel=0.02)


def test_a_constant_is_its_stages_mean_and_no_flat_curve_is_listed_beside_it():
    counts = [10] * 45 + [11, 12, 13, 12, 11, 13, 12]
    prediction = predict_stage(counts, release=False)
    assert prediction.chosen.fit.params == {"rate": pytest.approx(np.mean(counts))}
    assert {model.name for model in prediction.models} == {"constant", "delayed-s"}


def test_a_model_that_the_forecast_does_not_bear_out_is_not_chosen():
    prediction = predict_stage([10] * 56 + [4, 3, 3], release=False)
    assert prediction.models
    assert prediction.model in (None, "constant")
    assert predict_stage([8] * 9, release=True).model is None


def test_the_range_of_a_level_holds_the_true_rate():
    rng = np.random.default_rng(1)
    ranges = [predict_stage(rng.poisson(20, 60), release=False).residual_range for _ in range(100)]
    assert np.mean([low < 20 < high for low, high in filter(None, ranges)]) > 0.88
    assert np.mean([high - low for low, high in filter(None, ranges)]) < 6


@pytest.mark.parametrize("release", [True, False])
def test_a_fade_that_has_barely_begun_is_seldom_given_a_residual_rate(release):
    rng, means = np.random.default_rng(2), 30 * np.exp(-0.02 * WEEKS[:30])
    found = [predict_stage(rng.poisson(means), release=release).residual_rate for _ in range(40)]
    assert sum(rate is not None for rate in found) <= 4


def test_silence_has_no_residual_rate():
    prediction = predict_stage([100] * 208 + [0] * 26, release=False)
    assert (round(prediction.expected or 0), prediction.residual_rate) == (0, None)


def test_with_exposure_the_rate_is_per_unit_and_empty_periods_are_skipped():
    counts = 100 * np.exp(-0.05 * WEEKS)
    plain, scaled = predict_stage(counts).chosen, predict_stage([*counts, 0], exposure=[10] * 40 + [0]).chosen
    assert (scaled.intensity, scaled.expected) == pytest.approx(
        (plain.intensity / 10, plain.expected), rel=1e-3
    )


@pytest.mark.parametrize(
    ("counts", "reason"),
    [
        ([], "too few data"),
        ([9, 4, 1], "too few data"),
        ([0] * 30, "too few data"),
        ([10] * 30 + [30] * 5, "have risen"),
    ],
)
def test_where_no_model_applies_the_note_says_why(counts, reason):
    prediction = predict_stage(counts)
    assert (prediction.model, prediction.expected) == (None, None)
    assert reason in prediction.note


def test_release_must_be_true_false_or_none():
    with pytest.raises(ValueError, match="release must be True, False or None"):
        predict_stage([1, 2], release="3.1")
