// The board: loads what the graph shows, and keeps its toolbar in step.
import { get } from "./api.js";
import { Chart } from "./chart/chart.js";
import { kmsOf, lineWith } from "./chart/places.js";
import { sceneOf, shapedTrains } from "./chart/scene.js";
import { byId, clearError, fill, option, showError } from "./dom.js";
import { seconds, stamp } from "./time.js";

// How far either way the graph can be panned. A year's timetable would not fit in a browser.
const REACH_S = 15 * 86400;
const MARGIN_S = 3 * 3600;

export class Board {
  #subject = null;
  // The query that chooses the line; empty for the one that matters most.
  #line = {};
  #around = null;
  #background = null;
  #loading = null;
  #stationLoading = null;

  constructor(onTrain) {
    this.chart = new Chart(byId("graph"), byId("station"), {
      onTrain,
      onStation: (location) =>
        this.showStation(location === this.chart.station.occupancy?.location ? "" : location).catch(
          showError,
        ),
    });
    byId("lines").onchange = ({ target }) =>
      this.#follow({ line: JSON.parse(target.value) }).catch(showError);
    byId("stations").onchange = ({ target }) => this.showStation(target.value).catch(showError);
    byId("zoom-in").onclick = () => this.chart.move((view) => view.zoom("x", 1.5));
    byId("zoom-out").onclick = () => this.chart.move((view) => view.zoom("x", 1 / 1.5));
    byId("zoom-fit").onclick = () => this.chart.move((view) => view.fit());
    byId("find").onsubmit = (event) => {
      event.preventDefault();
      clearError();
      this.#find(event.target.elements.train.value.trim()).catch(showError);
    };
  }

  get scene() {
    return this.chart.scene;
  }

  /** Show a timetable, or a job on it. Another plan of the same job keeps the user's view. */
  async show(subject) {
    const same =
      subject.timetable.id === this.#subject?.timetable.id && subject.job?.id === this.#subject.job?.id;
    this.#subject = subject;
    if (!same) {
      [this.#line, this.#around] = [{}, null];
      Object.assign(this.chart, { selection: null, preview: null, moved: false });
      await this.showStation("");
    }
    if (this.chart.moved)
      this.#line = Object.keys(this.#line).length ? this.#line : { line: this.scene.line.line };
    await this.#load(this.chart.moved ? null : "all");
    await this.showStation(this.chart.station.occupancy?.location);
  }

  /** Bring an order, a warning or any other notice into view, on another line if it is not on this one. */
  async select(notice) {
    this.chart.selection = notice && { trains: notice.trains, location: notice.location };
    this.chart.repaint();
    if (!notice?.start) return;
    const selection = this.chart.selection;
    const period = [seconds(notice.start), seconds(notice.end ?? notice.start)];
    await this.#reach(period[0]);
    if (!kmsOf(this.scene, notice)) await this.#follow(lineWith(this.scene, notice));
    const kms = kmsOf(this.scene, notice);
    if (selection !== this.chart.selection) return;
    selection.mark = kms?.map((km, index) => [period[index], km]);
    this.chart.move((view) => view.reveal(period, kms?.[0]));
    if (notice.track && notice.location) await this.showStation(notice.location);
  }

  /** Show a closure that is being typed. */
  async preview(yard, start, end) {
    await this.#reach(start);
    const rowOf = () => this.scene.rows.findIndex((row) => row.location === yard);
    if (rowOf() < 0) await this.#follow(lineWith(this.scene, { location: yard }));
    this.chart.preview =
      rowOf() < 0
        ? null
        : { code: "closure", start_row: rowOf(), end_row: rowOf(), start, end, label: "To be closed" };
    this.chart.move((view) => view.reveal([start, end]));
  }

  async showStation(location) {
    this.#stationLoading?.abort();
    const { signal } = (this.#stationLoading = new AbortController());
    let occupancy = null;
    if (location) {
      const { centre } = this.#background;
      const query = { location, start: stamp(centre - REACH_S), end: stamp(centre + REACH_S) };
      occupancy = await get(`${this.#path()}/occupancy`, { query, signal });
    }
    this.chart.station.show(occupancy?.tracks.length ? occupancy : null);
    byId("stations").value = this.chart.station.occupancy?.location ?? "";
    this.chart.repaint();
  }

  /** The query for an SVG of what is in view. */
  query() {
    const [start, end] = this.chart.viewport.x.domain().map(stamp);
    return { line: this.scene.line.line, start, end };
  }

  #path() {
    const { job, timetable } = this.#subject;
    return job ? `jobs/${job.id}` : `timetables/${timetable.id}`;
  }

  async #follow(line) {
    const before = this.#line;
    this.#line = line;
    try {
      await this.#load("distance");
    } catch (error) {
      // A load that a better plan cuts short is made again, on the new line.
      if (error.name !== "AbortError") this.#line = before;
      throw error;
    }
    if (this.chart.selection) this.chart.selection.mark = null;
  }

  async #reach(time) {
    if (Math.abs(time - this.#background.centre) < REACH_S) return;
    this.#around = time;
    await this.#load(null);
  }

  async #load(fit) {
    this.#loading?.abort();
    const { signal } = (this.#loading = new AbortController());
    const { job, zone } = this.#subject;
    const frame = byId("graph").closest(".board");
    frame.ariaBusy = "true";
    try {
      const diagram = await get(`${this.#path()}/graph`, {
        query: { ...this.#line, affected_only: job && true },
        signal,
      });
      const scene = sceneOf(diagram, await this.#backgroundFor(diagram, signal));
      const otherLine = String(scene.line.locations) !== String(this.scene?.line.locations);
      if (otherLine) this.chart.preview = null;
      this.chart.show(scene, zone, fit ?? (otherLine ? "distance" : null));
      this.#fillToolbar();
    } finally {
      if (!signal.aborted) frame.ariaBusy = "false";
    }
  }

  /** Every train as planned. It is the same for each plan, so it is fetched once for a line. */
  async #backgroundFor(diagram, signal) {
    const { timetable } = this.#subject;
    const centre = this.#around ?? diagram.start;
    const first = Math.min(seconds(timetable.first_departure), centre) - MARGIN_S;
    const last = Math.max(seconds(timetable.last_arrival), centre) + MARGIN_S;
    const [start, end] = [Math.max(first, centre - REACH_S), Math.min(last, centre + REACH_S)];
    const key = JSON.stringify([timetable.id, diagram.line.line, start, end]);
    if (this.#background?.key !== key) {
      const query = { line: diagram.line.line, start: stamp(start), end: stamp(end) };
      this.#background = {
        key,
        start,
        end,
        trains: shapedTrains(await get(`timetables/${timetable.id}/graph`, { query, signal })),
      };
    }
    return Object.assign(this.#background, { centre });
  }

  #fillToolbar() {
    const { line, lines, locations, rows, trains } = this.scene;
    const choices = new Map([line, ...lines].map((it) => [JSON.stringify(it.line), it.name]));
    fill(
      byId("lines"),
      d3.sort(choices, ([, name]) => name).map(([value, name]) => option(value, name)),
    ).value = JSON.stringify(line.line);
    const onLine = new Set(line.locations);
    const stations = [...rows, ...locations.filter((it) => !onLine.has(it.location))].filter(
      (it) => it.kind === "station",
    );
    fill(
      byId("stations"),
      option("", "No station"),
      stations.map((it) => option(it.location, it.name)),
    );
    byId("stations").value = this.chart.station.occupancy?.location ?? "";
    fill(
      byId("train-ids"),
      trains.slice(0, 2000).map((train) => option(train.id)),
    );
    byId("legend-trapped").hidden = !trains.some((train) => train.trapped);
  }

  async #find(typed) {
    if (!typed) return this.select(null);
    const id = this.scene.byId.has(typed)
      ? typed
      : (this.scene.trains.find((it) => it.id.toLowerCase() === typed.toLowerCase())?.id ?? typed);
    await this.#follow({ train: id });
    const train = this.scene.byId.get(id);
    if (!train?.pieces.length) throw new Error(`${id} does not run in the days that the graph reaches.`);
    this.chart.selection = { trains: [id] };
    this.chart.move((view) => view.reveal([train.start, train.end]));
    this.chart.describe(train, train.pieces[0].start, train.pieces[0].kms[0]);
  }
}
