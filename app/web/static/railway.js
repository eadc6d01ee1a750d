// A timetable's summary, zone and network, which every view of it needs.
import { get } from "./api.js";
import { Zone } from "./time.js";

export class Railway {
  static async load(timetableId, signal) {
    const path = `timetables/${encodeURIComponent(timetableId)}`;
    return new Railway(...(await Promise.all([get(path, { signal }), get(`${path}/network`, { signal })])));
  }

  constructor(timetable, network) {
    this.timetable = timetable;
    this.zone = new Zone(timetable.timezone);
    const locations = network.locations.map((it) => ({ tracks: [], ...it, name: it.name ?? it.id }));
    this.locations = new Map(d3.sort(locations, (it) => it.name).map((it) => [it.id, it]));
    this.segments = new Map(network.segments.map((it) => [it.id, it]));
    this.neighbours = new Map(locations.map((it) => [it.id, []]));
    for (const { from, to } of network.segments) {
      this.neighbours.get(from).push(to);
      this.neighbours.get(to).push(from);
    }
  }

  name = (id) => this.locations.get(id)?.name ?? id;
  isYard = (id) => this.locations.get(id)?.kind === "yard";

  /** The location of anything that has a place, or the two ends of its segment. */
  ends({ location, segment }) {
    const ends = this.segments.get(segment);
    return ends ? [ends.from, ends.to] : location ? [location] : [];
  }

  /** How many segments away each location is, the nearest first. */
  hopsFrom(...starts) {
    const hops = new Map(starts.map((id) => [id, 0]));
    for (const [here, count] of hops) {
      for (const there of this.neighbours.get(here) ?? []) if (!hops.has(there)) hops.set(there, count + 1);
    }
    return hops;
  }
}
