import { connect } from "../src/index.js";

/** @import { Client } from "../src/index.js" */
/** @import { Block } from "./block.js" */

/** How long the watchers have to decode a block, in milliseconds. */
const PATIENCE = 60_000;

/**
 * Learns which blocks the watchers vouch for. A wallet would name them to its one client,
 * and get no "available" until they do. The page asks through a second client, so that a
 * visitor sees what sampling says by itself, and then what the watchers add.
 */
export class Vouching {
  /** @type {Promise<Client> | undefined} started with the first question, so that it delays no first verdict */ #client;
  #source;
  #signal;
  #changed;

  /**
   * @param {import("./chain.js").Source} source
   * @param {AbortSignal} signal closes the client
   * @param {() => void} changed
   */
  constructor(source, signal, changed) {
    this.#source = source;
    this.#signal = signal;
    this.#changed = changed;
    signal.addEventListener("abort", () => this.#client?.then((client) => client.close()).catch(() => {}));
  }

  /** @param {Block} block one that has passed sampling */
  async ask(block) {
    const { relays, watchers } = this.#source;
    if (watchers.length === 0 || block.audit === "vouched") return;
    block.learn({ audit: "asked" });
    // Only the watchers' word is wanted of this client, so it draws next to nothing.
    this.#client ??= connect({ relays, watchers, confidence: 0.01, timeout: PATIENCE, storage: false });
    const verdict = await this.#client.then((client) => client.verify(block.commitment)).catch(() => undefined);
    if (this.#signal.aborted) return;
    block.learn({ audit: verdict?.audited ? "vouched" : "unvouched" });
    this.#changed();
  }
}
