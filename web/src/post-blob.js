// One POST to a producer, and what each answer says of whether the blob was stored.

import { messageOf, PcmtError, withoutUrls } from "./errors.js";
import { BlockedError, baseUrl, isMixedContent, namingPolicy } from "./policy.js";

/** @import { ErrorCode } from "./errors.js" */
/** @import { Bytes, SubmitOptions } from "./types.js" */

/** A receipt or a reason is far shorter. */
const LONGEST_ANSWER = 1024;

/** A producer, or a proxy before it, gives these before anything is stored. */
const REFUSALS = [400, 401, 403, 404, 405, 413, 415, 429];

const MIXED_CONTENT =
  "blocked as mixed content: an https page may not post to an http:// URL; put the producer behind TLS";

/** @type {(code: ErrorCode, why: string) => PcmtError} */
const notStored = (code, why) => new PcmtError(code, `the blob was not stored: ${why}`, { mayBeStored: false });

/** @type {(code: ErrorCode, why: string, cause?: unknown) => PcmtError} */
const maybeStored = (code, why, cause) =>
  new PcmtError(code, `the blob may have been stored: ${why}`, { cause, mayBeStored: true });

/**
 * Returns the id that the producer gave. It never posts twice, since that could store a second copy.
 * @param {{ namespace: string, data: Bytes }} blob
 * @param {Pick<SubmitOptions, "url" | "token">} producer
 * @param {AbortSignal} signal Its reason is a PcmtError.
 */
export async function postBlob({ namespace, data }, { url, token }, signal) {
  const target = parseUrl(url);
  const headers = headersFor(target, token);
  target.username = "";
  target.password = "";
  target.pathname = `${target.pathname.replace(/\/+$/, "")}/v1/blobs/${namespace}`;
  if (isMixedContent(target.href)) throw notStored("unreachable", MIXED_CONTENT);

  let response;
  let answer;
  try {
    // A redirect could turn the POST into a GET, or carry the token elsewhere.
    const request = () => fetch(target, { method: "POST", headers, body: data, redirect: "manual", signal });
    response = await namingPolicy(target, request, "connect-src");
    answer = await beginningOf(response);
  } catch (error) {
    if (signal.aborted) throw maybeStored(signal.reason.code, signal.reason.message, signal.reason.cause);
    if (error instanceof BlockedError) throw notStored("unreachable", error.message);
    const guess = "the producer is down, or does not allow this origin";
    throw maybeStored("unreachable", `no answer came (${withoutUrls(messageOf(error))}): ${guess}`);
  }
  if (response.status !== 200) throw failureOf(response, answer);
  return idIn(answer, namespace);
}

/**
 * Takes a producer's URL in any form that a relay's has, or one relative to the page.
 * @param {string | URL} url
 */
function parseUrl(url) {
  const text = String(url)
    .trim()
    .replace(/^ws(s?):/i, "http$1:");
  // Without this, "producer.example" would be taken for a path, and the token sent to the page's own host.
  if (/^(https?:\/\/|\.{0,2}\/)/i.test(text)) {
    try {
      return new URL(text, baseUrl());
    } catch {
      // The runtime's message would quote the URL's credentials.
    }
  }
  throw notStored("invalid-argument", "url is not an http, https, ws or wss URL, like http://127.0.0.1:7420");
}

/**
 * @param {URL} url
 * @param {string} [token]
 */
function headersFor({ username, password }, token) {
  const headers = new Headers({ "Content-Type": "application/octet-stream" });
  const hasPassword = Boolean(username || password);
  if (hasPassword) headers.set("Authorization", `Basic ${btoa(unescapeBytes(`${username}:${password}`))}`);
  if (token === undefined) return headers;

  const trimmed = token.trim();
  if (!/^[ -~]+$/.test(trimmed)) throw notStored("invalid-argument", "token must be one line of ASCII, and not empty");
  // A proxy's password takes the usual header.
  if (hasPassword) headers.set("Pcmt-Token", trimmed);
  else headers.set("Authorization", `Bearer ${trimmed}`);
  return headers;
}

/**
 * Gives one character for each byte, as btoa wants.
 * @param {string} escaped
 */
function unescapeBytes(escaped) {
  return escaped.replace(/%([0-9a-f]{2})/gi, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16)));
}

/** @param {Response} response */
async function beginningOf({ body }) {
  if (!body) return "";
  const reader = body.getReader();
  const decoder = new TextDecoder();
  let text = "";
  while (text.length < LONGEST_ANSWER) {
    const { done, value } = await reader.read();
    if (done) return text;
    text += decoder.decode(value.subarray(0, LONGEST_ANSWER), { stream: true });
  }
  await reader.cancel();
  return text.slice(0, LONGEST_ANSWER);
}

/**
 * @param {Response} response
 * @param {string} answer
 */
function failureOf({ status, type, headers }, answer) {
  if (type === "opaqueredirect" || (status >= 300 && status < 400)) {
    return maybeStored("refused", "the server redirects: give the URL that it redirects to");
  }
  // A proxy's page of HTML is of no use in a message.
  const isWords = headers.get("Content-Type")?.startsWith("text/plain") && answer.trim() !== "";
  const why = isWords ? `HTTP ${status}: ${answer.trim()}` : `HTTP ${status}`;
  const stored = headers.get("Pcmt-Stored");
  const isRefusal = stored === null ? REFUSALS.includes(status) : stored === "no";
  if (!isRefusal) return maybeStored("unreachable", why);
  return notStored(status === 429 || status === 503 ? "busy" : "refused", why);
}

/**
 * The client checks the rest of the id as it reads the blob back.
 * @param {string} answer
 * @param {string} namespace
 */
function idIn(answer, namespace) {
  try {
    const { id } = JSON.parse(answer);
    if (/^\d+\/[0-9a-f]{64}\/([^/]+)\/\d+$/.exec(id)?.[1] === namespace) return String(id);
  } catch {
    // It is no receipt either.
  }
  throw maybeStored("refused", "got HTTP 200, but no id in that namespace: is this a pcmt producer?");
}
