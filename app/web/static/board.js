// The board: loads the graph or the schematic of whatever is shown, and keeps its toolbar in step.
import { get } from "./api.js";
import { Chart } from "./chart/chart.js";
import { approachOf, around, kmsOf, lineWith } from "./chart/places.js";
import { sceneOf, shapedTrains } from "./chart/scene.js";
import { Schematic } from "./chart/schematic.js";
import { action, byId, element, fill, option, showError, update } from "./dom.js";
import { seconds, stamp } from "./time.js";

// How far either way the graph can be panned. A year's timetable would not fit in a browser.
const REACH_S = 15 * 86400;
const MARGIN_S = 3 * 3600;
// One request that hangs must not hold up all that wait behind it.
const PATIENCE_MS = 60_000;

/**
 * A subject has a `railway`; the `path` and `query` of its routes; a `version` that changes with its trains;
 * its `look` and `label`; and the `cancelled` trains.
 */
export class Board {
  #subject = null;
  // For the graph and the schematic, the key of the subject that each has loaded.
  #loaded = {};
  #drawing = "graph";
  // The query that chooses the line; empty for the one that matters most.
  #line = {};
  #around = null;
  #background = null;
  #queue = Promise.resolve();

  constructor(onPick) {
    this.onPick = onPick;
    this.chart = new Chart(byId("graph"), byId("station"), {
      onTrain: (train, time) => onPick(train && { trains: [train] }, time),
      onStation: (location, track) => {
        const again = !track && location === this.chart.station.occupancy?.location;
        this.#pickStation(again ? "" : location, track).catch(showError);
      },
    });
    this.schematic = new Schematic(onPick);
    byId("lines").onchange = action(({ target }) => {
      const line = JSON.parse(target.value);
      return this.#inTurn(() => this.#follow({ line }));
    });
    byId("stations").onchange = ({ target }) => this.#pickStation(target.value).catch(showError);
    byId("zoom-in").onclick = () => this.chart.move((view) => view.zoom("x", 1.5));
    byId("zoom-out").onclick = () => this.chart.move((view) => view.zoom("x", 1 / 1.5));
    byId("zoom-fit").onclick = () => this.chart.move((view) => view.fit());
    byId("zoom-approach").onclick = () => this.chart.move((view) => view.show(...approachOf(this.scene)));
    byId("show-graph").onclick = () => this.switchDrawing("graph");
    byId("show-sidings").onclick = () => this.switchDrawing("sidings");
    byId("find").onsubmit = action(({ target }) => this.#find(target.elements.sought.value.trim()));
  }

  get scene() {
    return this.chart.scene;
  }

  reset() {
    [this.#subject, this.#loaded, this.#line, this.#around] = [null, {}, {}, null];
    Object.assign(this.chart, { selection: null, preview: null, moved: false });
    this.chart.station.show(null);
    this.schematic.reset();
    byId("find").reset();
    this.switchDrawing("graph");
  }

  show(subject) {
    this.#subject = subject;
    return this.#inTurn(() => this.#refresh());
  }

  switchDrawing(drawing = this.#drawing === "graph" ? "sidings" : "graph") {
    if (this.#subject?.look === "timetable") return;
    byId("board").dataset.drawing = this.#drawing = drawing;
    for (const name of ["graph", "sidings"]) byId(`show-${name}`).ariaPressed = name === drawing;
    this.#inTurn(() => this.#refresh()).catch(showError);
  }

  /** Bring an order, a warning or any other notice into view, on another line if it is not on this one. */
  select(notice) {
    const selection = notice && { trains: notice.trains ?? [], location: notice.location };
    this.chart.selection = selection;
    this.chart.repaint();
    this.schematic.select(notice);
    if (!notice?.location && !notice?.segment) return Promise.resolve();
    return this.#inTurn(async () => {
      if (selection !== this.chart.selection) return;
      const period = notice.start && [seconds(notice.start), seconds(notice.end ?? notice.start)];
      if (period) await this.#reach(period[0]);
      // On its own route, a train is seen all the way into the yard.
      const [train] = selection.trains;
      if (!kmsOf(this.scene, notice) && train && !this.#subject.cancelled?.includes(train))
        await this.#follow({ train });
      if (!kmsOf(this.scene, notice)) await this.#follow(lineWith(this.scene, notice));
      const kms = kmsOf(this.scene, notice);
      if (!kms) return;
      selection.mark = period && kms.map((km, index) => [period[index], km]);
      this.chart.move((view) => view.reveal(period, kms[0], around(this.scene, kms[0])));
    });
  }

  /** Show a closure that is being typed. */
  preview(yard, start, end) {
    return this.#inTurn(async () => {
      await this.#reach(start);
      const rowOf = () => this.scene.rows.findIndex((row) => row.location === yard);
      if (rowOf() < 0) await this.#follow(lineWith(this.scene, { location: yard }));
      const row = rowOf();
      if (row < 0) return;
      const { km } = this.scene.rows[row];
      this.chart.preview = {
        code: "closure",
        start_row: row,
        end_row: row,
        start,
        end,
        label: "To be closed",
      };
      this.chart.move((view) => view.reveal([start, end], km, around(this.scene, km)));
    });
  }

  /** The route and query for an SVG of what is in view. */
  svgAddress() {
    const [start, end] = this.chart.viewport.x.domain().map(stamp);
    const { path, query } = this.#subject;
    return [`${path}/graph.svg`, { ...query, line: this.scene.line.line, start, end }];
  }

  /** One thing at a time, so that a live update neither cuts short nor undoes what the user asked for. */
  #inTurn(work) {
    const done = this.#queue.then(() => this.#subject && work());
    this.#queue = done.catch(() => {});
    return done;
  }

  /** An answer that comes after its view has been left is dropped. */
  async #get(route, query) {
    const { railway, path, query: own } = this.#subject;
    const answer = await get(`${path}/${route}`, { query: { ...own, ...query }, signal: AbortSignal.timeout(PATIENCE_MS) });
    this.#stopUnless(railway);
    return answer;
  }

  #stopUnless(railway) {
    if (railway !== this.#subject?.railway) throw new DOMException("Another view is open.", "AbortError");
  }

  async #refresh() {
    const [subject, drawing] = [this.#subject, this.#drawing];
    const source = JSON.stringify([subject.path, subject.query]);
    const before = this.#loaded[drawing];
    if (before?.source !== source || before.version !== subject.version) {
      // Until it is replaced, the old picture must not pass for the new one.
      byId("board").ariaBusy = before?.source !== source;
      // The rings mark the times of an order, which another plan does not share.
      if (before && before.source !== source && this.chart.selection) this.chart.selection.mark = null;
      if (drawing === "sidings") this.schematic.show(await this.#get("approaches"), subject.railway.zone);
      else await this.#refreshGraph(before?.source === source && this.#loaded.hasHolds);
      this.#loaded[drawing] = { source, version: subject.version };
    }
    Object.assign(byId("board"), { ariaBusy: false }).dataset.look = subject.look;
    byId("ribbon").textContent = subject.label;
  }

  /** News of the same plan keeps the view, and so does any plan once the user has moved it. */
  async #refreshGraph(isNews) {
    const keep = isNews || this.chart.moved;
    if (keep && this.#loaded.graph) this.#line = { line: this.scene.line.line };
    await this.#load(keep ? null : "all");
    this.#loaded.hasHolds = this.scene.trains.some((train) => train.holds.length);
    await this.#loadStation(this.chart.station.occupancy?.location);
  }

  #pickStation(location, track) {
    this.onPick(location ? { location, track } : null);
    return this.#inTurn(() => this.#loadStation(location));
  }

  async #loadStation(location) {
    const { centre } = this.#background;
    const query = { location, start: stamp(centre - REACH_S), end: stamp(centre + REACH_S) };
    const occupancy = location ? await this.#get("occupancy", query) : null;
    this.chart.station.show(occupancy?.tracks.length ? occupancy : null);
    byId("stations").value = this.chart.station.occupancy?.location ?? "";
    this.chart.repaint();
  }

  async #follow(line) {
    await this.#load("distance", line);
    this.#line = line;
    this.chart.moved = true;
    if (this.chart.selection) this.chart.selection.mark = null;
  }

  async #reach(time) {
    if (Math.abs(time - this.#background.centre) < REACH_S) return;
    this.#around = time;
    await this.#load(null);
  }

  /** `fit` is "all", "distance" for another line at the same hours, or null to keep the view. */
  async #load(fit, line = this.#line) {
    const { railway, look, cancelled } = this.#subject;
    const diagram = await this.#get("graph", { ...line, affected_only: look === "timetable" ? null : true });
    const scene = sceneOf(diagram, await this.#backgroundFor(diagram, railway), cancelled);
    this.#stopUnless(railway);
    const otherLine = String(scene.line.locations) !== String(this.scene?.line.locations);
    if (otherLine) this.chart.preview = null;
    const [times, kms] = approachOf(scene);
    const hours = fit === "all" ? times : this.chart.viewport.x.domain();
    this.chart.show(scene, railway.zone, fit || otherLine ? [hours, kms] : null);
    this.#fillToolbar(railway);
  }

  /** Every train as planned. It is the same for each plan, so it is fetched once for a line. */
  async #backgroundFor(diagram, { timetable }) {
    const centre = this.#around ?? diagram.start;
    const first = Math.min(seconds(timetable.first_departure), centre) - MARGIN_S;
    const last = Math.max(seconds(timetable.last_arrival), centre) + MARGIN_S;
    const [start, end] = [Math.max(first, centre - REACH_S), Math.min(last, centre + REACH_S)];
    const key = JSON.stringify([timetable.id, diagram.line.line, start, end]);
    if (this.#background?.key !== key) {
      const query = { line: diagram.line.line, start: stamp(start), end: stamp(end) };
      const trains = shapedTrains(await get(`timetables/${timetable.id}/graph`, { query, signal: AbortSignal.timeout(PATIENCE_MS) }));
      this.#background = { key, start, end, trains };
    }
    return Object.assign(this.#background, { centre });
  }

  #fillToolbar(railway) {
    const { line, lines, hub, rows, trains } = this.scene;
    const choices = new Map([line, ...lines].map((it) => [JSON.stringify(it.line), it]));
    const group = (label, atHub) => {
      const members = d3
        .sort(choices, ([, it]) => it.name)
        .filter(([, it]) => it.locations.includes(hub) === atHub);
      return (
        members.length > 0 &&
        element(
          "optgroup",
          { label },
          members.map(([value, it]) => option(value, it.name)),
        )
      );
    };
    update(byId("lines"), group(`To ${railway.name(hub)}`, true), group("Other lines", false)).value =
      JSON.stringify(line.line);
    const shown = this.chart.station.occupancy?.location;
    const stations = new Set([...rows.filter((it) => it.kind === "station").map((it) => it.location), shown]);
    update(
      byId("stations"),
      option("", "Tracks at…"),
      [...stations].map((id) => id && option(id, railway.name(id))),
    ).value = shown ?? "";
    const names = [...railway.locations.values()].map((it) => it.name);
    const findable = [...trains.slice(0, 2000).map((train) => train.id), ...names];
    if (String(findable) !== this.#loaded.findable)
      fill(
        byId("findable"),
        findable.map((it) => option(it)),
      );
    this.#loaded.findable = String(findable);
    byId("legend-trapped").hidden = !trains.some((train) => train.trapped);
  }

  async #find(typed) {
    if (!typed) return this.onPick(null);
    const fits = (text) => text.toLowerCase() === typed.toLowerCase();
    const known = this.scene.byId.get(typed) ?? this.scene.trains.find((it) => fits(it.id));
    const places = [...this.#subject.railway.locations.values()];
    const place = !known && places.find((it) => fits(it.name) || fits(it.id));
    if (place) return this.#pickStation(place.id);
    const id = known?.id ?? typed;
    await this.#inTurn(async () => {
      await this.#follow({ train: id });
      const train = this.scene.byId.get(id);
      if (train?.pieces.length) this.chart.move((view) => view.reveal([train.start, train.end]));
    });
    this.onPick({ trains: [id] }, this.scene.now);
  }
}
