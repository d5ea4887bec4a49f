from datetime import date, timedelta
from urllib.parse import parse_qsl, urlsplit

import pytest

from connectors.bugzilla import BugzillaSettings
from connectors.errors import CredentialsRejected, TrackerError
from tests.connectors.standins.bugzilla import MozillaBugzilla, RedHatBugzilla, StockBugzilla, error
from tests.connectors.standins.server import Response
from tests.connectors.support import (
    NOW,
    TOKEN,
    connect,
    is_listing,
    make_bug,
    make_bugs,
    numbers,
    on_listing,
    pull,
)


def histories(server):
    return [request for request in server.requests if request.path.endswith("/history")]


@pytest.mark.parametrize(
    ("flavour", "version", "in_query"),
    [
        (StockBugzilla, "5.0.4", True),
        (StockBugzilla, "5.2", True),
        (StockBugzilla, "5.1.1", True),
        (MozillaBugzilla, "5.1.2", False),
        (MozillaBugzilla, "5.3.3", False),
        (MozillaBugzilla, "20260713.1", False),
        (RedHatBugzilla, "5.0.4.rh90", False),
    ],
)
def test_the_key_goes_in_the_address_only_where_nothing_else_works(flavour, version, in_query):
    with flavour(make_bugs(2), token=TOKEN) as server:
        server.version = version
        assert numbers(pull(server)) == [1, 2]
    assert any("Bugzilla_api_key" in request.params for request in server.requests) is in_query


def test_a_key_that_the_server_ignores_is_a_rejected_login():
    with StockBugzilla(make_bugs(2), token=TOKEN) as server:
        server.version = "5.3.3"
        with pytest.raises(CredentialsRejected):
            pull(server)


def test_a_key_that_silently_stops_working_does_not_end_a_pull_as_if_complete():
    with StockBugzilla(make_bugs(30, is_open=True), token=TOKEN, page_cap=5) as server:
        server.fault = on_listing(3, lambda: setattr(server, "key_of", lambda request: None))
        with pytest.raises(CredentialsRejected):
            pull(server)


def test_a_site_without_the_rewrite_is_read_through_rest_cgi():
    with StockBugzilla(make_bugs(2), token=TOKEN) as server:
        server.api = "/rest.cgi"
        assert numbers(pull(server)) == [1, 2]


def test_a_server_that_offers_only_searches_can_be_read():
    with StockBugzilla(make_bugs(30), token=TOKEN, page_cap=5) as server:
        server.fault = lambda request: None if is_listing(request) else error(404, 32614, "Not found")
        bugs = pull(server)
    assert [(bug.is_open, bug.resolved) for bug in bugs] == [(True, None), (False, None)] * 15
    assert len(histories(server)) == 2  # once more, to be sure


def test_one_hidden_bug_does_not_cost_its_batch_their_resolved_dates():
    def hide_six(request):
        if request.path.endswith("/6/history") or "6" in request.params.get("ids", ()):
            return error(401, 102, "You are not authorized to access bug #6.")
        return None

    with StockBugzilla(make_bugs(20), token=TOKEN) as server:
        server.fault = hide_six
        assert numbers(bug for bug in pull(server) if not bug.is_open and not bug.resolved) == [6]


def test_one_history_that_breaks_the_server_does_not_stop_the_source():
    def fault(request):
        asks_for_it = "/bug/12/history" in request.path or "12" in request.params.get("ids", ())
        return Response(500, "<html>Software error</html>") if asks_for_it else None

    with StockBugzilla(make_bugs(40)) as server:
        server.fault = fault
        assert [bug.id for bug in pull(server) if not (bug.is_open or bug.resolved)] == ["12"]
        server.fault = lambda request: Response(500, "<html>") if "history" in request.path else None
        server.requests.clear()
        with pytest.raises(TrackerError, match="HTTP 500"):
            pull(server)
        assert len(histories(server)) < 25


def test_histories_of_long_ids_fit_in_an_address():
    bugs = [make_bug(10**8 + 2 * number, created=NOW) for number in range(1000)]
    with StockBugzilla(bugs) as server:
        assert {bug.resolved for bug in pull(server)} == {NOW + timedelta(days=1)}
    assert len(histories(server)) == 2


@pytest.mark.parametrize("flavour", [MozillaBugzilla, RedHatBugzilla])
def test_a_site_with_its_own_resolved_date_is_not_asked_for_histories(flavour):
    with flavour(make_bugs(4)) as server:
        assert numbers(bug for bug in pull(server) if bug.resolved) == [2, 4]
    assert histories(server) == []


def test_red_hat_gives_a_total_and_several_versions():
    with RedHatBugzilla(make_bugs(45, versions=("8", "9"))) as server, connect(server) as tracker:
        pages = list(tracker.pages())
    assert [(len(page.bugs), page.total) for page in pages] == [(20, 45), (20, 45), (5, 45)]
    assert pages[0].bugs[0].versions == ("8", "9")


def test_a_page_out_of_order_stops_the_pull():
    with StockBugzilla(make_bugs(2)) as server:
        server.fault = on_listing(1, lambda: Response(200, {"bugs": [{"id": 9}, {"id": 3}]}))
        with pytest.raises(TrackerError, match="out of order"):
            pull(server)


def test_an_error_under_status_200_is_an_error():
    with StockBugzilla(make_bugs(2)) as server:
        server.fault = on_listing(
            1, lambda: Response(200, {"error": True, "message": "Too vague", "bugs": []})
        )
        with pytest.raises(TrackerError, match="Too vague"):
            pull(server)


def test_mozillas_block_is_not_made_longer_by_a_retry():
    with MozillaBugzilla() as server:
        server.fault = lambda request: Response(429, "<html>Too Many Requests</html>")
        with pytest.raises(TrackerError, match="more than an hour"):
            pull(server)
    assert len(server.requests) == 1


@pytest.mark.parametrize("body", ["", "Slow down", "<html><h1>429</h1><center>nginx</center></html>"])
def test_a_proxys_rate_limit_on_the_first_request_is_no_block(body):
    with StockBugzilla(make_bugs(3)) as server:
        server.fault = lambda request: Response(429, body) if len(server.requests) == 1 else None
        assert len(pull(server)) == 3


def test_a_querys_conditions_follow_the_paging_one_without_gaps_and_cannot_undo_it():
    with StockBugzilla() as server:
        pull(server, query="j_top=OR&f1=op_sys&o1=equals&v1=Linux&f7=priority&o7=equals&v7=P1&n7=1")
    search = server.requests[-1]
    assert [search.get(f"f{slot}") for slot in range(1, 7)] == [
        "bug_id",
        "OP",
        "op_sys",
        "priority",
        "CP",
        None,
    ]
    assert [search.get(name) for name in ("j_top", "j2", "v3", "n4")] == [None, "OR", "Linux", "1"]


def test_the_search_link_keeps_users_text_as_values():
    settings = BugzillaSettings(
        url="https://bugs.example/rest/", project="A&B", query="component=X&op_sys=Linux"
    )
    words = {"severity": ["S1", "S2"], "component": ["DOM: a&b=c#"], "resolution": [""], "label": ["x", "y"]}
    link = urlsplit(settings.search_url(date(2026, 11, 2), words))
    assert link[:3] == ("https", "bugs.example", "/buglist.cgi")
    assert parse_qsl(link.query) == [
        ("product", "A&B"),
        ("chfield", "[Bug creation]"),
        ("chfieldfrom", "2026-11-02"),
        ("chfieldto", "Now"),
        ("bug_severity", "S1"),
        ("bug_severity", "S2"),
        ("resolution", "---"),
        ("component", "DOM: a&b=c#"),
        ("keywords", "x,y"),
        ("keywords_type", "anywords"),
        ("op_sys", "Linux"),
    ]
