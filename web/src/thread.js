// Finds the engine a thread: a worker if one can be had, or else the caller's own.

import { Engine } from "./engine.js";
import { messageOf, withoutUrls } from "./errors.js";
import { BlockedError, baseUrl, namingPolicy } from "./policy.js";

/** @import { Port, Report, Request, Supplied } from "./messages.js" */
/** @import { ConnectOptions } from "./types.js" */

/**
 * @typedef {object} Thread
 * @property {Port<Request, Report>} port
 * @property {(wasm: WebAssembly.Module | Blob) => void} giveWasm
 * @property {() => void} terminate
 * @property {(message: string) => void} [onCrash] Set by its user.
 * @property {string} [problem] Why it is not the worker that was wanted.
 */

/**
 * @param {ConnectOptions["workerUrl"]} workerUrl
 * @param {Supplied} supplied
 * @param {AbortSignal} signal Terminates the thread.
 * @returns {Promise<Thread>}
 */
export async function startThread(workerUrl, supplied, signal) {
  const mustStayHere = Boolean(supplied.WebSocket || supplied.storage);
  if (mustStayHere || workerUrl === false || typeof Worker === "undefined") return startHere(supplied, signal);
  try {
    return await startWorker(workerUrl, signal);
  } catch (error) {
    signal.throwIfAborted();
    const problem = `the worker did not start, so the client runs in the calling thread: ${explain(error)}`;
    return { ...startHere(supplied, signal), problem };
  }
}

/** @param {unknown} error Why the worker did not start. */
function explain(error) {
  if (error instanceof BlockedError) return error.message;
  if (/TrustedScriptURL|Trusted ?Types/i.test(messageOf(error))) {
    return "the page requires Trusted Types: give workerUrl as a TrustedScriptURL of the page's own origin";
  }
  return `${withoutUrls(messageOf(error))}. Serve the package's web/src as it is, and set workerUrl to its worker.js`;
}

/**
 * Even here the engine is behind a port, so that no listener runs inside the wasm's stack.
 * @param {Supplied} supplied
 * @param {AbortSignal} signal
 * @returns {Thread}
 */
function startHere(supplied, signal) {
  const { port1, port2 } = new MessageChannel();
  const engine = new Engine(port2, supplied);
  const terminate = () => {
    engine.stop();
    port1.close();
  };
  signal.addEventListener("abort", terminate);
  // Not every runtime's ports can carry a compiled module.
  return { port: port1, giveWasm: (wasm) => engine.handle({ wasm }), terminate };
}

/**
 * @param {Exclude<ConnectOptions["workerUrl"], false>} url
 * @param {AbortSignal} signal
 */
async function startWorker(url, signal) {
  /** @type {(script: string | URL, make: () => Worker) => Promise<Thread>} */
  const start = (script, make) => namingPolicy(script, () => whenListening(make(), signal));
  const script = new URL(String(url ?? import.meta.url), baseUrl());
  const isOfAnotherOrigin = /^https?:$/.test(script.protocol) && script.origin !== globalThis.location?.origin;
  if (isOfAnotherOrigin) {
    // A worker must be of the page's origin, but may import from any other.
    const source = `import ${JSON.stringify(url ? script : new URL("worker.js", script))};`;
    const stub = URL.createObjectURL(new Blob([source], { type: "text/javascript" }));
    return start(stub, () => new Worker(stub, { type: "module" })).finally(() => URL.revokeObjectURL(stub));
  }
  // Bundlers find the worker by this exact expression.
  if (!url) return start(script, () => new Worker(new URL("./worker.js", import.meta.url), { type: "module" }));
  // A TrustedScriptURL counts only as it was given.
  const given = typeof url === "string" ? script : /** @type {URL} */ (url);
  return start(script, () => new Worker(given, { type: "module" }));
}

/**
 * @param {Worker} worker
 * @param {AbortSignal} signal
 * @returns {Promise<Thread>}
 */
function whenListening(worker, signal) {
  return new Promise((resolve, reject) => {
    /** @type {Thread} */
    const thread = {
      port: worker,
      giveWasm: (wasm) => worker.postMessage({ wasm }),
      terminate: () => worker.terminate(),
    };
    signal.addEventListener("abort", () => {
      worker.terminate();
      reject(signal.reason);
    });
    worker.onmessage = () => resolve(thread);
    worker.onerror = (event) => {
      event.preventDefault();
      worker.terminate();
      const message =
        event.message ?? "its script is missing, is HTML in place of JavaScript, or is against the page's policy";
      reject(new Error(message));
      thread.onCrash?.(`the worker crashed: ${message}`);
    };
  });
}
