import { once } from "node:events";
import { createServer } from "node:http";
import { askFor } from "./support/front.js";
import { test as base, connect, expect } from "./support/package-fixtures.js";

const test = base.extend({
  /** `await impostor(answer)` starts a server that lets any page post, and has `answer` reply. */
  // biome-ignore lint/correctness/noEmptyPattern: Playwright reads a fixture's needs from this pattern
  impostor: async ({}, use) => {
    const server = createServer();
    await once(server.listen(0, "127.0.0.1"), "listening");
    await use((answer) => {
      server.removeAllListeners("request").on("request", (request, response) => {
        for (const name of ["Allow-Origin", "Expose-Headers"]) response.setHeader(`Access-Control-${name}`, "*");
        response.setHeader("Access-Control-Allow-Headers", "Authorization, Content-Type, Pcmt-Token");
        if (request.method === "OPTIONS") response.end();
        else request.resume().on("end", () => answer(response, request));
      });
      return `http://127.0.0.1:${server.address().port}`;
    });
    server.closeAllConnections();
    server.close();
  },
});

const pin = (page, { tap, producer }, options) =>
  connect(page, { relays: [tap.url], producer, follow: false, ...options });
const receipt = (id) => (response) => response.end(JSON.stringify({ id }));
const notStored = (code, words) => ({ code, mayBeStored: false, message: expect.stringContaining(words) });
const maybeStored = (code, words) => ({ code, mayBeStored: true, message: expect.stringContaining(words) });

test("a page posts to a producer on another origin, and reads the blob back", async ({ blank, chain }) => {
  const source = await chain();
  const client = await pin(blank, source);
  const { url, token } = source;
  for (const [data, to] of [
    ["héllo", { url, token }],
    [Uint8Array.of(0, 255), { url: ` ${url.replace("http", "ws")}/\n`, token: `${token}\r\n` }],
    ["", { url, token }],
  ]) {
    const { id, verdict } = await client.call("submit", " Wallet", data, to);
    expect(id).toBe(`${verdict.height}/${verdict.commitment}/wallet/0`);
    expect(verdict.status).toBe("available");
    expect((await client.call("blob", id)).data).toEqual(new Uint8Array(Buffer.from(data)));
  }
});

test("it waits for a relay that is behind the producer", async ({ blank, chain }) => {
  const source = await chain();
  source.tap.down = true;
  const client = await pin(blank, source, { timeout: 500 });
  const submitted = client.call("submit", "wallet", "hello", { url: source.url, token: source.token });
  await expect.poll(() => client.events("verdict")).toContainEqual(expect.objectContaining({ status: "unreachable" }));
  source.tap.down = false;
  expect(await submitted).toMatchObject({ verdict: { status: "available" } });
});

test("what cannot work is refused before anything is stored", async ({ blank, chain }) => {
  const source = await chain();
  const client = await pin(blank, source, { budget: 1000 });
  const { url, token } = source;
  for (const [args, code, words] of [
    [["wallet", "a", { url, token: "a-wrong-token" }], "refused", "HTTP 401"],
    [["wallet", "a", { url, token: "s3cret\nmore" }], "invalid-argument", "one line"],
    [["wallet", "a", { url: "me:s3cret@producer.example", token }], "invalid-argument", "is not an http"],
    [["wallet", "a"], "invalid-argument", "url"],
    [["wallet", { text: "a" }, { url, token }], "invalid-argument", "data"],
    [["../blocks", "a", { url, token }], "invalid-argument", "namespace"],
    [["wallet", "a".repeat(1001), { url, token }], "over-budget", "budget"],
  ]) {
    const failure = await client.call("submit", ...args);
    expect(failure).toEqual(notStored(code, words));
    expect(failure.message).not.toContain("s3cret");
  }
  const unpinned = await connect(blank, { relays: [url] });
  expect(await unpinned.call("submit", "wallet", "a", { url, token })).toEqual(
    notStored("invalid-argument", "producer"),
  );
  expect(await client.call("header")).toMatchObject({ code: "unknown-height" });
});

test("a policy that blocks the post is named", async ({ page, host, chain }) => {
  const source = await chain();
  const { url, token } = source;
  await page.goto(`${await host({ headers: { "Content-Security-Policy": "connect-src 'self' ws:" } })}/blank.html`);
  const failure = await (await pin(page, source)).call("submit", "wallet", "a", { url, token });
  expect(failure).toEqual(notStored("unreachable", `add ${url} to connect-src`));
});

test("each answer says whether the blob may have been stored", async ({ blank, chain, impostor, blocks }) => {
  const client = await pin(blank, await chain());
  const words = { "Content-Type": "text/plain" };
  const status = (code, headers, body) => (response) => response.writeHead(code, headers).end(body);
  for (const [answer, expected] of [
    [status(413, words, "over --max-block\n"), notStored("refused", "HTTP 413: over --max-block")],
    [status(429), notStored("busy", "HTTP 429")],
    [status(503, { "Pcmt-Stored": "no" }), notStored("busy", "HTTP 503")],
    [status(503), maybeStored("unreachable", "HTTP 503")],
    [status(507, { "Pcmt-Stored": "maybe" }), maybeStored("unreachable", "HTTP 507")],
    [status(303, { Location: "/" }), maybeStored("refused", "redirects")],
    [(response) => response.destroy(), maybeStored("unreachable", "no answer came")],
    [(response) => response.write("x".repeat(1 << 20)), maybeStored("refused", "is this a pcmt producer?")],
    [receipt(`0/${blocks.honest}/other/0`), maybeStored("refused", "no id in that namespace")],
  ]) {
    expect(await client.call("submit", "wallet", "a", { url: impostor(answer) })).toEqual(expected);
  }
});

test("an id that is not borne out comes with the error", async ({ blank, chain, impostor, blocks }) => {
  const source = await chain(blocks.trees[2]);
  const client = await pin(blank, source);
  const submit = (id, options) => client.call("submit", "wallet", "mine", { url: impostor(receipt(id)), ...options });
  const anothers = await source.submit("wallet", "not mine");
  expect(await submit(anothers)).toMatchObject({ ...maybeStored("wrong-blob", "other bytes"), id: anothers });
  const unmade = `9/${blocks.honest}/wallet/0`;
  expect(await submit(unmade, { timeout: 2000 })).toMatchObject({ ...maybeStored("timeout", "2000 ms"), id: unmade });

  await client.call("checkProof", new Uint8Array(blocks.proof));
  const miscoded = `0/${blocks.miscoded}/wallet/0`;
  expect(await submit(miscoded)).toMatchObject({ code: "fraud", id: miscoded, verdict: { status: "fraud" } });
});

test("an abort or a close ends a post that gets no answer", async ({ blank, chain, impostor }) => {
  const client = await pin(blank, await chain());
  const controller = await blank.evaluateHandle(() => new AbortController());
  const signal = await controller.getProperty("signal");
  const aborting = impostor(() => controller.evaluate((controller) => controller.abort()));
  const submit = (options) => client.call("submit", "wallet", "a", options);
  expect(await submit({ url: aborting, signal })).toEqual(maybeStored("aborted", "may have been stored"));
  expect(await submit({ url: aborting, signal })).toEqual(notStored("aborted", "aborted"));
  const closing = impostor(() => client.call("close"));
  expect(await submit({ url: closing })).toEqual(maybeStored("closed", "may have been stored"));
  expect(await submit({ url: closing })).toEqual(notStored("closed", "closed"));
});

test("a proxy's password and the token both get through", async ({ blank, chain, front }) => {
  const source = await chain();
  const guard = askFor("me:s3cret/1");
  // The front sees only a connection's first request, so the preflight's must end with it.
  const rewrite = (head) => (head.startsWith("OPTIONS") ? head.replace("keep-alive", "close") : guard(head));
  const { host } = await front(rewrite, source.url);
  const to = { url: `http://me:s3cret%2F1@${host}`, token: source.token };
  const { verdict } = await (await pin(blank, source)).call("submit", "wallet", "hello", to);
  expect(verdict.status).toBe("available");
});
