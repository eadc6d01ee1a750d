// The latest comparison of reopening times: the orders that are safe either way, and each time's own.
import { get } from "../api.js";
import { button, counted, element, paragraph } from "../dom.js";
import { seconds } from "../time.js";
import { isArrival, planBody, planRows } from "./orders.js";
import { section } from "./panel.js";
import { card } from "./plans.js";

export class WhatIfReader {
  comparison = null;
  chosen = 0;

  constructor(desk) {
    this.desk = desk;
  }

  get isRunning() {
    return this.comparison?.status === "running";
  }

  /** Fetches the comparison of the log's last such entry, and returns a function that puts it in place. */
  async read(log, signal) {
    const entry = log.findLast((it) => it.kind === "comparison");
    const id = entry?.details.comparison_id;
    if (!entry || (entry.number === this.entry?.number && !this.isRunning)) return () => {};
    const comparison = await get(`comparisons/${id}`, { signal }).catch((error) => {
      if (error.status !== 404) throw error;
      return null;
    });
    return () => {
      if (id !== this.comparison?.id) this.chosen = 0;
      Object.assign(this, { entry, comparison });
    };
  }

  #clock = (time) => this.desk.railway.zone.spoken(time, this.desk.now);

  subject() {
    const reopening = this.comparison?.reopenings[this.chosen];
    if (!reopening) return null;
    const label = `What if ${this.#clock(reopening.end)}, not in force`;
    return {
      path: `jobs/${this.comparison.job_ids[this.chosen]}`,
      version: String(reopening.outcome),
      look: "whatif",
      label,
    };
  }

  cards() {
    return this.comparison?.reopenings.map(
      ({ end, outcome, metrics, warnings, further_orders: further }, index) => {
        const count = further.filter((it) => !isArrival(it)).length;
        const lacking =
          outcome === "infeasible"
            ? "No plan keeps every rule."
            : outcome || !this.isRunning
              ? "No plan was found."
              : "Planning…";
        return card({
          key: end,
          title: `If it reopens at ${this.#clock(end)}`,
          text: metrics
            ? `${counted(metrics.interrupted_count, "train")} interrupted. ${this.isRunning ? "" : `${counted(count, "order")} of its own.`}`
            : lacking,
          metrics,
          // The incident's headline has that one already.
          warnings: warnings.filter((it) => it.code !== "possible_parts"),
          chosen: index === this.chosen,
          choose: () => ((this.chosen = index), this.desk.render()),
        });
      },
    );
  }

  #parts() {
    const { desk, comparison } = this;
    const canAsk = desk.canChange && desk.incident.closures.length > 0;
    const compare = canAsk && button("Compare reopening times", () => desk.dialogs.whatIf());
    if (!comparison) {
      const text =
        "Unsure when the yard reopens? Compare a few times, and see which orders are safe either way. Nothing changes.";
      return { body: paragraph(text), foot: compare };
    }
    if (this.isRunning) return { body: paragraph("Planning for each time…"), foot: compare };
    const { end, further_orders: further } = comparison.reopenings[this.chosen];
    const safe = comparison.safe_orders.filter((it) => !isArrival(it));
    const isOld = desk.log.some(
      (it) => it.number > this.entry.number && ["update", "feed", "accepted"].includes(it.kind),
    );
    const closure = desk.incident.closures.find((it) => it.id === comparison.closure_id);
    const adopt = () => desk.tell({ closures: [{ id: closure.id, end }] });
    return {
      head: [
        element("h2", {}, "What if: nothing here is in force"),
        comparison.decide_by &&
          paragraph([
            "The safe orders are enough until ",
            element("strong", {}, this.#clock(comparison.decide_by)),
            ". Decide before then.",
          ]),
        comparison.warnings.map((it) => paragraph(it.message, "bad")),
        isOld &&
          paragraph(
            `Asked at ${this.#clock(this.entry.now)}. There has been news since, so compare again before you act on it.`,
            "bad",
          ),
      ],
      body: [
        section(
          "Safe either way",
          safe.length ? planRows(desk, "safe", safe) : paragraph("No order is the same for every time."),
        ),
        section(`Only if it reopens at ${this.#clock(end)}`, planBody(desk, further, "No further order.")),
      ],
      foot: [
        compare,
        canAsk &&
          closure &&
          seconds(closure.end) !== seconds(end) &&
          button(`Plan for ${this.#clock(end)}`, adopt),
      ],
    };
  }

  tab() {
    return { id: "whatif", name: "What if", look: "whatif", parts: () => this.#parts() };
  }
}
