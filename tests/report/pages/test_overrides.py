"""Templates that were written for releases 1.0.0 and 1.1.0."""

import shutil
from datetime import timedelta
from pathlib import Path

import pytest
from playwright.sync_api import expect

from monitor.pipeline.pull import PullOptions
from tests.support import bug, findings_of, pipeline_for, week, with_regression, write_csv

pytestmark = pytest.mark.xdist_group("browser")

RELEASED = Path(__file__).parent / "templates-1.0.0"
RELEASED_1_1 = RELEASED.with_name("templates-1.1.0")


@pytest.fixture
def written(tmp_path):
    (tmp_path / "own").mkdir()

    def written(*copied):
        for name in copied:
            shutil.copy(RELEASED / name, tmp_path / "own")
        write_csv(tmp_path / "bugs.csv", with_regression(), week(46))
        sources = {"web": {"type": "file", "path": "bugs.csv"}}
        with pipeline_for(tmp_path, pages=True, sources=sources, templates="own") as pipeline:
            return pipeline.write_pages(list(findings_of(pipeline).values())).parent

    return written


def test_whole_copies_still_get_their_pictures_on_a_light_page(written, visit):
    site = written("series.html", "index.html")
    page = visit(site / "series/web.html", color_scheme="dark")
    assert page.evaluate("[...document.images].map(image => image.naturalWidth)") == [1080] * 3
    assert page.evaluate("getComputedStyle(document.body).backgroundColor") == "rgb(255, 255, 255)"
    assert 'alt="Last 26 weeks' in (site / "index.html").read_text()


def test_the_charts_work_in_an_old_frame(written, visit):
    page = visit(written("page.html", "page.css", "parts.html") / "series/web.html", color_scheme="dark")
    assert page.locator("[data-plot=counts] .canvas > svg").bounding_box()["width"] > 600
    assert (
        page.evaluate("getComputedStyle(document.querySelector('.card')).backgroundColor")
        == "rgb(255, 255, 255)"
    )


def test_blocks_and_styles_can_be_extended(written, visit, tmp_path):
    blocks = (
        "{% block content %}<p>Ours: {{ s.level }} {{ charts.recent.alt }}</p>{{ super() }}{% endblock %}"
    )
    (tmp_path / "own/series.html").write_text('{% extends "relmon/series.html" %}' + blocks)
    (tmp_path / "own/page.css").write_text('{% include "relmon/page.css" %} h1 { font-size: 50px }')
    page = visit(written() / "series/web.html")
    assert "Ours: Last week: 40 bugs; the rate now is 40. Bugs per week" in page.inner_text("main")
    assert page.evaluate("getComputedStyle(document.querySelector('h1')).fontSize") == "50px"
    assert page.locator(".canvas path").count() > 1


@pytest.mark.parametrize("copied", ["*", "series.html index.html"])
def test_copies_from_1_1_0_still_draw_their_charts_and_list_bugs(written, visit, tmp_path, copied):
    if copied == "*":
        shutil.copytree(RELEASED_1_1, tmp_path / "own", dirs_exist_ok=True)
    site = written(*(RELEASED_1_1 / name for name in copied.split() if name != "*"))
    page = visit(site / "series/web.html")
    page.locator("[data-plot=counts] .canvas").press("ArrowLeft")
    expect(page.locator("[data-plot=counts] .tip")).to_contain_text("17 to 23 Nov 2025Bugs40")
    expect(page.locator("#period li")).to_have_count(40)
    assert "Counted" in page.text_content("main")
    expect(visit(site / "index.html").locator("#found")).to_have_text("1 series")


@pytest.mark.parametrize(
    "copied",
    [*sorted(RELEASED.iterdir()), RELEASED_1_1, *sorted(RELEASED_1_1.glob("*.*"))],
    ids=lambda path: f"{path.parent.name}/{path.name}",
)
def test_any_one_of_them_works_among_todays_with_a_rise_and_a_wave(copied, tmp_path, mailbox):
    if copied.is_dir():
        shutil.copytree(copied, tmp_path / "own")
    else:
        (tmp_path / "own").mkdir()
        shutil.copy(copied, tmp_path / "own")
    titles = [
        f"Printing a landscape invoice freezes the spooler{ending}" for ending in ("", "!", " again", ".")
    ]
    wave = [bug(week(45) + timedelta(days=3, hours=5 * n), title=title) for n, title in enumerate(titles)]
    write_csv(tmp_path / "bugs.csv", with_regression() + wave, week(46))
    sources = {"web": {"type": "file", "path": "bugs.csv"}}
    with pipeline_for(
        tmp_path, pages=True, sources=sources, templates="own", email=mailbox.config
    ) as pipeline:
        outcome = pipeline.cycle("refresh", PullOptions(), send_news=True, send_report=True)
    assert outcome.ok
    assert outcome.findings[0].waves
    assert mailbox.subjects("Regression in web; wave of reports")
