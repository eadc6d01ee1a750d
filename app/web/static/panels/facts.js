// The facts of an incident in words, their tab, and the bar that adds one about whatever is picked.
import { button, element, listed, menu, paragraph, spacer } from "../dom.js";
import { duration, seconds } from "../time.js";
import { closureWords } from "./closure.js";
import { fold, section } from "./panel.js";

const isFromFeed = (fact) => fact.id.startsWith("feed-");

function decisionWords({ code, train, location, track, until, time, yard }, name, clock) {
  const place = name(location);
  const words = {
    hold: () =>
      `${train} is held at ${place}${track ? ` on track ${track}` : ""}${until ? ` until ${clock(until)}` : ""}`,
    no_hold: () =>
      !train
        ? `No train is held at ${place}`
        : location
          ? `${train} is not held at ${place}`
          : `${train} is held only at its origin`,
    arrive_by: () => `${train} must be in by ${clock(time)}`,
    admit: () => `${train} is let into the closed yard`,
    wait_on_line: () => `${train} may wait on the open line`,
    divert: () => `${train} is diverted to ${name(yard)}`,
    cancel: () => `${train} is cancelled`,
    manual: () => `${train} is left to people`,
  };
  return words[code]();
}

/** Each fact with its `words`, and the `trains` and place that it is about. */
export function factsOf(incident, railway, now) {
  const { name, zone } = railway;
  const clock = (time) => zone.spoken(time, now);
  const blocked = (it) => {
    const where = it.location ? `at ${name(it.location)}` : `between ${listed(railway.ends(it).map(name))}`;
    const tracks = it.tracks.length ? `Track ${listed(it.tracks)}` : "Every track";
    return `${tracks} ${where} is ${it.location ? "occupied" : "blocked"} from ${clock(it.start)} until ${clock(it.end)}`;
  };
  const closureNote = (it) =>
    [
      it.reason,
      it.arrival_gap_s && `Then one train every ${duration(it.arrival_gap_s)}`,
      it.takes_trains && `It can still take ${it.takes_trains}`,
    ]
      .filter(Boolean)
      .join(" · ");
  return [
    ...incident.closures.map((it) => ({
      ...it,
      closure: it,
      location: it.yard,
      words: closureWords(it, railway, now),
      note: closureNote(it),
    })),
    ...incident.blockages.map((it) => ({ ...it, track: it.tracks[0], tracks: [], words: blocked(it) })),
    ...incident.decisions.map((it) => ({ ...it, words: decisionWords(it, name, clock) })),
    ...incident.estimates.map((it) => ({
      ...it,
      words: `${it.train} leaves ${it.location ? name(it.location) : "its next location"} ${duration(it.delay_s)} late`,
    })),
    ...incident.diversions.map((it) => ({
      ...it,
      location: it.yard,
      words: `${name(it.yard)} takes diverted trains`,
    })),
    ...incident.extra_trains.map((it) => ({
      id: it.id,
      train: it.id,
      words: `${it.id} runs as an extra train`,
    })),
  ].map((it) => ({
    ...it,
    trains: it.train ? [it.train] : [],
    words: `${it.words}.`,
    fromFeed: isFromFeed(it),
  }));
}

export function factsTab(desk) {
  const { incident, railway, panel, dialogs, now } = desk;
  const facts = factsOf(incident, railway, now);
  const own = facts.filter((it) => !it.fromFeed);
  const row = (fact) =>
    panel.row(`fact ${fact.id}`, fact, {
      content: fact.words,
      note: fact.note,
      side:
        (desk.canChange &&
          button("Withdraw", () => desk.withdraw(fact), {
            class: "side",
            "aria-label": `Withdraw: ${fact.words}`,
          })) ||
        null,
    });
  const report = ({ train, location, arrival, departure, track }) =>
    panel.row(
      `report ${train}`,
      { trains: [train], location, start: departure ?? arrival },
      {
        time: railway.zone.clock(seconds(departure ?? arrival)),
        content: `${train} ${departure ? "left" : "reached"} ${railway.name(location)}${track ? `, track ${track}` : ""}.`,
      },
    );
  const parts = () => {
    const fed = facts.filter((it) => it.fromFeed);
    const reports = d3.sort(incident.positions, (it) => -seconds(it.departure ?? it.arrival));
    return {
      body: [
        section(
          "What the plan is built on",
          own.length ? element("ol", {}, own.map(row)) : paragraph("No fact holds."),
        ),
        fed.length > 0 && fold("From the feed", fed.length, element("ol", {}, fed.map(row))),
        reports.length > 0 && fold("Latest reports", reports.length, element("ol", {}, reports.map(report))),
        desk.canChange &&
          paragraph(
            "To add a fact about a train or a siding, pick it. The buttons are under the graph.",
            "hint",
          ),
      ],
      foot: desk.canChange && [
        menu(
          "Add a fact",
          [
            button("A track is occupied", () => dialogs.occupied({})),
            button("A line is blocked", () => dialogs.lineBlocked({})),
            button("Another yard is closed", () => dialogs.closure()),
            button("Another yard can take trains", () => dialogs.diversion()),
            button("A note for the log", () => dialogs.note()),
          ],
          "upward items",
        ),
        button("Options", () => dialogs.options()),
        spacer(),
        button("End the incident", () => dialogs.end()),
      ],
    };
  };
  return { id: "facts", name: "Facts", count: own.length, parts };
}

export function pickedBar({ panel, railway, dialogs, canChange }) {
  const { trains = [], location, segment, track } = panel.picked ?? {};
  const [train] = trains;
  const isStation = Boolean(location) && !railway.isYard(location);
  if (!canChange) return null;
  if (!train && !location && !segment)
    return paragraph(
      "Pick a train, an order or a siding, and say here what you know or have decided.",
      "muted",
    );
  const about = { train, location, segment, track: isStation ? track : undefined };
  const offer = (text, dialog) => button(text, () => dialogs[dialog](about));
  const ofPlace = [
    isStation && offer("Track occupied", "occupied"),
    segment && offer("Line blocked", "lineBlocked"),
    location && offer("No holds here", "noHoldsHere"),
  ];
  if (!train) {
    const name = `${railway.ends(about).map(railway.name).join(" – ")}${about.track ? `, track ${track}` : ""}`;
    return [element("strong", {}, name), ofPlace, location && offer("Hold a train here", "holdHere")];
  }
  const more = [
    offer("May wait on the open line", "waitOnLine"),
    offer("See to it yourself", "manual"),
    ofPlace,
  ];
  return [
    element("strong", {}, train),
    offer("Hold", "hold"),
    offer("Not here", "noHold"),
    offer("Late", "late"),
    offer("Position", "position"),
    offer("In by", "arriveBy"),
    offer("Let in", "admit"),
    offer("Divert", "divert"),
    offer("Cancel", "cancel"),
    menu("More", more, "upward items leftward"),
  ];
}
