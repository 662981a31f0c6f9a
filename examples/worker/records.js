import { DurableObject } from "cloudflare:workers";

/**
 * The light client's storage. Without it each request would draw new samples, and a producer
 * that withholds a block would only have to wait for a lucky draw. No method awaits, so each is atomic.
 */
export class Records extends DurableObject {
  #sql = this.ctx.storage.sql;

  constructor(context, env) {
    super(context, env);
    this.#sql.exec(`
      CREATE TABLE IF NOT EXISTS records (written INTEGER PRIMARY KEY, shelf TEXT, key TEXT, value BLOB, UNIQUE (shelf, key));
      CREATE INDEX IF NOT EXISTS by_age ON records (shelf, written)`);
  }

  load({ name }, key) {
    const [record] = this.#sql.exec("SELECT value FROM records WHERE shelf = ? AND key = ?", name, key).toArray();
    return record ? new Uint8Array(record.value) : null;
  }

  swap(shelf, key, old, value) {
    if (!areEqual(this.load(shelf, key), old)) return false;
    this.#sql.exec("REPLACE INTO records (shelf, key, value) VALUES (?, ?, ?)", shelf.name, key, value);
    if (old === null) this.#dropOldest(shelf);
    return true;
  }

  #dropOldest({ name, limit }) {
    const pastTheLimit = "SELECT written FROM records WHERE shelf = ? ORDER BY written DESC LIMIT -1 OFFSET ?";
    this.#sql.exec(`DELETE FROM records WHERE written IN (${pastTheLimit})`, name, limit);
  }
}

function areEqual(a, b) {
  if (a === null || b === null) return a === b;
  return a.length === b.length && a.every((byte, i) => byte === b[i]);
}
