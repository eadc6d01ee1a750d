// The proposal of an incident: reading it and its alternatives, and accepting one.
import { get, getAll } from "../api.js";
import { button, element, paragraph, showError } from "../dom.js";
import { duration, seconds } from "../time.js";
import { fold } from "./panel.js";
import {
  alternativeCards,
  changeCounts,
  changesBody,
  changesOf,
  costs,
  isRunning,
  proof,
  warningsFold,
  wayOut,
} from "./plans.js";

// A proposal that has just taken another's place cannot be accepted by a click that was meant for that one.
const UNREAD_MS = 1000;

const subjectOf = (alternative) => alternative && String([alternative.code, alternative.trains]);

export class ProposalReader {
  job = null;
  alternatives = [];
  // The index of the alternative that is shown, or null for the job's own plan.
  chosen = null;
  #plans = new Map();
  // The alternative that the user picked. It stays chosen while its index changes or the proposal is renewed.
  #wanted;
  #asks = null;
  #readableAt = 0;

  constructor(desk) {
    this.desk = desk;
  }

  /** Fetches all that the proposal needs, and returns a function that puts it in place. */
  async read(proposal, signal) {
    if (!proposal) return () => ([this.job, this.alternatives, this.#asks, this.#wanted] = [null, [], null]);
    const path = `jobs/${proposal.job_id}`;
    // A job that offered only ways out may yet find a plan.
    const isKnown = this.job?.id === proposal.job_id && !this.proposal.metrics === !proposal.metrics;
    if (isKnown && !isRunning(this.job)) return () => {};
    const first = proposal.metrics ? null : 0;
    const [job, alternatives, plan] = await Promise.all([
      get(path, { signal }),
      proposal.has_alternatives ? getAll(`${path}/alternatives`, { signal }) : [],
      this.#fetchPlan(proposal.job_id, first, signal),
    ]);
    const chosen = this.#indexOfWanted(alternatives, proposal);
    const plans = new Map([[first, plan]]);
    if (chosen !== first) plans.set(chosen, await this.#fetchPlan(job.id, chosen, signal));
    return () => {
      Object.assign(this, { job, alternatives, chosen, proposal });
      this.#plans = plans;
      const asks = this.#asking();
      if (this.#asks !== null && asks !== this.#asks) {
        this.#readableAt = performance.now() + UNREAD_MS;
        setTimeout(() => this.desk.render(), UNREAD_MS + 20);
      }
      this.#asks = asks;
      const since = this.#indexOfWanted(alternatives, proposal);
      if (since !== chosen) this.#choose(since).catch(showError);
    };
  }

  #indexOfWanted(alternatives, proposal) {
    const index = alternatives.findIndex((it) => subjectOf(it) === this.#wanted);
    return index >= 0 ? index : proposal.metrics ? null : 0;
  }

  /** What accepting would mean, leaving out the times, which each report may move by seconds. */
  #asking() {
    const changes = this.#changes().map((it) => it.code + it.order.id);
    return String([subjectOf(this.alternatives[this.chosen]), changes]);
  }

  #fetchPlan(jobId, index, signal) {
    return get(`jobs/${jobId}/${index === null ? "" : `alternatives/${index}/`}plan`, { signal });
  }

  async #choose(index) {
    const plans = this.#plans;
    this.#wanted = subjectOf(this.alternatives[index]);
    if (!plans.has(index)) plans.set(index, await this.#fetchPlan(this.job.id, index));
    if (plans !== this.#plans) return;
    this.chosen = index;
    this.#asks = this.#asking();
    this.desk.render();
  }

  #changes() {
    const plan = this.#plans.get(this.chosen);
    return changesOf(plan, this.chosen === null ? this.proposal.changes : plan.changes);
  }

  /** How long is left to accept it, in words, or null if nothing presses. */
  deadline() {
    const { now, railway } = this.desk;
    const by = this.proposal.accept_by;
    if (!by) return null;
    const left = Math.floor(seconds(by) - now);
    const words = left < 120 ? `${left}\u00a0s` : duration(60 * Math.floor(left / 60));
    return left < 0
      ? "The time to accept it has passed."
      : `Accept by ${railway.zone.spoken(60 * Math.floor(seconds(by) / 60), now)}: ${words} left.`;
  }

  summary() {
    return this.proposal.metrics ? changeCounts(changesOf(this.#plans.get(null), this.proposal.changes)) : "";
  }

  subject() {
    const label = this.chosen === null ? "Proposal" : `Alternative ${this.chosen + 1}`;
    const query = { alternative: this.chosen };
    return {
      path: `jobs/${this.job.id}`,
      query,
      version: subjectOf(this.alternatives[this.chosen]),
      look: "proposal",
      label: `${label}, not in force`,
    };
  }

  cards() {
    return alternativeCards(this.job, this.alternatives, this.chosen, (index) => this.#choose(index));
  }

  tab() {
    const { desk, job, chosen } = this;
    const { incident, panel } = desk;
    const parts = () => {
      const [plan, alternative, changes] = [
        this.#plans.get(chosen),
        this.alternatives[chosen],
        this.#changes(),
      ];
      const broken = incident.in_force?.violations ?? [];
      const reasons = job.diagnosis?.reasons ?? [];
      const accept = () => desk.accept({ job_id: job.id, alternative: chosen });
      const isUnread = performance.now() < this.#readableAt;
      return {
        head: [
          element(
            "h2",
            {},
            alternative
              ? `Alternative ${chosen + 1}: ${wayOut(alternative)}`
              : incident.in_force
                ? "Change the plan"
                : "First plan",
          ),
          costs(plan.metrics, incident.in_force?.metrics),
          paragraph(`${changeCounts(changes)} ${alternative ? "" : proof(job)}`, "muted"),
        ],
        body: [
          alternative?.warnings.map((it) => paragraph(it.message, "bad")),
          reasons.length > 0 &&
            fold("Why no plan keeps every rule", reasons.length, panel.notices("reason", reasons)),
          broken.length > 0 &&
            fold("Why the plan in force no longer works", broken.length, panel.notices("violation", broken)),
          changesBody(desk, changes, !incident.in_force),
          warningsFold(panel, plan),
        ],
        foot: [
          desk.canChange &&
            button(alternative ? `Accept alternative ${chosen + 1}` : "Accept", accept, {
              class: "primary",
              disabled: isUnread,
            }),
          paragraph(
            isUnread
              ? "It has just changed."
              : chosen === (this.proposal.metrics ? null : 0) && this.deadline(),
            "deadline",
          ),
        ],
      };
    };
    return { id: "proposal", name: "Proposal", look: "proposal", parts };
  }
}
