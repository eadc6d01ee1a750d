// What leaves the screen: the printed orders, and the downloads.
import { download } from "../api.js";
import { button, byId, element, fill, paragraph } from "../dom.js";
import { dueAt, MARKS } from "./orders.js";

export const table = (titles, rows) =>
  element(
    "table",
    {},
    element(
      "thead",
      {},
      element(
        "tr",
        {},
        titles.map((title) => element("th", {}, title)),
      ),
    ),
    element(
      "tbody",
      {},
      rows.map((cells) =>
        element(
          "tr",
          {},
          cells.map((cell) => element("td", {}, cell)),
        ),
      ),
    ),
  );

function ordersTable(orders, clock) {
  const row = (order) => [
    clock(dueAt(order)),
    element("b", {}, order.to_pass_on ? MARKS[order.state].toUpperCase() : ""),
    [
      element(order.state === "withdrawn" ? "s" : "span", {}, order.message),
      order.state === "changed" && element("small", {}, `In place of: ${order.given_as.message}`),
    ],
    element("span", { class: "box" }, order.state && !order.to_pass_on && "✓"),
  ];
  const sheet = table(["Due", "Mark", "Order", "Given"], orders.map(row));
  sheet.className = "orders";
  return sheet;
}

/** `groups` are pairs of a title, which may be null, and its orders. `caution` says why they may not be given. */
export function fillOrderSheet({ title, about, caution, groups, warnings, zone, now }) {
  const clock = (time) => zone.spoken(time, now);
  fill(
    byId("sheet"),
    element("h1", {}, title),
    paragraph(`${about} As of ${zone.dated(now)}, ${zone.name}.`),
    caution && paragraph(caution, "caution"),
    warnings.map((it) => paragraph(it.message, "caution")),
    groups.map(([name, orders]) => [
      name && element("h2", {}, name),
      orders.length ? ordersTable(orders, clock) : paragraph("There are none."),
    ]),
  );
}

const PLAN_FILES = [
  ["Orders, CSV", "orders.csv"],
  ["Orders, text", "orders.txt"],
  ["Timetable, JSON", "timetable", "timetable.json"],
];
const JOB_FILES = [
  ["Timetable, CSV", "timetable.csv"],
  ["Timetable, Excel", "timetable.xlsx"],
  ["Timetable, railML", "timetable.railml"],
];

/** `path` is that of an incident or a job with a plan, and `jobPath` that of the job whose plan it is. Either may be null. */
export function downloads(board, id, path, jobPath) {
  const named = (name) => `yardhold-${id.slice(0, 8)}-${name}`;
  const items = (from, files) =>
    from &&
    files.map(([label, route, name = route]) =>
      button(label, () => download(`${from}/${route}`, named(name))),
    );
  const graph = () => {
    const [route, query] = board.svgAddress();
    return download(route, named("graph.svg"), query);
  };
  return [items(path, PLAN_FILES), items(jobPath, JOB_FILES), button("Graph in view, SVG", graph)];
}
