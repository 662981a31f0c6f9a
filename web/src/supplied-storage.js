import { messageOf } from "./errors.js";
import { untilAborted } from "./waits.js";

/** @import { RecordStorage, Shelf } from "./types.js" */

/**
 * A caller's own storage, held to what wasm/storage.go expects: it answers by the signal,
 * with a value of the right type, or rejects with an Error. There is no falling back to memory.
 */
export class SuppliedStorage {
  #storage;

  /** @param {RecordStorage} storage */
  constructor(storage) {
    this.#storage = storage;
  }

  /**
   * @param {Shelf} shelf
   * @param {string} key
   * @param {AbortSignal} signal
   */
  async load(shelf, key, signal) {
    const record = await answerOf(async () => this.#storage.load(shelf, key), signal);
    if (record === null) return null;
    // A missing `return` must not pass for an absent record, which would mean a second draw.
    if (!(record instanceof Uint8Array)) throw new Error("storage.load must give a Uint8Array, or null");
    return record;
  }

  /**
   * @param {Shelf} shelf
   * @param {string} key
   * @param {Uint8Array<ArrayBuffer> | null} old
   * @param {Uint8Array<ArrayBuffer>} value
   * @param {AbortSignal} signal
   */
  async swap(shelf, key, old, value, signal) {
    const swapped = await answerOf(async () => this.#storage.swap(shelf, key, old, value), signal);
    if (typeof swapped !== "boolean") throw new Error("storage.swap must give true or false");
    // The client tries again at a false. Storage that always said so at once would let no timer fire.
    if (!swapped) await new Promise((resolve) => setTimeout(resolve));
    return swapped;
  }
}

/**
 * @param {() => Promise<unknown>} call
 * @param {AbortSignal} signal
 */
async function answerOf(call, signal) {
  try {
    return await untilAborted(call(), signal);
  } catch (error) {
    throw new Error(signal.aborted ? "the storage did not answer in time" : messageOf(error));
  }
}
