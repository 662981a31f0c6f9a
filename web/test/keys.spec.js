// A wallet in a browser, through each reason for a new key. It keeps its IndexedDB throughout.

import { cp, rm } from "node:fs/promises";
import { Network } from "./support/network.js";
import { test as base, connect, expect } from "./support/package-fixtures.js";

/** No call should come near it, however busy the machine is. */
const TIMEOUT = 45_000;

const test = base.extend({
  // biome-ignore lint/correctness/noEmptyPattern: Playwright reads a fixture's needs from this pattern
  network: async ({}, use, info) => {
    const network = new Network(info.outputPath("network"));
    await use(network);
    await network.stop();
  },

  keys: async ({ network }, use) => use({ old: await network.keygen("old"), next: await network.keygen("next") }),

  /** `await wallet(pin)` connects in place of the last one. Unless told otherwise, it waits for the watcher to vouch. */
  wallet: async ({ blank, network }, use) => {
    let client;
    await use(async (producer, options) => {
      await client?.call("close");
      const [relays, watchers] = [[network.url("producer")], [network.url("watcher")]];
      client = await connect(blank, { relays, watchers, producer, follow: false, timeout: TIMEOUT, ...options });
      return client;
    });
  },
});

const verdictOn = async (client, id) => (await client.call("blob", id)).verdict;

async function expectBlobs(client, network, idsByText) {
  for (const [text, id] of Object.entries(idsByText)) {
    expect(await client.call("blob", id), text).toEqual({
      verdict: expect.objectContaining({ status: "available", audited: [expect.stringContaining(hostOf(network))] }),
      data: new TextEncoder().encode(text),
    });
  }
}

const hostOf = (network, name = "watcher") => new URL(network.url(name)).host;

/** Starts a chain under the old key, and has a wallet read its block 0. Returns that blob's id. */
async function begin({ network, keys, wallet }) {
  await network.produce("--key", keys.old.file);
  await network.watch(keys.old.hex);
  const first = await network.submit("first");
  await expectBlobs(await wallet(keys.old.hex), network, { first });
  return first;
}

/** Goes on under the next key from a height, and returns the new pin. */
async function changeKey({ network, keys }, height) {
  const pin = `${keys.old.hex},${keys.next.hex}@${height}`;
  await network.produce("--key", keys.next.file, "--producer", pin);
  await network.watch(pin);
  return pin;
}

test("a wallet follows a planned change of key with no break", async ({ network, keys, wallet }) => {
  const pin = `${keys.old.hex},${keys.next.hex}@2`;
  await network.produce("--key", keys.old.file, "--key", keys.next.file, "--producer", pin);
  await network.watch(pin);
  const client = await wallet(pin, { follow: true });
  const ids = {};
  for (const text of ["zero", "one", "after"]) {
    ids[text] = await network.submit(text);
    await expectBlobs(client, network, ids);
  }
  const top = Number.parseInt(ids.after, 10);
  expect(top).toBeGreaterThanOrEqual(2);
  await expect.poll(async () => (await client.events("confirmed")).at(-1)?.height).toBe(top);
  expect(await client.events("stop")).toEqual([]);
});

test("after a lost key, only a wallet with the new pin reads new blobs", async ({ network, keys, wallet }) => {
  const first = await begin({ network, keys, wallet });
  await rm(keys.old.file);
  const pin = await changeKey({ network, keys }, 1);
  const after = await network.submit("after");
  await expectBlobs(await wallet(pin), network, { first, after });

  const stale = await wallet(keys.old.hex, { watchers: undefined });
  // A header that its pin does not cover is no header to it.
  expect(await stale.call("blob", after)).toMatchObject({ code: "unknown-height" });
});

test("a stolen key stops the chain only until it is retired", async ({ network, keys, wallet, blocks }) => {
  const first = await begin({ network, keys, wallet });
  await network.serve("thief", "--key", keys.old.file, blocks.trees[2]); // a miscoded rival of block 0
  const withThief = { relays: ["producer", "watcher", "thief"].map((name) => network.url(name)), watchers: undefined };
  const stopped = await verdictOn(await wallet(keys.old.hex, withThief), first);
  expect(stopped).toMatchObject({ status: "unavailable", stop: { height: 0 } });

  const pin = await changeKey({ network, keys }, 1);
  const after = await network.submit("after");
  await expectBlobs(await wallet(pin), network, { first, after });

  // A wallet that still lists the thief's relay is told so, and loses only the height that was forked.
  const client = await wallet(pin, withThief);
  expect(await verdictOn(client, after)).toMatchObject({ status: "available" });
  const disputed = await verdictOn(client, first);
  expect(disputed).toMatchObject({ status: "unavailable", reason: expect.stringContaining(hostOf(network, "thief")) });
  await expectBlobs(await wallet(pin), network, { first });
});

test("after a conviction and a new key, only the convicted block is lost", async ({
  network,
  keys,
  wallet,
  blocks,
}) => {
  const first = await begin({ network, keys, wallet });
  await network.produce("--key", keys.old.file, blocks.trees[2]); // it signs the miscoded tree as block 1
  const above = await network.submit("above");
  const client = await wallet(keys.old.hex);
  await expect.poll(() => client.events("stop")).toMatchObject([{ height: 1, cause: "conviction" }]);
  expect(await verdictOn(client, above)).toMatchObject({ status: "unavailable", stop: { height: 1 }, ancestor: 1 });

  const pin = await changeKey({ network, keys }, 3);
  const after = await network.submit("after");
  const resumed = await wallet(pin);
  await expectBlobs(resumed, network, { first, above, after });
  expect(await resumed.verify(blocks.miscoded)).toMatchObject({ status: "fraud" });
});

test("after a backup signs a height again, the watcher's branch goes on", async ({ network, keys, wallet }) => {
  const replaceStore = async (name, source) => {
    await network.stop([name, source].filter((server) => server !== "backup"));
    await rm(network.store(name), { recursive: true, force: true });
    await cp(network.store(source), network.store(name), { recursive: true });
  };
  const first = await begin({ network, keys, wallet });
  await replaceStore("backup", "producer");
  await network.produce("--key", keys.old.file);
  const kept = await network.submit("kept");
  await expectBlobs(await wallet(keys.old.hex), network, { kept });

  await replaceStore("producer", "backup");
  await network.produce("--key", keys.old.file);
  const rival = await network.submit("rival");
  const client = await wallet(keys.old.hex);
  await expect.poll(() => client.events("stop")).toMatchObject([{ height: 1, cause: "equivocation" }]);
  expect(await verdictOn(client, kept)).toMatchObject({ status: "unavailable", stop: { height: 1 } });

  await replaceStore("producer", "watcher");
  const pin = await changeKey({ network, keys }, 2);
  const after = await network.submit("after");
  const resumed = await wallet(pin);
  await expectBlobs(resumed, network, { first, kept, after });
  expect(await resumed.call("blob", rival)).toMatchObject({ code: "wrong-block" });
});
