"""The page in headless Chromium. With BEAMSELECT_REQUIRE_BROWSER set, it is never skipped."""

import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
OFFLINE = ["--disable-quic", "--disable-background-networking", "--disable-component-update"]


@pytest.fixture(scope="module")
def opened(awkward_report, tmp_path_factory):
    """The page, moved away from its folder, and what it asked for or complained of."""
    browser_path = next(filter(None, map(shutil.which, BROWSERS)), None)
    if browser_path is None:
        give_up = pytest.fail if os.environ.get("BEAMSELECT_REQUIRE_BROWSER") else pytest.skip
        give_up("no Chromium on PATH")
    alone = tmp_path_factory.mktemp("page") / "alone.html"
    shutil.copy(awkward_report.page, alone)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=browser_path, args=OFFLINE)
        page, events = browser.new_page(), []
        page.on("request", lambda request: events.append(request.url))
        page.on("console", lambda message: events.append(message.text))
        page.goto(alone.as_uri(), timeout=120_000)
        yield page, [event for event in events if not event.startswith(("data:", alone.as_uri()))]
        browser.close()


def test_the_page_needs_nothing_else_and_shows_its_six_plots(opened):
    page, events = opened
    widths = page.eval_on_selector_all("img", "images => images.map(each => each.naturalWidth)")
    assert len(widths) == 6
    assert min(widths) > 500
    assert events == []


def test_users_text_is_shown_as_typed(opened, awkward_labels):
    page, _ = opened
    assert page.title() == "</title><h1>Mine & yours"
    assert page.locator("h1").all_inner_texts() == [page.title()]
    assert page.locator("script").count() == 0
    assert set(page.locator("#summary td.text").all_inner_texts()) == {"direct", *awkward_labels}
    assert "<img src=x onerror=alert(1)>" in page.locator("#failures").inner_text()


def test_failures_are_counted_on_the_first_screen(opened):
    outcomes = opened[0].locator("#outcomes")
    assert outcomes.inner_text() == "10 of 32 runs did not end ok: 8 failed, 2 timeout."
    assert outcomes.bounding_box()["y"] < 300


@pytest.mark.parametrize("width", [375, 1280])
def test_the_page_fits_the_window(opened, width):
    page, _ = opened
    page.set_viewport_size({"width": width, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= width
