// What leaves the screen: the printed orders, the downloads, and the job's address.
import { download } from "../api.js";
import { action, byId, element, fill } from "../dom.js";
import { seconds } from "../time.js";
import { because } from "./lists.js";
import { isRunning } from "./status.js";

const FILES = [
  ["Timetable, JSON", "timetable", "timetable.json"],
  ["Timetable, CSV", "timetable.csv"],
  ["Timetable, Excel", "timetable.xlsx"],
  ["Timetable, railML", "timetable.railml"],
  ["Orders, CSV", "orders.csv"],
  ["Orders, text", "orders.txt"],
];

async function copyAddress({ target }) {
  // Browsers offer the clipboard only over HTTPS and on localhost.
  if (!navigator.clipboard) return prompt("The address of this job", location.href);
  await navigator.clipboard.writeText(location.href);
  target.textContent = "Copied";
  setTimeout(() => (target.textContent = "Copy link"), 1500);
}

export function showActions({ job, plan }, board) {
  const item = (label, route, name = route, query = () => ({})) => {
    const save = async ({ target }) => {
      target.closest("details").open = false;
      await download(`jobs/${job.id}/${route}`, `yardhold-${job.id.slice(0, 8)}-${name}`, query());
    };
    return element("button", { click: action(save) }, label);
  };
  const files = job && [
    plan && FILES.map((file) => item(...file)),
    item("Graph in view, SVG", "graph.svg", undefined, () => board.query()),
  ];
  fill(
    byId("actions"),
    plan && element("button", { click: () => print() }, "Print orders"),
    job &&
      element(
        "details",
        { class: "menu upward" },
        element("summary", {}, "Download"),
        element("div", {}, files),
      ),
    job && element("button", { click: action(copyAddress) }, "Copy link"),
  );
}

export function fillSheet({ timetable, job, plan, zone }, nameOf) {
  if (!plan) return fill(byId("sheet"), element("p", {}, "There are no orders to print."));
  const when = (text) => `${zone.day(seconds(text))} ${zone.clock(seconds(text))}`;
  const cell = (...content) => element("td", {}, content);
  const row = (order, index) =>
    element(
      "tr",
      {},
      cell(String(index + 1)),
      cell(when(order.start)),
      cell(order.message, element("small", {}, because(order))),
      element("td", { class: "box" }),
    );
  const section = (title, notices) =>
    notices.length > 0 && [
      element("h3", {}, title),
      notices.map((notice) => element("p", {}, notice.message)),
    ];
  return fill(
    byId("sheet"),
    element("h2", {}, `Dispatch orders from ${when(plan.now)}`),
    element("p", {}, `${timetable.name}. Times in ${zone.name}.`),
    job.closures.map((closure) =>
      element(
        "p",
        {},
        `${nameOf(closure.yard)} is closed from ${when(closure.start)} until ${when(closure.end)}.`,
      ),
    ),
    element("small", {}, `Job ${job.id}, revision ${plan.revision}.`),
    isRunning(job) && element("h3", {}, "Provisional: the job was still running when this was printed."),
    section(
      "Orders withdrawn from the plan in force",
      plan.changes?.filter((change) => change.order === null) ?? [],
    ),
    element(
      "table",
      {},
      element(
        "thead",
        {},
        element(
          "tr",
          {},
          ["No.", "From", "Order", "Given"].map((name) => element("th", {}, name)),
        ),
      ),
      element("tbody", {}, plan.orders.map(row)),
    ),
    section("Warnings", plan.warnings),
  );
}
