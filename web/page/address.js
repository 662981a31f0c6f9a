// The query string says what the page is looking at, so that a link shares it.

/** @typedef {Record<string, string | string[]>} Query */

/** Where the page is served from, which is a relay unless it is a static host. */
export const HOST = new URL(".", document.baseURI).href;

export function readAddress() {
  const query = new URLSearchParams(location.search);
  return {
    relays: query.getAll("relay"),
    watchers: query.getAll("watcher"),
    commitment: query.get("commitment") ?? "",
    blob: query.get("blob") ?? "",
    producer: query.get("producer") ?? "",
    chain: query.get("chain") ?? "",
    confidence: query.get("confidence") ?? "",
  };
}

/**
 * @param {Query} changes an empty value removes its name
 * @param {string} [search] the query to start from
 */
export function addressWith(changes, search = "") {
  const query = new URLSearchParams(search);
  for (const [name, values] of Object.entries(changes)) {
    query.delete(name);
    for (const value of [values].flat()) if (value) query.append(name, value);
  }
  const url = new URL(location.pathname, location.origin);
  // A query may hold : / , and @ as they are, which keeps URLs and pins readable.
  url.search = query.toString().replace(/%(3A|2F|2C|40)/g, decodeURIComponent);
  return url.href;
}

/** @param {Query} changes */
export function updateAddress(changes) {
  history.replaceState(null, "", addressWith(changes, location.search));
}

/**
 * @param {HTMLFormElement} form
 * @param {string} name
 */
export const field = (form, name) => /** @type {HTMLInputElement} */ (form.elements.namedItem(name));

/** @param {HTMLFormElement} form whose relay field may list several, with spaces between */
export const relaysIn = (form) => field(form, "relay").value.trim().split(/\s+/);
