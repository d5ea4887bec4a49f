import json
import subprocess
import sys
from dataclasses import replace
from datetime import timedelta

import pytest

from connectors.exports.bugs import Bugs
from monitor.findings.issues import FileIssues, StoredIssues
from monitor.pipeline.files import FilePipeline
from monitor.pipeline.pull import PullOptions
from monitor.report.data.findings import findings_json
from monitor.store.bugs import save_bugs
from tests.connectors.support import FakeClock
from tests.support import (
    STEADY,
    bug,
    closed,
    findings_of,
    pipeline_for,
    week,
    weekly,
    with_regression,
    write_csv,
)

SOURCES = {"web": {"type": "file", "path": "bugs.csv"}}


def test_a_file_gives_the_same_findings_with_and_without_a_database(tmp_path):
    title = "Printer spooler freezes after kerberos renewal"
    wave = [bug(week(45) + timedelta(hours=hour), title=title) for hour in range(6)]
    bugs = [closed(one) if n % 3 else one for n, one in enumerate(with_regression() + wave)]
    write_csv(tmp_path / "bugs.csv", bugs, week(46))
    series = {"web": {"source": "web", "split_by": "component"}}
    with pipeline_for(tmp_path, sources=SOURCES, series=series) as stored:
        expected = list(findings_of(stored).values())
    direct = FilePipeline(stored.config, "web", stored.config.sources["web"], stored.clock)
    found = direct.read_and_assess(None)
    assert found[0].explanation.worst_ids
    assert found[0].waves
    assert findings_json(found) == findings_json(expected)


def test_issues_from_a_file_answer_as_stored_ones_and_name_no_reporter(tmp_path):
    names = ["Ann", "", "ann ", "Bo"]
    bugs = [bug(week(n), reporter=name, title=f'崩溃 "{n}"') for n, name in enumerate(names)]
    ids = [one.id for one in bugs]
    with pipeline_for(tmp_path, sources=SOURCES) as pipeline:
        with pipeline.store.transaction() as connection:
            save_bugs(connection, "web", bugs, 1)
        for issues in (StoredIssues(pipeline.store, "web"), FileIssues(Bugs.of(bugs), "web")):
            columns = issues.columns(["ANN"])
            coded = columns.fields["reporter"]
            named = dict(zip(columns.ids.tolist(), (coded.values[c] for c in coded.codes), strict=True))
            assert [named[id] for id in ids] == [("ANN",), (), ("ANN",), ()]
            hashes = [one.reporter for one in issues.find(ids)]
            assert hashes[0] == hashes[2] != hashes[3]
            assert set(hashes) & set(names) == {""}
            assert issues.find(ids[3:]) == [replace(bugs[3], reporter=hashes[3])]
            assert issues.titles_and_reporters(ids[:1]) == {ids[0]: (bugs[0].title, hashes[0])}
            assert json.loads(issues.captions([None, ids[1]])) == [[1, ids[1], bugs[1].title, "", "major"]]


def test_json_for_a_file_loads_nothing_that_draws_renders_or_migrates(tmp_path):
    path = write_csv(tmp_path / "bugs.csv", with_regression())
    command = [sys.executable, "-X", "importtime", "-m", "monitor", "analyze", path, "--json"]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in run.stderr.splitlines()}
    assert "numpy" in loaded
    assert not loaded & {"matplotlib", "PIL", "jinja2", "rich", "alembic"}


def assessed(pipeline, **options):
    return pipeline.assess(pipeline.pull(PullOptions(**options)), None)[0]


@pytest.mark.parametrize("field", ["created", "resolved"])
def test_a_year_mistyped_into_the_future_hides_no_regression(tmp_path, field):
    bugs = with_regression()
    bugs[100] = replace(closed(bugs[100]), **{field: bugs[100].created.replace(year=2052)})
    write_csv(tmp_path / "bugs.csv", bugs, week(46))
    with pipeline_for(tmp_path, sources=SOURCES) as pipeline:
        finding = assessed(pipeline)
    assert (finding.verdict, finding.end) == ("regression", week(46))
    assert finding.total == len(bugs) - (field == "created")
    assert f"'{bugs[100].key}' (2052-03-17)" in finding.warnings[0]


@pytest.mark.parametrize(("kept", "lost"), [(slice(200), 200), (slice(200, None), 200), (slice(380), 20)])
def test_a_half_written_export_is_refused_until_it_is_whole_or_accepted(tmp_path, kept, lost):
    bugs, path = weekly(STEADY), tmp_path / "bugs.csv"
    with pipeline_for(tmp_path, FakeClock(week(40)), sources=SOURCES) as pipeline:
        for rows, verdict in (
            (bugs, "steady"),
            (bugs[kept], "stale"),
            (bugs, "steady"),
            (bugs[kept], "stale"),
        ):
            write_csv(path, rows)
            finding = assessed(pipeline)
            assert (finding.verdict, finding.total) == (verdict, 400)
        assert f"lost {lost} of its rows" in finding.source.problem
        finding = assessed(pipeline, accept_removals=True)
    assert (finding.stale, finding.total) == (False, 400 - lost)


def test_a_few_removals_and_new_ids_need_no_consent(tmp_path):
    bugs = weekly(STEADY)
    with pipeline_for(tmp_path, sources=SOURCES) as pipeline:
        for rows in (bugs, bugs[40:-2], [replace(one, key=f"APP-{one.key}") for one in bugs[40:]]):
            write_csv(tmp_path / "bugs.csv", rows)
            finding = assessed(pipeline)
            assert (finding.stale, finding.total) == (False, len(rows))


def test_a_file_of_counts_is_guarded_too(tmp_path):
    with pipeline_for(tmp_path, sources=SOURCES) as pipeline:
        for periods, is_stale, total in ((40, False, 400), (20, True, 400), (39, False, 390)):
            (tmp_path / "bugs.csv").write_text("\n".join(map(str, ["failures", *STEADY[:periods]])))
            finding = assessed(pipeline)
            assert (finding.stale, finding.total) == (is_stale, total)


def test_a_file_that_is_not_renewed_is_known_to_have_stopped_and_keeps_its_verdict(tmp_path):
    write_csv(tmp_path / "bugs.csv", weekly(STEADY), week(40))
    with pipeline_for(tmp_path, FakeClock(week(41)), sources=SOURCES) as pipeline:
        assert assessed(pipeline).stopped is None
        pipeline.clock.sleep(180 * 86400)
        finding = assessed(pipeline)
        assert (finding.stopped, finding.verdict, finding.stale) == (week(40), "steady", False)
        assert findings_of(pipeline, week(30))["web"].stopped is None


def test_a_filter_on_type_still_tells_sorts_of_defect_apart(tmp_path):
    write_csv(tmp_path / "bugs.csv", weekly([2] * 9, type="Layout") + weekly([3] * 9, type="Performance"))
    for filters, total in (({}, 45), ({"type": "Layout"}, 18)):
        series = {"web": {"source": "web", "filter": filters}}
        with pipeline_for(tmp_path, sources=SOURCES, series=series) as pipeline:
            assert assessed(pipeline).total == total


def test_the_wait_between_regular_batches_is_no_sign_of_a_cut(tmp_path):
    write_csv(tmp_path / "bugs.csv", weekly([0, 0, 0, 60] * 10), week(43))
    with pipeline_for(tmp_path, sources=SOURCES) as pipeline:
        assert not assessed(pipeline).cut_off
