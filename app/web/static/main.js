// The page's address says what it shows: ?incident=ID, ?job=ID, ?timetable=ID, or else the front page.
import { Board } from "./board.js";
import { forgetColours } from "./chart/surface.js";
import { byId, clearError, fill, sentences, showError } from "./dom.js";
import { showConnection } from "./live.js";
import { offerImport } from "./panels/importing.js";
import { offerThemes, showCaller } from "./panels/masthead.js";
import { Panel } from "./panels/panel.js";
import { showFront } from "./views/front.js";
import { showHandover } from "./views/handover.js";
import { showIncident } from "./views/incident.js";
import { showJob } from "./views/job.js";
import { showTimetable } from "./views/timetable.js";

const panel = new Panel((notice) => board.select(notice).catch(showError));
const board = new Board((picked, time) => panel.chooseNearest(picked, time));
const startImport = offerImport((timetable) => go({ timetable: timetable.id, tab: "assumptions" }));
let visit = null;

function go(address) {
  history.pushState(null, "", `?${new URLSearchParams(address)}`);
  return open();
}

function viewOf(address) {
  if (address.has("incident"))
    return address.get("view") === "handover" ? ["sheet", showHandover] : ["desk", showIncident];
  if (address.has("job")) return ["desk", showJob];
  return address.has("timetable") ? ["desk", showTimetable] : ["front", showFront];
}

/** A view resolves once it is on screen, and keeps itself up to date until its `signal` aborts. */
async function open() {
  visit?.abort();
  const { signal } = (visit = new AbortController());
  const address = new URLSearchParams(location.search);
  const [name, show] = viewOf(address);
  clearError();
  showConnection(null);
  for (const id of ["context", "headline", "choices", "picked", "sheet"]) fill(byId(id));
  byId("ask-dialog").close();
  panel.reset(address.get("tab"));
  board.reset();
  document.body.dataset.view = "loading";
  try {
    await showCaller(signal);
    await show({ address, signal, panel, board, go, startImport });
    signal.throwIfAborted();
    document.body.dataset.view = name;
  } catch (error) {
    if (signal.aborted) return;
    byId("failure").textContent =
      error.status === 404
        ? "Nothing has this address. It may have been deleted."
        : sentences(error).join("\n");
    document.body.dataset.view = "failed";
  }
}

const KEYS = {
  n: () => panel.step(1),
  p: () => panel.step(-1),
  g: () => panel.tickChosen(),
  f: () => byId("picked").querySelector("button")?.focus(),
  s: () => board.switchDrawing(),
  "/": () => byId("find").elements.sought.focus(),
};

function onKey(event) {
  if (document.body.dataset.view !== "desk" || document.querySelector("dialog[open]")) return;
  if (event.key === "Escape") {
    const menu = document.querySelector(".menu[open]");
    menu?.querySelector("summary").focus();
    if (menu) menu.open = false;
    else panel.chooseNearest(null);
  }
  const typing = event.target.closest("input:not([type=range]), select, textarea");
  const work = KEYS[event.key.toLowerCase()];
  if (!work || typing || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  work();
}

function onClick(event) {
  for (const menu of document.querySelectorAll(".menu[open]")) menu.open = menu.contains(event.target);
  const href = event.target.closest("a")?.getAttribute("href");
  if (!(href === "./" || href?.startsWith("?")) || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  history.pushState(null, "", href);
  open();
}

offerThemes(() => {
  forgetColours();
  board.chart.repaint();
});
byId("retry").onclick = open;
document.addEventListener("keydown", onKey);
document.addEventListener("click", onClick);
window.addEventListener("popstate", open);
open();
