"""A whole organisation as one source, on each forge."""

from collections import Counter
from dataclasses import replace
from datetime import timedelta

import pytest

from monitor.findings.health import check_health
from monitor.findings.status import Verdict
from monitor.pipeline.pull import PullOptions
from monitor.store.bugs import find_bugs
from tests.connectors.standins.flavours import FLAVOURS
from tests.connectors.standins.forge import NUMBERS
from tests.connectors.standins.server import Response, rate_limited, server_error
from tests.connectors.support import TOKEN, FakeClock, is_listing, make_bug, make_bugs, on_listing
from tests.support import STEADY, findings_of, pipeline_for, stored_ids, week, weekly

APP, WIDGET = "acme/app", "acme/widget"


def on(*flavours):
    return pytest.mark.parametrize("flavour", flavours)


def in_app(number, **changes):
    """With the number of one of widget's issues."""
    return replace(make_bug(number, project=APP, **changes), id=str(NUMBERS + number))


@pytest.fixture(params=["github", "gitlab", "gitea"])
def flavour(request):
    return request.param


@pytest.fixture
def clock():
    return FakeClock()


@pytest.fixture
def server(flavour, clock):
    bugs = make_bugs(12) + [in_app(number, components=("Net",)) for number in range(1, 19)]
    with FLAVOURS[flavour](bugs, token=TOKEN, page_cap=10, now=clock.now) as server:
        yield server


@pytest.fixture
def pipeline(tmp_path, server, clock):
    with pipeline_for(tmp_path, clock, sources={"web": server.organisation}) as pipeline:
        yield pipeline


def pull(pipeline, **options):
    pipeline.clock.sleep(3600)
    return pipeline.pull(PullOptions(**options))[0]


def stored(pipeline):
    ids = stored_ids(pipeline)
    with pipeline.store.transaction() as connection:
        return {bug.key: bug for bug in find_bugs(connection, "web", ids)}


def test_every_repository_is_read_into_one_source(pipeline, server):
    server.put(make_bug(50, project="acme/site"))
    server.repository("acme/site").has_issues = False
    state = pull(pipeline)
    bugs = stored(pipeline)
    assert (state.problem, state.notes, len(bugs)) == (None, [], 30)
    assert (bugs["acme/app#3"].project, bugs["acme/widget#3"].project) == (APP, WIDGET)
    assert "/acme/app/" in bugs["acme/app#3"].url and "all 2 with issues in acme" in state.description


def test_a_repository_that_joins_brings_its_history(pipeline, server):
    before = pull(pipeline)
    server.reveal(make_bug(40, project="acme/old"))
    assert pull(pipeline).listing == before.listing
    assert "acme/old#40" in stored(pipeline)


def test_an_idle_refresh_costs_one_request_for_each_live_repository(tmp_path, flavour, clock):
    bugs = [make_bug(number, project=f"acme/r{number}") for number in range(1, 41)]
    with (
        FLAVOURS[flavour](bugs, token=TOKEN, now=clock.now) as server,
        pipeline_for(tmp_path, clock, sources={"web": server.organisation}) as pipeline,
    ):
        for number in range(1, 11):
            server.repository(f"acme/r{number}").archived = True
        pull(pipeline)
        server.requests.clear()
        clock.sleep(86400)
        assert (pull(pipeline).problem, len(stored_ids(pipeline))) == (None, 40)
    assert sum(map(is_listing, server.requests)) == 31
    assert len(server.requests) <= 31 + 3


@pytest.mark.parametrize(
    "refusal",
    [server_error(500), Response(403, {"message": "Resource not accessible by integration"})],
    ids=["500", "403"],
)
def test_a_failing_repository_is_named_stops_no_other_and_catches_up(pipeline, server, clock, refusal):
    pull(pipeline)
    server.repository(WIDGET).refusal = refusal
    server.put(make_bug(13, created=clock.now()))
    server.put(in_app(19, created=clock.now()))
    for full in (False, True):
        state = pull(pipeline, full=full)
        assert (state.problem, len(stored_ids(pipeline))) == (None, 31)
        assert (
            state.notes[0].startswith(f"{WIDGET} could not be read") and str(refusal.status) in state.notes[0]
        )
    (problem,) = check_health(pipeline.store, pipeline.config, clock.now()).problems
    assert WIDGET in problem
    server.repository(WIDGET).refusal = None
    assert (pull(pipeline).notes, len(stored_ids(pipeline))) == ([], 32)


def test_when_every_repository_fails_the_source_does(pipeline, server):
    server.fault = lambda request: Response(404, {"message": "No"}) if is_listing(request) else None
    assert "did not list the issues" in pull(pipeline).error


def test_an_outage_or_a_long_rate_limit_is_the_sources_and_the_pull_resumes(pipeline, server):
    def limit():
        server.fault = lambda request: rate_limited(3600)
        return rate_limited(3600)

    server.fault = on_listing(4, limit)
    assert "rate limit" in pull(pipeline).error
    server.fault = None
    server.requests.clear()
    state = pull(pipeline)
    assert (state.problem, state.notes, len(stored_ids(pipeline))) == (None, [], 30)
    afresh = [r for r in server.requests if is_listing(r) and not (r.get("since") or r.get("updated_after"))]
    assert 1 <= len(afresh) <= 2


def test_a_token_that_expires_is_no_repositorys_fault(pipeline, server):
    server.fault = on_listing(3, server.expire_token)
    assert pull(pipeline).rejected


@pytest.mark.parametrize("changes", [{"token": None}, {"project": "acne/*"}], ids=["anonymous", "mistyped"])
def test_an_organisation_that_shows_nothing_is_an_error(tmp_path, server, changes):
    with pipeline_for(tmp_path, sources={"web": server.organisation | changes}) as pipeline:
        assert "shows no " in pull(pipeline).error


def test_a_hidden_repository_is_named_and_kept_until_its_removal_is_accepted(pipeline, server):
    pull(pipeline)
    server.repository(APP).hidden = True
    state = pull(pipeline, full=True)
    assert (state.problem, len(stored_ids(pipeline))) == (None, 30)
    assert [APP in note and "--accept-removals" in note for note in state.notes] == [True]
    assert "removed" in pull(pipeline, full=True, accept_removals=True).notes[0]
    assert (pull(pipeline).notes, len(stored_ids(pipeline))) == ([], 12)


def test_a_deleted_issue_goes_and_its_namesake_stays(pipeline, server):
    pull(pipeline)
    server.delete(str(NUMBERS + 4))
    pull(pipeline, full=True)
    assert [key for key in stored(pipeline) if key.endswith("#4")] == ["acme/widget#4"]


def test_a_renamed_repository_takes_its_issues_along(pipeline, server):
    pull(pipeline)
    server.repository(APP).name = "acme/mobile"
    server._json.clear()
    assert pull(pipeline).notes == []
    assert [bug.project for bug in stored(pipeline).values()].count("acme/mobile") == 18
    assert len(stored_ids(pipeline)) == 30


def test_a_renamed_label_is_seen_with_the_first_issue_that_has_it(pipeline, server):
    pull(pipeline)
    server.rename("components", "Net", "Network")
    server.put(in_app(19, components=("Network",)))
    pull(pipeline)
    assert {bug.components for bug in stored(pipeline).values() if bug.project == APP} == {("Network",)}


@on("github", "gitlab")
def test_a_moved_issue_counts_once_at_the_next_refresh(pipeline, server, flavour):
    pull(pipeline)
    if flavour == "gitlab":
        server.move("3", str(NUMBERS + 19), APP)
    else:
        server.delete("3")
        server.put(replace(make_bug(3, project=APP), id=str(NUMBERS + 19)))
    pull(pipeline)
    bugs = stored(pipeline)
    assert (len(bugs), "acme/app#19" in bugs, "acme/widget#3" in bugs) == (30, True, False)


@on("github")
def test_a_failing_repository_stops_no_other_when_it_is_asked_after_a_move(pipeline, server):
    pull(pipeline)
    server.repository(APP).refusal = Response(403, {"message": "Resource not accessible by integration"})
    server.put(make_bug(3))  # filed in the same second as one of app's, and so perhaps moved from there
    state = pull(pipeline)
    assert (state.error, len(stored_ids(pipeline))) == (None, 30)
    assert state.notes[0].startswith(f"{APP} could not be read")


@on("github", "gitea")
def test_the_owner_may_be_a_person(pipeline, server):
    server.owner_kind = "users"
    assert (pull(pipeline).problem, len(stored_ids(pipeline))) == (None, 30)


@on("gitlab")
@pytest.mark.parametrize("project", ["acme/tools/*", "acme/tools"])
def test_a_subgroup_is_read_with_those_within_it(tmp_path, server, project):
    server.put(make_bug(40, project="acme/tools/lint"))
    server.put(make_bug(41, project="acme/tools/old/make"))
    server.repository("acme/tools/old/make").archived = True
    with pipeline_for(tmp_path, sources={"web": server.config | {"project": project}}) as pipeline:
        assert "acme/tools/old/make" in pull(pipeline).notes[0]
        assert sorted(stored(pipeline)) == ["acme/tools/lint#40", "acme/tools/old/make#41"]


@pytest.fixture
def organisation(tmp_path):
    """Gives the findings after 40 weeks, in which acme/app was last heard from in week 28."""

    def findings(widget, silence, app=STEADY[:28], heir=(), **gate):
        clock = FakeClock(week(28))
        series = {
            "all": {"source": "web", **gate},
            "each": {"source": "web", "split_by": "project"},
            "app": {"source": "web", "filter": {"project": "app"}},
        }
        first = weekly(widget[:28]) + weekly([3 * count for count in app], project=APP)
        with (
            FLAVOURS["gitea"](first, page_cap=100, now=clock.now) as server,
            pipeline_for(tmp_path, clock, sources={"web": server.organisation}, series=series) as pipeline,
        ):
            pipeline.pull(PullOptions())
            clock.time = week(40)
            for bug in weekly(widget[28:], 28) + weekly(heir, 28, project="acme/heir"):
                server.put(bug)
            vars(server.repository(APP)).update(silence)
            return findings_of(pipeline)

    return findings


def test_a_repository_that_goes_quiet_by_itself_is_an_improvement(organisation):
    found = organisation(STEADY, {})
    assert found["all"].verdict == found["app"].verdict == Verdict.IMPROVING
    assert (found["app"].total, found["each/acme/widget"].total) == (3 * sum(STEADY[:28]), sum(STEADY))


@pytest.mark.parametrize(
    "silence",
    [{"archived": True}, {"hidden": True}, {"has_issues": False}, {"refusal": server_error()}],
    ids=lambda silence: next(iter(silence)),
)
def test_a_silent_repository_is_not(organisation, silence):
    found = organisation(STEADY, silence)
    assert (found["all"].verdict, found["all"].total) == (Verdict.STEADY, sum(STEADY))
    assert found["all"].warnings[0].startswith(f"This leaves out {APP}, history and all")
    assert found["app"].verdict == Verdict.CUT_OFF
    assert Verdict.IMPROVING not in [finding.verdict for finding in found.values()]


def test_a_silent_repository_hides_no_rise(organisation):
    found = organisation([*STEADY[:28], *[30] * 12], {"archived": True})
    assert found["all"].verdict == Verdict.REGRESSION
    assert "hide a rise" in found["all"].warnings[0]


@pytest.mark.parametrize(("heir", "verdict"), [(30, Verdict.STEADY), (12, Verdict.CUT_OFF)])
def test_a_repository_that_takes_over_from_an_archived_one_is_no_rise(organisation, heir, verdict):
    assert organisation(STEADY, {"archived": True}, heir=[heir] * 12)["all"].verdict == verdict


def test_a_small_silent_repository_still_counts(organisation):
    found = organisation(STEADY, {"archived": True}, app=[1, 0, 0, 0, 0, 0] * 4)
    assert (found["all"].verdict, found["all"].total) == (Verdict.STEADY, sum(STEADY) + 12)
    assert APP in found["all"].warnings[0]


@pytest.mark.parametrize(
    ("silence", "app", "is_met"),
    [
        ({}, [1, 0] * 14, True),
        ({"archived": True}, [1, 0] * 5, True),
        ({"archived": True}, [1, 0] * 14, False),
        ({"hidden": True}, [1, 0] * 5, False),
        ({"hidden": True}, STEADY[:28], False),
    ],
    ids=["live", "archived long ago", "archived lately", "hidden", "left out"],
)
def test_no_target_is_met_while_a_repositorys_bugs_may_be_missing(organisation, silence, app, is_met):
    found = organisation(STEADY, silence, app=app, target=15)["all"]
    assert (found.assessment.target.reached, found.cut_off) == (is_met, not is_met)


def test_a_failing_repository_holds_the_gate_of_a_release_that_it_has_no_bugs_in_yet(tmp_path, flavour):
    clock = FakeClock(week(10))
    bugs = weekly([3] * 10, fix_versions=("2.0",)) + weekly([1] * 10, project=APP)
    gate = {"source": "web", "max_open": {"blocker": 0}}
    series = {
        "next": gate | {"filter": {"fix_version": "2.0"}},
        "widget": gate | {"filter": {"project": "widget"}},
    }
    with (
        FLAVOURS[flavour](bugs, now=clock.now) as server,
        pipeline_for(tmp_path, clock, sources={"web": server.organisation}, series=series) as pipeline,
    ):
        assert not findings_of(pipeline)["next"].cut_off
        server.repository(APP).refusal = server_error()
        found = findings_of(pipeline)
    assert (found["next"].cut_off, found["widget"].cut_off) == (True, False)


@pytest.mark.parametrize("full", [False, True])
def test_a_repository_that_is_imported_under_a_new_name_counts_once(pipeline, server, full):
    pull(pipeline)
    server.repository(APP).hidden = True
    for number in range(1, 19):
        server.reveal(replace(make_bug(number, project="acme/copy"), id=str(2 * NUMBERS + number)))
    assert pull(pipeline, full=full).problem is None
    assert Counter(bug.project for bug in stored(pipeline).values()) == {WIDGET: 12, "acme/copy": 18}


@on("gitea")
def test_half_a_history_is_not_counted(pipeline, server):
    server.repository(APP).hidden = True
    pull(pipeline)
    server.repository(APP).hidden = False
    server.fault = lambda r: server_error() if APP in r.path and r.get("page") == "2" else None
    (finding,) = findings_of(pipeline).values()
    assert (len(stored_ids(pipeline)), finding.total) == (22, 12)
    assert "not counted yet" in finding.warnings[0]


def test_a_series_has_the_releases_of_the_repositories_that_it_is_about(tmp_path, server, clock):
    def release(name, days):
        time = (week(0) + timedelta(days=days)).isoformat()
        return {"tag_name": name, "published_at": time, "released_at": time}

    server.put(make_bug(40, project="acme/tiny"))
    server.releases = {APP: [release("v2", 2)], WIDGET: [release("v1", 1)], "acme/tiny": [release("v9", 1)]}
    series = {"all": {"source": "web"}, "app": {"source": "web", "filter": {"project": APP}}}
    with pipeline_for(tmp_path, clock, sources={"web": server.organisation}, series=series) as pipeline:
        pull(pipeline)
        pull(pipeline)
        server.releases[APP].insert(0, release("v3", 3))
        server.put(in_app(19, created=clock.now()))
        server.requests.clear()
        found = findings_of(pipeline)
    assert sum(request.path.endswith("releases") for request in server.requests) == 1
    assert [one.name for one in found["all"].releases] == ["acme/widget v1", "acme/app v2", "acme/app v3"]
    assert [one.name for one in found["app"].releases] == ["acme/app v2", "acme/app v3"]
