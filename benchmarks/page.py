"""How long orders take to write, and a frame of the page's graph to pan. Prints two Markdown tables.

Run it as `python -m benchmarks.page`.
"""

import json
import time
from pathlib import Path
from statistics import median, quantiles
from tempfile import TemporaryDirectory

from app.engine import solve, warm_up
from app.railway.plan_document import describe_plan
from benchmarks import reference
from tests.support.browser import chromium, watched_page
from tests.support.client import Api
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
        page.wait_for_selector("[data-state=ready]")
        for name, zooms_out in (("12 hours", 0), ("2.5 days", 4), ("All", 10)):
            for _ in range(zooms_out):
                page.locator("#graph").press("-")
            gaps = page.evaluate(_PAN)
            print(f"| {name} | {median(gaps):.0f} | {quantiles(gaps, n=20)[-1]:.0f} |")


if __name__ == "__main__":
    if not reference.scenarios():
        raise SystemExit("Skipped: the reference material is absent. YARDHOLD_SHARED names its folder.")
    orders()
    panning()
