"""A real browser, where there is one."""

import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.services import missing

FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-sync"]


@pytest.fixture(scope="module")
def chromium():
    names = (
        os.environ.get("HOMEROUND_TEST_BROWSER"),
        "chromium",
        "chromium-browser",
        "google-chrome",
    )
    if not (path := next(filter(None, (name and shutil.which(name) for name in names)), None)):
        missing("no Chromium is on the PATH, and HOMEROUND_TEST_BROWSER names none")
    expect.set_options(timeout=30_000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=FLAGS)
        yield browser
        browser.close()


@pytest.fixture
def tabs(chromium):
    """Opens pages in a browser on the other side of the world. None may err or call elsewhere."""
    context, trouble = chromium.new_context(timezone_id="Asia/Tokyo"), []

    def tab(http, fragment=""):
        page, home = context.new_page(), str(http.base_url).rstrip("/")
        page.on("pageerror", lambda error: trouble.append(error.message))
        page.on("dialog", lambda box: (trouble.append(box.message), box.dismiss()))
        page.on("request", lambda asked: home in asked.url or trouble.append(asked.url))
        page.goto(f"{home}/{fragment}")
        return page

    yield tab
    context.close()
    assert trouble == []
