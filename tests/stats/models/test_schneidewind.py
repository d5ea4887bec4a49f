import numpy as np
import pytest
from pytest import approx
from scipy import stats

from monitor import StudyOptions, compare_models, fit_model

DECAY = np.round(60 * 0.85 ** np.arange(16))
SLOW_START = np.array([3, 5, 4, 6, *DECAY])


def decay_of(fit):
    return {"alpha": fit.params["a"] * fit.params["b"], "beta": fit.params["b"]}


@pytest.mark.parametrize("method", ["mle", "lse"])
def test_dropped_periods_have_no_say(method):
    fit, later = (
        fit_model("schneidewind", SLOW_START, start=5, method=method),
        fit_model("nhpp", DECAY, method=method),
    )
    assert fit.params == approx(decay_of(later))
    assert fit.remaining == approx(later.remaining)
    assert fit.mean([2, 4, 25]) == approx([9, 18, 18 + later.mean(21)])
    assert fit.intensity([1, 20]) == approx([4.5, later.intensity(16)])
    assert [fit.reliability(0.1, t) for t in (1, 20)] == approx([np.exp(-0.45), later.reliability(0.1)])
    assert fit.confidence_intervals()["beta"] == approx(later.confidence_intervals()["b"])
    assert fit.loglik == approx(stats.poisson.logpmf(SLOW_START, np.diff(fit.mean(np.arange(21)))).sum())


def test_pooled_periods_count_as_one():
    fit = fit_model("schneidewind", SLOW_START, start=5, pool=True)
    assert fit.params == approx(decay_of(fit_model("goel-okumoto", [18, *DECAY], lengths=[4] + [1] * 16)))
    assert fit.loglik == approx(stats.poisson.logpmf(SLOW_START, np.diff(fit.mean(np.arange(21)))).sum())


@pytest.mark.parametrize(
    ("options", "parameters"),
    [({"start": 1}, 2), ({"start": 5, "pool": True}, 2), ({"start": 5}, 3), ({}, 4)],
)
def test_aic_counts_the_rate_of_the_dropped_periods_and_a_chosen_start(options, parameters):
    fit = fit_model("schneidewind", SLOW_START, **options)
    assert fit.aic == approx(2 * parameters - 2 * fit.loglik)


def test_the_start_is_where_the_decay_begins_to_fit():
    assert fit_model("schneidewind", SLOW_START).details == {"s": 5}
    random = np.random.default_rng(0)
    starts = [fit_model("schneidewind", random.poisson(DECAY)).details["s"] for _ in range(40)]
    assert starts.count(1) >= 34


@pytest.mark.parametrize("kind", ["counts", "intervals"])
def test_its_predictions_are_those_of_the_data_from_the_start_on(kind):
    values = SLOW_START if kind == "counts" else 1 / SLOW_START
    ours = StudyOptions(("schneidewind",), schneidewind_start=5, validation_range=(12, 20))
    theirs = StudyOptions(("goel-okumoto",), fit_range=(5, 20), validation_range=(12, 20))
    first, second = (compare_models(**{kind: values}, options=o).results[0].accuracy for o in (ours, theirs))
    assert np.array(first.predictions) == approx(np.array(second.predictions), rel=1e-3)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("schneidewind", {"counts": DECAY, "start": 16}, "too few data"),
        ("schneidewind", {"counts": DECAY, "start": 99}, "too few data"),
        ("schneidewind", {"counts": [4, 2, 0, 0], "start": 3}, "too few data"),
        ("schneidewind", {"counts": DECAY, "start": 0}, "at least 1"),
        ("schneidewind", {"intervals": DECAY, "pool": True}, "counts to pool"),
        ("power", {"counts": DECAY, "start": 2}, "go with the model schneidewind"),
    ],
)
def test_a_start_that_cannot_be_used_is_refused(name, options, message):
    with pytest.raises(ValueError, match=message):
        fit_model(name, **options)
