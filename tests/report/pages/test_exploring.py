"""Hovering, zooming, clicking and typing on the pages, in Chromium."""

import csv
import shutil
from dataclasses import replace

import pytest
from playwright.sync_api import expect

from monitor.report.pages import lists
from tests.support import STEADY, findings_of, pipeline_for, week, weekly, with_regression, write_csv

pytestmark = pytest.mark.xdist_group("browser")
expect.set_options(timeout=20_000)

HOSTILE = "</script><!-- <img src=x onerror=\"document.title=1\"> ${x} {{ 1 }} \\u003c \u2028 '崩溃'"
CELLS = 46 + 13  # the weeks and the forecast


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """A project with a rise and links, split by component; a falling one; and one with no states."""
    folder = tmp_path_factory.mktemp("site")
    bugs = with_regression(title=HOSTILE, severity="blocker") + weekly([1], 3, type="Task", title="Secret")
    rows = list(csv.reader(write_csv(folder / "web.csv", bugs, week(46)).open(newline="", encoding="utf-8")))
    with (folder / "web.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(
            [[*rows[0], "url"], *([*r, f"https://example.org/{r[0]}"] for r in rows[1:])]
        )
    write_csv(folder / "calm.csv", weekly([round(30 * 0.93**n) for n in range(40)]), week(40))
    write_csv(folder / "bare.csv", [replace(one, status="") for one in weekly(STEADY + [40] * 6)], week(46))
    sources = {name: {"type": "file", "path": f"{name}.csv"} for name in ("web", "calm", "bare")}
    series = {name: {"source": name} for name in sources}
    series["web"] |= {"split_by": "component", "releases": {HOSTILE: "2025-10-14"}}
    with (
        pytest.MonkeyPatch.context() as patch,
        pipeline_for(folder, pages=True, sources=sources, series=series) as pipeline,
    ):
        patch.setattr(lists, "CHUNK", 64)  # so that periods straddle chunks
        pipeline.write_pages(list(findings_of(pipeline).values()))
    return folder / "reports"


def point(page, cell, cells=CELLS, chart="counts"):
    page.locator(f"[data-plot={chart}] .canvas").scroll_into_view_if_needed()
    box = page.locator(f"[data-plot={chart}] div.area").bounding_box()
    return box["x"] + box["width"] * (cell + 0.5) / cells, box["y"] + box["height"] / 2


def tip(page, chart="counts"):
    return page.locator(f"[data-plot={chart}] .tip")


def test_hovering_gives_the_values_and_marks_of_a_period_in_any_time_zone(visit, site):
    page = visit(site / "series/web.html", timezone_id="Pacific/Honolulu")
    page.mouse.move(*point(page, 40))
    expect(tip(page)).to_contain_text("13 to 19 Oct 2025Bugs40")
    expect(tip(page)).to_contain_text("Turns worse")
    expect(tip(page)).to_contain_text(f"Release {HOSTILE[:40]}")
    expect(page.locator("[data-plot=laplace] .hovered")).to_be_visible()
    page.mouse.move(*point(page, 50))
    expect(tip(page)).to_contain_text("90% range")
    page.get_by_text("Running totals and means").click()
    page.locator("[data-plot=means]").scroll_into_view_if_needed()
    page.mouse.move(*point(page, 1, chart="means"))
    expect(tip(page, "means")).to_have_text("13 to 19 Jan 2025Mean so far10")


def test_the_model_is_drawn_where_it_was_fitted(visit, site):
    page = visit(site / "series/calm.html")
    plots = page.evaluate("JSON.parse(document.getElementById('page-data').textContent).plots")
    counts, *_, model, _ = plots["counts"]["layers"]
    assert model["label"].endswith(" model")
    pairs = [
        (count, fitted) for count, fitted in zip(counts["values"], model["values"], strict=False) if fitted
    ]
    assert len(pairs) > 30
    assert all(abs(count - fitted) < 1.5 for count, fitted in pairs)
    assert "cumulative" in plots


def test_dragging_zooms_every_chart_and_a_double_click_goes_back(visit, site):
    page = visit(site / "series/web.html")
    page.mouse.move(*point(page, 29.6))
    page.mouse.down()
    page.mouse.move(*point(page, 39.4), steps=2)
    page.mouse.up()
    expect(page.locator(".shown")).to_have_text("4 Aug to 12 Oct 2025")
    page.locator("[data-plot=laplace]").scroll_into_view_if_needed()
    page.mouse.move(*point(page, 0, 10, "laplace"))
    expect(tip(page, "laplace")).to_contain_text("4 to 10 Aug 2025")
    page.mouse.dblclick(*point(page, 0, 10, "laplace"))
    expect(page.locator(".shown")).to_have_text("6 Jan 2025 to 22 Feb 2026")


def test_clicking_a_period_lists_its_bugs_as_text_with_links(visit, site):
    page = visit(site / "series/web.html")
    page.mouse.click(*point(page, 41))
    expect(page.locator("#period h2")).to_have_text("20 to 26 Oct 2025")
    bugs = page.locator("#period li")
    expect(bugs).to_have_count(39)
    assert bugs.first.locator("bdi").text_content() == HOSTILE
    assert (
        bugs.first.locator("a").get_attribute("href")
        == f"https://example.org/{bugs.first.locator('a').inner_text()}"
    )
    page.fill("#period input", "major")
    expect(bugs).to_have_count(9)
    expect(page.locator("#period .count")).to_contain_text("9 of 39 bugs")
    page.get_by_role("button", name="The period after").click()
    expect(page.locator("#period input")).to_have_value("")
    assert page.title() == "web · relmon"
    assert not any("Secret" in path.read_text() for path in site.rglob("*.*"))


def test_on_a_narrow_screen_a_click_scrolls_to_the_list_and_a_double_click_does_not(visit, site):
    page = visit(site / "series/web.html", 380)
    page.clock.install(time=0)
    page.clock.pause_at(3600)
    spot, place = point(page, 20), page.evaluate("scrollY")
    page.mouse.click(*spot)
    page.clock.run_for(200)
    assert page.evaluate("scrollY") == place
    page.mouse.dblclick(*spot)
    page.clock.run_for(1000)
    assert page.evaluate("scrollY") == place
    page.mouse.click(*spot)
    page.clock.run_for(1000)
    expect(page.locator("#period h2")).to_be_in_viewport()


def test_a_part_lists_only_its_own_bugs(visit, site):
    page = visit(next(site.glob("series/web-ui_*.html")))
    count = page.inner_text(".key-figures dd").split()[0]
    expect(page.locator("#period li")).to_have_count(int(count))
    assert "blocker" not in page.inner_text("#period")


def test_the_keyboard_reads_zooms_and_lists(visit, site):
    page = visit(site / "series/web.html", 380, color_scheme="dark")
    expect(page.locator(".answer")).to_be_in_viewport()
    page.focus("[data-plot=counts] .canvas")
    for key in ("Home", "ArrowRight", "Enter"):
        page.keyboard.press(key)
    expect(tip(page)).to_have_text("13 to 19 Jan 2025Bugs11")
    expect(page.locator("#period li")).to_have_count(11)
    before = page.inner_text(".shown")
    for key in ("ArrowRight", "+", "Enter"):
        page.keyboard.press(key)
    expect(page.locator(".shown")).not_to_have_text(before)
    expect(page.locator("#period h2")).to_have_text("20 to 26 Jan 2025")


def test_zooming_in_keeps_the_latest_bars_in_view(visit, site):
    page = visit(site / "series/web.html")
    page.get_by_role("button", name="Zoom in").click(click_count=4)
    expect(page.locator(".shown")).to_have_text("27 Oct to 30 Nov 2025")


def test_only_a_single_click_on_the_first_chart_changes_the_list(visit, site):
    page = visit(site / "series/web.html")
    x, y = point(page, 0)
    page.mouse.click(x - 30, y)
    page.mouse.dblclick(*point(page, 20))
    page.mouse.click(*point(page, 20, chart="laplace"))
    expect(page.locator("#period h2")).to_have_text("17 to 23 Nov 2025")


def test_a_whole_rise_is_listed_and_searched_by_component(visit, site):
    page = visit(site / "series/web.html")
    page.get_by_role("button", name="Whole rise").click()
    expect(page.locator("#period h2")).to_have_text("13 Oct to 30 Nov 2025")
    page.fill("#period input", "networking")
    risen = [one for one in with_regression() if one.created >= week(40)]
    wanted = sum("Networking" in one.components for one in risen)
    expect(page.locator("#period .count")).to_contain_text(f"{wanted} of {len(risen)} bugs")


def test_a_file_with_no_states_calls_no_bug_open_and_no_chart_is_empty(visit, site):
    page = visit(site / "series/bare.html")
    expect(page.locator("#period li")).to_have_count(40)
    assert "open" not in page.inner_text("main").lower()
    drawn = page.eval_on_selector_all("[data-plot]", "all => all.map(one => one.dataset.plot)")
    assert drawn == ["counts", "local", "laplace", "cumulative", "means"]


def test_the_index_is_searched_filtered_and_sorted_with_parts_under_their_whole(visit, site):
    page = visit(site / "index.html")
    names = page.locator("#series tr:visible .name")
    parts = ["web/Networking", "web/Storage", "web/UI"]
    expect(names).to_have_text(["web", *parts, "bare", "calm"])
    page.get_by_role("button", name="Series", exact=True).press("Enter")
    expect(names).to_have_text(["bare", "calm", "web", *parts])
    page.get_by_role("button", name="Series", exact=True).click()
    expect(names).to_have_text(["web", *reversed(parts), "calm", "bare"])
    for _ in range(2):
        page.get_by_role("button", name="Latest").click()
    expect(names.first).to_have_text("calm")
    page.get_by_role("button", name="3 parts").click()
    expect(names).to_have_text(["calm", "web", "web/Networking", "bare"])
    page.keyboard.type("/stor")
    expect(names).to_have_text(["web/Storage"])
    page.fill("#search", "")
    page.get_by_role("button", name="Improving").click()
    expect(names).to_have_text(["calm"])


def test_the_index_keeps_its_state_after_back_a_link_and_a_reload(visit, site):
    page = visit(site / "index.html")
    page.set_viewport_size({"width": 1300, "height": 300})
    names = page.locator("#series tr:visible .name")
    page.get_by_role("button", name="Series", exact=True).click(click_count=2)
    page.get_by_role("button", name="Steady").click()
    page.fill("#search", "web")
    for come_back in (page.go_back, page.get_by_role("link", name="All series").click, None):
        names.first.scroll_into_view_if_needed()
        place = page.evaluate("scrollY")
        if come_back:
            names.first.click()
            page.wait_for_url("**/series/*")
        (come_back or page.reload)()
        expect(names).to_have_text(["web/UI", "web/Storage"])
        expect(page.locator("#search")).to_have_value("web")
        assert page.evaluate("scrollY") == place > 0


def test_results_are_counted_folded_opened_by_enter_and_reset(visit, site):
    page = visit(site / "index.html")
    names = page.locator("#series tr:visible .name")
    for chip in page.locator("[data-filter]").all():
        chip.click()
        expect(names).to_have_count(int(chip.inner_text().split()[-1]))
        expect(page.locator("#found")).to_have_text(f"{names.count()} of 6 series")
        chip.click()
    page.fill("#search", "web")
    page.get_by_role("button", name="3 parts").click()
    expect(names).to_have_text(["web"])
    page.fill("#search", "nowhere")
    expect(page.get_by_text("No series matches")).to_be_visible()
    page.get_by_role("button", name="Show all").click()
    expect(names).to_have_count(6)
    page.keyboard.type("calm\n")
    expect(page.locator("h1")).to_have_text("calm")


def test_the_sticky_header_never_hides_the_focused_link(visit, site):
    page = visit(site / "index.html")
    page.set_viewport_size({"width": 1300, "height": 200})
    page.locator("#series .name").last.focus()
    for _ in range(4):
        page.keyboard.press("Shift+Tab")
        header = page.locator("#series thead th").first.bounding_box()
        assert page.locator(":focus").bounding_box()["y"] >= header["y"] + header["height"]


def test_the_first_screen_has_the_answer_and_the_whole_chart(visit, site):
    page = visit(site / "series/calm.html", 1600)
    expect(page.locator(".main")).to_contain_text("follows the exponential model")
    for part in ("h1", ".answer", "[data-plot=counts] .canvas"):
        expect(page.locator(part)).to_be_in_viewport(ratio=1)


@pytest.mark.parametrize("name", ["index", "series/web"])
def test_nothing_scrolls_sideways_or_is_cut_off_at_any_width(visit, site, name):
    page = visit(site / f"{name}.html")
    cut = """all => all.filter(one => one.getBoundingClientRect().right >
        one.closest('.canvas').getBoundingClientRect().right).map(one => one.textContent)"""
    wide = (
        "all => all.filter(one => one.scrollWidth > one.clientWidth).map(one => one.innerText.slice(0, 40))"
    )
    for width in (380, 700, 910, 940, 1030, 1600):
        page.set_viewport_size({"width": width, "height": 800})
        page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
        assert page.eval_on_selector_all("html, .card", wide) == []
        assert page.eval_on_selector_all(".canvas text", cut) == []


def test_without_scripts_the_words_and_tables_remain(visit, site):
    page = visit(site / "series/web.html", java_script_enabled=False)
    text = page.inner_text("main")
    wanted = ("Yes. Bugs are coming faster", "new bugs (range", "Laplace test", "Workbench")
    assert [words for words in wanted if words not in text] == []
    expect(page.locator(".unscripted .spark")).to_be_visible()
    assert not page.locator("button:visible, .canvas:visible").count()


def test_a_page_without_its_lists_says_so(visit, site, tmp_path):
    page = visit(
        shutil.copy(site / "series/web.html", tmp_path / "web.html"), tolerated=["ERR_FILE_NOT_FOUND"]
    )
    expect(page.locator("#period")).to_contain_text("40 bugs. Their list cannot be loaded.")
    assert page.locator('a:not([href^="https:"])').count() == 0


def test_analyze_gives_one_file_to_pass_on(visit, site, relmon, tmp_path):
    result = relmon("analyze", site.parent / "web.csv", "--split-by", "component")
    assert "series/web.html" in result.stdout.replace("\n", "")
    page = visit(shutil.copy(tmp_path / "relmon-report/series/web.html", tmp_path / "alone.html"))
    assert page.locator('a:not([href^="https:"])').count() == 4
    expect(page.locator("#quarters")).to_contain_text("Storage")
    for link in page.locator("a[download]").all():
        with page.expect_download() as download:
            link.click()
        original = tmp_path / "relmon-report/series" / download.value.suggested_filename
        assert download.value.path().read_bytes() == original.read_bytes()
    page.locator("[data-plot=counts]").scroll_into_view_if_needed()
    page.mouse.click(*point(page, 41))
    expect(page.locator("#period li")).to_have_count(39)
    assert page.locator("#period li bdi").first.text_content() == HOSTILE
