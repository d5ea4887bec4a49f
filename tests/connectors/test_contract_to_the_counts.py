"""From every flavour of server, through the store, to what a series counts."""

from dataclasses import replace
from datetime import date, timedelta

import pytest

from monitor.pipeline.pull import PullOptions
from monitor.store.bugs import find_bugs
from tests.connectors.standins.flavours import FLAVOURS
from tests.connectors.standins.redmine import named
from tests.connectors.standins.server import server_error
from tests.connectors.support import TOKEN, FakeClock, make_bug, make_bugs
from tests.support import closed, findings_of, pipeline_for, stored_ids, week, weekly

EACH_KIND = ["bugzilla", "jira-cloud", "github", "gitlab", "gitea", "azure", "redmine"]
FORGES = ("github", "gitlab", "gitea")


@pytest.fixture
def clock():
    return FakeClock(week(30))


@pytest.fixture
def watch(tmp_path, clock):
    """Gives a pipeline for a server, with a series for each keyword."""

    def pipeline(server, **series):
        series = {name: {"source": "web", **own} for name, own in (series or {"web": {}}).items()}
        return pipeline_for(tmp_path, clock, sources={"web": server.config}, series=series)

    return pipeline


def refresh(pipeline, **options):
    pipeline.clock.sleep(3600)
    return pipeline.pull(PullOptions(**options))[0]


@pytest.mark.parametrize("name", FLAVOURS)
def test_each_field_reaches_the_counts(name, watch, clock):
    changes = {
        1: {"severity": "critical", "assigned": True},
        2: {"versions": ("1.4",), "fix_versions": ("2.0",)},
        3: {"components": ("Net",)},
        4: {"resolution": "Duplicate"},
        5: {"labels": ("ui",)},
        6: {"resolution": "Invalid"},
        7: {"type": "Improvement"},
        8: {"reporter": "ci-bot"},
        9: {"severity": "critical", "assigned": False},
    }
    expected = {
        "severity": ("critical", 2),
        "version": ("1.4", 1),
        "fix_version": ("2.0", 1),
        "component": ("Net", 1),
        "label": ("ui", 1),
        "type": ("enhancement", 1),
        "reporter": ("ci-bot", 1),
        "status": ("open", 4),
        "resolution": ("duplicate", 1),
    }
    series = {field: {"filter": {field: value}} for field, (value, _) in expected.items()}
    with (
        FLAVOURS[name]([make_bug(n, **own) for n, own in changes.items()], now=clock.now) as server,
        watch(server, all={}, **series) as pipeline,
    ):
        found = findings_of(pipeline)
        with pipeline.store.transaction() as connection:
            taken, planned, free = find_bugs(connection, "web", ["1", "2", "9"])
    assert {field: (value, found[field].total) for field, (value, _) in expected.items()} == expected
    assert (found["all"].total, taken.assigned, free.assigned) == (6, True, False)
    assert (planned.found_in or planned.versions, planned.fix_versions) == (("1.4",), ("2.0",))
    assert free.fix_versions == () and "assignee" not in repr(taken)


@pytest.mark.parametrize("name", [*FORGES, "azure", "redmine"])
def test_an_open_duplicate_is_not_counted(name, watch, clock):
    bugs = [make_bug(1), make_bug(3, resolution="Duplicate")]
    with FLAVOURS[name](bugs, now=clock.now) as server, watch(server) as pipeline:
        assert findings_of(pipeline)["web"].total == 1


def test_a_jira_issue_that_was_reopened_counts_whatever_its_old_resolution(watch, clock):
    bugs = [make_bug(1, status="Reopened", resolution="Duplicate")]
    with FLAVOURS["jira-dc"](bugs, now=clock.now) as server, watch(server) as pipeline:
        assert findings_of(pipeline)["web"].total == 1


@pytest.mark.parametrize("name", EACH_KIND[1:])  # Bugzilla has no such dates
def test_a_due_date_follows_the_version_although_no_issue_changes(name, watch, clock):
    def without_dates(request):
        return (
            server_error()
            if request.path.endswith(("versions", "versions.json", "milestones", "iterations"))
            else None
        )

    bugs = [make_bug(1, fix_versions=("2.0",)), make_bug(2, fix_versions=("3.0",))]
    with FLAVOURS[name](bugs, now=clock.now) as server, watch(server) as pipeline:
        server.due = {"2.0": date(2027, 3, 1)}
        assert refresh(pipeline).due_dates == {"2.0": "2027-03-01"}
        server.due = {"3.0": date(2027, 4, 1)}
        server._json.clear()
        assert refresh(pipeline).due_dates == {"3.0": "2027-04-01"}
        server.fault = without_dates
        state = refresh(pipeline, full=True)
    assert (state.error, state.due_dates) == (None, {"3.0": "2027-04-01"})


@pytest.mark.parametrize("name", EACH_KIND)
def test_old_issues_that_come_into_view_are_no_rise(name, watch, clock):
    shown, hidden = weekly([2] * 30), weekly([5] * 30)
    with FLAVOURS[name](shown, token=TOKEN, now=clock.now) as server, watch(server) as pipeline:
        first = refresh(pipeline)
        for bug in hidden:
            server.reveal(bug)
        for bug in hidden[-30:]:
            server.put(bug)
        (finding,) = pipeline.assess([refresh(pipeline)])
        assert (finding.total, finding.regression) == (210, None)
        assert refresh(pipeline).listing == first.listing + 1


def test_issues_outside_the_query_do_not_hide_that_old_ones_have_come_into_view(
    tmp_path, clock, database_url
):
    with FLAVOURS["gitea"](make_bugs(3, labels=("ui",)), now=clock.now) as server:
        sources = {"web": server.config | {"query": "labels=ui"}}
        with pipeline_for(tmp_path, clock, database=database_url, sources=sources) as pipeline:
            refresh(pipeline)
            for number in (1, 2):
                server.delete(str(number))
                server.reveal(replace(make_bug(number, labels=("ui",)), id=str(10 + number)))
            for bug in (make_bug(4, labels=("ui",)), make_bug(5), make_bug(6)):
                server.put(bug)
            refresh(pipeline)
            assert stored_ids(pipeline) == ["11", "12", "3", "4"]


def test_old_issues_in_a_large_source_start_a_listing_only_as_they_add_up(watch, clock, monkeypatch):
    monkeypatch.setattr("monitor.pipeline.reconcile._RELISTED_PER_OLD_ISSUE", 12)
    with FLAVOURS["bugzilla"](make_bugs(30), now=clock.now) as server, watch(server) as pipeline:
        listings = [refresh(pipeline).listing]
        for number in range(31, 35):
            server.put(make_bug(number))
            listings.append(refresh(pipeline).listing)
    assert listings == [1, 1, 1, 2, 2]


@pytest.mark.parametrize("name", EACH_KIND)
def test_a_project_that_was_empty_is_read_whole_after_its_import(name, watch, clock):
    with FLAVOURS[name]([], now=clock.now) as server, watch(server) as pipeline:
        refresh(pipeline)
        for bug in make_bugs(9):
            server.reveal(bug)
        refresh(pipeline)
        assert len(stored_ids(pipeline)) == 9


@pytest.mark.parametrize("name", EACH_KIND)
def test_a_project_that_is_imported_again_counts_each_issue_once(name, watch, clock):
    bugs = make_bugs(30)
    with FLAVOURS[name](bugs, now=clock.now) as server, watch(server) as pipeline:
        refresh(pipeline)
        for bug in bugs:
            server.delete(bug.id)
            server.reveal(replace(bug, id=str(100 + int(bug.id))))
        server.put(replace(bugs[0], id="101"))
        state = refresh(pipeline)
        assert (state.problem, stored_ids(pipeline)) == (None, sorted(server.ids()))
    assert "30 issues came back under new ids" in state.notes[0]


@pytest.mark.parametrize("name", ["bugzilla", "redmine", *FORGES])
def test_a_closed_project_is_not_improving_and_meets_no_target(name, watch, clock):
    with (
        FLAVOURS[name](weekly([12] * 18 + [4] * 12), now=clock.now) as server,
        watch(server, web={"target": 9}) as pipeline,
    ):
        assert findings_of(pipeline)["web"].assessment.target.reached
        if name in FORGES:
            server.repository(None).archived = True
        server.is_active, server.status = False, 5
        finding = findings_of(pipeline)["web"]
        assert (finding.verdict, finding.assessment.target.reached) == ("cut-off", False)
        assert "no new bug can be filed" in finding.warnings[0]
        assert not findings_of(pipeline, as_of=week(15))["web"].cut_off


def test_a_component_that_is_hidden_is_not_improving(watch, clock):
    secret = weekly([4] * 15, components=("Net",))
    bugs = [closed(bug) for bug in weekly([10] * 30)] + secret
    with (
        FLAVOURS["bugzilla"](bugs, now=clock.now) as server,
        watch(server, all={}, net={"filter": {"component": "Net"}}) as pipeline,
    ):
        assert findings_of(pipeline)["net"].verdict == "improving"
        for bug in secret:
            server.hide(bug.id)
        refresh(pipeline, full=True)
        found = findings_of(pipeline)
    assert (found["net"].verdict, found["all"].cut_off) == ("cut-off", False)
    assert found["net"].warnings[0].startswith("60 of its bugs are now hidden")


@pytest.mark.parametrize("status", [5, 9], ids=["closed", "archived"])
def test_a_silent_redmine_subproject_is_no_improvement(status, watch, clock):
    bugs = weekly([3] * 30) + weekly([12] * 18, project="old-app")
    with FLAVOURS["redmine"](bugs, now=clock.now) as server, watch(server) as pipeline:
        server.subprojects["old-app"] = 1
        assert findings_of(pipeline)["web"].verdict == "improving"
        server.subprojects["old-app"] = status
        for full in (False, True):
            (finding,) = pipeline.assess([refresh(pipeline, full=full)])
            assert (finding.verdict, finding.total, finding.source.problem) == ("steady", 90, None)
            assert finding.warnings[0].startswith("This leaves out old-app")
        refresh(pipeline, full=True, accept_removals=True)
        assert len(stored_ids(pipeline)) == (90 if status == 9 else len(bugs))


def test_redmines_releases_are_those_of_the_projects_that_are_counted(watch, clock):
    def version(name, home):
        day = week(1) + timedelta(days=len(name))
        return named(name, project=named(home), status="closed", due_date=str(day.date()))

    bugs = weekly([1] * 9) + weekly([9] * 9, project="app") + weekly([1], project="tiny")
    with FLAVOURS["redmine"](bugs, now=clock.now) as server, watch(server) as pipeline:
        server.subprojects = {"app": 1, "tiny": 1}
        own = [version("1", server.project), version("99", "unrelated")]
        server.versions = {
            server.project: own,
            "app": [*own, version("2.0", "app")],
            "tiny": [version("3", "tiny")],
        }
        assert [one.name for one in findings_of(pipeline)["web"].releases] == ["1", "app 2.0"]
