import { once } from "node:events";
import AxeBuilder from "@axe-core/playwright";
import { WebSocket } from "ws";
import { BLANK } from "./support/host.js";
import { CERTAIN, connect, expect, test } from "./support/package-fixtures.js";

const PUT_PROOF = 0x08;

const badge = (id, relay, commitment) =>
  `<p><pcmt-status id="${id}" relay="${relay}" commitment="${commitment}" confidence="${CERTAIN}"></pcmt-status>`;

async function open(page, host, badges, headers) {
  const body = `${BLANK}<script type="module" src="/web/src/status.js"></script><main><h1>Blocks</h1>${badges.join("")}`;
  await page.goto(`${await host({ files: { "/index.html": { body } }, headers })}/`);
}

test("one script tag shows every state in words, from one client", async ({ page, host, tap, blocks }, info) => {
  const badges = ["honest", "withheld", "miscoded"].map((name) => badge(name, tap.url, blocks[name]));
  await open(page, host, [...badges, badge("typo", tap.url, "abc"), badge("empty", tap.url, "")]);
  const status = (id) => page.locator(`#${id}`).getByRole("status");
  await expect(status("honest")).toHaveText("✓Available 99.99% confidence");
  await expect(status("withheld")).toContainText("Unavailable");
  await expect(status("typo")).toContainText("got 3 hex digits");
  await expect(status("empty")).toContainText("No block");
  await expect(status("miscoded")).toContainText("Available");
  tap.pushProof(blocks.proof);
  await expect(status("miscoded")).toContainText("Fraud");
  expect(await page.locator("#miscoded").evaluate((element) => element.verdict.status)).toBe("fraud");
  expect([tap.connections(), page.workers().length]).toEqual([1, 1]);
  await page.screenshot({ path: info.outputPath("badges.png") });
  expect((await new AxeBuilder({ page }).analyze()).violations).toEqual([]);

  await page.locator("main").evaluate((main) => main.remove());
  await expect.poll(() => [tap.connections(), page.workers().length]).toEqual([0, 0]);
});

test("it turns even after the client has forgotten its verdict", async ({ page, host, pcmt, blocks }) => {
  const url = (await pcmt("serve", blocks.trees[2])).url.replace("http", "ws");
  await open(page, host, [badge("block", url, blocks.miscoded)]);
  await expect(page.locator("#block")).toHaveAttribute("status", "available");
  await page.locator("#block").evaluate(async (element) => {
    const others = Array.from({ length: 1024 }, (_, i) => {
      const other = element.cloneNode();
      Object.assign(other, { id: "", hidden: true }).setAttribute("commitment", String(i).padStart(64, "0"));
      return other;
    });
    for (let batch = others.splice(0, 16); batch.length > 0; batch = others.splice(0, 16)) {
      element.after(...batch);
      await Promise.all(batch.map((other) => new Promise((resolve) => other.addEventListener("verdict", resolve))));
      for (const other of batch) other.remove();
    }
  });
  const watcher = new WebSocket(url);
  await once(watcher, "open");
  watcher.send(Buffer.concat([Buffer.from([1, PUT_PROOF, 0, 0, 0, 1]), blocks.proof]));
  await expect(page.locator("#block")).toHaveAttribute("status", "fraud");
  watcher.close();
});

test("it follows its attributes, under a strict policy and a theme", async ({ page, host, tap, blocks }) => {
  const policy = "default-src 'none'; script-src 'self' 'wasm-unsafe-eval'; connect-src 'self' ws:";
  await open(page, host, [badge("block", tap.url, blocks.honest)], { "Content-Security-Policy": policy });
  const element = page.locator("#block");
  await expect(element).toHaveAttribute("status", "available");
  await element.evaluate((element) => element.style.setProperty("--pcmt-available", "rgb(1, 2, 3)"));
  await expect(element.getByRole("status")).toHaveCSS("background-color", "rgb(1, 2, 3)");

  const [meanwhile, next] = await element.evaluate(async (element, commitment) => {
    element.setAttribute("commitment", commitment);
    await Promise.resolve();
    const meanwhile = [element.getAttribute("status"), element.verdict];
    return [meanwhile, (await new Promise((resolve) => document.addEventListener("verdict", resolve))).detail];
  }, blocks.withheld);
  expect(meanwhile).toEqual(["checking", undefined]);
  expect(next).toMatchObject({ commitment: blocks.withheld, status: "unavailable" });
});

test("it recovers when the relay returns", async ({ page, host, pcmt, blocks }) => {
  const { url, stop } = await pcmt("serve");
  await stop();
  await open(page, host, [badge("block", url, blocks.honest)]);
  await expect(page.getByRole("status")).toContainText("No relay");
  await pcmt("serve", "--listen", new URL(url).host, blocks.trees[0]);
  await expect(page.getByRole("status")).toContainText("Available");
});

test("a blob's badge minds its id, its chain and its block's ancestors", async ({
  page,
  host,
  chain,
  blocks,
}, info) => {
  const { tap, producer, submit } = await chain(blocks.trees[2]);
  const id = await submit("wallet", "hello");
  const badge = (name, attributes) => `<p><pcmt-status id="${name}" relay="${tap.url}" ${attributes}></pcmt-status>`;
  await open(page, host, [
    badge("blob", `producer="${producer}" chain-id="pcmt" blob="${id}"`),
    badge("absent", `producer="${producer}" blob="${id.replace("wallet", "other")}"`),
    badge("early", `producer="${producer}" blob="${id.replace(/^1/, "2")}"`),
    badge("foreign", `producer="${producer}" chain-id="other" blob="${id}"`),
    badge("unpinned", `blob="${id}"`),
    badge("block", `producer="${producer}" commitment="${id.split("/")[1]}"`),
  ]);
  const status = (id) => page.locator(`#${id}`).getByRole("status");
  await expect(status("blob")).toContainText("Available");
  await expect(status("block")).toContainText("Available");
  await expect(status("absent")).toContainText("no blob 0 under other");
  await expect(status("early")).toContainText("Checking no block at its height yet");
  await expect(status("foreign")).toContainText("Cannot check");
  await expect(status("unpinned")).toContainText("the producer attribute is missing");
  await page.screenshot({ path: info.outputPath("badges.png") });

  await submit("wallet", "another");
  await expect(status("early")).toContainText("wrong block");
  const client = await connect(page, { relays: [tap.url], producer, follow: false, storage: false });
  tap.pushProof(blocks.proof, (await client.call("header", 0)).encoded);
  await expect(status("block")).toContainText("Unavailable the chain stopped at block 0");
  await expect(status("blob")).toContainText("Unavailable the chain stopped at block 0");
});
