import { connect, expect, test } from "./support/package-fixtures.js";

for (const [where, workerUrl] of [
  ["in a worker", undefined],
  ["in the calling thread", false],
]) {
  const scopeOf = (page) => page.workers()[0] ?? page;

  test.describe(where, () => {
    test("two clients share a page, and leak no globals", async ({ blank, relay, blocks }) => {
      const globals = () => blank.evaluate(() => Reflect.ownKeys(globalThis).map(String));
      const before = await globals();
      const first = await connect(blank, { relays: [relay], workerUrl });
      const second = await connect(blank, { relays: [relay], workerUrl });
      const verdicts = await Promise.all([first.verify(blocks.honest), second.verify(blocks.honest)]);
      expect(verdicts).toMatchObject([{ status: "available" }, { status: "available" }]);
      await first.call("close");
      expect(await second.verify(blocks.honest)).toMatchObject({ status: "available" });
      expect(await globals()).toEqual(before);
      expect(blank.workers()).toHaveLength(workerUrl === false ? 0 : 1);
    });

    test("close rejects what is pending, and frees everything", async ({ blank, tap, blocks }) => {
      const client = await connect(blank, { relays: [tap.url], workerUrl, producer: blocks.honest });
      tap.stalling = true;
      const pending = client.verify(blocks.honest);
      await expect.poll(() => tap.draws).toHaveLength(1);
      await Promise.all([client.call("close"), client.call("close")]);
      expect(await pending).toMatchObject({ code: "closed" });
      expect(await client.verify(blocks.honest)).toMatchObject({ code: "closed" });
      await expect.poll(() => [tap.connections(), blank.workers().length]).toEqual([0, 0]);
      expect(await client.events("error")).toEqual([]);
    });

    test("an aborted call resumes with the same draw", async ({ blank, tap, blocks }) => {
      const client = await connect(blank, { relays: [tap.url], workerUrl, timeout: 3_600_000 });
      const controller = await blank.evaluateHandle(() => new AbortController());
      const call = (method, argument) =>
        client.handle.evaluate(
          ({ client, settle }, [method, argument, { signal }]) => settle(client[method](argument, { signal })),
          [method, argument, controller],
        );
      tap.stalling = true;
      const verifying = call("verify", blocks.honest);
      await expect.poll(() => tap.draws).toHaveLength(1);
      const reading = call("read", blocks.honest);
      await expect.poll(() => tap.draws).toHaveLength(2);
      await controller.evaluate((controller) => controller.abort());
      const late = [call("verify", blocks.honest), call("checkProof", new Uint8Array(blocks.proof))];
      for (const outcome of await Promise.all([verifying, reading, ...late])) expect(outcome.code).toBe("aborted");

      tap.stalling = false;
      expect(await client.verify(blocks.honest)).toMatchObject({ status: "available" });
      expect(tap.draws[2]).toBe(tap.draws[0]);
    });

    test("an abort does not hide fraud", async ({ blank, tap, blocks }) => {
      const client = await connect(blank, { relays: [tap.url], workerUrl });
      tap.stalling = true;
      const pending = client.handle.evaluate(({ client, settle }, commitment) => {
        const controller = new AbortController();
        client.addEventListener("fraud", () => controller.abort());
        return settle(client.verify(commitment, { signal: controller.signal }));
      }, blocks.miscoded);
      await expect.poll(() => tap.draws).toHaveLength(1);
      tap.pushProof(blocks.proof);
      expect(await pending).toMatchObject({ status: "fraud" });
    });

    // Go turns an exception from crypto into a panic. One from performance cuts through its stack, as a trap does.
    for (const [crash, object, method] of [
      ["a panic", "crypto", "getRandomValues"],
      ["a trap", "performance", "now"],
    ]) {
      test(`${crash} rejects what is pending`, async ({ blank, tap, blocks }) => {
        const client = await connect(blank, { relays: [tap.url], workerUrl, timeout: 3_600_000 });
        tap.stalling = true;
        const pending = client.verify(blocks.honest);
        await expect.poll(() => tap.draws).toHaveLength(1);
        await scopeOf(blank).evaluate(
          ([object, method]) => {
            globalThis[object][method] = () => {
              delete globalThis[object][method];
              throw new Error("broken on purpose");
            };
          },
          [object, method],
        );
        const crashed = { code: "crashed", message: expect.stringContaining("broken on purpose") };
        expect(await client.verify(blocks.withheld)).toEqual(crashed);
        expect(await pending).toEqual(crashed);
        expect(await client.events("error")).toEqual([crashed]);
        await client.call("close");
        await expect.poll(() => [tap.connections(), blank.workers().length]).toEqual([0, 0]);
      });
    }

    test("no timer lies between a request and its verdict", async ({ blank, relay, blocks }) => {
      const stopTimers = `globalThis.setTimeout = globalThis.setInterval = globalThis.requestAnimationFrame = () => 0;`;
      await blank.evaluate(stopTimers);
      await blank.route("**/web/src/errors.js", async (route) => {
        const response = await route.fetch();
        await route.fulfill({ response, body: stopTimers + (await response.text()) });
      });
      const client = await connect(blank, { relays: [relay], workerUrl });
      expect(await scopeOf(blank).evaluate("setTimeout(() => {})")).toBe(0);
      // Enough work for many garbage collections.
      for (let i = 0; i < 20; i++) expect(await client.verify(blocks.honest)).toMatchObject({ status: "available" });
      const length = await client.handle.evaluate(
        async ({ client }, c) => (await client.read(c)).length,
        blocks.honest,
      );
      expect(length).toBe(blocks.data.length);
      expect(await client.call("checkProof", new Uint8Array(blocks.proof))).toBe(blocks.miscoded);
    });
  });
}

test("`await using` closes a client", async ({ blank, tap, blocks }) => {
  const code = await blank.evaluate(`(async () => {
    const { connect } = await import("/web/src/index.js");
    let escaped;
    {
      await using client = await connect({ relays: ["${tap.url}"] });
      escaped = client;
    }
    return escaped.verify("${blocks.honest}").catch((error) => error.code);
  })()`);
  expect(code).toBe("closed");
  await expect.poll(() => [tap.connections(), blank.workers().length]).toEqual([0, 0]);
});

test("connect can be aborted while the worker's script hangs", async ({ blank, tap }) => {
  await blank.route("**/worker.js", () => {});
  const fetched = blank.waitForEvent("requestfinished", (request) => request.url().endsWith(".wasm"));
  const attempt = await blank.evaluateHandle(async (relay) => {
    const { connect } = await import("/web/src/index.js");
    const controller = new AbortController();
    return {
      controller,
      outcome: connect({ relays: [relay], signal: controller.signal }).catch((error) => error.code),
    };
  }, tap.url);
  await fetched;
  expect(await attempt.evaluate(({ controller, outcome }) => controller.abort() ?? outcome)).toBe("aborted");
});

test("connect can be aborted at any moment, and leaves nothing behind", async ({ blank, tap }) => {
  const outcomes = await blank.evaluate(async (relay) => {
    const { connect } = await import("/web/src/index.js");
    const outcomes = [];
    for (let delay = 0; outcomes.at(-1) !== "connected"; delay = 1.5 * delay + 2) {
      const signal = delay ? AbortSignal.timeout(delay) : AbortSignal.abort();
      const close = (client) => client.close().then(() => "connected");
      outcomes.push(await connect({ relays: [relay], signal }).then(close, (error) => error.code));
    }
    return outcomes;
  }, tap.url);
  expect(new Set(outcomes)).toEqual(new Set(["aborted", "connected"]));
  await expect.poll(() => [tap.connections(), blank.workers().length]).toEqual([0, 0]);
});
