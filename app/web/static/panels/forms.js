// Fields, and the dialog that asks for them. A field is a `label` to show and a `read` for its value.
import { byId, element, fill, option, paragraph, sentences } from "../dom.js";
import { DAY, seconds, stamp } from "../time.js";

const MOST_DAYS = 400;

const labelled = (text, control, read, look) => ({
  label: element("label", { class: look }, text, control),
  control,
  read,
});

export function textField(text, value = "", attributes = {}) {
  const input = element("input", { value, autocomplete: "off", ...attributes });
  return labelled(text, input, () => input.value.trim() || undefined, attributes.required ? "" : "wide");
}

export function numberField(text, value, scale = 1) {
  const step = scale === 1 ? 1 : "any";
  const input = element("input", {
    type: "number",
    min: 0,
    step,
    required: true,
    value: String(value / scale),
  });
  return labelled(text, input, () => Math.round(scale * input.value));
}

export const minutesField = (text, value) => numberField(`${text}, min`, value, 60);

export function checkField(text, checked) {
  const box = element("input", { type: "checkbox", checked });
  return {
    label: element("label", { class: "inline wide" }, box, text),
    control: box,
    read: () => box.checked,
  };
}

/** `choices` are pairs of a value and its words. An empty value reads as none. */
export function choiceField(text, choices, value) {
  const select = element("select", { required: !choices.some(([it]) => it === "") });
  const offer = (pairs, chosen) => {
    fill(
      select,
      pairs.map((pair) => option(...pair)),
    );
    if (pairs.some(([it]) => it === chosen)) select.value = chosen;
  };
  offer(choices, value);
  return { ...labelled(text, select, () => select.value || undefined), offer };
}

/**
 * A day and a 24-hour time in the timetable's zone; a browser's own field would follow the browser's habits.
 * The days reach from the one before `from` to a fortnight after `to`. An `optional` one may be left empty.
 * With `soon`, a typed time is the next such after `from`, unless a day is chosen or `value` is over a day off.
 */
export function timeField(text, zone, value, { from = value, to = value, optional = false, soon } = {}) {
  const first = Math.max(seconds(from), seconds(value ?? from) - (MOST_DAYS / 2) * DAY) - DAY;
  const hours = d3.range(first, Math.min(seconds(to) + 15 * DAY, first + MOST_DAYS * DAY), DAY / 2);
  const days = new Map(hours.map((time) => [zone.toField(time).slice(0, 10), zone.day(time)]));
  const day = element(
    "select",
    { "aria-label": `${text}: day` },
    [...days].map((pair) => option(...pair)),
  );
  const clock = element("input", {
    "aria-label": text,
    required: !optional,
    pattern: "\\s*([01]?\\d|2[0-3])[:.]?[0-5]\\d\\s*",
    title: "A time on the 24-hour clock, such as 09:45",
    placeholder: "hh:mm",
    inputmode: "numeric",
    autocomplete: "off",
    size: 5,
  });
  let given = null;
  const set = (time) => {
    given = seconds(time);
    [day.value, clock.value] = zone.toField(given).split("T");
  };
  set(value ?? from);
  if (value == null) clock.value = "";
  const typedOn = (date) => {
    const digits = clock.value.replace(/\D/g, "").padStart(4, "0");
    return `${date}T${digits.slice(0, 2)}:${digits.slice(2)}`;
  };
  if (soon && given < seconds(from) + DAY) {
    const earliest = zone.toField(seconds(from));
    clock.oninput = () => (day.value = [...days.keys()].find((date) => typedOn(date) >= earliest));
    day.onchange = () => (clock.oninput = null);
  }
  const read = () => {
    const typed = typedOn(day.value);
    if (!clock.value.trim()) return undefined;
    // A field shows whole minutes, so one that is untouched keeps the very second that it was given.
    const time = typed === zone.toField(given) ? given : zone.fromField(typed);
    if (Number.isNaN(time)) throw new Error(`${typed.replace("T", " ")} does not exist in ${zone.name}.`);
    return stamp(time);
  };
  const label = element("div", { class: "time-field" }, element("span", {}, text), clock, day);
  return { label, control: clock, read, set };
}

export const readAll = (fields) =>
  Object.fromEntries(Object.entries(fields).map(([name, field]) => [name, field.read()]));

/** A form that stays as it was typed if `send` fails, and says why. */
export function formOf({ fields, send }, { head, foot }) {
  const faults = element("div", { class: "faults", role: "alert", hidden: true });
  const submit = async (event) => {
    event.preventDefault();
    if (form.ariaBusy === "true") return;
    [form.ariaBusy, faults.hidden] = ["true", true];
    try {
      await send(readAll(fields));
    } catch (error) {
      // The name of the request's field means nothing to somebody who filled in a form.
      const plain = sentences(error).map((it) =>
        it.replace(/^\w+(\[\d+\])?(\.\w+)*: (.)/, (...match) => match[3].toUpperCase()),
      );
      fill(
        faults,
        plain.map((message) => paragraph(message)),
      ).hidden = false;
      faults.scrollIntoView({ block: "nearest" });
    } finally {
      form.ariaBusy = "false";
    }
  };
  const pairs = element(
    "div",
    { class: "pairs" },
    Object.values(fields).map((field) => field.label),
  );
  const form = element("form", { submit }, head, pairs, faults, element("footer", {}, foot));
  form.addEventListener(
    "invalid",
    ({ target }) => target.closest("details")?.toggleAttribute("open", true),
    true,
  );
  return form;
}

export function ask({ title, about, fields, verb = "Replan", send }) {
  const dialog = byId("ask-dialog");
  const sendAndClose = async (values) => {
    await send(values);
    dialog.close();
  };
  const head = [element("h2", { id: "ask-title" }, title), about && paragraph(about, "muted")];
  const foot = [
    element("button", { type: "button", click: () => dialog.close() }, "Back"),
    element("button", { class: "primary" }, verb),
  ];
  fill(dialog, formOf({ fields, send: sendAndClose }, { head, foot })).showModal();
  document.activeElement.select?.();
}
