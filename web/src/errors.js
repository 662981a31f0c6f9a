/** @import { Verdict } from "./types.js" */

/**
 * @typedef {"invalid-argument" | "invalid-proof" | "aborted" | "closed"
 *   | "unavailable" | "unreachable" | "fraud" | "over-budget" | "out-of-range" | "storage"
 *   | "not-found" | "unknown-height" | "wrong-block" | "other-chain"
 *   | "refused" | "busy" | "timeout" | "wrong-blob"
 *   | "wasm-load" | "unsupported" | "follow-stopped" | "crashed" | "internal"} ErrorCode
 */

/** Every failure of this package. Its `code` is stable, and its message is for people. */
export class PcmtError extends Error {
  /**
   * @param {ErrorCode} code
   * @param {string} message
   * @param {{ cause?: unknown, mayBeStored?: boolean, id?: string, verdict?: Verdict }} [options]
   */
  constructor(code, message, options) {
    super(message, options);
    this.name = "PcmtError";
    /** @readonly */
    this.code = code;
    if (options?.mayBeStored === undefined) return;
    /**
     * Set by `submit`. If it is false, submitting again cannot make a second copy.
     * @type {boolean | undefined}
     */
    this.mayBeStored = options.mayBeStored;
    /** Set by `submit`, if the producer gave the blob an id. Ask about that rather than submit again. */
    this.id = options.id;
    /** Set by `submit`, if there was a verdict on that id. */
    this.verdict = options.verdict;
  }
}

/** @param {AbortSignal} signal */
export function abortedBy(signal) {
  return new PcmtError("aborted", "the call was aborted", { cause: signal.reason });
}

/** @param {unknown} error */
export function messageOf(error) {
  return error instanceof Error ? error.message || error.name : String(error);
}

/**
 * A runtime's own messages quote URLs whole, credentials and all.
 * @param {string} message
 */
export function withoutUrls(message) {
  return message.replace(/\b(http|ws)s?:\/\/\S+/gi, "its URL");
}
