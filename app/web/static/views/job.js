// One job, to read. It says first what the job is now: in force, a proposal, a what-if, superseded, or on its own.
import { get, getAll, post } from "../api.js";
import { button, byId, element, link, menu, paragraph, spacer, update } from "../dom.js";
import { OPTIONS } from "../job-options.js";
import { coalesced, patiently, poll } from "../live.js";
import { closureWords } from "../panels/closure.js";
import { showHeadline } from "../panels/headline.js";
import { isArrival, marginTime, planBody } from "../panels/orders.js";
import {
  alternativeCards,
  changesBody,
  changesOf,
  costs,
  isRunning,
  proof,
  warningsFold,
} from "../panels/plans.js";
import { downloads, fillOrderSheet } from "../panels/sheets.js";
import { Railway } from "../railway.js";
import { seconds } from "../time.js";

export async function showJob(context) {
  const { address, signal } = context;
  const job = await get(`jobs/${encodeURIComponent(address.get("job"))}`, { signal });
  const view = new JobView(context, job, await Railway.load(job.timetable_id, signal));
  await view.read();
  // A running job's route answers at once when it ends, and otherwise each second with its best plan so far.
  poll(view.read, signal, () => (isRunning(view.job) ? 0 : 3000));
  window.addEventListener("beforeprint", () => view.fillSheet(), { signal });
}

function outcomeWords(job) {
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

/** A `look`, a `label` and a `text` for what the job is now, and the address of what is current. */
async function roleOf(job, signal) {
  const role = (look, label, text, current) => ({ look, label, text, current });
  const desk = job.incident_id && [{ incident: job.incident_id }, "Go to the incident"];
  if (job.comparison_id)
    return role("whatif", "What-if", "It answers a question, and is not to be handed out.", desk);
  if (job.incident_id) {
    const {
      status,
      in_force: inForce,
      proposal,
      planning,
    } = await get(`incidents/${job.incident_id}`, { signal });
    if (status === "ended")
      return role("superseded", "Ended", "Its incident is over. Do not give these orders.", desk);
    if (proposal?.job_id === job.id || (planning && isRunning(job)))
      return role("proposal", "Proposal", "It is not in force until it is accepted.", desk);
    if (inForce?.job_id !== job.id)
      return role("superseded", "Superseded", "Its incident has moved on. Do not give these orders.", desk);
    const accepted = { alternative: inForce.alternative };
    return inForce.valid
      ? { ...role("force", "In force", "This is the plan as it was accepted.", desk), accepted }
      : { ...role("overtaken", "In force, overtaken", "These orders no longer work.", desk), accepted };
  }
  const query = { timetable_id: job.timetable_id, closure_id: job.closure_ids[0], limit: 50 };
  const { items } = await get("jobs", { query, signal });
  const revises = (other) =>
    other.closures.some((it) =>
      job.closures.some(({ id, revision }) => it.id === id && it.revision > revision),
    );
  const later = items.find(
    (it) => !it.comparison_id && it.status === "done" && (it.base_job_id === job.id || revises(it)),
  );
  if (later)
    return role("superseded", "Superseded", "A later job has replanned it. Do not give these orders.", [
      { job: later.id },
      "Go to the later job",
    ]);
  return role("single", "Single job", "It belongs to no incident, so nothing keeps it up to date.");
}

class JobView {
  alternatives = [];
  chosen = null;
  plan = null;
  #planKey = null;

  constructor({ signal, panel, board, go }, job, railway) {
    Object.assign(this, {
      signal,
      panel,
      board,
      go,
      job,
      railway,
      path: `jobs/${job.id}`,
      now: seconds(job.takes_effect_at),
    });
    this.read = coalesced(() => this.#read());
  }

  async #read() {
    const signal = patiently(this.signal);
    const job = await get(this.path, { query: { wait: this.role && isRunning(this.job) ? 1 : 0 }, signal });
    const role = await roleOf(job, signal);
    if (job.alternative_count !== this.alternatives.length)
      this.alternatives = await getAll(`${this.path}/alternatives`, { signal });
    if (role.accepted) this.chosen = role.accepted.alternative;
    const chosen = this.alternatives[this.chosen] ? this.chosen : null;
    const planKey = `${job.revision} ${job.outcome} ${chosen}`;
    const route = chosen === null ? job.revision && "plan" : `alternatives/${chosen}/plan`;
    const cancelled = job.decisions.filter((it) => it.code === "cancel").map((it) => it.train);
    const label = chosen === null ? role.label : `${role.label}, alternative ${chosen + 1}`;
    this.signal.throwIfAborted();
    const [plan] = await Promise.all([
      planKey === this.#planKey ? this.plan : route ? get(`${this.path}/${route}`, { signal }) : null,
      this.board.show({
        railway: this.railway,
        path: this.path,
        query: { alternative: chosen },
        version: planKey,
        look: role.look,
        label,
        cancelled,
      }),
    ]);
    this.signal.throwIfAborted();
    Object.assign(this, { job, role, plan, shown: chosen });
    this.#planKey = planKey;
    this.#render();
  }

  #closures() {
    return this.job.closures.map((it) => closureWords(it, this.railway, this.now)).join(", ");
  }

  #render() {
    const { job, role, railway } = this;
    const title = role.look === "single" ? outcomeWords(job) : role.label;
    showHeadline({
      look: role.look,
      title,
      text: role.look === "single" ? role.text : `${role.text} ${outcomeWords(job)}.`,
      busy: isRunning(job) && "Planning…",
      alerts: [job.error ?? [], job.warnings].flat(),
      actions: [
        isRunning(job) &&
          !job.incident_id &&
          button(job.revision ? "Stop and keep it" : "Stop", () => post(`${this.path}/stop`), {
            class: "writes",
          }),
        role.current && link(...role.current, { class: "button primary" }),
        role.look === "single" &&
          !isRunning(job) &&
          button("Work it as an incident", () => this.#openIncident(), { class: "primary writes" }),
      ],
    });
    const choose = (index) => (
      (this.chosen = index === this.shown && !job.revision ? null : index),
      this.read()
    );
    update(byId("choices"), !role.accepted && alternativeCards(job, this.alternatives, this.shown, choose));
    update(
      byId("context"),
      element("h1", {}, link({ timetable: job.timetable_id }, railway.timetable.name)),
      element("span", { class: "muted" }, this.#closures()),
      spacer(),
    );
    this.panel.show(
      this.#tabs()
        .filter(Boolean)
        .map((tab) => ({ ...tab, look: role.look })),
    );
    document.title = `${title} · ${railway.timetable.name} · Yardhold`;
  }

  #tabs() {
    const { job, plan, panel, railway, now } = this;
    const own = plan && this.shown === null ? this.path : null;
    const framed = (body) => () => ({
      head: plan && [costs(plan.metrics), own && paragraph(proof(job), "muted")],
      body: body(),
      foot: [
        plan && button("Print orders", () => print()),
        menu("Download", downloads(this.board, job.id, own, own), "upward items"),
      ],
    });
    const tab = (name, count, body) => ({ id: name, name, count, parts: framed(body) });
    const why =
      job.diagnosis &&
      tab("Why", job.diagnosis.reasons.length, () => panel.notices("reason", job.diagnosis.reasons));
    if (!plan)
      return [
        why || tab("Orders", 0, () => paragraph(isRunning(job) ? "No plan yet." : "The job has no plan.")),
      ];
    const orders = () => [
      planBody(this, plan.orders, "Nobody has to do anything."),
      warningsFold(panel, plan),
    ];
    const changes = plan.changes && changesOf(plan, plan.changes);
    const sidings = () =>
      panel.notices("siding", plan.sidings, (it) => marginTime(it.start, railway.zone, now));
    return [
      tab("Orders", plan.orders.filter((it) => !isArrival(it)).length, orders),
      changes &&
        tab("Changes", changes.filter((it) => !isArrival(it.order)).length, () => changesBody(this, changes)),
      plan.sidings.length > 0 && tab("Sidings", plan.sidings.length, sidings),
      why,
    ];
  }

  fillSheet() {
    const { job, plan, role, railway, now } = this;
    const caution = isRunning(job)
      ? "PROVISIONAL: the job was still running."
      : role.look !== "single" && `${role.label.toUpperCase()}. ${role.text}`;
    const groups = [
      [null, plan?.orders.filter((it) => !isArrival(it)) ?? []],
      ["Expected arrivals", plan?.orders.filter(isArrival) ?? []],
    ];
    const withdrawn = plan?.changes?.filter((it) => it.order === null) ?? [];
    const about = `${this.#closures()}. Job ${job.id}.`;
    fillOrderSheet({
      title: `Orders: ${railway.timetable.name}`,
      about,
      caution,
      groups,
      warnings: [...job.warnings, ...withdrawn],
      zone: railway.zone,
      now,
    });
  }

  /** With the job's facts and the options that it set. The others get a control room's defaults. */
  async #openIncident() {
    const { job } = this;
    if (job.base_job_id)
      throw new Error(
        "This job builds on orders that were given before it, which a new incident would not know. Open one from the timetable, and report where the trains stand.",
      );
    const isSet = (name) => job[name] !== null && String(job[name]) !== String(OPTIONS[name].default ?? []);
    const options = Object.fromEntries(
      Object.keys(OPTIONS)
        .filter(isSet)
        .map((name) => [name, job[name]]),
    );
    const closures = job.closures.map(({ id, revision, ...closure }) => closure);
    const incident = await post("incidents", {
      json: { timetable_id: job.timetable_id, closures, ...options },
    });
    await this.go({ incident: incident.id });
  }
}
