// A station's tracks, under the graph and on its time axis.
import { paintTimeGrid, ticksOf } from "./axes.js";
import { Surface } from "./surface.js";

const HEAD = 26;
const LANE = 22;

export class StationChart {
  #bars = [];
  #middles = new Map();

  constructor(frame) {
    this.frame = frame;
    this.canvas = frame.querySelector("canvas");
    this.occupancy = null;
  }

  show(occupancy) {
    this.occupancy = occupancy;
    this.frame.hidden = !occupancy;
    if (!occupancy) return;
    this.frame.style.height = `${HEAD + LANE * occupancy.tracks.length + 8}px`;
    const held = occupancy.stays
      .filter((stay) => stay.held)
      .map((stay) => ` ${stay.train} is held on track ${stay.track}.`);
    this.canvas.ariaLabel = `Tracks at ${occupancy.name}.${held.join("")}`;
  }

  stayAt([px, py]) {
    return this.#bars.findLast(
      (bar) => px >= bar.left - 3 && px <= bar.right + 3 && Math.abs(py - bar.middle) <= 9,
    )?.stay;
  }

  trackAt([, py]) {
    return [...this.#middles].find(([, middle]) => Math.abs(py - middle) <= LANE / 2)?.[0];
  }

  paint({ zone, x, plot, selection }) {
    if (!this.occupancy) return;
    const { name, tracks } = this.occupancy;
    const surface = new Surface(this.canvas);
    const lane = Math.min(LANE, (surface.height - HEAD - 8) / tracks.length);
    const middles = new Map(
      tracks.map((track, index) => [track.id, Math.round(HEAD + lane * (index + 0.5))]),
    );
    this.#middles = middles;
    const area = { ...plot, top: HEAD, bottom: surface.height };
    surface.font(12, true);
    surface.text(`Tracks at ${name}`, 16, 14, "ink", "left");
    paintTimeGrid(surface, ticksOf(zone, x), x, area);
    surface.font(Math.min(11.5, lane));
    for (const track of tracks) {
      const about = [track.hold && "siding", track.length_m && `${track.length_m} m`]
        .filter(Boolean)
        .join(" ");
      const text = surface.fitted(about ? `${track.id} · ${about}` : track.id, plot.left - 14);
      surface.text(text, plot.left - 8, middles.get(track.id) + 1, track.hold ? "ink" : "muted", "right");
      surface.box(plot.left, middles.get(track.id), plot.right - plot.left, 1, "border");
    }
    surface.clipped(area, () => this.#paintStays(surface, x, middles, lane - 6, selection));
  }

  #paintStays(surface, x, middles, height, selection) {
    const [start, end] = x.domain();
    const [edge, farEdge] = x.range();
    const bar = (stay) => ({
      stay,
      left: x(stay.start),
      right: Math.max(x(stay.end), x(stay.start) + 2),
      middle: middles.get(stay.track),
    });
    for (const { left, right, middle } of this.occupancy.blockages.map(bar)) {
      surface.box(left, middle - height / 2 - 2, right - left, height + 4, "band", 0.35);
    }
    this.#bars = this.occupancy.stays.filter((stay) => stay.end >= start && stay.start <= end).map(bar);
    for (const { stay, left, right, middle } of this.#bars) {
      const role = stay.interrupted ? "interrupted" : stay.kind;
      const picked = selection?.trains.includes(stay.train);
      if (picked) surface.box(left - 2, middle - height / 2 - 2, right - left + 4, height + 4, "accent");
      surface.box(left, middle - height / 2, right - left, height, stay.held ? "hold" : role);
      const [from, to] = [Math.max(left, edge), Math.min(right, farEdge)];
      if (to - from < 24) continue;
      surface.font(11, true);
      if (surface.measure(stay.train) < to - from - 4)
        surface.text(stay.train, (from + to) / 2, middle + 1, stay.held ? "ink" : "surface");
    }
  }
}
