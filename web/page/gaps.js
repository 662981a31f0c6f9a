/** @typedef {import("../src/index.js").EventDetails["skipped"]} Run */

const KEPT_RUNS = 4;
const LAST_FOLLOWED = "pcmt-page-followed";

/**
 * The heights that following passed over. Those below a visitor's first verdict on a chain
 * are only its past, and no gap.
 */
export class Gaps {
  /** @type {Run[]} the latest */ runs = [];
  #firstKey;
  /** This browser has had a verdict on the chain, on this visit or the last. */ #begun = false;

  /** @param {string} pin */
  constructor(pin) {
    this.#firstKey = pin.replace(/,.*/s, "");
    try {
      this.#begun = localStorage.getItem(LAST_FOLLOWED) === this.#firstKey;
    } catch {
      // Where storage is forbidden, every visit is a first one.
    }
  }

  /** Notes that there has been a verdict. */
  begin() {
    if (this.#begun) return;
    this.#begun = true;
    try {
      localStorage.setItem(LAST_FOLLOWED, this.#firstKey);
    } catch {
      // As above.
    }
  }

  /** @param {Run} run */
  add({ from, to }) {
    if (!this.#begun) return;
    const last = this.runs.at(-1);
    const adjoins = last && last.from <= from && from <= last.to + 1;
    if (adjoins) last.to = Math.max(last.to, to);
    else this.runs = [...this.runs, { from, to }].slice(-KEPT_RUNS);
  }
}
