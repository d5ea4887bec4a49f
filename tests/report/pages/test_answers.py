"""What a page opens with, what the index puts first, and what is written to disk."""

import csv
import re
from datetime import timedelta

import pytest

from monitor import tropico
from monitor.report.pages.answers import answers_of
from monitor.report.pages.index_page import IndexPage
from monitor.report.pages.series_page import SeriesPage
from monitor.report.pages.site import Site
from monitor.report.words.summary import summarize
from tests.support import STEADY, closed, findings_of, pipeline_for, week, weekly, write_csv


@pytest.fixture
def look(tmp_path):
    """Assesses files of bugs, and gives the config and the summaries by name."""

    def look(files, weeks=46, series=None, **document):
        for name, bugs in files.items():
            if isinstance(bugs, str):
                (tmp_path / f"{name}.csv").write_text(bugs)
            else:
                write_csv(tmp_path / f"{name}.csv", bugs, week(weeks))
        sources = {name: {"type": "file", "path": f"{name}.csv"} for name in files}
        series = series or {name: {"source": name} for name in files}
        with pipeline_for(tmp_path, sources=sources, series=series, **document) as pipeline:
            findings = list(findings_of(pipeline).values())
        return pipeline.config, {one.name: one for one in summarize(findings, pipeline.config.timezone)}

    return look


def web(**settings):
    return {"web": {"source": "web"} | settings}


def write(config, summaries, hours=0, **options):
    Site(config, week(46) + timedelta(hours=hours)).write(
        [one.finding for one in summaries.values()], {}, False, **options
    )
    return {path: path.stat().st_ino for path in config.output.rglob("*") if path.is_file()}


def test_releases_are_compared_in_pairs_at_the_longest_age_that_both_have(look):
    bugs = weekly([4] * 46, versions=("1.1",)) + weekly([3] * 5 + [12] * 15, 26, versions=("1.2",))
    _, found = look({"web": bugs + weekly([4] * 4, 42, versions=("1.3",))}, series=web(split_by="version"))
    first = answers_of(found["web"])[0]
    assert re.fullmatch(r"1.2 is worse than 1.1, with 144% more bugs at the same age.", first.text)
    assert first.reasons == [
        "1.3 drew 16 in its first 4 weeks, against 12 for 1.2: 33% more, which is within noise.",
        "1.2 drew 195 in its first 20 weeks, against 80 for 1.1: 144% more.",
    ]


def test_a_target_leads_with_go_or_no_go_and_a_filter_is_in_the_title(look):
    series = web(target=1, filter={"severity": ">=major", "component": "!Docs"})
    _, found = look({"web": weekly(STEADY, severity="major")}, 40, series)
    page = SeriesPage(found["web"], {})
    assert next((one.question, one.tone) for one in page.answers) == ("Can we release?", "bad")
    assert page.answers[0].reasons[0].startswith("✗")
    assert page.scope == "severity is major or worse; component is not Docs"


def test_a_steady_series_whose_backlog_grows_says_so(look):
    bugs = [closed(one, days=2) if n % 2 else one for n, one in enumerate(weekly([10] * 60))]
    (answer,) = answers_of(look({"web": bugs}, 60)[1]["web"])
    assert answer.text == "New bugs are not rising overall, but the backlog has grown."
    assert re.match(r"30\d bugs are open, against 4\d a year ago.", answer.reasons[0])


@pytest.mark.parametrize(
    ("counts", "text"),
    [
        ([round(40 * 0.9**n) for n in range(30)], "Trust goel-okumoto most."),
        ([30] * 8 + [2] * 12 + [40] * 10, "None fits."),
    ],
)
def test_the_model_to_trust_is_named_only_if_one_fits(look, counts, text):
    _, found = look({"web": weekly(counts)}, 30, web(compare={"models": ["goel-okumoto", "delayed-s"]}))
    assert answers_of(found["web"])[0].text.startswith(text)


def test_the_index_puts_a_fresh_rise_and_a_missed_target_before_an_old_rise(look):
    files = {"old": weekly(STEADY[:28] + [40] * 18), "calm": weekly(STEADY + STEADY[:6])}
    files["fresh"] = weekly(STEADY + [30] * 6)
    series = {name: {"source": name} for name in files} | {"late": {"source": "calm", "target": 1}}
    page = IndexPage(list(look(files, series=series)[1].values()))
    assert [one.name for one in page.cards] == ["fresh", "late", "old"]
    assert [rows[0].summary.name for rows, _ in page.groups] == ["fresh", "late", "old", "calm"]
    assert {key: count for (key, _, _), count in page.filters}["Still-high"] == 1


def test_the_index_tells_of_the_bugs_that_no_series_counts(look):
    bugs = [one for name in "AB" for one in weekly([1] * 46, components=(name,))]
    series = {name: {"source": "web", "filter": {"component": name}} for name in "AB"}
    _, found = look({"web": bugs + weekly([1] * 33 + [3] * 13, components=("C",))}, series=series)
    (note,) = IndexPage(list(found.values())).uncovered
    assert re.fullmatch(
        r"No series counts 39 of the 65 bugs that web had .*, against 13 in the 13 before.", note
    )


def test_the_downloads_hold_the_forecast_the_backlog_and_the_quarters_as_plain_text(look):
    bugs = [closed(one) if n % 2 else one for n, one in enumerate(weekly([10] * 46))]
    config, found = look({"web": bugs}, series={"=web": {"source": "web"}})
    write(config, found)
    rows = list(csv.DictReader((config.output / f"{found['=web'].page}.charts.csv").open()))
    forecast = sum(float(row["Bugs per week: Forecast"]) for row in rows[46:])
    assert forecast == pytest.approx(found["=web"].finding.assessment.forecast.median, abs=1)
    assert float(rows[45]["Open at the end of each week: Open"]) >= 230
    assert float(rows[45]["Arithmetic mean: Mean so far"]) == pytest.approx(10, abs=0.1)
    lines = (config.output / "series/quarters.all.csv").read_text().splitlines()
    assert lines[1] == "'=web,bugs,last_quarter,13,2025-11-23,130,130,no"


def test_a_split_too_young_for_quarters_still_links_its_parts(look):
    bugs = weekly([4] * 8, components=("UI",)) + weekly([1] * 8, components=())
    config, found = look({"web": bugs}, 8, web(split_by="component"))
    write(config, found)
    page = (config.output / "series/web.html").read_text()
    assert f'href="../{found["web/UI"].page}.html"' in page
    assert "8 of 40 bugs belong to no part, and 8 of those have no component." in page


def test_a_later_write_changes_only_the_index_and_removes_only_drafts(look):
    config, found = look(
        {"web": weekly(STEADY), "times": "interval\n" + "\n".join(map(str, tropico.INTERVALS))}, 40
    )
    written = write(config, found)
    for name in ("series/.web.html.123.tmp", ".notes.tmp"):
        (config.output / name).touch()
    later = write(config, found, hours=30)
    assert later.pop(config.output / ".notes.tmp")
    assert [path.name for path in later | written if later.get(path) != written.get(path)] == ["index.html"]


def test_an_unchanged_source_is_skipped_unless_a_file_of_it_is_missing(look):
    config, found = look({"web": weekly(STEADY), "app": weekly(STEADY, title="Other")}, 40)
    written, page = write(config, found), config.output / "series/web.html"
    page.write_text("as it was")
    assert write(config, found, unchanged={"web"}).keys() == written.keys()
    assert page.read_text() == "as it was"
    for chunk in config.output.glob("bugs/*"):
        chunk.unlink()
    assert write(config, found, unchanged={"web"}).keys() == written.keys()
    assert "Is it getting worse?" in page.read_text()


@pytest.mark.xdist_group("browser")
def test_served_pages_share_one_script_and_quarters_are_named(look, visit):
    config, found = look({"web": weekly(STEADY)}, 40, web(bin="quarter"), base_url="https://example.org/")
    write(config, found)
    assert "class Chart" not in (config.output / "series/web.html").read_text()
    page = visit(config.output / "series/web.html")
    page.locator("[data-plot=counts] .canvas").press("ArrowLeft")
    assert page.inner_text("[data-plot=counts] .tip b") == "Q3 2025"
