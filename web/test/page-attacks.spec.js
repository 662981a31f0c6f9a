import { readdir } from "node:fs/promises";
import { attack, card, drop, expect, expectAccessible, openDemo, SURE, save, test } from "./page-support.js";
import { binary, run } from "./support/pcmt.js";

const story = (page) => page.locator("#story");
const inspector = (page) => page.locator("#chain-inspector");

/** A proof that comes before the samples leaves no plot at all. */
async function expectNoConfidence(page) {
  await expect(inspector(page).locator("polyline")).toHaveCount(0);
  await expect(page.locator("#link, #story, #chain-inspector").locator(".icon.good")).toHaveCount(0);
}

test("8 MiB blocks are available for about 0.5% of their bytes, and the drawing is of those samples", async ({
  page,
  demo,
}) => {
  const { url, stop, tmp } = await demo(["--interval", "1h"]);
  await openDemo(page, url);
  await expect(card(page, 5)).toContainText(/99(\.\d)?% confidenceWatcher vouchedChecking took 4\d.KiB of 8.MiB/);
  await expect(page.locator(".hero")).toContainText(/4\d.KiB of a block’s 8.MiB/);
  for (const [width, height] of [
    [360, 640],
    [1280, 720],
  ]) {
    await page.setViewportSize({ width, height });
    await expect(card(page, 5)).toBeInViewport({ ratio: 1 });
    await expect(page.getByRole("button", { name: "Sign two blocks" })).toBeInViewport({ ratio: 1 });
    await expect(page.locator(".cast")).toBeInViewport({ ratio: 1 });
    await expect(page.locator("#link span")).toHaveCSS("opacity", "1");
  }

  await card(page, 3).click();
  await expect(inspector(page).getByRole("heading", { name: "Block 3" })).toBeVisible();
  const commitment = await inspector(page).getByRole("link").innerText();
  const native = JSON.parse(
    await run(binary, ["sample", "--relay", url, commitment, "--json", "--state", `${tmp}-state`]),
  );
  expect(native.status).toBe("available");
  await expect(inspector(page).locator(".map .opened")).toHaveCount(native.samples);
  await expect(inspector(page).locator(".map .missing")).toHaveCount(0);
  await expect(inspector(page).locator(".plot")).toHaveAccessibleName(/layer 0 reaches 99(\.\d)?% after \d+ samples/);
  await expect(inspector(page).locator(".facts")).toContainText(
    `rebuild itabout ${native.clients.toLocaleString("en")}`,
  );
  await expect(inspector(page).locator(".facts")).toContainText(/2 layers: 64 symbols of 128.KiB, then 1 symbol/);
  await expect(inspector(page)).toContainText("The watcher vouched for it");
  await expectAccessible(page);

  await stop("SIGHUP");
  expect(await readdir(tmp)).toEqual([]);
});

test("the chain grows, and a chosen block stays in view", async ({ page, demo }) => {
  await page.goto((await demo(["--block-size", "64KiB", "--interval", "100ms"])).url);
  await expect(card(page, 5)).toContainText("Available");
  await card(page, 5).click();
  await expect(card(page, 7)).toContainText("Available");
  await expect(inspector(page).getByRole("heading", { level: 3 })).toHaveText("Block 5");
  await page.getByRole("button", { name: "Show newest" }).click();
  await expect(inspector(page).getByRole("heading", { level: 3 })).toHaveText(/Block ([7-9]|\d\d)/);
});

test("a withheld block is unavailable, and a reload asks for the same cells", async ({ page, demo }) => {
  await openDemo(page, (await demo()).url + SURE);
  await attack(page, "Withhold data");
  await expect(story(page)).toContainText(/Caught\..*Later blocks can still pass/);
  await expect(card(page, 6)).toContainText("Unavailable");
  const missing = Number(/(\d+) of the client’s/.exec(await story(page).innerText())[1]);
  await expect(inspector(page).locator(".map .missing")).toHaveCount(missing);
  await expect(inspector(page).locator(".plot")).toHaveAccessibleName("Confidence against samples: none");
  await expectNoConfidence(page);
  await expectAccessible(page);

  const drawing = await inspector(page).locator(".maps").innerHTML();
  await page.reload();
  await expect(inspector(page).getByRole("heading", { level: 3 })).toHaveText("Block 6");
  expect(await inspector(page).locator(".maps").innerHTML()).toBe(drawing);
  await expect(card(page, 5)).toContainText(/\d.KiB of 128.KiB/);
  await expect(page.locator(".hero")).toContainText(/a block’s 128.KiB/);
});

test("a block that slips through a low confidence is owned up to, and a higher one catches it", async ({
  page,
  demo,
}) => {
  await openDemo(page, `${(await demo()).url}?confidence=0.001`);
  for (let height = 6; !(await story(page).innerText()).includes("slipped through"); height++) {
    await attack(page, "Withhold data");
    await expect(story(page)).toContainText(`of block ${height}’s coded cells`);
  }
  await expect(inspector(page)).toContainText(/Available.*The watcher has not vouched for it/);
  await page.getByRole("combobox", { name: "Confidence" }).selectOption("99.9999%");
  await expect(story(page)).toContainText("Caught.");
  await expect(page).toHaveURL(/confidence=0\.999999$/);
});

test("a watcher convicts a wrongly coded block, and every tab goes on under a new key", async ({
  page,
  context,
  demo,
}) => {
  const { url } = await demo();
  const other = await context.newPage();
  await openDemo(page, url);
  await openDemo(other, url);
  await attack(page, "Code it wrongly");
  for (const tab of [page, other]) {
    await expect(card(tab, 6)).toContainText(/Fraud.*The proof took \d+.KiB/);
    await expect(card(tab, 7)).toContainText("UnavailableBuilt on fraud");
    await expect(story(tab)).toContainText("fraud proof that this page verified");
  }
  await expect(page.getByRole("button", { name: "Withhold data" })).toBeDisabled();
  await expectNoConfidence(page);
  await expectAccessible(page);
  await card(page, 7).click();
  await expect(inspector(page)).toContainText("It is built on block 6");
  await expectNoConfidence(page);

  await page.reload();
  await expect(card(page, 7)).toContainText("Built on fraud");
  await expect(inspector(page).locator(".proof")).toContainText(/Check \d+ of layer 0 does not hold/);
  const digests = await inspector(page).locator(".proof dd").allInnerTexts();
  expect(new Set(digests.filter((digest) => /^[0-9a-f]{64}$/.test(digest))).size).toBe(2);
  const proof = await save(page, page.getByRole("button", { name: "Save the proof" }));
  expect(await run(binary, ["check-proof", proof.path])).toBe(await card(page, 6).getAttribute("data-commitment"));

  await page.getByRole("button", { name: "Trust a new key" }).click();
  for (const tab of [page, other]) {
    await expect(story(tab)).toContainText(/under a new key from block 8\..*the wallet’s decision/);
    await expect(card(tab, 8)).toContainText(/Available.*Watcher vouched/);
    await expect(card(tab, 7)).toContainText("Available");
    await expect(card(tab, 6)).toContainText("Fraud");
    await expect(tab.locator("#notices")).toBeEmpty();
  }
  await attack(other, "Forge a proof");
  await expect(story(other)).toContainText("Nothing changed.");

  await drop(page, "h1", proof.name, proof.bytes);
  await expect(page.locator("#result")).toContainText("The proof holds.");
  await expect(page.locator("#result .proof dd")).toHaveText(digests);
});

test("two blocks for one height stop the chain, which a link follows only with the new key", async ({
  page,
  demo,
  staticHost,
  request,
}) => {
  const { url } = await demo();
  const pin = async () => (await (await request.post(`${url}/demo/visit`)).json()).producer;
  await openDemo(page, url);
  const oldPin = await pin();
  await attack(page, "Sign two blocks");
  const expectStop = async () => {
    await expect(story(page)).toContainText(/the chain has stopped.*signed two different blocks for height 6/);
    await expect(page.locator("#link")).toHaveText("Stopped at block 6");
    await expect(card(page, 6)).toContainText("UnavailableSigned twice");
    await expect(card(page, 5)).toContainText("Available");
  };
  await expectStop();
  await expect(page.getByRole("button", { name: "Sign two blocks" })).toBeDisabled();
  await expectNoConfidence(page);
  await expectAccessible(page);
  await page.reload();
  await expectStop();

  await page.getByRole("button", { name: "Trust a new key" }).click();
  await expect(story(page)).toContainText("under a new key from block 7");
  await expect(page.locator("#strip")).toContainText(/^Block 7Available.*New keyBlock 6Available/);
  await expectAccessible(page);

  const link = `${staticHost}?relay=${url}&relay=${url}/watcher&watcher=${url}/watcher&producer=`;
  await page.goto(link + oldPin);
  await expect(page.locator("#live")).toContainText(/Cannot follow this chain|the chain has stopped/);
  await page.goto(link + (await pin()));
  await expect(page.locator("#strip")).toContainText(/^Block 7Available.*Watcher vouched.*New keyBlock 6Available/);
  await expect(page.locator("#link")).toHaveText("2 relays");
});

test("a first visit to a chain that is under way reports no gap", async ({ page, demo, request }) => {
  const { url } = await demo();
  for (let i = 0; i < 8; i++) await request.post(`${url}/demo/submit`, { data: "early" });
  await page.goto(url);
  await expect(page.locator(".card", { hasText: "Watcher vouched" })).toHaveCount(6);
  await expect(page.getByRole("alert")).toBeEmpty();
});

test("a forged proof changes nothing, however often it is sent", async ({ page, demo }) => {
  await openDemo(page, (await demo()).url);
  // That is enough lies for the client to drop the relay, and come back.
  for (let i = 0; i < 4; i++) {
    await expect(page.locator("#link")).toHaveText("2 relays");
    await attack(page, "Forge a proof");
    await expect(story(page)).toContainText(/Nothing changed\..*block 5.*threw it out.*still available/);
  }
  await expect(page.locator(".card", { hasText: "Available" })).toHaveCount(6);
  await expect(inspector(page).locator(".proof")).toHaveCount(0);
});

test("the page says when it is loading or offline, and takes up a restarted demo", async ({ page, demo }) => {
  const first = await demo();
  const held = {};
  await page.route("**/pcmt.wasm", (route) => Object.assign(held, { route }), { times: 1 });
  await page.goto(first.url);
  await expect.poll(() => held.route).toBeDefined();
  await expect(page.getByText("Loading the light client…")).toBeVisible();
  await expect(page.getByRole("button", { name: "Withhold data" })).toBeDisabled();
  await held.route.continue();
  await expect(card(page, 5)).toContainText("Available");

  await first.stop("SIGTERM");
  await expect(page.getByRole("alert")).toContainText("No relay answers.");
  await expect(page.getByRole("button", { name: "Withhold data" })).toBeDisabled();
  await drop(page, "h1", "late.txt", Buffer.from("late"));
  await expect(page.locator("#result")).toContainText("is pcmt demo still running?");
  await expectAccessible(page);

  await demo(["--block-size", "64KiB", "--listen", new URL(first.url).host]);
  await expect(page.locator(".card").first()).toContainText("of 64 KiB");
  await expect(page.getByRole("alert")).toBeEmpty();
});

test("another site cannot make the producer cheat", async ({ page, demo, staticHost, request }) => {
  const { url } = await demo();
  // This page of the other site has no policy of its own to stop it.
  await page.goto(`${staticHost}web/page/icon.svg`);
  await page.evaluate((url) => fetch(`${url}/demo/attack/miscode`, { method: "POST", mode: "no-cors" }), url);
  expect((await (await request.post(`${url}/demo/visit`)).json()).stopped).toBe(false);
});
