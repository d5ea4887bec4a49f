"""A page's charts say what its sentences and tables say."""

import numpy as np
import pytest

from monitor.report.pages.plots import series_plots
from monitor.report.pages.timeline import Timeline
from tests.findings.support import told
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
def test_the_forecast_adds_up_to_its_figure_and_a_curve_is_drawn_only_if_it_leads(tmp_path, counts):
    assessment, layers = plotted(tmp_path, counts)
    assert ("model" in layers) == (counts is FALLING)
    if counts is FALLING:
        assert layers["model"]["values"][len(counts) :] == pytest.approx(
            layers["Forecast"]["values"], abs=0.01
        )
    assert sum(layers["Forecast"]["values"]) == pytest.approx(assessment.forecast.median, abs=1)


def test_the_forecast_follows_the_seasons(tmp_path):
    _, layers = plotted(tmp_path, SUMMERS[:-26], horizon=26)
    assert np.corrcoef(layers["Forecast"]["values"], SUMMERS[-26:])[0, 1] > 0.9


@pytest.mark.parametrize("counts", [FALLING, STEADY, [*STEADY, *[40] * 6], [*range(5, 60)]])
def test_the_local_laplace_chart_ends_outside_its_band_only_where_the_verdict_has_a_trend(counts):
    summary = told(counts)
    plot = series_plots(summary.finding, Timeline(summary.finding.assessment))["local"]
    (layer,) = plot.layers
    assert layer["first"] + len(layer["values"]) == len(counts)
    assert (abs(layer["values"][-1]) > plot.options["quiet"]) == (summary.verdict != "Steady")
    assert (layer["values"][-1] < 0) == (summary.verdict == "Improving") or summary.verdict == "Steady"


def test_a_rise_is_drawn_against_the_rate_before_it(tmp_path):
    assessment, layers = plotted(tmp_path, STEADY + [40] * 6)
    assert layers["rise"]["first"] == 40
    assert layers["rise"]["values"] == pytest.approx([assessment.trend.regression.before] * 6, abs=0.01)
