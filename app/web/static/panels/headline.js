// The strip that says what is true now, and what must not be missed.
import { byId, element, paragraph, spacer, update } from "../dom.js";

const MOST_ALERTS = 2;

/** `alerts` are notices. The first few are always in view, and the others one press away. */
export function showHeadline({ look, title, text, busy, actions, alerts = [] }) {
  // A train on the open line must not be folded away behind a dozen late arrivals.
  const pressing = d3.sort(alerts, (it) => !["line_blocked", "too_late_to_stop"].includes(it.code));
  const unique = [...new Set(pressing.map((it) => it.message))];
  const [first, others] = [unique.slice(0, MOST_ALERTS), unique.slice(MOST_ALERTS)];
  byId("headline").dataset.look = look;
  update(
    byId("headline"),
    element(
      "header",
      {},
      element("h2", { "aria-live": "polite" }, title),
      paragraph(text),
      spacer(),
      busy && element("span", { class: "busy", role: "status" }, element("span", { class: "spinner" }), busy),
      actions,
    ),
    unique.length > 0 &&
      element(
        "div",
        { class: "alerts", role: "alert" },
        first.map((message) => paragraph(message)),
        others.length > 0 &&
          element(
            "details",
            {},
            element("summary", {}, `${others.length} more`),
            others.map((message) => paragraph(message)),
          ),
      ),
  );
}

/** How an incident stands, from its summary: a `look`, a `title`, and the notices that must be seen. */
export function standingOf({ status, in_force: inForce, proposal, error, planning, warnings = [] }) {
  if (status === "ended") return { look: "superseded", title: "Ended", alerts: [] };
  const alerts = [
    ...(error ? [{ message: `The last replan gave no answer. ${error.message}` }] : []),
    ...(inForce?.violations ?? []),
    ...(proposal?.warnings ?? []).map((it) => (inForce ? { ...it, message: `In the proposal: ${it.message}` } : it)),
    ...(inForce?.warnings ?? []),
    ...(inForce?.far_conflicts ?? []).map((it) => ({ message: `Far ahead, not yet mended: ${it.message}` })),
    ...warnings,
  ];
  const has = (code) => (inForce ?? proposal)?.warnings.some((it) => it.code === code);
  const stand = (look, title) => ({ look, title, alerts });
  if (inForce && !inForce.valid) return stand("overtaken", "The plan in force is overtaken");
  if (has("line_blocked") && inForce)
    return stand("overtaken", "Plan in force: a train stands on the open line");
  if (has("no_train_interrupted") && !inForce) return stand("proposal", "No train is interrupted");
  if (inForce) return stand("force", "Plan in force");
  if (proposal && !proposal.metrics) return stand("overtaken", "No plan in force: choose a way out");
  return stand(proposal || planning ? "proposal" : "overtaken", "No plan in force yet");
}
