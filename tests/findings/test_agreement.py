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


def test_a_target_is_met_only_by_the_counts_and_never_during_a_rise(summaries):
    for counts, summary, a in where(summaries, lambda a: a.target and a.target.reached):
        goal = summary.finding.settings.target
        assert a.verdict in ("steady", "improving")
        assert counts[-a.target.periods :].mean() <= goal + 1e-9
        assert a.forecast.median <= 13 * goal + 1


def test_the_rate_beside_a_target_can_be_found_in_the_counts(summaries):
    for counts, summary, _ in where(summaries, lambda a: a.target):
        weeks, rate = re.search(r"last (\d*) ?weeks? \w+ ([\d,]+(?:\.\d+)?)", summary.target).groups()
        assert float(rate.replace(",", "")) == pytest.approx(counts[-int(weeks or 1) :].mean(), rel=0.05)


def test_a_ready_date_needs_a_fall_or_a_forecast_within_the_target(summaries):
    for _, summary, a in where(summaries, lambda a: a.target and a.target.likely):
        is_within = a.forecast.median <= 13 * summary.finding.settings.target + 1
        assert not a.trend.regression and a.reading.early_drift <= 0 and a.verdict != "rising"
        assert a.verdict == "improving" or a.reading.fades or is_within
        assert a.target.earliest <= a.target.likely <= (a.target.latest or np.inf)


def test_not_on_this_trend_is_never_said_beside_a_forecast_within_the_target(summaries):
    for _, summary, a in where(summaries, lambda a: a.target and a.target.likely is None):
        assert a.target.rising or a.forecast.median >= 0.8 * 13 * summary.finding.settings.target - 1


def test_an_improving_series_is_lower_than_it_was_and_is_not_forecast_to_rise(summaries):
    for counts, summary, a in where(summaries, lambda a: a.verdict == "improving"):
        earlier = np.convolve(counts[-78:-2], np.ones(4) / 4, "valid")
        assert counts[-4:].mean() < earlier.max()
        assert a.forecast.median <= 1.25 * 13 * counts[-8:].mean() + 3
        assert not summary.prediction.startswith(("Level ", "No growth"))


def test_a_rise_is_in_the_counts_and_is_not_called_level(summaries):
    for counts, summary, a in where(summaries, lambda a: a.trend.regression):
        rise = a.trend.regression
        assert rise.before < rise.after == pytest.approx(counts[rise.period - 1 :].mean())
        assert counts[-3:].mean() >= rise.before or len(counts) - rise.period < 4
        assert not summary.prediction.startswith(("Level ", "Lower"))


def test_a_project_called_level_is_forecast_to_stay_near_that_level(summaries):
    for counts, _, a in where(summaries, lambda a: a.prediction.shape == "level" and not a.reading.fades):
        assert a.forecast.lower <= a.prediction.expected + 0.5
        assert a.prediction.expected - 0.5 <= a.forecast.upper
        means = [counts[-weeks:].mean() for weeks in (2, 4, 8, 13, 26, 52)]
        assert 0.6 * min(means) - 0.2 <= a.prediction.expected / 13 <= 1.25 * max(means) + 0.2


def test_past_its_peak_means_that_the_counts_have_come_down(summaries):
    for counts, _, a in where(summaries, lambda a: a.prediction.shape in ("peaked", "falling", "levelling")):
        stage = counts[a.trend.stages[-1].first - 1 :]
        assert stage[-2:].mean() < np.convolve(stage, [0.5, 0.5], "valid").max()
        assert a.prediction.expected <= 13 * stage.max()


def test_a_residual_rate_lies_in_its_range_and_above_zero(summaries):
    for _, _, a in where(summaries, lambda a: a.prediction.residual_rate is not None):
        assert (
            0 < a.prediction.residual_range[0] <= a.prediction.residual_rate <= a.prediction.residual_range[1]
        )


def test_the_reader_is_told_what_to_plan_by_where_model_and_forecast_differ(summaries):
    for _, summary, a in where(summaries, lambda a: a.prediction.chosen):
        gap = abs(a.prediction.expected - a.forecast.median)
        assert "Plan by" in summary.prediction or gap <= 0.15 * a.forecast.median + 1.5
