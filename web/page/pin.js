// What the page shows of a pin, KEY,KEY@HEIGHT. The client alone checks it and acts on it.

/**
 * The heights at which a new key takes over.
 * @param {string} pin
 */
export const keyChanges = (pin) => [...pin.matchAll(/@\s*(\d+)/g)].map(([, height]) => Number(height));

/**
 * Whether a pin is an earlier one with more keys, and so names the same chain.
 * @param {string} pin
 * @param {string} earlier
 */
export const continues = (pin, earlier) => pin.startsWith(`${earlier},`);
