// The front page: the open incidents, and the way to a new one.
import { get, getAll } from "../api.js";
import { badge, button, byId, counted, element, link, paragraph, spacer, update } from "../dom.js";
import { patiently, poll } from "../live.js";
import { standingOf } from "../panels/headline.js";
import { seconds, Zone } from "../time.js";

const LISTED = 50;

export async function showFront({ signal, startImport }) {
  const read = async () => {
    const options = (query) => ({ query, signal: patiently(signal) });
    const [open, ended, timetables] = await Promise.all([
      getAll("incidents", options({ status: "open" })),
      get("incidents", options({ status: "ended", limit: LISTED })),
      get("timetables", options({ limit: LISTED })),
    ]);
    signal.throwIfAborted();
    update(
      byId("front"),
      timetables.items.length
        ? lists(open, ended.items, timetables.items, startImport)
        : welcome(startImport),
    );
  };
  await read();
  document.title = "Yardhold";
  update(byId("context"), spacer(), element("a", { href: "docs", class: "muted" }, "API"));
  poll(read, signal);
}

const welcome = (startImport) =>
  element(
    "div",
    { class: "welcome" },
    element("h1", {}, "Drop a timetable here"),
    paragraph(
      "JSON, CSV, Excel, railML or Digitraffic. Then close a yard, and see where each freight train waits.",
    ),
    button("Choose files…", startImport, { class: "primary writes" }),
  );

function lists(open, ended, timetables, startImport) {
  const list = (items, tile) =>
    element(
      "ul",
      {},
      items.map((it) => element("li", { "data-key": it.id }, tile(it))),
    );
  return [
    element(
      "section",
      {},
      element("h1", {}, "Open incidents"),
      open.length
        ? list(open, incidentTile)
        : paragraph("None. To open one, choose a timetable and close a yard.", "none"),
      ended.length > 0 && [element("h2", {}, "Ended"), list(ended, incidentTile)],
    ),
    element(
      "section",
      {},
      element("h2", {}, "Close a yard in a timetable"),
      button("Import a timetable…", startImport, { class: "writes import" }),
      list(timetables, timetableTile),
    ),
  ];
}

function incidentTile(incident) {
  const zone = new Zone(incident.timezone);
  const now = seconds(incident.now);
  const { look, title, alerts } = standingOf(incident);
  const { closures, proposal, in_force: inForce } = incident;
  const about = [
    ...closures.map(
      (it) => `Closed ${zone.dated(seconds(it.start))} to ${zone.spoken(it.end, seconds(it.start))}`,
    ),
    inForce && `${counted(inForce.metrics.interrupted_count, "train")} interrupted`,
    incident.clock === "manual" && incident.status === "open" && `Its clock stands at ${zone.clock(now)}`,
  ];
  const waiting =
    proposal &&
    `A proposal is waiting${proposal.accept_by ? `: accept by ${zone.spoken(proposal.accept_by, now)}` : ""}.`;
  const content = [
    element("header", {}, element("strong", {}, incident.name), badge(title, "state")),
    paragraph(about.filter(Boolean).join(" · "), "muted"),
    waiting && paragraph(waiting, "proposed"),
    alerts.length > 0 && paragraph(alerts[0].message, "bad"),
  ];
  return link({ incident: incident.id }, content, { class: "tile", "data-look": look });
}

function timetableTile({
  id,
  name,
  timezone,
  trains,
  locations,
  first_departure: first,
  last_arrival: last,
}) {
  const zone = new Zone(timezone);
  const days = [...new Set([first, last].map((time) => zone.day(seconds(time))))].join(" to ");
  const about = `${days} ${zone.toField(seconds(last)).slice(0, 4)} · ${counted(trains, "train")} · ${counted(locations, "location")}`;
  return link({ timetable: id }, [element("strong", {}, name), paragraph(about, "muted")], { class: "tile" });
}
