import { messageOf, PcmtError, withoutUrls } from "./errors.js";
import { BlockedError, namingPolicy } from "./policy.js";

const REMEDY = "Serve the file there, or set wasmUrl";

/**
 * Fetches a wasm file. It goes by the content, because hosts often get the MIME type wrong.
 * A Blob keeps the megabytes off this thread. To compile them here as they arrive would
 * hold the page up for a tenth of a second, on a link that is faster than the compiler.
 * @param {string | URL} url
 * @param {AbortSignal} [signal]
 * @returns {Promise<Blob>}
 */
export async function fetchWasm(url, signal) {
  try {
    return await checked(await download(url, signal));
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
async function download(url, signal) {
  // Node cannot fetch a file. Asking for its module this way hides it from bundlers.
  const fs = Reflect.get(globalThis, "process")?.getBuiltinModule?.("node:fs/promises");
  if (fs && !/^(https?|data|blob):/i.test(String(url))) {
    const path = String(url).startsWith("file:") ? new URL(url) : url;
    return new Blob([await fs.readFile(path, { signal })]);
  }
  const response = await namingPolicy(url, () => fetch(url, { signal }));
  if (!response.ok) throw new Error(`the server answered HTTP ${response.status}`);
  return response.blob();
}

/** @param {Blob} file */
async function checked(file) {
  const start = await file.slice(0, 256).text();
  if (start.startsWith("\0asm")) return file;
  if (start.trimStart().startsWith("<")) throw new Error("the server sent HTML in place of wasm");
  throw new Error("the file is not wasm");
}
