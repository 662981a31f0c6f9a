import { capacityOf, Database, sameBytes } from "./database.js";
import { messageOf } from "./errors.js";

/** @import { Shelf } from "./database.js" */

/**
 * The sampler.Storage of the browser: IndexedDB, until that is denied or full, and
 * memory from then on. Memory also mirrors the database, so that a draw outlives its loss.
 *
 * A record that may exist but cannot be read is an error. To call it absent would mean a second draw.
 */
export class Storage {
  /** @type {Database | undefined} */
  #database;
  #persistent;
  #onFallback;
  /** @type {Map<string, Map<string, Uint8Array>>} By shelf and key, oldest first. */
  #memory = new Map();

  /**
   * @param {string | false} name Of the database, or false for none.
   * @param {(reason: string) => void} onFallback Called at most once.
   * @param {AbortSignal} signal Closes the database.
   */
  constructor(name, onFallback, signal) {
    this.#persistent = name !== false;
    this.#onFallback = onFallback;
    if (name !== false) this.#database = new Database(name, signal);
  }

  /**
   * @param {Shelf} shelf
   * @param {string} key
   * @param {AbortSignal} signal
   * @returns {Promise<Uint8Array | null>}
   */
  async load(shelf, key, signal) {
    // A full database can still be read, and its draws still bind.
    const stored = await this.#database?.load(shelf, key, signal).catch((error) => {
      if (this.#database?.barred === false) throw error;
      this.#database = undefined;
      return this.#fallBack(error);
    });
    const remembered = this.#shelf(shelf).get(key);
    if (remembered && !this.#persistent) return remembered;
    if (stored) this.#remember(shelf, key, stored);
    else if (remembered) await this.swap(shelf, key, null, remembered, signal); // the site's data was cleared
    return stored ?? remembered ?? null;
  }

  /**
   * @param {Shelf} shelf
   * @param {string} key
   * @param {Uint8Array | null} old What `load` gave.
   * @param {Uint8Array} value
   * @param {AbortSignal} signal
   */
  async swap(shelf, key, old, value, signal) {
    const saving = this.#persistent ? this.#database?.swap(shelf, key, old, value, signal) : undefined;
    const saved = await saving?.catch((error) => (signal.aborted ? Promise.reject(error) : this.#fallBack(error)));
    const swapped = saved ?? sameBytes(this.#shelf(shelf).get(key) ?? null, old);
    if (swapped) this.#remember(shelf, key, value);
    return swapped;
  }

  /**
   * @param {Shelf} shelf
   * @param {string} key
   * @param {Uint8Array} value
   */
  #remember(shelf, key, value) {
    const records = this.#shelf(shelf);
    records.delete(key);
    records.set(key, value);
    for (const oldest of records.keys()) {
      if (records.size <= capacityOf(shelf)) break;
      records.delete(oldest);
    }
  }

  /** @param {Shelf} shelf */
  #shelf({ name }) {
    const records = this.#memory.get(name) ?? new Map();
    this.#memory.set(name, records);
    return /** @type {Map<string, Uint8Array>} */ (records);
  }

  /**
   * @param {unknown} error
   * @returns {undefined}
   */
  #fallBack(error) {
    if (!this.#persistent) return;
    this.#persistent = false;
    const full = error instanceof Error && error.name === "QuotaExceededError";
    this.#onFallback(full ? "the storage quota is full" : messageOf(error));
  }
}
