// The panel beside the board: tabs, each with a list. Picking an entry shows it on the board.
import { byId, element, update } from "../dom.js";
import { seconds } from "../time.js";

/** A tab has an `id`, a `name`, perhaps a `count` and a `look`, and `parts`, which gives its head, body and foot. */
export class Panel {
  #tabs = [];
  #open = null;
  #chosen = null;
  #notices = new Map();

  constructor(onChoose) {
    this.onChoose = onChoose;
    byId("tab").addEventListener("keydown", (event) => {
      const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
      if (!step || !event.target.closest(".row")) return;
      event.preventDefault();
      this.step(step, true);
    });
    byId("tabs").addEventListener("keydown", (event) => {
      const step = { ArrowRight: 1, ArrowLeft: -1 }[event.key];
      if (!step) return;
      const at = this.#tabs.findIndex((tab) => tab.id === this.#open);
      this.open(this.#tabs.at((at + step) % this.#tabs.length).id);
      byId("tabs").querySelector('[aria-selected="true"]').focus();
    });
  }

  /** `onChange` is the view's, and is called when the user opens another tab or picks something else. */
  reset(open) {
    [this.#tabs, this.#open, this.#chosen, this.picked] = [[], open, null, null];
    this.onChange = () => this.show(this.#tabs);
    for (const id of ["tabs", "tab-head", "tab", "tab-foot"]) update(byId(id));
  }

  get openTab() {
    return this.#open;
  }

  open(id) {
    if (id === this.#open) return;
    [this.#open, this.#chosen] = [id, null];
    this.onChange();
    byId("tab").scrollTop = 0;
  }

  show(tabs) {
    this.#tabs = tabs;
    const open = tabs.find((tab) => tab.id === this.#open) ?? tabs[0];
    this.#open = open?.id;
    update(
      byId("tabs"),
      tabs.map((tab) => this.#tabButton(tab, tab === open)),
    );
    this.#notices.clear();
    const { head, body, foot } = open?.parts() ?? {};
    byId("panel").dataset.look = open?.look ?? "";
    update(byId("tab-head"), head);
    update(byId("tab"), element("div", { "data-key": this.#open }, body)).ariaLabel = open?.name;
    update(byId("tab-foot"), foot);
    // The list is one stop for the Tab key. The arrow keys move within it.
    const stop = this.#chosenRow() ?? this.#rows()[0];
    for (const control of stop?.querySelectorAll("button") ?? []) control.tabIndex = 0;
  }

  /** A row of a list. `side` is a button of its own at the row's end. */
  row(key, notice, { time, content, note, look = "", side }) {
    this.#notices.set(key, notice);
    side?.setAttribute("tabindex", -1);
    return element(
      "li",
      { class: `row ${look}`, "data-key": key, "aria-current": String(key === this.#chosen) },
      element(
        "button",
        { class: `entry ${time ? "" : "timeless"}`, tabindex: -1, click: () => this.#choose(key) },
        time && element("time", {}, time),
        element("span", {}, content),
        note && element("small", {}, note),
      ),
      side,
    );
  }

  /** Rows for notices that need no more than their message. */
  notices(name, notices, timeOf = () => null) {
    const row = (notice, index) =>
      this.row(`${name} ${index}`, notice, { time: timeOf(notice), content: notice.message });
    return element("ol", {}, notices.map(row));
  }

  step(by, focus = false) {
    const rows = this.#rows();
    const next = rows[this.#chosenRow() ? rows.indexOf(this.#chosenRow()) + by : 0];
    if (!next) return;
    this.#choose(next.dataset.key);
    if (focus || byId("tab").contains(document.activeElement)) next.firstChild.focus();
  }

  tickChosen() {
    this.#chosenRow()?.querySelector(".tick:enabled")?.click();
  }

  /** Something was picked on the board. If it is a train, its entry that is nearest in time is marked. */
  chooseNearest(picked, time) {
    const notice = (row) => this.#notices.get(row.dataset.key);
    const its = this.#rows().filter((row) => notice(row).trains?.includes(picked?.trains?.[0]));
    const away = (row) => {
      const { start, end } = notice(row);
      return Math.max(seconds(start) - time, time - seconds(end ?? start), 0) || 0;
    };
    this.#choose(d3.least(its, away)?.dataset.key ?? null, picked);
  }

  #choose(key, onBoard) {
    const notice = this.#notices.get(key);
    this.#chosen = key;
    // What the user pointed at is in view already, and must not be moved from under the pointer.
    this.picked = onBoard?.location ? onBoard : (notice ?? onBoard ?? null);
    this.onChange();
    this.#chosenRow()?.scrollIntoView({ block: "nearest" });
    this.onChoose(onBoard === undefined ? notice : onBoard);
  }

  #rows() {
    return [...byId("tab").querySelectorAll(".row")].filter((row) => !row.closest("details:not([open])"));
  }

  #chosenRow() {
    return byId("tab").querySelector('.row[aria-current="true"]');
  }

  #tabButton({ id, name, count, look }, isOpen) {
    const state = { "aria-selected": String(isOpen), tabindex: isOpen ? 0 : -1, "data-look": look };
    return element(
      "button",
      { role: "tab", "data-key": id, ...state, click: () => this.open(id) },
      name,
      count > 0 && element("span", { class: "count" }, ` ${count.toLocaleString("en")}`),
    );
  }
}

export const section = (title, ...content) =>
  element("section", { "data-key": title }, element("h3", {}, title), content);

/** A section that starts closed. */
export const fold = (title, count, ...content) =>
  element(
    "details",
    { class: "fold", "data-key": title },
    element("summary", {}, title, element("span", { class: "count" }, ` ${count.toLocaleString("en")}`)),
    content,
  );
