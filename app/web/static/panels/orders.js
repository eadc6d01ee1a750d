// Orders as rows: those in force, to hand out, and those of a plan that is only being read.
import { action, badge, button, counted, element, menu, paragraph, spacer } from "../dom.js";
import { duration, lateness, seconds } from "../time.js";
import { fold, section } from "./panel.js";

const WAITS = ["hold", "hold_at_origin", "wait_on_line"];
export const MARKS = { new: "New", added: "New", changed: "Changed", withdrawn: "Withdrawn" };

export const because = (order) => order.reasons.map((reason) => reason.message).join(" ");
export const isArrival = (order) => order.code === "new_arrival";
export const isStanding = (order) => order.to_pass_on || order.state === "given";

/** When the railway first differs from what people were told. A wait that is only longer or shorter differs at its end. */
export function dueAt(order, old = order.given_as) {
  if (!old || (order.state && !order.to_pass_on)) return seconds(order.start);
  if (order.state !== "withdrawn" && old.wait_s && old.track === order.track)
    return Math.min(seconds(old.end), seconds(order.end));
  return Math.min(seconds(old.start), seconds(order.start));
}

/** The stations whose signallers have a hand in an order. */
function stationsOf(order, railway) {
  const places = order.tracks.length ? order.tracks : [order];
  return [...new Set([...places.flatMap((it) => railway.ends(it)), ...order.route])];
}

/** Pairs of a title and its orders. The group with the most pressing order comes first. */
export function grouped(orders, by, railway) {
  const titles = (order) => (by === "train" ? [order.train] : stationsOf(order, railway).map(railway.name));
  const pairs = orders.flatMap((order) => titles(order).map((title) => [title, order]));
  return d3.groups(pairs, ([title]) => title).map(([title, its]) => [title, its.map(([, order]) => order)]);
}

/** A time for a list's margin. Another day than today's is named under it. */
export function marginTime(time, zone, now) {
  const spoken = zone.spoken(time, now);
  return [spoken.slice(-5), spoken.length > 5 && element("small", {}, spoken.slice(0, 3))];
}

const sentence = (order) => element("span", { class: "sentence" }, order.message);
const lookOf = (order) => (WAITS.includes(order.code) ? "waiting" : "");

/** The orders of a plan that is not the one being handed out. */
export function planRows({ panel, railway, now }, name, orders) {
  const row = (order, index) =>
    panel.row(`${name} ${order.id ?? index}`, order, {
      time: marginTime(order.start, railway.zone, now),
      content: sentence(order),
      note: !isArrival(order) && because(order),
      look: lookOf(order),
    });
  return element("ol", {}, orders.map(row));
}

export function planBody(view, orders, empty) {
  const [arrivals, others] = [orders.filter(isArrival), orders.filter((it) => !isArrival(it))];
  return [
    others.length ? planRows(view, "order", others) : paragraph(empty),
    arrivals.length > 0 && fold("Expected arrivals", arrivals.length, planRows(view, "arrival", arrivals)),
  ];
}

/** The orders in force, and how far they have been passed on. */
export class Handout {
  by = "time";
  // An order that was ticked here keeps its place for now. Otherwise a second click would tick the next one.
  #ticked = new Map();

  constructor(desk) {
    this.desk = desk;
  }

  settle() {
    this.#ticked.clear();
  }

  #isOnTop = (order) => order.to_pass_on || this.#ticked.has(order.id);
  #due = (order) => this.#ticked.get(order.id) ?? dueAt(order);

  #inOrder(orders) {
    return d3.sort(orders, (it) => !this.#isOnTop(it), this.#due);
  }

  #tick(order) {
    const give = () => {
      this.#ticked.set(order.id, dueAt(order));
      return this.desk.give(order);
    };
    const state = {
      role: "checkbox",
      "aria-checked": String(!order.to_pass_on),
      "aria-label": `Given: ${order.message}`,
    };
    const canTick = order.to_pass_on && this.desk.canChange;
    // Not `disabled`, which would throw the keyboard's focus out of the list.
    return element("button", {
      class: "tick",
      ...state,
      "aria-disabled": String(!canTick),
      ...(canTick && { click: action(give) }),
    });
  }

  #row(order, group, content = sentence(order)) {
    const { panel, railway, now, incident } = this.desk;
    const due = this.#due(order);
    const waiting = order.to_pass_on && !isArrival(order);
    // The time of ticking is the wall clock's, which means nothing beside an exercise's.
    const when =
      incident.clock === "wall" && order.given_at ? ` at ${railway.zone.spoken(order.given_at, now)}` : "";
    const given =
      order.given_at && !order.to_pass_on && `Given${order.given_by ? ` by ${order.given_by}` : ""}${when}.`;
    const told = order.state === "changed" && `They were told: ${order.given_as.message}`;
    const soon =
      waiting &&
      due - now < 15 * 60 &&
      badge(due <= now ? "Now" : `In ${duration(60 * Math.ceil((due - now) / 60))}`, "urgent");
    return panel.row(`${group} ${order.id}`, order, {
      time: marginTime(isArrival(order) ? order.start : due, railway.zone, now),
      content: [
        soon,
        (order.state === "withdrawn" || order.state === "changed") && badge(MARKS[order.state], order.state),
        content,
      ],
      note: told || given || (order.state !== "withdrawn" && !isArrival(order) && because(order)),
      look: `${lookOf(order)} ${order.state}`,
      side: this.#isOnTop(order) || order.given_at ? this.#tick(order) : null,
    });
  }

  #list(orders, group) {
    return element(
      "ol",
      {},
      orders.map((order) => this.#row(order, group)),
    );
  }

  #byTime(orders) {
    const [next, given] = [orders.filter(this.#isOnTop), orders.filter((it) => !this.#isOnTop(it))];
    return [
      section(
        "To give, the next on top",
        next.length ? this.#list(next, "order") : paragraph("Every order has been given."),
      ),
      given.length > 0 && section("Given", this.#list(given, "order")),
    ];
  }

  #group([title, orders]) {
    const print = button("Print", () => this.desk.printOrders([[title, orders]]), {
      class: "quiet",
      "aria-label": `Print the orders for ${title}`,
    });
    return element(
      "section",
      { "data-key": title },
      element("h3", {}, title, print),
      this.#list(orders, title),
    );
  }

  /** What the printout has: pairs of a title and its orders, as the list is grouped. */
  groups() {
    const orders = d3.sort(
      this.desk.orders.filter((it) => isStanding(it) && !isArrival(it)),
      (it) => !it.to_pass_on,
      (it) => dueAt(it),
    );
    return this.by === "time" ? [[null, orders]] : grouped(orders, this.by, this.desk.railway);
  }

  ordersTab() {
    const { desk } = this;
    const all = desk.orders.filter((it) => !isArrival(it));
    const parts = () => {
      if (!desk.incident.in_force)
        return { body: paragraph("No plan is in force, so there is nothing to hand out.") };
      const standing = this.#inOrder(all.filter((it) => isStanding(it) || this.#ticked.has(it.id)));
      const over = all.filter((it) => !standing.includes(it));
      const choice = (by) =>
        button(`By ${by}`, () => ((this.by = by), this.settle(), desk.render()), {
          "aria-pressed": String(by === this.by),
        });
      return {
        head: [
          !desk.incident.in_force.valid &&
            paragraph("These orders no longer work. Decide on the proposal before you give more.", "bad"),
          element("div", { class: "joined" }, ["time", "station", "train"].map(choice)),
        ],
        body: [
          !standing.length
            ? paragraph("Nobody has to do anything.")
            : this.by === "time"
              ? this.#byTime(standing)
              : grouped(standing, this.by, desk.railway).map((group) => this.#group(group)),
          over.length > 0 && fold("Done or withdrawn", over.length, this.#list(over, "over")),
          desk.planWarnings(),
        ],
        foot: [
          button("Print orders", () => desk.printOrders(this.groups())),
          menu("Download", desk.downloads(), "upward items"),
          spacer(),
        ],
      };
    };
    return {
      id: "orders",
      name: "Orders",
      count: all.filter((it) => it.to_pass_on).length,
      look: desk.look,
      parts,
    };
  }

  arrivalsTab() {
    const { desk } = this;
    const parts = () => {
      const arrivals = desk.orders.filter(
        (it) => isArrival(it) && (it.state !== "withdrawn" || this.#isOnTop(it)),
      );
      const closed = desk.incident.closures.flatMap((it) => [it.yard, ...it.parts]);
      const yards = d3
        .sort(
          d3.groups(arrivals, (it) => it.location),
          ([yard]) => !closed.includes(yard),
        )
        .map(([yard, its]) => [desk.railway.name(yard), its]);
      const row = (order) =>
        this.#row(
          order,
          "arrival",
          element(
            "span",
            { class: "sentence" },
            element("strong", { class: "train" }, order.train),
            order.delay_s === null ? " diverted here" : ` ${lateness(order.delay_s)}`,
          ),
        );
      if (!arrivals.length)
        return { body: paragraph("No arrival differs from the timetable under a plan in force.") };
      return {
        head: paragraph(
          `${counted(arrivals.length, "expected arrival")}. Tick each when its yard has been told.`,
          "muted",
        ),
        body: yards.map(([name, its]) => section(name, element("ol", {}, its.map(row)))),
        foot: button("Print arrivals", () => desk.printOrders(yards, "Expected arrivals")),
      };
    };
    return { id: "arrivals", name: "Arrivals", look: desk.look, parts };
  }
}
