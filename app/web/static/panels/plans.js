// A plan that is being weighed: what it costs, what it changes, and the cards that set several side by side.
import { badge, button, counted, element, figures, paragraph } from "../dom.js";
import { duration } from "../time.js";
import { because, dueAt, isArrival, marginTime, MARKS } from "./orders.js";
import { fold } from "./panel.js";

const WAYS_OUT = {
  admit: "Let trains in",
  divert: "Divert trains",
  wait_on_line: "Wait on the open line",
  passenger: "Move passenger trains",
  relax: "Relax a limit",
  mixture: "A mixture",
  manual: "Leave trains to people",
};
const TIERS = {
  deviation: ["deviation_s", "interrupted_delay_s"],
  transport_time: ["transport_time_s", "deviation_s", "interrupted_delay_s"],
  total_delay: ["total_delay_s"],
  feasible: [],
};
const TIER_NAMES = {
  deviation_s: "delay to other trains",
  interrupted_delay_s: "delay to interrupted trains",
  transport_time_s: "time under way",
  total_delay_s: "total delay",
};

export const isRunning = (job) => job.status === "queued" || job.status === "running";
export const wayOut = (alternative) => WAYS_OUT[alternative.code] ?? alternative.code;

/** A later tier's bound means little until the earlier ones are proven, so the first open tier speaks. */
export function proof({ metrics, bounds, objective }) {
  if (objective === "feasible") return "It keeps every rule.";
  const tier = TIERS[objective].find((name) => metrics[name] > (bounds[name] ?? 0));
  if (!tier) return "It keeps every rule, and no plan is better.";
  const room = metrics[tier] - (bounds[tier] ?? 0);
  const percent = Math.ceil((1000 * room) / metrics[tier]) / 10;
  return `It keeps every rule. Proven gap ${percent}%: no plan cuts the ${TIER_NAMES[tier]} by more than ${duration(room)}.`;
}

/** With `before`, each figure also says how it differs from that plan's. */
export function costs(metrics, before) {
  const figure = (title, name, words) => {
    const more = before ? metrics[name] - before[name] : 0;
    const difference =
      Math.abs(more) >= (words === duration ? 60 : 1) && `${more > 0 ? "+" : "−"}${words(Math.abs(more))}`;
    return [title, words(metrics[name]), difference && element("small", {}, difference)];
  };
  return figures([
    figure("Interrupted", "interrupted_count", (count) => counted(count, "train")),
    figure("Their delay", "interrupted_delay_s", duration),
    figure("Delay to others", "deviation_s", duration),
  ]);
}

/** Each change with the order that it is about. Without changes, every order of the plan is new. */
export function changesOf(plan, changes) {
  const all = changes ?? plan.orders.map((_, order) => ({ code: "added", order, previous: null }));
  return all.map(({ code, order, previous }) => ({ code, previous, order: plan.orders[order] ?? previous }));
}

export function changeCounts(changes) {
  const counts = d3.rollups(
    changes.filter((it) => !isArrival(it.order)),
    (its) => its.length,
    (it) => it.code,
  );
  const words = d3
    .sort(counts, ([code]) => code)
    .map(([code, count]) => `${count} ${MARKS[code].toLowerCase()}`);
  return words.length ? `Orders: ${words.join(", ")}.` : "No order changes.";
}

/** In a first plan every order is new, which needs no saying. */
export function changesBody({ panel, railway, now }, changes, isFirst = false) {
  const due = ({ code, order, previous }) => dueAt(order, code === "changed" ? previous : null);
  const row = (change) => {
    const { code, order, previous } = change;
    return panel.row(`change ${code} ${order.id}`, order, {
      time: marginTime(due(change), railway.zone, now),
      content: [!isFirst && badge(MARKS[code], code), element("span", { class: "sentence" }, order.message)],
      note: [
        code === "changed" && element("span", { class: "was" }, `It was: ${previous.message}`),
        code !== "withdrawn" && !isArrival(order) && because(order),
      ],
      look: code,
    });
  };
  const rows = (wanted) =>
    d3
      .sort(
        changes.filter((it) => isArrival(it.order) === wanted),
        due,
      )
      .map(row);
  const [orders, arrivals] = [rows(false), rows(true)];
  return [
    orders.length ? element("ol", {}, orders) : paragraph("Nobody has to do anything else."),
    arrivals.length > 0 && fold("Expected arrivals", arrivals.length, element("ol", {}, arrivals)),
  ];
}

export function warningsFold(panel, plan) {
  const folded = (title, name, notices) => notices.length > 0 && fold(title, notices.length, panel.notices(name, notices));
  return [
    folded("What the plan assumes", "warning", plan.warnings),
    folded("Other trains' conflicts, left to ordinary dispatching", "warning of conflict", plan.forecast_conflicts),
  ];
}

/** One of several plans, above the board. Pressing it draws that plan and lists its orders. */
export function card({ key, title, text, metrics, warnings = [], chosen, choose }) {
  const content = [
    element("strong", {}, title),
    element(
      "span",
      { class: "text" },
      text,
      warnings.map((it) => element("span", { class: "bad" }, ` ${it.message}`)),
    ),
    metrics &&
      element(
        "span",
        { class: "cost" },
        element("span", {}, "Interrupted trains ", element("b", {}, duration(metrics.interrupted_delay_s))),
        element("span", {}, "Others ", element("b", {}, duration(metrics.deviation_s))),
      ),
  ];
  return button(content, choose, { class: "card", "data-key": key, "aria-pressed": String(chosen) });
}

/** The job's own plan, if it has one, beside its alternatives. `chosen` is null for the former. */
export function alternativeCards(job, alternatives, chosen, choose) {
  if (!alternatives.length) return null;
  const own = job.metrics && job.revision > 0 && { title: "Keep to the limits as set", text: "", ...job };
  const choices = [
    [null, own],
    ...alternatives.map((it, index) => [
      index,
      { ...it, title: `${index + 1}. ${wayOut(it)}`, text: it.message, warnings: [] },
    ]),
  ];
  return choices.map(
    ([index, it]) =>
      it && card({ ...it, key: String(index), chosen: index === chosen, choose: () => choose(index) }),
  );
}
