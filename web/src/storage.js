import { Database, sameBytes } from "./database.js";
import { messageOf } from "./errors.js";

/** @import { Shelf } from "./types.js" */

/**
 * The sampler.Storage of the browser: IndexedDB, until that is denied or full, and
 * memory from then on. Memory also mirrors the database, so that a draw outlives its loss.
 *
 * A record that may exist but cannot be read is an error. To call it absent would mean a second draw.
 */
export class Storage {
  /** @type {Database | undefined} It is read for as long as it opens: the draws in a full one still bind. */
  #database;
  /** Whether writes go to the database. */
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
    const stored = await this.#loadFromDatabase(shelf, key, signal);
    const remembered = this.#shelf(shelf).get(key);
    if (remembered && !this.#persistent) return remembered;
    if (stored) {
      this.#remember(shelf, key, stored);
      return stored;
    }
    if (!remembered) return null;
    // The site's data was cleared. If another tab has written the record since, its version stands.
    const isRestored = await this.swap(shelf, key, null, remembered, signal);
    return isRestored ? remembered : this.load(shelf, key, signal);
  }

  /**
   * @param {Shelf} shelf
   * @param {string} key
   * @param {Uint8Array | null} old What `load` gave.
   * @param {Uint8Array} value
   * @param {AbortSignal} signal
   */
  async swap(shelf, key, old, value, signal) {
    if (this.#persistent && this.#database) {
      try {
        const swapped = await this.#database.swap(shelf, key, old, value, signal);
        if (swapped) this.#remember(shelf, key, value);
        return swapped;
      } catch (error) {
        if (signal.aborted) throw error;
        this.#fallBack(error);
      }
    }
    const swapped = sameBytes(this.#shelf(shelf).get(key) ?? null, old);
    if (swapped) this.#remember(shelf, key, value);
    return swapped;
  }

  /**
   * @param {Shelf} shelf
   * @param {string} key
   * @param {AbortSignal} signal
   */
  async #loadFromDatabase(shelf, key, signal) {
    const database = this.#database;
    if (!database) return null;
    try {
      return await database.load(shelf, key, signal);
    } catch (error) {
      if (!database.barred) throw error;
      this.#database = undefined;
      this.#fallBack(error);
      return null;
    }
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
      if (records.size <= shelf.limit) break;
      records.delete(oldest);
    }
  }

  /** @param {Shelf} shelf */
  #shelf({ name }) {
    const records = this.#memory.get(name) ?? new Map();
    this.#memory.set(name, records);
    return /** @type {Map<string, Uint8Array>} */ (records);
  }

  /** @param {unknown} error */
  #fallBack(error) {
    if (!this.#persistent) return;
    this.#persistent = false;
    const full = error instanceof Error && error.name === "QuotaExceededError";
    this.#onFallback(full ? "the storage quota is full" : messageOf(error));
  }
}
