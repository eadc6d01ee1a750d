// The page builds every element through here. Strings become text nodes, so a name is never markup.

export const byId = (id) => document.getElementById(id);

function dispatch(event) {
  this.listeners[event.type]?.(event);
}

function listen(node, listeners) {
  node.listeners = listeners;
  for (const name of Object.keys(listeners)) node.addEventListener(name, dispatch);
}

function built(node, attributes, children) {
  const listeners = {};
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") listeners[name] = value;
    else if (value != null && value !== false) node.setAttribute(name, value);
  }
  listen(node, listeners);
  return fill(node, children);
}

export const element = (tag, attributes = {}, ...children) =>
  built(document.createElement(tag), attributes, children);

export const shape = (tag, attributes = {}, ...children) =>
  built(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export function fill(node, ...children) {
  const fragment = document.createDocumentFragment();
  for (const child of children.flat(Infinity)) if (child) fragment.append(child);
  node.replaceChildren(fragment);
  return node;
}

/**
 * Like `fill`, but keeps the nodes that are there, so that a live update swallows no click, focus or scroll
 * position. A node with a `data-key` stays with that key. The others are matched in order.
 */
export function update(node, ...children) {
  const wanted = [...fill(document.createDocumentFragment(), children).childNodes];
  const identity = (it) => `${it.nodeName} ${it.dataset?.key ?? ""}`;
  const spare = Map.groupBy(node.childNodes, identity);
  const next = wanted.map((it) => {
    const old = spare.get(identity(it))?.shift();
    return old ? madeLike(old, it) : it;
  });
  for (const unused of [...spare.values()].flat()) unused.remove();
  let place = node.firstChild;
  for (const it of next) {
    if (it === place) place = place.nextSibling;
    else node.insertBefore(it, place);
  }
  return node;
}

function madeLike(old, model) {
  if (old === model) return old;
  if (old.nodeType === Node.TEXT_NODE) {
    if (old.data !== model.data) old.data = model.data;
    return old;
  }
  // Whether a fold is open is the user's business.
  for (const name of new Set([...old.getAttributeNames(), ...model.getAttributeNames()])) {
    const value = model.getAttribute(name);
    if (name === "open" || value === old.getAttribute(name)) continue;
    if (value === null) old.removeAttribute(name);
    else old.setAttribute(name, value);
  }
  listen(old, model.listeners);
  return update(old, [...model.childNodes]);
}

export const option = (value, text) => element("option", { value }, text);
export const paragraph = (text, look) => element("p", { class: look }, text);
export const badge = (text, look = "") => element("span", { class: `badge ${look}` }, text);
export const spacer = () => element("span", { class: "spacer" });

export const link = (address, text, attributes = {}) =>
  element("a", { href: `?${new URLSearchParams(address)}`, ...attributes }, text);

export const button = (text, work, attributes = {}) =>
  element("button", { type: "button", click: action(work), ...attributes }, text);

export const menu = (title, items, look = "") =>
  element("details", { class: `menu ${look}` }, element("summary", {}, title), element("div", {}, items));

export const terms = (pairs, attributes = {}) =>
  element(
    "dl",
    attributes,
    pairs.map(([name, value]) => [element("dt", {}, name), element("dd", {}, value)]),
  );

export const figures = (pairs) =>
  element(
    "dl",
    { class: "figures" },
    pairs.map(([name, ...value]) => element("div", {}, element("dt", {}, name), element("dd", {}, value))),
  );

export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
export const listed = (words) => new Intl.ListFormat("en-GB").format(words);

export const sentences = (error) => error.messages ?? [error.message];

export function showError(error) {
  if (error.name === "AbortError") return;
  const lines = element(
    "div",
    {},
    sentences(error).map((message) => paragraph(message)),
  );
  fill(byId("alert"), lines, element("button", { click: clearError }, "Dismiss")).hidden = false;
}

export function clearError() {
  byId("alert").hidden = true;
}

const busy = new WeakSet();

/** A listener that reports its own failure, and that a second click cannot start twice. */
export function action(work) {
  return async (event) => {
    const control = event.currentTarget;
    event.preventDefault();
    // By the second half of a double click, another button may be in this one's place.
    if (busy.has(control) || event.detail > 1) return;
    busy.add(control);
    control.closest(".menu")?.removeAttribute("open");
    clearError();
    try {
      await work(event);
    } catch (error) {
      showError(error);
    } finally {
      busy.delete(control);
    }
  };
}
