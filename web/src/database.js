// The layout in IndexedDB. To change it, raise VERSION and keep opening those in web/test/testdata.

import { pause, untilAborted } from "./waits.js";

/** @import { Shelf } from "./types.js" */

/** @typedef {{ shelf: string, key: string, value: Uint8Array, written: number }} StoredRecord */
/** @typedef {{ name: string, records: number, writes: number }} Tally */

const VERSION = 1;

/** The milliseconds before each further try at a database that is being cleared. */
const PAUSES = [5, 10, 20, 40, 80, 160, 320, 640, 1280];

/** Bounded shelves of records. A swap is one transaction, so tabs can share them. */
export class Database {
  /** Set once it is clear that this page will not get to open it: it is denied, or of a newer version. */
  barred = false;

  #name;
  #life;
  /** @type {Promise<IDBDatabase> | undefined} */
  #connection;
  #hasOpened = false;

  /**
   * @param {string} name
   * @param {AbortSignal} life Closes it.
   */
  constructor(name, life) {
    this.#name = name;
    this.#life = life;
    life.addEventListener("abort", () => this.#disconnect());
    this.#connect().catch(() => {}); // the first use hears of a failure
  }

  /**
   * @param {Shelf} shelf
   * @param {string} key
   * @param {AbortSignal} signal
   */
  load(shelf, key, signal) {
    return this.#transact("readonly", signal, async (transaction) =>
      bytesOf(await resultOf(transaction.objectStore("records").get([shelf.name, key]))),
    );
  }

  /**
   * Stores the value if the record is still `old`, and resolves once that is on disk.
   * @param {Shelf} shelf
   * @param {string} key
   * @param {Uint8Array | null} old
   * @param {Uint8Array} value
   * @param {AbortSignal} signal
   */
  swap(shelf, key, old, value, signal) {
    return this.#transact("readwrite", signal, async (transaction) => {
      const [swapped] = await Promise.all([replace(transaction, shelf, key, old, value), completionOf(transaction)]);
      return swapped;
    });
  }

  /**
   * A browser may close a connection at any time, and not always says so. So whatever
   * fails is tried again at once, on a new one. While the site's data is being cleared,
   * that fails too, and it takes a pause before the database opens.
   * @template Result
   * @param {IDBTransactionMode} mode
   * @param {AbortSignal} signal Ends the wait, which another tab can make endless.
   * @param {(transaction: IDBTransaction) => Promise<Result>} work
   */
  async #transact(mode, signal, work) {
    const pauses = [...PAUSES];
    for (let isRetry = false; ; isRetry = true) {
      try {
        return await this.#attempt(mode, signal, work);
      } catch (error) {
        if (signal.aborted) throw new Error("IndexedDB did not answer in time: another tab may hold it");
        if (!isRetry) continue;
        const next = this.#isInterruption(error) ? pauses.shift() : undefined;
        if (next === undefined) {
          this.barred ||= !this.#hasOpened || nameOf(error) === "VersionError";
          throw error;
        }
        await pause(next, signal);
      }
    }
  }

  /**
   * @template Result
   * @param {IDBTransactionMode} mode
   * @param {AbortSignal} signal
   * @param {(transaction: IDBTransaction) => Promise<Result>} work
   */
  async #attempt(mode, signal, work) {
    const connection = this.#connect();
    /** @type {IDBTransaction | undefined} */
    let transaction;
    try {
      const db = await untilAborted(connection, signal);
      transaction = db.transaction(["records", "shelves"], mode, { durability: "strict" });
      return await untilAborted(work(transaction), signal);
    } catch (error) {
      abandon(transaction);
      if (!signal.aborted && this.#connection === connection) this.#disconnect();
      throw error;
    }
  }

  /**
   * Whether an error is one that a browser gives as it closes a connection. Before the
   * database has ever opened, the last two more likely mean that it is denied or broken.
   * @param {unknown} error
   */
  #isInterruption(error) {
    const name = nameOf(error);
    if (name === "AbortError") return true;
    return this.#hasOpened && (name === "InvalidStateError" || name === "UnknownError");
  }

  #connect() {
    this.#connection ??= this.#open();
    return this.#connection;
  }

  async #open() {
    this.#life.throwIfAborted();
    if (typeof indexedDB === "undefined") throw new Error("there is no IndexedDB here");
    const request = indexedDB.open(this.#name, VERSION);
    request.onupgradeneeded = () => {
      const records = request.result.createObjectStore("records", { keyPath: ["shelf", "key"] });
      records.createIndex("age", ["shelf", "written"]);
      request.result.createObjectStore("shelves", { keyPath: "name" });
    };
    const db = await resultOf(request);
    this.#hasOpened = true;
    // Never stand in the way of a newer version, or of the user clearing the site's data.
    db.onversionchange = () => db.close();
    return db;
  }

  #disconnect() {
    this.#connection?.then((db) => db.close()).catch(() => {});
    this.#connection = undefined;
  }
}

/**
 * @param {IDBTransaction} transaction
 * @param {Shelf} shelf
 * @param {string} key
 * @param {Uint8Array | null} old
 * @param {Uint8Array} value
 */
async function replace(transaction, { name, limit }, key, old, value) {
  const records = transaction.objectStore("records");
  const shelves = transaction.objectStore("shelves");
  // Counting a shelf would take a walk over it, so each has a tally.
  /** @type {[StoredRecord | undefined, Tally | undefined]} */
  const [current, tally = { name, records: 0, writes: 0 }] = await Promise.all([
    resultOf(records.get([name, key])),
    resultOf(shelves.get(name)),
  ]);
  if (!sameBytes(bytesOf(current), old)) return false;
  tally.writes++;
  records.put({ shelf: name, key, value, written: tally.writes });
  if (!current) tally.records++;
  if (tally.records > limit) {
    const byAge = IDBKeyRange.bound([name, 0], [name, Infinity]);
    const oldest = await resultOf(records.index("age").getAllKeys(byAge, tally.records - limit));
    for (const record of oldest) records.delete(record);
    tally.records = limit;
  }
  shelves.put(tally);
  transaction.commit();
  return true;
}

/**
 * A value of the wrong type reads as empty, which the wasm reports as damage.
 * @param {StoredRecord | undefined} record
 */
function bytesOf(record) {
  if (!record) return null;
  return record.value instanceof Uint8Array ? record.value : new Uint8Array();
}

/**
 * @param {Uint8Array | null} a
 * @param {Uint8Array | null} b
 */
export function sameBytes(a, b) {
  return a && b ? a.length === b.length && a.every((byte, i) => byte === b[i]) : a === b;
}

/**
 * @template Result
 * @param {IDBRequest<Result>} request
 * @returns {Promise<Result>}
 */
function resultOf(request) {
  return new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });
}

/** @param {IDBTransaction} transaction */
function completionOf(transaction) {
  return new Promise((resolve, reject) => {
    transaction.oncomplete = resolve;
    transaction.onabort = () => reject(transaction.error ?? new Error("the transaction was aborted"));
  });
}

/**
 * Takes a transaction out of the browser's queue.
 * @param {IDBTransaction | undefined} transaction
 */
function abandon(transaction) {
  try {
    transaction?.abort();
  } catch {
    // It has ended, or is past stopping.
  }
}

/** @param {unknown} error */
function nameOf(error) {
  return error instanceof Error ? error.name : "";
}
