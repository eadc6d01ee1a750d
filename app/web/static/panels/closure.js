// The fields of a closure, for opening an incident and for revising one.
import { element } from "../dom.js";
import { seconds } from "../time.js";
import { choiceField, minutesField, numberField, textField, timeField } from "./forms.js";

// Another yard this many segments away may be a part of the same one.
const PART_HOPS = 3;
const MOST_PARTS = 6;

export function locationChoices(railway, wanted = () => true) {
  const places = [...railway.locations.values()].filter(wanted);
  return d3.sort(places, (it) => it.kind !== "yard").map((it) => [it.id, it.name]);
}

function partsField(railway, yard, given = []) {
  const label = element("fieldset", { class: "wide" });
  const offer = (parts) => {
    const near = [...railway.hopsFrom(yard.read())].filter(([, hops]) => hops > 0 && hops <= PART_HOPS);
    const firstWord = (id) => railway.name(id).split(" ")[0];
    const likely = near
      .map(([id]) => id)
      .filter((id) => railway.isYard(id) || firstWord(id) === firstWord(yard.read()));
    const ids = [
      ...new Set([...parts, ...d3.sort(likely, (id) => !railway.isYard(id)).slice(0, MOST_PARTS)]),
    ];
    const box = (id) => element("input", { type: "checkbox", value: id, checked: parts.includes(id) });
    label.replaceChildren(
      element("legend", {}, "Closed with it, as parts of the same yard"),
      ...ids.map((id) => element("label", { class: "inline" }, box(id), railway.name(id))),
    );
    label.hidden = !ids.length;
  };
  offer(given);
  yard.control.addEventListener("change", () => offer([]));
  return { label, read: () => [...label.querySelectorAll(":checked")].map((box) => box.value) };
}

export function closureFields(railway, closure) {
  const { zone, timetable } = railway;
  const days = {
    from: Math.min(seconds(timetable.first_departure), seconds(closure.start)),
    to: Math.max(seconds(timetable.last_arrival), seconds(closure.end)),
  };
  const yard = choiceField("Yard", locationChoices(railway), closure.yard);
  const affects = [
    ["arrivals", "Arrivals"],
    ["departures", "Departures"],
    ["both", "Arrivals and departures"],
  ];
  return {
    yard,
    affects: choiceField("Closed to", affects, closure.affects),
    parts: partsField(railway, yard, closure.parts),
    start: timeField("Closed from", zone, closure.start, days),
    end: timeField("Reopens", zone, closure.end, days),
    arrival_gap_s: minutesField("Then one train every", closure.arrival_gap_s ?? 0),
    takes_trains: numberField("Trains that it can still take", closure.takes_trains ?? 0),
    reason: textField("Reason", closure.reason ?? ""),
  };
}

export function checkedClosure(closure) {
  if (seconds(closure.end) <= seconds(closure.start))
    throw new Error("The yard must reopen after it closes.");
  return closure;
}

export function closureWords({ yard, parts, start, end, affects }, { name, zone }, now) {
  const closedTo = { arrivals: "", departures: " to departures", both: " both ways" }[affects];
  const period = `${zone.spoken(start, now)} to ${zone.spoken(end, now)}`;
  return `${[yard, ...parts].map(name).join(" + ")} closed${closedTo} ${period}`;
}
