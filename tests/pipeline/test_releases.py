"""Releases, from the tracker or the config to the sentence that names one."""

import json
from datetime import timedelta

import pytest

from connectors.errors import InputError
from monitor.pipeline.pull import PullOptions
from monitor.report.data.findings import findings_json
from monitor.report.words.summary import summarize
from tests.connectors.standins.flavours import FLAVOURS
from tests.connectors.standins.server import Response, server_error
from tests.connectors.support import FakeClock
from tests.support import bug, findings_of, pipeline_for, week, weekly, with_regression, write_csv

GITHUB = [
    {"tag_name": "v3", "draft": True, "published_at": None},
    {"tag_name": "v3-rc1", "prerelease": True, "published_at": "2025-03-01T10:00:00Z"},
    {
        "tag_name": "v2",
        "name": "Two",
        "created_at": "2025-01-20T00:00:00Z",
        "published_at": "2025-02-01T23:30:00Z",
    },
    {"tag_name": "broken", "published_at": "soon"},
    {"tag_name": "v1", "published_at": "2025-01-10T10:00:00Z"},
]
JIRA = [
    {"name": "v2", "released": True, "archived": True, "releaseDate": "2025-02-02"},
    {"name": "v1", "released": True, "releaseDate": "2025-01-10"},
    {"name": "planned", "released": False, "releaseDate": "2025-02-20"},
    {"name": "undated", "released": True},
    None,
]
EXPECTED = [{"name": "v1", "date": "2025-01-10"}, {"name": "v2", "date": "2025-02-02"}]


def is_for_releases(request):
    return request.path.endswith(("/releases", "/versions"))


def answer(tracker, response):
    tracker.fault = lambda request: response if is_for_releases(request) else None


def releases_of(pipeline, **options):
    (series,) = json.loads(findings_json(pipeline.assess(pipeline.pull(PullOptions(**options)))))["series"]
    assert not series["error"]
    return series["releases"]


@pytest.fixture
def clock():
    return FakeClock(week(10))


@pytest.fixture(params=["github"])
def tracker(request, clock):
    with FLAVOURS[request.param](weekly([2] * 10), token="s3cret", now=clock.now) as server:
        answer(server, Response(200, GITHUB if server.type == "github" else JIRA))
        yield server


@pytest.fixture
def pipeline(tmp_path, tracker, clock):
    with pipeline_for(tmp_path, clock, sources={"web": tracker.config}, timezone="Europe/Paris") as pipeline:
        yield pipeline


@pytest.mark.parametrize("tracker", ["github", "jira-cloud", "jira-dc"], indirect=True)
def test_what_has_come_out_is_dated_in_the_configs_zone(pipeline):
    assert releases_of(pipeline) == EXPECTED


@pytest.mark.parametrize("tracker", ["github", "jira-cloud"], indirect=True)
def test_a_token_that_cannot_read_them_is_no_failure_and_loses_none(pipeline, tracker):
    releases_of(pipeline)
    for refusal in (
        Response(403, {"message": "Resource not accessible by personal access token"}),
        Response(401, {"message": "Unauthorized; scope does not match"}),
        Response(404, "<html>"),
        Response(200, {"not": "a list"}),
        server_error(),
    ):
        answer(tracker, refusal)
        assert releases_of(pipeline, full=True, insist=False) == EXPECTED
    answer(tracker, Response(200, []))
    assert releases_of(pipeline, full=True) == []


def test_an_idle_source_is_asked_once_a_day_and_a_busy_one_for_one_page(pipeline, tracker, clock):
    rows = [
        {"tag_name": f"v{n}", "published_at": (week(9) - timedelta(days=n)).isoformat()} for n in range(6)
    ]

    def two_a_page(request):
        page = int(request.get("page", 0))
        link = {"Link": f'<?page={page + 2}>; rel="next"'} if page + 2 < len(rows) else {}
        return Response(200, rows[page : page + 2], link) if is_for_releases(request) else None

    def cost_and_count(hours, **options):
        clock.sleep(hours * 3600)
        tracker.requests.clear()
        count = len(releases_of(pipeline, **options))
        return sum(map(is_for_releases, tracker.requests)), count

    tracker.fault = two_a_page
    assert [cost_and_count(0), cost_and_count(1)] == [(3, 6), (0, 6)]
    rows.insert(0, {"tag_name": "new", "published_at": clock.now().isoformat()})
    rows.pop()
    clock.sleep(3500)
    tracker.put(bug(clock.now()))
    assert [cost_and_count(0.02), cost_and_count(1), cost_and_count(24)] == [(1, 7), (0, 7), (1, 7)]
    assert cost_and_count(0, full=True) == (3, 6)


def test_a_list_in_the_config_replaces_the_trackers(tmp_path, tracker, clock, database_url):
    def listed(**own):
        document = {"sources": {"web": tracker.config}, "series": {"web": {"source": "web", **own}}}
        with pipeline_for(
            tmp_path, clock, database=database_url, timezone="Europe/Paris", **document
        ) as pipeline:
            return releases_of(pipeline)

    assert listed(releases={"v2": "2025-02-02", "to come": "2025-12-01", "v1": "2025-01-10"}) == EXPECTED
    assert listed(releases=EXPECTED[:1]) == EXPECTED[:1]
    assert (listed(releases=[]), listed()) == ([], EXPECTED)
    for bad in ({"v1": "1/2/2025"}, {"v1": None}, ["v1"], [{"name": "v1"}], "v1", {" ": "2025-01-01"}):
        with pytest.raises(InputError, match=r"series\.web\.releases: .*2026-02-01"):
            listed(releases=bad)


def test_the_release_just_before_a_rise_is_named_and_changes_no_figure(tmp_path):
    write_csv(tmp_path / "bugs.csv", with_regression(), week(46))  # it begins on 13 October
    lists = {
        "none": {},
        "long-before": {"1": "2025-09-14", "3": "2025-10-20"},
        "before": {"1": "2025-10-01", "2": "2025-10-10", "3": "2025-10-20"},
        "within": {"1": "2025-10-01", "2": "2025-10-14", "3": "2025-10-19"},
    }
    series = {name: {"source": "web", "releases": releases} for name, releases in lists.items()}
    with pipeline_for(
        tmp_path, sources={"web": {"type": "file", "path": "bugs.csv"}}, series=series
    ) as pipeline:
        findings = findings_of(pipeline)
        assert [one.name for one in findings_of(pipeline, week(40))["within"].releases] == ["1"]
    rises = {s.name: s.rise for s in summarize(list(findings.values()), pipeline.config.timezone)}
    assert rises["long-before"] == rises["none"]
    assert "Release 2 came out on 10 October 2025, 3 days before the rise began." in rises["before"]
    assert "Release 2 came out on 14 October 2025, as the rise began." in rises["within"]
    assert len({(f.regression, f.assessment.forecast.median) for f in findings.values()}) == 1
