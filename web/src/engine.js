// Runs the wasm behind a port, and lends it sockets and storage.

import { EarlySockets } from "./early-sockets.js";
import { messageOf } from "./errors.js";
import { START_ID } from "./messages.js";
import { runGo } from "./runtime.js";
import { Storage } from "./storage.js";
import { SuppliedStorage } from "./supplied-storage.js";

/** @import { Failure, Method, Port, Report, Request, Start, Supplied } from "./messages.js" */

/**
 * What wasm/main.go adds to its host once it has started.
 * @typedef {object} Exports
 * @property {(id: number, method: Method, params: object) => void} [call]
 * @property {(id: number) => void} [next]
 * @property {(id: number) => void} [cancel]
 * @property {() => void} [close]
 */

export class Engine {
  #port;
  #supplied;
  /** Ends the program, and all that it was lent. */
  #life = new AbortController();
  /** @type {Exports} */
  #exports = {};
  /** @type {Report[] | undefined} Events that wait until the caller can listen. */
  #held = [];
  /** @type {(wasm: WebAssembly.Module | Blob) => void} */
  #takeWasm = () => {};
  /** @type {Promise<WebAssembly.Module | Blob>} */
  #wasm = new Promise((resolve) => {
    this.#takeWasm = resolve;
  });

  /**
   * @param {Port<Report, Request>} port
   * @param {Supplied} [supplied]
   */
  constructor(port, supplied = {}) {
    this.#port = port;
    this.#supplied = supplied;
    port.onmessage = ({ data }) => this.handle(data);
  }

  /** @param {Request} request */
  handle(request) {
    if ("start" in request) this.#run(request.start).then((failure) => this.stop(failure));
    else if ("wasm" in request) this.#takeWasm(request.wasm);
    else if ("method" in request) this.#exports.call?.(request.id, request.method, request.params);
    else if ("next" in request) this.#exports.next?.(request.next);
    else if ("cancel" in request) this.#cancel(request.cancel);
    else if (this.#exports.close) this.#exports.close();
    else this.stop();
  }

  /** @param {Failure} failure */
  stop(failure = { code: "closed", message: "the client is closed" }) {
    this.#post({ stopped: failure });
    this.#life.abort();
    this.#exports = {};
  }

  /**
   * @param {Start} start
   * @returns {Promise<Failure | undefined>} Once the program has ended.
   */
  async #run({ options, database, problem }) {
    const { signal } = this.#life;
    if (signal.aborted) return;
    if (problem) this.#post({ event: "problem", detail: { message: problem } });
    // The sockets and the database open while the wasm loads.
    const WebSocket = /** @type {typeof globalThis.WebSocket} */ (this.#supplied.WebSocket ?? globalThis.WebSocket);
    const sockets = new EarlySockets(WebSocket, [...options.relays, ...options.watchers], signal);
    const host = {
      options,
      storage: this.#openStorage(database),
      dial: sockets.dial.bind(sockets),
      post: (/** @type {Report} */ report) => this.#post(report),
    };
    this.#exports = /** @type {Exports} */ (host);
    try {
      await runGo(await this.#wasm, { host, AbortController }, signal);
    } catch (error) {
      if (this.#held) return { code: "wasm-load", message: `the wasm did not start: ${messageOf(error)}` };
      return { code: "crashed", message: `the wasm crashed: ${messageOf(error)}` };
    }
  }

  /** @param {string | false} database */
  #openStorage(database) {
    if (this.#supplied.storage) return new SuppliedStorage(this.#supplied.storage);
    /** @param {string} reason */
    const onFallback = (reason) => this.#post({ event: "storage", detail: { persistent: false, reason } });
    return new Storage(database, onFallback, this.#life.signal);
  }

  /**
   * The wasm mostly answers before `cancel` returns, but may be waiting on storage.
   * The caller takes the first answer.
   * @param {number} id
   */
  #cancel(id) {
    this.#exports.cancel?.(id);
    this.#post({ id, error: { code: "aborted", message: "the call was aborted" } });
  }

  /** @param {Report} report */
  #post(report) {
    if (this.#life.signal.aborted) return;
    if (this.#held && "event" in report) {
      this.#held.push(report);
      return;
    }
    this.#port.postMessage(report);
    if (this.#held && "result" in report && report.id === START_ID) {
      for (const event of this.#held) this.#port.postMessage(event);
      this.#held = undefined;
    }
  }
}
