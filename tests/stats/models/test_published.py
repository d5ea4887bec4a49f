import csv

import numpy as np
import pytest
from pytest import approx

from monitor import tropico
from monitor.report.words.comparison import study_tables
from monitor.stats.models import fit_model
from monitor.stats.study import StudyOptions, compare_models
from tests.stats.textbook import classic


@pytest.mark.parametrize(
    ("fitted", "until", "total", "phi", "residue"),
    [
        ((1, 8), 14, 161.19, 0.25654, 2.62),
        ((15, 27), 42, 277.61, 0.13106, 28.36),
        ((15, 29), 42, 213.75, 0.16317, 5.80),
        ((55, 75), 81, 80.52, 0.18184, 2.43),
    ],
)
def test_the_s_shaped_curves_of_the_tropico_paper_are_reproduced(fitted, until, total, phi, residue):
    options = StudyOptions(models=("delayed-s",), fit_range=fitted, validation_range=(fitted[1] + 1, until))
    (result,) = compare_models(tropico.COUNTS, options=options).results
    assert result.fit.params == {"N": approx(total, abs=0.006), "phi": approx(phi, abs=6e-6)}
    assert result.accuracy.residue == approx(residue, abs=0.006)


def test_tropico_has_the_published_residual_failure_rate():
    fit = fit_model("hyperexponential", intervals=tropico.INTERVALS)
    assert fit.residual_rate == approx(2.98e-3, abs=5e-6)
    assert fit.loglik == approx(-155.251, abs=5e-4)


@pytest.mark.parametrize(("failure", "mttf"), [(445, 36.05), (450, 32.87), (457, 32.54)])
def test_tropico_has_the_published_mttf_step_by_step(failure, mttf):
    assert fit_model("hyperexponential", intervals=tropico.INTERVALS[: failure - 428]).mttf() == approx(
        mttf, abs=0.1
    )


def test_the_study_gives_tropicos_table_of_predicted_mttf():
    options = StudyOptions(("hyperexponential",), validation_range=(441 - 427, 461 - 427))
    tables = study_tables(compare_models(intervals=tropico.INTERVALS, options=options), "days")
    (table,) = [table for table in tables if table.title.startswith("Predicted MTTF")]
    rows = {int(point) + 427: (float(interval), float(mttf)) for point, interval, mttf in table.rows}
    assert list(rows) == list(range(441, 462))
    for failure, published in {445: (15, 36.05), 450: (15, 32.87), 457: (420, 32.54)}.items():
        assert rows[failure] == approx(published, abs=0.1)


def test_tropicos_last_stage_has_a_fit_although_its_first_interval_is_zero():
    fit = fit_model("hyperexponential", intervals=tropico.INTERVALS[448 - 428 :])
    assert fit.residual_rate == approx(2.98e-3, rel=0.01)
    assert fit.params["zeta_sup"] < 1


def test_no_peer_finds_a_higher_likelihood(shared_data):
    with (shared_data / "peer-fits.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert rows
    for row in rows:
        fit = fit_model(row["model"], **classic(shared_data, row["dataset"]))
        assert fit.converged, row
        assert fit.loglik > float(row["loglik"]) - 0.001, row


@pytest.mark.parametrize("name", ["sys1", "sys2", "sys5", "ss2"])
def test_musas_daily_counts_with_no_growth_have_no_finite_maximum(shared_data, name):
    assert fit_model("goel-okumoto", **classic(shared_data, f"musa-{name}-daily")).at_limit


def test_casres_ranking_of_sys1_is_reproduced(shared_data):
    published = {  # rank, -ln PL, bias, bias trend, noise, KS
        "geometric": (1, 531.0828, 0.07806553, 0.1084881, 2.026753, 0.08811010),
        "littlewood-verrall": (1, 531.4613, 0.1023081, 0.09225496, 1.632047, 0.07504933),
        "musa-okumoto": (1, 531.1823, 0.08197740, 0.1056971, 2.307074, 0.08791571),
        "goel-okumoto": (4, 537.6974, 0.1935277, 0.1556185, 5.351962, 0.09203077),
        "jelinski-moranda": (5, 538.7762, 0.2201526, 0.1542180, 5.582339, 0.09443151),
    }
    options = StudyOptions(models=tuple(published), combinations=False)
    study = compare_models(**classic(shared_data, "musa-sys1"), options=options)
    assert study.options.validation_range == (70, 136)
    assert len(study.results) == len(published)
    for result in study.results:
        past = result.accuracy
        ours = (result.rank, past.prequential, past.bias, past.bias_trend, past.noise, result.goodness.ks)
        assert np.array(ours) == approx(published[result.name], abs=1e-4), result.name


def test_the_week_by_week_table_of_carats_is_reproduced(shared_data):
    options = StudyOptions(models=("goel-okumoto",), method="lse", validation_range=(3, 19), final_faults=358)
    (result,) = compare_models(**classic(shared_data, "ohba-pl1-weekly"), options=options).results
    assert [step.through for step in result.steps] == list(range(2, 20))
    for week, published in {  # a, b, MEOP, MSE, noise, KS
        7: (401.168, 0.061362, 6.97376, 78.9014, 0.357104, 0.128628),
        19: (760.534, 0.0322688, 9.89065, 139.815, 0.571567, 0.115459),
    }.items():
        step = result.steps[week - 2]
        ours = (*step.params.values(), step.mean_error, step.mse, step.noise, step.ks)
        assert ours == approx(published, rel=1e-5)
    # CARATS prints 100·a / 358 under the name AE.
    for week, printed in {7: 112.058, 19: 212.44}.items():
        assert result.steps[week - 2].estimation_error == approx(printed / 100 - 1, abs=1e-4)
