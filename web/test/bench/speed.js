// Times a plain Chromium. Playwright would slow it, by copying every message and request to its debugger.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtemp, readFile } from "node:fs/promises";
import { join } from "node:path";
import { WebSocketServer } from "ws";
import { launchOptions } from "../support/chromium.js";
import { BLANK, startHost } from "../support/host.js";

const FLAGS = [
  "--headless",
  "--no-first-run",
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
  ...(process.getuid?.() === 0 ? ["--no-sandbox"] : []),
];

/**
 * Runs in-page.js once for each job, with one profile on disk that is empty at first. Each
 * visit is in a new browser. `reach` gives the URL at which it reaches a server.
 */
export async function visitInTurn(directory, relay, jobs, reach) {
  const inbox = new WebSocketServer({ host: "127.0.0.1", port: 0 });
  await once(inbox, "listening");
  const files = {
    "/wait.html": { body: `${BLANK}<meta http-equiv="refresh" content="3; url=/">` }, // for the browser's own start-up
    "/in-page.js": { body: await readFile(new URL("in-page.js", import.meta.url)) },
  };
  const host = await startHost(directory, { files });
  const profile = await mkdtemp(join(directory, "profile-"));
  const [hostUrl, relayUrl] = [await reach(host.url), await reach(relay)];
  try {
    const results = [];
    for (const job of jobs) {
      files["/index.html"] = { body: pageFor({ ...job, relay: relayUrl }, inbox.address().port) };
      results.push(await visit(`${hostUrl}/wait.html`, profile, inbox));
    }
    return results;
  } finally {
    host.stop();
    inbox.close();
  }
}

const pageFor = (job, inboxPort) => `${BLANK}<script type="module">
  import { connect } from "${job.relay}/web/src/index.js";
  import { measure } from "./in-page.js";
  const result = await measure(connect, ${JSON.stringify(job)}).catch((error) => ({ error: error.message }));
  new WebSocket("ws://127.0.0.1:${inboxPort}").onopen = ({ target }) => target.send(JSON.stringify(result));
</script>`;

async function visit(url, profile, inbox) {
  const args = [...FLAGS, ...launchOptions.args, `--user-data-dir=${profile}`, url];
  const browser = spawn(launchOptions.executablePath, args, { stdio: "ignore" });
  const exited = once(browser, "exit");
  try {
    const [socket] = await once(inbox, "connection", { signal: AbortSignal.timeout(120_000) });
    const result = JSON.parse(await once(socket, "message").then(([message]) => message));
    if (result.error) throw new Error(result.error);
    return result;
  } finally {
    browser.kill();
    await exited;
  }
}
