import numpy as np
import pytest
from pytest import approx

from monitor.stats.models import fit_model
from monitor.stats.models.observations import observe
from monitor.stats.study import StudyOptions, compare_models
from monitor.stats.study.transforms import Unreported, smoothed, transformed

COUNTS = np.random.default_rng(3).poisson(np.geomspace(30, 5, 24))


def alone(data, **options):
    (result,) = compare_models(**data, options=StudyOptions(("goel-okumoto",), **options)).results
    return result


def test_times_are_scaled_then_counted_then_regrouped():
    times = observe(None, None, [0, 0.1, 0.2, 0.05, 0.6], 0.1)
    counted = transformed(times, 10, 3, 1)
    assert (counted.counts.tolist(), counted.durations) == ([3, 1, 0, 1], approx([3, 3, 3, 1.5]))
    regrouped = transformed(times, 10, 3, 3)
    assert (regrouped.counts.tolist(), regrouped.durations) == ([4, 1], approx([9, 1.5]))


def test_the_study_fits_the_changed_data():
    changed = alone({"counts": COUNTS}, regroup=2, time_scale=7)
    by_hand = fit_model("goel-okumoto", COUNTS.reshape(-1, 2).sum(axis=1), lengths=[14] * 12)
    assert changed.fit.params == approx(by_hand.params)


def test_smoothing_averages_rates_or_intervals_and_keeps_the_totals():
    assert smoothed(observe([0, 0, 8, 0, 0], None, None, 0), 3).counts == approx([0, 2, 4, 2, 0])
    assert smoothed(observe([2, 6, 2], [1, 3, 1], None, 0), 3).counts == approx([2, 6, 2])
    times = smoothed(observe(None, None, [8, 0, 0, 0, 0], 2), 3)
    assert (times.durations, times.span) == (approx(np.array([16, 6, 0, 0, 0]) * 8 / 22), approx(10))


def test_smoothing_lets_no_outcome_leak_into_its_own_prediction():
    plain, spiked, raw = (
        alone({"counts": [*COUNTS[:-1], last]}, smooth_data=points).accuracy
        for last, points in ((5, 5), (90, 5), (5, 1))
    )
    assert spiked.predictions.expected == approx(plain.predictions.expected)
    assert plain.predictions.expected != approx(raw.predictions.expected)
    assert spiked.prediction_error > plain.prediction_error + 6


@pytest.mark.parametrize(
    ("data", "options", "note"),
    [
        ({"counts": COUNTS}, {"to_counts": 2}, "counts already"),
        ({"intervals": COUNTS}, {"regroup": 2}, "Only counts"),
        ({"intervals": COUNTS}, {"to_counts": 1e-9}, "Make them longer"),
        ({"intervals": []}, {"to_counts": 1}, "Too few data"),
        ({"counts": COUNTS}, {"regroup": 10**30}, "Too few data"),
        ({"counts": COUNTS}, {"time_scale": 1e308}, "too large"),
        ({"counts": COUNTS}, {"final_faults": 10}, "below the"),
    ],
)
def test_a_change_that_the_data_do_not_allow_is_explained(data, options, note):
    assert note in compare_models(**data, options=StudyOptions(**options)).note


@pytest.mark.parametrize("kind", ["counts", "times"])
@pytest.mark.parametrize(("first", "final"), [(0.1, 0.6), (0.6, 0.1)])
def test_a_moving_unreported_share_is_corrected_to_the_true_intensity(kind, first, final):
    random = np.random.default_rng(0)
    times = np.sort(random.exponential(50, 20_000))
    missed = first + (final - first) * np.minimum(np.arange(len(times)) / 12_000, 1)
    seen = times[(random.random(len(times)) > missed) & (times < 80)]
    data = {"counts": np.bincount(seen.astype(int))}
    if kind == "times":
        data = {"intervals": np.diff(seen, prepend=0)}
    left = 20_000 * np.exp(-80 / 50)
    outlook = alone(
        data, unreported=first, unreported_final=final, unreported_over=12_000, refit_every=200
    ).outlook
    assert (outlook.intensity, outlook.remaining) == approx((left / 50, left), rel=0.07)
    assert alone(data, unreported=final, refit_every=200).outlook.remaining != approx(left, rel=0.3)


def test_by_default_the_share_moves_over_all_the_data():
    data, mean = Unreported(0, 0.5).at_constant_share(observe([350, 250], None, None, 0))
    assert (mean, data.counts) == (approx(0.25), approx([300, 300]))
