"""Lists that count pages, while issues are deleted, filed and edited under them."""

from datetime import timedelta
from itertools import islice
from random import Random

import pytest

from tests.connectors.standins.gitea import Gitea
from tests.connectors.standins.gitlab import GitLab, LargeGitLab
from tests.connectors.standins.server import Response, server_error
from tests.connectors.support import NOW, START, FakeClock, connect, is_listing, make_bug, on_listing, pull


@pytest.mark.parametrize("seed", [0, 1, 2, 43])
@pytest.mark.parametrize("flavour", [GitLab, LargeGitLab, Gitea])
def test_no_issue_that_was_there_throughout_is_missed(flavour, seed):
    random = Random(seed)
    # Runs of issues that were filed at one moment, some longer than a page.
    run = [1, 3, 9, 50][seed % 4]
    bugs = {str(n): make_bug(n, created=START + timedelta(hours=n // run)) for n in range(1, 41)}
    with flavour(bugs.values(), page_cap=4, now=lambda: NOW) as server:

        def meddle(request):
            if is_listing(request) and len(server.requests) < 25:
                for id in random.sample(
                    sorted(server.ids()), random.choice([0, 0, 1, 2, 5]) * (len(bugs) > 25)
                ):
                    server.delete(id)
                    bugs.pop(id, None)
                if random.random() < 0.3:
                    server.put(make_bug(100 + len(server.requests)))
                server.put(random.choice(list(bugs.values())))

        server.fault = meddle
        with connect(server) as tracker:
            pages = list(islice(tracker.pages(), random.randrange(1, 6)))
        rest = pull(server, cursor=pages[-1].cursor)
    assert set(bugs) <= {bug.id for page in pages for bug in page.bugs} | {bug.id for bug in rest}


def test_an_edit_that_hides_a_deletion_from_the_total_loses_no_change():
    clock = FakeClock()
    with Gitea(map(make_bug, range(1, 21)), page_cap=5, now=clock.now) as server:
        for number in range(2, 21):
            server.put(make_bug(number))
        clock.sleep(3600)
        server.fault = on_listing(2, lambda: server.delete("20") or server.put(make_bug(1)))
        assert {bug.id for bug in pull(server, changed_since=NOW)} >= server.ids()


@pytest.mark.parametrize("flavour", [GitLab, Gitea])
def test_a_proxy_that_strips_the_paging_headers_loses_nothing(flavour):
    with flavour([make_bug(n, created=START) for n in range(1, 13)], page_cap=5) as server:
        server.fault = lambda request: type(answer := server.answer(request))(answer.status, answer.body)
        assert {bug.id for bug in pull(server)} == server.ids()


@pytest.mark.parametrize("heavy_from", [1, 2, 4])
def test_giteas_pages_shrink_and_a_new_connection_goes_on_from_them(heavy_from):
    with Gitea(map(make_bug, range(1, 241))) as server:

        def time_out(request):
            is_heavy = is_listing(request) and int(request.get("limit")) > 25
            return server_error(504) if is_heavy and int(request.get("page")) >= heavy_from else None

        server.fault = time_out
        with connect(server) as tracker:
            pages = list(islice(tracker.pages(), 5))
        bugs = [bug for page in pages for bug in page.bugs] + pull(server, cursor=pages[-1].cursor)
    assert [int(bug.id) for bug in bugs] == list(range(240, 0, -1))
    assert sum(map(is_listing, server.requests)) <= 18


def test_an_empty_page_that_says_more_follows_is_passed():
    with GitLab([make_bug(n, created=START) for n in range(1, 9)], page_cap=4) as server:
        empty = Response(200, [], {"X-Next-Page": "2"})
        server.fault = lambda request: empty if request.get("page") == "1" and is_listing(request) else None
        assert [bug.id for bug in pull(server)] == ["5", "6", "7", "8"]
