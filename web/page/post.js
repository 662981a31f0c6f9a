import { watch } from "../src/status-watch.js";
import { Block, misdeed } from "./block.js";
import { cause, count, sentence } from "./format.js";

/** @import { Client, Verdict } from "../src/index.js" */
/** @import { Standing } from "./block.js" */
/** @typedef {{ id: string, relays: string[], producer: string, chainId?: string }} Place */

const LONGEST_SHOWN = 4096; // bytes

/** One message on its way into an available block, as the light client reports it. */
export class Post {
  /** @type {Place | undefined} once the producer has answered */ place;
  /** @type {number | undefined} set once the client has seen the signed header of its block */ height;
  /** @type {Block | undefined} */ block;
  /** @type {Verdict | undefined} the latest that fetched anything; one that overturns it does not */ cost;
  /** @type {Uint8Array | undefined} what the client read back */ #data;
  /** Why there is no verdict, if the client gave up. */ #failure = "";
  /** The demo has deleted its chain. */ ended = false;
  /** @type {AbortController | undefined} */ #watching;
  #sent;
  #changed;

  /**
   * @param {string | undefined} sent what this visitor typed; a link brings only the id
   * @param {() => void} changed
   */
  constructor(sent, changed) {
    this.#sent = sent;
    this.#changed = changed;
  }

  /**
   * Asks, and goes on listening, since a fraud proof can overturn the answer.
   * @param {number} confidence
   */
  check(confidence) {
    if (!this.place || this.ended) return;
    const { id, ...chain } = this.place;
    const previous = this.#watching;
    this.#watching = new AbortController();
    const { signal } = this.#watching;
    watch(
      { ...chain, follow: false, trace: true },
      {
        signal,
        ask: async (client) => {
          await this.#findHeader(client, id, signal);
          const { verdict, data } = await client.blob(id, { confidence, signal });
          this.#data = data;
          return verdict;
        },
        onVerdict: (verdict) => this.#judge(verdict),
        onError: (error) => {
          this.#failure = cause(error);
          this.#changed();
        },
      },
    );
    previous?.abort(); // only now, so that the client they share stays open
  }

  stop() {
    this.#watching?.abort();
  }

  end() {
    this.ended = true;
    this.stop();
  }

  /**
   * Whatever goes wrong here, `blob` meets it too, and names it.
   * @param {Client} client
   * @param {string} id
   * @param {AbortSignal} signal
   */
  async #findHeader(client, id, signal) {
    if (this.height !== undefined) return;
    const [height, commitment] = id.split("/");
    const header = await client.header(Number(height), { signal }).catch(() => undefined);
    if (!header || header.commitment !== commitment) return;
    this.height = header.height;
    this.#changed();
  }

  /** @param {Verdict} verdict */
  #judge(verdict) {
    this.height = verdict.height ?? this.height;
    this.block ??= new Block(verdict.commitment, this.place?.relays ?? []);
    this.block.learn({ verdict });
    if (verdict.bytes > 0) this.cost = verdict;
    this.#failure = "";
    this.#changed();
  }

  /** Another tab learns the words only from an available block. */
  get text() {
    return this.#sent ?? (this.#data && this.standing.tone === "good" ? readable(this.#data) : undefined);
  }

  /** @returns {Standing} */
  get standing() {
    const judged = this.block?.standing;
    if (judged?.tone === "bad") return { ...judged, note: "A watcher proved that its block is wrongly coded." };
    if (this.ended)
      return {
        tone: "idle",
        label: "Gone",
        note: "The demo is on another chain now, and deletes those that it leaves.",
      };
    if (this.#failure) return { tone: "warn", label: "Cannot check", note: sentence(this.#failure) };
    if (judged) return this.#explain(judged);
    if (this.height !== undefined)
      return { tone: "busy", label: "Included", note: "The client is sampling its block…" };
    const note = this.place ? "The client is looking for its block’s header…" : "The producer is sealing a block…";
    return { tone: "busy", label: "Pending", note };
  }

  /**
   * @param {Standing} judged
   * @returns {Standing}
   */
  #explain(judged) {
    const { verdict, missing = 0, samples = [] } = this.block ?? {};
    const { ancestor, stop, reason = "" } = verdict ?? {};
    if (ancestor !== undefined)
      return { ...judged, note: `Its block is built on block ${ancestor}, which a fraud proof convicts.` };
    if (stop) return { ...judged, note: `The chain has stopped, because ${misdeed(stop)}.` };
    if (missing > 0)
      return { ...judged, note: `No relay could open ${missing} of its block’s ${count(samples.length, "sample")}.` };
    if (judged.tone !== "good") return { ...judged, note: sentence(reason) };
    if (
      this.#sent !== undefined &&
      this.#data &&
      readable(this.#data) !== readable(new TextEncoder().encode(this.#sent))
    )
      return { tone: "bad", label: "Altered", note: "The producer’s id names other bytes than your message." };
    return { ...judged, note: `Read back from a block that passed sampling, with ${judged.note}.` };
  }
}

/** @param {Uint8Array} data */
function readable(data) {
  try {
    const cut = data.length > LONGEST_SHOWN;
    const decoder = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });
    return decoder.decode(data.subarray(0, LONGEST_SHOWN), { stream: cut }) + (cut ? "…" : "");
  } catch {
    return `${count(data.length, "byte")} that are not text`;
  }
}
