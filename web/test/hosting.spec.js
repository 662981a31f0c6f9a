import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { BLANK } from "./support/host.js";
import { connect, expect, test } from "./support/package-fixtures.js";
import { root } from "./support/pcmt.js";

const WASM = "/web/src/pcmt.wasm";
const html = { body: BLANK, type: "text/html" };
const policy = (text) => ({ "Content-Security-Policy": text });
const inCallingThread = [{ message: expect.stringContaining("runs in the calling thread") }];

async function expectVerdict(client, blocks) {
  expect(client.failure).toBeUndefined();
  expect(await client.verify(blocks.honest)).toMatchObject({ status: "available" });
}

test("the wasm loads with any MIME type, and from any URL", async ({ page, host, relay, blocks }) => {
  const files = {
    [WASM]: html,
    "/moved/client.bin": { body: await readFile(join(root, WASM)), type: "text/html" },
    "/moved/worker.js": { body: 'import "/web/src/worker.js";' },
  };
  const url = await host({ files });
  await page.goto(`${url}/blank.html`);
  await expectVerdict(
    await connect(page, { relays: [relay], wasmUrl: "moved/client.bin", workerUrl: "moved/worker.js" }),
    blocks,
  );
  expect(page.workers().map((worker) => worker.url())).toEqual([`${url}/moved/worker.js`]);
});

test("what is not the wasm gets a message that says so", async ({ page, host, relay }) => {
  const wasm = await readFile(join(root, WASM));
  const files = { [WASM]: html, "/page.wasm": { body: BLANK }, "/cut.wasm": { body: wasm.subarray(0, 100_000) } };
  await page.goto(`${await host({ files })}/blank.html`);
  for (const [wasmUrl, words] of [
    [undefined, "HTML in place of wasm"],
    ["/page.wasm", "HTML in place of wasm"],
    ["/missing.wasm", "HTTP 404"],
    ["/package.json", "not wasm"],
    ["/cut.wasm", "did not start"],
  ]) {
    const { failure } = await connect(page, { relays: [relay], wasmUrl });
    expect(failure).toEqual({ code: "wasm-load", message: expect.stringContaining(words) });
  }
  await expect.poll(() => page.workers()).toEqual([]);
});

test("HTML in place of the worker is reported, and passed over", async ({ page, host, relay, blocks }) => {
  await page.goto(`${await host({ files: { "/web/src/worker.js": html } })}/blank.html`);
  const client = await connect(page, { relays: [relay] });
  await expectVerdict(client, blocks);
  expect(await client.events("problem")).toEqual(inCallingThread);
});

test("a strict policy is enough, and a stricter one is named", async ({ page, host, relay, blocks }) => {
  await page.goto(`${await host({ headers: policy("script-src 'self' 'wasm-unsafe-eval'") })}/blank.html`);
  await expectVerdict(await connect(page, { relays: [relay] }), blocks);
  expect(page.workers()).toHaveLength(1);

  await page.goto(`${await host({ headers: policy("script-src 'self'") })}/blank.html`);
  const { failure } = await connect(page, { relays: [relay] });
  expect(failure).toEqual({ code: "wasm-load", message: expect.stringContaining("add 'wasm-unsafe-eval'") });
});

test("the package loads from a relay on another origin", async ({ blank, relay, blocks }) => {
  const client = await connect(blank, { relays: [relay] }, `${relay}/web/src/index.js`);
  await expectVerdict(client, blocks);
  expect(blank.workers().map((worker) => new URL(worker.url()).protocol)).toEqual(["blob:"]);
});

test("a relay serves the package in three files, with Go's licence", async ({ blank, front, relay, blocks }) => {
  const { host, requests } = await front((head) => head.replace("keep-alive", "close"));
  await expectVerdict(await connect(blank, { relays: [relay] }, `http://${host}/web/src/index.js`), blocks);
  const paths = requests.map((head) => head.split(" ")[1]);
  expect(paths.sort()).toEqual(["/web/src/index.js", WASM, "/web/src/worker.js"]);
  expect(await (await fetch(`${relay}/web/src/worker.js`)).text()).toContain("The Go Authors");
});

test("the relay is dialled while the wasm loads, and only once", async ({ blank, front, blocks }) => {
  const { host, requests } = await front();
  await blank.route(`**${WASM}`, async (route) => {
    await expect.poll(() => requests).toHaveLength(1);
    await route.continue();
  });
  await expectVerdict(await connect(blank, { relays: [`http://${host}`] }), blocks);
  expect(requests).toHaveLength(1);
});

test("a compiled module takes the place of the file, in a worker or not", async ({ blank, relay, blocks }) => {
  const wasm = await blank.evaluateHandle((url) => WebAssembly.compileStreaming(fetch(url)), WASM);
  await blank.route(`**${WASM}`, (route) => route.abort());
  for (const workerUrl of [undefined, false]) {
    await expectVerdict(await connect(blank, { relays: [relay], wasm, workerUrl }), blocks);
  }
  expect((await connect(blank, { relays: [relay], wasm, wasmUrl: WASM })).failure.message).toContain("not both");
  expect((await connect(blank, { relays: [relay], wasm: WASM })).failure.message).toContain("WebAssembly.Module");
});

test("a worker compiles the wasm where its page may not", async ({ page, host, relay, blocks }) => {
  const body = `${BLANK}<meta http-equiv="Content-Security-Policy" content="script-src 'self'">`;
  await page.goto(await host({ files: { "/index.html": { body } } }));
  await expectVerdict(await connect(page, { relays: [relay] }), blocks);
});

test("a policy that blocks the socket is named, with what to add", async ({ page, host, relay, blocks }) => {
  await page.goto(`${await host({ headers: policy("connect-src 'self'") })}/blank.html`);
  const reason = expect.stringContaining(`Policy forbids it: add ${relay.replace("http", "ws")} to connect-src`);
  for (const workerUrl of [undefined, false]) {
    const client = await connect(page, { relays: [`${relay}/?apikey=s3cret`], workerUrl, timeout: 1000 });
    await expect.poll(() => client.events("connection")).toMatchObject([{ connected: false, reason }]);
    expect(await client.verify(blocks.honest)).toMatchObject({ status: "unreachable", reason });
  }
});

test("a policy that only reports is not blamed for a relay that is down", async ({ page, host, tap }) => {
  tap.stop();
  await page.goto(
    `${await host({ headers: { "Content-Security-Policy-Report-Only": "connect-src 'self'" } })}/blank.html`,
  );
  const client = await connect(page, { relays: [tap.url], workerUrl: false });
  await expect.poll(() => client.events("connection")).toMatchObject([{ reason: expect.stringContaining("is down") }]);
});

test("a policy that blocks the wasm's file or the worker is named", async ({ page, host, relay, blocks }) => {
  const noFetch = await host({ headers: policy("connect-src ws:") });
  await page.goto(`${noFetch}/blank.html`);
  const { failure } = await connect(page, { relays: [relay] });
  expect(failure).toEqual({ code: "wasm-load", message: expect.stringContaining(`add ${noFetch} to connect-src`) });

  const noWorker = await host({ headers: policy("worker-src 'none'") });
  await page.goto(`${noWorker}/blank.html`);
  for (const [from, source] of [
    [noWorker, noWorker],
    [relay, "blob:"],
  ]) {
    const client = await connect(page, { relays: [relay] }, `${from}/web/src/index.js`);
    await expectVerdict(client, blocks);
    expect(await client.events("problem")).toEqual([
      { message: expect.stringContaining(`add ${source} to worker-src`) },
    ]);
  }
});

test("Trusted Types are named, and a trusted URL starts the worker", async ({ page, host, relay, blocks }) => {
  await page.goto(`${await host({ headers: policy("require-trusted-types-for 'script'") })}/blank.html`);
  const without = await connect(page, { relays: [relay] });
  await expectVerdict(without, blocks);
  expect(await without.events("problem")).toEqual([{ message: expect.stringContaining("requires Trusted Types") }]);

  const workerUrl = await page.evaluateHandle(() =>
    trustedTypes.createPolicy("wallet", { createScriptURL: (url) => url }).createScriptURL("/web/src/worker.js"),
  );
  const client = await connect(page, { relays: [relay], workerUrl });
  await expectVerdict(client, blocks);
  expect([await client.events("problem"), page.workers().length]).toEqual([[], 1]);
});

test("it does so too where blob: workers are forbidden", async ({ page, host, relay, blocks }) => {
  await page.goto(`${await host({ headers: policy(`script-src ${relay} 'wasm-unsafe-eval'`) })}/blank.html`);
  const client = await connect(page, { relays: [relay] }, `${relay}/web/src/index.js`);
  await expectVerdict(client, blocks);
  expect(await client.events("problem")).toEqual(inCallingThread);
});

test("ws:// from an https page names mixed content and the fix", async ({ page, context, host, relay, blocks }) => {
  const files = await host();
  await context.route("https://wallet.test/**", async (route) => {
    await route.fulfill({ response: await route.fetch({ url: files + new URL(route.request().url()).pathname }) });
  });
  await page.goto("https://wallet.test/blank.html");
  for (const workerUrl of [undefined, false]) {
    const client = await connect(page, { relays: [relay.replace("127.0.0.1", "relay.test")], workerUrl });
    const reason = expect.stringMatching(/mixed content.*wss:\/\//);
    expect(await client.verify(blocks.honest)).toMatchObject({ status: "unreachable", reason });
    expect(await client.call("read", blocks.honest)).toEqual({ code: "unreachable", message: reason });
    expect(await client.events("connection")).toMatchObject([{ connected: false, reason }]);
  }
  expect(page.workers()).toHaveLength(1);
});

test("a plain http page, which is no secure context, works", async ({ page, host, relay, blocks }) => {
  await page.goto(`${(await host()).replace("127.0.0.1", "wallet.test")}/blank.html`);
  expect(await page.evaluate("isSecureContext")).toBe(false);
  await expectVerdict(await connect(page, { relays: [relay] }), blocks);
});
