"""Pasted addresses of GitLab, Gitea and whole organisations."""

from contextlib import closing
from datetime import date
from itertools import product
from urllib.parse import unquote_plus

import numpy as np
import pytest

from connectors.errors import InputError
from connectors.registry import TRACKERS, read_url
from monitor.series.filters import select
from tests.connectors.standins.gitea import Gitea
from tests.connectors.standins.github import GitHubEnterprise
from tests.connectors.standins.gitlab import GitLab, LargeGitLab
from tests.connectors.support import FakeClock, make_bug
from tests.support import table_of

GITHUB = "https://api.github.com"


@pytest.mark.parametrize(
    ("address", "kind", "url", "project"),
    [
        ("https://gitlab.com/g/sub/app", "gitlab", "https://gitlab.com", "g/sub/app"),
        ("https://gitlab.com/g/app.git", "gitlab", "https://gitlab.com", "g/app"),
        ("https://gitlab.com/g/app/issues/4", "gitlab", "https://gitlab.com", "g/app"),
        ("https://gitlab.com/g/projects/APP", "gitlab", "https://gitlab.com", "g/projects/APP"),
        ("https://gitlab.com/g", "gitlab", "https://gitlab.com", "g/*"),
        ("https://gitlab.example.org/g/app", "gitlab", "https://gitlab.example.org", "g/app"),
        ("https://h.example/g/app/-/work_items/4", "gitlab", "https://h.example", "g/app"),
        ("https://h.example/g/app/-/tree/main/browse/A-1", "gitlab", "https://h.example", "g/app"),
        ("https://h.example/lab/groups/g/sub/-/issues", "gitlab", "https://h.example/lab", "g/sub/*"),
        ("https://codeberg.org/o/r", "gitea", "https://codeberg.org", "o/r"),
        ("https://codeberg.org/o/issues/issues/4", "gitea", "https://codeberg.org", "o/issues"),
        ("https://codeberg.org/o/r/stars", "gitea", "https://codeberg.org", "o/r"),
        ("https://gitea.example.org/api/v1/repos/o/r/issues", "gitea", "https://gitea.example.org", "o/r"),
        ("https://codeberg.org/o", "gitea", "https://codeberg.org", "o/*"),
        ("https://codeberg.org/o/-/packages", "gitea", "https://codeberg.org", "o/*"),
        ("https://codeberg.org/org/o/dashboard", "gitea", "https://codeberg.org", "o/*"),
        ("https://forgejo.example.org/git/o/r/issues", "gitea", "https://forgejo.example.org/git", "o/r"),
        ("https://h.example/o/r/src/branch/main", "gitea", "https://h.example", "o/r"),
        ("https://h.example/o/r/issues?type=all&state=all", "gitea", "https://h.example", "o/r"),
        ("https://h.example/o/r/issues", "github", "https://h.example/api/v3", "o/r"),
        ("https://github.com/o/r/tree/main/-/issues", "github", GITHUB, "o/r"),
        ("https://github.com/o/r/issues?type=all", "github", GITHUB, "o/r"),
        ("https://github.com/acme", "github", GITHUB, "acme/*"),
        ("https://github.com/acme/*", "github", GITHUB, "acme/*"),
        ("https://github.com/orgs/acme/repositories", "github", GITHUB, "acme/*"),
        ("https://github.com/search?q=org:acme+is:issue&type=issues", "github", GITHUB, "acme/*"),
        ("https://h.example/orgs/acme", "github", "https://h.example/api/v3", "acme/*"),
    ],
)
def test_the_source(address, kind, url, project):
    assert read_url(address).source == {"type": kind, "url": url, "project": project}


@pytest.mark.parametrize("kind", ["github", "gitlab", "gitea"])
@pytest.mark.parametrize(("path", "project"), [("acme/app", "acme/app"), ("acme", "acme/*")])
def test_the_type_can_be_named(kind, path, project):
    pasted = read_url(f"https://h.example/{path}", kind)
    assert (pasted.source["type"], pasted.source["project"]) == (kind, project)
    assert pasted.name == path.rpartition("/")[2]


@pytest.mark.parametrize(
    "address",
    ["https://gitlab.com", "https://gitlab.com/dashboard/issues", "https://codeberg.org/explore/repos"],
)
def test_an_address_of_no_project_is_refused(address):
    with pytest.raises(InputError, match="Paste the URL"):
        read_url(address)


@pytest.mark.parametrize(
    ("address", "dropped"),
    [
        ("gitlab.com/g/p/-/issues?sort=created_date&first_page_size=20&state=all", []),
        ("gitlab.com/g/p/-/issues?milestone_title=Upcoming", ["milestone_title=Upcoming"]),
        ("gitlab.com/g/p/-/issues?created_before=2026-01-01", ["created_before=2026-01-01"]),
        ("gitlab.com/g/p/-/issues?my_reaction_emoji=star", ["my_reaction_emoji=star"]),
        ("gitlab.com/g/p/-/issues?or[author_username][]=a", ["or[author_username][]=a"]),
        ("gitlab.com/g/p/-/issues?type[]=issue&type[]=task", ["type[]=issue", "type[]=task"]),
        ("gitlab.com/g/p/-/milestones/3", ["milestone 3"]),
        ("codeberg.org/o/r/issues?q=&type=all&sort=&labels=&milestone=0&project=0&assignee=0&poster=0", []),
        (
            "codeberg.org/o/r/issues?q=crash&type=assigned&project=4",
            ["q=crash", "type=assigned", "project=4"],
        ),
        ("codeberg.org/o/r/pulls", ["pull requests; the issues are read instead"]),
        ("gitlab.com/g/p/-/merge_requests", ["merge requests; the issues are read instead"]),
        ("github.com/orgs/acme/repositories?type=source&page=2", ["type=source; every repository is read"]),
        ("github.com/orgs/acme/projects/3", ["the page projects/3; every repository is read"]),
    ],
)
def test_what_does_not_carry_over_is_named(address, dropped):
    assert list(read_url(f"https://{address}").dropped) == dropped


def test_a_choice_of_repositories_is_no_choice_of_issues():
    assert read_url("https://github.com/acme?q=label:web&type=all").filter == {}


@pytest.mark.parametrize("page", ["incidents", "issues?type[]=incident"])
def test_incidents_count_when_they_are_asked_for(page):
    pasted = read_url(f"https://gitlab.com/g/p/-/{page}")
    assert (pasted.source["query"], pasted.filter) == ("issue_type=incident", {"type": ["*"]})


BUGS = [
    make_bug(number, labels=labels, versions=versions, reporter=reporter, title=f"Crash {number % 3}")
    for number, (labels, versions, reporter) in enumerate(
        product([(), ("a",), ("b",), ("a", "b"), ("c",)], [(), ("1.0",), ("2.0",)], ["user1", "user2"]), 1
    )
]


def counted(address, kind):
    pasted = read_url(address, kind)
    assert not pasted.dropped
    with closing(TRACKERS[kind](**pasted.source).connect(FakeClock())) as tracker:
        table = table_of([bug for page in tracker.pages() for bug in page.bugs])
    return set(table.ids[select(table, np.arange(len(table.ids)), pasted.filter).rows].tolist())


@pytest.mark.parametrize(
    ("search", "shows"),
    [
        ("label_name[]=a&label_name[]=b", lambda bug: bug.labels == ("a", "b")),
        ("label_name[]=a&not[label_name][]=b", lambda bug: bug.labels == ("a",)),
        ("label_name[]=a&or[label_name][]=b&or[label_name][]=c", lambda bug: bug.labels == ("a", "b")),
        ("or[label_name][]=a&or[label_name][]=c", lambda bug: {"a", "c"} & set(bug.labels)),
        ("milestone_title=1.0&state=closed", lambda bug: bug.versions == ("1.0",) and not bug.is_open),
        ("milestone_title=None", lambda bug: not bug.versions),
        ("not[milestone_title]=1.0", lambda bug: bug.versions != ("1.0",)),
        (
            "not[author_username]=user1&search=crash+2",
            lambda bug: (bug.reporter, bug.title) == ("user2", "Crash 2"),
        ),
        ("created_after=2025-01-07", lambda bug: bug.created.day >= 7),
    ],
)
def test_gitlab_counts_what_the_page_shows(search, shows):
    with GitLab(BUGS) as server:
        found = counted(f"{server.url}/acme/widget/-/issues?{search}", "gitlab")
    assert found == {bug.id for bug in BUGS if shows(bug)} != set()


@pytest.mark.parametrize(
    ("page", "shows"),
    [
        ("issues?labels={a},{b}", lambda bug: bug.labels == ("a", "b")),
        ("issues?labels={a},-{b}&state=closed", lambda bug: bug.labels == ("a",) and not bug.is_open),
        ("issues?milestone=-1&poster={user}", lambda bug: not bug.versions and bug.reporter == "user1"),
        ("issues?poster=user2", lambda bug: bug.reporter == "user2"),
        ("milestone/{one}", lambda bug: bug.versions == ("1.0",)),
    ],
)
def test_gitea_counts_what_the_page_shows(page, shows):
    with Gitea(BUGS) as server:
        ids = dict(zip(["a", "b", "user", "one"], map(server.id_of, ["a", "b", "user1", "1.0"]), strict=True))
        found = counted(f"{server.url}/acme/widget/{page.format(**ids)}", "gitea")
    assert found == {bug.id for bug in BUGS if shows(bug)} != set()


@pytest.mark.parametrize(
    ("search", "shows"),
    [
        ("label:a label:b", lambda bug: bug.labels == ("a", "b")),
        ("label:a,c -label:b", lambda bug: bug.labels in (("a",), ("c",))),
        ("is:issue is:closed milestone:1.0", lambda bug: bug.versions == ("1.0",) and not bug.is_open),
        ("-milestone:1.0 -is:closed", lambda bug: bug.versions != ("1.0",) and bug.is_open),
        ("created:>2025-01-06 sort:updated-desc", lambda bug: bug.created.day >= 7),
    ],
)
def test_github_counts_what_the_page_shows(search, shows):
    with GitHubEnterprise(BUGS) as server:
        found = counted(f"{server.origin}/acme/widget/issues?q={search}", "github")
    assert found == {bug.id for bug in BUGS if shows(bug)} != set()


@pytest.mark.parametrize("label", ["duplicate", "invalid"])
@pytest.mark.parametrize(
    ("flavour", "page"),
    [(GitHubEnterprise, "issues?q=label:a+label:"), (GitLab, "-/issues?label_name[]=a&label_name[]=")],
)
def test_dismissed_reports_count_when_a_second_label_asks_for_them(flavour, page, label):
    with flavour([make_bug(2, labels=("a", label), resolution=""), make_bug(4, labels=("a",))]) as server:
        site = server.url.removesuffix("/api/v3")
        assert counted(f"{site}/acme/widget/{page}{label}", server.type) == {"2"}


def test_an_answer_in_a_form_does_not_pass_for_a_pasted_milestone():
    with GitHubEnterprise([make_bug(1, versions=("1.0",)), make_bug(2)]) as server:
        server.bodies["2"] = "### Version\n\n1.0"
        assert counted(f"{server.origin}/acme/widget/issues?q=milestone:1.0", "github") == {"1"}


NAMES = {"label": ["1 bug", "2 area/net", "3 affects/v3"], "milestone": ["7 v1", "8 2.0", "9 v3"]}


@pytest.mark.parametrize(
    ("kind", "words", "has", "lacks"),
    [
        ("gitlab", {"type": ["bug"], "component": ["net"]}, "label_name[]=bug&label_name[]=area/net", "mile"),
        ("gitlab", {"type": ["bug", "incident"], "version": ["2.0"]}, "milestone_title=2.0", "label"),
        ("gitlab", {"version": ["v3"]}, "created_after=2026-01-05", "milestone"),
        ("gitea", {"type": ["bug"], "component": ["net"], "version": ["v1"]}, "labels=1&milestone=7", ",2"),
        ("gitea", {"version": ["2.0"]}, "state=all", "milestone"),
        ("github", {"version": ["v1"]}, 'milestone:"v1"', "label"),
        ("github", {"version": ["0.81.1"]}, "is:issue", "milestone"),
    ],
)
def test_a_link_narrows_only_by_what_misses_no_counted_bug(kind, words, has, lacks):
    source = TRACKERS[kind](url="https://h.example", project="o/r").for_links(NAMES)
    link = unquote_plus(source.search_url(date(2026, 1, 5), words))
    assert has in link and lacks not in link


@pytest.mark.parametrize(
    ("projects", "link"),
    [
        ([], "search?q=org:o is:"),
        (["o/a"], "o/a/issues?q=is:"),
        (["o/a", "o/b"], "search?q=repo:o/a repo:o/b is:"),
    ],
)
def test_the_link_for_an_organisation_on_github(projects, link):
    found = TRACKERS["github"](project="o/*").search_url(date(2026, 1, 5), {"project": projects})
    assert unquote_plus(found).startswith(f"https://github.com/{link}")


@pytest.mark.parametrize(
    ("flavour", "path", "owner_kind", "page"),
    [
        (Gitea, "/org/acme", "orgs", "/org/acme/issues"),
        (Gitea, "/acme", "orgs", "/org/acme/issues"),
        (Gitea, "/acme", "users", ""),
        (LargeGitLab, "/acme/tools", "orgs", "/groups/acme/tools/-/issues"),
    ],
)
def test_an_owner_on_a_site_in_a_folder_is_read_and_linked_to(flavour, path, owner_kind, page):
    with flavour([make_bug(1, project="acme/tools/lint" if "tools" in path else "")]) as server:
        server.owner_kind = owner_kind
        source = TRACKERS[server.type](**read_url(server.url + path, server.type).source)
        with closing(source.connect(FakeClock())) as tracker:
            (bug,) = [bug for page in tracker.pages() for bug in page.bugs]
            link = source.for_links(tracker.names()).search_url(date(2026, 1, 5), {})
    assert bug.project.startswith("acme/") and link.partition("?")[0] == (page and server.url + page)
