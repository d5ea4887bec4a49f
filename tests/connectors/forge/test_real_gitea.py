"""The contract suite and Gitea's own quirks, against the real server that .ci/gitea starts."""

import os
import sqlite3
import uuid
from contextlib import closing
from datetime import date
from functools import cache
from types import SimpleNamespace

import pytest
import requests

from connectors.clock import Clock
from monitor.pipeline.pull import PullOptions
from tests.connectors import test_contract
from tests.connectors import test_contract_to_the_counts as to_the_counts
from tests.connectors.standins.flavours import FLAVOURS
from tests.connectors.standins.gitea import Gitea
from tests.connectors.standins.server import Response
from tests.connectors.support import connect, pull
from tests.support import pipeline_for, stored_ids, week

URL, DATABASE = os.environ.get("RELMON_TEST_GITEA"), os.environ.get("RELMON_TEST_GITEA_DB")
PASSWORD = "tester-password"

pytestmark = [
    pytest.mark.skipif(not URL, reason="no Gitea: set RELMON_TEST_GITEA with .ci/gitea, as .ci/run does"),
    pytest.mark.xdist_group("gitea"),  # each test of the contract empties its table of issues
]


@cache
def token_of(user):
    if user != "tester":
        account = {"username": user, "email": f"{user}@example.org", "password": PASSWORD}
        call("POST", "admin/users", may_exist=True, must_change_password=False, **account)
    body = {"name": uuid.uuid4().hex, "scopes": ["all"]}
    return requests.post(f"{URL}/api/v1/users/{user}/tokens", json=body, auth=(user, PASSWORD)).json()["sha1"]


def call(method, path, may_exist=False, **body):
    login = {"Authorization": f"token {token_of('tester')}"}
    reply = requests.request(method, f"{URL}/api/v1/{path}", json=body, headers=login)
    assert reply.ok or may_exist, reply.text
    return reply.json() if reply.content else None


@cache
def widget_id():
    call("POST", "orgs", may_exist=True, username="acme")
    call("POST", "orgs/acme/repos", may_exist=True, name="widget")
    return call("GET", "repos/acme/widget")["id"]


@cache
def user_id(login):
    token_of(login)
    return call("GET", f"users/{login}")["id"]


class RealGitea(Gitea):
    """Passes each request on to the real server, so that the suite's faults and clock can stand before it.

    Issues are written to the database, since the API lets no one set their ids or times.
    """

    base_path = ""

    def __init__(self, bugs=(), token=None, **options):
        self._repository, self._session = widget_id(), requests.Session()
        self._database = sqlite3.connect(DATABASE, timeout=30, isolation_level=None, check_same_thread=False)
        self._database.execute("PRAGMA synchronous = OFF")
        for table in ("issue", "issue_label", "issue_assignees", "label", "milestone"):
            self._database.execute(f"DELETE FROM {table}")
        self._database.execute("UPDATE repository SET is_private = ?", [bool(token)])
        super().__init__(bugs, token=token, **options)

    def __exit__(self, *error):
        super().__exit__(*error)
        self._database.close()
        self._session.close()

    def _insert(self, table, **row):
        columns, marks = ", ".join(f'"{name}"' for name in row), ", ".join("?" * len(row))
        self._database.execute(f"REPLACE INTO {table} ({columns}) VALUES ({marks})", list(row.values()))

    def _store(self, bug):
        super()._store(bug)
        id, own = int(self.served_id(bug.id)), {"repo_id": self._repository}
        if milestone := self._milestone(bug):
            self._insert("milestone", id=milestone["id"], name=milestone["title"], is_closed=False, **own)
        times = {"created_unix": bug.created, "updated_unix": bug.updated, "closed_unix": bug.resolved}
        self._insert(
            "issue",
            **own | {name: int(time.timestamp()) if time else 0 for name, time in times.items()},
            **{"id": id, "index": id, "name": bug.title, "is_closed": not bug.is_open, "is_pull": False},
            poster_id=user_id(bug.reporter or "tester"),
            milestone_id=milestone["id"] if milestone else 0,
        )
        for table in ("issue_label", "issue_assignees"):
            self._database.execute(f"DELETE FROM {table} WHERE issue_id = ?", [id])
        if bug.assigned:
            self._insert("issue_assignees", issue_id=id, assignee_id=user_id("tester"))
        for label in self._label_rows(self._labels(bug)):
            self._insert("label", org_id=0, color="#ffffff", **label, **own)
            self._insert("issue_label", issue_id=id, label_id=label["id"])

    def delete(self, id):
        super().delete(id)
        self._database.execute("DELETE FROM issue WHERE id = ?", [int(self.served_id(id))])

    def respond(self, request, path):
        offered = request.headers.get("Authorization", "").removeprefix("token ")
        token = token_of("tester") if self._accepts(offered) else offered
        params = dict(request.params)
        if self.page_cap < min(self.default_cap, int(request.get("limit", 0))):
            params["limit"] = self.page_cap
        reply = self._session.get(
            URL + path, params=params, headers={"Authorization": token and f"token {token}"}
        )
        headers = {name: reply.headers.get(name) for name in ("Link", "X-Total-Count")}
        return Response(reply.status_code, reply.text.replace(URL, self.origin), headers)


@pytest.fixture
def flavour():
    return RealGitea


clock, server = test_contract.clock, test_contract.server
# The rest of the suite has a gateway answer in the server's place, or needs what a real one cannot hold.
for name in """
    every_issue_arrives_once_although_pages_are_capped
    a_public_project_needs_no_token
    an_empty_project_is_not_an_error
    fields_keep_their_meaning
    duplicates_invalid_reports_and_reporters_are_told
    an_incremental_pull_goes_by_the_servers_clock
    an_edit_that_the_last_pull_just_missed_is_caught
    since_leaves_out_older_issues_even_when_they_change
    a_very_early_since_means_everything
    a_query_narrows_the_pull_on_the_server
    a_new_connection_resumes_after_a_stored_cursor
    resuming_skips_nothing_when_issues_were_deleted_meanwhile
    deletions_and_edits_during_a_pull_skip_nothing
    a_wrong_token_is_rejected_after_a_few_spaced_tries
    a_token_that_expires_during_a_pull_is_rejected
    a_private_project_without_a_token_is_never_zero_bugs
    a_mistyped_project_is_named
    a_fault_on_every_second_request_changes_nothing
    a_page_that_is_too_heavy_is_asked_for_in_parts
""".split():  # noqa: SIM905
    globals()[f"test_{name}"] = getattr(test_contract, f"test_{name}")


watch = to_the_counts.watch


@pytest.mark.parametrize(
    "test",
    [
        to_the_counts.test_each_field_reaches_the_counts,
        to_the_counts.test_an_open_duplicate_is_not_counted,
        to_the_counts.test_old_issues_that_come_into_view_are_no_rise,
        to_the_counts.test_a_project_that_was_empty_is_read_whole_after_its_import,
        to_the_counts.test_a_project_that_is_imported_again_counts_each_issue_once,
    ],
)
def test_from_the_reply_to_the_counts(test, watch, clock, monkeypatch):
    monkeypatch.setitem(FLAVOURS, "gitea", RealGitea)
    clock.time = week(30)
    test("gitea", watch, clock)


@pytest.fixture
def owner():
    return call("POST", "orgs", username=f"o{uuid.uuid4().hex[:12]}")["username"]


def source(project, user="tester"):
    return SimpleNamespace(config={"type": "gitea", "url": URL, "project": project, "token": token_of(user)})


def test_labels_that_share_a_name_all_count(owner):
    app = call("POST", f"orgs/{owner}/repos", name="app")["full_name"]
    for home in (f"orgs/{owner}", f"repos/{app}", f"repos/{app}"):
        label = call("POST", f"{home}/labels", name="bug", color="#ff0000")
        call("POST", f"repos/{app}/issues", title="Crash", labels=[label["id"]])
    call("POST", f"repos/{app}/issues", title="Question")
    assert [bug.key for bug in pull(source(app), query="labels=bug")] == ["#3", "#2", "#1"]


def test_a_milestone_gives_the_fix_version_and_the_day_that_it_is_due(owner):
    app = call("POST", f"orgs/{owner}/repos", name="app")["full_name"]
    id = call("POST", f"repos/{app}/milestones", title="2.0", due_on="2027-03-01T12:00:00-08:00")["id"]
    call("POST", f"repos/{app}/issues", title="Crash", milestone=id, assignees=["tester"])
    call("POST", f"repos/{app}/issues", title="Hang")
    call("PATCH", f"repos/{app}/milestones/{id}", due_on="2027-04-01T12:00:00-07:00")
    assert [(bug.fix_versions, bug.assigned) for bug in pull(source(app))] == [((), False), (("2.0",), True)]
    with connect(source(app)) as tracker:
        tracker.names()
        assert tracker.due_dates() == {"2.0": date(2027, 4, 1)}


def test_a_first_page_of_repositories_that_the_account_may_not_see_is_passed(owner):
    with RealGitea(token="secret", page_cap=2) as front:
        for name in ("a", "b", "c"):
            call("POST", f"orgs/{owner}/repos", name=name, private=name != "c")
        call("POST", f"repos/{owner}/c/issues", title="Crash")
        bugs = pull(front, project=f"{owner}/*", token=token_of("user1"))
    assert [bug.key for bug in bugs] == [f"{owner}/c#1"]


@pytest.mark.parametrize("name", ["app", "*"])
def test_a_repository_that_is_deleted_and_imported_again_counts_once(tmp_path, owner, name):
    def create():
        id = call("POST", f"orgs/{owner}/repos", name="app")["id"]
        for _ in range(3):
            call("POST", f"repos/{owner}/app/issues", title="Crash")
        with closing(sqlite3.connect(DATABASE, timeout=30)) as database, database:
            database.execute(
                "UPDATE issue SET created_unix = 17e8, updated_unix = 17e8 WHERE repo_id = ?", [id]
            )

    create()
    with pipeline_for(tmp_path, Clock(), sources={"web": source(f"{owner}/{name}").config}) as pipeline:
        pipeline.pull(PullOptions())
        before = stored_ids(pipeline)
        call("DELETE", f"repos/{owner}/app")
        create()
        (state,) = pipeline.pull(PullOptions())
        after = stored_ids(pipeline)
    assert (state.problem, len(after), set(before) & set(after)) == (None, 3, set())
    assert "replaced" in state.notes[0].lower()
