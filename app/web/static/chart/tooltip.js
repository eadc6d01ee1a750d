// What is said about the train under the pointer.
import { byId, element, fill, terms } from "../dom.js";
import { lateness } from "../time.js";

export function hideTooltip() {
  byId("tooltip").hidden = true;
}

function show([x, y], ...content) {
  const tooltip = fill(byId("tooltip"), ...content);
  tooltip.hidden = false;
  const { clientWidth, clientHeight } = tooltip.parentElement;
  const left = x + 16 + tooltip.offsetWidth > clientWidth ? x - 16 - tooltip.offsetWidth : x + 16;
  const top = y + 16 + tooltip.offsetHeight > clientHeight ? y - 12 - tooltip.offsetHeight : y + 16;
  Object.assign(tooltip.style, { left: `${Math.max(left, 4)}px`, top: `${Math.max(top, 4)}px` });
}

const heading = (id, about) =>
  element("p", {}, element("strong", {}, id), " ", element("span", { class: "muted" }, about));

function callTimes({ arrival, departure, starts, ends }, zone) {
  if (arrival !== departure) return `${zone.exact(arrival)} to ${zone.exact(departure)}`;
  return `${starts ? "leaves" : ends ? "arrives" : "passes"} ${zone.exact(arrival)}`;
}

export function showTrain(pointer, train, call, rows, zone) {
  const facts = [];
  if (call)
    facts.push([
      rows[call.row].name,
      callTimes(call, zone) + (call.delay === null ? "" : `, ${lateness(call.delay)}`),
    ]);
  for (const hold of train.holds.slice(0, 3)) {
    facts.push([
      `Waits ${hold.code === "wait_on_line" ? "after" : "at"} ${rows[hold.start_row].name}`,
      `${hold.label}, until ${zone.exact(hold.end)}`,
    ]);
  }
  if (!call?.ends)
    facts.push([
      `At ${train.destination}`,
      train.delay_s === null ? "diverted there" : lateness(train.delay_s),
    ]);
  const about = [train.kind, train.interrupted && "interrupted", train.trapped && "trapped"]
    .filter(Boolean)
    .join(", ");
  show(
    pointer,
    heading(train.id, about),
    element("p", {}, `${train.origin} to ${train.destination}`),
    terms(facts),
  );
}

export function showStay(pointer, stay, zone) {
  const times = callTimes({ arrival: stay.start, departure: stay.end }, zone);
  show(
    pointer,
    heading(stay.train, stay.held ? `${stay.kind}, held` : stay.kind),
    terms([[`Track ${stay.track}`, times]]),
  );
}
