// What a dispatcher can tell an incident. Each dialog starts from what is picked, and sends one update.
import { get } from "../api.js";
import { seconds, stamp } from "../time.js";
import { checkedClosure, closureFields, locationChoices } from "./closure.js";
import { ask, checkField, choiceField, minutesField, textField, timeField } from "./forms.js";
import { optionControls } from "./options.js";

const HOUR_S = 3600;

const noteField = () => textField("Note, for the log");
const toMinute = (time) => 60 * Math.round(seconds(time) / 60);

function trackWords({ id, hold, length_m: length }) {
  return [id, [id, hold && "siding", length && `${length} m`].filter(Boolean).join(" · ")];
}

/** `desk` gives the `incident`, its `railway`, `now`, and `tell` to send an update. */
export class FactDialogs {
  constructor(desk) {
    this.desk = desk;
    this.railway = desk.railway;
  }

  #time(text, value, optional = false, soon = false) {
    const { now } = this.desk;
    const days = { from: Math.min(now, value ?? now), to: Math.max(now, value ?? now), optional, soon };
    return timeField(text, this.railway.zone, value, days);
  }

  #reopening() {
    return d3.max(this.desk.incident.closures, (it) => seconds(it.end)) ?? toMinute(this.desk.now) + HOUR_S;
  }

  async #train(id) {
    const { items } = await get(`incidents/${this.desk.incident.id}/trains`, { query: { train: id } });
    return items[0];
  }

  /** The places that a train has yet to leave. */
  #ahead(train, withSidings = false) {
    const { zone, locations } = this.railway;
    const calls = train.calls.filter((call) => call.departure && seconds(call.departure) >= this.desk.now);
    if (!calls.length)
      throw new Error(
        `${train.id} has no station left before its destination. If it has not got that far, report its position.`,
      );
    return calls.map(({ location, arrival, departure }) => {
      const { name, tracks } = locations.get(location);
      const sidings = withSidings && arrival && tracks.some((track) => track.hold) ? " · siding" : "";
      return [location, `${zone.spoken(arrival ?? departure, this.desk.now)} ${name}${sidings}`];
    });
  }

  /** A choice among the tracks of whichever station `place` holds. */
  #trackField(place, none, track) {
    const choices = () => {
      const location = this.railway.locations.get(place.read());
      return [["", none], ...(location?.kind === "yard" ? [] : (location?.tracks ?? []).map(trackWords))];
    };
    const field = choiceField("Track", choices(), track);
    place.control.addEventListener("change", () => field.offer(choices()));
    return field;
  }

  #decide(title, about, fields, decision) {
    const send = (values) => this.desk.tell({ decisions: [{ ...decision, ...values }] });
    ask({ title, about, fields: { ...fields, note: noteField() }, send });
  }

  async hold({ train, location, track }) {
    const place = choiceField("At", this.#ahead(await this.#train(train), true), location);
    const fields = {
      location: place,
      track: this.#trackField(place, "Any siding", track),
      until: this.#time("Until", null, true),
    };
    const about = "Without a time, it waits until the yard can take it.";
    this.#decide(`Hold ${train}`, about, fields, { code: "hold", train });
  }

  holdHere({ location, track }) {
    const place = choiceField("At", [[location, this.railway.name(location)]]);
    const fields = {
      train: textField("Train", "", { required: true, list: "findable" }),
      location: place,
      track: this.#trackField(place, "Any siding", track),
      until: this.#time("Until", null, true),
    };
    const about = "Without a time, it waits until the yard can take it.";
    this.#decide(`Hold a train at ${this.railway.name(location)}`, about, fields, { code: "hold" });
  }

  async noHold({ train, location }) {
    const choices = [...this.#ahead(await this.#train(train), true), ["", "Anywhere but at its origin"]];
    const fields = { location: choiceField("Not at", choices, location) };
    this.#decide(`Do not hold ${train}`, null, fields, { code: "no_hold", train });
  }

  noHoldsHere({ location }) {
    this.#decide(`Hold no train at ${this.railway.name(location)}`, null, {}, { code: "no_hold", location });
  }

  async late({ train }) {
    const fields = {
      delay_s: minutesField("Late by", 20 * 60),
      location: choiceField("When it leaves", this.#ahead(await this.#train(train))),
    };
    const send = (values) => this.desk.tell({ estimates: [{ train, ...values }] });
    ask({ title: `${train} is late`, about: "Against its timetable.", fields, send });
  }

  async position({ train }) {
    const { calls } = await this.#train(train);
    const { now } = this.desk;
    const reached = Math.max(
      calls.findLastIndex((it) => seconds(it.arrival ?? it.departure) <= now),
      0,
    );
    const choices = calls.map((it, index) => [String(index), this.railway.name(it.location)]);
    const call = choiceField("Place", choices, String(reached));
    const place = { control: call.control, read: () => calls[call.read()].location };
    const events = [
      ["arrival", "Arrived"],
      ["departure", "Left"],
    ];
    const hasLeft = !calls[reached].arrival || seconds(calls[reached].departure) <= now;
    const event = hasLeft ? "departure" : "arrival";
    const fields = {
      event: choiceField("It has", events, event),
      call,
      time: this.#time("At", Math.min(seconds(calls[reached][event]), now)),
      track: this.#trackField(place, "As expected"),
    };
    const send = (values) =>
      this.desk.tell({
        // An exercise's clock goes on to the report, which cannot lie in its future.
        now:
          this.desk.incident.clock === "manual" && seconds(values.time) > this.desk.now
            ? values.time
            : undefined,
        positions: [
          {
            train,
            location: place.read(),
            call: Number(values.call),
            track: values.track,
            [values.event]: values.time,
          },
        ],
      });
    const about = "The report says that it has got no further than this by now.";
    ask({ title: `Where ${train} is`, about, fields, verb: "Report", send });
  }

  async arriveBy({ train }) {
    const last = (await this.#train(train)).calls.at(-1);
    const expected = this.railway.zone.spoken(last.arrival, this.desk.now);
    const about = `Under the orders in force, it reaches ${this.railway.name(last.location)} at ${expected}.`;
    const fields = { time: this.#time("In by", toMinute(last.arrival)) };
    this.#decide(`${train} must be in by`, about, fields, { code: "arrive_by", train });
  }

  admit({ train }) {
    this.#decide(`Let ${train} in`, "The yard takes it although it is closed.", {}, { code: "admit", train });
  }

  async divert({ train }) {
    const { planned } = await this.#train(train);
    const [origin, destination] = [planned[0].location, planned.at(-1).location];
    const closed = this.desk.incident.closures.flatMap((it) => [it.yard, ...it.parts]);
    const yards = [...this.railway.hopsFrom(destination).keys()].filter(
      (id) => this.railway.isYard(id) && ![origin, destination, ...closed].includes(id),
    );
    if (!yards.length) throw new Error("The timetable has no other yard to divert it to.");
    const fields = {
      yard: choiceField(
        "To",
        yards.map((id) => [id, this.railway.name(id)]),
      ),
    };
    const about = "The yards nearest its own come first. Check that the yard can take it.";
    this.#decide(`Divert ${train}`, about, fields, { code: "divert", train });
  }

  cancel({ train }) {
    const about = "Only a train that has not set out can be cancelled.";
    this.#decide(`Cancel ${train}`, about, {}, { code: "cancel", train });
  }

  waitOnLine({ train }) {
    const about = "For any length of time, which blocks the line for others.";
    this.#decide(`${train} may wait on the open line`, about, {}, { code: "wait_on_line", train });
  }

  manual({ train }) {
    const about = "The plan will keep it clear of nothing, and give it no orders.";
    this.#decide(`See to ${train} yourself`, about, {}, { code: "manual", train });
  }

  #blockagePeriod() {
    return {
      start: this.#time("From", this.desk.now),
      end: this.#time("Until", Math.max(this.#reopening(), this.desk.now) + HOUR_S),
    };
  }

  #block(title, fields) {
    const send = ({ track, note, ...blockage }) =>
      this.desk.tell({ blockages: [{ ...blockage, tracks: track ? [track] : [] }], note });
    ask({ title, fields: { ...fields, ...this.#blockagePeriod(), note: noteField() }, send });
  }

  occupied({ location, track }) {
    const place = choiceField(
      "Station",
      locationChoices(this.railway, (it) => it.kind !== "yard"),
      location,
    );
    const first = this.railway.locations.get(place.read())?.tracks.find((it) => it.hold)?.id;
    this.#block("A track is occupied", {
      location: place,
      track: this.#trackField(place, "Every track", track ?? first),
    });
  }

  lineBlocked({ segment }) {
    const { segments, name } = this.railway;
    const lines = d3.sort(
      [...segments.values()].map((it) => [it.id, `${name(it.from)} – ${name(it.to)}`]),
      ([, words]) => words,
    );
    const line = choiceField("Between", lines, segment);
    const tracks = () => [["", "Every track"], ...(segments.get(line.read()).tracks ?? []).map(trackWords)];
    const track = choiceField("Track", tracks());
    line.control.addEventListener("change", () => track.offer(tracks()));
    this.#block("A line is blocked", { segment: line, track });
  }

  closure(closure) {
    const start = toMinute(this.desk.now);
    const fields = closureFields(this.railway, closure ?? { start, end: start + 3 * HOUR_S });
    const send = (values) => {
      // Only what was changed is sent, so that a colleague's change to another field stays.
      const same = (name) =>
        ["start", "end"].includes(name)
          ? seconds(values[name]) === seconds(closure[name])
          : String(values[name]) === String(closure[name]);
      const changed = Object.entries(checkedClosure(values)).filter(([name]) => !closure || !same(name));
      return this.desk.tell({ closures: [{ id: closure?.id, ...Object.fromEntries(changed) }] });
    };
    ask({ title: closure ? "Change the closure" : "Close another yard", fields, send });
    if (closure) fields.end.control.select();
    if (closure) fields.end.control.focus();
  }

  diversion() {
    const fields = {
      yard: choiceField(
        "Yard",
        locationChoices(this.railway, (it) => it.kind === "yard"),
      ),
      penalty_s: minutesField("Counts as a delay of", HOUR_S),
    };
    const about = "The plan chooses which trains, if any, end there.";
    ask({
      title: "Another yard can take trains",
      about,
      fields,
      send: (it) => this.desk.tell({ diversions: [it] }),
    });
  }

  note() {
    const fields = { note: textField("Note", "", { required: true }) };
    fields.note.label.className = "wide";
    ask({ title: "A note for the log", fields, verb: "Save", send: (values) => this.desk.tell(values) });
  }

  options() {
    const { options, auto_accept: automatic } = this.desk.incident;
    const { labels, read } = optionControls(options);
    const fields = {
      auto_accept: checkField("Put each proposal in force that needs no alternative", automatic),
      options: { label: labels, read },
    };
    const send = (values) =>
      this.desk.tell({
        ...values,
        auto_accept: values.auto_accept === automatic ? undefined : values.auto_accept,
      });
    ask({ title: "Options", fields, send });
  }

  clock() {
    const fields = { now: this.#time("Time now", toMinute(this.desk.now) + 600) };
    const about = "The timetable is not today's, so time passes only when you say so. It cannot go back.";
    ask({
      title: "Move the clock",
      about,
      fields,
      verb: "Move it",
      send: (values) => this.desk.tell(values),
    });
  }

  whatIf() {
    const { closures } = this.desk.incident;
    const end = Math.max(seconds(closures[0].end), toMinute(this.desk.now));
    const times = [end, end + HOUR_S, end + 2 * HOUR_S, null];
    const names = ["It may reopen at", "Or at", "Or else at", "Or lastly at"];
    const fields = Object.fromEntries(
      times.map((time, index) => [`time${index}`, this.#time(names[index], time, index > 1, true)]),
    );
    if (closures.length > 1)
      fields.closure = choiceField(
        "Yard",
        closures.map((it) => [it.id, this.railway.name(it.yard)]),
      );
    const send = ({ closure, ...given }) => {
      const reopenings = d3.sort(new Set(Object.values(given).filter(Boolean).map(seconds))).map(stamp);
      return this.desk.compare({ reopenings, closure_id: closure });
    };
    const about = "This changes nothing. It shows the orders that are safe either way.";
    ask({ title: "What if it reopens at another time?", about, fields, verb: "Compare", send });
  }

  end() {
    const about = "It can then be read, but no longer changed. Its trains are no longer planned for.";
    ask({
      title: "End the incident",
      about,
      fields: { note: noteField() },
      verb: "End it",
      send: (it) => this.desk.end(it),
    });
  }
}
