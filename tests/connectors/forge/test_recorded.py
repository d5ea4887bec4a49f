"""GitLab, Gitea and Forgejo against their recorded replies, replayed over HTTP."""

import json
from datetime import UTC, datetime

import pytest

from connectors.errors import CredentialsRejected
from tests.connectors.standins.gitea import Gitea
from tests.connectors.standins.gitlab import GitLab
from tests.connectors.standins.server import Response
from tests.connectors.support import TOKEN, connect, pull


@pytest.fixture
def recorded(shared_data):
    return lambda name: json.loads((shared_data / "responses" / f"{name}.json").read_text(encoding="utf-8"))


def replay(flavour, issues, releases):
    def fault(request):
        rows = {"issues": issues, "releases": releases}.get(request.path.rpartition("/")[2])
        return rows and Response(200, rows, {"X-Next-Page": ""})

    with flavour() as server, connect(server) as tracker:
        server.fault = fault
        return [bug for page in tracker.pages() for bug in page.bugs], tracker.releases()


def test_gitlab(recorded):
    issues = recorded("gitlab/issues-closed") + recorded("gitlab/issues-2026")[::-1]
    bugs, releases = replay(GitLab, issues, recorded("gitlab/releases"))
    assert [(bug.key, bug.type, bug.resolution, bug.is_open, bug.versions, bug.reporter) for bug in bugs] == [
        ("#1", "bug", "", False, ("1.0.0",), "user2"),
        ("#2", "", "duplicate", False, ("1.0.0",), "user2"),
        ("#5", "", "", True, (), "user1"),
        ("#6", "", "", True, (), "user1"),
    ]
    assert bugs[0].resolved == datetime(2024, 9, 3, 14, 43, 10, 708000, UTC)
    assert bugs[3].url.endswith("/-/work_items/6")
    assert (releases[0].name, str(releases[0].date)) == ("0.2.8", "2020-08-27")


def test_gitlabs_refusal(recorded):
    with GitLab(token=TOKEN) as server, pytest.raises(CredentialsRejected, match="401 Unauthorized"):
        server.fault = lambda request: Response(401, recorded("gitlab/error-401"))
        pull(server)


def test_gitea_and_forgejo(recorded):
    issues = recorded("gitea/forgejo-issues")
    issues += [recorded("gitea/forgejo-pull-as-issue"), *recorded("gitea/gitea-issues")]
    bugs, releases = replay(Gitea, issues, recorded("gitea/gitea-releases"))
    assert [(bug.key, bug.type, bug.resolution, bug.versions, bug.reporter) for bug in bugs] == [
        ("#243", "", "", (), "user8"),
        ("#241", "", "", (), "user8"),
        ("#10", "task", "", (), "user7"),
        ("#4", "task", "", ("V1",), ""),
        ("#2", "", "invalid", (), "user7"),
    ]
    assert [(release.name, str(release.date)) for release in releases] == [("V1", "2020-09-01")]
