// What passes between a client and its engine. These types are not public.

/** @import { ErrorCode } from "./errors.js" */
/** @import { ConnectOptions, EventDetails, Progress, RecordStorage } from "./types.js" */

/** The id under which the engine says whether it has started. wasm/main.go agrees. */
export const START_ID = 0;

/**
 * All that the engine needs but the wasm, which takes longer to come.
 * @typedef {object} Start
 * @property {{ relays: string[], watchers: string[] }} options Those that wasm/options.go reads.
 * @property {string | false} database Its name, or false for none.
 * @property {string} [problem] To be reported once the caller can listen.
 */

/**
 * What cannot be posted to another thread.
 * @typedef {Pick<ConnectOptions, "WebSocket"> & { storage?: RecordStorage }} Supplied
 */

/** @typedef {"verify" | "read" | "explainProof" | "header" | "blob" | "blobs" | "watch" | "checkBlob" | "submit"} Method */

/**
 * @typedef {{ start: Start }
 *   | { wasm: WebAssembly.Module | Blob }
 *   | { id: number, method: Method, params: object }
 *   | { next: number }
 *   | { cancel: number }
 *   | { close: true }} Request
 */

/** @typedef {{ code: ErrorCode, message: string }} Failure */

/**
 * @typedef {{ id: number, progress: Progress }
 *   | { id: number, chunk: Uint8Array<ArrayBuffer> }
 *   | { id: number, result: unknown }
 *   | { id: number, error: Failure }} Reply
 */

/**
 * @typedef {Reply
 *   | { event: keyof EventDetails, detail: unknown }
 *   | { stopped: Failure }} Report
 */

/**
 * One end of the line: a worker, its global scope, or a message port.
 * @template Sent, Received
 * @typedef {object} Port
 * @property {(message: Sent) => void} postMessage
 * @property {((event: MessageEvent<Received>) => void) | null} onmessage
 */
