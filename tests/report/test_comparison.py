import json
import math

import pytest

from monitor import tropico
from monitor.report.data.comparison import study_json
from monitor.report.pages.study_plots import study_plots
from monitor.report.words.comparison import study_tables
from monitor.report.words.units import precise
from monitor.stats.study import StudyOptions, compare_models

C3 = StudyOptions(("delayed-s", "goel-okumoto"), fit_range=(15, 29), validation_range=(30, 42))


@pytest.fixture(scope="module")
def study():
    return compare_models(intervals=tropico.INTERVALS)


def test_the_json_has_null_where_a_figure_is_infinite_or_unknown(study):
    models = {
        model["name"]: model for model in json.loads(json.dumps(study_json(study), allow_nan=False))["models"]
    }
    assert models["hyperexponential"]["residual_rate"] == pytest.approx(2.98e-3, rel=0.01)
    assert models["hyperexponential"]["outlook"]["remaining"] is None
    assert models["geometric"]["accuracy"]["prequential"] > 0
    assert models["geometric"]["steps"][-1]["params"] == models["geometric"]["params"]
    assert models["combined-equal"]["loglik"] is None


def test_tables_are_text_with_a_cell_for_each_header(study):
    tables = study_tables(study, "days")
    assert "failures per day" in tables[1].caption
    assert sum(table.title.startswith("Step by step") for table in tables) == 1
    for table in tables:
        assert {len(row) for row in table.rows} == {len(table.headers)}
        assert not {cell for row in table.rows for cell in row} & {"nan", "inf", "None", "nan%"}


def test_tables_show_the_figures_and_mark_a_fit_at_its_limit():
    tables = {table.title: table.rows for table in study_tables(compare_models(tropico.COUNTS, options=C3))}
    assert next(row for row in tables["Prediction errors"] if row[0] == "delayed-s")[2] == "5.802"
    assert ("delayed-s", "N", "213.7") in [row[:3] for row in tables["Parameters"]]
    assert "goel-okumoto *" in [row[0] for row in tables["Model ranking"]]
    assert "no finite maximum" in dict(tables["Notes on the models"])["goel-okumoto"]


def test_a_study_with_no_results_shows_why():
    study = compare_models([])
    (table,) = study_tables(study)
    assert "Too few data" in table.rows[0][1]
    assert study_json(study)["models"] == list(study_plots(study)) == []


def test_a_study_has_seven_charts_of_its_best_models_and_an_untested_one_has_four(study):
    plots = study_plots(study, "days")
    assert len({plot.title for plot in plots.values()}) == 7
    assert [layer["label"] for layer in plots["fits"].layers[1:]] == [one.name for one in study.results[:4]]
    assert len(study_plots(compare_models([9, 0, 3, 2]))) == 4


@pytest.mark.parametrize(
    ("value", "text"),
    [(0.123456, "0.1235"), (88682.4, "88,682"), (3e-7, "3e-07"), (math.inf, "∞"), (None, "–")],
)
def test_numbers_are_short(value, text):
    assert precise(value) == text


def test_the_residual_rate_comes_with_its_range_and_omega_does_not_read_as_one(study):
    tables = {table.title: table.rows for table in study_tables(study)}
    ((_, rate, bounds),) = tables["Residual failure rate"]
    low, high = map(float, bounds.split(" to "))
    assert low < float(rate) == 0.002977 < high
    assert ("hyperexponential", "omega", "1 - 2.4e-12", "–") in tables["Parameters"]
    fading = compare_models(
        [round(90 * 0.8**n) for n in range(30)], options=StudyOptions(("hyperexponential",))
    )
    assert study_tables(fading)[2].rows[0][1] == "none shown"
    assert study_json(fading)["models"][0]["residual_range"] is None
