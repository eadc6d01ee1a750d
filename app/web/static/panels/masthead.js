// The top bar: which timetable and job are open, who is signed in, and the theme.
import { forgetKey, get } from "../api.js";
import { byId, fill, option } from "../dom.js";
import { duration, seconds } from "../time.js";
import { headline } from "./status.js";

const THEME = "yardhold.theme";
const LISTED = 50;

export function offerThemes(onChange) {
  const system = matchMedia("(prefers-color-scheme: dark)");
  const isDark = () => (localStorage.getItem(THEME) ?? (system.matches ? "dark" : "light")) === "dark";
  const apply = () => {
    document.documentElement.dataset.theme = isDark() ? "dark" : "light";
    byId("theme").textContent = isDark() ? "Light" : "Dark";
    onChange();
  };
  byId("theme").onclick = () => {
    localStorage.setItem(THEME, isDark() ? "light" : "dark");
    apply();
  };
  system.onchange = apply;
  apply();
}

export async function showCaller(signal) {
  const { name, role, keys_required: required } = await get("me", { signal });
  document.body.dataset.role = role;
  byId("key").textContent = `Sign out ${name} (${role})`;
  byId("key").hidden = !required;
  byId("key").onclick = () => {
    forgetKey();
    location.reload();
  };
}

/** What is open is listed even if it is too old to be among the newest. */
const including = (items, open) =>
  !open || items.some((it) => it.id === open.id) ? items : [...items, open];

export async function showChoices({ timetable, job, zone }, nameOf, signal) {
  const [timetables, jobs] = await Promise.all([
    get("timetables", { query: { limit: LISTED }, signal }),
    get("jobs", { query: { limit: LISTED, timetable_id: timetable.id }, signal }),
  ]);
  const label = (it) => {
    const [closure] = it.closures;
    const [start, end] = [closure?.start, closure?.end].map(seconds);
    const until = () =>
      zone.day(end) === zone.day(start) ? `–${zone.clock(end)}` : ` for ${duration(end - start)}`;
    const about = closure ? `${nameOf(closure.yard)} ${zone.clock(start)}${until()}` : "Blockage";
    return `${about} · ${it.base_job_id ? `replanned ${zone.clock(seconds(it.takes_effect_at))} · ` : ""}${headline(it)}`;
  };
  fill(
    byId("timetables"),
    including(timetables.items, timetable).map((it) => option(it.id, it.name)),
  ).value = timetable.id;
  const options = including(jobs.items, job).map((it) => option(it.id, label(it)));
  fill(byId("jobs"), option("", "None: the timetable as planned"), options).value = job?.id ?? "";
}
