"""What trackers do between and during pulls, against every flavour of server."""

import json
import re
import ssl
from dataclasses import replace
from datetime import timedelta

import pytest
import trustme

from monitor.pipeline.pull import PullOptions
from monitor.store.bugs import find_bugs
from tests.connectors.standins.flavours import FLAVOURS
from tests.connectors.standins.redmine import named
from tests.connectors.standins.server import Response
from tests.connectors.support import TOKEN, FakeClock, is_listing, make_bug, make_bugs, on_listing
from tests.support import closed, pipeline_for, stored_ids, week, weekly

ROBOT_CHECK = "<html><title>Just a moment...</title>"
ONE = pytest.mark.parametrize("server", ["github"], indirect=True)


@pytest.fixture
def clock():
    return FakeClock()


@pytest.fixture(params=FLAVOURS)
def server(request, clock):
    bugs = make_bugs(30, components=("Net",), versions=("1.0",))
    with FLAVOURS[request.param](bugs, token=TOKEN, page_cap=20, now=clock.now) as server:
        yield server


@pytest.fixture
def pipeline(tmp_path, server, clock):
    with pipeline_for(tmp_path, clock, sources={"web": server.config}) as pipeline:
        yield pipeline


def pull(pipeline, **options):
    pipeline.clock.sleep(3600)
    return pipeline.pull(PullOptions(**options))[0]


def stored(pipeline):
    with pipeline.store.transaction() as connection:
        return find_bugs(connection, "web", sorted(stored_ids(pipeline), key=int))


def test_one_stray_refusal_or_page_at_any_request_changes_nothing(pipeline, server):
    pull(pipeline)
    expected, count = stored(pipeline), len(server.requests)

    def refuse(request):
        server.expire_token()
        answer = server.answer(request)
        server.renew_token()
        return answer

    pages = [Response(200, "<html>Back soon: maintenance</html>"), Response(403, ROBOT_CHECK)]
    for nth in range(1, count + 1):
        stray = refuse if nth % 2 else lambda _, page=pages[nth // 2 % 2]: page
        server.requests.clear()
        server.fault = lambda request, n=nth, stray=stray: (
            stray(request) if len(server.requests) == n else None
        )
        state = pull(pipeline, full=True)
        assert (nth, state.error, state.notes) == (nth, None, [])
    assert stored(pipeline) == expected


@pytest.mark.parametrize("stray", [Response(404, {"message": "no Route matched"}), Response(403, "<html>")])
def test_a_gateways_refusal_of_any_request_stores_nothing_wrong(pipeline, server, stray):
    if server.type == "jira":
        server.severities["1"] = "Sev-1"
    pull(pipeline)
    expected, count = stored(pipeline), len(server.requests)
    for nth in range(1, count + 1):
        server.requests.clear()
        server.fault = lambda request, n=nth: stray if len(server.requests) == n else None
        state = pull(pipeline, full=True)
        assert (nth, state.rejected, stored(pipeline)) == (nth, False, expected)
        assert not state.error or stray.status == 404 or nth == 1


def test_only_an_issue_that_the_tracker_says_is_gone_is_removed(pipeline, server):
    pull(pipeline)
    server.delete("4")
    assert pull(pipeline, full=True).problem is None
    assert stored_ids(pipeline) == sorted(server.ids())


def test_issues_that_only_leave_the_list_are_kept_however_many(pipeline, server):
    pull(pipeline)
    for number in range(1, 21):
        server.unlist(str(number))
    state = pull(pipeline, full=True, accept_removals=True)
    assert (state.problem, state.notes, len(stored_ids(pipeline))) == (None, [], 30)


@pytest.mark.parametrize("status", [404, 500])
def test_an_error_about_an_issue_neither_removes_it_nor_stops_the_source(pipeline, server, status):
    pull(pipeline)
    server.unlist("17")

    def fault(request):
        asks_after_it = re.search(rb"\b17\b", request.target.replace("127.", "").encode() + request.body)
        is_paging = is_listing(request) and not re.search(
            r"ids?(\[\])?=17\b", request.target.replace("%5B%5D", "")
        )
        return Response(status, {"message": "Broken"}) if asks_after_it and not is_paging else None

    server.fault = fault
    state = pull(pipeline, full=True, accept_removals=True)
    assert (state.problem, len(stored_ids(pipeline))) == (None, 30)
    assert "1 stored issue" in state.notes[0]


@pytest.mark.parametrize("server", ["bugzilla", "redmine"], indirect=True)
def test_a_hidden_issue_is_counted_until_its_removal_is_accepted(pipeline, server):
    pull(pipeline)
    server.hide("4")
    assert "--accept-removals" in pull(pipeline, full=True).notes[0]
    assert pull(pipeline).notes and len(stored_ids(pipeline)) == 30
    assert not pull(pipeline, full=True, accept_removals=True).notes
    assert len(stored_ids(pipeline)) == 29


@pytest.mark.parametrize(
    "server", ["bugzilla", "jira-dc", "jira-cloud", "github", "azure", "redmine"], indirect=True
)
def test_an_issue_that_leaves_the_query_is_removed(tmp_path, server, clock):
    queries = {"bugzilla": "component=Net", "jira": "component = Net", "github": 'label:"component: Net"'}
    queries |= {
        "azure": "[System.AreaPath] = 'Widget Works\\Net'",
        "redmine": f"category_id={named('Net')['id']}",
    }
    source = server.config | {"query": queries[server.type]}
    with pipeline_for(tmp_path, clock, sources={"web": source}) as pipeline:
        pull(pipeline)
        server.put(make_bug(4, components=("UI",)))
        pull(pipeline, full=True)
        assert stored_ids(pipeline) == sorted(server.ids() - {"4"})


@pytest.mark.parametrize("server", ["jira-dc", "jira-cloud"], indirect=True)
def test_an_edited_issue_that_jiras_index_has_lost_has_not_left_the_query(tmp_path, server, clock):
    with pipeline_for(
        tmp_path, clock, sources={"web": server.config | {"query": "component = Net"}}
    ) as pipeline:
        pull(pipeline)
        for number, component in ((4, "Net"), (5, "UI")):
            server.put(make_bug(number, components=(component,)))
        server.unlist("4")
        server.archives = False
        refusal = Response(400, {"errorMessages": ["A value with that ID does not exist."]})
        server.fault = lambda request: refusal if " id = " in request.get("jql", "") else None
        assert pull(pipeline, full=True).problem is None
        assert stored_ids(pipeline) == sorted(server.ids() - {"5"} | {"4"})


def test_archiving_old_bugs_invents_no_regression(tmp_path, clock):
    bugs = [closed(bug) for bug in weekly([9] * 72)]
    with (
        FLAVOURS["jira-dc"](bugs, now=clock.now) as server,
        pipeline_for(tmp_path, clock, sources={"web": server.config}) as pipeline,
    ):
        pull(pipeline)
        for bug in [bug for place, bug in enumerate(bugs[:180]) if place % 3]:
            server.unlist(bug.id)
        (finding,) = pipeline.assess([pull(pipeline, full=True)])
    assert (finding.total, finding.regression, finding.source.notes) == (len(bugs), None, [])


@pytest.mark.parametrize("server", ["bugzilla", "jira-cloud", "redmine"], indirect=True)
def test_a_filter_on_a_renamed_component_warns_and_is_not_improving(tmp_path, server, clock):
    series = {"web": {"source": "web", "filter": {"component": "Net"}}}
    with pipeline_for(tmp_path, clock, sources={"web": server.config}, series=series) as pipeline:
        assert pipeline.assess([pull(pipeline)])[0].total == 30
        server.rename("components", "Net", "Network")
        (finding,) = pipeline.assess([pull(pipeline)])
    assert finding.verdict != "improving"
    assert "'Net' matches nothing. The nearest real value is 'Network'" in " ".join(finding.warnings)


@pytest.mark.parametrize("kind", ["components", "versions"])
def test_a_renaming_is_seen_at_the_next_pull(pipeline, server, kind):
    if (server.type, kind) == ("azure", "versions"):
        pytest.skip("Found In is free text, so there is no version to rename")
    pull(pipeline)
    server.rename(kind, "Net" if kind == "components" else "1.0", "2.0")
    pull(pipeline)
    assert {getattr(bug, kind) for bug in stored(pipeline)} == {("2.0",)}


@ONE
def test_a_new_name_starts_no_full_listing(pipeline, server):
    before = pull(pipeline)
    server.put(make_bug(31, created=server.now(), components=("UI",), versions=("2.0",)))
    assert pull(pipeline).listing == before.listing


def test_a_first_token_starts_a_full_listing_and_a_rotated_one_does_not(tmp_path, server, clock):
    def listings(token):
        server.token = token
        with pipeline_for(tmp_path, clock, sources={"web": server.config}) as pipeline:
            return pull(pipeline).listing

    first = listings(TOKEN)
    assert listings("rotated") == first
    if server.type != "azure":  # which lets nobody search without a login
        assert (listings(None), listings(TOKEN)) == (first + 1, first + 2)


def test_another_account_starts_a_full_listing(pipeline, server):
    before = pull(pipeline)
    server.account = "user2"
    assert pull(pipeline).listing == before.listing + getattr(server, "has_whoami", True)


@pytest.mark.parametrize("year", ["20199", "0019", "1970"])
def test_an_impossible_year_sets_one_issue_aside_until_it_is_mended(pipeline, server, year):
    pull(pipeline)
    odd = make_bug(30).created.replace(year=2026, month=3)
    server.put(make_bug(30, created=odd, is_open=True, resolved=None))

    def miswritten(request):
        answer = server.answer(request)
        body = answer.body if isinstance(answer.body, str | bytes) else json.dumps(answer.body)
        return replace(answer, body=body.replace("2026-03-", f"{year}-03-") if body else body)

    server.fault = miswritten
    for full in (False, True, False):
        state = pull(pipeline, full=full)
        assert (state.error, len(stored_ids(pipeline))) == (None, 29)
        assert re.fullmatch(r"\S*30 has an impossible creation date.*", *state.notes)
    server.fault = None
    server.put(make_bug(30))
    assert (pull(pipeline).notes, len(stored_ids(pipeline))) == ([], 30)


@pytest.fixture
def from_file(tmp_path, server, clock):
    (tmp_path / "token").write_text(TOKEN)
    with pipeline_for(
        tmp_path, clock, sources={"web": server.config | {"token": "${file:token}"}}
    ) as pipeline:
        yield pipeline


def test_a_token_file_that_is_rewritten_during_a_pull_is_used(tmp_path, from_file, server):
    def rotate():
        server.token = "second-key"
        (tmp_path / "token").write_text("second-key\n")

    server.fault = on_listing(2, rotate)
    assert (pull(from_file).error, len(stored_ids(from_file))) == (None, 30)
    assert from_file.config.redact(f"{TOKEN} second-key") == "*** ***"


@ONE
def test_a_rejected_source_resumes_when_its_token_file_changes(tmp_path, from_file, server):
    server.token = "second-key"
    assert pull(from_file).rejected
    server.requests.clear()
    (tmp_path / "token").write_text("")
    assert from_file.pull(PullOptions(insist=False))[0].rejected and not server.requests
    (tmp_path / "token").write_text("second-key")
    assert from_file.pull(PullOptions(insist=False))[0].error is None


@ONE
def test_a_rejected_token_is_tried_again_ever_more_rarely(pipeline, server, clock):
    server.expire_token()
    for _ in range(24):
        pull(pipeline, insist=False)
    assert len(server.requests) == 3 * 3
    server.renew_token()
    clock.time += timedelta(hours=6)
    assert pull(pipeline, insist=False).error is None


@ONE
def test_a_login_that_fails_as_a_tracker_comes_back_up_is_tried_again_within_the_hour(pipeline, server):
    for status in (503, 503, 503, 401):
        server.fault = lambda request, status=status: Response(status, {"message": "Starting"})
        state = pull(pipeline, insist=False)
    server.fault = None
    assert state.rejected and pull(pipeline, insist=False).error is None


def test_a_listing_for_a_new_token_that_is_cut_short_sends_no_alert(tmp_path, mailbox):
    clock, public, private = FakeClock(week(40)), weekly([4] * 40), weekly([12] * 40)
    with FLAVOURS["gitea"](public, now=clock.now, page_cap=50) as server:
        document = {"email": mailbox.config, "sources": {"web": server.config}}
        with pipeline_for(tmp_path, clock, **document) as pipeline:
            pipeline.cycle("daemon", PullOptions(), send_news=True)
        for bug in private:
            server.reveal(bug)
        server.token = document["sources"]["web"]["token"] = TOKEN
        server.fault = lambda request: Response(502, "<html>") if int(request.get("page", 1)) > 3 else None
        with pipeline_for(tmp_path, clock, **document) as pipeline:
            (half,) = pipeline.cycle("daemon", PullOptions(), send_news=True).findings
            server.fault = None
            (whole,) = pipeline.cycle("daemon", PullOptions(), send_news=True).findings
    assert half.regression and not whole.regression  # Gitea lists the newest first
    assert mailbox.subjects() == []


@pytest.mark.parametrize("newest", [ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3])
def test_a_client_certificate_is_asked_for_by_name_and_then_sent(tmp_path, clock, monkeypatch, newest):
    authority, server = trustme.CA(), FLAVOURS["jira-dc"](make_bugs(3))
    server.tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    server.tls.verify_mode, server.tls.maximum_version = ssl.CERT_REQUIRED, newest
    authority.issue_cert("127.0.0.1").configure_cert(server.tls)
    authority.configure_trust(server.tls)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    authority.issue_cert("user1").private_key_and_cert_chain_pem.write_to_path(tmp_path / "own.pem")
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(tmp_path / "ca.pem"))

    def error_with(**setting):
        with pipeline_for(tmp_path, clock, sources={"web": server.config | setting}) as pipeline:
            return pull(pipeline).error

    with server:
        assert "Set the source's client_cert" in error_with()
        assert "Cannot read client_cert" in error_with(client_cert="absent.pem")
        assert "private key" in error_with(client_cert="ca.pem")
        assert error_with(client_cert="own.pem") is None
