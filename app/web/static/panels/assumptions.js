// What an import assumed, in groups. Those that can change a plan near the yard come first.
import { counted, paragraph } from "../dom.js";
import { fold, section } from "./panel.js";

// Trains are seldom held further than this many segments from their yard.
const NEAR_HOPS = 12;
const MOST_LISTED = 300;
// The kinds that decide where a train can wait, the weightiest first.
const OF_LAYOUT = {
  siding_inferred: "Sidings that were inferred",
  yard_inferred: "Places taken to be yards",
  station_inferred: "Station tracks that were inferred",
  segment_inferred: "Line tracks that were inferred",
  tracks_added: "Tracks that were added",
  direct_line_inferred: "Lines that were inferred",
  stretch_assumed: "Stretches that were assumed",
};

const titleOf = (code) => OF_LAYOUT[code] ?? code[0].toUpperCase() + code.slice(1).replaceAll("_", " ");

export function assumptionsBody(panel, railway, notices, yard) {
  if (!notices.length) return paragraph("Nothing had to be assumed.");
  const hops = railway.hopsFrom(yard);
  const away = (notice) => d3.min(railway.ends(notice), (id) => hops.get(id)) ?? Infinity;
  const kinds = Object.keys(OF_LAYOUT);
  const groups = (name, members, openFirst) =>
    d3
      .sort(
        d3.groups(d3.sort(members, away), (it) => it.code),
        ([code]) => (code in OF_LAYOUT ? kinds.indexOf(code) : kinds.length),
      )
      .map(([code, its], index) => {
        const unlisted = its.length - MOST_LISTED;
        const rows = panel.notices(`${name} ${code}`, its.slice(0, MOST_LISTED));
        const group = fold(
          titleOf(code),
          its.length,
          rows,
          unlisted > 0 && paragraph(`And ${counted(unlisted, "other")}, further away.`),
        );
        return Object.assign(group, { open: openFirst && index === 0 });
      });
  const parts = Map.groupBy(notices, (it) =>
    it.code in OF_LAYOUT && away(it) <= NEAR_HOPS
      ? "near"
      : railway.ends(it).length || it.trains.length === 1
        ? "far"
        : "whole",
  );
  const [near, whole, far] = ["near", "whole", "far"].map((name) => parts.get(name));
  return [
    near && section(`Can change a plan near ${railway.name(yard)}`, groups("near", near, false)),
    whole && section("About the whole timetable", groups("whole", whole, !near)),
    far &&
      section(
        near ? "Further away, or about one train" : "About one place or train",
        groups("far", far, !near && !whole),
      ),
  ];
}
