// The page builds every element through here. Strings become text nodes, so a name is never markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, attributes = {}, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name, value);
    else if (value != null && value !== false) node.setAttribute(name, value);
  }
  return fill(node, ...children);
}

export function fill(node, ...children) {
  const fragment = document.createDocumentFragment();
  for (const child of children.flat(Infinity)) if (child) fragment.append(child);
  node.replaceChildren(fragment);
  return node;
}

export const option = (value, text) => element("option", { value }, text);

export const terms = (pairs, attributes = {}) =>
  element(
    "dl",
    attributes,
    pairs.map(([name, value]) => [element("dt", {}, name), element("dd", {}, value)]),
  );

export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

export const sentences = (error) => error.messages ?? [error.message];

export function showError(error) {
  if (error.name === "AbortError") return;
  const lines = element(
    "div",
    {},
    sentences(error).map((message) => element("p", {}, message)),
  );
  fill(byId("alert"), lines, element("button", { click: clearError }, "Dismiss")).hidden = false;
}

export function clearError() {
  byId("alert").hidden = true;
}

/** A listener that reports its own failure, and that a second click cannot start twice. */
export function action(work) {
  let busy = false;
  return async (event) => {
    event?.preventDefault();
    if (busy) return;
    busy = true;
    clearError();
    try {
      await work(event);
    } catch (error) {
      showError(error);
    } finally {
      busy = false;
    }
  };
}
