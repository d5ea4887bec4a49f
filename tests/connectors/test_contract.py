"""What every connector does, against every flavour of server."""

import json
import logging
import traceback
from dataclasses import replace
from datetime import date, timedelta
from itertools import islice
from urllib.parse import quote_plus

import pytest

from connectors.clock import Stopping
from connectors.errors import CredentialsRejected, TrackerError
from connectors.registry import TRACKERS
from connectors.vocabulary import resolution_of, severity_of, type_of
from tests.connectors import support
from tests.connectors.standins.flavours import FLAVOURS
from tests.connectors.standins.redmine import named
from tests.connectors.standins.server import Response, cut_off, rate_limited, server_error
from tests.connectors.support import (
    NOW,
    START,
    TOKEN,
    FakeClock,
    connect,
    is_listing,
    make_bug,
    make_bugs,
    numbers,
    on_listing,
    settings_for,
)

ALL = list(range(1, 36))


def pull(server, *args, **changes):
    """Oldest first, whichever way the tracker lists them."""
    return support.pull(server, *args, **changes)[:: -1 if server.newest_first else 1]


@pytest.fixture(params=FLAVOURS)
def flavour(request):
    return FLAVOURS[request.param]


@pytest.fixture
def clock():
    return FakeClock()


@pytest.fixture
def server(flavour, clock):
    with flavour(make_bugs(35), token=TOKEN, page_cap=5, now=clock.now) as server:
        yield server


def test_every_issue_arrives_once_although_pages_are_capped(server):
    assert numbers(pull(server)) == ALL


def test_a_public_project_needs_no_token(flavour):
    with flavour(make_bugs(35)) as server:
        assert numbers(pull(server)) == ALL


def test_an_empty_project_is_not_an_error(flavour):
    with flavour([]) as server:
        assert pull(server) == []


def test_fields_keep_their_meaning(flavour):
    fixed = make_bug(2, title="Ωμέγα <b>崩溃</b>", versions=("1.2",), components=("Net",), labels=("ui",))
    with flavour([make_bug(1), fixed, make_bug(3, type="Improvement")]) as server:
        still_open, bug, wish = pull(server)
    assert (bug.title, bug.created, bug.resolved) == (fixed.title, fixed.created, fixed.resolved)
    assert (bug.versions, bug.components, bug.updated) == (("1.2",), ("Net",), fixed.resolved)
    assert (type_of(bug.type), severity_of(bug.severity)) == ("defect", "major")
    assert (bug.is_open, bug.status, resolution_of(bug.resolution or "fixed")) == (False, "closed", "fixed")
    assert "ui" in bug.labels
    assert bug.url.startswith(server.origin) and bug.url.endswith("2")
    assert (still_open.is_open, still_open.resolved, still_open.resolution) == (True, None, "")
    assert type_of(wish.type) == "enhancement"


def test_duplicates_invalid_reports_and_reporters_are_told(flavour):
    bugs = [
        make_bug(2, resolution="Duplicate", reporter="user1"),
        make_bug(4, resolution="Invalid", reporter="user2"),
        make_bug(6, reporter="user1"),
    ]
    with flavour(bugs) as server:
        duplicate, invalid, fixed = pull(server)
    assert [resolution_of(bug.resolution) for bug in (duplicate, invalid)] == ["duplicate", "invalid"]
    assert "" != duplicate.reporter == fixed.reporter != invalid.reporter


def test_every_tracker_has_a_stand_in():
    assert {flavour.type for flavour in FLAVOURS.values()} == set(TRACKERS)


def test_text_that_no_database_can_store_is_mended(flavour):
    with flavour([make_bug(1, title="a\0b\ud800c\n")]) as server:
        assert pull(server)[0].title == "a\ufffdb\ufffdc\n"


def test_an_incremental_pull_goes_by_the_servers_clock(server, clock):
    with connect(server, FakeClock(NOW + timedelta(days=3))) as tracker:
        assert tracker.connected_at == NOW
    clock.sleep(3600)
    server.put(make_bug(3, title="Edited"))
    server.put(make_bug(36))
    assert [bug.title for bug in pull(server, changed_since=NOW)] == ["Edited", "Report 36"]


def test_an_edit_that_the_last_pull_just_missed_is_caught(server):
    server.put(make_bug(3))
    assert numbers(pull(server, changed_since=NOW + timedelta(minutes=2))) == [3]


def test_the_local_clock_stands_in_when_the_server_sends_no_date(server):
    def undated(request):
        if request.path.endswith("serverInfo"):
            return Response(404, "<html>", {"Date": None})
        answer = server.answer(request)
        return replace(answer, headers=answer.headers | {"Date": None})

    server.fault = undated
    with connect(server, FakeClock(START)) as tracker:
        assert tracker.connected_at == START
        assert sorted(int(bug.id) for page in tracker.pages() for bug in page.bugs) == ALL


def test_since_leaves_out_older_issues_even_when_they_change(server):
    server.put(make_bug(3))
    assert numbers(pull(server, since="2025-01-07")) == list(range(24, 36))


@pytest.mark.parametrize("since", ["1970-01-01", "0001-01-01"])
def test_a_very_early_since_means_everything(server, since):
    assert numbers(pull(server, since=since)) == ALL


def test_a_query_narrows_the_pull_on_the_server(server):
    server.put(make_bug(7, components=("Net",)))
    queries = {"bugzilla": "component=Net", "jira": "component = Net", "github": 'label:"component: Net"'}
    queries |= {"gitlab": "labels=component::Net", "gitea": "labels=component/Net"}
    queries |= {
        "azure": "[System.AreaPath] = 'Widget Works\\Net'",
        "redmine": f"category_id={named('Net')['id']}",
    }
    assert numbers(pull(server, query=queries[server.type])) == [7]


@pytest.mark.parametrize("pages", [1, 3])
def test_a_new_connection_resumes_after_a_stored_cursor(server, clock, pages):
    with connect(server) as tracker:
        read = list(islice(tracker.pages(), pages))
    clock.sleep(30 * 86400)
    rest = pull(server, cursor=read[-1].cursor)
    assert sorted(numbers([bug for page in read for bug in page.bugs] + rest)) == ALL
    assert TOKEN not in read[-1].cursor


def test_resuming_skips_nothing_when_issues_were_deleted_meanwhile(server):
    with connect(server) as tracker:
        read = list(islice(tracker.pages(), 3))
    first = numbers(bug for page in read for bug in page.bugs)
    for number in first[-7:]:
        server.delete(str(number))
    assert set(first + numbers(pull(server, cursor=read[-1].cursor))) == set(ALL)


def test_a_cursor_that_does_not_fit_starts_the_pull_again(server):
    with connect(server) as tracker:
        cursor = next(tracker.pages()).cursor
    assert numbers(pull(server, cursor=cursor[:-2])) == ALL
    assert numbers(pull(server, cursor="nonsense")) == ALL
    assert numbers(pull(server, cursor=cursor, since="2020-01-01")) == ALL
    assert numbers(pull(server, cursor=cursor, changed_since=START)) == ALL


@pytest.mark.parametrize("same_moment", [False, True], ids=["spread", "bulk import"])
@pytest.mark.parametrize("deleted", [[2], [1, 2, 3, 4, 5, 6, 7, 8]], ids=["one", "over a page"])
def test_deletions_and_edits_during_a_pull_skip_nothing(flavour, same_moment, deleted):
    changes = {"created": START} if same_moment else {}
    nth = [None, *sorted(ALL, reverse=flavour.newest_first)]
    with flavour(make_bugs(35, **changes), page_cap=5) as server:

        def meddle():
            for place in deleted:
                server.delete(str(nth[place]))
            server.put(make_bug(nth[9], **changes))
            server.put(make_bug(nth[30], title="Edited", **changes))

        server.fault = on_listing(4, meddle)
        bugs = pull(server)
    assert sorted(bug.id for bug in bugs if bug.id in server.ids()) == sorted(server.ids())
    assert [int(bug.id) for bug in bugs if bug.title == "Edited"] == [nth[30]]


def test_a_wrong_token_is_rejected_after_a_few_spaced_tries(server, clock):
    with pytest.raises(CredentialsRejected, match="token"):
        pull(server, clock, token="wrong-key")
    assert 1 <= len(clock.waits) <= 2 and min(clock.waits) >= 1
    assert len(server.requests) <= 5


def test_a_token_that_expires_during_a_pull_is_rejected(server):
    server.fault = on_listing(3, server.expire_token)
    with pytest.raises(CredentialsRejected):
        pull(server)
    assert sum(map(is_listing, server.requests)) <= 5


def test_a_private_project_without_a_token_is_never_zero_bugs(server):
    with pytest.raises(TrackerError, match=r"needs .* token"):
        pull(server, token=None, user=None)


def test_a_mistyped_project_is_named(server):
    with pytest.raises(TrackerError, match=f"'{server.project}x'") as raised:
        pull(server, project=f"{server.project}x")
    assert not isinstance(raised.value, CredentialsRejected)


@pytest.mark.parametrize(
    ("name", "status", "message"),
    [
        ("jira-cloud", 403, "The IP address has been rejected by the site's allowlist."),
        ("azure", 401, "VS403463: The conditional access policy has failed."),
    ],
)
def test_a_barred_ip_address_is_not_called_a_bad_token(name, status, message):
    with FLAVOURS[name](token=TOKEN) as server:
        server.fault = lambda request: Response(status, {"message": message})
        with pytest.raises(TrackerError, match="allow this machine's IP address") as raised:
            pull(server)
    assert not raised.value.wants_token


def test_a_sign_in_page_is_called_one(server):
    def single_sign_on(request):
        if request.path == "/login.jsp":
            return Response(200, "<html>Who are you? Next maintenance: Sunday</html>")
        return Response(302, "", {"Location": "/login.jsp"})

    server.fault = single_sign_on
    with pytest.raises(TrackerError, match=r"sign-in page.*token"):
        pull(server)


def test_maintenance_is_called_maintenance_and_tried_again(server):
    notice = Response(503, "<html>Back at noon</html>", {"Retry-After": "3600"})
    server.fault = lambda request: notice if len(server.requests) < 3 else None
    assert numbers(pull(server)) == ALL
    server.fault = lambda request: notice
    with pytest.raises(TrackerError, match="down for maintenance"):
        pull(server)


@pytest.mark.parametrize(
    ("page", "cause"),
    [
        (Response(403, "<html>Wait</html>", {"CF-Mitigated": "challenge"}), "check for robots"),
        (Response(200, "<html><title>Making sure you&#39;re not a bot!</title>"), "check for robots"),
        (Response(407, "<html>Who are you?</html>"), "through the proxy"),
    ],
)
def test_what_stands_before_the_tracker_is_named_and_rejects_no_login(server, page, cause):
    server.fault = lambda request: page
    with pytest.raises(TrackerError, match=cause) as raised:
        pull(server)
    assert not isinstance(raised.value, CredentialsRejected)


def test_an_address_that_is_no_tracker_points_at_the_url(server):
    server.fault = lambda request: Response(200, "<html>Welcome</html>")
    with pytest.raises(TrackerError, match="url"):
        pull(server)


@pytest.mark.parametrize("fault", [rate_limited(7), server_error(500), cut_off()], ids=["429", "500", "cut"])
def test_a_fault_on_every_second_request_changes_nothing(server, clock, fault):
    server.fault = lambda request: fault if len(server.requests) % 2 else None
    assert numbers(pull(server, clock)) == ALL
    assert len(clock.waits) == len(server.requests) / 2


@pytest.mark.parametrize(
    "stray",
    [
        Response(404, "404 page not found"),
        Response(202, "", {"X-Amzn-Waf-Action": "challenge"}),
    ],
    ids=["a router without its server", "a firewall's challenge"],
)
def test_one_stray_reply_from_a_gateway_changes_nothing(server, stray):
    server.fault = on_listing(1, lambda: stray)
    assert numbers(pull(server)) == ALL


def test_one_redirect_to_a_status_page_is_not_followed_and_changes_nothing(server, flavour):
    with flavour() as elsewhere:
        server.fault = on_listing(2, lambda: Response(302, "", {"Location": elsewhere.url}))
        assert numbers(pull(server)) == ALL
    assert elsewhere.requests == []


def test_a_page_that_is_too_heavy_is_asked_for_in_parts(flavour):
    def gateway(request):
        answer = server.answer(request)
        body = answer.body if isinstance(answer.body, str) else json.dumps(answer.body, default=str)
        return server_error(504) if body.count('"Report ') > most else answer

    with flavour(make_bugs(230), token=TOKEN) as server:
        with connect(server) as tracker:
            most = max(len(page.bugs) for page in tracker.pages()) * 0.6
        server.fault = gateway
        assert numbers(pull(server)) == list(range(1, 231))


def test_a_request_to_stop_cuts_a_wait_short(server, clock):
    server.fault = on_listing(2, rate_limited)
    clock.stop.set()
    with pytest.raises(Stopping):
        pull(server, clock)


@pytest.mark.parametrize(
    "body",
    [
        '{"bugs": [{"id": 1',
        "null",
        "7",
        "{}",
        '{"bugs": null, "issues": null}',
        '{"bugs": [7], "issues": [7]}',
        '{"bugs": [{"id": 1e999}], "issues": [{"id": "1", "key": "A-1", "fields": {"created": "soon"}}]}',
        '[{"id": 1, "number": 1, "state": "open", "created_at": "soon"}]',
        "[" * 100_000,
        b"\xff\xfe\x00",
    ],
    ids=lambda body: repr(body[:16]),
)
def test_a_malformed_page_is_a_tracker_error(server, body):
    server.fault = lambda request: Response(200, body) if is_listing(request) else None
    with pytest.raises(TrackerError):
        pull(server)


def test_a_server_that_ignores_paging_is_not_asked_for_ever(server):
    pages = []

    def first_page_again(request):
        if is_listing(request):
            pages.append(server.answer(request))
            return pages[0]
        return None

    server.fault = first_page_again
    with pytest.raises(TrackerError, match="repeats its pages"):
        pull(server)
    assert len(pages) < 20


@pytest.mark.parametrize("trouble", ["echo", "bad header", "no reply", "redirect"])
def test_the_token_reaches_no_log_message_or_other_server(server, flavour, caplog, trouble):
    caplog.set_level(logging.DEBUG)
    with flavour() as other:

        def fault(request):
            echo = f"{request.target.rpartition('&')[2]} {request.headers['Authorization']} {TOKEN}"
            if not is_listing(request):
                return None
            return {
                "echo": Response(400, {"message": echo}),
                "bad header": Response(None, b"HTTP/1.1 500 Oops\r\nno colon\r\n\r\n"),
                "no reply": Response(None),
                "redirect": Response(302, "", {"Location": other.origin + request.target}),
            }[trouble]

        server.fault = fault
        with pytest.raises(TrackerError) as raised:
            pull(server)
    settings = settings_for(server)
    links = settings.search_url(date(2026, 1, 1), {})
    seen = "".join(
        [caplog.text, *traceback.format_exception(raised.value), repr(settings), settings.scope(), links]
    )
    basic = server.requests[-1].headers.get("Authorization", TOKEN).split()[-1]
    assert "urllib3" in caplog.text
    assert not [secret for secret in (TOKEN, quote_plus(TOKEN), basic) if secret in seen]
    assert other.requests == []


def test_requests_stay_within_their_budget(flavour):
    with flavour(make_bugs(1000), token=TOKEN, page_cap=100) as server:
        assert len(pull(server)) == 1000
        assert len(server.requests) <= 20
        server.requests.clear()
        assert pull(server, changed_since=NOW) == []
        assert len(server.requests) <= 8


def test_the_scope_changes_with_what_is_pulled_and_not_with_the_token(server):
    changes = [{}, {"token": "another"}, {"since": "2025-01-01"}, {"project": f"{server.project}x"}]
    same, new_token, *others = (settings_for(server, **change).scope() for change in changes)
    assert same == new_token
    assert len({same, *others}) == 3
