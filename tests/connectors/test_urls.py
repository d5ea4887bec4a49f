from contextlib import suppress
from datetime import date
from fnmatch import fnmatchcase
from urllib.parse import quote, urlencode

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from connectors.errors import InputError
from connectors.registry import TRACKERS, read_url
from tests.connectors.standins.flavours import FLAVOURS
from tests.connectors.support import make_bugs, numbers, pull, settings_for

API = "https://api.github.com"
CLOSED = ["!unresolved", "!duplicate", "!invalid"]


def github(search):
    return read_url(f"https://github.com/acme/widget/issues?q={quote(search)}")


def jira(search):
    return read_url(f"https://h.example/jira/issues/?jql={quote(search)}")


def bugzilla(search):
    return read_url(f"https://h.example/buglist.cgi?{search}")


@pytest.mark.parametrize(
    ("url", "kind", "root", "project"),
    [
        ("https://github.com/acme/widget", "github", API, "acme/widget"),
        (" https://www.GitHub.com/acme/widget.git/ ", "github", API, "acme/widget"),
        ("https://github.com/acme/widget/issues/12#issuecomment-1", "github", API, "acme/widget"),
        ("https://github.com/acme/projects/issues", "github", API, "acme/projects"),
        ("https://github.com/search?q=repo:acme/widget&type=issues", "github", API, "acme/widget"),
        ("https://api.github.com/repos/acme/widget/issues", "github", API, "acme/widget"),
        ("http://127.0.0.1:81/acme/widget/issues", "github", "http://127.0.0.1:81/api/v3", "acme/widget"),
        ("https://h.example/api/v3/repos/acme/widget", "github", "https://h.example/api/v3", "acme/widget"),
        ("https://h.example/a/b/tree/main/projects/X", "github", "https://h.example/api/v3", "a/b"),
        ("https://acme.ghe.com/a/b", "github", "https://api.acme.ghe.com", "a/b"),
        ("https://h.example/jira/browse/KAFKA-123", "jira", "https://h.example/jira", "KAFKA"),
        ("https://h.example/jira/projects/KAFKA/issues/KAFKA-1", "jira", "https://h.example/jira", "KAFKA"),
        ("http://[::1]:81/browse/kafka", "jira", "http://[::1]:81", "KAFKA"),
        ("https://h.example/projects/KAFKA/issues", "jira", "https://h.example", "KAFKA"),
        ("https://h.example/jira/software/c/projects/AB/boards/1", "jira", "https://h.example", "AB"),
        ("https://h.example/secure/RapidBoard.jspa?projectKey=AB", "jira", "https://h.example", "AB"),
        ("https://h.example/issues/?jql=project%3DAB+ORDER+BY+rank", "jira", "https://h.example", "AB"),
        ("https://h.example/bz/buglist.cgi?product=A%20%26%20B", "bugzilla", "https://h.example/bz", "A & B"),
        ("https://h.example/describecomponents.cgi?product=Core", "bugzilla", "https://h.example", "Core"),
        ("https://h.example/rest/bug?product=Core", "bugzilla", "https://h.example", "Core"),
    ],
)
def test_a_tracker_is_recognised_by_the_shape_of_its_address(url, kind, root, project):
    pasted = read_url(url)
    assert pasted.source == {"type": kind, "url": root, "project": project}
    assert (pasted.filter, pasted.dropped) == ({}, ())


@pytest.mark.parametrize(
    ("url", "advice"),
    [
        ("github.com/acme/widget", "Paste the URL"),
        ("ftp://h.example/a/b", "Paste the URL"),
        ("https://[broken/a/b", "Paste the URL"),
        ("https://github.com/settings", "Paste the URL"),
        ("https://h.example/group/project/board/4", "Paste the URL"),
        ("https://h.example/secure/Dashboard.jspa", "Paste the URL"),
        ("https://h.example:port/browse/AB", "the url must"),
        ("https://me:hunter2@h.example/browse/AB", "password"),
        ("https://h.example/buglist.cgi?id=1&api_key=hunter2", "no Bugzilla product"),
        ("https://h.example/buglist.cgi?product=A&product=B", "more than one"),
        ("https://h.example/issues/?filter=123", "project = KEY"),
        ("https://h.example/issues/?jql=project in (A, B)", "more than one"),
        ("https://h.example/issues/?jql=project = A OR type = Bug", "no Jira project"),
        ("https://h.example/issues/?jql=project = 'Big Name'", "project's key"),
        ("https://h.example/issues/?jql=project = A AND (type", "bracket"),
        ("https://github.com/issues?q=is:open", "repo:OWNER/REPO"),
    ],
)
def test_an_address_that_cannot_be_used_says_what_would_do(url, advice):
    with pytest.raises(InputError, match=advice) as raised:
        read_url(url)
    assert "hunter2" not in str(raised.value)


@pytest.mark.parametrize(("product", "name"), [("Core", "core"), ("../A b", "a-b"), ("核心", "bugzilla")])
def test_the_name_is_safe_in_a_config_and_a_file_name(product, name):
    assert bugzilla(urlencode({"product": product})).name == name


def test_a_github_search_carries_over():
    pasted = github(
        'is:issue state:closed label:bug,"needs fix" -label:wontfix label:ui milestone:"v1 [beta]" '
        'type:Bug reason:"not planned" author:octocat created:>2024-01-31 sort:updated-desc '
        "crash assignee:@me no:label"
    )
    assert pasted.name == "widget"
    assert pasted.filter == {
        "status": ["closed"],
        "label": ["bug", "needs fix", "!wontfix"],
        "version": ["v1 [[]beta]"],
        "type": ["Bug"],
        "resolution": ["not_planned"],
    }
    assert (pasted.source["query"], pasted.source["since"]) == ("label:ui author:octocat", "2024-02-01")
    assert pasted.dropped == ("crash", "assignee:@me", "no:label")


@pytest.mark.parametrize(
    ("search", "kept", "dropped"),
    [
        ("is:open (label:a OR type:Bug)", {"status": ["open"]}, ("( label:a OR type:Bug )",)),
        ("label:a OR label:b", {}, ("label:a OR label:b",)),
        ("NOT label:a type:Bug", {"type": ["Bug"]}, ("NOT label:a",)),
        ("-(label:a label:b) label:c", {"label": ["c"]}, ("- ( label:a label:b )",)),
        ("label:enhancement author:app/bot", {"label": ["enhancement"], "type": ["*"]}, ("author:app/bot",)),
        ("label:duplicate", {"label": ["duplicate"], "resolution": ["*"]}, ()),
        ("is:pr created:2024-01-01..2024-06-30", {}, ("is:pr", "created up to 2024-06-30")),
        ("created:>@today-30d", {}, ("created:>@today-30d",)),
    ],
)
def test_what_a_github_search_cannot_carry_is_named(search, kept, dropped):
    assert (github(search).filter, github(search).dropped) == (kept, dropped)


def test_githubs_label_and_milestone_pages_carry_over():
    assert read_url("https://github.com/a/b/labels/kind%2Fbug").filter == {"label": ["kind/bug"]}
    assert read_url("https://github.com/a/b/milestone/3").source["query"] == "milestone=3"
    assert read_url("https://github.com/a/b/issues?labels=x&state=open").filter == {
        "label": ["x"],
        "status": ["open"],
    }


def test_conditions_in_githubs_paths_and_parameters_carry_over_or_are_named():
    pasted = read_url("https://api.github.com/repos/a/b/issues?creator=user1&milestone=3&since=2025-01-01")
    assert (pasted.source["query"], pasted.dropped) == ("creator=user1&milestone=3", ("the parameter since",))
    assert read_url("https://github.com/a/b/issues/created_by/user1").source["query"] == "author:user1"
    assert read_url("https://github.com/a/b/milestone/3?q=label:x").filter == {"label": ["x"]}


def test_a_jql_search_carries_over():
    pasted = jira(
        'project = "KAFKA" and (issuetype = Bug AND priority in (Blocker, "Very high")) AND labels != flaky '
        "AND affectedVersion = 3.1 AND resolution = Unresolved AND component = 12345 "
        "AND created >= '2024/01/31' "
        'AND (text ~ "a and b" OR reporter = x) AND updated >= -7d AND assignee = currentUser() '
        "AND created < 2025-01-01 ORDER BY created DESC"
    )
    assert pasted.filter == {
        "type": ["Bug"],
        "severity": ["=Blocker", "Very high"],
        "label": ["!flaky", "?*"],
        "version": ["3.1"],
        "resolution": ["unresolved"],
    }
    assert pasted.source == {
        "type": "jira",
        "url": "https://h.example/jira",
        "project": "KAFKA",
        "severity_field": "priority",
        "since": "2024-01-31",
        "query": 'component = 12345 AND (text ~ "a and b" OR reporter = x)',
    }
    assert pasted.dropped == ("updated >= -7d", "assignee = currentUser()", "created < 2025-01-01")


@pytest.mark.parametrize(
    ("clause", "kept", "query"),
    [
        ("resolution is not EMPTY", {"resolution": CLOSED}, None),
        ("statusCategory = Done", {"resolution": CLOSED}, None),
        ("resolution != Duplicate", {"resolution": ["!=Duplicate", "!unresolved"]}, None),
        ("resolution = 3", {"resolution": ["*"]}, "resolution = 3"),
        ("summary ~ 3d", {}, "summary ~ 3d"),
        ("statusCategory != Done", {"resolution": ["unresolved"]}, None),
        ("status not in (Open, 'In Progress')", {"status": ["!Open", "!In Progress"]}, None),
        ("labels = a AND labels = b", {"label": ["a"]}, "labels = b"),
        ("component is EMPTY", {}, "component is EMPTY"),
        ("priority >= Major", {}, "priority >= Major"),
        ("NOT labels = a", {}, "NOT labels = a"),
        ("type in standardIssueTypes()", {"type": ["*"]}, "type in standardIssueTypes()"),
    ],
)
def test_a_jql_clause_is_a_local_filter_only_where_that_means_the_same(clause, kept, query):
    pasted = jira(f"project = A AND {clause}")
    assert (pasted.filter, pasted.source.get("query"), pasted.dropped) == (kept, query, ())


@pytest.mark.parametrize(
    "clause", ["resolved <= 2024-06-01", "created < 2024-06-01 OR labels = x", "sprint in openSprints()"]
)
def test_a_jql_clause_that_would_end_the_series_is_dropped_and_named(clause):
    pasted = jira(f"project = A AND ({clause})")
    assert (pasted.filter, pasted.source.get("query"), pasted.dropped) == ({}, None, (clause,))


def test_a_cloud_search_with_an_issue_open_in_it_is_jiras():
    pasted = read_url("https://h.example/issues/AB-12?jql=space%3DAB AND workType%3DBug")
    assert pasted.source == {"type": "jira", "url": "https://h.example", "project": "AB"}
    assert pasted.filter == {"type": ["Bug"]}


def test_jiras_views_carry_over_or_are_named():
    view = "https://h.example/projects/AB/issues/?filter="
    assert read_url(view + "allopenissues").filter == {"resolution": ["unresolved"]}
    assert read_url(view + "123").source["query"] == "filter = 123"
    assert read_url("https://h.example/browse/AB/component/12").source["query"] == "component = 12"
    board = read_url("https://h.example/secure/RapidBoard.jspa?projectKey=AB&quickFilter=4")
    assert board.dropped == ("the board's filter quickFilter=4",)
    assert read_url(view + "myopenissues").dropped == ("the view myopenissues",)


def test_a_bugzilla_search_carries_over():
    pasted = bugzilla(
        "product=Core&component=DOM%3A%20Core&bug_severity=S1&bug_severity=S2&resolution=---&resolution=FIXED"
        "&bug_type=defect&keywords=crash,%20hang&keywords_type=nowords&chfield=[Bug%20creation]"
        "&chfieldfrom=2024-01-31&chfieldto=Now&op_sys=Linux&f1=priority&o1=equals&v1=P1&short_desc="
        "&short_desc_type=allwordssubstr&order=Importance&list_id=1&Bugzilla_api_key=hunter2"
    )
    assert pasted.filter == {
        "severity": ["S1", "S2"],
        "resolution": ["unresolved", "=FIXED"],
        "component": ["DOM: Core"],
        "type": ["defect"],
        "label": ["!crash", "!hang"],
    }
    assert pasted.source["query"] == "f1=priority&o1=equals&v1=P1&op_sys=Linux"
    assert (pasted.source["since"], pasted.dropped) == ("2024-01-31", ("the parameter Bugzilla_api_key",))


@pytest.mark.parametrize(
    ("search", "kept", "dropped"),
    [
        ("product=A&bug_status=__closed__", {"resolution": CLOSED}, ()),
        ("product=A&bug_status=__all__", {}, ()),
        ("product=A&chfieldfrom=-7d", {}, ("changed from -7d to now",)),
        ("product=A&chfield=[Bug creation]&chfieldfrom=-1y", {}, ("created since -1y",)),
        ("quicksearch=ALL product=A comp:B crash", {"component": ["*B*"]}, ("crash",)),
        ("quicksearch=FIX,DUP product=A", {"resolution": ["=FIXED", "=DUPLICATE"]}, ()),
        ("quicksearch=RESO product=A", {"status": ["RESOLVED"]}, ()),
        ("quicksearch=NEW,FIX product=A", {}, ("NEW,FIX",)),
        ("quicksearch=CSS product=A", {"resolution": ["unresolved"]}, ("CSS",)),
        ("quicksearch=product:A", {"resolution": ["unresolved"]}, ("any other product whose name holds A",)),
    ],
)
def test_bugzillas_shorthands_carry_over_or_are_named(search, kept, dropped):
    pasted = bugzilla(search)
    assert (pasted.filter, pasted.dropped, pasted.source.get("query")) == (kept, dropped, None)


@pytest.mark.parametrize("word", ["C++ [x]", "a*b?", "!important", ">=1.0"])
def test_a_value_stays_literal_in_the_filter(word):
    (pattern,) = bugzilla(urlencode({"product": "A", "version": word})).filter["version"]
    assert fnmatchcase(word, pattern)
    assert not fnmatchcase("a-b-", pattern)
    assert pattern[0] not in "!<>"


@pytest.mark.parametrize("flavour", ["bugzilla", "jira-cloud", "jira-dc", "github-enterprise"])
def test_a_search_link_read_back_pulls_the_same_issues(flavour):
    with FLAVOURS[flavour](make_bugs(30)) as server:
        source = settings_for(server).for_links({"label": [], "milestone": ['7 v1 "b"']})
        pasted = read_url(source.search_url(date(2025, 1, 7), {"version": ['v1 "b"']}))
        assert (pasted.filter, pasted.dropped) == ({"version": ['v1 "b"']}, ())
        assert pasted.source == server.config | {"since": "2025-01-07"}
        assert numbers(pull(server, **pasted.source)) == list(range(24, 31))


PIECES = st.sampled_from(
    [*"()\"'\\,=:-&! ", " AND ", " OR ", " in ", "created", "label", "labels", ">", "1", "..", "\0", "author"]
)


@settings(max_examples=300)
@given(
    st.sampled_from(["/a/b/issues?q=", "/browse/AB?jql=", "/buglist.cgi?product=A&quicksearch=", "/", ""]),
    st.lists(PIECES, max_size=8).map("".join),
)
def test_any_address_gives_a_usable_source_or_an_input_error(start, rest):
    with suppress(InputError):
        pasted = read_url(f"https://h.example{start}{quote(rest)}")
        assert TRACKERS[pasted.source["type"]](**pasted.source).project
        assert all(pattern.removeprefix("!") for values in pasted.filter.values() for pattern in values)
