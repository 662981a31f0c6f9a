// Puts the package through the tools that wallets are built with. They are in toolchains/package.json.

import { randomBytes } from "node:crypto";
import { cp } from "node:fs/promises";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { BLANK } from "./support/host.js";
import { test as base, connect, expect } from "./support/package-fixtures.js";
import { root, run } from "./support/pcmt.js";
import { startWorkerd } from "./support/workerd.js";

const test = base.extend({
  /** A project with those tools, and the package as `make build types` leaves it. */
  project: [
    async ({ scratch }, use) => {
      const project = join(scratch, "project");
      await cp(join(root, "web/test/toolchains"), project, { recursive: true });
      await run("npm", ["install", "--prefer-offline", "--no-audit", "--no-fund", "--ignore-scripts"], {
        cwd: project,
      });
      await install(project);
      await use(project);
    },
    { scope: "worker", timeout: 600_000 },
  ],
});

// One worker, so that the tools are installed once.
test.describe.configure({ mode: "default" });

async function install(project) {
  for (const name of ["package.json", "web/src", "web/types", "web/status.d.ts"]) {
    await cp(join(root, name), join(project, "node_modules/pcmt", name), { recursive: true });
  }
}

const load = async (project, path) => (await import(pathToFileURL(join(project, "node_modules", path)))).default;

/** Opens a page that has run a bundle of entry.js, and returns a function that connects through it. */
async function openBundle(page, host, directory, script) {
  const files = {
    "/index.html": { body: `${BLANK}<script src="${script}"></script>` },
    "/bundled.js": { body: "export const { connect, PcmtError } = globalThis.pcmt;" },
  };
  await page.goto(await host({ directory, files }));
  return (options) => connect(page, options, "/bundled.js");
}

const copyOfSources = (origin) => ({
  wasmUrl: `${origin}/node_modules/pcmt/web/src/pcmt.wasm`,
  workerUrl: `${origin}/node_modules/pcmt/web/src/worker.js`,
});

for (const [name, compilerIn] of [
  ["the oldest TypeScript that the manual names", (project) => project],
  ["today's TypeScript", () => root],
]) {
  test(`${name} takes the badge, with React and without, and the client with no DOM`, async ({ project, scratch }) => {
    const complaints = (cwd, ...args) => {
      const flags = [
        "--noEmit",
        "--pretty",
        "false",
        "--strict",
        "--target",
        "es2022",
        "--module",
        "nodenext",
        ...args,
      ];
      return run(join(compilerIn(project), "node_modules/.bin/tsc"), flags, { cwd }).catch((e) => e.stdout || e);
    };
    // Only ours count: the other packages' declarations do not suit both compilers.
    const ours = (text) => text.split("\n").filter((line) => /^(?!node_modules\/(?!pcmt\/))\S/.test(line));
    expect(ours(await complaints(project, "--jsx", "react-jsx", "--types", "react", "react.tsx"))).toEqual([]);
    expect(ours(await complaints(project, "--lib", "es2022", "--types", "node", "server.ts"))).toEqual([]);

    const bare = join(scratch, "bare");
    await install(bare);
    for (const name of ["package.json", "badge.ts"]) await cp(join(project, name), join(bare, name));
    expect(await complaints(bare, "badge.ts")).toBe("");
  });
}

test("esbuild's IIFE says what to set, and then works", async ({ page, project, host, relay, blocks }) => {
  const esbuild = await load(project, "esbuild/lib/main.js");
  const options = { entryPoints: ["entry.js"], bundle: true, outfile: "iife.js", logLevel: "error" };
  await esbuild.build({ ...options, absWorkingDir: project });
  const connect = await openBundle(page, host, project, "iife.js");
  const { failure } = await connect({ relays: [relay] });
  expect(failure).toEqual({ code: "wasm-load", message: expect.stringContaining("set wasmUrl and workerUrl") });
  const client = await connect({ relays: [relay], ...copyOfSources("") });
  expect(await client.verify(blocks.honest)).toMatchObject({ status: "available" });
  expect(await client.events("problem")).toEqual([]);
});

test("webpack needs no setting, but workerUrl on another origin", async ({ page, project, host, relay, blocks }) => {
  const webpack = await load(project, "webpack/lib/index.js");
  const config = { context: project, entry: "./entry.js", mode: "production", optimization: { minimize: false } };
  const stats = await new Promise((resolve, reject) =>
    webpack({ ...config, output: { path: join(project, "dist") } }, (e, stats) => (e ? reject(e) : resolve(stats))),
  );
  expect(stats.compilation.errors).toEqual([]);
  const cdn = await host({ directory: project, headers: { "Access-Control-Allow-Origin": "*" } });
  for (const [origin, workerUrl, problems] of [
    ["", undefined, []],
    [cdn, undefined, [{ message: expect.stringMatching(/runs in the calling thread.*set workerUrl/) }]],
    [cdn, copyOfSources(cdn).workerUrl, []],
  ]) {
    const connect = await openBundle(page, host, project, `${origin}/dist/main.js`);
    const client = await connect({ relays: [relay], workerUrl });
    expect(await client.verify(blocks.honest)).toMatchObject({ status: "available" });
    expect(await client.events("problem")).toEqual(problems);
  }
});

test("jest works in its node environment, and says so in jsdom", async ({ project, relay, blocks }) => {
  const env = { ...process.env, NODE_OPTIONS: "--experimental-vm-modules", RELAY: relay, COMMITMENT: blocks.honest };
  const jest = (testEnvironment) => {
    const config = JSON.stringify({ testEnvironment, testRegex: "jest\\.js$", transform: {}, cacheDirectory: "cache" });
    return run(join(project, "node_modules/.bin/jest"), ["--config", config], { cwd: project, env });
  };
  expect(await jest("node")).toBe("available");
  expect(await jest("jsdom")).toMatch(/^unsupported: .*"node" environment/);
});

test("the example Worker answers with a verified blob on workerd, and keeps its draws", async ({
  project,
  chain,
  blocks,
}) => {
  const { tap, producer, submit } = await chain(blocks.trees[0]);
  const data = randomBytes(300_000);
  const id = await submit("wallet", data);
  const directory = join(project, "worker");
  await cp(join(root, "examples/worker"), directory, {
    recursive: true,
    filter: (path) => !path.includes("node_modules"),
  });
  const start = () => startWorkerd(project, directory, { RELAYS: tap.url, PRODUCER: producer });

  let worker = await start();
  const get = (path) => fetch(`${worker.url}/${path}`);
  // That block holds no blobs, so the client only samples it and reads its head.
  const cellsAskedFor = async () => {
    tap.draws.length = 0;
    expect(await (await get(`0/${blocks.honest}/wallet/0`)).json()).toMatchObject({ code: "not-found" });
    return tap.draws.toSorted();
  };
  try {
    for (const response of await Promise.all([get(id), get(id)])) {
      expect([response.status, Buffer.from(await response.arrayBuffer()).equals(data)]).toEqual([200, true]);
    }
    expect((await get("nonsense")).status).toBe(400);
    const before = await cellsAskedFor();
    await expect.poll(tap.connections).toBe(0);
    expect(worker.log()).toBe("");

    await worker.stop();
    worker = await start();
    expect(before).not.toEqual([]);
    expect(await cellsAskedFor()).toEqual(before);
  } finally {
    await worker.stop();
  }
});

test("a git install without its scripts says how to get one that is built", async ({ scratch }) => {
  const project = join(scratch, "unbuilt");
  for (const name of (await run("git", ["ls-files", "package.json", "web/src"], { cwd: root })).split("\n")) {
    await cp(join(root, name), join(project, "node_modules/pcmt", name));
  }
  const script = 'import("pcmt").then(({ connect }) => connect({})).catch((e) => console.log(e.code, e.message))';
  expect(await run(process.execPath, ["-e", script], { cwd: project })).toMatch(/^wasm-load .*without its scripts/);
});
