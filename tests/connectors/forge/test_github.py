from dataclasses import replace
from datetime import date
from urllib.parse import parse_qs, urlsplit

import pytest

from connectors.errors import CredentialsRejected, TrackerError
from connectors.github import GitHubSettings
from connectors.github import pull as github
from connectors.github.fields import to_bug
from connectors.tracker import MissingStatus
from monitor.pipeline.pull import PullOptions
from tests.connectors.standins.github import GitHub, GitHubEnterprise
from tests.connectors.standins.server import Response, server_error
from tests.connectors.support import (
    NOW,
    TOKEN,
    FakeClock,
    connect,
    is_listing,
    make_bug,
    make_bugs,
    numbers,
    on_listing,
    pull,
)
from tests.support import pipeline_for, stored_ids

ROW = {"id": 1, "number": 1, "state": "open", "created_at": "2026-01-02T03:04:05Z"}


def test_github_token_is_sent_to_the_public_api_only(monkeypatch):
    monkeypatch.setenv("GITHUB_TOKEN", TOKEN)
    with GitHub(make_bugs(1), token=TOKEN) as server:
        with pytest.raises(TrackerError, match="no repository"):
            pull(server, token=None)
        assert not any("Authorization" in request.headers for request in server.requests)
        monkeypatch.setattr(github, "PUBLIC_API", server.url)
        assert numbers(pull(server, token=None)) == [1]
        server.expire_token()
        with pytest.raises(CredentialsRejected, match="GITHUB_TOKEN"):
            pull(server, token=None)


def test_a_page_of_nothing_but_pull_requests_does_not_end_the_pull():
    with GitHub(make_bugs(12), page_cap=1) as server, connect(server) as tracker:
        assert [len(page.bugs) for page in tracker.pages()] == [1] * 10 + [0, 1, 1]


def test_a_paging_link_to_another_server_is_not_followed():
    with GitHub(make_bugs(12), token=TOKEN, page_cap=5) as server, GitHub() as other:

        def elsewhere(request):
            link = f'<{other.url}/repositories/77/issues?page=2>; rel="next"'
            return replace(server.answer(request), headers={"Link": link})

        server.fault = elsewhere
        with pytest.raises(TrackerError, match="another server"):
            pull(server)
    assert other.requests == []


def test_a_stored_link_that_has_expired_starts_the_pull_again():
    with GitHub(make_bugs(12), page_cap=5) as server:
        with connect(server) as tracker:
            cursor = next(tracker.pages()).cursor
        server.fault = on_listing(1, lambda: Response(422, {"message": "The cursor is not valid."}))
        assert numbers(pull(server, cursor=cursor)) == list(range(1, 13))


def test_a_renamed_repository_is_followed_with_a_warning(caplog):
    with GitHub(make_bugs(2), token=TOKEN) as server:
        assert numbers(pull(server, project=server.former_name)) == [1, 2]
    assert "acme/gadget is now acme/widget" in caplog.text


@pytest.mark.parametrize(
    ("response", "error", "advice"),
    [
        (Response(200, {"id": 77, "has_issues": False}), TrackerError, "issues turned off"),
        (
            Response(403, {"message": "acme has an IP allow list enabled"}),
            TrackerError,
            "machine's IP address",
        ),
        (
            Response(403, {"message": "acme forbids access via a classic token"}),
            TrackerError,
            "Ask its owner",
        ),
        (Response(403, {}, {"X-GitHub-SSO": "required"}), CredentialsRejected, "Authorise"),
        (
            Response(403, {"message": "Maximum number of login attempts exceeded."}),
            CredentialsRejected,
            "token",
        ),
        (
            Response(403, {"message": "API rate limit exceeded"}, {"Retry-After": "3000"}),
            TrackerError,
            "higher limit",
        ),
    ],
)
def test_a_refusal_says_what_to_do_and_is_not_retried(response, error, advice):
    with GitHub() as server:
        server.fault = lambda request: response
        with pytest.raises(error, match=advice):
            pull(server)
    assert len(server.requests) == 1


@pytest.mark.parametrize("flavour", [GitHub, GitHubEnterprise])
def test_smaller_pages_after_timeouts_skip_nothing(flavour):
    with flavour(make_bugs(350)) as server:
        server.fault = lambda request: server_error(502) if 3 <= len(server.requests) <= 5 else None
        assert numbers(pull(server)) == list(range(1, 351))
    sizes = {request.get("per_page") for request in server.requests if is_listing(request)}
    assert sizes == {"100", "50"}


def test_an_organisations_severity_field_wins_over_labels():
    with GitHub() as server:
        row = server.render(1, make_bug(1), None) | {"labels": ["P3"], "html_url": "javascript:alert(1)"}
        row["issue_field_values"] = [
            {"issue_field_name": "Priority", "value": "Low"},
            {"issue_field_name": "Severity", "value": 7, "single_select_option": {"name": "Critical"}},
        ]
        server.fault = on_listing(1, lambda: Response(200, [row]))
        (bug,) = pull(server)
    assert (bug.severity, bug.labels, bug.url) == ("Critical", ("P3",), f"{server.url}/acme/widget/issues/1")


@pytest.mark.parametrize(("label", "severity"), [("severity: critical", "critical"), ("P0", "High")])
def test_the_priority_field_beats_a_priority_label_but_no_severity_label(label, severity):
    row = ROW | {"labels": [label], "issue_field_values": [{"issue_field_name": "Priority", "value": "High"}]}
    assert to_bug(row, "").severity == severity


@pytest.mark.parametrize(
    ("milestone", "labels", "versions", "found_in"),
    [
        ("2.0", [], ("2.0", "1.4"), ("1.4",)),
        ("2.0", ["affects/1.3"], ("2.0", "1.3"), ("1.3",)),
        ("v1.4", [], ("v1.4",), ("1.4",)),
    ],
)
def test_the_planned_version_is_kept_apart_from_the_one_found_in(milestone, labels, versions, found_in):
    bug = to_bug(
        ROW | {"milestone": {"title": milestone}, "labels": labels, "body": "### Version\n\nv1.4"}, ""
    )
    assert (bug.fix_versions, bug.versions, bug.found_in) == ((milestone,), versions, found_in)


def test_an_old_servers_empty_links_to_a_pull_request_mark_an_issue():
    with GitHub() as server:
        server.fault = on_listing(1, lambda: Response(200, [ROW | {"pull_request": {"html_url": None}}]))
        assert numbers(pull(server)) == [1]


@pytest.mark.parametrize("project", ["acme/widget", "acme/*"])
def test_a_token_that_sees_only_pull_requests_is_named_as_the_cause(tmp_path, project):
    clock = FakeClock()
    with (
        GitHub(make_bugs(20), token=TOKEN, now=clock.now) as server,
        pipeline_for(tmp_path, clock, sources={"web": server.config | {"project": project}}) as pipeline,
    ):
        server.may_read_issues = False
        assert "permission" in pipeline.pull(PullOptions())[0].notes[0]
        server.may_read_issues = True
        assert pipeline.pull(PullOptions(full=True))[0].notes == []
        server.may_read_issues = False
        server.put(make_bug(30))
        assert "permission" in pipeline.pull(PullOptions())[0].error
        assert len(stored_ids(pipeline)) == 20


def test_a_repository_that_lists_nothing_fails_unless_its_issues_were_deleted(tmp_path):
    with (
        GitHub(make_bugs(2), token=TOKEN) as server,
        pipeline_for(tmp_path, sources={"web": server.organisation}) as pipeline,
    ):
        server.put(make_bug(3, project="acme/app"))
        pipeline.pull(PullOptions())
        server.delete("3")
        assert (pipeline.pull(PullOptions(full=True))[0].notes, len(stored_ids(pipeline))) == ([], 2)
        server.may_read_issues = False
        assert "permission" in pipeline.pull(PullOptions(full=True))[0].notes[0]


def test_an_hour_in_which_only_pull_requests_changed_is_no_fault():
    with GitHub(make_bugs(3), token=TOKEN) as server:
        server.fault = on_listing(1, lambda: Response(200, [ROW | {"pull_request": {"url": "x"}}]))
        assert pull(server, changed_since=NOW) == []


def test_the_search_link_keeps_users_text_in_quotes():
    settings = GitHubSettings(project="acme/widget", query="author:octocat", form={"version": []})
    settings = settings.for_links({"label": [], "milestone": ["7 1", "8 2"]})
    words = {"label": ['a" is:pr', "b"], "status": ["closed"], "version": ["1", "2"], "type": ["Bug"]}
    link = settings.search_url(date(2026, 11, 2), words | {"resolution": ["not_planned"]})
    assert link.startswith("https://github.com/acme/widget/issues?")
    assert parse_qs(urlsplit(link).query)["q"] == [
        r'is:issue created:>=2026-11-02 label:"a\" is:pr","b" is:closed reason:"not planned" '
        '(milestone:"1" OR milestone:"2") type:"Bug" author:"octocat"'
    ]


def test_an_enterprise_search_link_leaves_out_a_type_that_came_from_labels():
    settings = GitHubSettings(url="https://git.example/api/v3", project="acme/widget")
    link = settings.search_url(date(2026, 11, 2), {"type": ["bug"]})
    assert link == "https://git.example/acme/widget/issues?q=is%3Aissue+created%3A%3E%3D2026-11-02"


def test_a_value_that_github_refuses_is_named():
    errors = [{"field": "milestone", "value": "99", "code": "invalid"}]
    with GitHub() as server:
        server.fault = on_listing(
            1, lambda: Response(422, {"message": "Validation Failed", "errors": errors})
        )
        with pytest.raises(TrackerError, match=r"milestone '99'\. Correct the source's query\.$"):
            pull(server, query="milestone=99")


def test_a_transferred_issue_is_gone_although_its_url_still_answers():
    with GitHub(make_bugs(1)) as server, connect(server) as tracker:
        stored = pull(server)
        moved = server.render(1, make_bug(1), None) | {"repository_url": f"{server.url}/repos/acme/other"}
        server.fault = lambda request: Response(200, moved) if request.path.endswith("/issues/1") else None
        assert dict(tracker.check_missing(stored)) == {"1": MissingStatus.GONE}
