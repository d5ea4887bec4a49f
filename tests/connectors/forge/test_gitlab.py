from datetime import date
from urllib.parse import parse_qsl, urlsplit

import pytest

from connectors.errors import CredentialsRejected, TrackerError
from connectors.gitlab import GitLabSettings
from connectors.gitlab.fields import to_bug
from connectors.registry import read_url
from connectors.vocabulary import resolution_of, severity_of, type_of
from monitor.pipeline.pull import PullOptions
from tests.connectors.standins.gitlab import GitLab, LargeGitLab, PremiumGitLab
from tests.connectors.standins.server import Response
from tests.connectors.support import (
    NOW,
    START,
    TOKEN,
    FakeClock,
    connect,
    make_bug,
    make_bugs,
    numbers,
    on_listing,
    pull,
)
from tests.support import findings_of, pipeline_for, stored_ids

ROW = {"id": 9, "iid": 2, "state": "closed", "created_at": "2026-01-02T03:04:05.678Z", "issue_type": "issue"}


@pytest.fixture
def server():
    with GitLab(make_bugs(5), token=TOKEN, now=lambda: NOW) as server:
        yield server


@pytest.mark.parametrize(
    ("row", "field", "expected"),
    [
        ({"labels": ["type::bug"]}, "type", "bug"),
        ({"labels": ["bug::performance"], "issue_type": "task"}, "type", "bug"),
        ({"issue_type": "incident"}, "type", "incident"),
        ({}, "type", ""),
        ({"labels": ["priority::1", "severity::3"], "severity": "UNKNOWN"}, "severity", "s3"),
        ({"labels": ["severity::3"], "severity": "CRITICAL"}, "severity", "critical"),
        ({"labels": ["component::API"]}, "components", ("API",)),
        ({"labels": ["affects::1.1"], "milestone": {"title": "1.2"}}, "versions", ("1.2", "1.1")),
        ({"_links": {"closed_as_duplicate_of": "https://h/1"}}, "resolution", "duplicate"),
        ({"_links": {"closed_as_duplicate_of": "https://h/1"}, "state": "opened"}, "resolution", ""),
        ({"labels": ["workflow::invalid"]}, "resolution", "invalid"),
        ({"labels": ["closed::won't fix"]}, "resolution", "wontfix"),
        ({"closed_at": None}, "resolved", None),
        ({"author": {"username": "user1"}}, "reporter", "user1"),
        ({"author": {"username": "ghost"}}, "reporter", ""),
        ({"author": {"username": "support-bot"}, "service_desk_reply_to": "a@b.c"}, "reporter", "a@b.c"),
        ({"author": {"username": "ci-bot"}, "service_desk_reply_to": "desk@b.c"}, "reporter", "ci-bot"),
        ({"labels": ["bug"], "work_item": {"workItemType": {"name": "Feature"}}}, "type", "Feature"),
        ({"labels": ["bug"], "work_item": {"workItemType": {"name": "Escalation"}}}, "type", "bug"),
        ({"labels": ["bug"], "work_item": {"workItemType": {"name": "Task"}}}, "type", "bug"),
        ({"work_item": {"workItemType": {"name": "Issue"}}}, "type", ""),
        ({"web_url": "javascript:alert(1)"}, "url", "https://h/g/p/-/issues/2"),
    ],
)
def test_fields(row, field, expected):
    assert getattr(to_bug(ROW | row, "https://h/g/p"), field) == expected


def test_numbered_severities_and_scoped_types_are_on_the_scales():
    bug = to_bug(ROW | {"labels": ["severity::1", "type::feature"]})
    assert (severity_of(bug.severity), type_of(bug.type)) == ("critical", "enhancement")


def test_an_issue_that_moves_away_leaves_at_the_next_refresh(tmp_path, server):
    with pipeline_for(tmp_path, FakeClock(), sources={"web": server.config}) as pipeline:
        pipeline.pull(PullOptions())
        server.move("3", "9", "other/app")
        pipeline.pull(PullOptions())
        assert stored_ids(pipeline) == ["1", "2", "4", "5"]


def graphql(server):
    return [request for request in server.requests if request.path.endswith("graphql")]


def test_custom_types_and_statuses_reach_the_counts_at_one_request_a_page(tmp_path):
    closed = [make_bug(n, resolution=word) for n, word in ((2, "Duplicate"), (4, "Won't do"), (6, "Parked"))]
    with (
        PremiumGitLab([make_bug(1), make_bug(3, type="Feature"), make_bug(5, type=""), *closed]) as server,
        pipeline_for(tmp_path, FakeClock(), sources={"web": server.config}) as pipeline,
    ):
        resolutions = [resolution_of(bug.resolution) for bug in pull(server)[1::2]]
        assert (resolutions, len(graphql(server))) == (["duplicate", "wontfix", "wontfix"], 1)
        assert [finding.total for finding in findings_of(pipeline).values()] == [3]


def test_a_server_without_statuses_is_asked_once_and_brings_no_warning():
    with GitLab(make_bugs(9), page_cap=3) as server, connect(server) as tracker:
        assert sum(len(page.bugs) for page in tracker.pages()) == 9
        assert (len(graphql(server)), list(tracker.notes)) == (1, [])


def test_graphql_that_is_forbidden_brings_a_warning(server):
    server.fault = lambda request: Response(403, {}) if "graphql" in request.path else None
    with connect(server) as tracker:
        assert sum(len(page.bugs) for page in tracker.pages()) == 5
        assert "only its type says so" in tracker.notes[0]


@pytest.mark.parametrize("fault", [Response(200, {"errors": [{"message": "Timeout"}]}), Response(404, {})])
def test_graphql_that_stops_working_stores_no_bug_without_its_type(fault):
    with PremiumGitLab(make_bugs(9), page_cap=3) as server, pytest.raises(TrackerError, match="GraphQL"):
        server.fault = lambda request: fault if "graphql" in request.path and graphql(server)[1:] else None
        pull(server)


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ({"issues_enabled": False, "issues_access_level": "private"}, "Only members"),
        ({"import_status": "started"}, "still being imported"),
        ({"marked_for_deletion_on": "2026-06-01"}, "about to be deleted"),
    ],
)
def test_a_project_that_cannot_be_read_or_filed_in_is_named_alone_and_in_a_group(
    tmp_path, server, row, words
):
    server.put(make_bug(9, project="acme/app"))
    server.repository("acme/app").extra = row
    sources = {"one": server.config | {"project": "acme/app"}, "all": server.organisation}
    with pipeline_for(tmp_path, FakeClock(), sources=sources) as pipeline:
        for state in pipeline.pull(PullOptions()):
            (said,) = [state.error] if state.error else state.notes
            assert words in said and "acme/app" in said


def test_a_new_role_brings_the_issues_that_it_shows(tmp_path, server):
    def refresh_as(level):
        roles = {"project_access": None, "group_access": {"access_level": level}}
        server.repository(server.project).extra = {"permissions": roles}
        pipeline.pull(PullOptions())

    with pipeline_for(tmp_path, FakeClock(), sources={"web": server.config}) as pipeline:
        refresh_as(10)
        server._store(make_bug(6, updated=START))
        refresh_as(20)
        assert len(stored_ids(pipeline)) == 6


def test_a_saved_view_is_named_as_dropped_and_a_custom_type_is_a_filter():
    pasted = read_url("https://gitlab.com/g/p/-/work_items/views/42?type[]=Regression")
    assert (pasted.dropped, pasted.filter) == (("saved view 42",), {"type": ["Regression"]})
    assert read_url("https://github.com/o/r/issues/views/7").dropped == ("saved view 7",)


def test_a_missing_scope_is_named_at_once(server):
    body = {"error": "insufficient_scope", "error_description": "The request requires higher privileges"}
    server.fault = lambda request: Response(403, body)
    with pytest.raises(CredentialsRejected, match=r"higher privileges.*read_api"):
        pull(server)
    assert len(server.requests) == 1


def test_a_proxy_that_decodes_the_slash_is_named(server):
    server.fault = lambda request: Response(404, {"error": "404 Not Found"})
    with pytest.raises(TrackerError, match="%2F"):
        pull(server)


def test_the_limit_is_waited_out_by_its_own_headers(server):
    headers = {"RateLimit-Remaining": "0", "RateLimit-Reset": str(int(NOW.timestamp()) + 40)}
    server.fault, clock = on_listing(1, lambda: Response(429, "Retry later", headers)), FakeClock()
    assert (len(pull(server, clock)), clock.waits) == (5, [41])


def test_a_renamed_project_is_followed_with_a_warning(server, caplog):
    assert len(pull(server, project=server.former_name)) == 5
    assert "is now acme/widget" in caplog.text


def test_a_pasted_url_works_on_a_site_in_a_folder(caplog):
    with LargeGitLab(make_bugs(3)) as server:
        source = read_url(f"{server.url}/acme/widget/-/issues").source
        assert numbers(pull(server, **source)) == [1, 2, 3]
    assert "is now" not in caplog.text


def test_releases_that_are_only_planned_are_left_out(server):
    rows = [{"tag_name": f"v{n}", "released_at": f"2026-0{n}-01T09:00:00.000Z"} for n in (2, 1)]
    server.releases[server.project] = [rows[0] | {"upcoming_release": True}, rows[1]]
    with connect(server) as tracker:
        assert [(one.name, one.date) for one in tracker.releases()] == [("v1", date(2026, 1, 1))]


@pytest.mark.parametrize("query", ["label=bug", "state=opened", "labels=", "bug", "search=a&search=b"])
def test_a_query_that_the_server_would_ignore_is_refused(query):
    with pytest.raises(ValueError, match="parameters of the issue list"):
        GitLabSettings(project="g/p", query=query)


def test_a_link_carries_the_query_in_the_pages_own_words():
    source = GitLabSettings(project="g/*", query="labels=a,b&not[milestone]=1.0")
    link = urlsplit(source.search_url(date(2026, 1, 5), {"status": ["open"]}))
    assert link.path == "/groups/g/-/issues"
    assert parse_qsl(link.query) == [
        *[("state", "opened"), ("created_after", "2026-01-05")],
        *[("label_name[]", "a"), ("label_name[]", "b"), ("not[milestone_title]", "1.0")],
    ]
    assert "gitlab.com/g/app/-/issues?" in source.search_url(date(2026, 1, 5), {"project": ["g/app"]})


def test_a_list_of_labels_that_is_too_long_to_watch_costs_one_request():
    bugs = [make_bug(number, components=(f"c{number}",)) for number in range(1, 31)]
    with GitLab(bugs, page_cap=2) as server, connect(server) as tracker:
        assert tracker.names()["label"] is None
    assert sum(request.path.endswith("labels") for request in server.requests) == 1
