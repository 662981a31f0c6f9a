import { connect } from "../src/index.js";
import { Block, samplesOf } from "./block.js";
import { cause } from "./format.js";
import { Gaps } from "./gaps.js";
import { keyChanges } from "./pin.js";
import { Vouching } from "./vouching.js";

/** @import { Client, EventDetails, Verdict } from "../src/index.js" */

/**
 * @typedef {object} Source
 * @property {string[]} relays
 * @property {string[]} watchers asked to vouch for each block that passes
 * @property {string} producer the pin
 * @property {string} [chainId]
 * @property {number} window
 */

const KEPT_BLOCKS = 24;

/** One producer's chain, as the light client reports it. */
export class Chain {
  /** @type {Map<string, Block>} by commitment */ #blocks = new Map();
  /** @type {Map<string, { connected: boolean, reason?: string }>} by relay */ links = new Map();
  /** @type {import("./block.js").Stop | undefined} the lowest proof that the key cheated */ stop;
  /** Why the client gave up, if it did. */ failure = "";
  /** The last trouble that it carried on past. */ problem = "";
  /** Why it refused the last forged proof. */ refusal = "";
  /** Why draws are kept only in memory, if they are. */ volatile = "";
  /** @type {AbortController | undefined} */ #session;
  #changed;

  /**
   * @param {Source} source
   * @param {() => void} changed
   */
  constructor(source, changed) {
    this.source = source;
    this.gaps = new Gaps(source.producer);
    this.#changed = changed;
  }

  /** The blocks that have a header, newest first. */
  get blocks() {
    return [...this.#blocks.values()]
      .filter((b) => b.height !== undefined)
      .sort((a, b) => Number(b.height) - Number(a.height));
  }

  /** The block at the height of the stop, if it is in view. */
  get stoppedBlock() {
    return this.blocks.find((block) => block.height === this.stop?.height);
  }

  /** The runs of heights that this visitor expected a verdict on, and will get none. */
  get skipped() {
    // At a new key the client also skips what failed under the old one, which has had its verdict.
    const top = this.blocks[0]?.height ?? -1;
    const keyFrom = keyChanges(this.source.producer).findLast((height) => height <= top) ?? 0;
    return top < 0 ? [] : this.gaps.runs.filter(({ to }) => to >= keyFrom);
  }

  get connected() {
    return [...this.links.values()].filter((link) => link.connected).length;
  }

  /** @param {string} commitment */
  find(commitment) {
    return this.#blocks.get(commitment);
  }

  /**
   * Takes a pin with a new key, for the next `follow`. The new client says whether the stop still holds.
   * @param {string} producer
   */
  trust(producer) {
    this.source = { ...this.source, producer };
    this.stop = undefined;
    this.problem = "";
  }

  /**
   * Starts a client in place of any earlier one. The saved draws carry over, so a
   * higher confidence adds to a block's samples.
   * @param {number} confidence
   */
  async follow(confidence) {
    this.close();
    this.#session = new AbortController();
    const { signal } = this.#session;
    try {
      const client = await connect({ ...this.source, watchers: undefined, confidence, trace: true });
      if (signal.aborted) return await client.close();
      signal.addEventListener("abort", () => client.close());
      this.#listen(client, new Vouching(this.source, signal, this.#changed), signal);
    } catch (error) {
      if (!signal.aborted) this.failure = cause(error);
    }
    this.#changed();
  }

  close() {
    this.#session?.abort();
    this.links.clear();
    this.failure = "";
  }

  /**
   * @param {Client} client
   * @param {Vouching} vouching
   * @param {AbortSignal} signal
   */
  #listen(client, vouching, signal) {
    /** @type {Set<string>} */
    const askedAgain = new Set();
    /** @type {<Type extends keyof EventDetails>(type: Type, handle: (detail: EventDetails[Type]) => void) => void} */
    const on = (type, handle) => {
      client.addEventListener(
        type,
        (event) => {
          handle(event.detail);
          this.#changed();
        },
        { signal },
      );
    };
    on("header", (header) => this.#extend(header));
    on("fraud", (fraud) => this.#block(fraud.commitment).learn({ fraud }));
    on("verdict", (verdict) => {
      if (askedAgain.delete(verdict.commitment) || !isRecalled(verdict)) return this.#judge(verdict, vouching);
      askedAgain.add(verdict.commitment);
      client.verify(verdict.commitment).catch(() => signal.aborted || this.#judge(verdict, vouching));
    });
    on("skipped", (heights) => this.gaps.add(heights));
    on("connection", (link) => this.links.set(link.relay, link));
    on("problem", (problem) => this.#note(problem));
    on("stop", (stop) => this.#halt(stop));
    on("resumed", () => {
      this.stop = undefined;
    });
    on("storage", ({ reason }) => {
      this.volatile = reason;
    });
    on("error", (error) => {
      this.failure = error.message.replace(/^stopped following the chain: /, "");
    });
  }

  /** @param {string} commitment */
  #block(commitment) {
    const block = this.#blocks.get(commitment) ?? new Block(commitment, this.source.relays);
    this.#blocks.set(commitment, block);
    return block;
  }

  /** @param {{ height: number, commitment: string }} header */
  #extend({ height, commitment }) {
    this.#block(commitment).learn({ height });
    const { blocks } = this;
    for (const block of blocks.slice(this.source.window)) block.learn({ skipped: true });
    for (const block of blocks.slice(KEPT_BLOCKS)) this.#blocks.delete(block.commitment);
  }

  /** @param {import("./block.js").Stop} stop */
  #halt(stop) {
    if (!this.stop || stop.height < this.stop.height) this.stop = stop;
  }

  /**
   * @param {Verdict} verdict
   * @param {Vouching} vouching
   */
  #judge(verdict, vouching) {
    if (verdict.stop) this.#halt(verdict.stop);
    const block = this.find(verdict.commitment);
    block?.learn({ verdict });
    this.gaps.begin();
    if (block && verdict.status === "available") vouching.ask(block);
  }

  /** @param {{ relay?: string, message: string }} problem */
  #note({ relay, message }) {
    const forgery = /forged fraud proof: (.*)/s.exec(message);
    if (forgery) this.refusal = forgery[1] ?? message;
    else this.problem = relay ? `${relay}: ${message}` : message;
  }
}

/**
 * A follower does not fetch samples that opened on an earlier visit, or in another
 * tab. The page shows what sampling costs, so it asks for those cells again.
 * @param {Verdict} verdict
 */
function isRecalled(verdict) {
  const layers = verdict.layers ?? [];
  const cellBytes = layers.reduce((sum, l) => sum + (l.samples.length * l.size) / Math.max(1, l.fragments / 2), 0);
  return verdict.bytes < cellBytes && samplesOf(verdict).every((sample) => sample.opened);
}
