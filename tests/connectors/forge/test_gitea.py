from datetime import UTC, date, datetime

import pytest

from connectors.errors import CredentialsRejected, TrackerError
from connectors.gitea import GiteaSettings
from connectors.gitea.fields import to_bug
from monitor.pipeline.pull import PullOptions
from tests.connectors.standins.gitea import Gitea
from tests.connectors.standins.server import Response
from tests.connectors.support import NOW, TOKEN, connect, is_listing, make_bug, make_bugs, numbers, pull
from tests.support import pipeline_for, stored_ids

ROW = {"id": 9, "number": 2, "state": "closed", "created_at": "2026-01-02T03:00:00+08:00"}


@pytest.fixture
def server():
    with Gitea(make_bugs(5), token=TOKEN, page_cap=2, now=lambda: NOW) as server:
        yield server


def labelled(*names):
    return {"labels": [{"name": name} for name in names]}


@pytest.mark.parametrize(
    ("row", "field", "expected"),
    [
        ({}, "created", datetime(2026, 1, 1, 19, tzinfo=UTC)),
        (labelled("Kind/Bug"), "type", "bug"),
        (labelled("Kind/Feature"), "type", "enhancement"),
        (labelled("Priority/Critical"), "severity", "critical"),
        (labelled("Reviewed/Duplicate"), "resolution", "duplicate"),
        (labelled("Reviewed/Invalid"), "resolution", "invalid"),
        (labelled("Reviewed/Won't Fix"), "resolution", "wontfix"),
        (labelled("Reviewed/Confirmed"), "resolution", ""),
        (labelled("wontfix") | {"state": "open"}, "resolution", ""),
        ({"body": "### Version\n\nv1.2 (latest)"}, "versions", ("1.2",)),
        ({"user": {"id": 3, "login": "importer"}, "original_author": "user1"}, "reporter", "user1"),
        ({"user": {"id": -1, "login": "Ghost"}}, "reporter", ""),
    ],
)
def test_fields(row, field, expected):
    assert getattr(to_bug(ROW | row), field) == expected


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("labels=ui", [7, 6]),
        ("labels=ui,crash", [7]),
        ("labels=ui,-crash", [6]),
        ("labels=mistyped", []),
        ("milestones=1.0,1.1", [7, 6]),
        ("milestones=0&labels=-ui", [5, 4, 3, 2, 1]),
        ("created_by=user1", [6]),
    ],
)
def test_a_query_holds_whatever_the_server_makes_of_it(server, query, expected):
    server.put(make_bug(6, labels=("ui",), versions=("1.0",), reporter="user1"))
    server.put(make_bug(7, labels=("ui", "crash"), versions=("1.1",)))
    assert numbers(pull(server, query=query)) == expected


@pytest.mark.parametrize("query", ["q=crash", "labels=", "bug", "milestones=1&milestones=2"])
def test_any_other_query_is_refused(query):
    with pytest.raises(ValueError, match="can hold only"):
        GiteaSettings(url="https://h", project="o/r", query=query)


def test_renaming_the_label_in_a_query_empties_no_source(tmp_path):
    with (
        Gitea(make_bugs(30, components=("Net",))) as server,
        pipeline_for(
            tmp_path, sources={"web": server.config | {"query": "labels=component/Net"}}
        ) as pipeline,
    ):
        pipeline.pull(PullOptions())
        server.rename("components", "Net", "Network")
        (state,) = pipeline.pull(PullOptions())
        assert len(stored_ids(pipeline)) == 30 and "renamed" in state.problem


def test_a_token_for_issues_alone_is_enough(server):
    refusal = Response(403, {"message": "token does not have at least one of required scope(s): [read:user]"})
    server.fault = lambda request: None if is_listing(request) else refusal
    assert len(pull(server)) == 5
    server.fault = lambda request: refusal
    with pytest.raises(CredentialsRejected, match="read:issue"):
        pull(server)


@pytest.mark.parametrize("row", [{"has_issues": False}, {"external_tracker": {"external_tracker_url": "x"}}])
def test_issues_that_are_kept_elsewhere_are_not_zero_bugs(server, row):
    server.fault = lambda request: Response(200, {"id": 1, "full_name": server.project} | row)
    with pytest.raises(TrackerError, match="issues turned off"):
        pull(server)


def test_an_account_that_may_read_only_the_code_is_told_so(server):
    server.repository(server.project).refusal = Response(404, {"message": "not found"})
    with pytest.raises(TrackerError, match="may read issues"):
        pull(server)


def test_releases_are_paged_although_the_links_lead_elsewhere(server):
    rows = [{"tag_name": f"v{n}", "published_at": f"2026-0{n}-01T09:00:00Z"} for n in (4, 3, 2, 1)]
    server.releases[server.project] = [rows[0] | {"draft": True}, rows[1] | {"prerelease": True}, *rows[2:]]
    with connect(server) as tracker:
        assert [(one.name, one.date.month) for one in tracker.releases()] == [("v2", 2), ("v1", 1)]


def test_a_link_carries_what_the_page_understands():
    source = GiteaSettings(url="https://h/api/v1", project="o/r", query="labels=7,-8,bug&milestones=0")
    expected = "https://h/o/r/issues?state=all&type=all&labels=7%2C-8&milestone=-1"
    assert source.search_url(date(2026, 1, 5), {}) == expected
