import { readFile, writeFile } from "node:fs/promises";
import { holdDatabase, recordsOf, restore } from "./support/database.js";
import { connect, expect, test } from "./support/package-fixtures.js";
import { binary, run } from "./support/pcmt.js";

test("a draw is stored before it is asked for, and outlives a reload", async ({ blank, tap, blocks }) => {
  tap.stalling = true;
  const before = await connect(blank, { relays: [tap.url] });
  await before.handle.evaluate(({ client }, commitment) => void client.verify(commitment), blocks.honest);
  await expect.poll(() => tap.draws).toHaveLength(1);
  await blank.reload();
  expect(await recordsOf(blank)).toMatchObject([{ shelf: "draws", key: blocks.honest }]);

  tap.stalling = false;
  for (const storage of [undefined, "another", false]) {
    await (await connect(blank, { relays: [tap.url], storage })).verify(blocks.honest);
  }
  expect(tap.draws[1]).toBe(tap.draws[0]);
  expect(new Set(tap.draws).size).toBe(3);
});

test("two tabs that race share one draw, and one conviction", async ({ blank, context, tap, blocks }) => {
  const other = await context.newPage();
  await other.goto(blank.url());
  const tabs = await Promise.all([blank, other].map((page) => connect(page, { relays: [tap.url] })));
  for (const commitment of [blocks.honest, blocks.miscoded, blocks.withheld]) {
    await Promise.all([...tabs, ...tabs].map((tab) => tab.verify(commitment)));
  }
  expect([tap.draws.length, new Set(tap.draws).size]).toEqual([12, 3]);

  await tabs[0].call("checkProof", new Uint8Array(blocks.proof));
  expect(await tabs[1].verify(blocks.miscoded)).toMatchObject({ status: "fraud" });
  expect(await tabs[1].events("fraud")).toMatchObject([{ proof: new Uint8Array(blocks.proof) }]);
});

test("a follower leaves its checkpoint behind", async ({ blank, pcmt, blocks }, info) => {
  const key = info.outputPath("key");
  const producer = await run(binary, ["keygen", "-o", key]);
  const ahead = await pcmt("serve", "--key", key, ...blocks.trees);
  const first = await connect(blank, { relays: [ahead.url], producer });
  await expect.poll(() => first.events("verdict")).toHaveLength(3);
  await first.call("close");
  await blank.reload();

  const behind = await pcmt("serve", "--key", key, blocks.trees[0]);
  const second = await connect(blank, { relays: [behind.url], producer });
  await expect.poll(async () => JSON.stringify(await second.events("problem"))).toContain("checkpoint at height 2");
});

for (const name of ["shelves", false]) {
  test(`${name ? "IndexedDB" : "memory"} keeps the newest of a shelf, and lets one racer win`, async ({ blank }) => {
    const outcome = await blank.evaluate(async (name) => {
      const { Storage } = await import("/web/src/storage.js");
      const { signal } = new AbortController();
      const real = new Storage(name, reportError, signal);
      const storage = { load: (...args) => real.load(...args, signal), swap: (...args) => real.swap(...args, signal) };
      const [small, other] = ["small", "other"].map((name) => ({ name, limit: 3 }));
      await storage.swap(other, "a", null, Uint8Array.of(9));
      const races = await Promise.all([1, 2, 3].map((n) => storage.swap(small, "a", null, Uint8Array.of(n))));
      for (const key of "bc") await storage.swap(small, key, null, Uint8Array.of(4));
      const stale = await storage.swap(small, "a", Uint8Array.of(2), Uint8Array.of(5));
      await storage.swap(small, "a", Uint8Array.of(1), Uint8Array.of(6));
      for (const key of "de") await storage.swap(small, key, null, Uint8Array.of(7));
      const loads = [...[..."abcde"].map((key) => storage.load(small, key)), storage.load(other, "a")];
      return { races, stale, values: (await Promise.all(loads)).map((value) => value?.[0] ?? null) };
    }, name);
    expect(outcome).toEqual({ races: [true, false, false], stale: false, values: [6, null, null, 7, 7, 9] });
  });
}

/** Checks that a client has said that it is in memory, and still keeps to its draws. */
async function expectToGoOnInMemory(client, tap, commitment, reason) {
  for (let i = 0; i < 2; i++) expect(await client.verify(commitment)).toMatchObject({ status: "available" });
  expect(tap.draws.at(-1)).toBe(tap.draws.at(-2));
  expect(await client.events("storage")).toEqual([{ persistent: false, reason: expect.stringMatching(reason) }]);
}

test("a page that is denied storage goes on in memory", async ({ page, host, tap, blocks }) => {
  const headers = { "Content-Security-Policy": "sandbox allow-scripts", "Access-Control-Allow-Origin": "*" };
  await page.goto(`${await host({ headers })}/blank.html`);
  await expectToGoOnInMemory(await connect(page, { relays: [tap.url] }), tap, blocks.honest, /denied/);
});

test("a full database goes on in memory, and its draws still bind", async ({ blank, context, tap, blocks }) => {
  const devtools = await context.newCDPSession(blank);
  const setQuota = (quotaSize) =>
    devtools.send("Storage.overrideQuotaForOrigin", { origin: new URL(blank.url()).origin, quotaSize });
  await setQuota(1 << 20);
  await (await connect(blank, { relays: [tap.url] })).verify(blocks.miscoded);
  await setQuota(1);
  // Chromium notices a new quota only at a write that overruns the room it last saw.
  await blank.evaluate(async () => {
    const { Database } = await import("/web/src/database.js");
    const { signal } = new AbortController();
    const ballast = new Uint8Array(2 << 20).map(() => 256 * Math.random());
    await new Database("pcmt", signal).swap({ name: "ballast", limit: 1 }, "a", null, ballast, signal).catch(() => {});
  });

  const client = await connect(blank, { relays: [tap.url] });
  await expectToGoOnInMemory(client, tap, blocks.honest, /full/);
  await client.verify(blocks.miscoded);
  expect(tap.draws.at(-1)).toBe(tap.draws[0]);
});

test("a newer version may take the database, and no draw is lost", async ({ blank, tap, blocks }) => {
  const client = await connect(blank, { relays: [tap.url] });
  await client.verify(blocks.honest);
  await blank.evaluate(() => new Promise((resolve) => indexedDB.open("pcmt", 99).addEventListener("success", resolve)));
  await expectToGoOnInMemory(client, tap, blocks.honest, /version/);
  expect(new Set(tap.draws).size).toBe(1);
  await expectToGoOnInMemory(await connect(blank, { relays: [tap.url] }), tap, blocks.honest, /version/);
});

test("a connection that the browser closed is opened again", async ({ blank, tap, blocks }) => {
  await blank.evaluate(() => {
    const { transaction } = IDBDatabase.prototype;
    IDBDatabase.prototype.transaction = function (...args) {
      globalThis.connection = this;
      return transaction.apply(this, args);
    };
  });
  const client = await connect(blank, { relays: [tap.url], workerUrl: false });
  await client.verify(blocks.honest);
  // This draw is only on disk, as far as the first client knows.
  await (await connect(blank, { relays: [tap.url] })).verify(blocks.miscoded);
  await blank.evaluate(() => connection.close());
  expect(await client.verify(blocks.miscoded)).toMatchObject({ status: "available" });
  expect(tap.draws).toEqual([tap.draws[0], tap.draws[1], tap.draws[1]]);
  expect(await client.events("storage")).toEqual([]);
});

test("a draw in use outlives the clearing of the site's data", async ({ blank, context, tap, blocks }) => {
  const client = await connect(blank, { relays: [tap.url] });
  await client.verify(blocks.honest);
  const devtools = await context.newCDPSession(blank);
  await devtools.send("Storage.clearDataForOrigin", { origin: new URL(blank.url()).origin, storageTypes: "indexeddb" });
  expect(await client.verify(blocks.honest)).toMatchObject({ status: "available" });
  expect(await client.events("storage")).toEqual([]);
  await (await connect(blank, { relays: [tap.url] })).verify(blocks.honest);
  expect(tap.draws).toEqual(Array(3).fill(tap.draws[0]));
});

test("a database that is cleared in the middle of its work is opened again", async ({ blank, context }) => {
  const writer = await blank.evaluateHandle(async () => {
    const { Storage } = await import("/web/src/storage.js");
    const { signal } = new AbortController();
    const writer = { writes: 0, failures: [], isWanted: true };
    const storage = new Storage("pcmt", (reason) => writer.failures.push(reason), signal);
    const shelf = { name: "draws", limit: 4 };
    const keepWriting = async () => {
      while (writer.isWanted) {
        const key = String(++writer.writes);
        await storage.swap(shelf, key, await storage.load(shelf, key, signal), Uint8Array.of(1), signal);
      }
    };
    writer.done = keepWriting().catch((error) => writer.failures.push(error.message));
    return writer;
  });
  const devtools = await context.newCDPSession(blank);
  for (let i = 0; i < 10; i++) {
    await devtools.send("Storage.clearDataForOrigin", {
      origin: new URL(blank.url()).origin,
      storageTypes: "indexeddb",
    });
    const before = await writer.evaluate(({ writes }) => writes);
    await blank.waitForFunction(
      ([writer, before]) => writer.writes > before + 2 || writer.failures[0],
      [writer, before],
    );
  }
  await writer.evaluate((writer) => Object.assign(writer, { isWanted: false }).done);
  const { writes, failures } = await writer.evaluate(({ writes, failures }) => ({ writes, failures }));
  expect(failures).toEqual([]);
  expect(await recordsOf(blank)).toContainEqual(expect.objectContaining({ key: String(writes) }));
});

/** A blocked upgrade keeps every later request to open waiting. It is called off once it gets its turn. */
async function blockOpening(page) {
  const held = await page.evaluateHandle(async () => {
    const request = indexedDB.open("pcmt");
    await new Promise((resolve) => request.addEventListener("success", resolve));
    const upgrade = indexedDB.open("pcmt", 2);
    upgrade.onupgradeneeded = () => upgrade.transaction.abort();
    await new Promise((resolve) => upgrade.addEventListener("blocked", resolve));
    return request.result;
  });
  return () => held.evaluate((db) => db.close());
}

for (const [what, hold] of [
  ["holds a transaction", holdDatabase],
  ["keeps the database from opening", blockOpening],
]) {
  test(`while another tab ${what}, verify ends and draws nothing new`, async ({ blank, context, tap, blocks }) => {
    const first = await connect(blank, { relays: [tap.url] });
    await first.verify(blocks.honest);
    await first.call("close");
    const other = await context.newPage();
    await other.goto(blank.url());
    const release = await hold(other);
    const client = await connect(blank, { relays: [tap.url], timeout: 1500 });
    expect(await client.verify(blocks.honest)).toMatchObject({ code: "storage" });
    expect(tap.draws).toHaveLength(1);
    await release();
    await expect.poll(() => client.verify(blocks.honest)).toMatchObject({ status: "available" });
    expect(new Set(tap.draws).size).toBe(1);
    expect(await client.events("storage")).toEqual([]);
  });
}

test("a caller's own storage keeps the draws, in place of IndexedDB", async ({ blank, tap, blocks }) => {
  const storage = await blank.evaluateHandle(() => ({
    records: new Map(),
    load(shelf, key) {
      return this.records.get(`${shelf.name}/${key}`) ?? null;
    },
    async swap(shelf, key, old, value) {
      if (String(this.load(shelf, key)) !== String(old)) return false;
      this.records.set(`${shelf.name}/${key}`, value);
      return true;
    },
  }));
  for (let i = 0; i < 2; i++) {
    const client = await connect(blank, { relays: [tap.url], storage });
    expect(await client.verify(blocks.honest)).toMatchObject({ status: "available" });
    await client.call("close");
  }
  expect(tap.draws).toEqual([tap.draws[0], tap.draws[0]]);
  expect(await blank.evaluate(() => indexedDB.databases())).toEqual([]);
});

test("a caller's storage that misbehaves is an error, and nothing is drawn", async ({ blank, tap, blocks }) => {
  for (const [methods, words] of [
    ["load() {}, swap: () => true", "a Uint8Array, or null"],
    ["load() { throw 'no disk' }, swap: () => true", "no disk"],
    ["load: () => null, swap: () => Promise.reject()", "cannot save"],
    ["load: () => null, swap() {}", "true or false"],
    ["load: () => null, swap: () => false", ""],
    ["load: () => new Promise(() => {}), swap: () => true", ""],
  ]) {
    const storage = await blank.evaluateHandle(`({ ${methods} })`);
    const client = await connect(blank, { relays: [tap.url], storage, timeout: words ? undefined : 1000 });
    const refusal = { code: "storage", message: expect.stringContaining(words) };
    await expect.poll(() => client.verify(blocks.honest), methods).toEqual(refusal);
  }
  expect(tap.draws).toEqual([]);
});

const frozen = async (name) => JSON.parse(await readFile(new URL(`testdata/${name}.json`, import.meta.url)));

test("a database of version 1 opens", async ({ blank, tap, blocks }) => {
  const sample = await frozen("database-v1");
  await restore(blank, sample);
  const client = await connect(blank, { relays: [tap.url] });
  expect(await client.verify(blocks.honest)).toMatchObject({ status: "available" });
  expect(tap.draws).toEqual([sample.expected.draw]);
  expect(await client.verify(sample.expected.convicted)).toMatchObject({ status: "fraud" });
  expect(await client.events("fraud")).toHaveLength(1);
  await client.verify(blocks.withheld);
  expect((await recordsOf(blank)).filter(({ shelf }) => shelf === "draws")).toHaveLength(2);
  expect(await client.events("storage")).toEqual([]);
});

test("all that a follower of release 243e71c stored opens", async ({ blank, pcmt, tap, blocks }, info) => {
  const sample = await frozen("database-243e71c");
  expect(sample.shelves.map(({ name }) => name)).toEqual(["checkpoints", "convictions", "draws", "proofs"]);
  await restore(blank, sample);
  const client = await connect(blank, { relays: [tap.url] });
  expect(await client.verify(blocks.honest)).toMatchObject({ status: "available" });
  expect(tap.draws).toEqual([sample.expected.draw]);
  expect(await client.verify(blocks.miscoded)).toMatchObject({ status: "fraud" });
  expect(await client.events("fraud")).toMatchObject([{ proof: new Uint8Array(blocks.proof) }]);
  expect(await recordsOf(blank)).toEqual(expect.arrayContaining(sample.records));

  await writeFile(info.outputPath("key"), sample.expected.key, { mode: 0o600 });
  const behind = await pcmt("serve", "--key", info.outputPath("key"), blocks.trees[0]);
  const follower = await connect(blank, { relays: [behind.url], producer: sample.expected.producer });
  await expect.poll(async () => JSON.stringify(await follower.events("problem"))).toContain("checkpoint at height 2");
  expect([await client.events("storage"), await follower.events("storage")]).toEqual([[], []]);
});

test("a damaged draw is reported, and not drawn again", async ({ blank, tap, blocks }) => {
  await restore(blank, {
    records: [{ shelf: "draws", key: blocks.honest, value: btoa("\x01damaged record"), written: 1 }],
    shelves: [],
  });
  const client = await connect(blank, { relays: [tap.url] });
  expect(await client.verify(blocks.honest)).toEqual({ code: "storage", message: expect.stringContaining("damaged") });
  expect(tap.draws).toEqual([]);
});
