"""What relmon counts for a pasted address, and links to in an alert, against what the server shows."""

import json
import random
import re
from contextlib import closing
from dataclasses import replace
from itertools import cycle
from urllib.parse import quote, unquote

import numpy as np
import pytest

from connectors.errors import InputError
from connectors.registry import TRACKERS, read_url
from monitor.pipeline.pull import PullOptions
from monitor.series.filters import select
from tests.connectors.standins.bugzilla import StockBugzilla
from tests.connectors.standins.jira import JiraCloud
from tests.connectors.standins.server import Response
from tests.connectors.support import TOKEN, FakeClock, make_bugs
from tests.support import closed, findings_of, pipeline_for, table_of, text_of, week, weekly, with_regression

PRODUCT = "product=Widget+Works"


def varied(bugs):
    fields = zip(
        cycle([None, "FIXED", "DUPLICATE", "FIXED", "INVALID", "WONTFIX", "Done"]),
        cycle(["Net", "Networking", "UI"]),
        cycle(["major", "high", "minor", "enhancement", "major"]),
        cycle([(), ("crash",), ("crash", "perf"), ("perf",)]),
    )
    for bug, (resolution, component, severity, labels) in zip(bugs, fields, strict=False):
        bug = replace(bug, components=(component,), severity=severity, labels=labels)
        yield closed(bug, resolution, days=0) if resolution else bug


def by_default(bugs, named=""):
    bugs = [bug for bug in bugs if bug.severity != "enhancement" or "enh" in named]
    names_resolutions = re.search("FIXED|DUPLICATE|INVALID", named)
    return [bug for bug in bugs if bug.resolution not in ("DUPLICATE", "INVALID") or names_resolutions]


def counted(pasted):
    """The ids of the issues that its source pulls and its filter lets through."""
    with closing(TRACKERS[pasted.source["type"]](**pasted.source).connect(FakeClock())) as tracker:
        table = table_of([bug for page in tracker.pages() for bug in page.bugs])
    return set(map(str, table.ids[select(table, np.arange(len(table.ids)), pasted.filter).rows]))


@pytest.fixture(scope="module")
def server():
    with StockBugzilla(varied(weekly([35] * 4)), now=lambda: week(46)) as server:
        yield server


@pytest.mark.parametrize(
    ("search", "same_as", "dropped"),
    [
        ("bug_status=__closed__", None, None),
        ("bug_status=__closed__&resolution=DUPLICATE&resolution=FIXED", None, None),
        ("resolution=DUPLICATE&resolution_type=notequals", None, None),
        ("component=Net&component_type=notequals", None, None),
        ("component=^Net&component_type=regexp", None, None),
        ("bug_severity=major", None, None),
        ("bug_severity=enhancement", None, None),
        ("keywords=crash,perf&keywords_type=allwords", None, None),
        ("chfield=resolution&chfieldvalue=INVALID", None, None),
        ("f1=creation_ts&o1=greaterthaneq&v1=2025-01-13", None, None),
        ("j_top=OR&f1=component&o1=equals&v1=UI&f3=keywords&o3=anywords&v3=perf&n3=1", None, None),
        ("component=UI&f1=creation_ts&o1=greaterthan&v1=-30d", "component=UI", "-30d"),
        ("f1=creation_ts&o1=lessthan&v1=2025-01-13", "", "2025-01-13"),
        ("f1=creation_ts&o1=greaterthan&v1=2025-01-13&n1=1", "", "2025-01-13"),
        ("f1=OP&j1=OR&f2=reporter&o2=equals&v2=%25user%25&f3=component&o3=equals&v3=UI&f4=CP", "", "%user%"),
        ("reporter=%25user%25", "", "%user%"),
        ("f1=bug_severity&o1=equals&v1=enhancement", None, None),
        ("f1=resolution&o1=equals&v1=---&n1=1", None, None),
        ("bug_status=__closed__&f1=resolution&o1=notequals&v1=---", None, None),
        ("quicksearch=ALL sev:enh", "bug_severity=enhancement", None),
        ("quicksearch=ALL comp:net", "component=net&component_type=substring", None),
        (
            "quicksearch=ALL NOT comp=net sev:maj",
            "component=Net&component_type=notequals&bug_severity=major",
            None,
        ),
        ("quicksearch=ALL comp:UI OR kw:crash", "", "comp:UI OR kw:crash"),
    ],
)
def test_each_condition_keeps_its_meaning_or_is_named(server, search, same_as, dropped):
    pasted = read_url(f"{server.url}/buglist.cgi?{PRODUCT}&{search}")
    shown = by_default(server.buglist(f"?{search if same_as is None else same_as}"), named=search)
    assert counted(pasted) == {bug.id for bug in shown} != set()
    assert [dropped in part for part in pasted.dropped] == [True] * bool(dropped)


def test_a_field_whose_name_ends_like_an_operators_is_kept():
    search = "cf_doc_type=Bug+Fix&short_desc=&short_desc_type=allwordssubstr&bug_id=&bug_id_type=anyexact"
    pasted = read_url(f"https://bugs.example/buglist.cgi?{PRODUCT}&{search}")
    assert (pasted.source["query"], pasted.dropped) == ("cf_doc_type=Bug+Fix", ())


@pytest.fixture(scope="module")
def jira():
    rng = random.Random(1)

    def some(words):
        return tuple(rng.sample(words, rng.randrange(3)))

    bugs = []
    for bug in weekly([50] * 3):
        lists = {"components": some(["Net", "Networking", "[UI] Menus"]), "labels": some(["crash", "perf"])}
        kind, priority = rng.choice(["Bug", "Defect", "Story"]), rng.choice(["Major", "High", "Minor"])
        bug = replace(bug, type=kind, severity=priority, versions=some(["1.0", "1.0.1", "2"]), **lists)
        resolution = rng.choice([None, "FIXED", "Done", "DUPLICATE", "INVALID"])
        bugs.append(closed(bug, resolution) if resolution else bug)
    with JiraCloud(bugs, page_cap=1000, now=lambda: week(46)) as server:
        yield server


@pytest.mark.parametrize(
    ("kept", "dropped"),
    [
        ("statusCategory = Done", None),
        ("statusCategory = Done AND resolution != Unresolved", None),
        ("status = Closed", None),
        ("status not in (Closed, Resolved) AND labels = crash", None),
        ("resolution is not EMPTY", None),
        ("NOT resolution = Unresolved", None),
        ("(resolution is not EMPTY OR labels = crash)", None),
        ("(labels = crash OR summary ~ resolution)", None),
        ("resolution = FIXED", None),
        ("resolution != DUPLICATE", None),
        ("resolution in (Unresolved, INVALID)", None),
        ("(resolution = DUPLICATE OR labels = perf)", None),
        ("type = defect", None),
        ("type != Bug", None),
        ("(type = Story OR labels = perf)", None),
        ("priority = Major", None),
        ("priority >= High", None),
        ("component != Net", None),
        ("component in (Net, EMPTY)", None),
        ('component = "[UI] Menus"', None),
        ("labels = crash AND labels = perf", None),
        ("affectedVersion = 1.0 AND affectedVersion != 2", None),
        ('created >= "2025-01-13"', None),
        ("labels = crash", "created >= -30d"),
        ("labels = crash", "created < 2025-01-13"),
        ("labels = crash", "reporter = currentUser() OR labels = perf"),
    ],
)
def test_each_jql_clause_keeps_its_meaning_or_is_named(jira, kept, dropped):
    search = f"project = WID AND {kept}" + (f" AND ({dropped})" if dropped else "") + " ORDER BY key"
    pasted = read_url(f"{jira.url}/issues/?jql={quote(search)}")
    shown = [bug for bug in by_default(jira.navigator(kept), kept) if bug.type != "Story" or "type" in kept]
    assert counted(pasted) == {bug.id for bug in shown} != set()
    assert pasted.dropped == (dropped,) * bool(dropped)


def test_jiras_view_of_done_issues_keeps_the_default_exclusions(jira):
    shown = [bug for bug in by_default(jira.navigator("statusCategory = Done")) if bug.type != "Story"]
    assert counted(read_url(f"{jira.url}/projects/WID/issues?filter=doneissues")) == {bug.id for bug in shown}


def test_a_bugs_page_leads_to_its_product(server):
    pasted = read_url(f"{server.url}/show_bug.cgi?id={min(server.ids())}#c3")
    assert (pasted.source, pasted.filter) == (server.config, {})
    with pytest.raises(InputError, match=r"does not exist.*buglist\.cgi"):
        read_url(f"{server.url}/show_bug.cgi?id=999999999")


@pytest.mark.parametrize(
    "filters", [{}, {"resolution": "!duplicate"}, {"label": "!perf", "severity": "major"}]
)
def test_an_alerts_link_misses_no_counted_bug(tmp_path, filters):
    bugs = list(varied(weekly([35] * 20 + [140] * 4, 22)))
    with StockBugzilla(bugs) as server:
        series = {"web": {"source": "web", "filter": filters}}
        with pipeline_for(tmp_path, sources={"web": server.config}, series=series) as pipeline:
            finding = findings_of(pipeline)["web"]
        shown = server.buglist(finding.explanation.search_url)
    total = finding.assessment.series.counts[finding.regression.period - 1 :].sum()
    assert len([bug for bug in shown if "label" not in filters or "perf" not in bug.labels]) == total


@pytest.mark.parametrize("filters", [{}, {"resolution": "*"}])
def test_an_alerts_link_to_jira_misses_none_whose_status_is_its_resolution(tmp_path, filters):
    bugs = weekly([12] * 20 + [48] * 4, 22)
    bugs[1::3] = [closed(bug, "Fixed") for bug in bugs[1::3]]
    bugs[2::6] = [replace(closed(bug, "Done"), status="Duplicate") for bug in bugs[2::6]]
    with JiraCloud(bugs) as server:
        series = {"web": {"source": "web", "filter": filters}}
        with pipeline_for(tmp_path, sources={"web": server.config}, series=series) as pipeline:
            finding = findings_of(pipeline)["web"]
        shown = server.navigator(unquote(finding.explanation.search_url.partition("jql=")[2]))
    assert len(shown) == finding.assessment.series.counts[finding.regression.period - 1 :].sum()


def test_an_alerts_link_leads_to_jiras_site_and_says_that_it_may_show_more(tmp_path, mailbox):
    server = JiraCloud(with_regression(), token=TOKEN)
    server.base_path = "/ex/jira/0000"
    info = Response(200, {"deploymentType": "Cloud", "baseUrl": "https://site.example"})
    server.fault = lambda request: info if request.path.endswith("serverInfo") else None
    with server, pipeline_for(tmp_path, sources={"web": server.config}, email=mailbox.config) as pipeline:
        pipeline.cycle("daemon", PullOptions(), send_news=True)
    (alert,) = mailbox.accepted
    for text in (text_of(alert), alert.get_body(("html",)).get_content()):
        assert "https://site.example/issues/?jql=" in text and "/ex/jira/" not in text
        assert "may show more than were counted" in text


def test_analyze_lists_the_tracker_whole_again_when_asked(relmon):
    with StockBugzilla(make_bugs(12)) as server:

        def total(*flags):
            result = relmon("analyze", f"{server.url}/buglist.cgi?{PRODUCT}", "--json", *flags)
            return sum(json.loads(result.stdout)["series"][0]["counts"])

        assert total() == 12
        server.delete("3")
        assert (total(), total("--full")) == (12, 11)
