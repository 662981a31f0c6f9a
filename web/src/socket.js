import { messageOf, withoutUrls } from "./errors.js";
import { BlockedError, isMixedContent, namingPolicy } from "./policy.js";

/** A waiting message counts as at least this many bytes, so that tiny ones cannot pile up either. */
const SMALLEST_CHARGE = 4096;

/** A WebSocket as wasm/transport.go wants it: whole binary messages, asked for one at a time. */
export class Socket {
  /** @type {Promise<void>} */
  opened;
  /** The bytes in the largest message. Twice that may wait. */
  limit;

  /** @type {WebSocket | undefined} */
  #socket;
  #signal;
  /** @type {Uint8Array[]} */
  #queue = [];
  #queuedBytes = 0;
  /** @type {Error | undefined} */
  #failure;
  /** Tells whoever is waiting that something has changed. */
  #wake = () => {};

  /**
   * @param {typeof globalThis.WebSocket} WebSocket
   * @param {string} url
   * @param {number} limit
   * @param {AbortSignal} signal Closes the socket.
   */
  constructor(WebSocket, url, limit, signal) {
    this.limit = limit;
    this.#signal = signal;
    signal.addEventListener("abort", this.close);
    this.opened = this.#open(WebSocket, url);
  }

  get hasFailed() {
    return this.#failure !== undefined;
  }

  /**
   * A failure to send shows in `receive`.
   * @param {Uint8Array<ArrayBuffer>} message
   */
  send(message) {
    if (this.#failure) return;
    if ((this.#socket?.bufferedAmount ?? 0) > 2 * this.limit) this.#fail("dropped for not reading its requests");
    else this.#socket?.send(message);
  }

  /** What arrived before a failure comes first, since it may be a fraud proof. */
  async receive() {
    while (this.#queue.length === 0 && !this.#failure) await this.#change();
    const message = this.#queue.shift();
    if (!message) throw this.#failure;
    this.#queuedBytes -= charge(message);
    return message;
  }

  close = () => {
    this.#queue = [];
    this.#fail("the connection was closed");
  };

  /**
   * @param {typeof globalThis.WebSocket} WebSocket
   * @param {string} url
   */
  async #open(WebSocket, url) {
    // A proxy redirects "/da" to "/da/". A WebSocket does not follow, and a browser does not tell.
    const urls = new Set([url, url.replace(/^([^?]*?)\/?(\?|$)/, "$1/$2")]);
    /** @type {Set<string>} */
    const reasons = new Set();
    for (const candidate of urls) {
      try {
        return await namingPolicy(candidate, () => this.#dial(WebSocket, candidate));
      } catch (error) {
        if (error instanceof BlockedError) this.#fail(error.message);
        if (this.#failure) throw this.#failure;
        reasons.add(withoutUrls(messageOf(error)));
      }
    }
    this.#fail(isMixedContent(url) ? MIXED_CONTENT : [...reasons].join("; with a slash after the path: "));
    throw this.#failure;
  }

  /**
   * @param {typeof globalThis.WebSocket} WebSocket
   * @param {string} url
   * @returns {Promise<void>}
   */
  #dial(WebSocket, url) {
    return new Promise((resolve, reject) => {
      const socket = new WebSocket(url);
      this.#socket = socket;
      this.#wake = () => reject(new Error("it was given up"));
      /** @type {(reason: string) => void} */
      let onEnd = (reason) => reject(new Error(reason));
      socket.binaryType = "arraybuffer";
      socket.onopen = () => {
        onEnd = (reason) => this.#fail(reason);
        resolve();
      };
      socket.onmessage = ({ data }) => this.#enqueue(data);
      socket.onerror = (event) => onEnd(explain(event));
      socket.onclose = ({ reason }) =>
        onEnd(`the relay closed the connection${reason && `: ${JSON.stringify(reason)}`}`);
    });
  }

  /** @param {ArrayBuffer | string} data */
  #enqueue(data) {
    if (this.#failure) return;
    if (typeof data === "string") return this.#fail("it sent text: is this a pcmt relay?");
    const message = new Uint8Array(data);
    if (message.length > this.limit) return this.#fail(`it sent a message of over ${this.limit} bytes`);
    // A WebSocket cannot be told to slow down.
    this.#queuedBytes += charge(message);
    if (this.#queuedBytes > 2 * this.limit) return this.#fail("dropped for flooding");
    this.#queue.push(message);
    this.#wake();
  }

  /** @returns {Promise<void>} */
  #change() {
    return new Promise((resolve) => {
      this.#wake = resolve;
    });
  }

  /** @param {string} reason */
  #fail(reason) {
    if (this.#failure) return;
    this.#failure = new Error(reason);
    this.#signal.removeEventListener("abort", this.close);
    this.#socket?.close();
    this.#wake();
  }
}

/** @param {Uint8Array} message */
function charge(message) {
  return Math.max(message.length, SMALLEST_CHARGE);
}

/**
 * Node's sockets say why they failed. A browser keeps that from the page.
 * @param {Event} event
 */
function explain(event) {
  const message = Reflect.get(event, "message");
  if (message) return withoutUrls(message);
  if (globalThis.navigator?.onLine === false) return "the connection failed: the browser is offline";
  return "the connection failed: the relay is down, or it or a proxy refused; the browser's console may say which";
}

const MIXED_CONTENT =
  "blocked as mixed content: an https page may not open a ws:// connection; " +
  "put the relay behind TLS, and use its wss:// or https:// URL";
