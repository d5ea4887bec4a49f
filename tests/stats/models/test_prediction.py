import numpy as np
import pytest

from monitor.stats.models.prediction import predict_stage
from monitor.stats.trend import analyze_trend
from monitor.tropico import COUNTS, INTERVALS

WEEKS = np.arange(40) + 0.5


def predict(counts, lengths=None):
    return predict_stage(analyze_trend(counts, lengths=lengths), counts, lengths=lengths)


def chosen(prediction):
    (model,) = (model for model in prediction.models if model.chosen)
    return model


def test_the_last_tropico_stage_gets_the_s_shaped_model_and_growth_models_from_its_peak():
    prediction, stage = predict(COUNTS), analyze_trend(COUNTS).stages[-1]
    assert {model.name: model.first for model in prediction.models} == {
        "delayed-s": stage.first,
        "goel-okumoto": stage.peak,
        "hyperexponential": stage.peak,
    }
    assert chosen(prediction).name == "delayed-s"
    assert "S-shaped" in prediction.note


def test_the_tropico_intervals_give_the_published_residual_rate():
    model = chosen(predict_stage(analyze_trend(intervals=INTERVALS), intervals=INTERVALS, horizon=1000))
    assert model.name == "hyperexponential"
    assert model.residual_rate == pytest.approx(2.98e-3, rel=0.01)
    assert (model.expected, model.mttf) == pytest.approx((2.98, 1 / 2.98e-3), rel=0.02)


def test_a_failure_free_tail_lowers_the_intensity():
    trend = analyze_trend(intervals=INTERVALS)
    now, later = (predict_stage(trend, intervals=INTERVALS, tail=tail) for tail in (0, 1000))
    assert chosen(later).intensity < chosen(now).intensity


def test_a_plain_fall_gets_the_exponential_model_and_its_figures():
    model = chosen(predict(100 * np.exp(-0.05 * WEEKS)))
    assert (model.name, model.first, model.residual_rate) == ("goel-okumoto", 1, None)
    assert model.intensity == pytest.approx(100 * np.exp(-2), rel=0.01)
    assert model.mttf == pytest.approx(1 / model.intensity)
    assert model.expected == pytest.approx(2000 * (np.exp(-2) - np.exp(-2.65)), rel=0.01)


@pytest.mark.parametrize("burst", [100 * np.exp(-0.4 * WEEKS), 60 * WEEKS * np.exp(-0.5 * WEEKS)])
def test_a_fall_that_levels_off_gets_the_hyperexponential_model(burst):
    prediction = predict(8 + burst)
    assert chosen(prediction).name == "hyperexponential"
    assert 7 < chosen(prediction).residual_rate < 10  # near 8, though neither burst has the model's shape
    assert "levelling off" in prediction.note


def test_with_lengths_the_rate_is_per_unit_and_empty_periods_are_skipped():
    counts = 100 * np.exp(-0.05 * WEEKS)
    plain, scaled = chosen(predict(counts)), chosen(predict([*counts, 0], lengths=[10] * 40 + [0]))
    assert (scaled.intensity, scaled.expected) == pytest.approx(
        (plain.intensity / 10, plain.expected), rel=1e-3
    )


@pytest.mark.parametrize(
    ("counts", "reason"),
    [
        ([], "too few data"),
        ([9, 4, 1], "too few data"),
        ([0] * 30, "too few data"),
        ([10] * 30, "no clear fall"),
        ([10] * 30 + [30] * 5, "risen and not yet turned"),
    ],
)
def test_where_no_model_applies_the_note_says_why(counts, reason):
    prediction = predict(counts)
    assert prediction.models == ()
    assert reason in prediction.note


def test_a_trend_of_other_data_is_refused():
    with pytest.raises(ValueError, match="not computed from these data"):
        predict_stage(analyze_trend(COUNTS), COUNTS[:20])
