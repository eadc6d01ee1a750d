// The public API. Addresses are relative, so the page works under any prefix that a proxy gives it.
import { byId, element } from "./dom.js";

const KEY = "yardhold.key";
let asking = null;

class Problem extends Error {
  constructor(status, body) {
    super(body.detail ?? body.title ?? `The service answered with status ${status}.`);
    this.status = status;
    this.code = body.code;
    this.faults = body.errors ?? [];
    this.messages = this.faults.length ? this.faults.map((fault) => fault.message) : [this.message];
  }
}

/** One dialog serves every request that is waiting for a key. */
function askForKey() {
  asking ??= new Promise((resolve) => {
    const dialog = byId("key-dialog");
    const form = dialog.querySelector("form");
    dialog.querySelector(".faults").hidden = !sessionStorage.getItem(KEY);
    dialog.returnValue = "";
    dialog.onclose = () => {
      const given = dialog.returnValue === "use";
      if (given) sessionStorage.setItem(KEY, form.elements.key.value.trim());
      form.reset();
      asking = null;
      resolve(given);
    };
    dialog.showModal();
  });
  return asking;
}

export function forgetKey() {
  sessionStorage.removeItem(KEY);
}

async function send(method, path, { query = {}, json, body, headers = {}, signal } = {}) {
  const parameters = new URLSearchParams();
  for (const [name, values] of Object.entries(query)) {
    for (const value of [values ?? []].flat()) parameters.append(name, value);
  }
  const content = json ? { "Content-Type": "application/json" } : {};
  for (;;) {
    const key = sessionStorage.getItem(KEY);
    const response = await fetch(`v1/${path}${parameters.size ? "?" : ""}${parameters}`, {
      method,
      signal,
      body: json ? JSON.stringify(json) : body,
      headers: { ...headers, ...content, ...(key && { Authorization: `Bearer ${key}` }) },
    }).catch((error) => {
      throw signal?.aborted ? error : new Problem(0, { detail: "The service cannot be reached." });
    });
    if (response.ok) return response;
    if (response.status !== 401 || !(await askForKey())) {
      throw new Problem(response.status, await response.json().catch(() => ({})));
    }
  }
}

const asJson = (method) => async (path, options) => (await send(method, path, options)).json();
export const get = asJson("GET");
export const post = asJson("POST");

/** The items of every page of a collection. */
export async function getAll(path, { query, signal } = {}) {
  const items = [];
  let cursor = query?.cursor;
  do {
    const page = await get(path, { query: { ...query, limit: 1000, cursor }, signal });
    items.push(...page.items);
    cursor = page.next_cursor;
  } while (cursor);
  return items;
}

/** The text of an event stream as it comes. An EventSource could not carry the API key. */
export async function* stream(path, lastEventId, signal) {
  const { body } = await send("GET", path, { headers: { "Last-Event-ID": lastEventId }, signal });
  const reader = body?.pipeThrough(new TextDecoderStream()).getReader();
  for (let read; reader && !(read = await reader.read()).done;) yield read.value;
}

/** A plain link could not carry the API key. */
export async function download(path, name, query) {
  const href = URL.createObjectURL(await (await send("GET", path, { query })).blob());
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
