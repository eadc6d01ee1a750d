// The head of the panel: how the job stands, how good its plan is proven to be, and any remedy.
import { action, byId, counted, element, fill } from "../dom.js";
import { duration, seconds } from "../time.js";

const TIERS = {
  deviation: ["deviation_s", "interrupted_delay_s"],
  transport_time: ["transport_time_s", "deviation_s", "interrupted_delay_s"],
  total_delay: ["total_delay_s"],
  feasible: [],
};
const NAMES = {
  deviation_s: "delay to other trains",
  interrupted_delay_s: "delay to interrupted trains",
  transport_time_s: "time under way",
  total_delay_s: "total delay",
};

export const isRunning = (job) => job.status === "queued" || job.status === "running";

export function headline(job) {
  if (job.status === "queued") return "Waiting for a worker";
  if (job.status === "running") return job.revision ? "Improving the plan" : "Looking for a plan";
  if (job.status !== "done") return job.status === "failed" ? "The job failed" : "The job was cancelled";
  if (job.warnings.some(({ code }) => code === "line_blocked")) return "The plan blocks the line";
  return {
    optimal: "Optimal plan",
    feasible: "Checked plan",
    infeasible: "No plan exists",
    unknown: "No plan found",
  }[job.outcome];
}

/** A later tier's bound means little until the earlier ones are proven, so the first open tier speaks. */
function proof({ metrics, bounds, objective }) {
  const tier = TIERS[objective].find((name) => metrics[name] > (bounds[name] ?? 0));
  if (!tier)
    return {
      share: 1,
      text:
        objective === "feasible"
          ? "It keeps every rule."
          : "It keeps every rule, and none is better: gap 0%.",
    };
  const room = metrics[tier] - (bounds[tier] ?? 0);
  const percent = Math.ceil((1000 * room) / metrics[tier]) / 10;
  return {
    share: 1 - room / metrics[tier],
    text: `Proven gap ${percent}%: no plan cuts the ${NAMES[tier]} by more than ${duration(room)}.`,
  };
}

const figures = (pairs) =>
  element(
    "dl",
    { class: "figures" },
    pairs.map(([name, value]) => element("div", {}, element("dt", {}, name), element("dd", {}, value))),
  );

function planFigures(job) {
  const { share, text } = proof(job);
  return [
    figures([
      ["Interrupted", counted(job.metrics.interrupted_count, "train")],
      ["Their delay", duration(job.metrics.interrupted_delay_s)],
      ["Delay to others", duration(job.metrics.deviation_s)],
    ]),
    share < 1 &&
      element("progress", {
        value: share,
        max: 1,
        "aria-label": "Lower bound as a share of the plan's cost",
      }),
    element("p", { class: "muted" }, text),
  ];
}

function remedySteps(job, remedy) {
  const admitted = remedy.admit.filter((train) => !job.admit.includes(train));
  const widened = (field, what) =>
    remedy[field] !== job[field] &&
    `Allow ${remedy[field] === null ? "any time" : duration(remedy[field])} ${what}.`;
  return [
    admitted.length && `Admit ${new Intl.ListFormat("en-GB").format(admitted)} to the closed yard.`,
    remedy.retrack_passenger && !job.retrack_passenger && "Let passenger trains change tracks.",
    widened("recovery_s", "for other trains to be back on time"),
    widened("arrival_window_s", "for interrupted trains to arrive"),
  ].filter(Boolean);
}

function remedyBox(job, apply) {
  const { remedy, remedy_proven: proven } = job.diagnosis;
  if (!remedy)
    return element("p", {}, proven ? "No remedy exists." : "No remedy was found in the time allowed.");
  return element(
    "div",
    { class: "remedy" },
    element("h3", {}, proven ? "Smallest remedy" : "Remedy (a smaller one may exist)"),
    remedySteps(job, remedy).map((step) => element("p", {}, step)),
    element("button", { class: "primary writes", click: action(apply) }, "Apply remedy"),
  );
}

/** The heading and its button are not rebuilt, so that an update swallows neither a click nor the focus. */
function showHeading(text, job) {
  const running = job !== null && isRunning(job);
  if (byId("headline").textContent !== text) byId("headline").textContent = text;
  byId("headline").className = running || !job ? "" : job.revision && !job.warnings.length ? "good" : "bad";
  byId("working").hidden = byId("stop").hidden = !running;
  byId("stop").textContent = job?.revision ? "Stop and keep it" : "Stop";
  byId("took").textContent = running || job?.solve_s == null ? "" : `${job.solve_s.toFixed(1)} s`;
}

export function showJobStatus(job, { stop, applyRemedy }) {
  showHeading(headline(job), job);
  byId("stop").onclick = action(stop);
  fill(
    byId("standing"),
    job.warnings.map(({ message }) => element("p", { class: "bad" }, message)),
    job.metrics && job.revision > 0 && planFigures(job),
    job.diagnosis && remedyBox(job, applyRemedy),
    job.error && element("p", { class: "bad" }, job.error.message),
    job.outcome === "unknown" &&
      element("p", {}, "The job ended first. One may still exist: plan again, with a longer time limit."),
  );
}

export function showTimetableStatus(timetable, zone) {
  const [first, last] = [timetable.first_departure, timetable.last_arrival]
    .map(seconds)
    .map((time) => `${zone.day(time)} ${zone.clock(time)}`);
  showHeading(timetable.name, null);
  fill(
    byId("standing"),
    figures([
      ["Passenger trains", String(timetable.passenger_trains)],
      ["Freight trains", String(timetable.freight_trains)],
      ["Locations", String(timetable.locations)],
    ]),
    element("p", { class: "muted" }, `${first} to ${last}, ${zone.name}.`),
  );
}
