import { mkdir, symlink, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { WebSocket } from "ws";
import { connect } from "../src/index.js";
import { expect, test } from "./support/package-fixtures.js";
import { binary, root, run } from "./support/pcmt.js";

test("Node gets a verdict, and exits by itself after close", async ({ relay, blocks }) => {
  const script = `
    import { connect } from "pcmt";
    import "pcmt/status";
    import WebSocket from "ws";
    const globals = Object.keys(globalThis).join();
    const client = await connect({ relays: [process.argv[1]], WebSocket });
    client.addEventListener("storage", ({ detail }) => console.log(detail.reason));
    console.log((await client.verify(process.argv[2])).status);
    await client.close();
    console.log(String(Object.keys(globalThis).join() === globals));`;
  const printed = await run("node", ["--input-type=module", "-e", script, relay, blocks.honest], { cwd: root });
  expect(printed.split("\n")).toEqual(["there is no IndexedDB here", "available", "true"]);
});

test("without a WebSocket, the error says what to pass", async ({ relay }) => {
  const script = `
    delete globalThis.WebSocket;
    const { connect } = await import("pcmt");
    await connect({ relays: [process.argv[1]] }).catch((error) => console.log(error.code, error.message));`;
  expect(await run("node", ["--input-type=module", "-e", script, relay], { cwd: root })).toMatch(
    /^unsupported .*WebSocket option/,
  );
});

test("the declarations describe what the wasm really returns", async ({ pcmt, blocks }, info) => {
  const key = info.outputPath("key");
  const producer = await run(binary, ["keygen", "-o", key]);
  const { url } = await pcmt("serve", "--key", key, blocks.trees[2], blocks.trees[0]);
  const rival = await pcmt("serve", "--key", key, blocks.trees[1]);
  const seen = [];
  const listen = (client, types) => {
    for (const type of types) client.addEventListener(type, ({ detail }) => seen.push({ type, detail }));
    return client;
  };
  const types = ["verdict", "fraud", "header", "connection", "storage", "problem", "equivocation", "confirmed", "stop"];
  const client = listen(await connect({ relays: [url], producer, trace: true, WebSocket }), types);
  await expect.poll(() => seen.filter(({ type }) => type === "verdict")).toHaveLength(2);
  await client.checkProof(blocks.proof);
  const torn = listen(await connect({ relays: [url, rival.url], producer, WebSocket }), types);
  await expect.poll(() => seen.map(({ type }) => type)).toEqual(expect.arrayContaining(types));
  await Promise.all([client.close(), torn.close()]);

  // A literal may have neither a missing field nor an extra one.
  const literal = (detail) =>
    JSON.stringify(detail, (name, value) => (name === "proof" ? "PROOF" : value)).replace(
      '"PROOF"',
      "new Uint8Array()",
    );
  const source = `
    import { connect, PcmtError, type Client, type EventDetails, type Verdict } from "pcmt";
    import type { StatusElement } from "pcmt/status";
    ${seen.map(({ type, detail }) => `(${literal(detail)}) satisfies EventDetails["${type}"];`).join("\n")}
    const client = await connect({ relays: [new URL("${url}")], WebSocket });
    (await client.verify("", { onProgress: ({ done }) => done.toFixed() })) satisfies Verdict;
    client.addEventListener("error", ({ detail }) => detail satisfies PcmtError);
    client satisfies EventTarget;
    new Blob([await client.read("")]);
    (await client.blob("", { proof: true })).data satisfies Uint8Array | undefined;
    for await (const { height } of client.watch("", { from: client.confirmed })) await client.header(height);
    // @ts-expect-error: a block that failed has no list
    (await client.blobs("", { height: 0 })).blobs.length;
    const { status, data } = await client.blob("");
    if (status === "available") data satisfies Uint8Array;
    else data satisfies undefined;
    for await (const block of client.watch("")) if (block.status === "available") block.blobs.length;
    (await client.submit("", "", { url: "" })).id satisfies string;
    new PcmtError("busy", "").mayBeStored satisfies boolean | undefined;
    await using disposable: Client = await connect({ relays: [], storage: { load: () => null, swap: async () => true } });
    await using blocks = disposable.watch("");
    declare const badge: StatusElement;
    badge.verdict satisfies Verdict | undefined;
    // @ts-expect-error
    client.addEventListener("verdict", ({ detail }) => detail.proof);
    // @ts-expect-error
    new PcmtError("no-such-code", "");`;
  await mkdir(info.outputPath("node_modules"));
  await symlink(root, info.outputPath("node_modules", "pcmt"), "junction");
  await writeFile(info.outputPath("package.json"), '{ "type": "module" }');
  await writeFile(info.outputPath("use.ts"), source);
  const flags = [
    "--ignoreConfig",
    "--noEmit",
    "--strict",
    "--module",
    "nodenext",
    "--target",
    "es2022",
    "--lib",
    "es2022,dom,esnext.disposable",
  ];
  const complaints = await run(join(root, "node_modules/.bin/tsc"), [...flags, info.outputPath("use.ts")]).catch(
    (error) => error.stdout || error.message,
  );
  expect(complaints).toBe("");
});
