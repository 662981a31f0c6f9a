// What to say about the client's connections, and about trouble on the chain.

import * as format from "./format.js";

/** @import { Chain } from "./chain.js" */
/** @import { Message } from "./dom.js" */

/** @param {Chain} chain */
export const isOffline = (chain) => chain.connected === 0 && chain.links.size >= new Set(chain.source.relays).size;

/**
 * @param {Chain | undefined} chain
 * @returns {Message}
 */
export function tellLink(chain) {
  if (!chain) return { tone: "idle", text: "None yet" };
  if (chain.failure) return { tone: "bad", text: "Cannot follow" };
  if (isOffline(chain)) return { tone: "warn", text: "Offline" };
  if (chain.connected === 0) return { tone: "busy", text: "Connecting" };
  if (chain.stop) return { tone: "bad", text: `Stopped at block ${chain.stop.height}` };
  const some = chain.connected < chain.links.size;
  return {
    tone: some ? "warn" : "live",
    text: `${some ? `${chain.connected} of ` : ""}${format.count(chain.links.size, "relay")}`,
  };
}

/**
 * @param {Chain} chain
 * @returns {Message[]}
 */
export function tellTrouble(chain) {
  /** @type {Message[]} */
  const messages = [];
  if (chain.failure) return [{ tone: "bad", lead: "Cannot follow this chain.", text: format.sentence(chain.failure) }];
  if (isOffline(chain)) {
    const reasons = [...chain.links].map(([relay, { reason }]) => `${relay}: ${reason ?? "no answer"}`);
    messages.push({
      tone: "warn",
      lead: "No relay answers.",
      text: `The page keeps trying, and will catch up. ${reasons[0]}`,
    });
  }
  if (chain.skipped.length > 0) messages.push(tellSkipped(chain));
  if (chain.problem)
    messages.push({ tone: "warn", lead: "The client carried on past a problem.", text: chain.problem });
  if (chain.volatile)
    messages.push({ tone: "idle", lead: "Draws will not survive a reload.", text: format.sentence(chain.volatile) });
  return messages;
}

/**
 * @param {Chain} chain
 * @returns {Message}
 */
function tellSkipped({ skipped, source }) {
  const heights = skipped.map(({ from, to }) => (from === to ? from : `${from} to ${to}`)).join(", ");
  const lead = `No verdict on ${/\D/.test(heights) ? "blocks" : "block"} ${heights}.`;
  return {
    tone: "idle",
    lead,
    text: `The page fell behind the chain, and caught up by sampling only the newest ${source.window}.`,
  };
}
