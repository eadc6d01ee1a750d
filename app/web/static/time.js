// Times are Unix seconds. They are shown and typed in the timetable's zone, whatever the browser's is.

export const DAY = 86400;
const STEPS = [60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200, DAY, 2 * DAY, 7 * DAY];
const dayFormat = new Intl.DateTimeFormat("en-GB", {
  timeZone: "UTC",
  weekday: "short",
  day: "numeric",
  month: "short",
});

export const seconds = (time) => (typeof time === "number" ? time : Date.parse(time) / 1000);
export const stamp = (time) => new Date(Math.round(time) * 1000).toISOString();

export function duration(length) {
  if (length < 60) return length ? `${length} s` : "0 min";
  const minutes = Math.round(length / 60);
  const hours = Math.floor(minutes / 60);
  return [hours && `${hours} h`, minutes % 60 && hours < 100 && `${minutes % 60} min`]
    .filter(Boolean)
    .join(" ")
    .replaceAll(" ", "\u00a0");
}

export const lateness = (delay) =>
  delay ? `${duration(Math.abs(delay))} ${delay > 0 ? "late" : "early"}` : "on time";

export class Zone {
  #format;
  #offsets = new Map();

  constructor(name) {
    this.name = name;
    this.#format = new Intl.DateTimeFormat("en", { timeZone: name, timeZoneName: "longOffset" });
  }

  /** Clocks change only on a quarter hour, and asking Intl is slow. */
  offset(time) {
    const quarter = Math.floor(time / 900);
    if (!this.#offsets.has(quarter)) {
      const [, sign, hours, minutes] =
        /([+\-−])(\d\d):(\d\d)/.exec(this.#format.format(quarter * 900_000)) ?? [];
      this.#offsets.set(quarter, sign ? (sign === "+" ? 1 : -1) * (hours * 3600 + minutes * 60) : 0);
    }
    return this.#offsets.get(quarter);
  }

  #wall = (time) => stamp(time + this.offset(time));
  clock = (time) => this.#wall(time).slice(11, 16);
  exact = (time) => this.#wall(time).slice(11, time % 60 ? 19 : 16);
  day = (time) => dayFormat.format((time + this.offset(time)) * 1000).replace(",", "");
  toField = (time) => this.#wall(time).slice(0, 16);
  dated = (time) => `${this.day(time)} ${this.clock(time)}`;

  /** As the orders give a time: to the nearest minute, and with its day only if that is not `now`'s. */
  spoken(moment, now) {
    const time = 60 * Math.round(seconds(moment) / 60);
    return this.day(time) === this.day(now) ? this.clock(time) : this.dated(time);
  }

  /** Of an hour that occurs twice, the first. NaN for one that the clocks skip. */
  fromField(text) {
    const wall = seconds(`${text}Z`);
    if (Number.isNaN(wall)) return NaN;
    const readings = [wall - DAY, wall + DAY].map((near) => wall - this.offset(near));
    return readings.find((time) => time + this.offset(time) === wall) ?? NaN;
  }

  /** The axis is elapsed time, so an hour is repeated or missing in the labels when the clocks change. */
  ticks(start, end, most) {
    const step = STEPS.find((size) => (end - start) / size <= most) ?? STEPS.at(-1);
    const marks = [];
    for (const offset of new Set([start, (start + end) / 2, end].map((time) => this.offset(time)))) {
      for (let time = Math.ceil((start + offset) / step) * step - offset; time <= end; time += step) {
        if (this.offset(time) === offset) marks.push(time);
      }
    }
    return marks
      .sort((one, other) => one - other)
      .map((time, index) => {
        const midnight = this.clock(time) === "00:00";
        if (step >= DAY) return { time, midnight, label: this.day(time).slice(4), note: "" };
        const changed = index && this.offset(time) !== this.offset(marks[index - 1]);
        const note = midnight || !index ? this.day(time) : changed ? "clocks change" : "";
        return { time, midnight, label: this.clock(time), note };
      });
  }
}
