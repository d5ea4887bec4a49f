"""A cycle in which nothing changed assesses nothing, and any change is seen at once."""

import os
from contextlib import contextmanager
from dataclasses import replace
from datetime import timedelta
from unittest.mock import patch

import pytest

from monitor.findings import SourceView
from monitor.pipeline.pull import PullOptions
from monitor.report.data.findings import findings_json
from monitor.store.bugs import remove_bugs, save_bugs
from monitor.store.mutes import Mute, save_mute
from monitor.store.sources import revision_of
from tests.connectors.standins.flavours import FLAVOURS
from tests.connectors.support import FakeClock
from tests.support import bug, pipeline_for, week, weekly, write_csv

HOUR = 3600


class Watched:
    """Its cycles share their kept findings, as a daemon's do, until the config changes."""

    def __init__(self, folder, clock, source):
        self.folder, self.clock, self.kept = folder, clock, {}
        self.document = {"sources": {"web": source}, "series": {"web": {"source": "web"}}}

    @contextmanager
    def pipeline(self):
        with pipeline_for(self.folder, self.clock, pages=True, **self.document) as pipeline:
            yield replace(pipeline, kept=self.kept.setdefault(repr(self.document), pipeline.kept))

    def assesses(self, after=HOUR, **options):
        self.clock.sleep(after)
        with (
            self.pipeline() as pipeline,
            patch("monitor.pipeline.cycle.SourceView", wraps=SourceView) as view,
        ):
            self.outcome = pipeline.cycle("daemon", PullOptions(**options))
        self.finding = self.outcome.findings[0]
        self.assessed = [call.args[2].name for call in view.call_args_list]
        return view.called


@pytest.fixture
def file(tmp_path):
    write_csv(tmp_path / "bugs.csv", weekly([3] * 6), week(6))
    watched = Watched(tmp_path, FakeClock(week(6)), {"type": "file", "path": "bugs.csv"})
    assert watched.assesses()
    return watched


def test_a_tracker_is_assessed_again_when_a_bug_changes_or_a_day_ends(tmp_path):
    clock = FakeClock(week(6))
    latest = bug(week(6) + timedelta(minutes=59))
    with FLAVOURS["jira-dc"]([*weekly([3] * 6), latest], now=clock.now) as tracker:
        web = Watched(tmp_path, clock, tracker.config)
        assert web.assesses()
        # The overlap brings the latest bug again.
        assert not web.assesses(60)
        assert not web.assesses()
        assert (web.finding.end, web.finding.source.pulled_at) == (clock.now(), clock.now())
        assert web.assesses(24 * HOUR)
        assert web.assesses(full=True)
        with web.pipeline() as pipeline, pipeline.store.transaction() as connection:
            save_bugs(connection, "web", [bug(clock.now() + timedelta(minutes=90))], 9)
        assert (web.assesses(), web.finding.total) == (True, 19)
        assert (web.assesses(), web.finding.total) == (True, 20)
        assert not web.assesses()
        web.document["series"]["web"]["bin"] = "6h"
        assert [web.assesses(60), web.assesses(60), web.assesses()] == [True, False, True]


def test_kept_findings_say_the_same_and_the_index_is_still_renewed(file):
    before = findings_json([file.finding])
    assert not file.assesses()
    assert findings_json([file.finding]) == before
    assert "at 02:00 UTC" in file.outcome.index.read_text()


def test_a_kept_range_still_ends_with_its_last_period(file):
    file.document["series"]["web"]["range"] = "1-4"
    assert (file.assesses(), file.finding.end) == (True, week(4))
    assert (file.assesses(), file.finding.end) == (False, week(4))


def test_a_file_is_known_by_its_content_and_not_its_date(file):
    path = file.folder / "bugs.csv"
    status = path.stat()
    path.write_text(path.read_text().replace(",Bug,", ",Epi,", 1))
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert (file.assesses(), file.finding.total) == (True, 17)
    path.rename(path.with_suffix(".gone"))
    assert (file.assesses(), file.finding.verdict) == (True, "stale")
    path.with_suffix(".gone").rename(path)
    assert (file.assesses(), file.finding.verdict) == (True, "steady")


def test_the_config_and_the_files_that_it_names_are_watched(file):
    (file.folder / "own").mkdir()
    file.document |= {"templates": "own"}
    file.document["series"]["web"]["exposure"] = "sites.csv"
    for sites in (2, 4):
        (file.folder / "sites.csv").write_text(f"date,sites\n2025-01-01,{sites}\n")
        assert [file.assesses(), file.assesses()] == [True, False]
        assert file.finding.assessment.series.exposure[-1] == sites
    (file.folder / "own/series.html").write_text("Ours")
    assert file.assesses()
    assert (file.folder / "reports/series/web.html").read_text() == "Ours"


def test_a_mute_and_a_sent_report_reach_the_pages(file):
    page = file.folder / "reports/series/web.html"
    with file.pipeline() as pipeline, pipeline.store.transaction() as connection:
        save_mute(connection, Mute("web", note="A bug hunt"))
    assert file.assesses()
    assert "A bug hunt" in page.read_text()
    with file.pipeline() as pipeline:
        pipeline.cycle("refresh", PullOptions(), send_report=True)
    assert file.assesses()
    assert "Since the last report: no change" in page.read_text()


def test_a_lost_page_is_written_again(file):
    (file.folder / "reports/series/web.csv").unlink()
    assert not file.assesses()
    assert (file.folder / "reports/series/web.csv").exists()


def test_the_revision_moves_only_with_the_bugs(tmp_path, database_url):
    one, other = bug(), bug()
    sources = {"web": {"type": "file", "path": "none.csv"}}
    with (
        pipeline_for(tmp_path, sources=sources, database=database_url) as pipeline,
        pipeline.store.transaction() as connection,
    ):

        def moves(change, *arguments):
            before = revision_of(connection, "web")
            change(connection, "web", *arguments)
            return revision_of(connection, "web") != before

        assert moves(save_bugs, [one, other], 1)
        assert not moves(save_bugs, [one, other], 1)
        assert moves(save_bugs, [replace(one, resolved=week(1)), other], 1)
        assert not moves(remove_bugs, ["unknown"])
        assert moves(remove_bugs, [one.id])


def test_a_changed_source_leaves_the_others_findings_and_pages_alone(file):
    write_csv(file.folder / "app.csv", weekly([2] * 6), week(6))
    file.document["sources"]["app"] = {"type": "file", "path": "app.csv"}
    file.document["series"]["app"] = {"source": "app"}
    file.assesses()
    before = {path: path.stat().st_mtime_ns for path in file.folder.glob("reports/series/*")}
    write_csv(file.folder / "app.csv", weekly([4] * 6), week(6))
    file.assesses()
    assert file.assessed == ["app"]
    assert {path.name.split(".")[0] for path, time in before.items() if path.stat().st_mtime_ns != time} == {
        "app"
    }
