// One page that hands an incident to the next shift, or reports on one that has ended.
import { get } from "../api.js";
import { button, byId, counted, element, link, paragraph, spacer, update } from "../dom.js";
import { coalesced, followIncident, patiently } from "../live.js";
import { factsOf } from "../panels/facts.js";
import { standingOf } from "../panels/headline.js";
import { dueAt, isArrival, MARKS } from "../panels/orders.js";
import { table } from "../panels/sheets.js";
import { Railway } from "../railway.js";
import { duration, seconds } from "../time.js";

const LATEST_DECISIONS = 8;

export async function showHandover({ address, signal }) {
  const path = `incidents/${encodeURIComponent(address.get("incident"))}`;
  let incident = await get(path, { signal });
  const railway = await Railway.load(incident.timetable_id, signal);
  const read = coalesced(async () => {
    const options = { signal: patiently(signal) };
    const latest = await get(path, options);
    const report = await get(`${path}/report`, options);
    signal.throwIfAborted();
    incident = latest;
    update(byId("sheet"), sheet(incident, report, railway));
  });
  await read();
  document.title = `Handover · ${incident.name} · Yardhold`;
  update(
    byId("context"),
    link({ incident: incident.id }, "Back to the desk", { class: "button" }),
    spacer(),
    button("Print", () => print(), { class: "primary" }),
  );
  followIncident(read, () => incident, signal);
}

const part = (title, ...content) => element("section", {}, element("h2", {}, title), content);
const bullets = (lines) =>
  element(
    "ul",
    {},
    lines.map((line) => element("li", {}, line)),
  );

const toGiveLine = (order, clock) => [
  element("b", {}, `${clock(dueAt(order))} ${MARKS[order.state].toUpperCase()} `),
  element(order.state === "withdrawn" ? "s" : "span", {}, order.message),
];

function sheet(incident, report, railway) {
  const { zone } = railway;
  const now = seconds(incident.now);
  const clock = (time) => zone.spoken(time, now);
  const isOpen = incident.status === "open";
  const { title, alerts } = standingOf(incident);
  const { proposal, in_force: inForce } = incident;
  const orders = isOpen ? report.orders.filter((it) => !isArrival(it)) : [];
  const toGive = d3.sort(
    orders.filter((it) => it.to_pass_on),
    (it) => dueAt(it),
  );
  const given = orders.filter((it) => it.state === "given");
  const facts = factsOf(incident, railway, now).filter((it) => !it.fromFeed);
  const decisions = isOpen ? report.decisions.slice(-LATEST_DECISIONS) : report.decisions;
  const arrived = report.trains.filter((it) => it.arrived).length;
  return [
    element("h1", {}, `${isOpen ? "Handover" : "Report"}: ${incident.name}`),
    paragraph([
      element("strong", {}, `${title}. `),
      inForce?.accepted_by && `Accepted by ${inForce.accepted_by}. `,
      `As of ${zone.dated(now)}, ${zone.name}. ${counted(report.trains.length, "train")} concerned, ${arrived} of them in, `,
      `with ${duration(report.total_delay_s)} of delay in all.`,
    ]),
    proposal &&
      paragraph(
        `A proposal is waiting for a decision${proposal.accept_by ? `, by ${clock(proposal.accept_by)}` : ""}.`,
        "caution",
      ),
    alerts.map((it) => paragraph(it.message, "caution")),
    element(
      "div",
      { class: "columns" },
      part("Facts", bullets(facts.map((it) => [it.words, it.note && element("small", {}, it.note)]))),
      part(
        decisions.length < report.decisions.length ? "Latest decisions" : "Decisions",
        bullets(
          decisions.map((it) => [
            element("b", {}, clock(it.now)),
            ` ${it.message}`,
            it.by && it.by !== "(yardhold)" && ` (${it.by})`,
          ]),
        ),
      ),
    ),
    part(isOpen ? "Trains not yet in" : "Trains", trainsTable(report, orders, railway, now, isOpen)),
    toGive.length > 0 &&
      part(
        `Still to give: ${toGive.length}`,
        element("div", { class: "flowing" }, bullets(toGive.map((it) => toGiveLine(it, clock)))),
      ),
    given.length > 0 &&
      part(
        `Given, and still in force: ${given.length}`,
        element("div", { class: "flowing" }, bullets(given.map((it) => it.message))),
      ),
    isOpen &&
      element(
        "footer",
        {},
        ["Handed over by", "Taken over by", "Time"].map((text) => element("span", {}, text)),
      ),
  ];
}

function trainsTable(report, orders, { name, zone }, now, isOpen) {
  const clock = (time) => zone.spoken(time, now);
  const trains = d3.sort(
    report.trains.filter((it) => !isOpen || !it.arrived),
    (it) => seconds(it.arrival) || Infinity,
  );
  if (!trains.length) return paragraph("There are none.");
  const waits = (train) => {
    const wait = orders.find(
      (it) => it.train === train && it.wait_s && !["done", "withdrawn"].includes(it.state),
    );
    if (!wait) return "";
    const place = wait.segment
      ? "the open line"
      : `${name(wait.location)}${wait.track ? `, track ${wait.track}` : ""}`;
    return seconds(wait.start) <= now
      ? element("b", {}, `Stands at ${place} until ${clock(wait.end)}`)
      : `${place}, from ${clock(wait.start)}`;
  };
  const row = (it) => [
    it.train,
    isOpen ? waits(it.train) : String(it.orders),
    it.ends_at ? name(it.ends_at) : "Cancelled",
    it.arrival && clock(it.arrival),
    it.arrival && duration(it.delay_s),
  ];
  return table(["Train", isOpen ? "Next wait" : "Orders", "To", "Arrives", "Late"], trains.map(row));
}
