// Posts a blob to a producer, and takes its word for nothing: the client reads the blob back.

import { sameBytes } from "./database.js";
import { abortedBy, messageOf, PcmtError } from "./errors.js";
import { postBlob } from "./post-blob.js";
import { pause } from "./waits.js";

/** @import { Client } from "./client.js" */
/** @import { ErrorCode } from "./errors.js" */
/** @import { Bytes, SubmitOptions, SubmitResult, Verdict } from "./types.js" */

/** These are in milliseconds. */
const DEFAULT_TIMEOUT = 60_000;
const FIRST_PAUSE = 50;
const LONGEST_PAUSE = 1000;

/** Errors that may pass, as when the block has yet to reach the client's relays. */
const PASSING = ["unknown-height", "storage"];

/**
 * @param {Client} client
 * @param {{ namespace: string, data: Bytes }} blob Its namespace is as ids spell it.
 * @param {SubmitOptions} options
 * @param {AbortSignal} closed Fires when the client ends, with the error for its calls.
 * @returns {Promise<SubmitResult>}
 */
export async function submit(client, blob, { url, token, timeout = DEFAULT_TIMEOUT, signal, ...sampling }, closed) {
  const ending = new AbortController();
  const listening = { signal: ending.signal };
  signal?.addEventListener("abort", () => ending.abort(abortedBy(signal)), listening);
  closed.addEventListener("abort", () => ending.abort(closed.reason), listening);
  const expire = () => ending.abort(new PcmtError("timeout", `it took over ${timeout} ms`));
  const timer = setTimeout(expire, Math.min(timeout, 2 ** 31 - 1)); // a longer delay would overflow, and fire at once
  try {
    if (signal?.aborted) throw notStored(abortedBy(signal));
    const id = await postBlob(blob, { url, token }, ending.signal);
    return { id, verdict: await readBack(client, id, blob.data, { ...sampling, signal: ending.signal }) };
  } finally {
    clearTimeout(timer);
    ending.abort();
  }
}

/**
 * Marks an error that came before anything was sent.
 * @param {unknown} error
 */
export function notStored(error) {
  if (!(error instanceof PcmtError)) return error;
  return new PcmtError(error.code, error.message, { cause: error.cause, mayBeStored: false });
}

/**
 * Asks until the blob is available, or never will be.
 * @param {Client} client
 * @param {string} id
 * @param {Bytes} sent
 * @param {Parameters<Client["blob"]>[1] & { signal: AbortSignal }} options
 */
async function readBack(client, id, sent, options) {
  const { signal } = options;
  /** @type {Verdict | undefined} */
  let verdict;
  let obstacle = "no relay has answered";
  /** @type {(code: ErrorCode, why: string, cause?: unknown) => PcmtError} */
  const failure = (code, why, cause) => {
    const message = `the producer took the blob as ${id}, but it was not read back: ${why}`;
    return new PcmtError(code, message, { cause, mayBeStored: true, id, verdict });
  };

  for (let wait = FIRST_PAUSE; !signal.aborted; wait = Math.min(2 * wait, LONGEST_PAUSE)) {
    const result = await client.blob(id, options).catch((/** @type {PcmtError} */ error) => {
      if (signal.aborted) return;
      if (!PASSING.includes(error.code)) throw failure(error.code, error.message);
      obstacle = error.message;
    });
    verdict = result?.verdict ?? verdict;
    if (result?.status === "available") {
      if (sameBytes(result.data, sent)) return result.verdict;
      throw failure("wrong-blob", "that id names other bytes");
    }
    if (result) {
      obstacle = result.verdict.reason ?? result.status;
      if (result.status === "fraud" || result.verdict.stop) throw failure(result.status, obstacle);
    }
    await pause(wait, signal).catch(() => {}); // the loop's condition sees the signal
  }
  const { code, cause } = /** @type {PcmtError} */ (signal.reason);
  const why = messageOf(signal.reason);
  throw failure(code, code === "timeout" ? `${why}, and ${obstacle}` : why, cause);
}
