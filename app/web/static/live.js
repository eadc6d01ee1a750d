// Keeping what is on screen up to date, and saying so when that fails.
import { stream } from "./api.js";
import { byId, element, fill } from "./dom.js";
import { duration } from "./time.js";

const RETRY_MS = 2000;
const POLL_MS = 3000;
// The service sends a comment every 15 s, so a longer silence is a connection that died unnoticed.
const SILENCE_MS = 20_000;

export function pause(ms, signal) {
  return new Promise((resolve) => {
    AbortSignal.any([signal, AbortSignal.timeout(ms)]).onabort = resolve;
    setTimeout(resolve, ms);
  });
}

/** Calls that come while `work` runs are answered by one more run, so a burst costs two. */
export function coalesced(work) {
  let running = Promise.resolve();
  let waiting = null;
  return () => {
    waiting ??= running.then(() => {
      waiting = null;
      return work();
    });
    running = waiting.catch(() => {});
    return waiting;
  };
}

/** `since` is when the connection was lost, or null while there is one. */
export function showConnection(since, error) {
  const lost = since !== null;
  document.body.classList.toggle("disconnected", lost);
  byId("offline").hidden = !lost;
  if (!lost) return;
  const age = Math.round((Date.now() - since) / 1000);
  const [title, text] = [401, 404].includes(error.status)
    ? ["No longer kept up to date. ", error.message]
    : [
        "Connection lost. ",
        `What you see may be out of date${age >= 60 ? `, by ${duration(age)}` : ""}. Trying again…`,
      ];
  if (byId("offline").textContent !== title + text) fill(byId("offline"), element("strong", {}, title), text);
}

/** Runs `read` and `wait` in turn until `signal` aborts, or `wait` returns "over". */
async function keepUp(read, wait, signal) {
  let lostAt = null;
  let fresh = true;
  while (!signal.aborted) {
    try {
      if (!fresh) await read();
      fresh = false;
      signal.throwIfAborted();
      showConnection((lostAt = null));
      if ((await wait()) === "over") return;
    } catch (error) {
      if (signal.aborted) return;
      showConnection((lostAt ??= Date.now()), error);
      if (error.status === 401) return;
      await pause(RETRY_MS, signal);
    }
  }
}

/** A signal for one read, which must not hang for ever on a dead connection. */
export const patiently = (signal) => AbortSignal.any([signal, AbortSignal.timeout(SILENCE_MS)]);

export const poll = (read, signal, interval = () => POLL_MS) =>
  keepUp(read, () => pause(interval(), signal), signal);

/** Reads an incident again on each entry in its log. `latest` gives the incident as it was last read. */
export function followIncident(read, latest, signal) {
  return keepUp(
    read,
    () => {
      if (latest().status === "ended") return "over";
      // A browser has six connections to a host, so tabs in the background must not each hold one.
      return document.hidden ? pause(POLL_MS, signal) : listen(read, latest, signal);
    },
    signal,
  );
}

async function listen(read, latest, signal) {
  const stop = new AbortController();
  const until = { signal: stop.signal };
  const fail = (error) => stop.abort(error);
  document.addEventListener("visibilitychange", () => stop.abort("hidden"), until);
  window.addEventListener("offline", () => fail(new Error("The network is gone.")), until);
  const watchdog = () => setTimeout(() => fail(new Error("The service is silent.")), SILENCE_MS);
  let timer = watchdog();
  try {
    const { id, log_length: after } = latest();
    for await (const text of stream(
      `incidents/${id}/events`,
      after,
      AbortSignal.any([signal, stop.signal]),
    )) {
      clearTimeout(timer);
      timer = watchdog();
      // On the wall clock, orders become done without any entry.
      if (!text.startsWith(": ping") || text.includes("data:") || latest().clock === "wall")
        read().catch(fail);
    }
    // A proxy that cuts every stream short must not set off a storm of requests.
    await pause(250, signal);
  } catch (error) {
    if (stop.signal.reason !== "hidden") throw error;
  } finally {
    clearTimeout(timer);
    stop.abort();
  }
}
