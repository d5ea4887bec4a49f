import numpy as np
import pytest

from monitor import analyze_trend, fit_model, predict_stage
from monitor.stats.models.prediction import predict_intervals
from monitor.tropico import COUNTS, INTERVALS

WEEKS = np.arange(40) + 0.5


def of_intervals(tail=0.0, ahead=1000):
    return predict_intervals(analyze_trend(intervals=INTERVALS), np.array(INTERVALS, float), tail, ahead)


def test_the_last_tropico_stage_gets_the_textbook_s_shaped_model_and_two_others_from_its_peak():
    prediction, stage = predict_stage(COUNTS), analyze_trend(COUNTS).stages[-1]
    hump, falling, levelling = prediction.models
    assert (prediction.model, hump.first) == ("delayed-s", stage.first)
    assert hump.fit.params == pytest.approx(fit_model("delayed-s", COUNTS[stage.first - 1 :]).params)
    assert (falling.name, levelling.name) == ("goel-okumoto", "hyperexponential")
    assert stage.first < falling.first == levelling.first <= stage.peak
    assert "S-shaped" in prediction.note


@pytest.mark.parametrize("release", [None, True])
@pytest.mark.parametrize("period", [8, 27, 29, 75])
def test_tropico_gets_the_s_shaped_model_wherever_the_paper_fits_it(period, release):
    assert predict_stage(COUNTS[:period], release=release).model == "delayed-s"


def test_the_tropico_intervals_give_the_published_residual_rate():
    model = of_intervals().chosen
    assert model.name == "hyperexponential"
    assert model.residual_rate == pytest.approx(2.98e-3, rel=0.01)
    assert model.residual_range[0] < 2.98e-3 < model.residual_range[1]
    assert (model.expected, model.mttf) == pytest.approx((2.98, 1 / 2.98e-3), rel=0.02)


def test_a_failure_free_tail_lowers_the_intensity():
    assert of_intervals(tail=1000).chosen.intensity < of_intervals().chosen.intensity


@pytest.mark.parametrize("release", [None, True, False])
def test_a_plain_fall_gets_the_exponential_model_and_no_residual_rate(release):
    model = predict_stage(100 * np.exp(-0.05 * WEEKS), release=release).chosen
    assert (model.name, model.first, model.residual_rate) == ("goel-okumoto", 1, None)
    assert model.intensity == pytest.approx(100 * np.exp(-2), rel=0.01)
    assert model.mttf == pytest.approx(1 / model.intensity)
    assert model.expected == pytest.approx(2000 * (np.exp(-2) - np.exp(-2.65)), rel=0.01)


@pytest.mark.parametrize("release", [True, False])
@pytest.mark.parametrize("burst", [100 * np.exp(-0.4 * WEEKS), 60 * WEEKS * np.exp(-0.5 * WEEKS)])
def test_a_fall_that_has_levelled_off_gets_the_hyperexponential_model(burst, release):
    prediction = predict_stage(8 + burst, release=release)
    assert prediction.model == "hyperexponential"
    assert 7 < prediction.residual_rate < 10


def test_a_projects_hump_fades_to_its_baseline_and_a_releases_to_nothing():
    hump = 60 * WEEKS / 6 * np.exp(1 - WEEKS / 6)
    project = predict_stage([20] * 52 + list(20 + hump[:20]), release=False)
    assert (project.model, project.shape) == ("delayed-s", "peaked")
    assert project.expected == pytest.approx(13 * 20 + hump[20:33].sum(), rel=0.1)
    assert project.residual_range[0] < 20 < project.residual_range[1]
    release = predict_stage(hump[:20], release=True)
    assert (release.model, release.residual_rate) == ("delayed-s", None)
    assert release.expected == pytest.approx(hump[20:33].sum(), rel=0.05)


@pytest.mark.parametrize(
    ("counts", "rate"), [([10] * 30, 10), ([10] * 52 + [20] * 26, 20), ([40] * 52 + [10] * 26, 10)]
)
def test_a_level_stage_is_the_hyperexponential_at_its_residual_rate(counts, rate):
    prediction = predict_stage(counts, release=False)
    assert (prediction.shape, prediction.model) == ("level", "hyperexponential")
    assert (prediction.expected, prediction.residual_rate) == pytest.approx((13 * rate, rate), rel=0.02)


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
    assert (prediction.expected, prediction.residual_rate) == (0, None)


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
    assert (prediction.models, prediction.model, prediction.expected) == ((), None, None)
    assert reason in prediction.note


def test_release_must_be_true_false_or_none():
    with pytest.raises(ValueError, match="release must be True, False or None"):
        predict_stage([1, 2], release="3.1")


def test_a_level_is_fitted_only_to_the_weeks_that_have_it():
    counts = [40] * 52 + [25] * 6 + [10] * 14
    model = predict_stage(counts, release=False).chosen
    assert np.mean(counts[model.first - 1 :]) == pytest.approx(model.intensity, rel=0.1)
    assert predict_stage([10] * 80, release=False).chosen.first == 29
