import { messageOf, PcmtError, withoutUrls } from "./errors.js";
import { BlockedError, namingPolicy } from "./policy.js";

const REMEDY = "Serve the file there, or set wasmUrl";

/**
 * Fetches a wasm file, and if it can, compiles it as it arrives. Otherwise it returns the
 * file, as a Blob, which keeps the megabytes off this thread.
 * @param {string | URL} url
 * @param {AbortSignal} [signal]
 * @returns {Promise<WebAssembly.Module | Blob>}
 */
export async function fetchWasm(url, signal) {
  try {
    return await load(url, signal);
  } catch (cause) {
    const shown = String(url).replace(/(\/\/)[^/]*@|[?#].*/g, "$1");
    const why = cause instanceof BlockedError ? cause.message : `${withoutUrls(messageOf(cause))}. ${REMEDY}`;
    throw new PcmtError("wasm-load", `cannot load ${shown}: ${why}`, { cause });
  }
}

/**
 * @param {string | URL} url
 * @param {AbortSignal} [signal]
 */
async function load(url, signal) {
  // Node cannot fetch a file. Asking for its module this way hides it from bundlers.
  const fs = Reflect.get(globalThis, "process")?.getBuiltinModule?.("node:fs/promises");
  if (fs && !/^(https?|data|blob):/i.test(String(url))) {
    const path = String(url).startsWith("file:") ? new URL(url) : url;
    return checked(new Blob([await fs.readFile(path, { signal })]));
  }
  let response = await request(url, signal);
  // Only this type streams. Hosts often send another, and then the content decides.
  if (response.headers.get("Content-Type") === "application/wasm") {
    try {
      return await WebAssembly.compileStreaming(response);
    } catch {
      // The slow way either names the cause, or works: a worker may compile what its page may not.
      if (response.bodyUsed) response = await request(url, signal);
    }
  }
  return checked(await response.blob());
}

/**
 * @param {string | URL} url
 * @param {AbortSignal} [signal]
 */
async function request(url, signal) {
  const response = await namingPolicy(url, () => fetch(url, { signal }));
  if (!response.ok) throw new Error(`the server answered HTTP ${response.status}`);
  return response;
}

/** @param {Blob} file */
async function checked(file) {
  const start = await file.slice(0, 256).text();
  if (start.startsWith("\0asm")) return file;
  if (start.trimStart().startsWith("<")) throw new Error("the server sent HTML in place of wasm");
  throw new Error("the file is not wasm");
}
