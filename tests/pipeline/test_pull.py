from dataclasses import replace
from datetime import timedelta

import pytest

from connectors.clock import Stopping
from monitor.pipeline.pull import PullOptions
from monitor.store.bugs import find_bugs
from tests.connectors.standins.flavours import FLAVOURS
from tests.connectors.standins.server import Response, server_error
from tests.connectors.support import FakeClock, is_listing, on_listing
from tests.support import STEADY, bug, closed, findings_of, pipeline_for, stored_ids, week, weekly, write_csv

THREE = ["bugzilla", "jira-cloud", "github"]


@pytest.fixture
def clock():
    return FakeClock(week(40) + timedelta(hours=1))


@pytest.fixture
def bugs():
    return weekly(STEADY)


@pytest.fixture(params=["github"])
def tracker(request, bugs, clock):
    with FLAVOURS[request.param](bugs, token="s3cret-token", page_cap=100, now=clock.now) as server:
        yield server


@pytest.fixture
def pipeline(tmp_path, tracker, clock):
    with pipeline_for(tmp_path, clock, sources={"web": tracker.config}) as pipeline:
        yield pipeline


def pull(pipeline, **options):
    return pipeline.pull(PullOptions(**options))[0]


def break_from_page(tracker, page):
    tracker.requests.clear()
    tracker.fault = lambda _: server_error() if sum(map(is_listing, tracker.requests)) >= page else None


@pytest.mark.parametrize("tracker", THREE, indirect=True)
def test_a_broken_first_pull_keeps_its_pages_and_is_not_analysed(tmp_path, database_url, tracker, clock):
    with pipeline_for(tmp_path, clock, database=database_url, sources={"web": tracker.config}) as pipeline:
        break_from_page(tracker, 4)
        assert findings_of(pipeline)["web"].verdict == "unavailable"
        kept = len(stored_ids(pipeline))
        assert 100 <= kept < 400

        tracker.fault, received = None, []
        state = pull(pipeline, progress=lambda source, done, total: received.append(done))
        assert stored_ids(pipeline) == sorted(tracker.ids())
        assert max(received) < 400 - kept + 5
        assert pipeline.assess([state])[0].assessment.series.counts.tolist() == STEADY


def test_edits_made_while_a_pull_was_interrupted_are_caught_up(pipeline, tracker, bugs, clock):
    break_from_page(tracker, 3)
    pull(pipeline)
    clock.sleep(86400)
    tracker.put(replace(bugs[0], title="edited"))
    tracker.fault = None
    pull(pipeline)
    with pipeline.store.transaction() as connection:
        assert find_bugs(connection, "web", [tracker.served_id(bugs[0].id)])[0].title == "edited"


@pytest.mark.parametrize("tracker", THREE, indirect=True)
def test_an_issue_edited_during_a_pull_arrives_with_the_next(pipeline, tracker, bugs, clock):
    def edit_then_dawdle():
        tracker.put(closed(bugs[0], "Duplicate"))
        clock.sleep(6 * 3600)
        tracker.put(replace(bugs[-1], title="edited later"))

    tracker.fault = on_listing(3, edit_then_dawdle)
    assert findings_of(pipeline)["web"].total == 400
    assert findings_of(pipeline)["web"].total == 399


@pytest.mark.parametrize("tracker", FLAVOURS, indirect=True)
def test_a_pull_takes_few_requests(pipeline, tracker, clock):
    clock.sleep(86400)
    pull(pipeline)
    assert len(tracker.requests) <= 2 * 4 + 4  # for 400 issues, and the checks before them
    tracker.requests.clear()
    assert pull(pipeline).error is None
    assert len(tracker.requests) <= 8


@pytest.mark.parametrize("tracker", THREE, indirect=True)
def test_deletions_are_noticed_by_a_full_listing_asked_for_or_due(pipeline, tracker, bugs, clock):
    pull(pipeline)
    tracker.delete(bugs[0].id)
    pull(pipeline)
    assert len(stored_ids(pipeline)) == 400
    pull(pipeline, full=True)
    assert len(stored_ids(pipeline)) == 399
    tracker.delete(bugs[1].id)
    clock.sleep(7 * 86400)
    pull(pipeline)
    assert stored_ids(pipeline) == sorted(tracker.ids())


def test_a_listing_that_drops_a_large_share_is_refused_until_accepted(pipeline, tracker, bugs):
    pull(pipeline)
    for one in bugs[:150]:
        tracker.delete(one.id)
    assert "150 stored issues" in pull(pipeline, full=True).problem
    assert "--accept-removals" in pull(pipeline).problem
    assert len(stored_ids(pipeline)) == 400
    assert pull(pipeline, full=True, accept_removals=True).problem is None
    assert len(stored_ids(pipeline)) == 250


def test_a_changed_scope_starts_again_but_a_mistyped_one_loses_nothing(tmp_path, pipeline, tracker, clock):
    pull(pipeline)
    with pipeline_for(tmp_path, clock, sources={"web": tracker.config | {"project": "no/such"}}) as mistyped:
        finding = findings_of(mistyped)["web"]
        assert (finding.verdict, len(stored_ids(mistyped))) == ("unavailable", 400)
        assert "no/such" in finding.failure
    with pipeline_for(tmp_path, clock, sources={"web": tracker.config | {"since": "2025-08-04"}}) as narrowed:
        assert findings_of(narrowed)["web"].assessment.series.counts.tolist() == STEADY[30:]


@pytest.mark.parametrize("tracker", FLAVOURS, indirect=True)
def test_an_expired_token_is_an_error_and_is_not_retried(pipeline, tracker):
    pull(pipeline)
    tracker.expire_token()
    state = pull(pipeline, full=True)
    assert state.rejected
    assert "s3cret-token" not in state.error
    assert len(stored_ids(pipeline)) == 400
    tracker.requests.clear()
    assert pull(pipeline, insist=False) == state
    assert not tracker.requests


@pytest.mark.parametrize("tracker", ["bugzilla-mozilla"], indirect=True)
def test_a_block_is_left_to_run_out(pipeline, tracker, clock):
    tracker.fault = lambda _: Response(429, "<html>Blocked</html>")
    pull(pipeline)
    clock.sleep(3600)
    pull(pipeline, insist=False)
    assert len(tracker.requests) == 1
    tracker.fault = None
    clock.sleep(3600)
    assert pull(pipeline, insist=False).error is None


def test_an_outage_never_reads_as_growth_and_stops_no_other_source(tmp_path, tracker, clock):
    write_csv(tmp_path / "bugs.csv", weekly(STEADY), week(40))
    sources = {"web": tracker.config, "file": {"type": "file", "path": "bugs.csv"}}
    with pipeline_for(tmp_path, clock, sources=sources) as pipeline:
        pull(pipeline)
        tracker.fault = lambda _: server_error()
        clock.sleep(10 * 7 * 86400)
        findings = findings_of(pipeline)
    assert (findings["web"].verdict, findings["file"].verdict) == ("stale", "steady")
    assert findings["web"].assessment.series.counts.tolist() == STEADY


def test_a_request_to_stop_finishes_the_page_in_hand(pipeline, tracker, clock):
    tracker.fault = on_listing(2, clock.stop.set)
    with pytest.raises(Stopping):
        pull(pipeline)
    assert 150 < len(stored_ids(pipeline)) <= 200


def test_a_file_is_read_afresh_and_goes_stale_when_it_vanishes(tmp_path):
    with pipeline_for(tmp_path, sources={"web": {"type": "file", "path": "bugs.csv"}}) as pipeline:
        for ids in (["a", "b"], ["b", "c"]):
            write_csv(tmp_path / "bugs.csv", [bug(key=id) for id in ids])
            pull(pipeline)
            assert stored_ids(pipeline) == ids
        (tmp_path / "bugs.csv").unlink()
        finding = findings_of(pipeline)["web"]
    assert (finding.verdict, finding.total) == ("stale", 2)


def test_a_lost_permission_is_stale_data_and_mends_itself(pipeline, tracker, bugs, clock):
    pull(pipeline)
    for one in bugs:
        tracker.delete(one.id)
    clock.sleep(21 * 86400)
    finding = findings_of(pipeline)["web"]
    assert (finding.verdict, finding.assessment.series.counts.tolist()) == ("stale", STEADY)
    for one in bugs + weekly([10] * 3, 40):
        tracker.put(one)
    clock.sleep(86400)
    finding = findings_of(pipeline)["web"]
    assert (finding.verdict, finding.total) == ("steady", 430)
