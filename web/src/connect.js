import { check, checkOptions, kinds } from "./arguments.js";
import { Channel } from "./channel.js";
import { Client } from "./client.js";
import { abortedBy, PcmtError } from "./errors.js";
import { fetchWasm } from "./fetch-wasm.js";
import { startThread } from "./thread.js";

/** @import { Start } from "./messages.js" */
/** @import { ConnectOptions, Disposal } from "./types.js" */

const NEEDED_GLOBALS = ["Blob", "CustomEvent", "MessageChannel", "TextDecoder", "TextEncoder", "crypto"];

/**
 * Starts a light client. It resolves once the wasm is up, whether or not a relay
 * answers, and fires no event before that.
 * @param {ConnectOptions} options
 * @returns {Promise<Client & Disposal>}
 */
export async function connect(options) {
  checkConnectOptions(options);
  checkRuntime(options);
  const { relays, watchers = [], signal, wasm, wasmUrl, workerUrl, storage = "pcmt", WebSocket, ...settings } = options;
  if (signal?.aborted) throw abortedBy(signal);

  // Whatever has been started by the time of a failure is stopped through this.
  const failure = new AbortController();
  const abort = () => failure.abort();
  signal?.addEventListener("abort", abort);
  try {
    const loading = wasm ? Promise.resolve(wasm) : fetchWasm(wasmUrl ?? wasmBesideModule(), failure.signal);
    const isSupplied = typeof storage === "object";
    const starting = startThread(workerUrl, { WebSocket, storage: isSupplied ? storage : undefined }, failure.signal);
    // The thread is put to work without the wasm, but is not waited for once that has failed.
    const thread = await Promise.race([starting, loading.then(() => starting)]);

    const channel = new Channel(thread);
    const client = new Client(channel);
    const start = {
      options: { ...settings, relays: relays.map(String), watchers: watchers.map(String), follow: follows(options) },
      database: isSupplied ? false : storage,
      problem: thread.problem,
    };
    await channel.start(/** @type {Start} */ (start), loading, failure.signal);
    return /** @type {Client & Disposal} */ (client);
  } catch (error) {
    abort();
    throw signal?.aborted ? abortedBy(signal) : error;
  } finally {
    signal?.removeEventListener("abort", abort);
  }
}

/** @param {ConnectOptions} options */
const follows = ({ follow, producer }) => follow ?? producer !== undefined;

function wasmBesideModule() {
  try {
    return new URL("./pcmt.wasm", import.meta.url); // bundlers find the file by this exact expression
  } catch (cause) {
    const remedy =
      "copy the package's web/src to your static files, and set wasmUrl and workerUrl; " +
      'or, in a Cloudflare Worker, import "pcmt/pcmt.wasm" and pass it as wasm';
    throw new PcmtError("wasm-load", `this bundle has no import.meta.url to find pcmt.wasm by: ${remedy}`, { cause });
  }
}

/** @param {ConnectOptions} options */
function checkConnectOptions(options) {
  checkOptions(options, {
    relays: kinds.urls,
    watchers: kinds.urls,
    quorum: kinds.positive,
    confidence: kinds.confidence,
    timeout: kinds.timeout,
    budget: kinds.positive,
    maxCrowd: kinds.positive,
    fraudWait: kinds.wait,
    trace: kinds.flag,
    producer: kinds.text,
    chainId: kinds.text,
    follow: kinds.flag,
    checkpoint: kinds.text,
    window: kinds.window,
    storage: kinds.storage,
    workerUrl: kinds.workerUrl,
    wasm: kinds.module,
    wasmUrl: kinds.url,
    WebSocket: kinds.callback,
    signal: kinds.signal,
  });
  check("relays", options.relays, kinds.urls);
  if (options.checkpoint !== undefined && options.producer === undefined) {
    throw new PcmtError("invalid-argument", "a checkpoint needs the producer that signed it");
  }
  if (options.follow && options.producer === undefined) {
    throw new PcmtError("invalid-argument", "follow needs the producer whose chain it is");
  }
  if (options.wasm !== undefined && options.wasmUrl !== undefined) {
    throw new PcmtError("invalid-argument", "give either wasm or wasmUrl, and not both");
  }
  if (options.quorum !== undefined && options.watchers === undefined) {
    throw new PcmtError("invalid-argument", "a quorum needs the watchers that it counts");
  }
}

/** @param {ConnectOptions} options */
function checkRuntime(options) {
  const missing = NEEDED_GLOBALS.filter((name) => !Reflect.get(globalThis, name));
  if (missing.length > 0) {
    const remedy =
      globalThis.navigator?.userAgent === "Cloudflare-Workers"
        ? "set the Worker's compatibility date to 2025-08-15 or later"
        : 'in a test, use the "node" environment in place of jsdom';
    throw new PcmtError("unsupported", `this runtime has no ${missing.join(", ")}: ${remedy}`);
  }
  if (typeof WebAssembly === "undefined") throw new PcmtError("unsupported", "WebAssembly is turned off or missing");
  if (!options.WebSocket && typeof WebSocket === "undefined") {
    throw new PcmtError("unsupported", 'there is no WebSocket here: pass one, as from "ws", in the WebSocket option');
  }
}
