import json
from dataclasses import replace
from datetime import UTC, datetime

import pytest
from pydantic import ValidationError

from connectors.azure import AzureSettings
from connectors.azure import pull as azure
from connectors.azure.fields import Process, to_bug
from connectors.errors import CredentialsRejected, TrackerError
from connectors.tracker import MissingStatus
from connectors.vocabulary import resolution_of, severity_of
from tests.connectors.standins.azure import COMMON, SIGN_IN, AzureServer, AzureServices
from tests.connectors.standins.server import Response
from tests.connectors.support import (
    START,
    TOKEN,
    FakeClock,
    connect,
    is_listing,
    make_bug,
    make_bugs,
    numbers,
    pull,
)

DAY = "2026-01-05T00:00:00Z"


@pytest.fixture
def server():
    with AzureServices(make_bugs(12), token=TOKEN) as server:
        yield server


def answer(server, **bodies):
    """With these bodies for the calls of these names."""
    server.fault = lambda request: bodies.get(request.path.rpartition("/")[2])


def item(state, links=(), **fields):
    own = {"System.WorkItemType": "Bug", "System.State": state, "System.CreatedDate": DAY}
    names = {name: name.replace("_", ".").replace("Common", COMMON) for name in fields}
    return {
        "id": 1,
        "fields": own | {names[name]: value for name, value in fields.items()},
        "relations": [{"rel": f"System.LinkTypes.{link}"} for link in links],
    }


@pytest.fixture
def recorded(shared_data):
    return lambda name: json.loads((shared_data / "responses" / "azure" / f"{name}.json").read_bytes())


def test_recorded_replies_make_a_resolved_bug(server, recorded):
    replies = {
        "workitemtypes": [{"value": [{"name": "Bug", "states": recorded("bug-states")["value"]}]}],
        "wiql": [recorded("wiql"), {"workItems": []}],
        "workitemsbatch": [{"value": [recorded("bug-resolved"), None]}],
    }
    server.fault = lambda request: Response(200, replies[request.path.rpartition("/")[2]].pop(0))
    (bug,) = pull(server)
    assert json.loads(server.requests[2].body)["ids"] == [40, 41]
    assert (bug.type, severity_of(bug.severity), bug.resolution, bug.components) == (
        "Bug",
        "normal",
        "Fixed",
        (),
    )
    assert (bug.resolved, bug.reporter) == (datetime(2021, 9, 7, 6, 54, 3, 690000, UTC), "user6@example.com")
    assert bug.url == f"{server.url}/WorkItemCreateShowUpdateDeleteTests/_workitems/edit/7"


def test_recorded_refusals(server, recorded):
    with connect(server) as tracker:
        answer(server, **{"99": Response(404, recorded("error-404-item"))})
        assert dict(tracker.check_missing([make_bug(99)])) == {"99": MissingStatus.GONE}
    answer(server, workitemtypes=Response(404, recorded("error-404-project")))
    with pytest.raises(TrackerError, match=r"no project named 'Widget Works'.*TF200016"):
        pull(server)


@pytest.mark.parametrize(
    ("row", "resolution"),
    [
        (item("Closed", Common_ResolvedReason="Fixed", System_Reason="Verified"), "fixed"),
        (item("Closed", Common_ResolvedReason="As Designed", System_Reason="Verified"), "invalid"),
        (item("Closed", Common_ResolvedReason="Fixed", System_Reason="Duplicate"), "duplicate"),
        (item("Closed", Common_ResolvedReason="Fixed", Custom_Resolution="Not a bug"), "invalid"),
        (item("Resolved", System_Reason="Cannot Reproduce"), "worksforme"),
        (item("Closed", ["Duplicate-Reverse"], Common_ResolvedReason="Fixed"), "duplicate"),
        (item("Closed", ["Duplicate-Forward"], Common_ResolvedReason="Fixed"), "fixed"),
        (item("Done", System_Reason="Work finished"), "fixed"),
        (item("Removed", System_Reason="Removed from the backlog"), "wontfix"),
    ],
)
def test_any_field_may_say_how_a_bug_ended(row, resolution):
    bug = to_bug(row, "")
    assert (bug.is_open, resolution_of(bug.resolution or bug.status)) == (False, resolution)


def test_a_duplicate_is_one_before_it_is_closed():
    rows = item("Active", ["Duplicate-Reverse"]), item("Active", Common_ResolvedReason="Duplicate")
    assert [to_bug(row, "").resolution for row in rows] == ["Duplicate", ""]


def test_a_state_means_what_its_category_says():
    process = Process({("Bug", "Shipped"): "Completed", ("Bug", "Resolved"): "InProgress"})
    shipped = to_bug(item("Shipped", Common_StateChangeDate=DAY), "", process)
    testing = to_bug(item("Resolved", Common_ResolvedDate=DAY), "", process)
    assert (shipped.is_open, shipped.resolved, testing.is_open, testing.resolved) == (
        False,
        shipped.created,
        True,
        None,
    )


def test_the_priority_stands_in_for_a_missing_severity():
    assert severity_of(to_bug(item("New", Common_Priority=1), "").severity) == "critical"


def test_a_source_chooses_its_fields_and_a_mistyped_one_is_an_error(server):
    server.put(make_bug(1, fix_versions=("Sprint 1",)))
    priority = f"{COMMON}.Priority"
    bug = pull(
        server, version_field="system.iterationpath", severity_field=priority, fix_version_field=priority
    )[0]
    assert (bug.versions, bug.severity, bug.fix_versions) == (("Sprint 1",), "Priority 2", ("2",))
    with pytest.raises(TrackerError, match=r"'Custom\.Impakt'.*severity_field"):
        pull(server, severity_field="Custom.Impakt")


@pytest.mark.parametrize(
    "refusal",
    [Response(203, SIGN_IN), Response(401), Response(302, "", {"Location": "/_signin?realm=dev.azure.com"})],
    ids=["203", "401", "302"],
)
def test_every_form_of_refusal_is_a_rejected_login(server, refusal):
    server.fault = lambda request: refusal
    with pytest.raises(CredentialsRejected, match=r"Work Items \(Read\)"):
        pull(server)
    assert not [request for request in server.requests if "_signin" in request.path]


def test_an_entra_token_is_sent_as_a_bearer():
    with AzureServices(make_bugs(1), token="eyJhbGci.eyJhdWQi.c2ln") as server:
        assert numbers(pull(server)) == [1]
    assert server.requests[0].headers["Authorization"] == f"Bearer {server.token}"


def test_the_token_in_the_environment_goes_to_the_service_alone(server, monkeypatch):
    monkeypatch.setenv(azure.TOKEN_VARIABLE, TOKEN)
    with pytest.raises(CredentialsRejected, match="needs a login"):
        pull(server, token=None)
    monkeypatch.setattr(azure, "SERVICES", azure.re.compile(server.origin))
    assert len(pull(server, token=None)) == 12


def test_a_wait_that_comes_with_a_good_reply_is_kept_before_the_next_request(server):
    server.fault = lambda r: (
        replace(server.answer(r), headers={"Retry-After": "7"}) if is_listing(r) else None
    )
    clock = FakeClock()
    assert len(pull(server, clock)) == 12
    assert (clock.waits, len(server.requests)) == ([7], 4)


def test_more_matches_than_a_query_may_have_are_read_by_ranges_of_ids(monkeypatch):
    monkeypatch.setattr(azure, "IDS_PER_QUERY", 10)
    ids = [*range(1, 26), *range(10**6, 10**8, 10**7), *range(10**9, 10**9 + 50)]
    with AzureServer(make_bug(id, created=START) for id in ids) as server:
        server.most_matches = 20
        assert numbers(pull(server)) == ids
        assert len(server.requests) < 200


def test_an_item_deleted_between_the_query_and_its_batch_costs_no_other(server):
    server.fault = lambda request: server.delete("3") if request.path.endswith("batch") else None
    assert numbers(pull(server)) == [1, 2, *range(4, 13)]


def test_a_moved_item_leaves_its_old_project(server):
    bugs = pull(server)
    server.put(make_bug(2, project="Other"))
    assert 2 not in numbers(pull(server, query="[System.Id] = 2 OR [System.Id] > 2"))
    with connect(server) as tracker:
        assert dict(tracker.check_missing(bugs[:2])) == {"1": MissingStatus.PRESENT, "2": MissingStatus.GONE}


def test_a_query_that_the_server_refuses_is_named(server):
    with pytest.raises(TrackerError, match=r"TF51005.*query"):
        pull(server, query="[Typo] = 1")


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"url": "https://dev.azure.com"}, "organisation"),
        ({"url": "https://dev.azure.com/acme/App"}, "organisation"),
        ({"project": "acme/App"}, "name alone"),
        ({"query": "[System.Id] > 0) OR ([System.Id] > 0"}, "bracket"),
        ({"query": "[System.Title] = 'it"}, "partner"),
        ({"query": "SELECT [System.Id] FROM WorkItemLinks WHERE [Source].[System.Id] = 1"}, "flat list"),
        ({"query": "[System.Id] > 0 ASOF '2026-01-01'"}, "ASOF"),
        ({"version_field": "Found] OR [In"}, "reference name"),
    ],
)
def test_a_setting_that_cannot_work_is_refused(changes, cause):
    with pytest.raises(ValidationError, match=cause):
        AzureSettings(**{"url": "https://dev.azure.com/acme", "project": "App"} | changes)


def test_a_whole_query_is_cut_to_its_condition():
    query = "SELECT [System.Id] FROM WorkItems WHERE [System.Title] = 'it''s (order by' ORDER BY [System.Id]"
    settings = AzureSettings(url="https://dev.azure.com/acme", project="App", query=query)
    assert settings.query == "[System.Title] = 'it''s (order by'"
