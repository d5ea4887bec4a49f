"""The mail and the pages in headless Chromium. RELMON_SCREENSHOTS names a folder to keep pictures in."""

import base64
import os
from pathlib import Path

import pytest

from monitor import tropico
from monitor.pipeline.pull import PullOptions
from tests.servers import Mailbox
from tests.support import STEADY, closed, pipeline_for, week, weekly, with_regression, write_csv

pytestmark = pytest.mark.xdist_group("browser")

HOSTILE = (
    '<img src="x" onerror="document.title=1"><script>document.title=1</script> $\\frac{ 崩溃 عطل ' + "W" * 90
)
PROBLEMS = """() => [
    ...(document.documentElement.scrollWidth > innerWidth ? ["the page overflows"] : []),
    ...[...document.images].filter(i => !i.naturalWidth || !i.alt).map(i => "broken or unlabelled image"),
    ...[...document.links].filter(a => !/^(https?|file):/.test(a.href)).map(a => "link to " + a.href),
]"""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """A busy project split by version, a sparse one, a stale one, an empty one, and failure times."""
    folder = tmp_path_factory.mktemp("site")
    busy = with_regression(title=HOSTILE, versions=(f"2.0 {HOSTILE}",), severity="blocker")
    write_csv(
        folder / "busy.csv",
        [closed(one) if n % 3 and one.created < week(45) else one for n, one in enumerate(busy)],
        week(46),
    )
    write_csv(folder / "stale.csv", weekly(STEADY), week(40))
    write_csv(folder / "sparse.csv", weekly([1, 0, 0, 2, 0, 0, 0, 1] * 4), week(33))
    (folder / "times.csv").write_text("interval\n" + "\n".join(map(str, tropico.INTERVALS)))
    sources = {
        name: {"type": "file", "path": f"{name}.csv"}
        for name in ("busy", "stale", "sparse", "times", "never")
    }
    series = {name: {"source": name} for name in sources}
    series["busy"] |= {"split_by": "version", "target": "5"}
    series["times"] |= {"compare": {"models": ["goel-okumoto", "geometric"]}}
    series["empty"] = {"source": "sparse", "filter": {"component": "nowhere"}}
    document = {"sources": sources, "series": series, "base_url": "https://example.org/relmon"}
    with Mailbox() as mailbox, pipeline_for(folder, pages=True, email=mailbox.config, **document) as pipeline:
        pipeline.pull(PullOptions())
        (folder / "stale.csv").unlink()
        pipeline.cycle("daemon", PullOptions(), send_news=True, send_report=True)
        pipeline.clock.sleep(86400)
        with pipeline_for(folder, pipeline.clock, email=mailbox.config, **document) as later:
            later.cycle("daemon", PullOptions(), send_news=True)
    for number, mail in enumerate(mailbox.accepted):
        html = mail.get_body(("html",)).get_content()
        for part in (part for part in mail.walk() if part["Content-ID"]):
            embedded = "data:image/png;base64," + base64.b64encode(part.get_content()).decode()
            html = html.replace(f"cid:{part['Content-ID'][1:-1]}", embedded)
        (folder / "reports" / f"mail-{number}.html").write_text(html)
    return folder / "reports"


@pytest.mark.parametrize(("width", "theme"), [(375, "dark"), (1600, "light")])
def test_nothing_overflows_breaks_or_calls_out(visit, site, width, theme):
    page = visit(site / "index.html", width, color_scheme=theme)
    paths = sorted(site.rglob("*.html"))
    assert len(paths) == 14  # the index and its archived copy, eight series, and four messages
    for path in paths:
        page.goto(path.as_uri())
        page.evaluate("document.querySelectorAll('details').forEach(d => d.open = true)")
        if folder := os.environ.get("RELMON_SCREENSHOTS"):
            page.screenshot(path=Path(folder, f"{path.stem[:20]}-{width}.png"), full_page=True)
        assert page.evaluate(PROBLEMS) == [], path.name
        for link in page.evaluate(
            "[...document.links].filter(a => a.protocol == 'file:').map(a => a.pathname)"
        ):
            assert Path(link).exists()


def test_the_pages_say_what_the_reader_needs(visit, site):
    page = visit(site / "index.html")
    headline = (
        "Regression in busy; not ready: busy; wave of reports in busy; no fresh data for never and stale; "
        "only old data for sparse and empty"
    )
    assert page.inner_text("h1") == headline
    assert "<script>document.title=1</script> $\\frac{ 崩溃 عطل" in page.inner_text("main")
    for name, expected in {
        "busy": (
            "Getting worse",
            "The target of 5 a week is not met",
            "Releases at equal age",
            "Open bugs",
            "earlier forecasts",
            "Left out, to keep only those whose type is defect",
        ),
        "stale": ("Stale data", "last good pull, on 24 November 2025"),
        "empty": ("Nothing to count", "matches nothing"),
        "never": ("No data", "no such file"),
        "times": ("Hyperexponential", "Residual rate", "Models compared"),
    }.items():
        page.goto((site / "index.html").as_uri())
        page.get_by_role("link", name=name, exact=True).first.click()
        assert [words for words in expected if words not in page.text_content("main")] == []
