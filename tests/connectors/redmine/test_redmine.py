"""What needs no real server: recordings, faults, settings and addresses."""

import json
import logging

import pytest
from pydantic import ValidationError

from connectors.errors import CredentialsRejected, InputError, TrackerError
from connectors.redmine import RedmineSettings
from connectors.redmine.fields import to_bug
from connectors.registry import read_url
from connectors.tracker import MissingStatus
from tests.connectors.standins.redmine import Redmine
from tests.connectors.standins.server import Response
from tests.connectors.support import TOKEN, connect, is_listing, make_bugs, numbers, on_listing, pull

LIST = "https://h.example/projects/app/issues"


@pytest.fixture
def server():
    with Redmine(make_bugs(12), token=TOKEN, page_cap=5) as server:
        yield server


def replay(server, pages, others=None):
    pages = [*pages, {"issues": []}]

    def fault(request):
        body = pages.pop(0) if is_listing(request) else (others or {}).get(request.path.rpartition("/")[2])
        return body and Response(200, body)

    server.fault = fault
    with connect(server) as tracker:
        return [bug for page in tracker.pages() for bug in page.bugs], tracker.notes


@pytest.fixture
def recorded(shared_data):
    return lambda name: json.loads((shared_data / "responses" / "redmine" / f"{name}.json").read_bytes())


def test_recorded_pages_of_a_stock_server(server, recorded):
    pages = [recorded("stock504-page1"), recorded("stock504-from-id-9")]
    bugs, notes = replay(server, pages, {"versions.json": recorded("stock504-versions")})
    assert numbers(bugs) == [1, 2, 3, 9, 11, 12]
    assert (bugs[0].severity, bugs[0].versions, bugs[0].components) == ("Critical", ("1.0",), ("Parser",))
    assert [bug.resolution for bug in bugs[:2]] == ["", "Duplicate"]
    assert numbers(bug for bug in bugs if bug.resolved or not bug.is_open) == [1, 2]
    assert len(notes) == 1 and "resolution holds ids" in notes[0]


@pytest.mark.parametrize("is_closed", [True, False])
def test_an_old_server_says_what_is_closed_in_its_list_of_statuses(server, recorded, is_closed):
    page = {"issues": recorded("old-issues")["issues"][::-1]}
    statuses = {"issue_statuses": [{"id": 5, "name": "Cerrada"} | ({"is_closed": True} if is_closed else {})]}
    bugs, _ = replay(server, [page], {"issue_statuses.json": statuses})
    assert [(bug.type, bug.is_open) for bug in bugs] == [("Tareas", not is_closed)] * 3


def test_the_target_is_the_version_only_where_no_field_holds_the_affected_one():
    row = {"id": 1, "created_on": "2026-01-01T00:00:00Z", "fixed_version": {"id": 2, "name": "2.0"}}
    blank = {"custom_fields": [{"id": 1, "name": "Found in", "value": ""}]}
    assert (to_bug(row, "").versions, to_bug(row | blank, "").versions) == (("2.0",), ())


@pytest.mark.parametrize(
    ("word", "more", "resolution"),
    [
        ("", {"relations": [{"relation_type": "duplicates", "issue_id": 1}]}, "Duplicate"),
        ("", {"relations": [{"relation_type": "duplicates", "issue_id": 2}]}, ""),
        ("Invalid", {}, "Invalid"),
        ("Invalid", {"closed_on": "2026-01-02T00:00:00Z"}, ""),
        ("Fixed", {}, ""),
    ],
    ids=["duplicate", "original", "dismissed", "reopened", "fixed"],
)
def test_an_issue_may_be_dismissed_before_it_is_closed(word, more, resolution):
    row = {"id": 1, "created_on": "2026-01-01T00:00:00Z", "status": {"name": "Resolved", "is_closed": False}}
    row["custom_fields"] = [{"id": 1, "name": "Resolution", "value": word}]
    assert to_bug(row | more, "").resolution == resolution


def test_a_key_revoked_during_the_pull_of_a_public_project_is_noticed(server):
    server.is_public = True
    server.fault = on_listing(2, server.expire_token)
    with pytest.raises(CredentialsRejected):
        pull(server)


def test_a_closed_project_is_named(server):
    _, notes = replay(server, [], {"widget-works.json": {"project": {"id": 1, "name": "Old", "status": 5}}})
    assert notes == ["Old is closed, so no new bug can be filed in it."]


def test_an_empty_page_is_not_the_end_while_more_are_said_to_follow(server):
    server.fault = on_listing(2, lambda: Response(200, {"issues": [], "total_count": 7}))
    with pytest.raises(TrackerError, match="empty page"):
        pull(server)


def test_an_api_that_is_turned_off_is_not_called_a_bad_key(server):
    server.fault = lambda request: Response(403) if "users" in request.path else None
    with pytest.raises(TrackerError, match="REST API turned off"):
        pull(server)


def test_the_key_in_the_accounts_record_is_shown_nowhere(server, caplog):
    caplog.set_level(logging.DEBUG)
    with connect(server) as tracker:
        assert TOKEN not in f"{caplog.text} {tracker.description} {tracker.account()} {tracker.names()}"


def test_a_proxys_not_found_page_is_no_evidence_of_a_deletion(server):
    bugs = pull(server)
    with connect(server) as tracker:
        server.fault = lambda request: Response(404, "<html>No such site</html>")
        assert dict(tracker.check_missing(bugs[:1])) == {"1": MissingStatus.UNKNOWN}


def test_settings_that_would_be_ignored_in_silence_are_named(server):
    with connect(
        server, query="tracker=Bug", severity_field="Impact", resolution_field="resolution"
    ) as tracker:
        list(tracker.pages())
    unknown_filter, unknown_field = tracker.notes
    assert "named tracker" in unknown_filter and "severity_field" in unknown_field


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"project": "My App"}, "identifier"),
        ({"project": "../users"}, "identifier"),
        ({"query": "crash"}, "such as"),
        ({"query": "tracker_id=Bug"}, "by number"),
        ({"query": "f[]=tracker_id"}, "upset paging"),
        ({"query": "query_id=3"}, "upset paging"),
        ({"query": "tracker_id=1&tracker_id=2"}, "twice"),
    ],
)
def test_a_setting_that_cannot_work_is_refused(changes, cause):
    with pytest.raises(ValidationError, match=cause):
        RedmineSettings(**{"url": "https://h.example", "project": "app"} | changes)


@pytest.mark.parametrize(
    "page",
    ["projects/my-app", "projects/my-app/issues", "projects/my-app/wiki/Start", "issues?project_id=my-app"],
)
def test_an_address_is_recognised_under_any_path(page):
    source = read_url(f"https://h.example/tools/rm/{page}").source
    assert source == {"type": "redmine", "url": "https://h.example/tools/rm", "project": "my-app"}


@pytest.mark.parametrize(
    "address", ["https://h.example/projects/APP", "https://jira.example/projects/app", f"{LIST}/APP-1"]
)
def test_jiras_project_pages_stay_jiras(address):
    assert read_url(address).source["type"] == "jira"


@pytest.mark.parametrize(
    ("search", "dropped"),
    [
        ("assigned_to_id=me", "assigned_to_id = me"),
        ("created_on=>t-7", "created_on >t-7"),
        ("created_on=<=2026-01-01", "created_on <= 2026-01-01"),
        ("created_on=><2026-01-01|2026-02-01", "created up to 2026-02-01"),
        ("updated_on=>=2026-01-01", "updated_on >= 2026-01-01"),
        ("f[]=closed_on&op[closed_on]=lw", "closed_on lw"),
        ("f[]=subject&op[subject]=~&v[subject][]=a|b", "subject ~ a|b"),
        ("f[]=cf_1&op[cf_1]=!&v[cf_1][]=*", "cf_1 ! *"),
        ("issue_id=1,2", "issue_id = 1,2"),
        ("query_id=4&tracker_id=1", "the saved query 4"),
        ("key=hunter2", "the parameter key"),
    ],
)
def test_a_condition_that_cannot_keep_its_meaning_is_dropped_and_named(search, dropped):
    pasted = read_url(f"{LIST}?{search}")
    assert "query" not in pasted.source and "hunter2" not in str(pasted)
    assert len(pasted.dropped) == 1 and pasted.dropped[0].startswith(dropped)


def test_a_value_that_looks_like_an_operator_stays_a_value():
    assert read_url(f"{LIST}?cf_1=production").source["query"] == "cf_1==production"
    assert read_url(f"{LIST}?f[]=cf_1&op[cf_1]=!&v[cf_1][]=other").source["query"] == "cf_1=!other"


def test_a_list_of_every_projects_issues_asks_for_a_project():
    with pytest.raises(InputError, match="names no project"):
        read_url("https://h.example/issues?set_filter=1&tracker_id=1")
