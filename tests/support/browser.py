"""The system's Chromium, with a page that notes every error and every request to another host."""

import os
import shutil
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import expect, sync_playwright

_PROGRAMS = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable")
_MAC = Path("/Applications/Google Chrome.app/Contents/MacOS/Google Chrome")
# Generous, since the machine may be busy with other tests' solves.
_PATIENCE_MS = 60_000


def chromium_path():
    """The environment's CHROMIUM, or else the first that is installed, or None."""
    found = (shutil.which(name) for name in (os.environ.get("CHROMIUM", ""), *_PROGRAMS, _MAC) if name)
    return next(filter(None, found), None)


@contextmanager
def chromium():
    expect.set_options(timeout=_PATIENCE_MS)
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=chromium_path()) as browser,
    ):
        yield browser


@contextmanager
def watched_page(browser, url):
    """A laptop's page, in another zone than any timetable's. `page.faults` lists what went wrong."""
    with browser.new_context(
        base_url=url, viewport={"width": 1366, "height": 720}, timezone_id="America/Lima"
    ) as context:
        page = context.new_page()
        page.set_default_timeout(_PATIENCE_MS)
        page.faults = faults = []
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        own = (f"{url}/", f"blob:{url}/", "data:")
        page.on("request", lambda request: request.url.startswith(own) or faults.append(request.url))
        yield page
