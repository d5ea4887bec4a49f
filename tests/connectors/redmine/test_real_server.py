"""The connector against a real Redmine, which .ci/redmine starts and seed.rb fills."""

import json
import os
import uuid
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from types import SimpleNamespace
from urllib.parse import urlencode

import pytest
import requests

from connectors.errors import CredentialsRejected, InputError, TrackerError
from connectors.redmine import pull as redmine
from connectors.registry import read_url
from connectors.tracker import MissingStatus
from monitor.pipeline.pull import PullOptions
from monitor.store.bugs import find_bugs
from tests.connectors.support import FakeClock, connect, numbers, pull, settings_for
from tests.support import pipeline_for, stored_ids

URL = os.environ.get("RELMON_TEST_REDMINE")
ADMIN, MEMBER = "a" * 40, "b" * 40
SEVERITY, AFFECTED, RESOLUTION, BUILD = 1, 2, 3, 4
CLOSED, RESOLVED, REJECTED = 5, 3, 6
HISTORY = SimpleNamespace(config={"type": "redmine", "url": URL, "project": "history"})

pytestmark = [
    pytest.mark.skipif(
        not URL, reason="no Redmine: set RELMON_TEST_REDMINE with .ci/redmine, as .ci/run does"
    ),
    pytest.mark.xdist_group("redmine"),  # its SQLite takes one writer
]


def call(method, path, **body):
    reply = requests.request(method, f"{URL}/{path}.json", json=body, headers={"X-Redmine-API-Key": ADMIN})
    assert reply.ok, reply.text
    return next(iter(reply.json().values())) if reply.content else None


class Project:
    def __init__(self, **fields):
        self.name = f"p{uuid.uuid4().hex[:12]}"
        self.id = call("POST", "projects", project={"name": self.name, "identifier": self.name, **fields})[
            "id"
        ]
        self.config = {"type": "redmine", "url": URL, "project": self.name}

    def add(self, custom=None, **fields):
        values = [{"id": field, "value": value} for field, value in (custom or {}).items()]
        issue = {"project_id": self.id, "subject": "Crash", "custom_fields": values, **fields}
        return call("POST", "issues", issue=issue)["id"]

    def version(self, name):
        return call("POST", f"projects/{self.name}/versions", version={"name": name})["id"]


def edit(number, **fields):
    call("PUT", f"issues/{number}", issue=fields)


def mark_duplicate(number, original):
    call(
        "POST",
        f"issues/{number}/relations",
        relation={"issue_to_id": original, "relation_type": "duplicates"},
    )


@pytest.fixture
def project():
    return Project()


@pytest.fixture
def later():
    """Past the overlap, so that a pull brings only what the connector went looking for."""
    return FakeClock(datetime.now(UTC) + timedelta(hours=1))


def refreshed(pipeline):
    (state,) = pipeline.pull(PullOptions())
    assert state.error is None
    with pipeline.store.transaction() as connection:
        return {int(bug.id): bug for bug in find_bugs(connection, "web", stored_ids(pipeline))}


def test_a_history_arrives_whole_and_then_only_what_changed():
    bugs = pull(HISTORY)
    assert numbers(bugs) == list(range(1, 251))
    assert (bugs[3].created, bugs[3].resolved) == tuple(
        datetime(2025, 1, d, 12, tzinfo=UTC) for d in (10, 11)
    )
    assert [bug.id for bug in bugs if bug.resolution] == [str(22 * n) for n in range(1, 11)]
    assert len({bug.reporter for bug in bugs}) == 2
    assert requests.get(bugs[0].url).ok
    changed = pull(HISTORY, changed_since=bugs[247].updated)
    assert numbers(bug for bug in changed if not bug.resolution) == [248, 249, 250]
    assert numbers(pull(HISTORY, since="2025-09-12")) == [249, 250]


def test_only_versions_that_are_no_longer_open_are_releases():
    with connect(HISTORY) as tracker:
        assert [(one.name, one.date) for one in tracker.releases()] == [("1.0", date(2025, 2, 1))]


def test_fields_are_the_same_for_a_visitor_a_german_member_and_an_administrator(project):
    first, second, target = map(project.version, ("1.0", "1.1", "2.0"))
    both = project.add(
        {SEVERITY: "Critical", AFFECTED: [first, second], RESOLUTION: "2"}, fixed_version_id=target
    )
    later = project.add({AFFECTED: [second], RESOLUTION: "3"}, priority_id=4)
    reopened, resolved, rejected = (project.add(fixed_version_id=target) for _ in range(3))
    for number in (both, later, reopened):
        edit(number, status_id=CLOSED)
    for number, status in ((reopened, 2), (resolved, RESOLVED), (rejected, REJECTED)):
        edit(number, status_id=status)
    visitor, member, admin = (pull(project, token=token) for token in (None, MEMBER, ADMIN))
    assert visitor == member == admin
    assert [(b.severity, set(b.versions), b.resolution, b.is_open, bool(b.resolved)) for b in admin] == [
        ("Critical", {"1.0", "1.1"}, "Not a bug", False, True),
        ("Urgent", {"1.1"}, "Later; or never", False, True),
        ("Normal", set(), "", True, False),
        ("Normal", set(), "", True, False),
        ("Normal", set(), "", False, True),
    ]


@pytest.mark.parametrize("token", [None, ADMIN], ids=["visitor", "administrator"])
def test_a_number_in_a_text_field_is_not_taken_for_a_versions_id(project, token):
    number = str(project.version("1.0"))
    project.add({BUILD: number})
    assert pull(project, token=token, version_field="build")[0].versions == (number,)


def test_deletions_and_edits_during_a_pull_skip_nothing(project, monkeypatch):
    monkeypatch.setattr(redmine, "PAGE", 2)
    ids = [project.add() for _ in range(5)]
    with connect(project) as tracker:
        first = next(tracker.pages())
    call("DELETE", f"issues/{ids[0]}")
    edit(ids[3], subject="Edited")
    assert numbers(first.bugs + pull(project, cursor=first.cursor)) == ids


def test_a_bad_key_is_an_error_although_the_server_would_list_public_issues():
    assert requests.get(f"{URL}/projects/history/issues.json", headers={"X-Redmine-API-Key": "bad"}).ok
    with pytest.raises(CredentialsRejected, match="API access key"):
        pull(HISTORY, token="bad")


def test_each_refusal_of_a_project_names_its_cause():
    private = Project(is_public=False)
    with pytest.raises(CredentialsRejected, match="needs a login"):
        pull(private)
    with pytest.raises(TrackerError, match="not a member"):
        pull(private, token=MEMBER)
    with pytest.raises(TrackerError, match="no project with the identifier 'nothing'"):
        pull(private, project="nothing")
    with pytest.raises(TrackerError, match="issue tracking module turned off"):
        pull(Project(enabled_module_names=["wiki"]))
    with pytest.raises(TrackerError, match="Created is invalid"):
        pull(HISTORY, query="created_on=>=soon")
    call("PUT", f"projects/{private.name}/archive")
    with pytest.raises(TrackerError, match="archived"):
        pull(private, token=ADMIN)


def test_a_missing_issue_is_gone_only_if_deleted_or_moved_out(project):
    child, elsewhere = Project(parent_id=project.id), Project()
    deleted, moved, private, moved_down = (project.add() for _ in range(4))
    bugs = pull(project)
    call("DELETE", f"issues/{deleted}")
    edit(moved, project_id=elsewhere.id)
    edit(private, is_private=True)
    edit(moved_down, project_id=child.id)
    assert numbers(pull(project)) == [moved_down]  # although the site's own setting hides subprojects
    assert pull(project, query="subproject_id=!*") == []
    for token in (None, MEMBER):
        with connect(project, token=token) as tracker:
            assert [status for _, status in tracker.check_missing(bugs)] == [
                MissingStatus.GONE,
                MissingStatus.GONE,
                MissingStatus.HIDDEN,
                MissingStatus.PRESENT,
            ]


def test_a_subproject_has_its_own_releases_dates_and_standing(project, tmp_path, later):
    child, unrelated = Project(parent_id=project.id), Project()
    out = {"status": "closed", "due_date": "2025-02-01"}
    call("POST", f"projects/{child.name}/versions", version={"name": "1.0", **out})
    shared = call(
        "POST", f"projects/{unrelated.name}/versions", version={"name": "9", "sharing": "system", **out}
    )
    planned = child.version("2.0")
    project.add()
    number = child.add(fixed_version_id=planned)
    source = project.config | {"token": ADMIN}
    with pipeline_for(tmp_path, later, sources={"web": source}) as pipeline:
        bug = refreshed(pipeline)[number]
        assert (bug.project, bug.fix_versions, bug.assigned) == (child.name, ("2.0",), False)
        call("PUT", f"versions/{planned}", version={"due_date": "2030-03-01"})
        (finding,) = pipeline.assess(pipeline.pull(PullOptions()))
        call("DELETE", f"versions/{shared['id']}")
        assert [one.name for one in finding.releases] == [f"{child.name} 1.0"]
        assert finding.source.due_dates["2.0"] == "2030-03-01"
        for action, word in (("close", "Closed"), ("archive", "Archived")):
            call("PUT", f"projects/{child.name}/{action}")
            (state,) = pipeline.pull(PullOptions(full=True))
            assert state.notes[0].startswith(word) and child.name in state.notes[0]
            assert (state.problem, len(stored_ids(pipeline))) == (None, 2)


def test_changes_that_move_no_issues_time_are_seen_at_the_next_refresh(project, tmp_path, later):
    category = call("POST", f"projects/{project.name}/issue_categories", issue_category={"name": "Net"})["id"]
    version = project.version("1.0")
    original, copy = project.add({AFFECTED: [version]}, category_id=category), project.add()
    private = project.add(is_private=True)
    with pipeline_for(tmp_path, later, sources={"web": project.config}) as pipeline:
        before = refreshed(pipeline)
        mark_duplicate(copy, original)
        assert refreshed(pipeline) == before | {copy: replace(before[copy], resolution="Duplicate")}
        call("PUT", f"issue_categories/{category}", issue_category={"name": "Network"})
        assert refreshed(pipeline)[original].components == ("Network",)
        call("PUT", f"versions/{version}", version={"name": "1.0.0"})
        assert refreshed(pipeline)[original].versions == ("1.0.0",)
    with pipeline_for(tmp_path, later, sources={"web": project.config | {"token": ADMIN}}) as pipeline:
        assert set(refreshed(pipeline)) == {original, copy, private}


def test_an_issues_address_gives_its_project(project):
    assert read_url(f"{URL}/issues/{project.add()}").source == project.config
    with pytest.raises(InputError, match="does not tell the project"):
        read_url(f"{URL}/issues/{project.add(is_private=True)}")


def test_a_link_finds_the_counted_bugs_and_those_with_no_category():
    with connect(HISTORY) as tracker:
        source = settings_for(HISTORY).for_links(tracker.names())
        bugs = [bug for page in tracker.pages() for bug in page.bugs if bug.created.month >= 7]
    link = source.search_url(date(2025, 7, 1), {"type": ["Bug"], "component": ["Net"], "status": ["Closed"]})
    listed = requests.get(link.replace("/issues?", "/issues.json?limit=100&")).json()["issues"]
    counted = [
        bug for bug in bugs if (bug.type, bug.status) == ("Bug", "Closed") and "UI" not in bug.components
    ]
    assert sorted(row["id"] for row in listed) == numbers(counted) != []


def long_form(*conditions):
    params = [("utf8", "✓"), ("set_filter", "1"), ("sort", "id:desc")]
    for name, operator, *values in conditions:
        params += [("f[]", name), (f"op[{name}]", operator), *((f"v[{name}][]", value) for value in values)]
    return urlencode([*params, ("f[]", ""), ("c[]", "subject"), ("group_by", "")])


@pytest.mark.parametrize(
    "search",
    [
        "status_id=closed&tracker_id=2&category_id=1|2",
        long_form(("status_id", "*"), ("tracker_id", "!", "1"), ("category_id", "!*", "1"))
        + "&priority_id=1",
        long_form(
            ("tracker_id", "=", "1", "2"), ("subject", "~", "port 1"), ("created_on", ">=", "2025-06-20")
        ),
        long_form(("status_id", "=", "5"), ("tracker_id", "=", "1"), ("priority_id", "!", "1", "2")),
    ],
    ids=["short", "negated", "text and date", "status"],
)
def test_a_pasted_search_counts_what_the_server_lists_but_for_duplicates(relmon, search):
    address = f"{URL}/projects/history/issues?{search}"
    listed = requests.get(address.replace("/issues?", "/issues.json?limit=100&")).json()
    expected = [row["id"] for row in listed["issues"] if row["id"] % 22 or row["id"] > 220]
    assert 0 < listed["total_count"] <= 100 and read_url(address).dropped == ()
    (series,) = json.loads(relmon("analyze", address, "--json").stdout)["series"]
    assert sum(series["counts"]) + series["so_far"] == len(expected)
