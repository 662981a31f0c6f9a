import { randomBytes } from "node:crypto";
import { truncate, writeFile } from "node:fs/promises";
import { card, drop, expect, expectAccessible, openDemo, save, test } from "./page-support.js";

const result = (page) => page.locator("#result-text");

test("a dropped file is published, sampled and read back, whatever its size", async ({ page, demo }) => {
  await openDemo(page, (await demo()).url);
  for (const [i, size] of [0, 1, 33, 300_000].entries()) {
    const [name, bytes] = [`${size}.bin`, randomBytes(size)];
    await drop(page, "#publish-zone", name, bytes);
    await expect(result(page)).toContainText(`Available. ${name} is now a block`);
    await expect(card(page, 6 + i)).toContainText(`${name}Available`);
    await page.getByRole("button", { name: "Read it back" }).click();
    await expect(result(page)).toContainText("identical to your file");
    const copy = await save(page, page.getByRole("button", { name: "Save the verified copy" }));
    expect([copy.name, copy.bytes.equals(bytes)]).toEqual([name, true]);
  }
});

test("a hostile file name stays text, and a file over the limit is refused", async ({ page, demo }, testInfo) => {
  await openDemo(page, (await demo()).url);
  const name = `<img src=x onerror=alert(1)>"&name=${"long".repeat(40)}`;
  await page.getByLabel("Drop a file").setInputFiles({ name, mimeType: "text/plain", buffer: Buffer.from("hello") });
  await expect(result(page)).toContainText(`${name} is now a block`);
  await expect(page.locator(".card bdi")).toHaveText(name);
  await expect(page.locator("main img")).toHaveCount(0);
  await expectAccessible(page);

  const large = testInfo.outputPath("large.bin");
  await writeFile(large, "");
  await truncate(large, (64 << 20) + 1);
  await page.getByLabel("Drop a file").setInputFiles(large);
  await expect(result(page)).toContainText(/Could not publish large\.bin\. The demo takes files of up to 64.MiB/);
});

test("the whole page works from the keyboard", async ({ page, demo }) => {
  // Playwright starts to intercept choosers a moment after it is asked, and a key press does not wait for that.
  page.on("filechooser", () => {});
  await page.emulateMedia({ reducedMotion: "reduce" });
  await openDemo(page, (await demo()).url);
  const tabTo = async (locator) => {
    for (let i = 0; i < 30 && !(await locator.evaluate((element) => element === document.activeElement)); i++) {
      await page.keyboard.press("Tab");
    }
    await expect(locator).toBeFocused();
  };

  await tabTo(page.getByRole("radio", { name: /^Block 5/ }));
  await page.keyboard.press("ArrowRight");
  await expect(page.locator("#chain-inspector h3")).toHaveText("Block 4");
  const commitment = await card(page, 4).getAttribute("data-commitment");

  await tabTo(page.getByRole("button", { name: "Code it wrongly" }));
  await page.keyboard.press("Enter");
  const resume = page.getByRole("button", { name: "Trust a new key" });
  await expect(resume).toBeVisible();

  await tabTo(page.getByLabel("Drop a file"));
  await Promise.all([page.waitForEvent("filechooser"), page.keyboard.press("Space")]);
  await tabTo(page.getByRole("textbox", { name: "Commitment" }));
  await page.keyboard.insertText(commitment);
  await page.keyboard.press("Enter");
  await expect(result(page)).toContainText("Available.");

  await resume.focus();
  await page.keyboard.press("Enter");
  await expect(page.getByRole("button", { name: "Withhold data" })).toBeFocused();

  await tabTo(page.getByRole("link", { name: commitment }));
  const symbol = page.getByRole("button", { name: "Hide symbol 8" });
  await tabTo(symbol);
  await page.keyboard.press("Space");
  await expect(symbol).toHaveAttribute("aria-pressed", "true");
  await expect(page.locator("#peeling-outcome")).toContainText("With 1 symbol hidden");
});
