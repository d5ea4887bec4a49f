"""The connectors against replies recorded from real trackers, replayed over HTTP."""

import csv
import json
from datetime import UTC, datetime

import pytest

from connectors.bug import Bug
from connectors.errors import CredentialsRejected, TrackerError
from connectors.vocabulary import type_of
from tests.connectors.standins.bugzilla import MozillaBugzilla, RedHatBugzilla, StockBugzilla
from tests.connectors.standins.flavours import FLAVOURS
from tests.connectors.standins.github import GitHub
from tests.connectors.standins.jira import JiraCloud, JiraDataCenter
from tests.connectors.standins.server import Response
from tests.connectors.support import TOKEN, connect, is_listing, numbers, pull


@pytest.fixture
def recorded(shared_data):
    return lambda name: json.loads((shared_data / "responses" / f"{name}.json").read_text(encoding="utf-8"))


def replay(flavour, pages, others=None, status=200, **settings):
    """Pull from a server that gives these pages in turn, and `others` by the end of their path."""
    pages = [*pages, {"bugs": []}]

    def fault(request):
        for ending, body in (others or {}).items():
            if request.path.endswith(ending):
                return Response(status, body)
        return Response(200, pages.pop(0)) if is_listing(request) else None

    with flavour(token=TOKEN) as server:
        server.fault = fault
        return pull(server, **settings)


def test_stock_bugzillas_capped_pages_and_histories(recorded):
    pages = [recorded(f"bugzilla/stock504-page{number}") for number in (1, 2, 3, 4)]
    bugs = replay(StockBugzilla, pages, {"/history": recorded("bugzilla/stock504-history")})
    assert numbers(bugs) == list(range(1, 13))
    assert numbers(bug for bug in bugs if bug.resolved) == [3, 4, 6, 12]  # 9 was reopened
    assert bugs[11].resolved == datetime(2026, 12, 21, 3, 20, 33, tzinfo=UTC)
    assert (bugs[3].resolution, bugs[5].severity, bugs[10].type) == ("DUPLICATE", "blocker", "enhancement")


@pytest.mark.parametrize(("history", "status"), [("error-101", 404), ("bmo-history", 200)])
def test_stock_bugs_whose_history_gives_no_date_are_still_closed(recorded, history, status):
    others = {"/history": recorded(f"bugzilla/{history}")}
    bugs = replay(StockBugzilla, [recorded("bugzilla/stock-bugs")], others, status)
    assert [(bug.is_open, bug.resolved) for bug in bugs] == [(True, None), (False, None), (False, None)]


def test_mozillas_bugs(recorded):
    rows = recorded("bugzilla/bmo-bugs.records") + recorded("bugzilla/bmo-search")["bugs"]
    bugs = {
        bug.id: bug for bug in replay(MozillaBugzilla, [{"bugs": sorted(rows, key=lambda row: row["id"])}])
    }
    crash, wish = bugs["1319973"], bugs["452258"]
    assert (crash.type, crash.components, crash.labels) == ("defect", ("Networking: HTTP",), ("crash",))
    assert crash.resolved == datetime(2016, 11, 30, 3, 45, 18, tzinfo=UTC)
    assert (wish.type, wish.severity, wish.is_open) == ("enhancement", "S3", True)
    assert bugs["12345"].resolved.year == 1999


def test_red_hats_arrays_and_pages(recorded):
    (bug,) = replay(RedHatBugzilla, [recorded("bugzilla/redhat-get-bug")])
    assert (bug.versions, bug.components, bug.severity) == (("epel7",), ("jhead",), "low")
    pages = [recorded(f"bugzilla/redhat-search-page{number}") for number in (1, 2)]
    with pytest.raises(TrackerError, match="creation_time"):  # it was recorded without that field
        replay(RedHatBugzilla, pages)
    for row in pages[0]["bugs"] + pages[1]["bugs"]:
        row["creation_time"] = "2007-01-01T00:00:00Z"
    assert len(replay(RedHatBugzilla, pages)) == 199


def test_recorded_refusals(recorded):
    with pytest.raises(CredentialsRejected, match="API key you specified is invalid"):
        replay(StockBugzilla, [], {"/user": recorded("bugzilla/stock504-bad-key")}, 400)
    with pytest.raises(TrackerError, match="no product"):
        replay(StockBugzilla, [], {"/product": recorded("bugzilla/stock504-unknown-product")})
    with pytest.raises(CredentialsRejected, match="Bad credentials"):
        replay(GitHub, [], {"/widget": recorded("github/error-401")}, 401)
    with pytest.raises(TrackerError, match="Issue Does Not Exist"):
        replay(JiraDataCenter, [], {"/search": recorded("jira-dc/error-404")}, 404)


def test_jira_clouds_login_and_pages(recorded):
    others = {"/serverInfo": recorded("jira-cloud/server-info"), "/myself": recorded("jira-cloud/myself")}
    bugs = replay(JiraCloud, [recorded("jira-cloud/search-jql-last-page")], others)
    assert (len(bugs), bugs[0].id, bugs[0].key, bugs[0].severity) == (16, "10006", "KAN-5", "Medium")
    assert bugs[0].created == datetime(2026, 4, 28, 13, 33, 15, 438_000, tzinfo=UTC)
    assert replay(JiraCloud, [recorded("jira-cloud/search-jql-empty")], others) == []


def test_a_jira_in_chinese(recorded):
    bug = replay(JiraCloud, [{"issues": recorded("jira-cloud/issues-chinese.records")}])[2]
    assert (type_of(bug.type), bug.status, bug.is_open) == ("defect", "已完成", False)
    assert bug.resolved == datetime(2020, 6, 15, 9, 7, 56, 798_000, tzinfo=UTC)


def test_data_centers_pages_which_were_recorded_newest_first(recorded):
    first, second = (recorded(f"jira-dc/search-page{number}") for number in (1, 2))
    second["issues"].insert(0, first["issues"][-1])  # the connector overlaps its pages by a row
    bugs = replay(JiraDataCenter, [first, second], {"/field": recorded("jira-dc/fields")})
    assert [(bug.key, bug.is_open) for bug in bugs] == [
        ("HELP-6043", True),
        ("HELP-6042", False),
        ("HELP-6041", True),
    ]


def test_data_centers_custom_severity(recorded):
    page = {"total": 1, "issues": [recorded("jira-dc/get-issue-custom-severity")]}
    others = {"/field": [{"id": "customfield_12316142", "name": "Severity"}]}
    (bug,) = replay(JiraDataCenter, [page], others)
    assert (bug.severity, bug.resolution) == ("Moderate", "Not a Bug")
    assert replay(JiraDataCenter, [page])[0].severity == "Undefined"


def test_githubs_issues_without_its_pull_requests(recorded):
    bugs = replay(GitHub, [recorded("github/issues-and-prs-closed")])
    assert len(bugs) == 7
    assert [bug.key for bug in bugs if bug.type == "bug"] == ["#617", "#607", "#591"]
    assert all(bug.resolved and not bug.resolution for bug in bugs)
    assert [bug.type for bug in replay(GitHub, [recorded("github/issues-typed-open")])] == ["Bug"] * 3
    (bug,) = replay(GitHub, [[recorded("github/issue-not-planned")]])
    assert (bug.resolution, bug.type, bug.url.rpartition("/")[2]) == ("not_planned", "", "18")


@pytest.mark.parametrize("flavour", ["bugzilla", "jira-dc", "github-enterprise"])
def test_a_real_history_comes_back_with_the_same_dates(shared_data, flavour):
    with (shared_data / "trackers" / "jira-hive.csv").open(encoding="utf-8") as file:
        history = [
            Bug(
                id=row["id"],
                key=row["id"],
                created=datetime.fromisoformat(row["created"]),
                resolved=datetime.fromisoformat(row["resolved"]) if row["resolved"] else None,
                is_open=not row["resolved"],
            )
            for row in csv.DictReader(file)
        ]
    with FLAVOURS[flavour](history, page_cap=100) as server, connect(server) as tracker:
        pulled = [(bug.created, bug.resolved) for page in tracker.pages() for bug in page.bugs]
    assert pulled == [(bug.created, bug.resolved) for bug in history]
    assert len(server.requests) <= 2 * len(history) / 100
