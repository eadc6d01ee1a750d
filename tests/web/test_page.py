"""Jobs, timetables and keys in Chromium. A console error or a request to another host fails any test."""

import json
import re

from playwright.sync_api import expect

from app.incidents.requests import CONTROL_ROOM_OPTIONS
from tests.support.browser import watched_page
from tests.support.client import demo_document
from tests.support.long_job import long_job
from tests.support.processes import Running, yardhold
from tests.web.desk import DROP, fill, headline, press, visit


def in_view(page):
    return page.locator("#graph").get_attribute("aria-label")


def test_a_shared_job_is_explored_by_keyboard_and_pointer(page, api, demo):
    job = api.solve(**demo, time_limit_s=20)
    visit(page, f"?job={job['id']}")
    orders = [it for it in api.plan(job)["orders"] if it["code"] != "new_arrival"]
    index, hold = next((index, order) for index, order in enumerate(orders) if order["code"] == "hold")
    for _ in range(index + 1):
        page.keyboard.press("n")
    expect(page.locator(".row[aria-current=true]")).to_contain_text(hold["message"])
    page.get_by_label("Tracks at", exact=True).select_option(hold["location"])
    expect(page.get_by_role("img", name=f"{hold['train']} is held on track {hold['track']}")).to_be_visible()

    for key in ("+", "ArrowRight"):
        before = in_view(page)
        page.locator("#graph").press(key)
        expect(page.locator("#graph")).not_to_have_attribute("aria-label", before)
    press(page, "Whole line")

    page.get_by_label("Find a train").fill("F5203")
    page.keyboard.press("Enter")
    expect(page.locator("#graph")).to_have_attribute("aria-label", re.compile("Northfell Yard to Eastmere"))
    # The graph now follows that route. Sweep along its top row until the pointer finds the next train.
    box = page.locator("#graph").bounding_box()
    page.mouse.move(0, 0)
    for x in range(int(box["x"]) + 130, int(box["x"] + box["width"]), 6):
        page.mouse.move(x, box["y"] + 62)
        if page.locator("#tooltip").is_visible() and "F5205" in page.locator("#tooltip").inner_text():
            break
    expect(page.locator("#tooltip")).to_contain_text(re.compile(r"F5205.*interrupted.*late"))
    page.mouse.click(x, box["y"] + 62)
    expect(page.locator(".row[aria-current=true]")).to_contain_text("F5205")

    press(page, "Work it as an incident")
    expect(page.locator("#ribbon")).to_have_text("Proposal, not in force")


def test_a_running_job_shows_its_gap_and_is_stopped_with_its_plan_kept(page, api):
    job = api.submit(**long_job(api))
    try:
        visit(page, f"?job={job['id']}")
        expect(page.locator("#tab-head")).to_contain_text(re.compile(r"Proven gap [\d.]+%"))
        press(page, "Stop and keep it")
        expect(headline(page)).to_have_text("Checked plan")
        rows = page.locator('#tab .row:not([data-key^="warning"])')
        expect(rows).to_have_count(len(api.plan(job)["orders"]))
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
            expect(page.get_by_role("button", name="Choose files")).to_be_hidden()
            assert page.faults
            assert all("status of 401" in fault for fault in page.faults)


def test_the_options_come_from_the_jobs_schema_and_reach_the_incident(page, api, demo):
    visit(page, f"?timetable={demo['timetable_id']}")
    page.get_by_text("Options", exact=True).click()
    expect(page.get_by_label("Time to pass an order on, min")).to_have_value("2")
    page.get_by_label("Keep lowest").select_option("feasible")
    page.get_by_label("Longest wait on the open line, min").fill("")
    page.get_by_label("Passenger trains may change tracks").check()
    fill(page, Seed="7", Closed_from="07:15", Reopens="09:45")
    press(page, "Open the incident")

    page.wait_for_url("**/?incident=*")
    changed = {"objective": "feasible", "max_line_wait_s": None, "seed": 7, "retrack_passenger": True}
    incident = api.read(f"/v1/incidents/{page.url.partition('incident=')[2]}")
    assert incident["options"] == CONTROL_ROOM_OPTIONS | changed


def test_an_imports_assumptions_are_grouped_with_those_nearest_the_yard_first(page):
    times = [f"2027-03-01T08:{minute:02}:00Z" for minute in range(0, 40, 2)]
    rows = [f"F1,freight,S{index},{time},{time}" for index, time in enumerate(times)]
    visit(page)
    page.evaluate(DROP, ["trains.csv", "\n".join(["train,kind,location,arrival,departure", *rows])])
    near = page.locator("#tab section").first
    for yard, nearest in (("S19", "S18"), ("S2", "S2")):
        page.get_by_label("Nearest first").select_option(yard)
        expect(near.locator("h3")).to_have_text(f"Can change a plan near {yard}")
        stations = near.locator("details", has_text="Station tracks that were inferred")
        expect(stations.locator(".row").first).to_contain_text(re.compile(rf"{nearest}(?!\d)"))
    expect(page.locator("#tab section").last).to_contain_text(re.compile("Further away.*S18 has"))
