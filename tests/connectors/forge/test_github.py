from dataclasses import replace
from datetime import date
from urllib.parse import parse_qs, urlsplit

import pytest

from connectors.errors import CredentialsRejected, TrackerError
from connectors.github import GitHubSettings
from connectors.github import pull as github
from connectors.tracker import MissingStatus
from tests.connectors.standins.github import GitHub, GitHubEnterprise
from tests.connectors.standins.server import Response, server_error
from tests.connectors.support import (
    TOKEN,
    connect,
    is_listing,
    make_bug,
    make_bugs,
    numbers,
    on_listing,
    pull,
)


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


def test_a_transferred_issue_is_gone_although_its_address_still_answers():
    with GitHub(make_bugs(1)) as server, connect(server) as tracker:
        stored = pull(server)
        moved = server.render(1, make_bug(1), None) | {"repository_url": f"{server.url}/repos/acme/other"}
        server.fault = lambda request: Response(200, moved) if request.path.endswith("/issues/1") else None
        assert dict(tracker.check_missing(stored)) == {"1": MissingStatus.GONE}
