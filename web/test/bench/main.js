// Measures the package in Chromium on loopback, and over a slow link. Run it with `make bench-web`.

import { randomBytes } from "node:crypto";
import { mkdtemp, rm } from "node:fs/promises";
import { cpus, loadavg, tmpdir } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { makeBlocks } from "../support/blocks.js";
import { launchOptions } from "../support/chromium.js";
import { binary, run, start } from "../support/pcmt.js";
import { Link } from "./link.js";
import { watchMemory } from "./memory.js";
import { visitInTurn } from "./speed.js";

const BLOCK_SIZE = 8 << 20;
const LATER_BLOCKS = 20;
const SLOW_LINK = { bitsPerSecond: 10e6, roundTrip: 50 };

const { values: flags } = parseArgs({
  options: {
    format: { type: "string", default: "2" },
    links: { type: "string", default: "loopback,slow" },
    program: { type: "string", default: binary }, // the pcmt that serves the package, to compare another build
    browsers: { type: "string", default: "5" },
    "memory-blocks": { type: "string", default: "0" },
    "memory-block-size": { type: "string", default: String(256 << 10) },
  },
});

const scratch = await mkdtemp(join(tmpdir(), "pcmt-bench-"));
const token = randomBytes(16).toString("hex");
await run(binary, ["keygen", "-o", join(scratch, "key")]);
const relay = await start(["serve", "--key", join(scratch, "key"), "--retain-size", "2GiB", "--format", flags.format], {
  program: flags.program,
  env: { ...process.env, PCMT_TOKEN: token },
});

async function publish(size) {
  const headers = { Authorization: `Bearer ${token}` };
  const response = await fetch(`${relay.url}/v1/blocks`, { method: "POST", headers, body: randomBytes(size) });
  if (!response.ok) throw new Error(`cannot publish: ${await response.text()}`);
  return (await response.json()).commitment;
}

function report(name, times) {
  const sorted = times.toSorted((a, b) => a - b);
  const [median, high, worst] = [0.5, 0.9, 1].map((share) => sorted[Math.ceil(share * sorted.length) - 1].toFixed(1));
  console.log(`  ${name}: median ${median}, 90% ${high}, ${sorted[0].toFixed(1)} to ${worst} ms, of ${times.length}`);
}

/** Has each browser make a first visit with one job, and a second with another block. */
async function measureVisits(job, anotherBlock, reach) {
  const firstVisits = [];
  const secondVisits = [];
  for (let i = 0; i < Number(flags.browsers); i++) {
    const [first, second] = await visitInTurn(scratch, relay.url, [job, { commitments: [anotherBlock] }], reach);
    firstVisits.push(first);
    secondVisits.push(second);
  }
  const all = (name, visits = firstVisits) => visits.flatMap((result) => result[name]);
  report("first visit, from navigation to a verdict", all("firstVerdict"));
  report("second visit, likewise", all("firstVerdict", secondVisits));
  report("each later verdict", all("later"));
  if (job.withProofs) {
    report("check proof, warm", all("checkProofs"));
    report("fragment proof, warm", all("fragmentProofs"));
  }
  console.log(`  main-thread tasks over 50 ms: ${all("longTasks").join(", ") || "none"}`);
}

try {
  console.log(`${cpus().length} cores of ${cpus()[0].model}, load ${loadavg()[0].toFixed(1)}`);
  console.log(await run(launchOptions.executablePath, ["--version"]));
  const { shape } = JSON.parse(await run(binary, ["plan", "--size", BLOCK_SIZE, "--format", flags.format, "--json"]));
  console.log(`blocks of ${BLOCK_SIZE} bytes, as ${shape}`);
  await makeBlocks(scratch, BLOCK_SIZE, shape);
  const commitments = [];
  for (let i = 0; i <= LATER_BLOCKS; i++) commitments.push(await publish(BLOCK_SIZE));
  const anotherBlock = await publish(BLOCK_SIZE);

  if (flags.links.includes("loopback")) {
    console.log("on loopback:");
    await measureVisits({ commitments, withProofs: true }, anotherBlock, (url) => url);
  }
  if (flags.links.includes("slow")) {
    console.log(`at ${SLOW_LINK.bitsPerSecond / 1e6} Mbit/s, with a round trip of ${SLOW_LINK.roundTrip} ms:`);
    const link = new Link(SLOW_LINK);
    await measureVisits({ commitments: commitments.slice(0, 4) }, anotherBlock, (url) => link.to(url)).finally(() =>
      link.close(),
    );
  }

  const [count, size] = [Number(flags["memory-blocks"]), Number(flags["memory-block-size"])];
  if (count > 0) {
    console.log(`memory over ${count} blocks of ${size} bytes:`);
    await watchMemory(relay.url, count, () => publish(size));
  }
} finally {
  await relay.stop();
  await rm(scratch, { recursive: true, force: true, maxRetries: 5 });
}
