// Keeps the verdicts of badges up to date. Badges with the same options share a client.

import { connect, PcmtError } from "./index.js";

/** @import { Client } from "./client.js" */
/** @import { ConnectOptions, Stop, Verdict } from "./types.js" */

/**
 * @typedef {object} Watcher
 * @property {(client: Client) => Promise<Verdict>} ask
 * @property {AbortSignal} signal Ends the watch. No callback follows it.
 * @property {(verdict: Verdict) => void} onVerdict
 * @property {(error: unknown) => void} onError
 */

const FIRST_RETRY = 2000;
const LONGEST_RETRY = 60_000;

/** Errors that may pass. */
const PASSING = ["unknown-height", "storage"];

/** @type {Map<string, { client: Promise<Client>, users: number }>} */
const shared = new Map();

/**
 * @param {ConnectOptions} options
 * @param {Watcher} watcher
 */
export async function watch(options, watcher) {
  try {
    await keepAsking(await borrow(options, watcher.signal), watcher);
  } catch (error) {
    if (!watcher.signal.aborted) watcher.onError(error);
  }
}

/**
 * Ends only at fraud, the one verdict that is final: even a stop is lifted by a new key.
 * Asking again is safe, since the client asks for the same cells.
 * @param {Client} client
 * @param {Watcher} watcher
 */
async function keepAsking(client, { ask, signal, onVerdict, onError }) {
  /** @type {Verdict | undefined} */
  let latest;
  const isFinal = () => latest?.status === "fraud";
  /** @param {Verdict} verdict */
  const report = (verdict) => {
    if (signal.aborted || isFinal()) return;
    latest = verdict;
    onVerdict(verdict);
  };
  /** @param {unknown} error */
  const complain = (error) => {
    const hasEvidence = isFinal() || latest?.stop !== undefined;
    if (!signal.aborted && !hasEvidence) onError(error);
  };
  client.addEventListener("error", ({ detail }) => complain(detail), { signal });
  client.addEventListener("verdict", ({ detail }) => latest && takesBack(detail, latest) && report(detail), { signal });

  let pause = FIRST_RETRY;
  while (!isFinal()) {
    const verdict = await ask(client).catch((error) => {
      if (!(error instanceof PcmtError && PASSING.includes(error.code))) throw error;
      complain(error);
    });
    if (verdict) report(verdict);
    if (verdict?.status === "available") {
      await untilDoubted(client, verdict, signal);
    } else if (!isFinal()) {
      await untilWorthRetrying(client, pause, signal);
      pause = Math.min(2 * pause, LONGEST_RETRY);
    }
  }
}

/**
 * Only evidence carries over from other badges, which may ask for another confidence.
 * @param {Verdict} event
 * @param {Verdict} shown
 */
function takesBack(event, shown) {
  if (event.commitment !== shown.commitment) return false;
  return event.status === "fraud" || (event.stop !== undefined && reaches(event.stop, shown));
}

/**
 * @param {Stop} stop
 * @param {Verdict} verdict
 */
function reaches(stop, { height }) {
  return height === undefined || height >= stop.height;
}

/**
 * @param {ConnectOptions} options
 * @param {AbortSignal} signal Gives the client back.
 */
function borrow(options, signal) {
  const key = JSON.stringify(options);
  const entry = shared.get(key) ?? { client: connect(options), users: 0 };
  const forget = () => shared.get(key) === entry && shared.delete(key);
  if (entry.users++ === 0) {
    shared.set(key, entry);
    entry.client.then((client) => client.addEventListener("error", forget), forget);
  }
  signal.addEventListener("abort", async () => {
    if (--entry.users > 0) return;
    forget();
    const client = await entry.client.catch(() => undefined);
    await client?.close();
  });
  return entry.client;
}

/**
 * Waits for a reason to ask again about a block that passed. The client takes back only
 * its recent verdicts, and a badge may outlast them.
 * @param {Client} client
 * @param {Verdict} passed
 * @param {AbortSignal} signal
 */
function untilDoubted(client, passed, signal) {
  /** @param {{ commitment: string }} subject */
  const isThisBlock = ({ commitment }) => commitment === passed.commitment;
  return until(signal, (wake, options) => {
    client.addEventListener("fraud", ({ detail }) => isThisBlock(detail) && wake(), options);
    client.addEventListener("stop", ({ detail }) => reaches(detail, passed) && wake(), options);
    client.addEventListener(
      "verdict",
      ({ detail }) => isThisBlock(detail) && detail.status === "unavailable" && wake(),
      options,
    );
  });
}

/**
 * Waits out the pause, unless a relay comes up or a stop is lifted first.
 * @param {Client} client
 * @param {number} pause
 * @param {AbortSignal} signal
 */
function untilWorthRetrying(client, pause, signal) {
  return until(signal, (wake, options) => {
    const timer = setTimeout(wake, pause);
    options.signal.addEventListener("abort", () => clearTimeout(timer));
    client.addEventListener("connection", ({ detail }) => detail.connected && wake(), options);
    client.addEventListener("resumed", wake, options);
  });
}

/**
 * Waits until one of the listeners that `listen` adds calls `wake`, and then removes them all.
 * @param {AbortSignal} signal Makes it throw.
 * @param {(wake: () => void, options: { signal: AbortSignal }) => void} listen
 */
async function until(signal, listen) {
  signal.throwIfAborted();
  const waiting = new AbortController();
  await new Promise((resolve) => {
    const wake = () => resolve(undefined);
    signal.addEventListener("abort", wake, { signal: waiting.signal });
    listen(wake, { signal: waiting.signal });
  });
  waiting.abort();
  signal.throwIfAborted();
}
