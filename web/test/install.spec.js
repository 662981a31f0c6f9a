// Installs the working tree in each of the four ways, outside the checkout, and runs the main job.

import { existsSync } from "node:fs";
import { cp, mkdir, readdir, readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { chromium } from "@playwright/test";
import { launchOptions } from "./support/chromium.js";
import { test as base, connect, expect } from "./support/package-fixtures.js";
import { root, run, start } from "./support/pcmt.js";

const MODULE = "github.com/pcmt/pcmt";
const NPM_INSTALL = ["install", "--prefer-offline", "--no-audit", "--no-fund"];

const test = base.extend({
  /** A repository of its own, with what git would take from the checkout and nothing built. */
  repository: [
    async ({ scratch }, use) => {
      const repository = join(scratch, "repository");
      const names = await run("git", ["ls-files", "-z", "--cached", "--others", "--exclude-standard"], { cwd: root });
      for (const name of names.split("\0").filter((name) => name && existsSync(join(root, name)))) {
        await cp(join(root, name), join(repository, name));
      }
      const identity = ["-c", "user.name=Test", "-c", "user.email=test@pcmt.test", "-c", "commit.gpgSign=false"];
      for (const args of [["init"], ["add", "."], ["commit", "--no-verify", "-m", "Snapshot"]]) {
        await run("git", [...identity, ...args], { cwd: repository });
      }
      await use(repository);
    },
    { scope: "worker" },
  ],

  dist: [
    async ({ repository, scratch }, use) => {
      const clone = join(scratch, "clone");
      await run("git", ["clone", repository, clone]);
      await run("make", ["dist"], { cwd: clone, env: { ...process.env, npm_config_prefer_offline: "true" } });
      const dist = join(clone, "dist");
      const tarball = (await readdir(dist)).find((name) => name.endsWith(".tgz"));
      await use({ program: join(dist, "pcmt"), tarball: join(dist, tarball) });
    },
    { scope: "worker", timeout: 600_000 },
  ],

  relay: [
    async ({ dist, blocks }, use) => {
      const relay = await start(["serve", ...blocks.trees], { program: dist.program });
      await use(relay.url);
      await relay.stop();
    },
    { scope: "worker" },
  ],

  /** `await example(name)` copies an example, installs the tarball or `from` there, and returns its directory. */
  example: async ({ scratch, dist }, use, info) => {
    await use(async (name, from = dist.tarball) => {
      const directory = join(scratch, info.testId);
      await cp(join(root, "examples", name), directory, {
        recursive: true,
        filter: (path) => !/node_modules|lock/.test(path.slice(root.length)),
      });
      await run("npm", [...NPM_INSTALL, from], { cwd: directory });
      return directory;
    });
  },
});

// One worker, so that `make dist` runs once.
test.describe.configure({ mode: "default" });

/** Fills in the form of an example that checks a commitment. */
async function expectVerdict(page, relay, commitment) {
  await page.getByLabel("Relay").fill(relay);
  await page.getByLabel("Commitment").fill(commitment);
  await page.getByRole("button", { name: "Check" }).click();
  await expect(page.locator("output")).toHaveText(/^available, after \d+ bytes$/, { timeout: 30_000 });
}

async function expectViteToWork(page, url, relay, commitment) {
  await page.goto(url);
  await expectVerdict(page, relay, commitment);
  await expectBadge(page);
}

async function expectWalletToWork(page, url, source) {
  await page.goto(url);
  await page.getByLabel("Relay").fill(source.url);
  await page.getByLabel("Producer key").fill(source.producer);
  await page.getByLabel("Producer URL").fill(source.url);
  await page.getByLabel("Token").fill(source.token);
  await page.getByLabel("Message").fill("<b>posted</b>");
  await page.getByRole("button", { name: "Post" }).click();
  await expect(page.locator("output")).toHaveText(/^available, after \d+ bytes: <b>posted<\/b>$/, { timeout: 30_000 });
  await expect(page.getByLabel("Blob id")).toHaveValue(/^0\/[0-9a-f]{64}\/wallet\/0$/);

  await page.getByLabel("Blob id").fill(await source.submit("wallet", "hello"));
  await page.getByRole("button", { name: "Check" }).click();
  await expect(page.locator("output")).toHaveText(/^available, after \d+ bytes: hello$/, { timeout: 30_000 });
  await expectBadge(page);
}

async function expectBadge(page) {
  await expect(page.locator("pcmt-status")).toHaveAttribute("status", "available");
  await expect.poll(() => page.workers()).toHaveLength(2);
}

/** Publishes a file to a demo, and checks it with the page and the package that the program serves. */
async function expectDemoToWork(page, options) {
  const demo = await start(["demo", "--block-size", "64KiB"], options);
  try {
    await page.goto(demo.url);
    await expect(page.getByText("Available", { exact: true }).first()).toBeVisible();
    const file = new TextEncoder().encode("A file of one's own.");
    const { commitment } = await (
      await fetch(new URL("demo/publish", demo.url), { method: "POST", body: file })
    ).json();
    const client = await connect(page, { relays: [demo.url] });
    expect(await client.verify(commitment)).toMatchObject({ status: "available" });
    expect(await client.call("read", commitment)).toEqual(file);
    return demo.log();
  } finally {
    await demo.stop();
  }
}

test("the single binary, with no Go at hand", async ({ page, dist, scratch }) => {
  await expectDemoToWork(page, { program: dist.program, cwd: scratch, env: {} });
});

test("the tarball, in a plain page on another origin than the relay", async ({ page, example, host, chain }) => {
  const directory = await example("wallet");
  await expectWalletToWork(page, await host({ directory }), await chain());
  expect(await readdir(join(directory, "node_modules"))).toEqual([".package-lock.json", "pcmt"]);
  expect(await readFile(join(directory, "node_modules/pcmt/web/src/wasm_exec.js"), "utf8")).toContain("The Go Authors");
});

test("the tarball, in Vite's dev server and in its build", async ({ page, example, host, relay, blocks }) => {
  const directory = await example("vite");
  const vite = await import(pathToFileURL(join(directory, "node_modules/vite/dist/node/index.js")));
  const server = await vite.createServer({ root: directory, logLevel: "warn", server: { host: "127.0.0.1", port: 0 } });
  try {
    await server.listen();
    await expectViteToWork(page, server.resolvedUrls.local[0], relay, blocks.honest);
  } finally {
    await server.close();
  }
  await run("npm", ["run", "build"], { cwd: directory, env: { ...process.env, NODE_ENV: "production" } });
  await expectViteToWork(page, await host({ directory: join(directory, "dist") }), relay, blocks.honest);
});

test("the tarball, in an extension's service worker", async ({ example, tap, blocks }) => {
  const directory = await example("extension");
  const context = await chromium.launchPersistentContext("", {
    ...launchOptions,
    args: [...launchOptions.args, `--disable-extensions-except=${directory}`, `--load-extension=${directory}`],
  });
  try {
    const worker = context.serviceWorkers()[0] ?? (await context.waitForEvent("serviceworker"));
    const popup = await context.newPage();
    for (let i = 0; i < 2; i++) {
      await popup.goto(new URL("popup.html", worker.url()).href);
      await expectVerdict(popup, tap.url, blocks.honest);
    }
    expect(tap.draws).toEqual([tap.draws[0], tap.draws[0]]);
  } finally {
    await context.close();
  }
});

test("npm install from a git URL", async ({ page, example, repository, host, chain }) => {
  const directory = await example("wallet", `git+${pathToFileURL(repository)}`);
  await expectWalletToWork(page, await host({ directory }), await chain());
  expect(existsSync(join(directory, "node_modules/pcmt/web/types/index.d.ts"))).toBe(true);
});

test("go install from a git URL, and the wasm built on first use", async ({ page, repository, scratch }) => {
  const home = join(scratch, "home");
  await mkdir(home);
  await writeFile(join(home, ".gitconfig"), `[url "${pathToFileURL(repository)}"]\ninsteadOf = https://${MODULE}\n`);
  const go = JSON.parse(await run("go", ["env", "-json", "GOCACHE", "GOENV", "GOMODCACHE", "GOPROXY"], { cwd: root }));
  const env = {
    ...process.env,
    HOME: home,
    XDG_CACHE_HOME: join(home, "cache"),
    GIT_CONFIG_GLOBAL: join(home, ".gitconfig"),
    GIT_ALLOW_PROTOCOL: "file", // so git cannot reach the module path's host
    GOPRIVATE: "github.com/pcmt",
    GONOPROXY: "github.com/pcmt",
    GOBIN: home,
    GOMODCACHE: join(home, "modules"),
    // The rest only saves time, by sharing downloads and compiled packages with `make dist`.
    GOENV: go.GOENV,
    GOCACHE: go.GOCACHE,
    GOPROXY: `${pathToFileURL(join(go.GOMODCACHE, "cache/download"))},${go.GOPROXY}`,
    GOFLAGS: `${process.env.GOFLAGS ?? ""} -modcacherw -trimpath`,
    CGO_ENABLED: "0",
  };
  await run("go", ["install", `${MODULE}/cmd/pcmt@HEAD`], { cwd: home, env });

  const options = { program: join(home, "pcmt"), cwd: home };
  expect(await expectDemoToWork(page, { ...options, env })).toContain("building the wasm");
  expect(await expectDemoToWork(page, { ...options, env: { ...env, PATH: "" } })).not.toContain("building the wasm");
});
