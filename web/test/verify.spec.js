import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { CERTAIN, connect, expect, test } from "./support/package-fixtures.js";
import { binary, run } from "./support/pcmt.js";

const bytes = (buffer) => new Uint8Array(buffer);

test("an honest block is available, from a worker", async ({ blank, relay, blocks }) => {
  const client = await connect(blank, { relays: [relay] });
  const verdict = await client.verify(` 0x${blocks.honest.toUpperCase()}\n`);
  expect(verdict).toMatchObject({ commitment: blocks.honest, status: "available", length: blocks.data.length });
  expect(verdict.confidence).toBeGreaterThanOrEqual(0.99);
  expect(verdict.bytes).toBeLessThan(blocks.data.length / 20);
  expect(verdict.layers).toBeUndefined();
  expect(await client.events("verdict")).toEqual([verdict]);
  expect(await client.events("connection")).toEqual([{ relay: `${relay.replace("http", "ws")}/`, connected: true }]);
  expect(blank.workers()).toHaveLength(1);
});

test("a withheld block is unavailable, and the trace marks what is missing", async ({ blank, relay, blocks }) => {
  const client = await connect(blank, { relays: [relay], confidence: CERTAIN, trace: true });
  const verdict = await client.verify(blocks.withheld);
  expect(verdict).toMatchObject({ status: "unavailable", confidence: 0, reason: expect.stringContaining("lacks") });
  const samples = verdict.layers.flatMap((layer) => layer.samples);
  expect(samples).toHaveLength(verdict.samples);
  expect(new Set(samples.map((sample) => sample.opened))).toEqual(new Set([true, false]));
  expect(await client.call("read", "00".repeat(32))).toMatchObject({ code: "unavailable" });
});

test("a dead relay is unreachable, and is used again when it returns", async ({ blank, pcmt, blocks }) => {
  const { url, stop } = await pcmt("serve");
  await stop();
  const client = await connect(blank, { relays: [url] });
  expect(await client.verify(blocks.honest)).toMatchObject({ status: "unreachable", bytes: 0 });
  expect(await client.call("read", blocks.honest)).toMatchObject({ code: "unreachable" });
  await pcmt("serve", "--listen", new URL(url).host, blocks.trees[0]);
  expect(await client.verify(blocks.honest)).toMatchObject({ status: "available" });
});

test("a pushed proof overturns available, and a forged one does not", async ({ blank, tap, blocks }) => {
  const client = await connect(blank, { relays: [tap.url] });
  expect(await client.verify(blocks.honest)).toMatchObject({ status: "available" });
  expect(await client.verify(blocks.miscoded)).toMatchObject({ status: "available" });
  tap.pushProof(blocks.forged);
  tap.pushProof(blocks.proof);
  await expect.poll(() => client.events("verdict")).toHaveLength(3);
  expect((await client.events("verdict"))[2]).toMatchObject({ commitment: blocks.miscoded, status: "fraud" });
  expect(await client.events("fraud")).toMatchObject([{ commitment: blocks.miscoded, proof: bytes(blocks.proof) }]);
  expect(await client.events("problem")).toEqual([{ relay: tap.url, message: expect.stringContaining("forged") }]);
  expect(await client.verify(blocks.honest)).toMatchObject({ status: "available" });
  expect(await client.call("read", blocks.miscoded)).toMatchObject({ code: "fraud" });
});

test("a follower hears of a miscoded block from a real watcher", async ({ blank, pcmt, blocks }, info) => {
  const key = info.outputPath("key");
  const producer = await run(binary, ["keygen", "-o", key]);
  const source = await pcmt("serve", "--key", key, blocks.trees[0], blocks.trees[2]);
  const watcher = await pcmt("serve", "--follow", source.url, "--producer", producer);
  const client = await connect(blank, { relays: [source.url, watcher.url], producer });
  const latest = async () => Object.fromEntries((await client.events("verdict")).map((v) => [v.height, v.status]));
  await expect.poll(latest).toEqual({ 0: "available", 1: "fraud" });
  const headers = await client.events("header");
  expect(headers).toMatchObject([
    { chainId: "pcmt", height: 0, commitment: blocks.honest },
    { height: 1, commitment: blocks.miscoded, parent: headers[0].hash },
  ]);

  const checkpoint = ` 0x${headers[1].encoded.toUpperCase()}\n`;
  const resumed = await connect(blank, { relays: [source.url], producer, checkpoint, window: 1, storage: false });
  await expect.poll(() => resumed.events("header")).toEqual([headers[1]]);

  const stranger = await connect(blank, { relays: [source.url], producer, chainId: "other" });
  await expect.poll(() => stranger.events("error")).toMatchObject([{ code: "follow-stopped" }]);
});

test("checkProof and explainProof take only a valid proof", async ({ blank, relay, blocks }) => {
  const client = await connect(blank, { relays: [relay] });
  for (const invalid of [blocks.forged, blocks.proof.subarray(0, -1), Buffer.from("<html>"), Buffer.alloc(0)]) {
    expect(await client.call("checkProof", bytes(invalid))).toBeNull();
    expect(await client.call("explainProof", bytes(invalid))).toMatchObject({ code: "invalid-proof" });
  }
  const huge = await client.handle.evaluate(({ client, settle }) =>
    settle(client.explainProof(new ArrayBuffer(51 << 20))),
  );
  expect(huge).toEqual({ code: "invalid-proof", message: "it is too long to be a fraud proof" });
  expect(await client.call("checkProof", bytes(blocks.proof))).toBe(blocks.miscoded);
  const conviction = await client.call("explainProof", bytes(blocks.proof));
  expect(conviction).toMatchObject({ kind: "check", layer: 0, members: expect.arrayContaining([conviction.node]) });
  expect(conviction.computed).not.toBe(conviction.committed);
  expect(await client.events("fraud")).toHaveLength(1);
  expect(await client.verify(blocks.miscoded)).toMatchObject({ status: "fraud" });
});

test("read returns any range, and both calls report progress", async ({ blank, relay, blocks }) => {
  const client = await connect(blank, { relays: [relay] });
  const size = blocks.data.length;
  for (const [offset, length] of [[0, 0], [16_383, 2], [size - 1, 1], [size, 0], [size - 5]]) {
    const expected = blocks.data.subarray(offset, offset + (length ?? size));
    expect(await client.call("read", blocks.honest, { offset, length })).toEqual(bytes(expected));
  }
  expect(await client.call("read", blocks.honest, { offset: size, length: 1 })).toMatchObject({ code: "out-of-range" });

  const { digest, reading, sampling } = await client.handle.evaluate(async ({ client }, commitment) => {
    const [reading, sampling] = [[], []];
    await client.verify(commitment, { onProgress: (progress) => sampling.push(progress) });
    const block = await client.read(commitment, { onProgress: (progress) => reading.push(progress) });
    return { digest: new Uint8Array(await crypto.subtle.digest("SHA-256", block)), reading, sampling };
  }, blocks.honest);
  expect(digest).toEqual(bytes(await crypto.subtle.digest("SHA-256", blocks.data)));
  expect(reading.length).toBeGreaterThan(1);
  expect(reading.at(-1)).toEqual({ done: size, total: size });
  expect(sampling.at(-1).done).toBe(sampling.at(-1).total);
});

test("the smallest blocks work end to end", async ({ blank, pcmt, blocks, scratch }) => {
  const small = [];
  for (const size of [0, 1, 31, 32, 33]) {
    const [file, data] = [join(scratch, `${size}`), blocks.data.subarray(0, size)];
    await writeFile(file, data);
    small.push({ data, tree: `${file}.tree`, commitment: await run(binary, ["encode", file, "-o", `${file}.tree`]) });
  }
  const { url } = await pcmt("serve", ...small.map(({ tree }) => tree));
  const client = await connect(blank, { relays: [url] });
  for (const { commitment, data } of small) {
    expect(await client.verify(commitment)).toMatchObject({ status: "available", length: data.length });
    expect(await client.call("read", commitment)).toEqual(bytes(data));
  }
});

test("a bad argument is named, and harms nothing", async ({ blank, relay, blocks }) => {
  const refusal = (words) => ({ code: "invalid-argument", message: expect.stringContaining(words) });
  const relays = [relay];
  for (const [options, words] of [
    [undefined, "options"],
    [{}, "relays"],
    [{ relays: relay }, "an array"],
    [{ relays: ["example"] }, "is not an http"],
    [{ relays, confidence: 99 }, "between 0 and 1"],
    [{ relays, confidnce: 0.9 }, 'unknown option "confidnce"'],
    [{ relays, timeout: "5s" }, "timeout"],
    [{ relays, producer: "abc" }, "producer: got 3 hex digits"],
    [{ relays, producer: blocks.honest, checkpoint: "xyz" }, "checkpoint"],
    [{ relays, producer: blocks.honest, window: 5000 }, "window"],
    [{ relays, checkpoint: "00" }, "needs the producer"],
    [{ relays, producer: blocks.honest, checkpoint: "00", follow: false }, "checkpoint"],
    [{ relays, producer: `${blocks.honest},${blocks.withheld}` }, "KEY@HEIGHT"],
    [{ relays, watchers: [] }, "watchers must be an array of one or more"],
    [{ relays, quorum: 1 }, "needs the watchers"],
    [{ relays, watchers: relays, quorum: 0 }, "quorum"],
  ]) {
    expect((await connect(blank, options)).failure).toEqual(refusal(words));
  }
  await expect.poll(() => blank.workers()).toEqual([]);

  const client = await connect(blank, { relays, budget: 1000 });
  expect(await client.verify("abc")).toEqual(refusal("commitment: got 3 hex digits"));
  expect(await client.verify(7)).toEqual(refusal("commitment must be a string"));
  expect(await client.verify(blocks.honest, { confidence: 0 })).toEqual(refusal("confidence"));
  expect(await client.call("read", blocks.honest, { offset: 0.5 })).toEqual(refusal("offset"));
  expect(await client.call("checkProof", "text")).toEqual(refusal("Uint8Array"));
  expect(await client.verify(blocks.honest)).toMatchObject({ code: "over-budget" });
});
