import { Socket } from "./socket.js";

/** The bytes that a relay may send before the wasm says how many it allows. It has been asked nothing yet. */
const EARLY_LIMIT = 1 << 16;

/** Dials the relays while the wasm is still loading, and hands each socket over when the wasm dials it. */
export class EarlySockets {
  #WebSocket;
  #signal;
  /** @type {Map<string, Socket>} */
  #unclaimed = new Map();

  /**
   * @param {typeof globalThis.WebSocket} WebSocket
   * @param {string[]} relays
   * @param {AbortSignal} signal Closes every socket.
   */
  constructor(WebSocket, relays, signal) {
    this.#WebSocket = WebSocket;
    this.#signal = signal;
    for (const url of new Set(relays.map(likelyUrlOf))) {
      if (url) this.#unclaimed.set(url, new Socket(WebSocket, url, EARLY_LIMIT, signal));
    }
    for (const socket of this.#unclaimed.values()) socket.opened.catch(() => {}); // the wasm hears of it, or dials again
  }

  /**
   * @param {string} url
   * @param {number} limit As for a Socket.
   */
  dial(url, limit) {
    const early = this.#unclaimed.get(url);
    this.#unclaimed.delete(url);
    if (!early || early.hasFailed) return new Socket(this.#WebSocket, url, limit, this.#signal);
    early.limit = limit;
    return early;
  }
}

/**
 * What the wasm will dial for a relay's URL, if that is of the plainest form. The wasm reads any other.
 * @param {string} relay
 */
function likelyUrlOf(relay) {
  const [, secure, host, path = "/"] = /^(?:http|ws)(s?):\/\/(\w[\w.:-]*)(\/[\w./-]*)?$/.exec(relay) ?? [];
  return host ? `ws${secure}://${host}${path}` : undefined;
}
