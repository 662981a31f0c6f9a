import { card, expect, expectAccessible, openDemo, SURE, test } from "./page-support.js";
import { startHost } from "./support/host.js";
import { root } from "./support/pcmt.js";

const newest = (page) => page.locator(".post").first();
const badge = (row) => row.locator(".badge");
const reached = (row) => row.locator('[data-reached="true"]');

async function submit(page, text, attack = "") {
  await page.getByLabel("Your message").fill(text);
  await page.getByLabel("The producer will").selectOption(attack);
  await page.getByRole("button", { name: "Submit" }).click();
}

async function openLink(row) {
  const [tab] = await Promise.all([row.page().context().waitForEvent("page"), row.getByRole("link").click()]);
  return tab;
}

test("a message goes from pending to included to available, and another tab reads it", async ({ page, demo }) => {
  const text = `<img src=x onerror=alert(1)> ça va? 🙂 ${"long".repeat(30)}`;
  await openDemo(page, (await demo()).url);
  const labels = await page.evaluateHandle(() => {
    const labels = new Set();
    const note = () => labels.add(document.querySelector(".post .badge").textContent);
    new MutationObserver(note).observe(document.querySelector("#posts"), { childList: true, subtree: true });
    return labels;
  });
  await submit(page, text);
  await expect(badge(newest(page))).toHaveText("Available");
  expect(await labels.evaluate((seen) => [...seen])).toEqual(["Pending", "Included", "Available"]);
  await expect(reached(newest(page))).toHaveText(["Pending", "Included in block 6", "Available"]);
  await expect(newest(page)).toContainText(/Checking took [\d.]+.KiB, for a block of 128.KiB/);
  await expect(page.getByLabel("Your message")).toHaveValue("");
  await expectAccessible(page);

  const other = await openLink(newest(page));
  for (const tab of [page, other]) {
    await expect(badge(newest(tab))).toHaveText("Available");
    await expect(newest(tab).locator(".text")).toHaveText(text);
    await expect(tab.locator("main img")).toHaveCount(0);
  }
  await expect(newest(other)).toBeInViewport();
  await other.goto(other.url().replace("visitors/0", "visitors/1"));
  await expect(newest(other)).toContainText(/Cannot check.*no blob 1/);
});

test("withholding or miscoding its block turns a message's badge, in every tab", async ({ page, demo }) => {
  await openDemo(page, (await demo()).url + SURE);
  const row = (text) => page.locator(".post", { hasText: text });
  await submit(page, "one");
  await expect(badge(row(/^one/))).toHaveText("Available");
  const firstLink = await row(/^one/).getByRole("link").getAttribute("href");

  for (const [text, attack, verdict, height] of [
    ["two", "withhold", "Unavailable", 7],
    ["three", "miscode", "Fraud", 8],
  ]) {
    await submit(page, text, attack);
    await expect(badge(row(text))).toHaveText(verdict);
    await expect(reached(row(text))).toHaveText(["Pending", `Included in block ${height}`]);
    await expect(card(page, height)).toContainText(verdict);
    const other = await openLink(row(text));
    await expect(badge(newest(other))).toHaveText(verdict);
    await expect(newest(other)).not.toContainText(text);
    await other.close();
  }
  await expect(page.locator(".post .badge")).toHaveText(["Fraud", "Unavailable", "Available"]);
  await expectAccessible(page);

  // The next message needs a new key, under which the earlier ones are as they were.
  await submit(page, "four");
  await expect(page.locator(".post .badge")).toHaveText(["Available", "Fraud", "Unavailable"]);
  await page.goto(firstLink);
  await expect(newest(page)).toContainText("oneAvailable");
});

test("a message whose block has a rival is unavailable until the key changes", async ({ page, demo }) => {
  const first = await demo();
  await openDemo(page, first.url);
  await submit(page, "before");
  await expect(badge(newest(page))).toHaveText("Available");
  await submit(page, "forked", "fork");
  await expect(newest(page)).toContainText("signed two different blocks for height 7");
  await expect(page.locator(".post .badge")).toHaveText(["Unavailable", "Available"]);

  await page.getByRole("button", { name: "Trust a new key" }).click();
  await expect(page.locator(".post .badge")).toHaveText(["Available", "Available"]);
  const other = await openLink(page.locator(".post", { hasText: /^before/ }));
  await expect(newest(other)).toContainText("beforeAvailable");
  await expect(other).toHaveURL(/producer=[0-9a-f]{64},[0-9a-f]{64}@8&/);
  await other.close();

  await first.stop("SIGTERM");
  await demo(["--block-size", "64KiB", "--listen", new URL(first.url).host]);
  await expect(page.locator(".post .badge")).toHaveText(["Gone", "Gone"]);
  await expect(page.locator(".post").getByRole("link")).toHaveCount(0);
});

test("a message that is refused stays in the form, and one that is altered is not available", async ({
  page,
  demo,
}) => {
  await openDemo(page, (await demo()).url);
  const long = "é".repeat(2049);
  await submit(page, long);
  await expect(page.locator("#post-status")).toContainText("messages of up to 4096 bytes");
  await expect(page.getByLabel("Your message")).toHaveValue(long);
  await expect(page.locator(".post")).toHaveCount(0);

  await page.route("**/demo/submit*", (route) => route.continue({ postData: "pay Eve" }), { times: 1 });
  await submit(page, "pay Ada");
  await expect(badge(newest(page))).toHaveText("Altered");
  await expect(page.locator("#post-status")).toBeEmpty();
});

test("a static host checks a blob of any chain, and believes only the producer in the link", async ({
  page,
  staticHost,
  chain,
}) => {
  const id = await chain.submit("wallet", Buffer.from([0xff, 0xfe, 0]));
  await page.goto(`${staticHost}?relay=${chain.url}&producer=${chain.producer}&blob=${id}`);
  await expect(newest(page)).toContainText("3 bytes that are not textAvailable");
  await expect(page.getByRole("button", { name: "Submit" })).toBeDisabled();
  await page.goto(`${staticHost}?relay=${chain.url}&producer=${"ab".repeat(32)}&blob=${id}`);
  await expect(badge(newest(page))).toHaveText("Cannot check");
  await expect(reached(newest(page))).toHaveText(["Pending"]);
});

test("the wallet example says whether a blob is in an available block", async ({ page, demo, request }) => {
  const { url } = await demo();
  const host = await startHost(root);
  await page.context().route("**/node_modules/pcmt/**", (route) => {
    return route.continue({ url: route.request().url().replace("examples/wallet/node_modules/pcmt/", "") });
  });
  const check = async (data, attack) => {
    const { id, producer } = await (await request.post(`${url}/demo/submit?attack=${attack}`, { data })).json();
    await page.getByLabel("Relay").fill(`${url} ${url}/watcher`);
    await page.getByLabel("Producer key").fill(producer);
    await page.getByLabel("Blob id").fill(id);
    await page.getByRole("button", { name: "Check" }).click();
  };
  try {
    await page.goto(`${host.url}/examples/wallet/`);
    await check("<b>hello</b>", "");
    await expect(page.locator("output")).toHaveText(/^available, after \d+ bytes: <b>hello<\/b>$/);
    await expect(page.locator("pcmt-status")).toHaveAttribute("status", "available");
    await check("hello", "miscode");
    await expect(page.locator("output")).toHaveText(/^fraud: check \d+ of layer 0/);
    await expect(page.locator("pcmt-status")).toHaveAttribute("status", "fraud");
  } finally {
    host.stop();
  }
});
