// Runs a Worker on Cloudflare's own runtime, as its wrangler.json says. It can reach only loopback.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { cp, mkdir, readFile, writeFile } from "node:fs/promises";
import { createRequire } from "node:module";
import { join } from "node:path";
import { createInterface } from "node:readline";

/** `project` has esbuild, workerd and the package. What the Worker stores stays in its directory. */
export async function startWorkerd(project, directory, vars) {
  const require = createRequire(join(project, "package.json"));
  const settings = JSON.parse(await readFile(join(directory, "wrangler.json"), "utf8"));
  // As wrangler does: one script, and the wasm as a module beside it.
  await require("esbuild").build({
    entryPoints: [join(directory, settings.main)],
    outfile: join(directory, "bundle.js"),
    bundle: true,
    format: "esm",
    conditions: ["workerd", "worker", "browser"],
    external: ["cloudflare:*", "*.wasm"],
  });
  await cp(require.resolve("pcmt/pcmt.wasm"), join(directory, "pcmt.wasm"));
  await mkdir(join(directory, "state"), { recursive: true });
  await writeFile(join(directory, "config.capnp"), configOf(settings, { ...settings.vars, ...vars }));

  const child = spawn(require("workerd").default, ["serve", "config.capnp", "--control-fd=3"], {
    cwd: directory,
    stdio: ["ignore", "pipe", "pipe", "pipe"],
  });
  let log = "";
  for (const output of [child.stdout, child.stderr]) {
    output.on("data", (text) => {
      log += text;
    });
  }
  const exited = once(child, "close");
  const listening = await Promise.race([once(createInterface(child.stdio[3]), "line"), exited.then(() => undefined)]);
  if (!listening) throw new Error(`workerd ended before it listened: ${log}`);
  return {
    url: `http://127.0.0.1:${JSON.parse(listening[0]).port}`,
    log: () => log,
    async stop() {
      child.kill("SIGKILL");
      await exited;
    },
  };
}

function configOf({ compatibility_date, durable_objects }, vars) {
  const [{ name, class_name }] = durable_objects.bindings;
  const texts = Object.entries(vars).map(([name, text]) => `(name = "${name}", text = ${JSON.stringify(text)})`);
  return `using Workerd = import "/workerd/workerd.capnp";
    const config :Workerd.Config = (
      sockets = [(name = "http", address = "127.0.0.1:0", http = (), service = "main")],
      services = [
        (name = "internet", network = (allow = ["local"])),
        (name = "state", disk = (path = "state", writable = true)),
        (name = "main", worker = (
          compatibilityDate = "${compatibility_date}",
          modules = [(name = "bundle.js", esModule = embed "bundle.js"), (name = "pcmt/pcmt.wasm", wasm = embed "pcmt.wasm")],
          bindings = [(name = "${name}", durableObjectNamespace = "${class_name}"), ${texts.join(", ")}],
          durableObjectNamespaces = [(className = "${class_name}", uniqueKey = "test", enableSql = true)],
          durableObjectStorage = (localDisk = "state"),
        )),
      ],
    );`;
}
