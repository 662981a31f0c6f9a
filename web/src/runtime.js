// Runs a Go program with a global scope of its own, so that several can share a thread.

import { defineGo } from "./wasm_exec.js";

/** How much of what Go prints is kept, to explain a crash. */
const KEPT_OUTPUT = 300;

/**
 * Resolves when the program ends or the signal stops it, and rejects if it crashes.
 * @param {WebAssembly.Module | Blob} wasm
 * @param {object} globals What the program finds in `js.Global()`, beside the built-ins that Go needs.
 * @param {AbortSignal} [signal]
 * @returns {Promise<void>}
 */
export async function runGo(wasm, globals, signal) {
  let output = "";
  const scope = { Array, Date, Object, TextDecoder, TextEncoder, Uint8Array, console, crypto, performance, ...globals };
  const Go = defineGo(scope, {
    writeSync(_, bytes) {
      output = (output + new TextDecoder().decode(bytes)).slice(0, KEPT_OUTPUT);
    },
  });
  const go = new Go();
  const instance = await instantiate(wasm, go.importObject);
  if (signal?.aborted) return;

  return new Promise((resolve, reject) => {
    const resume = go._resume.bind(go);
    /** @param {unknown} [error] */
    const end = (error) => {
      // Promises and timers that the program left behind must not wake it.
      go._resume = () => {};
      for (const timer of go._scheduledTimeouts.values()) clearTimeout(timer);
      go._scheduledTimeouts.clear();
      if (error) reject(error);
      else resolve();
    };
    go.exit = (code) => end(code === 0 ? undefined : new Error(output.split("\n")[0] || `exit code ${code}`));
    go._resume = () => {
      try {
        resume();
      } catch (trap) {
        end(trap);
      }
    };
    signal?.addEventListener("abort", () => end());
    go.run(instance).catch(end);
  });
}

/**
 * @param {WebAssembly.Module | Blob} wasm
 * @param {WebAssembly.Imports} imports
 */
async function instantiate(wasm, imports) {
  try {
    const module = wasm instanceof Blob ? await WebAssembly.compile(await wasm.arrayBuffer()) : wasm;
    return await WebAssembly.instantiate(module, imports);
  } catch (cause) {
    if (!/unsafe-eval|CSP|Content.Security.Policy/i.test(String(cause))) throw cause;
    throw new Error("the Content Security Policy forbids it: add 'wasm-unsafe-eval' to script-src", { cause });
  }
}
