import { createHash, randomBytes } from "node:crypto";
import { writeFile } from "node:fs/promises";
import { CERTAIN, connect, expect, test } from "./support/package-fixtures.js";
import { binary, run } from "./support/pcmt.js";

const bytes = (data) => new Uint8Array(Buffer.from(data));
const available = expect.objectContaining({ status: "available" });
const refusal = (code, words = "") => ({ code, message: expect.stringContaining(words) });

/** Connects a client that pins a chain, and does not follow it. */
const pin = (page, { tap, producer }, options) =>
  connect(page, { relays: [tap.url], producer, follow: false, ...options });

test("a blob comes with its verdict, and only its own block is sampled", async ({ blank, chain }) => {
  const source = await chain();
  await source.submit("wallet", "before");
  const id = await source.submit("wallet", "hello");
  const client = await pin(blank, source);
  const [height, commitment] = id.split("/");
  expect(await client.call("blob", ` ${id}\n`)).toEqual({
    verdict: expect.objectContaining({ status: "available", height: Number(height), commitment }),
    data: bytes("hello"),
  });
  expect(source.tap.draws.filter((draw) => !draw.startsWith(commitment))).toEqual([]);
  expect(await client.call("blob", await source.submit("wallet", ""))).toEqual({ verdict: available, data: bytes("") });
});

test("a large blob in format 2 arrives whole, if it is within the budget", async ({ blank, chain }) => {
  const source = await chain();
  const data = randomBytes(3 << 20);
  const id = await source.submit("rollup", data);
  const client = await pin(blank, source);
  const { verdict, digest } = await client.handle.evaluate(async ({ client }, id) => {
    const { verdict, data } = await client.blob(id);
    return { verdict, digest: new Uint8Array(await crypto.subtle.digest("SHA-256", data)) };
  }, id);
  expect(digest).toEqual(bytes(createHash("sha256").update(data).digest()));
  expect(verdict.shape).toMatch(/^\d+:\d+:(9|1\d)/);
  expect(verdict.clients).toBeGreaterThan(100);
  expect(await (await pin(blank, source, { budget: 1 << 20 })).call("blob", id)).toEqual(refusal("over-budget"));
  expect(await (await pin(blank, source, { maxCrowd: 2 })).call("blob", id)).toEqual(refusal("over-budget", "crowd"));
});

test("an id that the chain does not bear out is refused, each for its own cause", async ({ blank, chain, blocks }) => {
  const source = await chain();
  const [height, commitment] = (await source.submit("wallet", "hello")).split("/");
  const client = await pin(blank, source);
  for (const [id, code] of [
    [`${height}/${commitment}/wallet/1`, "not-found"],
    [`${height}/${commitment}/other/0`, "not-found"],
    [`${height}/${blocks.honest}/wallet/0`, "wrong-block"],
    [`7/${commitment}/wallet/0`, "unknown-height"],
    [commitment, "invalid-argument"],
    [7, "invalid-argument"],
  ]) {
    expect(await client.call("blob", id), String(id)).toEqual(refusal(code));
  }
  const id = `${height}/${commitment}/wallet/0`;
  for (const stranger of [{ producer: blocks.honest }, { chainId: "other" }]) {
    expect(await (await pin(blank, source, stranger)).call("blob", id)).toEqual(refusal("other-chain"));
  }
  const unpinned = await connect(blank, { relays: [source.url] });
  expect(await unpinned.call("blob", id)).toEqual(refusal("invalid-argument", "producer"));
  expect(await client.call("blobs", "no space", { height: 0 })).toEqual(refusal("invalid-argument", "namespace"));
  expect(await client.call("blobs", "wallet")).toEqual(refusal("invalid-argument", "height"));
});

test("an empty list is proved, and a withheld block gives none", async ({ blank, chain, blocks }) => {
  const source = await chain(blocks.trees[1]);
  const id = await source.submit("wallet", "hello");
  const client = await pin(blank, source, { confidence: CERTAIN });
  const blobs = (namespace, height) => client.call("blobs", namespace, { height });
  expect(await blobs("Wallet", 1)).toEqual({ verdict: available, height: 1, blobs: [{ id, data: bytes("hello") }] });
  expect(await blobs("other", 1)).toEqual({ verdict: available, height: 1, blobs: [] });
  const verdict = expect.objectContaining({ status: "unavailable" });
  expect(await blobs("wallet", 0)).toEqual({ verdict, height: 0 });
  expect(await client.call("blob", `0/${blocks.withheld}/wallet/0`, { proof: true })).toEqual({ verdict });
  expect(await blobs("wallet", 2)).toEqual(refusal("unknown-height"));
});

test("a convicted ancestor takes away a blob, and the confirmed height", async ({ blank, chain, blocks }) => {
  const source = await chain(blocks.trees[0], blocks.trees[2]);
  const id = await source.submit("wallet", "hello");
  const client = await pin(blank, source, { follow: true });
  const confirmed = () => client.handle.evaluate(({ client }) => client.confirmed);
  await expect.poll(confirmed).toBe(2);
  expect(await client.call("blob", id)).toEqual({ verdict: available, data: bytes("hello") });
  source.tap.pushProof(blocks.proof);
  await expect.poll(confirmed).toBe(0);
  expect((await client.events("confirmed")).at(-1)).toEqual({ height: 0 });
  const verdict = expect.objectContaining({ status: "unavailable", ancestor: 1 });
  expect(await client.call("blob", id)).toEqual({ verdict });
});

test("a header comes for any height, or for the newest", async ({ blank, chain }) => {
  const source = await chain();
  const client = await pin(blank, source);
  expect(await client.call("header")).toEqual(refusal("unknown-height"));
  const ids = [await source.submit("a", "1"), await source.submit("a", "2")];
  const [first, second] = [await client.call("header", 0), await client.call("header", 1)];
  expect([first, second]).toMatchObject(ids.map((id, height) => ({ height, commitment: id.split("/")[1] })));
  expect(second.parent).toBe(first.hash);
  await expect.poll(() => client.call("header")).toEqual(second);
  expect(await client.call("header", 2)).toEqual(refusal("unknown-height"));
  expect(await client.call("header", -1)).toEqual(refusal("invalid-argument"));
});

test("a blob's proof checks with no relay, here and on the command line", async ({ blank, chain, blocks }, info) => {
  const source = await chain();
  const id = await source.submit("wallet", "hello");
  const { proof } = await (await pin(blank, source)).call("blob", id, { proof: true });
  source.tap.down = true;
  const client = await pin(blank, source);
  expect(await client.call("checkBlob", proof)).toEqual({ id, data: bytes("hello") });
  const altered = proof.with(-1, proof.at(-1) ^ 1);
  for (const bad of [altered, proof.slice(1), bytes(""), bytes(blocks.proof)]) {
    expect(await client.call("checkBlob", bad)).toEqual(refusal("invalid-proof"));
  }
  const stranger = await pin(blank, source, { producer: blocks.honest });
  expect(await stranger.call("checkBlob", proof)).toEqual(refusal("invalid-proof", "not signed"));

  const [file, out] = [info.outputPath("proof"), info.outputPath("blob")];
  await writeFile(file, proof);
  expect(await run(binary, ["check-blob", "--producer", source.producer, file, "-o", out])).toBe(id);
});

test("a follower that was away says which heights it passes over", async ({ blank, chain }) => {
  const source = await chain();
  await source.submit("a", "0");
  const first = await pin(blank, source, { follow: true, window: 1 });
  await expect.poll(() => first.events("confirmed")).toEqual([{ height: 0 }]);
  await first.call("close");
  for (const data of "1234") await source.submit("a", data);
  const second = await pin(blank, source, { follow: true, window: 1 });
  await expect.poll(() => second.events("skipped")).toEqual([{ from: 1, to: 3 }]);
});

test.describe("watch", () => {
  /** Starts a watch in the page. `next` gives a block's height, status and texts, or how the watch ended. */
  async function watch(client, namespace, options) {
    const handle = await client.handle.evaluateHandle(
      ({ client }, [namespace, options]) => {
        const controller = new AbortController();
        return { controller, blocks: client.watch(namespace, { ...options, signal: controller.signal }) };
      },
      [namespace, options],
    );
    const next = () =>
      handle.evaluate(async ({ blocks }) => {
        const { value, done, code } = await blocks.next().catch((error) => error);
        if (!value) return done ? "done" : code;
        return [value.height, value.verdict.status, value.blobs?.map(({ data }) => new TextDecoder().decode(data))];
      });
    return {
      next,
      abort: () => handle.evaluate(({ controller }) => controller.abort()),
      leave: () => handle.evaluate(({ blocks }) => blocks.return()),
    };
  }

  test("gives every block in order, across a restart of the relay", async ({ blank, chain, blocks }) => {
    const source = await chain(blocks.trees[1]);
    await source.submit("wallet", "one");
    await source.submit("other", "two");
    const { next } = await watch(await pin(blank, source, { timeout: 2000 }), "wallet", {
      from: 0,
      confidence: CERTAIN,
    });
    expect(await next()).toEqual([0, "unavailable", undefined]);
    expect(await next()).toEqual([1, "available", ["one"]]);
    expect(await next()).toEqual([2, "available", []]);
    const waiting = next();
    await source.restart();
    await source.submit("wallet", "three");
    expect(await waiting).toEqual([3, "available", ["three"]]);
  });

  test("fetches nothing ahead of its reader, nor once it is left", async ({ blank, chain }) => {
    const source = await chain();
    const ids = [];
    for (const data of "012") ids.push(await source.submit("wallet", data));
    const client = await pin(blank, source);
    const { next, leave } = await watch(client, "wallet", { from: 0 });
    expect(await next()).toEqual([0, "available", ["0"]]);
    await client.call("blob", ids[2]);
    await leave();
    await client.call("blob", ids[2]);
    expect(await next()).toBe("done");
    expect(source.tap.draws.filter((draw) => draw.startsWith(ids[1].split("/")[1]))).toEqual([]);
  });

  test("is left at once while it waits for a block", async ({ blank, chain }) => {
    const source = await chain();
    await source.submit("wallet", "0");
    const client = await pin(blank, source);
    const outcomes = await client.handle.evaluate(async ({ client }) => {
      const outcomes = [];
      for (const leave of ["return", "throw", Symbol.asyncDispose]) {
        const blocks = client.watch("wallet");
        const { status } = (await blocks.next()).value;
        const waiting = blocks.next();
        await client.header(); // by now the watch has asked too
        const thrown = await blocks[leave]("mine").then(() => "nothing", String);
        outcomes.push([status, (await waiting).done, thrown]);
      }
      return outcomes;
    });
    expect(outcomes).toEqual(["nothing", "mine", "nothing"].map((thrown) => ["available", true, thrown]));
  });

  test("starts at the newest block, and ends at an abort or a close", async ({ blank, chain }) => {
    const source = await chain();
    for (const data of "01") await source.submit("wallet", data);
    const client = await pin(blank, source);
    const watches = [];
    for (let i = 0; i < 4; i++) {
      watches.push(await watch(client, "wallet"));
      expect(await watches[i].next()).toEqual([1, "available", ["1"]]);
    }
    const waiting = [watches[0].next(), watches[2].next()];
    await Promise.all([watches[0].abort(), watches[1].abort()]);
    expect([await waiting[0], await watches[1].next(), await watches[1].next()]).toEqual([
      "aborted",
      "aborted",
      "done",
    ]);
    await client.call("close");
    expect([await waiting[1], await watches[3].next()]).toEqual(["closed", "closed"]);
  });
});
