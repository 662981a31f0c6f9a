// Checks the types of what callers pass, so that a slip is an error and not a crash of the wasm.

import { PcmtError } from "./errors.js";

/** @typedef {[description: string, accepts: (value: any) => boolean]} Kind */

const LONGEST_WAIT = 2 ** 31;

/** @param {unknown} value */
const isUrl = (value) => typeof value === "string" || value instanceof URL;

/** @param {unknown} value */
const isBytes = (value) => value instanceof ArrayBuffer || ArrayBuffer.isView(value);

/** @param {any} value */
const isRecordStorage = (value) => typeof value?.load === "function" && typeof value.swap === "function";

/** @param {unknown} value */
const isTrustedUrl = (value) => Boolean(Reflect.get(globalThis, "trustedTypes")?.isScriptURL(value));

/** @satisfies {Record<string, Kind>} */
export const kinds = {
  text: ["a string", (value) => typeof value === "string"],
  flag: ["true or false", (value) => typeof value === "boolean"],
  callback: ["a function", (value) => typeof value === "function"],
  signal: ["an AbortSignal", (value) => typeof value?.addEventListener === "function" && "aborted" in value],
  url: ["a URL", isUrl],
  workerUrl: ["a URL, or false", (value) => value === false || isUrl(value) || isTrustedUrl(value)],
  urls: ["an array of one or more URLs", (value) => Array.isArray(value) && value.length > 0 && value.every(isUrl)],
  storage: [
    "a name, false, or an object with load and swap",
    (value) => value === false || typeof value === "string" || isRecordStorage(value),
  ],
  module: ["a compiled WebAssembly.Module", (value) => value instanceof WebAssembly.Module],
  confidence: ["a number between 0 and 1, like 0.99", (value) => Number.isFinite(value) && 1 - value < 1 && value < 1],
  wait: ["0 to 2^31 milliseconds", (value) => Number.isFinite(value) && value >= 0 && value <= LONGEST_WAIT],
  timeout: ["1 to 2^31 milliseconds", (value) => Number.isFinite(value) && value >= 1 && value <= LONGEST_WAIT],
  count: ["a whole number, 0 or more", (value) => Number.isSafeInteger(value) && value >= 0],
  positive: ["a whole number, 1 or more", (value) => Number.isSafeInteger(value) && value > 0],
  window: ["1 to 1024 blocks", (value) => Number.isInteger(value) && value >= 1 && value <= 1024],
  bytes: ["a Uint8Array or an ArrayBuffer", isBytes],
  data: ["a string, a Uint8Array or an ArrayBuffer", (value) => typeof value === "string" || isBytes(value)],
};

/**
 * @param {string} name
 * @param {unknown} value
 * @param {Kind} kind
 */
export function check(name, value, [description, accepts]) {
  if (!accepts(value)) throw new PcmtError("invalid-argument", `${name} must be ${description}`);
}

/**
 * Refuses unknown options too: a misspelt `confidence` must not pass for the default.
 * @template {object} Options
 * @param {Options} options
 * @param {Record<keyof Options, Kind>} known
 */
export function checkOptions(options, known) {
  check("the options", options, ["an object", (value) => value && typeof value === "object" && !Array.isArray(value)]);
  for (const [name, value] of Object.entries(options)) {
    if (!Object.hasOwn(known, name)) {
      throw new PcmtError("invalid-argument", `unknown option "${name}": want ${Object.keys(known).join(", ")}`);
    }
    if (value !== undefined) check(name, value, known[/** @type {keyof Options} */ (name)]);
  }
}
