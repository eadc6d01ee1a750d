// A timetable as planned: what its import assumed, and the form that opens an incident on it.
import { get, post } from "../api.js";
import { byId, counted, element, link, paragraph, showError, spacer, update } from "../dom.js";
import { DEFAULTS } from "../job-options.js";
import { assumptionsBody } from "../panels/assumptions.js";
import { checkedClosure, closureFields, closureWords, locationChoices } from "../panels/closure.js";
import { choiceField, formOf } from "../panels/forms.js";
import { showHeadline } from "../panels/headline.js";
import { optionControls } from "../panels/options.js";
import { Railway } from "../railway.js";
import { DAY, seconds } from "../time.js";

const HOUR_S = 3600;

export async function showTimetable({ address, signal, panel, board, go }) {
  const railway = await Railway.load(address.get("timetable"), signal);
  const { timetable, zone } = railway;
  const [jobs] = await Promise.all([
    get("jobs", { query: { timetable_id: timetable.id, limit: 200 }, signal }),
    board.show({ railway, path: `timetables/${timetable.id}`, look: "timetable", label: "Timetable" }),
  ]);
  signal.throwIfAborted();
  const yard = railway.locations.has(address.get("yard")) ? address.get("yard") : board.scene.hub;
  const fields = closureFields(railway, { yard, ...suggestedPeriod(timetable, board.scene) });
  const form = openingForm(railway, fields, board, go);
  const near = choiceField("Nearest first, from", locationChoices(railway), yard);
  near.control.onchange = () => {
    fields.yard.control.value = near.read();
    fields.yard.control.dispatchEvent(new Event("change"));
    panel.onChange();
    near.control.focus();
  };
  fields.yard.control.addEventListener("change", () => (near.control.value = fields.yard.read()));

  const isConflict = (notice) => ["separation", "more_conflicts"].includes(notice.code);
  const assumed = [...timetable.warnings.filter((it) => !isConflict(it)), ...timetable.assumptions];
  const conflicts = timetable.warnings.filter(isConflict);
  const single = jobs.items.filter((job) => !job.incident_id);
  const tabs = [
    document.body.dataset.role !== "reader" && {
      id: "close",
      name: "Close a yard",
      parts: () => ({ body: form }),
    },
    {
      id: "assumptions",
      name: "Assumptions",
      count: assumed.length,
      parts: () => ({
        head: assumed.length > 0 && near.label,
        body: assumptionsBody(panel, railway, assumed, near.read()),
      }),
    },
    {
      id: "conflicts",
      name: "Conflicts",
      count: timetable.conflicts,
      parts: () => ({
        body: conflicts.length
          ? panel.notices("conflict", conflicts)
          : paragraph("The timetable has no conflicts as planned."),
      }),
    },
    single.length > 0 && { id: "jobs", name: "Jobs", parts: () => ({ body: jobLinks(single, railway) }) },
  ];
  if (panel.openTab === "assumptions" && !assumed.length) panel.reset(null);
  panel.show(tabs.filter(Boolean));

  const [first, last] = [timetable.first_departure, timetable.last_arrival].map((time) =>
    zone.dated(seconds(time)),
  );
  const trains = `${counted(timetable.passenger_trains, "passenger train")} and ${counted(timetable.freight_trains, "freight train")}`;
  showHeadline({
    look: "timetable",
    title: "As planned",
    text: `${trains}, from ${first} to ${last}, ${zone.name}.`,
  });
  update(byId("context"), element("h1", {}, timetable.name), spacer());
  document.title = `${timetable.name} · Yardhold`;
}

/** From this minute if the timetable is running, and otherwise from an hour at which it has trains. */
function suggestedPeriod(timetable, scene) {
  const clock = 60 * Math.floor(Date.now() / 60_000);
  const running = seconds(timetable.first_departure) <= clock && clock < seconds(timetable.last_arrival);
  const start = running ? clock : Math.round((0.75 * scene.start + 0.25 * scene.end) / HOUR_S) * HOUR_S;
  return { start, end: start + 3 * HOUR_S };
}

function openingForm({ timetable }, closure, board, go) {
  const { labels, read } = optionControls(DEFAULTS);
  const label = element(
    "details",
    { class: "wide options" },
    element("summary", {}, "Options"),
    element("div", { class: "pairs" }, labels),
  );
  const send = async ({ options, ...values }) => {
    const json = { timetable_id: timetable.id, closures: [checkedClosure(values)], ...options };
    await go({ incident: (await post("incidents", { json })).id });
  };
  const form = formOf(
    { fields: { ...closure, options: { label, read } }, send },
    { foot: element("button", { class: "primary" }, "Open the incident") },
  );
  form.onchange = async () => {
    try {
      const [start, end] = [closure.start, closure.end].map((field) =>
        field.control.validity.valid ? seconds(field.read()) : NaN,
      );
      if (start < end && end < seconds(timetable.last_arrival) + 3 * DAY)
        await board.preview(closure.yard.read(), start, end);
    } catch (error) {
      showError(error);
    }
  };
  return form;
}

function jobLinks(jobs, railway) {
  const item = (job) => {
    const now = seconds(job.takes_effect_at);
    const words = job.closures.map((it) => closureWords(it, railway, now)).join(", ") || "A blockage";
    const about = `${job.comparison_id ? "What-if" : "From"} ${railway.zone.dated(now)} · ${job.outcome ?? job.status}`;
    return link({ job: job.id }, [words, paragraph(about, "muted")], { class: "tile" });
  };
  return [paragraph("Asked for through the API, outside any incident."), jobs.map(item)];
}
