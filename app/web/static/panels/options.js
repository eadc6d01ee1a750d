// A control for each job option that is a number, a text, a switch or a choice, made from its schema.
import { element, option } from "../dom.js";
import { OPTIONS } from "../job-options.js";

// A dispatcher's words for some options and choices. The others go by their own names.
const WORDS = {
  objective: "Keep lowest",
  deviation: "Delay to other trains",
  transport_time: "Interrupted trains' time under way",
  feasible: "Nothing: any valid plan",
  recovery_s: "Others back on time within",
  arrival_window_s: "Interrupted trains in within",
  retrack_passenger: "Passenger trains may change tracks",
  reroute: "Freight trains may take another route",
  notice_s: "Time to pass an order on",
  min_gain_s: "Least saving for a changed order",
  max_line_wait_s: "Longest wait on the open line",
  gap: "Gap to the bound, 0 to 1",
};

const words = (name) =>
  WORDS[name] ?? name[0].toUpperCase() + name.slice(1).replace(/_s$/, "").replaceAll("_", " ");

/** The controls, which start at `values` or else the defaults, and a function that reads those that were changed. */
export function optionControls(values) {
  const controls = Object.entries(OPTIONS)
    .map(([name, schema]) => [name, { ...schema, ...schema.anyOf?.find((it) => it.type !== "null") }])
    .filter(([, { type, format }]) => ["boolean", "integer", "number", "string"].includes(type) && !format)
    .map(([name, schema]) => ({
      name,
      ...control(name, { ...schema, ...(name in values && { default: values[name] }) }),
    }));
  const before = controls.map((it) => it.read());
  const changed = () => controls.filter((it, index) => it.read() !== before[index]);
  return {
    labels: controls.map((it) => it.label),
    read: () => Object.fromEntries(changed().map((it) => [it.name, it.read()])),
  };
}

function control(name, schema) {
  const title = schema.description;
  if (schema.type === "boolean") {
    const box = element("input", { type: "checkbox", checked: schema.default });
    return { label: element("label", { class: "inline", title }, box, words(name)), read: () => box.checked };
  }
  // Durations in whole seconds are the railway's, which a dispatcher gives in minutes.
  const inMinutes = name.endsWith("_s") && schema.type === "integer";
  const scale = inMinutes ? 60 : 1;
  const unit = inMinutes ? ", min" : name.endsWith("_s") ? ", s" : "";
  const isText = schema.type === "string";
  const scaled = (number) => number && number / scale;
  const input = schema.enum
    ? element(
        "select",
        {},
        schema.default == null && option("", "Not set"),
        schema.enum.map((value) => option(value, words(value))),
      )
    : element("input", {
        type: isText ? "text" : "number",
        min: scaled(schema.minimum ?? schema.exclusiveMinimum),
        max: scaled(schema.maximum),
        step: schema.type === "integer" && !inMinutes ? 1 : "any",
        placeholder: inMinutes && schema.default == null && "No limit",
      });
  if (schema.default != null) input.value = isText ? schema.default : scaled(schema.default);
  const value = () => (isText ? input.value : inMinutes ? Math.round(60 * input.value) : Number(input.value));
  return {
    label: element("label", { title }, words(name) + unit, input),
    read: () => (input.value === "" ? null : value()),
  };
}
