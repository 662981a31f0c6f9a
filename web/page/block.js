import * as format from "./format.js";

/** @import { Sample, Verdict } from "../src/index.js" */
/** @typedef {import("../src/index.js").EventDetails["fraud"]} Fraud */
/** @typedef {NonNullable<Verdict["stop"]>} Stop */
/** @typedef {{ tone: import("./dom.js").Tone, label: string, note: string }} Standing */

/** What the client has said about one commitment. */
export class Block {
  /** @type {number | undefined} */ height;
  /** @type {string | undefined} the file that it was made from */ name;
  /** @type {Verdict | undefined} the latest */ verdict;
  /** @type {Verdict | undefined} the latest with a trace; one that overturns it has none */ sampling;
  /** @type {Sample[]} of that one */ samples = [];
  /** @type {Fraud | undefined} */ fraud;
  /** @type {"asked" | "vouched" | "unvouched" | undefined} what came of asking the watchers */ audit;
  /** It was already too far below the head to be sampled. */ skipped = false;
  /** Counts changes, so that a view can tell when to draw again. */ revision = 0;

  /**
   * @param {string} commitment
   * @param {string[]} relays where it was sought
   */
  constructor(commitment, relays) {
    this.commitment = commitment;
    this.relays = relays;
  }

  /** @param {Partial<Pick<Block, "height" | "name" | "verdict" | "fraud" | "audit" | "skipped">>} news */
  learn(news) {
    if (Object.entries(news).every(([name, value]) => Reflect.get(this, name) === value)) return;
    Object.assign(this, news);
    const samples = samplesOf(news.verdict);
    // A proof can end a retry before it has drawn.
    if (samples.length > 0 || (news.verdict?.layers && this.samples.length === 0)) {
      this.sampling = news.verdict;
      this.samples = samples;
    }
    this.revision++;
  }

  get title() {
    return this.height === undefined ? `Block ${format.short(this.commitment)}` : `Block ${this.height}`;
  }

  get allOpened() {
    return this.samples.length > 0 && this.samples.every((sample) => sample.opened);
  }

  /** A sample is missing only if a relay answered, and no proof or stop cut the sampling short. */
  get missing() {
    const ranItsCourse = this.sampling?.status === "unavailable" && !this.sampling.stop;
    return ranItsCourse ? this.samples.filter((sample) => !sample.opened).length : 0;
  }

  /** @returns {Standing} */
  get standing() {
    const { verdict } = this;
    if (this.fraud || verdict?.status === "fraud") return { tone: "bad", label: "Fraud", note: "Wrongly coded" };
    if (!verdict && this.skipped) return { tone: "idle", label: "Not sampled", note: "Too old to sample" };
    if (!verdict) return { tone: "busy", label: "Sampling", note: "Asking for cells" };
    if (verdict.status === "available") {
      return { tone: "good", label: "Available", note: `${format.confidence(verdict.confidence)} confidence` };
    }
    if (verdict.status === "unreachable") return { tone: "idle", label: "Unreachable", note: "No relay answered" };
    return { tone: "warn", label: "Unavailable", note: this.#whyUnavailable(verdict) };
  }

  /** @param {Verdict} verdict */
  #whyUnavailable({ ancestor, stop }) {
    if (ancestor !== undefined) return "Built on fraud";
    if (stop?.cause === "equivocation" && stop.height === this.height) return "Signed twice";
    if (stop) return "The chain stopped";
    if (this.missing > 0) return `${format.count(this.missing, "sample")} missing`;
    return this.sampling ? "Not accepted" : "No relay served it";
  }
}

/**
 * What the producer was proved to have done, as a clause.
 * @param {Stop} stop
 */
export function misdeed({ height, cause }) {
  if (cause === "conviction") return `the producer signed a wrongly coded block at height ${height}`;
  if (cause === "equivocation") return `the producer signed two different blocks for height ${height}`;
  return `the producer signed a block at height ${height} that does not follow from the one below`;
}

/**
 * @param {Verdict | undefined} verdict
 * @returns {import("./dom.js").Message[]}
 */
export function tellUnheard(verdict) {
  if (verdict?.status !== "available" || !verdict.unheard) return [];
  const text = `The verdict came with no word on fraud proofs from ${verdict.unheard.join(" or ")}. The client keeps asking.`;
  return [{ tone: "warn", lead: `${format.count(verdict.unheard.length, "relay")} unheard.`, text }];
}

/** @param {Verdict | undefined} verdict */
export const samplesOf = (verdict) => verdict?.layers?.flatMap((layer) => layer.samples) ?? [];
