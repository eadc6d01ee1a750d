// The tabs of the panel. Each is a list of notices, and choosing one shows it on the graph.
import { byId, element, fill } from "../dom.js";
import { seconds } from "../time.js";

const WAITS = ["hold", "hold_at_origin", "wait_on_line"];
const BADGES = { added: "New", changed: "Changed", withdrawn: "Withdrawn" };

export const because = (order) => order.reasons.map((reason) => reason.message).join(" ");

const plain = (notice) => ({ notice, text: notice.message });

function orderEntry(order, change) {
  const look = WAITS.includes(order.code) ? "waiting" : order.code === "new_arrival" ? "minor" : "";
  // An arrival follows from the train's other orders, which have given the reasons already.
  return {
    notice: order,
    text: order.message,
    note: look === "minor" ? "" : because(order),
    badge: BADGES[change?.code],
    look,
  };
}

function changeEntry(change, orders) {
  if (change.order === null)
    return {
      notice: change.previous,
      text: change.previous.message,
      badge: BADGES.withdrawn,
      look: "withdrawn",
    };
  return {
    ...orderEntry(orders[change.order], change),
    note: change.previous && `It was: ${change.previous.message}`,
  };
}

export function planTabs(plan) {
  const changeOf = new Map(plan.changes?.map((change) => [change.order, change]));
  return [
    {
      name: "Orders",
      timed: true,
      entries: plan.orders.map((order, index) => orderEntry(order, changeOf.get(index))),
      empty: "Nobody has to do anything: every train runs as it is.",
    },
    plan.changes && {
      name: "Changes",
      timed: true,
      entries: plan.changes.map((change) => changeEntry(change, plan.orders)),
      empty: "Every order of the plan in force stands.",
    },
    {
      name: "Sidings",
      timed: true,
      entries: plan.sidings.map(plain),
      empty: "No train is held on a siding.",
    },
    {
      name: "Warnings",
      entries: plan.warnings.map(plain),
      empty: "The plan leans on no assumption of its own.",
    },
  ].filter(Boolean);
}

export const diagnosisTabs = (diagnosis) => [
  { name: "Why", entries: diagnosis.reasons.map(plain), empty: "" },
];

export function timetableTabs({ assumptions, warnings, conflicts }) {
  const isConflict = (notice) => ["separation", "more_conflicts"].includes(notice.code);
  return [
    {
      name: "Assumptions",
      entries: [...assumptions, ...warnings.filter((it) => !isConflict(it))].map(plain),
      empty: "Nothing had to be assumed. Close a yard above to get a plan.",
    },
    {
      name: "Conflicts",
      count: conflicts,
      entries: warnings.filter(isConflict).map(plain),
      empty: "The timetable has no conflicts as planned.",
    },
  ];
}

export class Lists {
  #tabs = [];
  #open = null;
  #chosen = null;

  constructor(onChoose) {
    this.onChoose = onChoose;
    byId("tab").addEventListener("keydown", (event) => {
      const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
      if (!step) return;
      event.preventDefault();
      this.step(step, true);
    });
    byId("tabs").addEventListener("keydown", (event) => {
      const step = { ArrowRight: 1, ArrowLeft: -1 }[event.key];
      if (step)
        this.#openTab(this.#tabs.at((this.#tabs.indexOf(this.#open) + step) % this.#tabs.length), true);
    });
  }

  /** With `keep`, the open tab, its scroll position and the chosen entry stay, as far as they still exist. */
  show(tabs, zone, keep) {
    const [scrolled, focused, text] = [
      byId("tab").scrollTop,
      byId("tab").contains(document.activeElement),
      this.#chosen?.text,
    ];
    [this.#tabs, this.zone] = [tabs, zone];
    const first = tabs.find((tab) => tab.name === "Changes") ?? tabs[0];
    this.#openTab((keep && tabs.find((tab) => tab.name === this.#open?.name)) || first);
    if (!keep) return;
    const again = this.#open?.entries.find((entry) => entry.text === text);
    if (again) this.#mark(again, focused);
    else if (text) this.onChoose(null);
    byId("tab").scrollTop = scrolled;
  }

  step(by, focus = false) {
    const entries = this.#open?.entries ?? [];
    const next = entries[this.#chosen ? entries.indexOf(this.#chosen) + by : 0];
    if (next) this.#choose(next, focus);
  }

  /** Choose the train's entry that is nearest in time, in the first tab that has one. */
  chooseTrain(train, time) {
    const about = (entry) => entry.notice.trains.includes(train);
    const tab = [this.#open, this.#tabs[0]].find((it) => it?.entries.some(about));
    if (!tab) {
      this.#mark(null);
      return this.onChoose(train === null ? null : { trains: [train] });
    }
    if (tab !== this.#open) this.#openTab(tab);
    const away = ({ notice }) =>
      Math.max(seconds(notice.start) - time, time - seconds(notice.end ?? notice.start), 0) || 0;
    return this.#choose(d3.least(tab.entries.filter(about), away));
  }

  #choose(entry, focus) {
    this.#mark(entry, focus);
    this.onChoose(entry.notice);
  }

  /** The list is one stop for the Tab key; the arrow keys move within it. */
  #mark(entry, focus) {
    for (const old of [this.#chosen, this.#open?.entries[0]])
      if (old) Object.assign(old.button, { ariaCurrent: "false", tabIndex: -1 });
    this.#chosen = entry;
    const stop = entry ?? this.#open?.entries[0];
    if (stop) stop.button.tabIndex = 0;
    if (!entry) return;
    entry.button.ariaCurrent = "true";
    entry.button.scrollIntoView({ block: "nearest" });
    if (focus) entry.button.focus();
  }

  #openTab(open, focus) {
    [this.#open, this.#chosen] = [open, null];
    const button = (tab) =>
      element(
        "button",
        {
          role: "tab",
          "aria-selected": String(tab === open),
          tabindex: tab === open ? 0 : -1,
          click: () => this.#openTab(tab, true),
        },
        tab.name,
        element("span", { class: "count" }, ` ${tab.count ?? tab.entries.length}`),
      );
    fill(byId("tabs"), this.#tabs.map(button)).hidden = !open;
    if (focus) byId("tabs").querySelector('[aria-selected="true"]').focus();
    Object.assign(fill(byId("tab"), open && this.#list(open)), { scrollTop: 0, ariaLabel: open?.name });
    this.#mark(null);
  }

  #list({ entries, timed, empty }) {
    if (!entries.length) return element("p", {}, empty);
    const days = d3.groups(entries, (entry) => (timed ? this.zone.day(seconds(entry.notice.start)) : ""));
    return days.map(([day, ofDay]) =>
      element(
        "section",
        {},
        days.length > 1 && element("h3", {}, day),
        element(
          "ol",
          {},
          ofDay.map((entry) => element("li", {}, this.#button(entry, timed))),
        ),
      ),
    );
  }

  #button(entry, timed) {
    return (entry.button = element(
      "button",
      {
        class: `entry ${entry.look ?? ""} ${timed ? "" : "timeless"}`,
        tabindex: -1,
        click: () => this.#choose(entry),
      },
      timed && element("time", {}, this.zone.clock(seconds(entry.notice.start))),
      element(
        "span",
        {},
        entry.badge && element("span", { class: "badge" }, entry.badge),
        element("span", { class: "sentence" }, entry.text),
      ),
      entry.note && element("small", {}, entry.note),
    ));
  }
}
