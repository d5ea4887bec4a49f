"""What happens to the repositories of an organisation, on each forge."""

from dataclasses import replace
from datetime import date

import pytest

from monitor.pipeline.pull import PullOptions
from tests.connectors.standins.flavours import FLAVOURS
from tests.connectors.standins.forge import NUMBERS
from tests.connectors.support import NOW, START, TOKEN, FakeClock, make_bug, make_bugs
from tests.support import findings_of, pipeline_for, stored_ids

APP = "acme/app"


@pytest.fixture(params=["github", "gitlab", "gitea"])
def server(request):
    clock = FakeClock()
    with FLAVOURS[request.param](make_bugs(12), token=TOKEN, now=clock.now) as server:
        server.clock = clock
        yield server


@pytest.fixture
def pipeline(tmp_path, server):
    with pipeline_for(tmp_path, server.clock, sources={"web": server.organisation}) as pipeline:
        yield pipeline


def refresh(pipeline, **options):
    pipeline.clock.sleep(3600)
    (state,) = pipeline.pull(PullOptions(**options))
    assert state.problem is None
    return state


def import_issues(server, numbers, first_id=NUMBERS, **changes):
    """They keep their old times of change."""
    for number in numbers:
        bug = make_bug(number + 100, project=APP, updated=START, **changes)
        server._store(replace(bug, id=str(first_id + number)))


def test_a_repository_that_was_first_seen_empty_gets_its_imported_history(pipeline, server):
    server.repository(APP)
    refresh(pipeline)
    import_issues(server, range(1, 21))
    refresh(pipeline)
    assert len(stored_ids(pipeline)) == 32


@pytest.mark.parametrize("server", ["gitea"], indirect=True)
@pytest.mark.parametrize(("project", "others"), [(APP, 0), ("acme/*", 12)])
def test_a_fresh_import_is_listed_whole_for_a_day(tmp_path, server, project, others):
    server.repository(APP).extra = {"original_url": "https://old.example/app", "created_at": NOW.isoformat()}
    import_issues(server, range(1, 11))
    with pipeline_for(
        tmp_path, server.clock, sources={"web": server.config | {"project": project}}
    ) as pipeline:
        assert "may still be missing" in refresh(pipeline).notes[0]
        import_issues(server, range(11, 21))
        server.clock.sleep(86400)
        assert (refresh(pipeline).notes, len(stored_ids(pipeline))) == ([], 20 + others)
        server.requests.clear()
        refresh(pipeline)
    assert all(request.get("since") for request in server.requests if request.path.endswith("issues"))


@pytest.mark.parametrize("full", [False, True])
def test_a_repository_that_is_imported_again_under_its_name_counts_once(pipeline, server, full):
    import_issues(server, range(1, 21))
    refresh(pipeline)
    for number in range(1, 21):
        server.delete(str(NUMBERS + number))
    server.repository(APP).id = 99
    import_issues(server, range(1, 20), first_id=2 * NUMBERS)
    note = refresh(pipeline, full=full).notes[-1]
    assert note.startswith(f"Replaced by another repository of the same name: {APP}")
    assert [finding.total for finding in findings_of(pipeline).values()] == [32]
    refresh(pipeline, full=True, accept_removals=True)
    assert (refresh(pipeline).notes, len(stored_ids(pipeline))) == ([], 31)


def test_a_milestone_of_several_repositories_is_due_when_the_last_is(pipeline, server):
    server.due["2.0"] = date(2027, 3, 1)
    server.put(make_bug(1, fix_versions=("2.0",)))
    refresh(pipeline)
    server.clock.sleep(3600)
    refresh(pipeline)
    server.due["2.0"] = date(2027, 2, 1)
    import_issues(server, [1], fix_versions=("2.0",))
    assert refresh(pipeline).due_dates == {"2.0": "2027-03-01"}
