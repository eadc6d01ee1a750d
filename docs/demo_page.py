"""Work the demo's incident a little, and save a picture of the page beside this file, for the README."""

from pathlib import Path
from tempfile import TemporaryDirectory

from tests.support.browser import chromium, watched_page
from tests.support.client import Api, closure_document, demo_document
from tests.support.incidents import OpenIncident, at
from tests.support.processes import Running

with (
    TemporaryDirectory() as folder,
    Running(folder, "serve", data_dir=Path(folder) / "data") as service,
    Api(service.ready().url) as api,
    chromium() as browser,
    watched_page(browser, service.url) as page,
):
    incident = OpenIncident(api, timetable_id=api.upload(demo_document()), closures=[closure_document()])
    incident.accept()
    hold = incident.order("hold")
    api.post(f"{incident.url}/orders/{hold['id']}/given")
    arrived = {name: hold[name] for name in ("train", "location", "track")} | {"arrival": hold["start"]}
    incident.update(now=at("07:20"), positions=[arrived])
    page.goto(f"/?incident={incident.latest['id']}")
    page.locator(".row.waiting .entry").first.click()
    page.mouse.move(0, 0)
    page.wait_for_timeout(500)
    page.screenshot(path=Path(__file__).with_name("page.png"))
