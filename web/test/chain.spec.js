// The stop, watchers, checkpoints and a change of key, with real producers and watchers.

import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { connect, expect, test } from "./support/package-fixtures.js";
import { root } from "./support/pcmt.js";

const pinned = (page, producer, options) => connect(page, { producer, follow: false, ...options });
const asReported = (url) => `${url.replace("http", "ws")}/`;
const verdictOn = async (client, id) => (await client.call("blob", id)).verdict;

/** Adds a badge to a page, and returns what it says. */
async function addBadge(page, attributes) {
  await page.evaluate(async (attributes) => {
    await import("/web/src/status.js");
    const badge = document.createElement("pcmt-status");
    for (const [name, value] of Object.entries(attributes)) badge.setAttribute(name, value);
    document.body.append(badge);
  }, attributes);
  return page.getByRole("status").last();
}

test("two blocks at one height stop the chain there, even after a reload", async ({ blank, chain, pcmt, blocks }) => {
  const { url, key, producer, submit } = await chain(blocks.trees[0]);
  const id = await submit("wallet", "hello");
  const rival = await pcmt("serve", "--key", key, blocks.trees[2]);
  const stop = { height: 0, cause: "equivocation" };

  const client = await pinned(blank, producer, { relays: [url, rival.url] });
  expect(await client.call("blobs", "wallet", { height: 0 })).toEqual({
    height: 0,
    verdict: expect.objectContaining({ status: "unavailable", stop }),
  });
  const event = (await client.events("stop")).at(-1); // the two heads may show a broken link first
  expect(event).toMatchObject(stop);
  expect(new Set(event.headers.map((header) => header.commitment))).toEqual(new Set([blocks.honest, blocks.miscoded]));
  await client.call("close");

  await blank.reload();
  const later = await pinned(blank, producer, { relays: [url] });
  expect(await later.call("blob", id)).toEqual({ verdict: expect.objectContaining({ status: "unavailable", stop }) });
  expect(await later.events("stop")).toMatchObject([stop]);
  const badge = await addBadge(blank, { relay: url, producer, blob: id });
  await expect(badge).toHaveText("!Unavailable the chain stopped at block 0, where the producer signed two blocks");
});

test("a block is available only once enough watchers have vouched", async ({ blank, chain, pcmt }, info) => {
  const { url, tap, producer, submit } = await chain();
  const id = await submit("wallet", "hello");
  const watcher = (await pcmt("serve", "--follow", url, "--producer", producer)).url;
  // The tap leads to the producer, which is no watcher.
  const options = { relays: [url], watchers: [watcher, tap.url] };

  const lenient = await pinned(blank, producer, { ...options, quorum: 1 });
  expect(await verdictOn(lenient, id)).toMatchObject({ status: "available", audited: [asReported(watcher)] });
  const strict = await pinned(blank, producer, { ...options, timeout: 2000 });
  const refused = { status: "unavailable", reason: expect.stringContaining(tap.url) };
  await expect.poll(() => verdictOn(strict, id)).toMatchObject(refused);
  const { failure } = await pinned(blank, producer, { ...options, quorum: 3 });
  expect(failure).toEqual({ code: "invalid-argument", message: expect.stringContaining("quorum") });

  const badge = await addBadge(blank, {
    relay: url,
    watchers: `${watcher}, ${tap.url}`,
    quorum: 1,
    producer,
    blob: id,
  });
  await expect(badge).toContainText(/Available .* audited by 1 watcher$/);
  await blank.screenshot({ path: info.outputPath("badge.png") });
});

test("with a watcher, a miscoded block is never available", async ({ blank, chain, pcmt, blocks }) => {
  const { url, producer } = await chain(blocks.trees[2]);
  const watcher = await pcmt("serve", "--follow", url, "--producer", producer);
  const client = await pinned(blank, producer, { relays: [url], watchers: [watcher.url], timeout: 30_000 });
  expect((await client.call("blobs", "wallet", { height: 0 })).verdict.status).toBe("fraud");
  expect((await client.events("verdict")).map(({ status }) => status)).not.toContain("available");
  expect(await client.events("fraud")).toMatchObject([{ commitment: blocks.miscoded, height: 0 }]);
  await expect
    .poll(() => client.events("stop"))
    .toMatchObject([{ height: 0, cause: "conviction", headers: [{ height: 0 }] }]);
});

test("a checkpoint exposes a producer that came back with an empty store", async ({ blank, chain, pcmt, blocks }) => {
  const { url, key, producer, submit } = await chain(blocks.trees[0]);
  await submit("wallet", "hello");
  const checkpoint = (await (await pinned(blank, producer, { relays: [url], storage: false })).call("header", 1))
    .encoded;
  const forgetful = await pcmt("serve", "--key", key, blocks.trees[0]);
  const statusAt = async (relay, options) => {
    const client = await pinned(blank, producer, { relays: [relay], storage: false, timeout: 2000, ...options });
    return async () => (await client.call("blobs", "wallet", { height: 0 })).verdict?.status;
  };
  await expect.poll(await statusAt(forgetful.url)).toBe("available");
  await expect.poll(await statusAt(url, { checkpoint })).toBe("available");

  const client = await pinned(blank, producer, { relays: [forgetful.url], checkpoint, timeout: 2000 });
  const problem = { relay: asReported(forgetful.url), message: expect.stringContaining("contradicts the checkpoint") };
  await expect.poll(() => client.events("problem")).toEqual([problem]);
  expect((await client.call("blobs", "wallet", { height: 0 })).verdict.status).toBe("unavailable");

  const foreign = { relays: [url], checkpoint, chainId: "other" };
  expect((await pinned(blank, producer, foreign)).failure).toMatchObject({ code: "invalid-argument" });
  const follower = await pinned(blank, producer, { ...foreign, follow: true });
  await expect.poll(() => follower.events("error")).toMatchObject([{ code: "follow-stopped" }]);
});

test("a new key lifts a conviction's stop, and old ids read again", async ({ blank, chain, pcmt, blocks }) => {
  const { url, producer, token, submit, newKey } = await chain(blocks.trees[2]);
  const id = await submit("wallet", "old");
  const { pin, change } = await newKey(2);
  const watcher = (await pcmt("serve", "--follow", url, "--producer", pin)).url;
  const options = { relays: [url], watchers: [watcher] };
  const client = await pinned(blank, pin, options);
  const stop = { height: 0, cause: "conviction" };
  await expect.poll(() => client.events("stop")).toMatchObject([stop]);
  expect(await verdictOn(client, id)).toMatchObject({ status: "unavailable", stop, ancestor: 0 });
  const badge = await addBadge(blank, { relay: url, watchers: watcher, producer: pin, blob: id });
  await expect(badge).toContainText("the chain stopped at block 0");

  await change();
  await expect.poll(() => client.events("resumed")).toEqual([{ height: 2 }]);
  await expect(badge).toContainText("Available");
  expect(await verdictOn(client, id)).toMatchObject({ status: "available" });
  expect(await client.verify(blocks.miscoded)).toMatchObject({ status: "fraud" });
  const posted = await client.call("submit", "wallet", "new", { url, token });
  expect(posted).toMatchObject({ verdict: { status: "available", height: 3 } });

  const outdated = await pinned(blank, producer, options);
  expect((await outdated.call("blob", posted.id)).data).toBeUndefined();
});

test("the manual's loop rolls a wallet back to the stop, and goes on under a new key", async ({
  blank,
  chain,
  blocks,
}) => {
  const manual = await readFile(join(root, "docs/embedding.md"), "utf8");
  const sync = await blank.evaluateHandle(`(${/^async function sync\(.*?^}/ms.exec(manual)[0]})`);
  const wallet = await blank.evaluateHandle(() => ({
    heights: [],
    nextHeight: 0,
    async apply(height) {
      this.heights.push(height);
      this.nextHeight = height + 1;
    },
    async undoFrom(height) {
      this.heights = this.heights.filter((applied) => applied < height);
      this.nextHeight = height;
    },
  }));
  const applied = () => wallet.evaluate(({ heights }) => heights);
  const run = (client) => sync.evaluate((sync, [{ client }, wallet]) => sync(client, wallet), [client.handle, wallet]);

  const { tap, url, producer, submit, newKey } = await chain(blocks.trees[0], blocks.trees[2]);
  await submit("wallet", "hello");
  const client = await pinned(blank, producer, { relays: [tap.url] });
  const syncing = run(client);
  await expect.poll(applied).toEqual([0, 1, 2]);
  tap.pushProof(blocks.proof);
  await syncing;
  expect(await applied()).toEqual([0]);
  expect(await client.events("fraud")).toMatchObject([{ height: 1 }]);
  await client.call("close");

  const { pin, change } = await newKey(3);
  await change();
  const renewed = await pinned(blank, pin, { relays: [url] });
  const resyncing = run(renewed).catch((error) => error.message);
  await expect.poll(applied).toEqual([0, 2, 3]);
  await renewed.call("close");
  expect(await resyncing).toContain("closed");
});
