// Asking for plans: a new closure, a new reopening time, a remedy.
import { get, patch, post } from "./api.js";
import OPTIONS from "./job-options.js";
import { seconds, stamp } from "./time.js";

// What holds only at a job's own moment, and is not carried into a replan.
const MOMENTARY = ["now", "positions", "estimates", "base_job_id"];
const STANDING = ["timetable_id", "closure_ids", "priority", "webhook_url", ...Object.keys(OPTIONS)].filter(
  (name) => !MOMENTARY.includes(name),
);

const fields = (job, names) => Object.fromEntries(names.map((name) => [name, job[name]]));
const asAsked = (job) => fields(job, [...STANDING, ...MOMENTARY]);

export async function plan(timetable, closure, options) {
  const { id } = await post("closures", { json: closure });
  return post("jobs", { json: { timetable_id: timetable.id, closure_ids: [id], ...options } });
}

/** A remedy is for the closures as the job had them, so it is not applied to ones revised since. */
export async function applyRemedy(job) {
  for (const given of job.closures) {
    const latest = await get(`closures/${given.id}`);
    if (!isSame(latest, given))
      throw new Error("The closure has been revised since this job. Replan first, to see what it needs now.");
  }
  return post("jobs", { json: { ...asAsked(job), ...job.diagnosis.remedy } });
}

const isSame = (one, other) =>
  ["yard", "affects", "arrival_gap_s"].every((name) => one[name] === other[name]) &&
  ["start", "end"].every((name) => seconds(one[name]) === seconds(other[name]));

/**
 * Revise one of the job's closures and plan again: from the job's plan, or from its own past if it has none.
 * `known` holds the revisions that this page has seen, so that it overwrites nobody's change unseen.
 */
export async function replan(job, closure, change, now, known) {
  const latest = await get(`closures/${closure.id}`);
  const wanted = { ...closure, ...change };
  if (!isSame(latest, wanted)) {
    const seen = latest.revision === known.get(closure.id) || isSame(latest, closure);
    known.set(closure.id, latest.revision);
    if (!seen)
      throw new Error(
        `The closure has been revised since this job, and now ends ${latest.end}. Replan again to replace that.`,
      );
    const json = fields(wanted, ["yard", "start", "end", "arrival_gap_s", "affects"]);
    known.set(
      closure.id,
      (await patch(`closures/${closure.id}`, { json, headers: { "If-Match": `"${latest.revision}"` } }))
        .revision,
    );
  }
  const past = job.revision ? { ...fields(job, STANDING), base_job_id: job.id } : asAsked(job);
  // A report says that nothing has happened to its train since, which holds only at the job's own moment.
  if (now === seconds(job.takes_effect_at)) Object.assign(past, fields(job, ["positions", "estimates"]));
  return post("jobs", { json: { ...past, now: stamp(now) } });
}
