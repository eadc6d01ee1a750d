// The page's address says what it shows: ?job=ID, ?timetable=ID, or else the latest of either.
import { get, post } from "./api.js";
import { Board } from "./board.js";
import { forgetColours } from "./chart/surface.js";
import { byId, clearError, sentences, showError } from "./dom.js";
import { applyRemedy } from "./jobs.js";
import { ClosureForm } from "./panels/closure.js";
import { fillSheet, showActions } from "./panels/handout.js";
import { offerImport } from "./panels/importing.js";
import { diagnosisTabs, Lists, planTabs, timetableTabs } from "./panels/lists.js";
import { offerThemes, showCaller, showChoices } from "./panels/masthead.js";
import { headline, isRunning, showJobStatus, showTimetableStatus } from "./panels/status.js";
import { Zone } from "./time.js";

const RETRY_MS = 2000;

const lists = new Lists((notice) => board.select(notice).catch(showError));
const board = new Board((train, time) => lists.chooseTrain(train, time));
const form = new ClosureForm({
  onJob: (job) => go({ job: job.id }),
  onPreview: (...closure) => board.preview(...closure),
});
const nameOf = (id) => board.scene.locations.find((it) => it.location === id).name;
let visit = null;

function go(address) {
  history.pushState(null, "", `?${new URLSearchParams(address)}`);
  return open();
}

/** Resolves once the address is shown. A running job is then watched until another is opened. */
async function open() {
  visit?.abort();
  const { signal } = (visit = new AbortController());
  clearError();
  if (document.body.dataset.state !== "ready") document.body.dataset.state = "loading";
  try {
    await showCaller(signal);
    const subject = await addressed(signal);
    if (subject) {
      await show(subject, null, signal);
      form.show(subject, board.scene, nameOf);
      await showChoices(subject, nameOf, signal);
      watch(subject, signal).catch(showError);
    }
    document.body.dataset.state = subject ? "ready" : "empty";
  } catch (error) {
    if (signal.aborted) return;
    byId("failure").textContent =
      error.status === 404
        ? "Nothing has this address. It may have been deleted."
        : sentences(error).join("\n");
    document.body.dataset.state = "failed";
  }
}

async function addressed(signal) {
  const address = new URLSearchParams(location.search);
  if (!address.has("job") && !address.has("timetable")) {
    const [timetable] = (await get("timetables", { query: { limit: 1 }, signal })).items;
    if (!timetable) return null;
    const [job] = (await get("jobs", { query: { limit: 1, priority: "live" }, signal })).items;
    const jobIsNewer = job && Date.parse(job.created_at) >= Date.parse(timetable.created_at);
    address.set(...(jobIsNewer ? ["job", job.id] : ["timetable", timetable.id]));
    history.replaceState(null, "", `?${address}`);
  }
  const job = address.has("job")
    ? await get(`jobs/${encodeURIComponent(address.get("job"))}`, { signal })
    : null;
  const timetable = await get(
    `timetables/${encodeURIComponent(job?.timetable_id ?? address.get("timetable"))}`,
    { signal },
  );
  return { timetable, job, plan: null, zone: new Zone(timetable.timezone) };
}

/** `before` is the job as it was last shown, if this is an update of it. */
async function show(subject, before, signal) {
  const { timetable, job, zone } = subject;
  const changed = !before || job.revision !== before.revision || job.outcome !== before.outcome;
  if (changed) {
    const [plan] = await Promise.all([
      job?.revision ? get(`jobs/${job.id}/plan`, { signal }) : null,
      board.show(subject),
    ]);
    signal.throwIfAborted();
    subject.plan = plan;
    const tabs = plan
      ? planTabs(plan)
      : job?.diagnosis
        ? diagnosisTabs(job.diagnosis)
        : job
          ? []
          : timetableTabs(timetable);
    lists.show(tabs, zone, Boolean(before?.revision));
    if (!before || !before.revision || !plan) showActions(subject, board);
  }
  if (job) {
    showJobStatus(job, {
      stop: () => post(`jobs/${job.id}/stop`),
      applyRemedy: async () => go({ job: (await applyRemedy(job)).id }),
    });
  } else {
    showTimetableStatus(timetable, zone);
  }
  fillSheet(subject, nameOf);
  document.title = `${job ? `${headline(job)} · ` : ""}${timetable.name} · Yardhold`;
}

/** The job's route answers at once when it ends, and otherwise each second with its best plan so far. */
async function watch(subject, signal) {
  let failed = false;
  while (subject.job && isRunning(subject.job) && !signal.aborted) {
    const before = subject.job;
    try {
      subject.job = await get(`jobs/${before.id}`, { query: { wait: 1 }, signal });
      await show(subject, before, signal);
      form.follow(subject.job);
      if (headline(subject.job) !== headline(before)) await showChoices(subject, nameOf, signal);
      if (failed) clearError();
      failed = false;
    } catch (error) {
      if ([401, 404].includes(error.status)) throw error;
      subject.job = before;
      if (error.name === "AbortError") continue;
      showError(error);
      failed = true;
      await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
    }
  }
}

function onKey(event) {
  if (event.key === "Escape") {
    const menu = document.querySelector(".menu[open]");
    menu?.querySelector("summary").focus();
    if (menu) menu.open = false;
    else lists.chooseTrain(null);
  }
  if (event.target.closest("input, select, dialog") || event.ctrlKey || event.metaKey || event.altKey) return;
  const step = { n: 1, p: -1 }[event.key.toLowerCase()];
  if (step) lists.step(step);
}

offerThemes(() => {
  forgetColours();
  board.chart.repaint();
});
offerImport((timetable) => go({ timetable: timetable.id }));
byId("timetables").onchange = ({ target }) => go({ timetable: target.value });
byId("jobs").onchange = ({ target }) =>
  go(target.value ? { job: target.value } : { timetable: byId("timetables").value });
byId("new-closure").onclick = () => go({ timetable: form.timetable.id });
byId("retry").onclick = open;
byId("home").onclick = () => go({});
document.addEventListener("keydown", onKey);
document.addEventListener("click", ({ target }) => {
  for (const menu of document.querySelectorAll(".menu[open]")) menu.open = menu.contains(target);
});
window.addEventListener("popstate", open);
open();
