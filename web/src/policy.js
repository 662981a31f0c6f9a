// A browser tells a script only that a request failed. If a policy was the cause, these find that out.

/** The page's rules kept a request from ever being sent. */
export class BlockedError extends Error {}

/**
 * Runs something that loads a URL. If it fails because of the Content Security Policy, the error says so.
 * @template Result
 * @param {string | URL} url
 * @param {() => Promise<Result>} load
 * @param {string} [directive] The only one that can block it, if that is known.
 */
export async function namingPolicy(url, load, directive) {
  /** @type {BlockedError | undefined} */
  let blocked;
  /** @param {SecurityPolicyViolationEvent} violation */
  const note = ({ blockedURI, disposition, effectiveDirective }) => {
    if (directive && effectiveDirective !== directive) return; // it is of something else on the page
    const source = sourceOf(url);
    const listsSources = effectiveDirective.includes("-src");
    if (disposition === "enforce" && listsSources && sourceOf(blockedURI) === source) {
      blocked = new BlockedError(`the Content Security Policy forbids it: add ${source} to ${effectiveDirective}`);
    }
  };
  globalThis.addEventListener?.("securitypolicyviolation", note);
  try {
    return await load();
  } catch (error) {
    await new Promise((resolve) => setTimeout(resolve)); // the violation may be a task behind the failure
    throw blocked ?? error;
  } finally {
    globalThis.removeEventListener?.("securitypolicyviolation", note);
  }
}

/**
 * What a policy must list to allow a URL. It holds no credentials.
 * @param {string | URL} url
 */
function sourceOf(url) {
  if (/^blob(:|$)/.test(String(url))) return "blob:"; // a violation gives only the scheme of these
  try {
    return new URL(url, baseUrl()).origin;
  } catch {
    return undefined;
  }
}

/** What relative URLs are relative to, if anything. */
export function baseUrl() {
  return globalThis.document?.baseURI ?? globalThis.location?.href;
}

/**
 * Whether this is an https page, and the URL a ws:// or http:// one that is not on loopback.
 * @param {string} url
 */
export function isMixedContent(url) {
  const insecure = /^(ws|http):/;
  const loopback = /^\w+:\/\/([^/]*@)?(([^/]*\.)?localhost|127(\.\d+){3}|\[::1\])[:/?]/i;
  return Boolean(globalThis.location?.origin.startsWith("https:")) && insecure.test(url) && !loopback.test(url);
}
