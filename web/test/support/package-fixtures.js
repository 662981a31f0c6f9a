// Fixtures for the tests of the package.

import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { makeBlocks } from "./blocks.js";
import { test as base, expect } from "./fixtures.js";
import { startFront } from "./front.js";
import { BLANK, startHost } from "./host.js";
import { root, start } from "./pcmt.js";
import { startProducer } from "./producer.js";
import { startTap } from "./tap.js";

export { expect };

/** High enough that a test which expects withholding to be caught never fails by chance. */
export const CERTAIN = 1 - 1e-12;

export const test = base.extend({
  scratch: [
    // biome-ignore lint/correctness/noEmptyPattern: Playwright reads a fixture's needs from this pattern
    async ({}, use) => {
      const directory = await mkdtemp(join(tmpdir(), "pcmt-test-"));
      await use(directory);
      await rm(directory, { recursive: true, force: true });
    },
    { scope: "worker" },
  ],

  blocks: [
    async ({ scratch }, use) => use(await makeBlocks(scratch, 2 * 2 ** 20, "16384:4:8,28672:0:8")),
    { scope: "worker", timeout: 180_000 },
  ],

  /** The URL of a relay that serves `blocks`. It has no proof against the miscoded one. */
  relay: [
    async ({ blocks }, use) => {
      const relay = await start(["serve", ...blocks.trees]);
      await use(relay.url);
      await relay.stop();
    },
    { scope: "worker" },
  ],

  tap: async ({ relay }, use) => {
    const tap = await startTap(relay);
    await use(tap);
    tap.stop();
  },

  /** `await front(rewrite)` starts a front for the relay, or for the one at `url`. */
  front: async ({ relay }, use) => {
    const fronts = [];
    await use(async (rewrite, url = relay) => {
      fronts.push(await startFront(url, rewrite));
      return fronts.at(-1);
    });
    for (const front of fronts) front.stop();
  },

  /** `await chain(...trees)` starts a producer that takes blobs, with a `tap` before it. */
  // biome-ignore lint/correctness/noEmptyPattern: as above
  chain: async ({}, use, info) => {
    let source;
    await use(async (...trees) => {
      source = await startProducer(info.outputPath("producer"), trees);
      return Object.assign(source, { tap: await startTap(source.url) });
    });
    source?.tap.stop();
    await source?.stop();
  },

  /** `await host(options)` serves the checkout, or `options.directory`, on an origin of its own. */
  // biome-ignore lint/correctness/noEmptyPattern: as above
  host: async ({}, use) => {
    const hosts = [];
    await use(async ({ directory = root, headers, files } = {}) => {
      hosts.push(await startHost(directory, { headers, files: { "/blank.html": { body: BLANK }, ...files } }));
      return hosts.at(-1).url;
    });
    for (const host of hosts) host.stop();
  },

  /** A blank page on such a host. An error that escapes into it fails the test. */
  blank: async ({ page, host }, use) => {
    const escaped = [];
    page.on("pageerror", (error) => escaped.push(error));
    await page.goto(`${await host()}/blank.html`);
    await use(page);
    expect(escaped).toEqual([]);
  },
});

const EVENTS = [
  "verdict",
  "fraud",
  "header",
  "equivocation",
  "stop",
  "resumed",
  "skipped",
  "confirmed",
  "connection",
  "problem",
  "storage",
  "error",
];

/**
 * Connects a client inside a page, and returns a remote control for it. A call that
 * rejects comes back as { code, message }.
 */
export async function connect(page, options, from = "/web/src/index.js") {
  const handle = await page.evaluateHandle(
    async ([from, options, types]) => {
      const { connect, PcmtError } = await import(from);
      const plain = (value) => {
        if (!(value instanceof PcmtError)) return value;
        const { code, message, mayBeStored, id, verdict } = value;
        return { code, message, mayBeStored, id, verdict };
      };
      const settle = (promise) =>
        promise.catch((error) => (error instanceof PcmtError ? plain(error) : Promise.reject(error)));
      const client = await settle(connect(options));
      const events = Object.fromEntries(types.map((type) => [type, []]));
      for (const type of types) client.addEventListener?.(type, ({ detail }) => events[type].push(plain(detail)));
      return { client, events, settle };
    },
    [from, options, EVENTS],
  );
  const call = (...args) =>
    handle.evaluate(({ client, settle }, [method, ...rest]) => settle(client[method](...rest)), args);
  return {
    handle,
    failure: await handle.evaluate(({ client }) => (client.code ? client : undefined)),
    call,
    verify: (...args) => call("verify", ...args),
    events: (type) => handle.evaluate(({ events }, type) => events[type], type),
  };
}
