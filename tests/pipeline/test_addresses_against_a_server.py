"""What relmon counts for a pasted address, and links to in an alert, against what the server shows."""

import json
from dataclasses import replace
from itertools import cycle

import pytest

from connectors.errors import InputError
from connectors.registry import read_url
from tests.connectors.standins.bugzilla import StockBugzilla
from tests.connectors.standins.jira import JiraCloud
from tests.connectors.standins.server import Response
from tests.connectors.support import TOKEN, make_bugs
from tests.support import closed, findings_of, pipeline_for, week, weekly, with_regression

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
    bugs = [bug for bug in bugs if bug.severity != "enhancement" or "enhancement" in named]
    return [bug for bug in bugs if bug.resolution not in ("DUPLICATE", "INVALID") or "resolution" in named]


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
        ("quicksearch=ALL comp:net", "component=net&component_type=substring", None),
        (
            "quicksearch=ALL NOT comp=net sev:maj",
            "component=Net&component_type=notequals&bug_severity=major",
            None,
        ),
        ("quicksearch=ALL comp:UI OR kw:crash", "", "comp:UI OR kw:crash"),
    ],
)
def test_each_condition_keeps_its_meaning_or_is_named(tmp_path, server, search, same_as, dropped):
    pasted = read_url(f"{server.url}/buglist.cgi?{PRODUCT}&{search}")
    shown = by_default(server.buglist(f"?{search if same_as is None else same_as}"), named=search)
    series = {"web": {"source": "web", "filter": pasted.filter}}
    with pipeline_for(tmp_path, sources={"web": pasted.source}, series=series) as pipeline:
        assert findings_of(pipeline)["web"].total == len(shown) > 0
    assert [dropped in part for part in pasted.dropped] == [True] * bool(dropped)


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
    counted = finding.assessment.series.counts[finding.regression.period - 1 :].sum()
    assert len([bug for bug in shown if "label" not in filters or "perf" not in bug.labels]) == counted


def test_an_alerts_link_leads_to_jiras_site_and_not_to_its_gateway(tmp_path):
    server = JiraCloud(with_regression(), token=TOKEN)
    server.base_path = "/ex/jira/0000"
    info = Response(200, {"deploymentType": "Cloud", "baseUrl": "https://site.example"})
    server.fault = lambda request: info if request.path.endswith("serverInfo") else None
    with server, pipeline_for(tmp_path, sources={"web": server.config}) as pipeline:
        link = findings_of(pipeline)["web"].explanation.search_url
    assert link.startswith("https://site.example/issues/?jql=")


def test_analyze_lists_the_tracker_whole_again_when_asked(relmon):
    with StockBugzilla(make_bugs(12)) as server:

        def total(*flags):
            result = relmon("analyze", f"{server.url}/buglist.cgi?{PRODUCT}", "--json", *flags)
            return sum(json.loads(result.stdout)["series"][0]["counts"])

        assert total() == 12
        server.delete("3")
        assert (total(), total("--full")) == (12, 11)
