// The desk: one incident, kept up to date, and all that a dispatcher can do about it.
import { get, getAll, post } from "../api.js";
import { button, byId, counted, element, link, showError, spacer, update } from "../dom.js";
import { coalesced, followIncident, patiently, pause } from "../live.js";
import { closureWords } from "../panels/closure.js";
import { FactDialogs } from "../panels/fact_dialogs.js";
import { factsTab, pickedBar } from "../panels/facts.js";
import { ask } from "../panels/forms.js";
import { showHeadline, standingOf } from "../panels/headline.js";
import { dueAt, Handout, isArrival, marginTime } from "../panels/orders.js";
import { isRunning, warningsFold } from "../panels/plans.js";
import { ProposalReader } from "../panels/proposal.js";
import { downloads, fillOrderSheet } from "../panels/sheets.js";
import { WhatIfReader } from "../panels/what_if.js";
import { Railway } from "../railway.js";
import { seconds } from "../time.js";

// The routine of a feed would bury the rest. The API has the whole log.
const LOGGED = [
  "opened",
  "update",
  "lapsed",
  "proposal",
  "accepted",
  "invalid",
  "given",
  "comparison",
  "failed",
  "webhook_failed",
  "ended",
];
const MOST_LOGGED = 300;
// Alternatives and what-ifs come without an entry in the log.
const UNFINISHED_MS = 400;

export async function showIncident(context) {
  const { address, signal } = context;
  const incident = await get(`incidents/${encodeURIComponent(address.get("incident"))}`, { signal });
  const desk = new Desk(context, incident, await Railway.load(incident.timetable_id, signal));
  await desk.start();
}

class Desk {
  orders = [];
  log = [];
  #plan = null;
  #readAt = 0;
  #lookAgain = 0;
  // Counts the changes that can move a train, so that ticking an order does not draw the graph again.
  #picture = 0;
  // The revision of this desk's last fact, whose proposal is opened. One that others cause never takes the list away.
  #awaited = Infinity;
  #shownTab = null;

  constructor({ signal, panel, board }, incident, railway) {
    Object.assign(this, { signal, panel, board, incident, railway, path: `incidents/${incident.id}` });
    this.dialogs = new FactDialogs(this);
    this.handout = new Handout(this);
    this.proposal = new ProposalReader(this);
    this.whatIf = new WhatIfReader(this);
    // A job's plans can go between two of the requests, when the incident has just moved on.
    const again = async (error) => {
      if (![404, 409].includes(error.status)) throw error;
      await pause(UNFINISHED_MS, signal);
      return this.#read();
    };
    this.read = coalesced(() => this.#read().catch(again));
  }

  async start() {
    const { signal } = this;
    this.panel.onChange = () => this.render();
    await this.read();
    await this.drawn;
    followIncident(this.read, () => this.incident, signal);
    const ticking = setInterval(() => this.#isOnWallClock && this.render(), 1000);
    signal.addEventListener("abort", () => clearInterval(ticking));
    window.addEventListener("beforeprint", () => this.printing || this.#fillSheet(this.handout.groups()), {
      signal,
    });
  }

  get #isOnWallClock() {
    return this.incident.clock === "wall" && this.incident.status === "open";
  }

  /** The service's clock, not this computer's. */
  get now() {
    return (
      seconds(this.incident.now) +
      (this.#isOnWallClock ? Math.floor((performance.now() - this.#readAt) / 1000) : 0)
    );
  }

  get canChange() {
    return this.incident.status === "open" && document.body.dataset.role !== "reader";
  }

  get look() {
    const { status, in_force: inForce } = this.incident;
    return status === "ended" ? "superseded" : !inForce ? "forecast" : inForce.valid ? "force" : "overtaken";
  }

  /** Everything is fetched before anything is shown, so that the screen is never half of each state. */
  async #read() {
    const signal = patiently(this.signal);
    const incident = await get(this.path, { signal });
    const readAt = performance.now();
    const { in_force: inForce } = incident;
    const planKey = inForce && `${inForce.job_id} ${inForce.alternative}`;
    const readLog = async () => {
      const news = await getAll(`${this.path}/log`, {
        query: { kind: LOGGED, cursor: this.log.at(-1)?.number },
        signal,
      });
      const log = [...this.log, ...news];
      return [log, await this.whatIf.read(log, signal)];
    };
    const [orders, plan, placeProposal, [log, placeWhatIf]] = await Promise.all([
      inForce ? getAll(`${this.path}/orders`, { signal }) : [],
      planKey === this.planKey ? this.#plan : inForce && get(`${this.path}/plan`, { signal }),
      this.proposal.read(incident.proposal, signal),
      readLog(),
    ]);
    this.signal.throwIfAborted();
    const ticks = log.slice(this.log.length).filter((it) => it.kind === "given").length;
    if (incident.log_length - this.incident.log_length > ticks || incident.now !== this.incident.now)
      this.#picture++;
    if (planKey !== this.planKey) this.handout.settle();
    Object.assign(this, { incident, orders, log, planKey });
    [this.#plan, this.#readAt] = [plan, readAt];
    placeProposal();
    placeWhatIf();
    this.#openWhatMatters();
    this.render();
    clearTimeout(this.#lookAgain);
    if (this.whatIf.isRunning || (this.proposal.job && isRunning(this.proposal.job)))
      this.#lookAgain = setTimeout(() => this.read().catch(() => {}), UNFINISHED_MS);
  }

  #openWhatMatters() {
    const { proposal, planning, in_force: inForce } = this.incident;
    const isFirst = !inForce && this.#shownTab === "orders";
    const isAnswered = !planning && this.incident.revision >= this.#awaited;
    if (proposal && (isAnswered || (isFirst && !planning))) this.panel.open("proposal");
    if (isAnswered) this.#awaited = Infinity;
  }

  async #post(route, json) {
    try {
      return await post(`${this.path}/${route}`, { json });
    } finally {
      // A failure to read is the connection's, which says so itself. The change may well have been made.
      await this.read().catch(() => {});
    }
  }

  async tell(facts) {
    const { planning, revision } = await post(`${this.path}/updates`, { json: facts });
    if (planning) this.#awaited = revision;
    await this.read().catch(() => {});
  }

  withdraw(fact) {
    const send = () => this.tell({ withdraw: [fact.id] });
    if (!fact.closure) return send();
    const about = `${fact.words} Without it, the trains that wait for the yard are sent on.`;
    ask({ title: "Withdraw the closure", about, fields: {}, verb: "Withdraw it", send });
  }

  async accept(choice) {
    await this.#post("accept", choice);
    this.panel.open("orders");
  }

  give = (order) => this.#post(`orders/${order.id}/given`);
  compare = (whatIf) => this.#post("comparisons", whatIf);
  end = (remark) => this.#post("end", remark);

  planWarnings = () => warningsFold(this.panel, this.#plan);

  downloads() {
    const { id, in_force: inForce } = this.incident;
    return downloads(
      this.board,
      id,
      this.path,
      inForce.alternative === null ? `jobs/${inForce.job_id}` : null,
    );
  }

  #fillSheet(groups, title = "Orders") {
    const { incident, railway, now } = this;
    const cautions = {
      forecast: "No plan is in force.",
      overtaken: "OVERTAKEN: these orders no longer work.",
      superseded: "The incident has ended.",
    };
    const about = incident.closures.map((it) => `${closureWords(it, railway, now)}.`).join(" ");
    const warnings = incident.in_force?.warnings ?? [];
    fillOrderSheet({
      title: `${title}: ${incident.name}`,
      about,
      caution: cautions[this.look],
      groups,
      warnings,
      zone: railway.zone,
      now,
    });
  }

  printOrders(groups, title) {
    this.#fillSheet(groups, title);
    this.printing = true;
    window.addEventListener("afterprint", () => (this.printing = false), { once: true });
    print();
  }

  render() {
    if (this.signal.aborted) return;
    const { panel, proposal, whatIf, handout } = this;
    if (panel.openTab !== this.#shownTab) handout.settle();
    const tabs = [
      proposal.job && proposal.tab(),
      handout.ordersTab(),
      handout.arrivalsTab(),
      factsTab(this),
      whatIf.tab(),
      this.#logTab(),
    ];
    panel.show(tabs.filter(Boolean));
    this.#shownTab = panel.openTab;
    const reader = { proposal, whatif: whatIf }[panel.openTab];
    update(byId("choices"), reader?.cards());
    update(byId("picked"), pickedBar(this));
    update(byId("context"), this.#context());
    this.#showHeadline();
    this.#draw(reader?.subject() ?? this.#present());
  }

  #present() {
    const labels = {
      forecast: "Forecast, without orders",
      force: "In force",
      overtaken: "In force, overtaken",
      superseded: "Ended",
    };
    return { path: this.path, version: this.#picture, look: this.look, label: labels[this.look] };
  }

  #draw(subject) {
    const key = JSON.stringify(subject);
    if (key === this.drawnKey) return;
    this.drawnKey = key;
    const cancelled = this.incident.decisions.filter((it) => it.code === "cancel").map((it) => it.train);
    this.drawn = this.board.show({ ...subject, railway: this.railway, cancelled }).catch((error) => {
      // It is tried again with the next news. A lost connection has its own notice.
      this.drawnKey = null;
      if (error.status !== 0) showError(error);
    });
  }

  #context() {
    const { incident, railway, now, dialogs } = this;
    const closure = (it) => {
      const words = closureWords(it, railway, now);
      return this.canChange
        ? button([words, element("span", { class: "cue" }, "Change")], () => dialogs.closure(it), {
            class: "closure",
          })
        : element("span", { class: "muted" }, words);
    };
    const clock = [element("strong", {}, railway.zone.clock(now)), ` ${railway.zone.day(now)}`];
    return [
      element("h1", {}, incident.name),
      element("div", { class: "closures" }, incident.closures.map(closure)),
      spacer(),
      element("time", { class: "clock", title: railway.zone.name }, clock),
      incident.clock === "manual" && this.canChange && button("Move the clock", () => dialogs.clock()),
      link({ incident: incident.id, view: "handover" }, incident.status === "open" ? "Handover" : "Report", {
        class: "button",
      }),
    ];
  }

  #showHeadline() {
    const { incident, proposal, panel, railway, now } = this;
    const standing = standingOf(incident);
    const due = this.orders.filter((it) => it.to_pass_on && !isArrival(it)).map((it) => dueAt(it));
    const next = d3.min(due) <= now ? "now" : due.length && `by ${railway.zone.spoken(d3.min(due), now)}`;
    const by = incident.in_force?.accepted_by;
    const handing = `${by ? `Accepted by ${by}. ` : ""}${due.length ? `${counted(due.length, "order")} to give, the next ${next}.` : "Every order has been given."}`;
    const proposed =
      proposal.job &&
      `${incident.proposal.metrics ? "A proposal is waiting." : "No plan keeps every rule."} ${proposal.summary()} ${proposal.deadline() ?? ""}`;
    showHeadline({
      ...standing,
      text:
        incident.status === "ended"
          ? "It can be read, but no longer changed."
          : [
              standing.look === "force" && `${handing} `,
              proposed && element("span", { class: standing.look === "force" && "proposed" }, proposed),
              !proposed && standing.look !== "force" && incident.in_force?.valid && handing,
            ],
      busy: incident.planning && "Planning…",
      actions: [
        proposal.job &&
          panel.openTab !== "proposal" &&
          button("Read the proposal", () => panel.open("proposal"), { class: "primary" }),
        incident.error && !incident.planning && this.canChange && button("Plan again", () => this.tell({})),
      ],
    });
    document.title = `${proposal.job ? "Proposal" : standing.title} · ${incident.name} · Yardhold`;
  }

  #logTab() {
    const { panel, railway, now } = this;
    const row = (entry) =>
      panel.row(
        `log ${entry.number}`,
        {},
        {
          time: marginTime(entry.now, railway.zone, now),
          content: entry.message,
          note: entry.by !== "(yardhold)" && entry.by,
          look: entry.kind === "given" ? "given" : "",
        },
      );
    const parts = () => ({
      body: element("ol", {}, this.log.slice(-MOST_LOGGED).toReversed().map(row)),
      foot: link(
        {
          timetable: this.incident.timetable_id,
          tab: "assumptions",
          yard: this.incident.closures[0]?.yard ?? "",
        },
        "What the timetable assumes",
      ),
    });
    return { id: "log", name: "Log", parts };
  }
}
