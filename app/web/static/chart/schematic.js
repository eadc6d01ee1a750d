// The lines into the yard as a tree, with who stands on which siding at one moment.
import { byId, counted, paragraph, shape, update } from "../dom.js";
import { seconds } from "../time.js";

// Columns share the board's width, within these limits.
const COLUMN = { least: 128, most: 200 };
const SLOT = { widest: 150, height: 19, pitch: 21 };
const YARD_WIDTH = 34;
// From the top of a row to its line, which leaves room for a name and a running train.
const HEADROOM = 36;
// A station with more sidings than this shows only those that the plan uses.
const FEW_SIDINGS = 2;

const cut = (text, most) => (text.length > most ? `${text.slice(0, most - 1)}…` : text);
const during = (start, end, time) => start <= time && time < end;
const since = (call) => call.arrival ?? call.held_from;

/** A slot is a siding or, at an origin or in a yard, the room for one train. They are the same at every moment. */
function slotsOf(place, calls) {
  const held = calls.filter((call) => call.held_from !== null);
  const onTracks = place.kind === "station" ? calls.filter((call) => call.track !== null) : [];
  const sidings = place.sidings.map((track) => track.id);
  const used = [...held.filter((it) => onTracks.includes(it)), ...place.blockages].map((it) => it.track);
  const tracks = new Set([
    ...sidings.filter((id) => sidings.length <= FEW_SIDINGS || used.includes(id)),
    ...used,
  ]);
  const stays = (track) => onTracks.filter((call) => call.track === track);
  const rooms = [];
  for (const call of held.filter((it) => !onTracks.includes(it))) {
    const room = rooms.find((it) => it.stays.at(-1).departure <= since(call));
    if (room) room.stays.push(call);
    else rooms.push({ stays: [call] });
  }
  const others = sidings.filter((id) => !tracks.has(id)).map((track) => ({ track, stays: stays(track) }));
  return { slots: [...[...tracks].map((track) => ({ track, stays: stays(track) })), ...rooms], others };
}

/** Each place gets a column by its distance from the yard, and each branch a row. The longest runs straight on. */
function layOut({ places, trains }, room) {
  const calls = d3.group(
    d3.sort(
      trains.flatMap((train) => train.calls.map((call) => ({ ...call, train }))),
      since,
    ),
    (call) => call.location,
  );
  const nodes = new Map(
    places.map((it) => [
      it.location,
      { ...it, ...slotsOf(it, calls.get(it.location) ?? []), children: [], reach: 0 },
    ]),
  );
  const parts = [...nodes.values()].filter((it) => it.toward === null);
  const yard = { ...parts[0], parts, children: [], slots: [], others: [], column: 0 };
  for (const part of parts) nodes.set(part.location, yard);
  const stations = [...nodes.values()].filter((it) => it !== yard);
  // A station that is only blocked is drawn with its tracks, at the head of its lines.
  if (!yard.closures.length) stations.unshift(Object.assign(parts[0], { parent: yard }));
  if (!yard.closures.length) nodes.set(yard.location, parts[0]);
  for (const node of stations) {
    node.parent ??= nodes.get(node.toward);
    node.parent.children.push(node);
    node.column = node.parent.column + 1;
  }
  for (const node of stations.toReversed()) node.parent.reach = Math.max(node.parent.reach, node.reach + 1);
  const rows = [];
  const place = (node, row) => {
    row.push(node);
    d3.sort(node.children, (it) => -it.reach).forEach((child, index) =>
      place(child, index ? rows[rows.push([]) - 1] : row),
    );
  };
  for (const node of d3.sort(yard.children, (it) => -it.reach)) place(node, rows[rows.push([]) - 1]);
  const columns = d3.max(stations, (it) => it.column) ?? 1;
  const column = Math.min(Math.max((room - YARD_WIDTH - 24) / columns, COLUMN.least), COLUMN.most);
  let top = 0;
  for (const row of rows) {
    for (const node of row)
      Object.assign(node, { x: YARD_WIDTH + 16 + (node.column - 0.5) * column, y: top + HEADROOM });
    top += HEADROOM + 8 + d3.max(row, (it) => SLOT.pitch * it.slots.length + (it.others.length ? 16 : 0));
  }
  const width = YARD_WIDTH + 24 + column * columns;
  return { nodes, stations, yard, column, width, height: Math.max(top + 8, 280) };
}

export class Schematic {
  #data = null;
  // Null follows the present. "fullest" waits for the trains to be loaded.
  #moment = null;
  #selection = null;

  constructor(onPick) {
    this.onPick = onPick;
    byId("moment").oninput = ({ target }) => this.#moveTo(Number(target.value));
    byId("moment-now").onclick = () => this.#moveTo(null);
    byId("moment-fullest").onclick = () => this.#moveTo("fullest");
  }

  reset() {
    [this.#data, this.#moment, this.#selection] = [null, null, null];
    update(byId("schematic"));
  }

  show(data, zone) {
    [this.#data, this.layout, this.zone] = [data, layOut(data, byId("schematic").clientWidth), zone];
    Object.assign(byId("moment"), { min: 60 * Math.floor(data.now / 60), max: data.end });
    this.#paint();
  }

  /** An order takes the schematic to a moment at which it is being carried out. */
  select(notice) {
    this.#selection = notice;
    const [start, end] = [notice?.start, notice?.end].map(seconds);
    if (notice?.start && !(this.#data && during(start, end, this.#time))) this.#moment = start;
    this.#paint();
    byId("schematic").querySelector(".picked-out")?.scrollIntoView({ block: "nearest", inline: "nearest" });
  }

  get #time() {
    return Math.max(this.#moment ?? 0, this.#data.now);
  }

  #moveTo(moment) {
    this.#moment = moment;
    this.#paint();
  }

  #holds() {
    return this.#data.trains.flatMap((train) => train.calls.filter((call) => call.held_from !== null));
  }

  #heldAt = (time) => this.#holds().filter((call) => during(call.held_from, call.departure, time)).length;

  #fullest() {
    const starts = this.#holds().map((call) => call.held_from);
    return d3.greatest(starts, this.#heldAt) ?? null;
  }

  #clock = (time) => this.zone.spoken(time, this.#data.now);
  // A slot has no room for the day. Its tooltip has it.
  #hour = (time) => this.#clock(time).slice(-5);

  #paint() {
    if (!this.#data) return;
    if (this.#moment === "fullest") this.#moment = this.#fullest();
    const { stations, width, height } = this.layout;
    byId("moment").value = this.#time;
    byId("moment").ariaValueText = this.#clock(this.#time);
    byId("moment-text").textContent =
      `At ${this.#clock(this.#time)}, ${counted(this.#heldAt(this.#time), "train")} held`;
    if (!stations.length)
      return void update(byId("schematic"), paragraph("No line into the yard has a siding."));
    const drawing = shape(
      "svg",
      { viewBox: `0 0 ${width} ${height}`, role: "group", "aria-label": "The lines into the yard" },
      stations.map((node) => this.#line(node)),
      this.#yard(),
      stations.map((node) => this.#station(node)),
      this.#running(),
    );
    // It is scaled to fit the board, but only as far as it can still be read.
    const { style } = update(byId("schematic"), drawing).firstChild;
    Object.assign(style, {
      minWidth: `${0.85 * width}px`,
      minHeight: `${0.85 * height}px`,
      maxWidth: `${1.3 * width}px`,
    });
  }

  /** Where the line from a place to the next one toward the yard ends. */
  #joint({ parent, y }) {
    return parent === this.layout.yard ? [YARD_WIDTH + 8, y] : [parent.x, parent.y];
  }

  #line(node) {
    const [x, y] = this.#joint(node);
    const bend = x + this.layout.column / 2;
    const d =
      y === node.y
        ? `M${x} ${y}H${node.x}`
        : `M${bend - 10} ${y}q10 0 10 10V${node.y - 10}q0 10 10 10H${node.x}`;
    return shape(
      "path",
      { d, class: `rail ${node.left_out ? "skipped" : ""}` },
      node.left_out > 0 && shape("title", {}, `${counted(node.left_out, "place")} left out`),
    );
  }

  #yard() {
    const { yard, height } = this.layout;
    const closure = yard.closures.find((it) => during(it.start, it.end, this.#time));
    const name = yard.parts.map((it) => it.name).join(" + ");
    const state = closure ? `closed until ${this.#clock(closure.end)}` : "open";
    return shape(
      "g",
      { class: `yard ${closure ? "closed" : ""}` },
      shape("rect", { x: 8, y: 12, width: YARD_WIDTH, height: height - 20, rx: 5 }),
      shape(
        "text",
        { transform: `translate(${12 + YARD_WIDTH / 2} ${height / 2}) rotate(-90)` },
        `${cut(name, Math.floor(height / 7) - 20)} · ${state}`,
      ),
    );
  }

  /** A part of the drawing that the pointer and the keyboard can pick. */
  #pickable(picked, label, attributes, ...children) {
    const pick = () => this.onPick(picked, this.#time);
    const keydown = (event) => ["Enter", " "].includes(event.key) && (event.preventDefault(), pick());
    const control = { role: "button", tabindex: 0, "aria-label": label, click: pick, keydown };
    return shape("g", { ...control, ...attributes }, shape("title", {}, label), children);
  }

  #station(node) {
    const { location, name, slots, others } = node;
    const taken = others.filter(({ stays }) =>
      stays.some((it) => during(since(it), it.departure, this.#time)),
    );
    const isClosed = node.closures.some((it) => during(it.start, it.end, this.#time));
    return shape(
      "g",
      { transform: `translate(${node.x} ${node.y})`, "data-key": location },
      this.#pickable(
        { location },
        name,
        { class: `place ${node.kind}-kind` },
        node.kind === "yard"
          ? shape("rect", { x: -5, y: -5, width: 10, height: 10 })
          : shape("circle", { r: 4 }),
        shape("text", { y: -11 }, cut(isClosed ? `Closed: ${name}` : name, 18)),
      ),
      slots.map((slot, index) => this.#slot(node, slot, 10 + SLOT.pitch * index)),
      others.length > 0 &&
        shape(
          "text",
          { class: "others", y: 21 + SLOT.pitch * slots.length },
          `${counted(others.length, slots.some((it) => it.track) ? "other siding" : "siding")}, ${others.length - taken.length} free`,
        ),
    );
  }

  #state(node, { track, stays }) {
    const time = this.#time;
    const here = stays.find((it) => during(since(it), it.departure, time));
    const blockage = node.blockages.find((it) => it.track === track && during(it.start, it.end, time));
    const next = stays.find((it) => it.held_from !== null && it.held_from > time);
    if (here) {
      const [look, verb] = here.held_from === null ? ["standing", "stands"] : ["held", "is held"];
      const words = `${here.train.id} ${verb} until ${this.#clock(here.departure)}`;
      return { look, train: here.train.id, time: `–${this.#hour(here.departure)}`, words };
    }
    if (blockage) {
      const words = `occupied until ${this.#clock(blockage.end)}`;
      return { look: "blocked", text: "Taken", time: `–${this.#hour(blockage.end)}`, words };
    }
    if (!next) return { look: "free", text: "free", words: "free" };
    const words = `free, and ${next.train.id} is held from ${this.#clock(next.held_from)}`;
    return { look: "coming", train: next.train.id, time: `${this.#hour(next.held_from)}–`, words };
  }

  #slot(node, slot, y) {
    const { look, train, text, time, words } = this.#state(node, slot);
    const { location, name } = node;
    const { track } = slot;
    if (!track && !train) return null;
    const width = Math.min(this.layout.column - 12, SLOT.widest);
    const length = node.sidings.find((it) => it.id === track)?.length_m;
    const picked = this.#selection;
    const isPicked = train
      ? picked?.trains?.includes(train)
      : picked?.location === location && picked.track === track;
    return this.#pickable(
      { location, track, trains: train ? [train] : [] },
      `${name}${track ? `, track ${track}` : ""}${length ? ` (${length} m)` : ""}: ${words}`,
      {
        class: `slot ${look} ${isPicked ? "picked-out" : ""}`,
        transform: `translate(${-width / 2} ${y})`,
      },
      shape("rect", { width: width, height: SLOT.height, rx: 3 }),
      shape("text", { class: "track", x: 4, y: 13.5 }, cut(track ?? "◇", 3)),
      shape(
        "text",
        { class: "who", x: 11 + 5 * Math.min(track?.length ?? 1, 3), y: 13.5 },
        cut(train ?? text, 8),
      ),
      shape("text", { class: "when", x: width - 4, y: 13.5 }, time ?? (length ? `${length} m` : "")),
    );
  }

  /** The trains that are between two places, each on its line at the share of the run that is behind it. */
  #running() {
    const { nodes } = this.layout;
    const time = this.#time;
    return this.#data.trains.map((train) => {
      if (!train.interrupted && train.calls.every((call) => call.held_from === null)) return null;
      const run = d3.pairs(train.calls).find(([from, to]) => during(from.departure, to.arrival, time));
      const [from, to] = run?.map((call) => nodes.get(call.location)) ?? [];
      if (!run || (from.parent !== to && to.parent !== from)) return null;
      const inward = from.parent === to;
      const outer = inward ? from : to;
      const share = (time - run[0].departure) / (run[1].arrival - run[0].departure);
      const [left, y] = this.#joint(outer);
      const nearest = y === outer.y ? left + 30 : left + this.layout.column / 2 + 24;
      const x = d3.interpolate(nearest, outer.x - 30)(inward ? 1 - share : share);
      const waits = train.line_waits.some((it) => during(it.start, it.end, time));
      const isPicked = this.#selection?.trains?.includes(train.id);
      return this.#pickable(
        { trains: [train.id] },
        `${train.id} ${waits ? "waits on the open line" : "runs"} from ${from.name} to ${to.name}`,
        {
          class: `runner ${waits ? "waits" : ""} ${isPicked ? "picked-out" : ""}`,
          transform: `translate(${x} ${outer.y})`,
          "data-key": `train ${train.id}`,
        },
        shape("path", { d: inward ? "M-27 0l7-7h44v14h-44z" : "M27 0l-7-7h-44v14h44z" }),
        shape("text", { y: 3.5 }, cut(train.id, 7)),
      );
    });
  }
}
