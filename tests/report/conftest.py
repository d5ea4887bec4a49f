import shutil

import pytest
from playwright.sync_api import sync_playwright

QUIET_FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]


@pytest.fixture(scope="session")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not chromium:
        pytest.skip("no Chromium on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET_FLAGS)


@pytest.fixture
def visit(browser):
    """Opens a file in a new tab. A console error, or a request for anything but a file, fails the test."""
    pages, problems = [], []

    def visit(path, width=1300, tolerated=(), **options):
        def note(message):
            if message.type == "error" and not any(words in message.text for words in tolerated):
                problems.append(message.text)

        page = browser.new_page(viewport={"width": width, "height": 800}, **options)
        pages.append(page)
        page.set_default_timeout(90_000)
        page.on("pageerror", lambda error: problems.append(error.stack))
        page.on("console", note)
        page.on("request", lambda one: one.url.startswith(("file:", "data:")) or problems.append(one.url))
        page.route("http*://**", lambda route: route.abort())
        page.goto(path.as_uri())
        return page

    yield visit
    for page in pages:
        page.close()
    assert problems == []
