"""A page's charts say what its sentences and tables say."""

import numpy as np
import pytest

from monitor.report.pages.plots import series_plots
from monitor.report.pages.timeline import Timeline
from tests.support import STEADY, findings_of, pipeline_for, week, weekly, write_csv

SUMMERS = [round(12 + 7 * np.sin(2 * np.pi * n / 52.18)) + n % 3 for n in range(52 * 4 + 30)]
FALLING = [round(30 * 0.95**n) for n in range(40)]


def plotted(folder, counts, **settings):
    write_csv(folder / "bugs.csv", weekly(counts), week(len(counts)))
    sources, series = {"web": {"type": "file", "path": "bugs.csv"}}, {"web": {"source": "web"} | settings}
    with pipeline_for(folder, sources=sources, series=series) as pipeline:
        finding = findings_of(pipeline, week(len(counts)))["web"]
    layers = series_plots(finding, Timeline(finding.assessment))["counts"].layers
    return finding.assessment, {layer["label"].rpartition(" ")[2]: layer for layer in layers}


@pytest.mark.parametrize("counts", [SUMMERS, FALLING, STEADY])
def test_the_model_and_the_forecast_add_up_to_their_figures(tmp_path, counts):
    assessment, layers = plotted(tmp_path, counts)
    ahead = layers["model"]["values"][len(counts) :]
    assert sum(ahead) == pytest.approx(assessment.prediction.expected, abs=0.05)
    assert sum(layers["Forecast"]["values"]) == pytest.approx(assessment.forecast.median, abs=1)


def test_the_model_follows_the_seasons_that_it_was_fitted_through(tmp_path):
    assessment, layers = plotted(tmp_path, SUMMERS)
    assert assessment.reading.season
    last_year = slice(len(SUMMERS) - 50, len(SUMMERS))
    assert np.corrcoef(layers["model"]["values"][last_year], SUMMERS[last_year])[0, 1] > 0.9


def test_a_rise_is_drawn_against_the_rate_before_it(tmp_path):
    assessment, layers = plotted(tmp_path, STEADY + [40] * 6)
    assert layers["rise"]["first"] == 40
    assert layers["rise"]["values"] == pytest.approx([assessment.trend.regression.before] * 6, abs=0.01)
