import json
from datetime import UTC, datetime, timedelta
from urllib.parse import quote

import pytest

from connectors.errors import InputError
from connectors.registry import read_url
from tests.connectors.standins.azure import COMMON, AzureServices
from tests.connectors.support import make_bug

ORG = "https://dev.azure.com/acme"


def address(condition, site=ORG):
    wiql = f"SELECT [System.Id] FROM WorkItems WHERE [System.TeamProject] = @project AND {condition}"
    return f"{site}/Widget%20Works/_workitems?_a=query&wiql={quote(wiql)}"


@pytest.mark.parametrize(
    ("site", "rest", "kind"),
    [
        (ORG, "/My%20App", None),
        (ORG, "/My%20App/_workitems/edit/7", None),
        (ORG, "/My%20App/Team/_dashboards", None),
        (ORG, "/_git/My%20App", None),
        ("https://acme.visualstudio.com", "/My%20App/_git/other/pullrequests", None),
        ("https://acme.visualstudio.com/DefaultCollection", "/My%20App", None),
        ("https://h.example:8080/tfs/Main", "/My%20App", None),
        ("https://h.example/tfs/Main", "/My%20App/Team/_boards", None),
        ("https://h.example/Main", "/My%20App/_workitems", None),
        ("https://h.example/Main", "/My%20App", "azure"),
    ],
)
def test_the_project_follows_the_organisation_or_collection(site, rest, kind):
    pasted = read_url(site + rest, kind)
    assert (pasted.source, pasted.dropped) == ({"type": "azure", "url": site, "project": "My App"}, ())


@pytest.mark.parametrize(
    ("url", "cause"), [(ORG, "no project"), (f"{ORG}/_settings", "no project"), (address("(1"), "bracket")]
)
def test_an_address_that_cannot_be_used_says_why(url, cause):
    with pytest.raises(InputError, match=cause):
        read_url(url)


@pytest.mark.parametrize(
    ("page", "dropped"),
    [
        ("_queries/query/0a1b/", "the saved query"),
        ("_boards/board/t/Team/Stories", "the team's view"),
        ("_workitems/assignedtome", "the view assignedtome"),
    ],
)
def test_a_view_whose_conditions_are_not_in_the_address_is_named(page, dropped):
    assert read_url(f"{ORG}/App/{page}").dropped[0].startswith(dropped)


@pytest.mark.parametrize(
    "condition",
    [
        "[System.AssignedTo] = @Me",
        "[System.CreatedDate] >= @Today - 30",
        "[System.CreatedDate] < '2026-01-01'",
        "[Microsoft.VSTS.Common.ClosedDate] <= '2026-01-01'",
        "[System.ChangedDate] > '2026-01-01'",
        "[System.IterationPath] = @CurrentIteration OR [System.Id] = 1",
    ],
)
def test_a_condition_that_moves_is_dropped_and_named(condition):
    pasted = read_url(address(f"({condition})"))
    assert (pasted.dropped, pasted.filter, pasted.source.get("query")) == ((condition,), {}, None)


@pytest.fixture(scope="module")
def server():
    areas = [(), ("Net",), ("Net\\TLS",), ("Network",), ("[UI]",)]
    start = datetime(2026, 1, 1, 12, tzinfo=UTC)
    bugs = [
        make_bug(
            n,
            created=start + timedelta(days=n),
            type="Task" if n % 7 == 0 else "Bug",
            components=areas[n % 5],
            severity=("major", "minor", "critical")[n % 3],
            labels=("ui", "it's")[: n % 3],
            versions=(f"1.{n % 4}",),
        )
        for n in range(1, 71)
    ]
    with AzureServices(bugs) as server:
        yield server


BUG = "[System.WorkItemType] = 'Bug'"


@pytest.mark.parametrize(
    "condition",
    [
        f"{BUG} AND [System.AreaPath] UNDER 'Widget Works\\Net' AND [System.State] <> ''",
        f"{BUG} AND [System.AreaPath] NOT UNDER 'Widget Works\\Net' AND [System.Tags] CONTAINS 'ui'",
        f"({BUG} AND [System.AreaPath] IN ('Widget Works', 'Widget Works\\[UI]'))",
        f"{BUG} AND [System.Tags] CONTAINS 'ui' AND [System.Tags] CONTAINS 'it''s'",
        f"{BUG} AND [{COMMON}.Severity] NOT IN ('4 - Low') AND [Microsoft.VSTS.Build.FoundIn] = '1.2'",
        "[System.WorkItemType] <> 'Bug' AND [System.CreatedDate] >= '2026-02-01T00:00:00.0000000'",
        "([System.WorkItemType] = 'Task' OR [System.Title] CONTAINS '1') AND [System.State] = 'Closed'",
    ],
)
def test_a_pasted_query_counts_what_the_server_finds(relmon, server, condition):
    result = relmon("analyze", address(condition, server.url), "--json", "--as-of", "2026-06-01")
    (series,) = json.loads(result.stdout)["series"]
    assert 0 < sum(series["counts"]) == len(server.matching(f"WHERE {condition}", time_precision=True)) < 60
    assert "Not carried over" not in result.stderr


@pytest.mark.parametrize(
    ("types", "counted"), [(("Issue", "Task"), 20), (("Issue", "Task", "Bug", "Task"), 10)]
)
def test_issues_are_the_bugs_of_the_basic_process_alone(relmon, types, counted):
    with AzureServices(make_bug(n, type=types[n % len(types)]) for n in range(1, 41)) as server:
        result = relmon("analyze", f"{server.url}/Widget Works/_workitems", "--json", "--bin", "month")
    assert sum(json.loads(result.stdout)["series"][0]["counts"]) == counted
    assert ("all of the type Issue count" in result.stderr) == ("Bug" not in types)
