import { connect, type Verdict } from "pcmt";

const client = await connect({ relays: [new URL("http://relay.test")] });
(await client.verify("", { signal: AbortSignal.timeout(1) })) satisfies Verdict;
client.addEventListener("verdict", ({ detail }) => detail satisfies Verdict, { once: true });
// @ts-expect-error
client.addEventListener("verdict", ({ detail }) => detail.proof);
const { status, data } = await client.blob("");
if (status === "available") data satisfies Uint8Array;
// @ts-expect-error: there is no DOM here
document;
