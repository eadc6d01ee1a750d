"""A whole incident, with no call outside the page, while a colleague's browser looks on."""

import json
import re
from datetime import UTC, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest
from playwright.sync_api import expect

from tests.support.browser import watched_page
from tests.support.client import closure_document, demo_document
from tests.support.incidents import OpenIncident, at, shifted
from tests.web.desk import DROP, accept, fill, find, headline, open_tab, press, submit, visit

MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture
def colleague(browser, service):
    with watched_page(browser, service.url) as watched:
        yield watched
        assert watched.faults == []


def test_a_whole_incident_is_worked_from_the_page_while_a_colleague_sees_each_change(page, colleague):
    mine, theirs = page.locator("#tab"), colleague.locator("#tab")
    visit(colleague)
    visit(page)
    text = json.dumps(demo_document()).replace("Dunholt", MARKUP).replace("Eastmere Yard", f"Yard {MARKUP}")
    page.evaluate(DROP, ["timetable.json", text])
    expect(headline(page)).to_have_text("As planned")

    # F4103 is past its last siding, so there are only ways out.
    open_tab(page, "Close a yard")
    fill(page, Closed_from="07:00", Reopens="8.00")
    press(page, "Open the incident")
    expect(headline(page)).to_have_text("No plan in force: choose a way out")
    expect(page.locator(".card").first).to_contain_text("Take F4103 into")
    colleague.get_by_role("link", name=f"Yard {MARKUP} closed").click()
    expect(colleague.locator("#ribbon")).to_have_text("Alternative 1, not in force")
    accept(page)
    expect(headline(colleague)).to_have_text("Plan in force")

    # A double click ticks one order, and not the next as well.
    mine.locator(".row", has_text="Hold F5203").first.get_by_role("checkbox").dblclick()
    expect(theirs.get_by_role("checkbox", checked=True)).to_have_count(1)
    expect(theirs.locator(".row.given")).to_contain_text("Hold F5203")

    open_tab(page, "What if")
    press(page, "Compare reopening times")
    fill(page, It_may_reopen_at="09:00", Or_at="09:45", Or_else_at="")
    submit(page, "Compare")
    open_tab(colleague, "What if")
    expect(theirs).to_contain_text(re.compile("Safe either way.*F4103.*Only if it reopens at 09:00"))
    expect(colleague.locator("#ribbon")).to_have_text("What if 09:00, not in force")
    expect(headline(colleague)).to_have_text("Plan in force")
    open_tab(colleague, "Orders")

    press(page, "Plan for 09:00")
    expect(headline(colleague)).to_have_text("The plan in force is overtaken")
    expect(mine).to_contain_text("It was: Hold F5203")
    expect(page.locator("#tab-foot")).to_contain_text(re.compile(r"Accept by \d\d:\d\d"))
    # A proposal does not take the list away from somebody who is handing out orders.
    expect(colleague.get_by_role("button", name="Read the proposal")).to_be_visible()
    accept(page)
    expect(theirs).to_contain_text("They were told: Hold F5203")
    page.evaluate("() => { window.print = () => {} }")
    press(page, "By station")
    press(page, "Print orders")
    expect(page.locator("#sheet tr", has_text="Hold F5203").first).to_contain_text(re.compile("CHANGED|NEW"))
    expect(page.locator("#sheet")).to_contain_text("CHANGED")
    expect(page.locator("#sheet")).not_to_contain_text("Expect ")

    open_tab(colleague, "Facts")
    find(page, "F4107")
    press(page, "Late")
    submit(page)
    expect(theirs).to_contain_text("F4107 leaves Westhaven Yard 20 min late.")
    press(page, "Sidings")
    page.get_by_role("button", name="Heathcote, track").click()
    press(page, "Track occupied")
    fill(page, From="11:00", Until="12:00")
    submit(page)
    expect(theirs).to_contain_text("at Heathcote is occupied from 11:00 until 12:00.")
    press(page, "Graph")
    find(page, "F5205")
    press(page, "Cancel")
    submit(page)
    expect(theirs).to_contain_text("F5205 is cancelled.")
    open_tab(page, "Facts")
    press(page, "Withdraw: F5205 is cancelled.")
    expect(theirs).not_to_contain_text("F5205 is cancelled.")

    press(page, "Move the clock")
    fill(page, Time_now="07:03")
    submit(page, "Move it")
    expect(colleague.locator(".clock")).to_contain_text("07:03")

    colleague.get_by_role("link", name="Handover").click()
    expect(colleague.locator("#sheet")).to_contain_text(re.compile("Handover.*Heathcote.*Still to give"))
    open_tab(page, "Orders")
    page.get_by_text("Download", exact=True).click()
    with page.expect_download() as download:
        press(page, "Orders, text")
    assert MARKUP in Path(download.value.path()).read_text()
    open_tab(page, "Facts")
    press(page, "End the incident")
    submit(page, "End it")
    expect(colleague.locator("#sheet h1")).to_contain_text("Report")
    expect(page.get_by_role("button", name="Move the clock")).to_be_hidden()
    assert page.locator("img[src=x]").count() == colleague.locator("img[src=x]").count() == 0


@pytest.fixture
def incident(api, demo):
    opened = OpenIncident(api, timetable_id=demo["timetable_id"], closures=[closure_document()])
    opened.accept()
    return opened


def test_each_fact_about_a_train_reaches_the_incident(page, incident):
    visit(page, f"?incident={incident.latest['id']}")
    facts = [
        ("F4107", "Hold", "Replan", {}),
        ("F5205", "Not here", "Replan", {}),
        ("F4109", "In by", "Replan", {"In_by": "13:00"}),
        ("F5207", "Let in", "Replan", {}),
        ("F5209", "Divert", "Replan", {}),
        ("F4105", "Position", "Report", {}),
    ]
    for train, fact, verb, fields in facts:
        find(page, train)
        press(page, fact)
        fill(page, **fields)
        press(page, verb)
        expect(page.locator("#ask-dialog")).to_be_hidden()
    stored = incident.read()
    assert {it["train"]: it["code"] for it in stored["decisions"]} == {
        "F4107": "hold",
        "F5205": "no_hold",
        "F4109": "arrive_by",
        "F5207": "admit",
        "F5209": "divert",
    }
    assert at("13:00") in [it["time"] for it in stored["decisions"]]
    assert [it["train"] for it in stored["positions"]] == ["F4105"]

    # A refusal stays in the dialog, with its cause.
    press(page, "Cancel")
    press(page, "Replan")
    expect(page.locator("#ask-dialog .faults")).to_contain_text("F4105")
    assert ["422" in fault for fault in page.faults] == [True]
    page.faults.clear()


def test_orders_are_handed_out_by_keyboard_and_a_lost_connection_is_said(page, incident):
    visit(page, f"?incident={incident.latest['id']}")
    for key in "ngs":
        page.keyboard.press(key)
    expect(page.get_by_role("checkbox", checked=True)).to_have_count(1)
    (given,) = incident.orders(state="given")
    expect(page.locator(".row[aria-current=true]")).to_contain_text(given["message"])
    expect(page.locator("#schematic .picked-out")).to_contain_text(given["train"])
    page.keyboard.press("f")
    expect(page.get_by_role("button", name="Hold", exact=True)).to_be_focused()

    page.context.set_offline(True)
    expect(page.locator("#offline")).to_contain_text("Connection lost")
    incident.update(closures=[{"id": "closure-1", "end": at("10:30")}])
    page.context.set_offline(False)
    expect(headline(page)).to_have_text("The plan in force is overtaken")
    expect(page.locator("#offline")).to_be_hidden()
    page.faults[:] = [fault for fault in page.faults if "net::ERR" not in fault]


def test_a_jobs_link_says_what_the_job_is_now(page, api, incident):
    first = incident.latest["in_force"]["job_id"]
    compared = api.post(
        f"{incident.url}/comparisons?wait=60", json={"reopenings": [at("09:00"), at("10:00")]}
    )
    proposal = incident.update(closures=[{"id": "closure-1", "end": at("10:30")}])["proposal"]["job_id"]
    roles = {compared.json()["job_ids"][0]: "What-if", proposal: "Proposal", first: "In force, overtaken"}
    for job, role in roles.items():
        visit(page, f"?job={job}")
        expect(headline(page)).to_have_text(role)
    incident.accept()
    expect(headline(page)).to_have_text("Superseded")
    page.get_by_role("link", name="Go to the incident").click()
    expect(headline(page)).to_have_text("Plan in force")


def test_an_incident_on_todays_timetable_follows_the_wall_clock(page, api):
    now = datetime.now(UTC).replace(microsecond=0)
    shift = now - datetime.fromisoformat(at("07:00"))
    document = demo_document()
    for call in (call for train in document["trains"] for call in train["calls"]):
        for name in ("arrival", "departure"):
            if call.get(name):
                planned = datetime.fromisoformat(call[name])
                zoned = planned if planned.tzinfo else planned.replace(tzinfo=ZoneInfo(document["timezone"]))
                call[name] = (zoned.astimezone(UTC) + shift).isoformat()
    start, end = (shifted(now.isoformat(), 60 * minutes) for minutes in (15, 165))
    opened = OpenIncident(
        api, timetable_id=api.upload(document), closures=[{"yard": "EMY", "start": start, "end": end}]
    )
    visit(page, f"?incident={opened.latest['id']}")
    expect(page.locator("#tab-foot")).to_contain_text(re.compile(r"Accept by .* left"))
    expect(page.get_by_role("button", name="Move the clock")).to_be_hidden()
    accept(page)
    page.get_by_role("checkbox").first.click()
    expect(page.locator(".row.given")).to_contain_text(re.compile(r"Given at \d\d:\d\d"))
    page.get_by_role("link", name="Yardhold").click()
    expect(page.get_by_role("heading", name="Open incidents")).to_be_visible()
    api.post(f"{opened.url}/end")


def test_a_conflict_that_waits_for_more_reports_is_in_the_headline(page, incident):
    def with_far_conflict(route):
        answer = route.fetch().json()
        answer["in_force"]["far_conflicts"] = [{"code": "separation", "message": "F1 and P2 meet."}]
        route.fulfill(json=answer)

    page.route(re.compile(rf"/v1/incidents/{incident.latest['id']}(\?|$)"), with_far_conflict)
    visit(page, f"?incident={incident.latest['id']}")
    expect(headline(page)).to_have_text("Plan in force")
    expect(page.locator("#headline .alerts")).to_contain_text("Far ahead, not yet mended: F1 and P2 meet.")
    page.unroute_all(behavior="ignoreErrors")


def test_a_typed_reopening_is_the_next_such_time_unless_its_day_is_chosen(page, incident):
    visit(page, f"?incident={incident.latest['id']}")
    open_tab(page, "What if")
    press(page, "Compare reopening times")
    day = page.get_by_label("Or at: day")
    for typed, date in (("01:00", "2027-03-02"), ("22:00", "2027-03-01")):
        fill(page, Or_at=typed)
        expect(day).to_have_value(date)
    day.select_option("2027-03-03")
    fill(page, Or_at="23:00")
    expect(day).to_have_value("2027-03-03")
