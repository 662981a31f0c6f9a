import { abortedBy, PcmtError } from "./errors.js";
import { START_ID } from "./messages.js";

/** @import { Failure, Method, Reply, Report, Request, Start } from "./messages.js" */
/** @import { Thread } from "./thread.js" */
/** @import { EventDetails, Progress, Verdict } from "./types.js" */

/**
 * @typedef {object} CallOptions
 * @property {AbortSignal} [signal]
 * @property {(progress: Progress) => void} [onProgress]
 * @property {(chunk: Uint8Array) => void} [onChunk]
 */

/** @typedef {CallOptions & { resolve(result: unknown): void, reject(error: PcmtError): void }} Call */

/** How long `close` lets the engine finish its last writes, in milliseconds. */
const CLOSING_TIME = 2000;

/** The caller's end of the line to an engine. It matches replies to calls. */
export class Channel {
  /** @type {(type: keyof EventDetails, detail: unknown) => void} */
  onEvent = () => {};

  #thread;
  #lastId = START_ID;
  /** @type {Map<number, Call>} */
  #calls = new Map();
  #life = new AbortController();
  #markStopped = () => {};
  /** @type {Promise<void>} */
  #stopped = new Promise((resolve) => {
    this.#markStopped = resolve;
  });

  /** @param {Thread} thread */
  constructor(thread) {
    this.#thread = thread;
    thread.port.onmessage = ({ data }) => this.#receive(data);
    thread.onCrash = (message) => this.#stop({ code: "crashed", message });
  }

  /** Fires once calls are refused. Its reason is the PcmtError that they get. */
  get ended() {
    return this.#life.signal;
  }

  /**
   * @param {Start} start
   * @param {Promise<WebAssembly.Module | Blob>} wasm
   * @param {AbortSignal} signal The one that also terminates the thread.
   */
  async start(start, wasm, signal) {
    signal.addEventListener("abort", () => this.#refuse(abortedBy(signal)));
    await Promise.all([this.#send(START_ID, { start }, { signal }), wasm.then(this.#thread.giveWasm)]);
  }

  /**
   * @param {Method} method
   * @param {object} params
   * @param {CallOptions} options
   */
  call(method, params, options) {
    const id = ++this.#lastId;
    return this.#send(id, requestFor(id, method, params, options), options);
  }

  /**
   * Calls a method that has one result after another. The engine works on each only once it is wanted.
   * @param {Method} method
   * @param {object} params
   * @param {CallOptions} options
   * @param {AbortSignal} left Ends it with no error, even while it waits for a result.
   */
  async *stream(method, params, options, left) {
    const id = ++this.#lastId;
    const cancel = () => this.#cancel(id);
    // The caller may never come back for more.
    options.signal?.addEventListener("abort", cancel);
    left.addEventListener("abort", cancel);
    try {
      /** @type {Request} */
      let request = requestFor(id, method, params, options);
      while (!left.aborted) {
        const result = await this.#send(id, request, options);
        if (!left.aborted) yield result;
        request = { next: id };
      }
    } catch (error) {
      if (!left.aborted) throw error;
    } finally {
      options.signal?.removeEventListener("abort", cancel);
      cancel();
    }
  }

  async close() {
    if (this.#refuse(new PcmtError("closed", "the client is closed"))) {
      this.#thread.port.postMessage({ close: true });
      const timer = setTimeout(() => this.#release(), CLOSING_TIME);
      this.#stopped.then(() => clearTimeout(timer));
    }
    await this.#stopped;
  }

  /**
   * @param {number} id
   * @param {Request} request
   * @param {CallOptions} options
   * @returns {Promise<unknown>}
   */
  async #send(id, request, options) {
    const { signal } = options;
    this.ended.throwIfAborted();
    if (signal?.aborted) throw abortedBy(signal);
    const cancel = () => this.#cancel(id);
    signal?.addEventListener("abort", cancel);
    try {
      return await new Promise((resolve, reject) => {
        this.#calls.set(id, { ...options, resolve, reject });
        this.#thread.port.postMessage(request);
      });
    } finally {
      this.#calls.delete(id);
      signal?.removeEventListener("abort", cancel);
    }
  }

  /** @param {number} id */
  #cancel(id) {
    if (!this.ended.aborted) this.#thread.port.postMessage({ cancel: id });
  }

  /** @param {Report} report */
  #receive(report) {
    if ("stopped" in report) this.#stop(report.stopped);
    else if (this.ended.aborted) return;
    else if ("id" in report) this.#settle(report);
    else if (report.event === "error") this.onEvent("error", toError(/** @type {Failure} */ (report.detail)));
    else this.onEvent(report.event, report.detail);
  }

  /** @param {Reply} reply */
  #settle(reply) {
    const call = this.#calls.get(reply.id);
    if (!call) return;
    if (call.signal?.aborted && !isFraud(reply)) {
      if ("result" in reply || "error" in reply) call.reject(abortedBy(call.signal));
    } else if ("progress" in reply) call.onProgress?.(reply.progress);
    else if ("chunk" in reply) call.onChunk?.(reply.chunk);
    else if ("error" in reply) call.reject(toError(reply.error));
    else call.resolve(reply.result);
  }

  /** @param {Failure} failure */
  #stop(failure) {
    const error = toError(failure);
    const unexpected = this.#refuse(error);
    this.#release();
    if (unexpected) this.onEvent("error", error);
  }

  /**
   * Fails all calls from now on, and reports whether this is the first reason to.
   * @param {PcmtError} error
   */
  #refuse(error) {
    if (this.ended.aborted) return false;
    this.#life.abort(error);
    for (const call of this.#calls.values()) call.reject(error);
    return true;
  }

  #release() {
    this.#thread.terminate();
    this.#markStopped();
  }
}

/**
 * @param {number} id
 * @param {Method} method
 * @param {object} params
 * @param {CallOptions} options
 */
function requestFor(id, method, params, { onProgress }) {
  return { id, method, params: { ...params, progress: Boolean(onProgress) } };
}

/** @param {Failure} failure */
function toError({ code, message }) {
  return new PcmtError(code, message);
}

/**
 * An abort must not hide fraud that the client had found by then.
 * @param {Reply} reply
 */
function isFraud(reply) {
  if ("error" in reply) return reply.error.code === "fraud";
  const result = /** @type {{ status?: string, verdict?: Verdict } | false | null} */ (
    "result" in reply && reply.result
  );
  return Boolean(result && (result.verdict ?? result).status === "fraud");
}
