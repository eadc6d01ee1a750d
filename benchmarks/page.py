"""How long orders take to write, a plan to reach the screen, and the graph to pan. Prints Markdown tables.

Run it as `python -m benchmarks.page`.
"""

import json
import time
from datetime import datetime
from pathlib import Path
from statistics import median, quantiles
from tempfile import TemporaryDirectory

from app.engine import solve, warm_up
from app.railway.plan_document import describe_plan
from benchmarks import reference
from tests.support.browser import chromium, watched_page
from tests.support.client import Api
from tests.support.incidents import OpenIncident
from tests.support.processes import Running

_SCENARIOS = ("kouvola-3h-deviation", "case3-3h-6h", "busy-24h-total_delay")
# Each frame pans by a key, so it is drawn in full. The time between frames is what the eye sees.
_PAN = """async () => {
    const graph = document.getElementById("graph"), gaps = [];
    let last = await new Promise(requestAnimationFrame);
    for (let frame = 0; frame < 120; frame++) {
        const key = frame % 20 < 10 ? "ArrowRight" : "ArrowLeft";
        graph.dispatchEvent(new KeyboardEvent("keydown", {key}));
        const now = await new Promise(requestAnimationFrame);
        gaps.push(now - last);
        last = now;
    }
    return gaps;
}"""
# Resolves with the time of the frame after the one in which a proposal's orders and its graph are both there.
_SHOWN = """() => { window.shown = new Promise((resolve, reject) => {
    setTimeout(() => reject(new Error("No proposal was drawn within a minute.")), 60000);
    const board = document.getElementById("board");
    const look = () => board.dataset.look === "proposal" && board.ariaBusy === "false"
        && document.querySelector("#tab .row")
        ? requestAnimationFrame(() => resolve(Date.now() / 1000)) : requestAnimationFrame(look);
    look();
}) }"""
_DAY = "2019-07-30T"
_YARDS = {"Tampere": {"yard": "TPET", "parts": ["VKA"]}, "Kouvola": {"yard": "KVLA", "parts": ["KVT"]}}
_TARGET_S = 1


def orders() -> None:
    print("| Scenario | Trains loaded | Orders | Writing them, ms |\n|---|---:|---:|---:|")
    warm_up()
    for scenario in (it for it in reference.scenarios() if it.name in _SCENARIOS):
        plan = solve(scenario.request(time_limit_s=3)).plan
        assert plan is not None
        times = []
        for _ in range(5):
            began = time.perf_counter()
            document = describe_plan(plan)
            times.append(time.perf_counter() - began)
        sizes = f"{len(plan.problem.timetable.trains)} | {len(document.orders)}"
        print(f"| {scenario.name} | {sizes} | {1000 * median(times):.0f} |")


def plan_on_screen() -> bool:
    """From the end of a replan's job until its plan is drawn. True if on target."""
    print("\n| Closed from 14:00, on the real day | Replans | Median, s | Longest, s |\n|---|---:|---:|---:|")
    longest_s = 0.0
    with (
        TemporaryDirectory() as folder,
        Running(folder, "serve", data_dir=Path(folder) / "data") as service,
        Api(service.ready().url) as api,
        chromium() as browser,
        watched_page(browser, service.url) as page,
    ):
        timetable = api.upload(json.loads(reference.case_bytes("finland")))
        for name, yard in _YARDS.items():
            waits = []
            for hour in range(17, 22):
                # A closure of a minute interrupts nobody, so the page has no line of the real plan at hand.
                closure = yard | {"start": f"{_DAY}14:00", "end": f"{_DAY}14:01"}
                incident = OpenIncident(api, timetable_id=timetable, closures=[closure])
                incident.accept()
                page.goto(f"/?incident={incident.latest['id']}")
                page.wait_for_selector("[data-view=desk]")
                page.evaluate(_SHOWN)
                page.locator(".closure").click()
                page.get_by_label("Reopens", exact=True).fill(f"{hour}:00")
                page.keyboard.press("Enter")
                shown = page.evaluate("window.shown")
                job = api.finish({"id": incident.read()["proposal"]["job_id"]})
                waits.append(shown - datetime.fromisoformat(job["finished_at"]).timestamp())
            print(f"| {name} | {len(waits)} | {median(waits):.2f} | {max(waits):.2f} |")
            longest_s = max(longest_s, *waits)
    return longest_s <= _TARGET_S


def panning() -> None:
    print("\n| In view, of 1,500 trains | Median frame, ms | 95th percentile, ms |\n|---|---:|---:|")
    with (
        TemporaryDirectory() as folder,
        Running(folder, "serve", data_dir=Path(folder) / "data", workers=0) as service,
        Api(service.url) as api,
        chromium() as browser,
        watched_page(browser, service.url) as page,
    ):
        page.goto(f"/?timetable={api.upload(json.loads(reference.case_bytes('case3x10')))}")
        page.wait_for_selector("[data-view=desk]")
        for name, zooms_out in (("12 hours", 0), ("2.5 days", 4), ("All", 10)):
            for _ in range(zooms_out):
                page.locator("#graph").press("-")
            gaps = page.evaluate(_PAN)
            print(f"| {name} | {median(gaps):.0f} | {quantiles(gaps, n=20)[-1]:.0f} |")


if __name__ == "__main__":
    if not reference.scenarios():
        raise SystemExit("Skipped: the reference material is absent. YARDHOLD_SHARED names its folder.")
    orders()
    on_target = plan_on_screen()
    panning()
    if not on_target:
        raise SystemExit(f"Missed: a plan took over {_TARGET_S} s to reach the screen.")
