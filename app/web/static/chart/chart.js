// The train graph on a canvas, and what the pointer and the keyboard do to it.
import { paintLocationAxis, paintTimeAxis } from "./axes.js";
import { callAt, trainAt } from "./scene.js";
import { StationChart } from "./station.js";
import { Surface } from "./surface.js";
import { hideTooltip, showStay, showTrain } from "./tooltip.js";
import { paintTrains } from "./trains.js";
import { Viewport } from "./viewport.js";

export class Chart {
  viewport = new Viewport();
  scene = null;
  // The trains to bring forward, and the two points in time and distance that an order spans.
  selection = null;
  // A closure that is being typed, and not yet planned for.
  preview = null;
  // Once the user has moved the view, a better plan no longer does.
  moved = false;
  #hovered = null;
  #named = [];
  #frame = 0;

  constructor(canvas, stationFrame, { onTrain, onStation }) {
    Object.assign(this, { canvas, onTrain, onStation, station: new StationChart(stationFrame) });
    let last = d3.zoomIdentity;
    const zoom = d3
      .zoom()
      .clickDistance(4)
      .on("zoom", ({ transform, sourceEvent }) => {
        this.#gesture(last, transform, sourceEvent);
        last = transform;
      });
    d3.select(canvas).call(zoom).on("dblclick.zoom", null);
    canvas.addEventListener("pointerdown", () => canvas.focus({ focusVisible: false }));
    canvas.addEventListener("pointermove", (event) => event.buttons || this.#point(d3.pointer(event)));
    canvas.addEventListener("click", (event) => this.#click(d3.pointer(event)));
    canvas.addEventListener("keydown", (event) => this.#key(event));
    this.station.canvas.addEventListener("pointermove", (event) => this.#pointAtStay(event));
    this.station.canvas.addEventListener("click", (event) => {
      const stay = this.station.stayAt(d3.pointer(event));
      const track = this.station.trackAt(d3.pointer(event));
      if (stay) onTrain(stay.train, stay.start);
      else if (track) onStation(this.station.occupancy.location, track);
    });
    for (const target of [canvas, this.station.canvas])
      target.addEventListener("pointerleave", () => this.#hover(null));
    new ResizeObserver(() => this.scene && this.#paint()).observe(canvas);
  }

  /** `extent` is the hours and distances to show, or null to keep the view. */
  show(scene, zone, extent) {
    Object.assign(this, { scene, zone });
    this.viewport.frame(scene, this.#plot());
    if (extent) this.viewport.show(...extent);
    this.#hover(null);
    this.repaint();
  }

  move(change) {
    change(this.viewport);
    this.moved = true;
    this.#hover(null);
    this.repaint();
  }

  repaint() {
    if (this.scene) this.#frame ||= requestAnimationFrame(() => this.#paint());
  }

  #plot() {
    const longest = d3.max(this.scene.rows, (row) => row.name.length);
    const left = Math.min(Math.max(longest * 6.8 + 28, 116), 176);
    return {
      left: Math.round(left),
      top: 38,
      right: Math.max(this.canvas.clientWidth, 200),
      bottom: Math.max(this.canvas.clientHeight, 100),
    };
  }

  #paint() {
    this.#frame = 0;
    if (!this.canvas.clientWidth) return;
    const { scene, zone, selection, viewport } = this;
    const plot = this.#plot();
    viewport.frame(scene, plot);
    const bands = this.preview ? [...scene.bands, this.preview] : scene.bands;
    const view = {
      scene,
      zone,
      selection,
      plot,
      bands,
      x: viewport.x,
      y: viewport.y,
      hovered: this.#hovered,
      station: this.station.occupancy?.location,
    };
    const surface = new Surface(this.canvas);
    paintTimeAxis(surface, view);
    this.#named = paintLocationAxis(surface, view);
    surface.clipped(plot, () => paintTrains(surface, view));
    this.station.paint(view);
    const [start, end] = viewport.x.domain().map(zone.dated);
    const [top, bottom] = d3
      .extent(this.#named, (it) => it.at)
      .map((at) => this.#named.find((it) => it.at === at)?.row.name);
    this.canvas.ariaLabel = `Train graph, ${top} to ${bottom}, from ${start} to ${end}`;
  }

  /** D3 reads the wheel, the drag and the pinch; each step of its transform is applied to one axis or both. */
  #gesture(before, after, event) {
    if (!this.scene || !event) return;
    if (after.k === before.k) return this.move((view) => view.pan(after.x - before.x, after.y - before.y));
    const [x, y] = d3.pointers(event, this.canvas)[0];
    const onNames = x < this.#plot().left;
    this.move((view) => view.zoom(onNames ? "y" : "x", after.k / before.k, onNames ? y : x));
  }

  #key(event) {
    const change = {
      ArrowLeft: (view) => view.pan(80, 0),
      ArrowRight: (view) => view.pan(-80, 0),
      ArrowUp: (view) => view.pan(0, 60),
      ArrowDown: (view) => view.pan(0, -60),
      "+": (view) => view.zoom("x", 1.5),
      "=": (view) => view.zoom("x", 1.5),
      "-": (view) => view.zoom("x", 1 / 1.5),
      "]": (view) => view.zoom("y", 1.5),
      "[": (view) => view.zoom("y", 1 / 1.5),
      0: (view) => view.fit(),
    }[event.key];
    // AltGr, which some keyboards need for brackets, reads as Ctrl with Alt.
    if (!change || event.metaKey || (event.ctrlKey && !event.altKey)) return;
    event.preventDefault();
    this.move(change);
  }

  #under(pointer) {
    if (pointer[0] >= this.#plot().left)
      return { train: trainAt(this.scene, pointer, this.viewport.x, this.viewport.y) };
    return {
      row: this.#named.find(({ at, row }) => Math.abs(at - pointer[1]) <= 6 && row.kind === "station")?.row,
    };
  }

  #point(pointer) {
    if (!this.scene) return;
    const { train, row } = this.#under(pointer);
    this.canvas.classList.toggle("pointing", Boolean(train ?? row));
    this.#hover(train?.id ?? null);
    if (train) this.#tell(train, pointer);
  }

  #pointAtStay(event) {
    const stay = this.station.stayAt(d3.pointer(event));
    this.#hover(stay?.train ?? null);
    if (stay) showStay(d3.pointer(event, this.canvas), stay, this.zone);
  }

  #tell(train, pointer) {
    showTrain(
      pointer,
      train,
      callAt(train, pointer, this.viewport.x, this.viewport.y),
      this.scene.rows,
      this.zone,
    );
  }

  #hover(train) {
    if (train === null) hideTooltip();
    if (train !== this.#hovered) this.repaint();
    this.#hovered = train;
  }

  #click(pointer) {
    const { train, row } = this.#under(pointer);
    if (row) this.onStation(row.location);
    else this.onTrain(train?.id ?? null, this.viewport.x.invert(pointer[0]));
  }
}
