// The strip above the graph: it closes a yard or, with a job open, changes its reopening time.
import { action, byId, element, fill, option, showError } from "../dom.js";
import { plan, replan } from "../jobs.js";
import { seconds, stamp } from "../time.js";
import { offerOptions } from "./options.js";
import { isRunning } from "./status.js";

const HOUR_S = 3600;

export class ClosureForm {
  #form = byId("closure");
  #fields = this.#form.elements;
  #revisions = new Map();
  #given = {};
  #readOptions = offerOptions(byId("options"));

  constructor({ onJob, onPreview }) {
    this.onPreview = onPreview;
    this.#form.onsubmit = action(async () => {
      this.#form.querySelector("details").open = false;
      await onJob(await (this.job ? this.#replan() : this.#plan()));
    });
    this.#form.addEventListener(
      "invalid",
      ({ target }) => target.closest("details")?.toggleAttribute("open", true),
      true,
    );
    this.#form.onchange = ({ target }) => {
      if (this.job && target.name === "yard") this.#fillFrom(this.#closure());
      if (!this.job && ["yard", "start", "end"].includes(target.name)) this.#preview();
    };
  }

  show({ timetable, job, zone }, scene, nameOf) {
    const sameTimetable = this.timetable?.id === timetable.id;
    const previous = sameTimetable ? this.#closure() : null;
    Object.assign(this, { timetable, zone });
    this.follow(job);
    this.#form.dataset.mode = job ? "replanning" : "planning";
    this.#form.hidden = job?.closures.length === 0;
    byId("submit").textContent = job ? "Replan" : "Plan";
    this.#fields.start.disabled = Boolean(job);
    this.#fields.yard.disabled = job?.closures.length === 1;
    this.#fields.now.required = false;
    if (job) {
      fill(
        this.#fields.yard,
        job.closures.map((closure) => option(closure.id, nameOf(closure.yard))),
      );
      if (job.closures.length) this.#fillFrom(job.closures[0]);
    } else {
      this.#offerYards(scene);
      this.#fillFrom(previous ?? this.#suggestion(scene));
      this.#fields.yard.value = previous?.yard ?? scene.hub;
    }
  }

  /** A plan that may still change cannot be the one in force. */
  follow(job) {
    this.job = job;
    byId("submit").disabled = job !== null && isRunning(job);
  }

  #closure() {
    return this.job?.closures.find((closure) => closure.id === this.#fields.yard.value);
  }

  #offerYards({ locations }) {
    const group = (label, kind) =>
      element(
        "optgroup",
        { label },
        d3
          .sort(
            locations.filter((it) => it.kind === kind),
            (it) => it.name,
          )
          .map((it) => option(it.location, it.name)),
      );
    fill(this.#fields.yard, group("Yards", "yard"), group("Stations", "station"));
  }

  /** From this minute if the timetable is running, and otherwise from an hour at which it has trains. */
  #suggestion(scene) {
    const clock = Date.now() / 1000;
    const running =
      seconds(this.timetable.first_departure) <= clock && clock < seconds(this.timetable.last_arrival);
    const start = running ? clock : Math.round((0.75 * scene.start + 0.25 * scene.end) / HOUR_S) * HOUR_S;
    return { start: stamp(start), end: stamp(start + 3 * HOUR_S), arrival_gap_s: 0 };
  }

  #fillFrom(closure) {
    this.#fields.gap.value = closure.arrival_gap_s / 60;
    this.#setTime("start", seconds(closure.start));
    this.#setTime("end", seconds(closure.end));
    if (!this.job) return;
    const [clock, since] = [Date.now() / 1000, seconds(this.job.takes_effect_at)];
    // A job that is not about today is a study, and its clock stands still.
    const live = since <= clock && clock < seconds(closure.end) + 6 * HOUR_S;
    this.#setTime("now", since);
    this.#fields.now.required = !live;
    if (live) this.#fields.now.value = "";
    this.#fields.now.title = live ? "Leave it empty for the moment of replanning." : "";
  }

  #setTime(name, time) {
    this.#fields[name].value = this.zone.toField(time);
    this.#given[name] = time;
  }

  /** A field shows whole minutes, so one that is untouched keeps the very second that it was given. */
  #time(name) {
    const text = this.#fields[name].value;
    if (this.job && text === this.zone.toField(this.#given[name])) return this.#given[name];
    const time = this.zone.fromField(text);
    if (Number.isNaN(time)) throw new Error(`${text.replace("T", " ")} does not exist in ${this.zone.name}.`);
    return time;
  }

  #preview() {
    const [start, end] = ["start", "end"].map((name) => this.zone.fromField(this.#fields[name].value));
    const [first, last] = [this.timetable.first_departure, this.timetable.last_arrival].map(seconds);
    // A date passes through many values while it is typed.
    if (start < end && start > first - 24 * HOUR_S && end < last + 72 * HOUR_S)
      this.onPreview(this.#fields.yard.value, start, end).catch(showError);
  }

  #period() {
    const [start, end] = [this.#time("start"), this.#time("end")];
    if (end <= start) throw new Error("The yard must reopen after it closes.");
    return { start: stamp(start), end: stamp(end), arrival_gap_s: Math.round(60 * this.#fields.gap.value) };
  }

  #plan() {
    const { yard, affects } = this.#fields;
    const closure = { yard: yard.value, affects: affects.value, ...this.#period() };
    return plan(this.timetable, closure, this.#readOptions());
  }

  #replan() {
    const now = this.#fields.now.value ? this.#time("now") : Math.floor(Date.now() / 1000);
    if (this.job.revision && now < this.#given.now) {
      throw new Error(
        `The time now cannot be before ${this.zone.exact(this.#given.now)}, when the plan in force took effect.`,
      );
    }
    return replan(this.job, this.#closure(), this.#period(), now, this.#revisions);
  }
}
