import { expect, test } from "@playwright/test";
import { postBlob } from "../src/post-blob.js";

const ORIGIN = "https://page.example";

/**
 * Posts from a mock page, whose request fails after a violation of its policy. Nothing is sent.
 * @param {{ effectiveDirective: string, blockedURI: string }} violation
 */
async function failureAfter(violation) {
  const page = new EventTarget();
  const realFetch = globalThis.fetch;
  const mocks = {
    document: { baseURI: ORIGIN },
    addEventListener: page.addEventListener.bind(page),
    async fetch() {
      page.dispatchEvent(Object.assign(new Event("securitypolicyviolation"), { disposition: "enforce" }, violation));
      throw new TypeError("Failed to fetch");
    },
  };
  Object.assign(globalThis, mocks);
  try {
    const blob = { namespace: "wallet", data: new Uint8Array(1) };
    return await postBlob(blob, { url: "/da" }, new AbortController().signal).catch((error) => error);
  } finally {
    for (const name of Object.keys(mocks)) Reflect.deleteProperty(globalThis, name);
    globalThis.fetch = realFetch;
  }
}

test("only a violation of connect-src shows that a blob was not sent", async () => {
  const style = await failureAfter({ effectiveDirective: "style-src-attr", blockedURI: "inline" });
  expect(style.mayBeStored).toBe(true);
  const image = await failureAfter({ effectiveDirective: "img-src", blockedURI: `${ORIGIN}/logo.png` });
  expect(image.mayBeStored).toBe(true);
  const post = await failureAfter({ effectiveDirective: "connect-src", blockedURI: `${ORIGIN}/da/v1/blobs/wallet` });
  expect(post.mayBeStored).toBe(false);
});
