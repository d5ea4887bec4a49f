"""What happened to the tracker is not taken for a change in the product."""

from dataclasses import replace
from datetime import timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from monitor.config.sections import AlertSettings, SeriesSettings
from monitor.findings.assessment import assess
from monitor.findings.questions.backtest import backtest_of
from monitor.findings.questions.gate import in_states
from monitor.series.cleaning import clean
from monitor.series.counting import count_series
from monitor.series.series import Series
from tests.findings.support import steps
from tests.support import bug, closed, findings_of, pipeline_for, table_of, week, weekly, write_csv

LULL = steps((15, 70), (6, 8), (15, 8))
TYPED, UNTYPED = [15] * 30 + [11, 9, 5, 0, 0], [0] * 30 + [4, 6, 10, 15, 15]


def cleaned(bugs, weeks, **settings):
    settings = SeriesSettings(source="web", **settings)
    counted = count_series(table_of(bugs), settings.filter, settings.bin, ZoneInfo("UTC"), week(weeks))
    return assess(clean(Series.of_bugs(counted), counted, settings.kind), settings, AlertSettings(), counted)


def of_counts(counts, **settings):
    return cleaned(weekly(counts), len(counts), **settings)


def found(folder, bugs, weeks, as_of=None, **settings):
    write_csv(folder / "bugs.csv", bugs, week(weeks))
    sources, series = {"web": {"type": "file", "path": "bugs.csv"}}, {"web": {"source": "web"} | settings}
    with pipeline_for(folder, sources=sources, series=series) as pipeline:
        return findings_of(pipeline, as_of)


def burst(start, count, hours=1, **fields):
    return [bug(start + timedelta(hours=hours * n / count), **fields) for n in range(count)]


def without_times(bugs):
    return [
        replace(one, created=one.created.replace(hour=0, minute=0, second=0, microsecond=0)) for one in bugs
    ]


def test_untriaged_reports_are_counted_and_pass_no_gate(tmp_path):
    finding = found(tmp_path, weekly(TYPED) + weekly(UNTYPED, type=""), 35, target=20)["web"]
    assert (finding.verdict, finding.assessment.usual) == ("steady", pytest.approx(15))
    assert finding.assessment.series.counts.tolist() == TYPED
    assert not finding.assessment.series.visibly_adjusted.any()
    assert finding.warnings[0].startswith("50 reports since 4 August 2025 have no type yet")
    assert in_states([finding], ["target"]) == [(finding, "target")]


@pytest.mark.parametrize(
    ("filter", "marked", "waiting"),
    [
        ({"type": "*", "label": "bug"}, {"labels": ("bug",)}, {"labels": ("needs-triage",)}),
        ({"severity": ">=major"}, {}, {"severity": "--"}),
        ({"version": "2.0"}, {"versions": ("2.0",)}, {"type": ""}),
    ],
)
def test_a_report_may_await_any_field_that_the_filter_asks_for(filter, marked, waiting):
    series = cleaned(weekly(TYPED, **marked) + weekly(UNTYPED, **waiting), 35, filter=filter).series
    assert (series.doubt, series.adjusted[-5:]) == ("untriaged", pytest.approx([15] * 5))


@pytest.mark.parametrize(("last_month", "verdict"), [(24, "steady"), (60, "regression")])
def test_untriaged_reports_count_by_how_often_reports_were_bugs(last_month, verdict):
    bugs = weekly([8] * 30) + weekly([4] * 30, type="Feature") + weekly([12] * 30 + [last_month] * 4, type="")
    result = cleaned(bugs, 34)
    assert (result.verdict, result.series.adjusted[-1]) == (verdict, pytest.approx(last_month / 3))


@pytest.mark.parametrize("blank", [UNTYPED, steps((0, 30), (80, 5))], ids=["as many", "far more"])
def test_reports_without_a_component_fill_its_gap_but_make_no_rise_in_it(blank):
    result = cleaned(weekly(TYPED, components=("Core",)) + weekly(blank), 35, filter={"component": "Core"})
    assert (result.verdict, result.series.doubt) == ("steady", "untriaged")
    assert result.series.adjusted[-5:].mean() == pytest.approx(15)


def test_a_real_fall_beside_reports_that_never_get_a_type_is_an_improvement():
    result = cleaned(weekly(steps((15, 30), (4, 10))) + weekly([30] * 40, type=""), 40)
    assert (result.verdict, result.series.notes) == ("improving", ())


def test_untyped_reports_that_were_dismissed_await_nothing():
    spam = [closed(one, "Invalid") for one in weekly([40], 29, type="")]
    assert cleaned(weekly([15] * 30) + spam, 30).series.notes == ()


@pytest.mark.parametrize(("bin", "weeks"), [("week", 41), ("week", 43), ("day", 41), ("month", 45)])
def test_an_import_is_no_rise_and_is_not_carried_on(bin, weeks):
    bugs = weekly([14] * weeks)
    result = cleaned(bugs + burst(week(40) + timedelta(hours=30, minutes=30), 400), weeks, bin=bin)
    plain = cleaned(bugs, weeks, bin=bin)
    assert result.verdict == "steady"
    assert result.forecast.median == pytest.approx(plain.forecast.median, rel=0.02)
    assert result.series.counts.sum() == plain.series.counts.sum() + 400
    assert [note[:40] for note in result.series.notes] == ["400 bugs came in bulk on 14 October 2025"]


def test_a_part_knows_its_few_bugs_of_an_import_by_the_whole_source(tmp_path):
    imported = burst(week(29), 300, components=("Core",)) + burst(week(29), 20, components=("UI",))
    bugs = weekly([8] * 30, components=("Core",)) + weekly([2] * 30, components=("UI",)) + imported
    part = found(tmp_path, bugs, 30, split_by="component")["web/UI"]
    assert (part.verdict, part.assessment.series.adjusted[-1]) == ("steady", 2)
    assert part.warnings[0].startswith("20 bugs came in bulk")


@pytest.mark.parametrize("dated", [list, without_times])
@pytest.mark.parametrize("size", [400, 2000])
def test_a_flood_that_lasts_for_days_is_no_import(size, dated):
    result = cleaned(dated(weekly([14] * 41) + burst(week(40), size, hours=72)), 41)
    assert (result.verdict, result.series.notes) == ("watch", ())


def test_bugs_that_are_often_filed_in_one_sitting_are_no_import():
    sittings = [one for number in (3, 5, 12, 13, 22, 29) for one in burst(week(number), 40)]
    assert cleaned(weekly([3] * 30) + sittings, 30).series.notes == ()


@pytest.mark.parametrize("bin", ["week", "day", "month"])
@pytest.mark.parametrize(
    "counts",
    [
        LULL,
        steps((15, 70), (0, 4), (15, 4)),
        steps((15, 70), (0, 4), (45, 2), (15, 4)),
        steps((15, 70), (0, 4), (30, 1), (15, 4)),
        steps((15, 30), (0, 5), (15, 4)),
    ],
)
def test_after_a_lull_or_an_outage_the_rate_is_the_usual_one(counts, bin):
    result, plain = of_counts(counts, bin=bin), of_counts([15] * len(counts), bin=bin)
    assert (result.verdict, len(result.series.notes), result.series.doubt) == ("steady", 1, None)
    assert result.forecast.median == pytest.approx(plain.forecast.median, rel=0.05)


def test_an_outage_that_is_caught_up_leaves_the_total_alone():
    series = of_counts(steps((15, 30), (0, 4), (45, 2))).series
    assert series.adjusted == pytest.approx([15] * 36)
    assert series.notes == (
        "The 4 weeks from 4 August 2025 had 0 bugs a week, against 15 usually. The trend and the forecast "
        "count this lull or outage at the usual rate, and 60 later bugs as catching up.",
    )


def test_an_outage_that_ended_late_in_the_last_week_is_no_improvement():
    result = of_counts([*[15] * 30, 6, 0, 0, 0, 2], target=12)
    assert (result.verdict, result.target.reached) == ("steady", False)
    assert result.usual == pytest.approx(15, rel=0.05)


def test_a_small_series_learns_of_an_outage_from_its_source():
    bugs = weekly(steps((1, 30), (0, 4), (1, 2))) + weekly(steps((10, 30), (0, 4), (10, 2)), type="Feature")
    assert cleaned(bugs, 36).usual == pytest.approx(1)


def test_a_slow_sag_that_ends_at_the_last_years_rate_is_no_regression():
    counts = [*[30] * 70, 28, 26, 24, *[22] * 18, *[32] * 8]
    result = of_counts(counts)
    assert (result.verdict, len(result.series.notes)) == ("steady", 1)
    assert assess(
        replace(result.series, adjusted=result.series.counts), result.settings, AlertSettings()
    ).status.rise


@pytest.mark.parametrize(
    "counts",
    [
        steps((15, 70), (6, 8), (30, 6)),
        steps((15, 70), (0, 4), (30, 6)),
        steps((20, 60), (10, 26), (20, 8)),
        steps((10, 50), (25, 15), (10, 12), (25, 8)),
        [round(15 * 0.98**age) * (1 + (age >= 0)) for age in range(-40, 8)],
        [*[30] * 65, *np.linspace(30, 12, 39).astype(int), *[24] * 8],
    ],
)
def test_a_true_doubling_is_still_a_regression(counts):
    assert of_counts(counts).verdict == "regression"


def test_a_lull_that_has_not_ended_is_left_as_it_is():
    result = of_counts(LULL[:-8])
    assert (result.verdict, result.series.notes) == ("improving", ())


def test_no_target_is_met_while_the_whole_tracker_is_silent(tmp_path):
    bugs = weekly(steps((15, 30), (0, 4), (15, 4)))
    finding = found(tmp_path, bugs, 38, week(34), target=10)["web"]
    assert (finding.verdict, finding.assessment.target.reached) == ("cut-off", False)
    assert finding.warnings[0].startswith("No issue of any type was filed for 4 weeks after 3 August 2025.")


@pytest.mark.parametrize("kind", ["release", "test"])
def test_bugs_that_are_expected_to_run_out_may_stop_and_have_lulls_but_no_outages(kind):
    assert of_counts(steps((15, 30), (0, 4)), kind=kind).series.notes == ()
    assert of_counts(LULL, kind=kind).series.notes == ()
    assert of_counts(steps((15, 10), (0, 4), (15, 4)), kind=kind).series.adjusted == pytest.approx([15] * 18)


def test_a_lull_that_the_exposure_explains_is_not_filled(tmp_path):
    finding = found(tmp_path, weekly(LULL), len(LULL), exposure=LULL)["web"]
    assert (finding.verdict, finding.assessment.series.notes) == ("steady", ())


def test_the_holidays_are_left_for_the_forecast_to_expect():
    assert of_counts(steps((20, 50), (2, 2), (20, 8))).series.notes == ()
    assert of_counts(steps((20, 50), (0, 2))).series.doubt is None


def test_a_range_and_a_backtest_know_a_lull_only_once_it_has_ended(tmp_path):
    finding = found(tmp_path, weekly(LULL), len(LULL))["web"]
    assert backtest_of(finding, finding.assessment).alerts == ()
    assert found(tmp_path, weekly(LULL), len(LULL), range="5-78")["web"].verdict == "improving"
    assert found(tmp_path, weekly(LULL), len(LULL), range="5-84")["web"].verdict == "steady"


@pytest.mark.parametrize("hours", [1, 120])
@pytest.mark.parametrize("since", range(4))
def test_regular_batches_are_all_forecast_in_every_week_of_their_cycle(since, hours):
    result = cleaned([one for n in range(8) for one in burst(week(4 * n), 60, hours)], 29 + since)
    assert (result.verdict, result.usual, result.series.doubt) == ("steady", pytest.approx(15), None)
    assert result.forecast.median == pytest.approx(13 * 15, rel=0.02)
    assert [note[:47] for note in result.series.notes] == ["Bugs are filed in batches, about every 4 weeks."]


def test_monthly_batches_beside_everyday_bugs_are_evened_out():
    counts = [2 + 52 * (week(n).day <= 7) for n in range(40)]
    for result in (of_counts(counts[:weeks]) for weeks in range(35, 40)):
        assert (len(result.series.notes), result.usual) == (1, pytest.approx(14, rel=0.1))


def test_batches_that_double_are_a_regression_and_one_large_batch_is_none():
    assert of_counts([60, 0, 0, 0] * 10 + [120, 0, 0, 0, 120]).verdict == "regression"
    assert of_counts([60, 0, 0, 0] * 10 + [95, 0]).verdict != "regression"


def test_batches_that_have_stopped_are_not_expected():
    assert of_counts([60, 0, 0, 0] * 8 + [0] * 8).series.adjusted[-8:].sum() == 0


def test_chance_is_seldom_taken_for_a_hiccup():
    random = np.random.default_rng(1)
    assert sum(bool(of_counts(random.poisson(random.gamma(4, 1, 70))).series.notes) for _ in range(10)) <= 1
