import numpy as np
import pytest

from monitor.stats.forecast import forecast_failures
from monitor.stats.trend import analyze_trend
from monitor.tropico import COUNTS
from tests.stats.support import past_forecasts, replay_alerts, score_models


@pytest.mark.parametrize(("periods_per_year", "stretch"), [(52, 20), (12, 20), (156, 50)])
def test_the_alerts_are_those_of_a_period_by_period_replay(periods_per_year, stretch):
    rng = np.random.default_rng(6)
    exposure = rng.choice([0, 1, 2, 3], 8 * stretch)
    counts = rng.poisson(exposure * np.repeat([5, 5, 15, 4, 4, 10, 3, 12], stretch))
    alerts = replay_alerts(counts, exposure=exposure, periods_per_year=periods_per_year)
    assert len(alerts) >= 3
    for k in range(1, len(counts) + 1):
        found = analyze_trend(counts[:k], exposure=exposure[:k], periods_per_year=periods_per_year).regression
        in_force = [alert.onset for alert in alerts if alert.raised <= k < (alert.ended or np.inf)]
        assert in_force == ([found.period] if found and found.confirmed else [])


@pytest.mark.parametrize(("afterwards", "held"), [([40] * 12, True), ([10] * 12, False), ([], None)])
def test_an_alert_held_if_the_next_eight_weeks_stayed_high(afterwards, held):
    (alert,) = replay_alerts([10] * 40 + [40] * 2 + afterwards)
    assert (alert.onset, alert.held) == (41, held)


def test_past_forecasts_saw_only_their_own_past():
    past = past_forecasts(COUNTS, 13, most=3)
    assert [forecast.origin for forecast in past] == [42, 55, 68]
    for old in past:
        forecast = forecast_failures(COUNTS[: old.origin], 13)
        assert [old.lower, old.median, old.upper] == [forecast.quantile(q) for q in (0.05, 0.5, 0.95)]
        assert old.actual == sum(COUNTS[old.origin : old.origin + 13])


def test_every_model_is_scored_beside_the_naive_forecast():
    counts = np.round(200 * np.exp(-0.05 * np.arange(50)))
    scores = {score.name: score for score in score_models(counts, 8)}
    assert list(scores) == [
        "headline",
        "naive",
        "constant",
        "goel-okumoto",
        "delayed-s",
        "hyperexponential",
        "stage",
    ]
    naive_errors = [counts[k - 8 : k].sum() - counts[k : k + 8].sum() for k in range(8, 43, 2)]
    assert (scores["naive"].forecasts, scores["naive"].relative_error) == (18, 1)
    assert scores["naive"].error == pytest.approx(np.mean(naive_errors))
    assert scores["goel-okumoto"].relative_error < 0.05
    assert scores["headline"].relative_error < 0.5
    assert scores["headline"].coverage == 1
    assert scores["naive"].coverage == 0


def test_an_exact_naive_forecast_leaves_no_relative_error():
    assert {score.relative_error for score in score_models([0] * 30, 4)} == {None}


def test_too_short_a_history_has_nothing_to_score():
    assert past_forecasts([5] * 20, 13) == score_models([5] * 20, 13) == ()
