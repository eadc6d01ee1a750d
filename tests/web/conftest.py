import os

import pytest

from tests.support.browser import chromium, chromium_path, watched_page


@pytest.fixture(scope="module")
def browser():
    """Not for the whole session: Playwright runs an event loop, which would be in other tests' way."""
    if chromium_path() is None:
        missing = "Chromium is not installed, so the page is not tested. Install it, or name it in CHROMIUM."
        (pytest.fail if os.environ.get("CI") else pytest.skip)(missing)
    with chromium() as started:
        yield started


@pytest.fixture
def page(browser, service):
    with watched_page(browser, service.url) as watched:
        yield watched
        assert watched.faults == []
