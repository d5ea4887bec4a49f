"""Whatever the history, the statements about it agree with each other and with its counts."""

import re

import numpy as np
import pytest

from tests.findings.support import told


def history(rng):
    """Levels, ramps, humps and silences, one after another, with noise."""
    level, means = rng.choice([1.0, 5, 20, 80]), []
    for _ in range(rng.integers(1, 5)):
        weeks, factor = np.arange(rng.integers(4, 45)) + 0.5, rng.choice([0.02, 0.3, 0.6, 1.5, 3])
        shapes = (
            np.ones(len(weeks)),
            np.full(len(weeks), factor),
            np.linspace(1, factor, len(weeks)),
            1 + weeks / 2 * np.exp(1 - weeks / 5),
        )
        means += list(level * shapes[rng.integers(len(shapes))])
        level = max(0.2, means[-1])
    noise = rng.choice([0.01, 1, 4])
    return rng.poisson(rng.gamma(np.array(means) / noise, noise))


@pytest.fixture(scope="module")
def summaries():
    rng = np.random.default_rng(12)
    histories = [history(rng) for _ in range(320)]
    return [
        (counts, summary, summary.finding.assessment)
        for counts in histories
        if counts.any()
        for goal in [max(0.1, round(float(counts[-8:].mean()) * rng.choice([0.3, 0.9, 2]), 1))]
        for summary in [told(counts, release=bool(rng.random() < 0.3), target=goal)]
    ]


def where(summaries, condition):
    found = [one for one in summaries if condition(one[2])]
    assert len(found) >= 10
    return found


def test_the_forecast_lies_in_its_range(summaries):
    assert all(0 <= a.forecast.lower <= a.forecast.median <= a.forecast.upper for _, _, a in summaries)


def test_usual_the_targets_rate_and_the_forecasts_start_are_one_estimate(summaries):
    for _, summary, a in where(summaries, lambda a: a.target and not a.estimate.season):
        assert a.usual == pytest.approx(a.target.rate)
        assert a.forecast.by_period[1][0] <= a.usual * 1.001
        assert a.forecast.by_period[1][0] >= a.usual / 2 - 0.1
        rate = re.search(r"rate now is ([\d,]+(?:\.\d+)?)", summary.target)[1]
        assert float(rate.replace(",", "")) == pytest.approx(a.usual, rel=0.05)


def test_the_present_rate_lies_among_the_counts_of_the_last_quarter(summaries):
    for counts, _, a in where(summaries, lambda a: a.usual is not None):
        assert 0.7 * counts[-13:].min() - 0.5 <= a.usual <= counts[-13:].max() + 0.5


def test_a_target_is_met_only_by_the_present_rate_and_never_during_a_rise(summaries):
    for _, summary, a in where(summaries, lambda a: a.target and a.target.reached):
        assert not a.trend.is_worsening
        assert a.forecast.median <= 13 * summary.finding.settings.target + 1


def test_a_ready_date_needs_a_forecast_that_falls(summaries):
    for _, _, a in where(summaries, lambda a: a.target and a.target.likely):
        assert not a.trend.is_worsening
        assert a.forecast.by_period[1][-1] < a.usual
        assert a.target.earliest <= a.target.likely <= (a.target.latest or np.inf)


def test_not_on_this_trend_is_never_said_beside_a_forecast_within_the_target(summaries):
    for _, summary, a in where(summaries, lambda a: a.target and a.target.likely is None):
        assert a.target.rising or a.forecast.median >= 0.8 * 13 * summary.finding.settings.target - 1


def test_an_improving_series_is_lower_than_it_was_and_is_not_forecast_to_rise(summaries):
    for counts, _, a in where(summaries, lambda a: a.verdict == "improving"):
        assert a.usual < counts[a.trend.local.first - 1 :].mean()
        assert a.forecast.median <= 13 * min(a.usual, 1.05 * counts[-13:].mean()) + 1


def test_a_steady_series_is_not_forecast_to_collapse(summaries):
    for _, _, a in where(summaries, lambda a: a.verdict == "steady"):
        assert a.forecast.median >= 13 * 0.7 * a.usual - 3


def test_the_local_laplace_factor_decides_the_verdict(summaries):
    for _, _, a in where(summaries, lambda a: a.verdict in ("improving", "steady", "rising", "regression")):
        low, high = {"improving": (-np.inf, -1.96), "steady": (-2.81, 2.81), "rising": (1.96, np.inf)}.get(
            a.verdict, (0, np.inf)
        )
        assert low < a.trend.local.factor < high


def test_a_rise_is_in_the_counts_and_the_local_test_spans_its_onset(summaries):
    for counts, _, a in where(summaries, lambda a: a.status.rise):
        rise = a.status.rise
        assert 1.15 * rise.before < rise.after == pytest.approx(counts[rise.period - 1 :].mean())
        assert a.trend.local.first < rise.period


def test_a_curve_that_leads_is_the_forecast_and_any_other_model_is_near_it(summaries):
    for _, _, a in where(summaries, lambda a: a.prediction.leads):
        assert a.forecast.median == round(a.prediction.expected)
    for _, summary, a in where(summaries, lambda a: a.prediction.chosen and not a.prediction.leads):
        assert a.forecast.lower <= round(a.prediction.expected) <= a.forecast.upper
        assert "model" not in summary.prediction


def test_a_residual_rate_lies_in_its_range_and_above_zero(summaries):
    for _, _, a in where(summaries, lambda a: a.prediction.residual_rate is not None):
        assert (
            0 < a.prediction.residual_range[0] <= a.prediction.residual_rate <= a.prediction.residual_range[1]
        )
