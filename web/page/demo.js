// The routes that only `pcmt demo` has. Nothing that they say is believed: it picks
// the chain to follow and names the attack, and every verdict is the client's.

import { HOST } from "./address.js";

/**
 * @typedef {object} Attack
 * @property {number} serial
 * @property {"withhold" | "miscode" | "forge" | "fork"} kind
 * @property {string} commitment
 * @property {number} [withheld] the share of layer 0's cells
 */

/**
 * @typedef {object} State
 * @property {number} revision grows, so that a late answer cannot undo a newer one
 * @property {string} producer the pin, which gains a key after each stop
 * @property {number} window how many of the newest blocks the relay is sure to hold
 * @property {number} maxFileSize
 * @property {boolean} stopped the key has cheated in a way that can be proved
 * @property {Attack} [attack] the latest under this key
 * @property {Record<string, string>} names of published files, by commitment
 */

const POLL_INTERVAL = 1000;
const LONGEST_CALL = 300_000; // as long as the demo waits for an upload

/**
 * @param {string} route
 * @param {File | string} [body]
 */
async function call(route, body) {
  const signal = AbortSignal.timeout(LONGEST_CALL);
  const response = await fetch(new URL(`demo/${route}`, HOST), { method: "POST", body, signal }).catch(() => {
    throw new Error("the demo does not answer: is pcmt demo still running?");
  });
  if (!response.ok) throw new Error((await response.text()).trim());
  return response.json();
}

/** Fires "change" with each newer state. */
export class Demo extends EventTarget {
  watchers = [new URL("watcher", HOST).href];
  relays = [HOST, ...this.watchers];

  /** Resolves to undefined on any other host, whatever that answers with. */
  static async find() {
    const state = await call("visit").catch(() => undefined);
    return typeof state?.producer === "string" ? new Demo(state) : undefined;
  }

  /** @param {State} state */
  constructor(state) {
    super();
    this.state = state;
    document.addEventListener("visibilitychange", () => this.refresh());
    this.#poll();
  }

  /** @param {string[]} relays */
  owns(relays) {
    return relays.length > 0 && relays.every((relay) => this.relays.includes(relay));
  }

  async #poll() {
    for (;;) {
      await new Promise((resolve) => setTimeout(resolve, POLL_INTERVAL));
      await this.refresh();
    }
  }

  /** The producer works only while it has visits, so a hidden tab makes none. */
  async refresh() {
    if (document.hidden) return;
    // The client's own connections are what tell the visitor of an outage.
    const state = await call("visit").catch(() => undefined);
    if (state) this.#adopt(state);
  }

  /** @param {State} state */
  #adopt(state) {
    if (!(state.revision > this.state.revision)) return;
    this.state = state;
    this.dispatchEvent(new Event("change"));
  }

  /** @param {string} kind */
  async attack(kind) {
    this.#adopt(await call(`attack/${kind}`));
  }

  /**
   * @param {string} message
   * @param {string} attack on the block that takes it, if any
   * @returns {Promise<import("./post.js").Place>}
   */
  async submit(message, attack) {
    const { id, ...state } = await call(`submit?${new URLSearchParams({ attack })}`, message);
    this.#adopt(state);
    return { id, relays: this.relays, producer: state.producer };
  }

  /** Has a stopped chain go on under a new key. */
  async resume() {
    this.#adopt(await call("resume"));
  }

  /**
   * @param {File} file
   * @returns {Promise<{ commitment: string, height: number }>}
   */
  async publish(file) {
    const published = await call(`publish?${new URLSearchParams({ name: file.name })}`, file);
    await this.refresh();
    return published;
  }
}
