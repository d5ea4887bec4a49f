import json
import re
from dataclasses import replace
from datetime import date, timedelta
from urllib.parse import parse_qs, urlsplit

import pytest
from hypothesis import given
from hypothesis import strategies as st

from connectors.errors import CredentialsRejected, TrackerError
from connectors.jira import JiraSettings, jql
from connectors.tracker import MissingStatus
from tests.connectors.standins.jira import SEVERITY_FIELD, JiraCloud, JiraDataCenter
from tests.connectors.standins.server import Response
from tests.connectors.support import (
    START,
    TOKEN,
    connect,
    is_listing,
    make_bug,
    make_bugs,
    numbers,
    on_listing,
    pull,
)

both = pytest.mark.parametrize("flavour", [JiraCloud, JiraDataCenter])


def missing(*paths):
    return lambda request: Response(404, "<html>") if re.search("|".join(paths), request.path) else None


def altering(server, alter):
    """A fault that lets `alter` change the body of each page."""

    def fault(request):
        if not is_listing(request):
            return None
        page = json.loads(server.answer(request).body)
        alter(page)
        return Response(200, page)

    return fault


@both
@pytest.mark.parametrize(
    ("setting", "first"),
    [
        (None, "Sev-1"),
        ("severity", "Sev-1"),
        (SEVERITY_FIELD, "Sev-1"),
        ("CVE Severity", "major"),
        ("Priority", "major"),
    ],
)
def test_severity_is_the_custom_field_where_set_and_else_the_priority(flavour, setting, first):
    with flavour(make_bugs(2)) as server:
        server.severities["1"] = "Sev-1"
        assert [bug.severity for bug in pull(server, severity_field=setting)] == [first, "major"]


def test_a_mistyped_severity_field_is_named():
    with JiraCloud() as server, pytest.raises(TrackerError, match="no field 'Severty'"):
        pull(server, severity_field="Severty")


def test_without_a_field_list_the_severity_field_must_be_an_id():
    with JiraCloud(make_bugs(1)) as server:
        server.severities["1"] = "Sev-1"
        server.fault = missing("/field")
        assert pull(server, severity_field=SEVERITY_FIELD)[0].severity == "Sev-1"
        with pytest.raises(TrackerError, match="as an id"):
            pull(server, severity_field="Severity")


@both
def test_a_server_that_offers_only_searches_can_be_read(flavour):
    with flavour(make_bugs(12), token=TOKEN, page_cap=5) as server:
        server.fault = missing("/serverInfo", "/myself", "/field", "/project/")
        assert numbers(pull(server)) == list(range(1, 13))


def test_a_cloud_site_that_does_not_say_so_is_recognised_by_its_refusal():
    with JiraCloud(make_bugs(12), page_cap=5) as server:
        server.fault = missing("/serverInfo")
        assert numbers(pull(server)) == list(range(1, 13))


@both
def test_a_token_that_expires_with_no_sign_in_the_headers_is_still_rejected(flavour):
    with flavour(make_bugs(12), token=TOKEN, page_cap=5) as server:
        server.login_headers = lambda offered, logged_in: {}
        server.fault = on_listing(2, server.expire_token)
        with pytest.raises(CredentialsRejected):
            pull(server)


def test_a_captcha_lock_says_how_to_lift_it():
    with JiraDataCenter(token=TOKEN) as server:
        server.fault = lambda request: Response(
            403, "", {"X-Authentication-Denied-Reason": "CAPTCHA_CHALLENGE"}
        )
        with pytest.raises(CredentialsRejected, match="browser"):
            pull(server)
    assert len(server.requests) == 1


def test_an_archived_project_is_not_zero_bugs():
    with JiraDataCenter() as server:
        archived = Response(200, {"key": "WID", "archived": True})
        server.fault = lambda request: archived if "/project/" in request.path else None
        with pytest.raises(TrackerError, match="archived"):
            pull(server)


def test_links_through_the_gateway_for_scoped_tokens_go_to_the_site():
    server = JiraCloud(make_bugs(1), token=TOKEN)
    server.base_path = "/ex/jira/0000"
    info = Response(200, {"deploymentType": "Cloud", "baseUrl": "https://site.example"})
    server.fault = lambda request: info if request.path.endswith("serverInfo") else None
    with server:
        assert pull(server)[0].url == "https://site.example/browse/WID-1"


def test_the_state_comes_from_the_status_category_and_not_from_a_date():
    def workflow(page):
        reopened, done = (issue["fields"] for issue in page["issues"])
        reopened |= {"resolutiondate": "2025-02-01T00:00:00.000+0000", "resolution": {"name": "Unresolved"}}
        done |= {
            "resolutiondate": None,
            "resolution": None,
            "statuscategorychangedate": "2025-01-06T02:00:00.000+0200",
        }

    with JiraCloud(make_bugs(2)) as server:
        server.fault = altering(server, workflow)
        states = [(bug.is_open, bug.resolved, bug.resolution) for bug in pull(server)]
    assert states == [(True, None, ""), (False, START, "")]


def test_a_warning_of_truncated_results_stops_the_pull():
    with JiraCloud(make_bugs(2)) as server:
        server.fault = altering(server, lambda page: page.update(warnings=[{"message": "Truncated"}]))
        with pytest.raises(TrackerError, match="Truncated"):
            pull(server)


def test_an_issue_missing_only_from_clouds_index_is_not_gone():
    with JiraCloud(make_bugs(250), token=TOKEN) as server:
        stored = pull(server)
        server.unindexed = server.ids()
        server.delete("200")
        with connect(server) as tracker:
            assert list(tracker.pages()) == []
            assert dict(tracker.check_missing(stored)) == {bug.id: bug for bug in stored} | {
                "200": MissingStatus.GONE
            }
            server.project = "MOVED"
            server.put(make_bug(7))
            assert dict(tracker.check_missing([stored[6]])) == {"7": MissingStatus.GONE}
            server.expire_token()
            with pytest.raises(CredentialsRejected):
                dict(tracker.check_missing([stored[7]]))


def test_data_center_is_read_beyond_its_result_window():
    with JiraDataCenter(make_bugs(100), page_cap=10) as server, connect(server) as tracker:
        server.result_window = 20
        pages = list(tracker.pages())
    assert numbers(bug for page in pages for bug in page.bugs) == list(range(1, 101))
    assert {page.total for page in pages} == {100}


def test_a_bulk_import_larger_than_the_result_window_is_an_error_and_not_a_short_history():
    with JiraDataCenter(make_bugs(100, created=START), page_cap=10) as server:
        server.result_window = 20
        with pytest.raises(TrackerError, match="result window"):
            pull(server)


@given(
    gaps=st.lists(st.sampled_from([0, 0, 0.001, 0.7, 20, 4000]), min_size=1, max_size=25),
    cap=st.integers(2, 6),
    precision=st.sampled_from([1, 1000, 60_000, 10**15]),
    totals=st.booleans(),
    deletions=st.dictionaries(st.integers(1, 10), st.integers(1, 25), max_size=4),
)
def test_data_center_paging_skips_and_repeats_nothing(gaps, cap, precision, totals, deletions):
    bugs = [make_bug(n, created=START + timedelta(seconds=sum(gaps[:n]))) for n in range(1, len(gaps) + 1)]
    with JiraDataCenter(bugs, page_cap=cap) as server:

        def meddle(page):
            doomed = str(deletions.get(sum(map(is_listing, server.requests))))
            if doomed in server.ids():
                server.delete(doomed)
            if not totals:
                del page["total"]

        server.compared_as = lambda millis: millis - millis % precision
        server.fault = altering(server, meddle)
        ids = [bug.id for bug in pull(server)]
    assert len(ids) == len(set(ids))
    assert set(ids) >= server.ids()


def test_pages_of_one_issue_still_advance():
    with JiraDataCenter([*make_bugs(3, created=START), make_bug(4)], page_cap=1) as server:
        assert numbers(pull(server)) == [1, 2, 3, 4]


def test_a_moved_issue_keeps_its_id():
    with JiraDataCenter(make_bugs(1)) as server:
        (before,) = pull(server)
        server.fault = altering(server, lambda page: page["issues"][0].update(key="WID-99"))
        assert pull(server) == [replace(before, key="WID-99", url=f"{server.url}/browse/WID-99")]


def searched(words, **settings):
    link = JiraSettings(url="https://jira.example", project="AND", **settings).search_url(
        date(2026, 11, 2), words
    )
    assert link.startswith("https://jira.example/issues/?")
    return parse_qs(urlsplit(link).query)["jql"][0]


def test_the_search_link_names_jiras_own_fields():
    words = {"type": ["Bug"], "version": ["1.0", ""], "severity": ["High"]}
    assert searched(words, query="a = 1 OR b = 2 order by rank") == (
        'project = "AND" AND created >= "2026-11-02" AND issuetype in ("Bug") AND affectedVersion in '
        '("1.0", EMPTY) AND priority in ("High") AND (a = 1 OR b = 2) ORDER BY created DESC'
    )
    assert "High" not in searched(words, severity_field="customfield_7")


@given(st.text(min_size=1) | st.text("\"\\') OR\n", min_size=1))
def test_any_text_stays_one_value_in_jql(word):
    clauses = jql.conjuncts(jql.condition(searched({"component": [word]})))
    assert [jql.comparison(clause) for clause in clauses[2:]] == [("component", "in", [word])]


def test_english_is_asked_for_and_a_server_that_cannot_give_it_is_named():
    with JiraCloud(token=TOKEN) as cloud, JiraDataCenter(token=TOKEN) as own:
        cloud.locale = own.locale = "ru_RU"
        with connect(cloud) as first, connect(own) as second:
            assert not first.notes
            assert "language (ru_RU)" in second.notes[0]
    asked = {(r.headers["Accept-Language"], r.headers["X-Force-Accept-Language"]) for r in cloud.requests}
    assert asked == {("en", "true")}


@pytest.mark.parametrize(
    ("types", "token", "cause"),
    [
        (["Σφάλμα", "Εργασία"], None, "another language"),
        (["Σφάλμα", "Εργασία"], TOKEN, "language (el_GR)"),
        (["Bug", "Task"], TOKEN, None),
        (["Story", "Task"], None, None),
    ],
)
@both
def test_types_that_come_back_translated_are_put_down_to_the_language(flavour, types, token, cause):
    with flavour(token=token) as server:
        server.types, server.locale = types, "el_GR"
        with connect(server) as tracker:
            assert [cause in note for note in tracker.notes] == [True] * bool(cause)


@pytest.mark.parametrize("status", [401, 403])
def test_a_refused_list_of_fields_leaves_the_priority_and_a_warning(status):
    refusal = Response(status, {"code": status, "message": "Unauthorized; scope does not match"})
    with JiraCloud(make_bugs(1), token=TOKEN) as server:
        server.fault = lambda request: refusal if request.path.endswith("/field") else None
        with connect(server) as tracker:
            assert next(tracker.pages()).bugs[0].severity == "major"
            assert "severity_field" in tracker.notes[0]


def test_a_wrong_password_is_sent_too_seldom_to_lock_the_account():
    with JiraDataCenter(token=TOKEN) as server:
        server.fault = lambda request: Response(401, "<html>")
        with pytest.raises(CredentialsRejected) as raised:
            pull(server, user="user1")
    assert raised.value.may_lock and len(server.requests) == 2
