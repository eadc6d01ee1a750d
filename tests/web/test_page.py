"""A dispatcher's day in Chromium. Every test also fails on a console error or a request to another host."""

import json
import re
from pathlib import Path

from playwright.sync_api import expect

from app.railway.options import JobOptions
from tests.support.browser import watched_page
from tests.support.client import demo_document
from tests.support.long_job import long_job
from tests.support.processes import Running, yardhold

MARKUP = "<img src=x onerror=alert(1)>"
DROP = """([name, text]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([text], name));
    document.body.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true}));
}"""


def visit(page, address=""):
    page.goto(f"/{address}")
    expect(page.locator("body")).not_to_have_attribute("data-state", "loading")


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def headline(page):
    return page.locator("#headline")


def close_yard(page, start, end):
    page.get_by_label("Closed from").fill(f"2027-03-01T{start}")
    page.get_by_label("Reopens").fill(f"2027-03-01T{end}")
    press(page, "Plan")


def finish(page):
    """Keep the first plan, if the job is still looking for a better one."""
    expect(page.locator("#tab .entry time").first).to_be_visible()
    page.evaluate("document.querySelector('#stop:not([hidden])')?.click()")
    expect(headline(page)).to_have_text(re.compile("Optimal plan|Checked plan"))


def in_view(page):
    return page.locator("#graph").get_attribute("aria-label")


def test_from_a_dropped_file_to_orders_through_a_remedy_and_a_replan(page, api):
    visit(page)
    text = json.dumps(demo_document() | {"name": MARKUP}).replace("Dunholt", MARKUP)
    page.evaluate(DROP, ["timetable.json", text])
    expect(headline(page)).to_have_text(MARKUP)

    close_yard(page, "07:00", "08:00")
    expect(headline(page)).to_have_text("No plan exists")
    expect(page.locator("#tab")).to_contain_text("F4103")
    expect(page.locator("#legend-trapped")).to_be_visible()
    press(page, "Apply remedy")
    finish(page)
    expect(page.locator("#tab")).to_contain_text(
        "Take F4103 into Eastmere Yard at 07:04, although it is closed."
    )
    expect(page.locator("#tab")).to_contain_text("Eastmere Yard is closed until 08:00.")
    first = page.url

    page.get_by_label("Reopens").fill("2027-03-01T09:00")
    page.get_by_label("Time now").fill("2027-03-01T07:20")
    press(page, "Replan")
    expect(page.get_by_role("tab", name="Changes")).to_have_attribute("aria-selected", "true")
    finish(page)
    expect(page.locator("#tab")).to_contain_text("It was: Hold F5203")
    job = api.read(f"/v1/jobs/{page.url.partition('job=')[2]}")
    assert job["base_job_id"] == first.partition("job=")[2]
    assert job["closures"][0]["revision"] == 2

    page.get_by_text("Download", exact=True).click()
    with page.expect_download() as download:
        press(page, "Timetable, JSON")
    assert json.loads(Path(download.value.path()).read_text())["name"] == MARKUP
    page.emulate_media(media="print")
    expect(page.locator("#sheet tbody tr")).to_have_count(len(api.plan(job)["orders"]))
    expect(page.locator("#graph")).to_be_hidden()
    assert page.locator("img[src=x]").count() == 0


def test_a_shared_job_is_explored_by_keyboard_and_pointer(page, api, demo):
    job = api.solve(**demo, time_limit_s=20)
    visit(page, f"?job={job['id']}")
    orders = api.plan(job)["orders"]
    index, hold = next((index, order) for index, order in enumerate(orders) if order["code"] == "hold")
    for _ in range(index + 1):
        page.keyboard.press("n")
    expect(page.locator(".entry[aria-current=true]")).to_contain_text(hold["message"])
    expect(page.get_by_role("img", name=f"{hold['train']} is held on track {hold['track']}")).to_be_visible()

    page.keyboard.press("Escape")
    for key in ("+", "ArrowRight"):
        before = in_view(page)
        page.locator("#graph").press(key)
        expect(page.locator("#graph")).not_to_have_attribute("aria-label", before)
    press(page, "Fit")

    page.get_by_label("Find a train").fill("F5203")
    page.keyboard.press("Enter")
    expect(page.locator("#tooltip")).to_contain_text("Northfell Yard to Eastmere Yard")
    # The graph now follows that route. Sweep along its top row until the pointer finds the next train.
    box = page.locator("#graph").bounding_box()
    page.mouse.move(0, 0)
    for x in range(130, int(box["width"]), 6):
        page.mouse.move(x, box["y"] + 62)
        if page.locator("#tooltip").is_visible() and "F5205" in page.locator("#tooltip").inner_text():
            break
    expect(page.locator("#tooltip")).to_contain_text(re.compile(r"F5205.*interrupted.*late"))
    page.mouse.click(x, box["y"] + 62)
    expect(page.locator(".entry[aria-current=true]")).to_contain_text("F5205")


def test_a_running_job_shows_its_gap_and_is_stopped_with_its_plan_kept(page, api):
    job = api.submit(**long_job(api))
    try:
        visit(page, f"?job={job['id']}")
        expect(page.locator("#standing")).to_contain_text(re.compile(r"Proven gap [\d.]+%"))
        expect(page.get_by_role("button", name="Replan")).to_be_disabled()
        press(page, "Stop and keep it")
        expect(headline(page)).to_have_text("Checked plan")
        expect(page.locator("#tab .entry")).to_have_count(len(api.plan(job)["orders"]))
        expect(page.get_by_role("button", name="Replan")).to_be_enabled()
    finally:
        api.post(f"/v1/jobs/{job['id']}/stop")


def test_refusals_are_shown_with_their_cause(page):
    visit(page, "?job=gone")
    expect(page.locator("#failure")).to_contain_text("Nothing has this address")
    document = demo_document()
    document["trains"][0]["calls"][1]["location"] = "Nowhere"
    page.evaluate(DROP, ["timetable.json", json.dumps(document)])
    expect(page.locator("#import-dialog .faults")).to_contain_text("Nowhere")
    assert [re.search(r"status of (\d+)", fault)[1] for fault in page.faults] == ["404", "422"]
    page.faults.clear()


def test_the_pages_clock_is_the_timetables_across_a_change_of_clocks(page):
    visit(page)
    labels, skipped, noon = page.evaluate("""async () => {
        const zone = new (await import("./page/time.js")).Zone("Europe/Stockholm");
        const start = zone.fromField("2027-10-31T01:00");
        return [
            zone.ticks(start, start + 3 * 3600, 3).map((tick) => tick.label),
            Number.isNaN(zone.fromField("2027-03-28T02:30")),
            new Date(1000 * zone.fromField("2027-03-28T12:00")).toISOString(),
        ];
    }""")
    assert (labels, skipped, noon) == (["01:00", "02:00", "02:00", "03:00"], True, "2027-03-28T10:00:00.000Z")


def test_a_service_with_keys_asks_for_one(browser, tmp_path):
    with Running(tmp_path, "serve", data_dir=tmp_path / "data", workers=0) as running:
        url = running.url
        created = yardhold("keys", "create", "night", "--role", "reader", data_dir=tmp_path / "data")
        with watched_page(browser, url) as page:
            page.goto("/")
            for key in ("wrong", created.stdout.strip()):
                page.get_by_label("API key", exact=True).fill(key)
                press(page, "Sign in")
                if key == "wrong":
                    expect(page.get_by_text("That key was not accepted.")).to_be_visible()
            expect(page.get_by_text("Drop a timetable here")).to_be_visible()
            expect(page.get_by_role("button", name="Sign out night (reader)")).to_be_visible()
            expect(page.locator("#import")).to_be_hidden()
            assert page.faults
            assert all("status of 401" in fault for fault in page.faults)


def test_the_options_come_from_the_jobs_schema_and_reach_the_job(page, api):
    visit(page, f"?timetable={api.demo()['timetable_id']}")
    page.get_by_text("Options", exact=True).click()
    expect(page.get_by_label("Time limit, s")).to_have_value("10")
    page.get_by_label("Keep lowest").select_option("feasible")
    page.get_by_label("Max line wait, min").fill("90")
    page.get_by_label("Seed", exact=True).fill("7")
    page.get_by_label("Passenger trains may change tracks").check()

    with page.expect_response(lambda it: it.request.method == "POST" and it.url.endswith("/jobs")) as posted:
        close_yard(page, "07:15", "09:45")

    asked = JobOptions.model_validate({name: posted.value.json()[name] for name in JobOptions.model_fields})
    assert asked == JobOptions(objective="feasible", max_line_wait_s=5400, seed=7, retrack_passenger=True)
