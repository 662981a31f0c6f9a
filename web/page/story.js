// What came of an attack, told from what the client reported.
// It takes the tone of the block's verdict, so that no tick stands over a refusal.

import { misdeed } from "./block.js";
import * as format from "./format.js";

/** @import { Block, Stop } from "./block.js" */
/** @import { Chain } from "./chain.js" */
/** @import { Attack } from "./demo.js" */
/** @import { Message } from "./dom.js" */

/**
 * @param {Attack} attack
 * @param {Chain} chain
 * @returns {Message}
 */
export function tellAttack(attack, chain) {
  const block = chain.find(attack.commitment);
  if (!block?.verdict) return { tone: "busy", text: "The client is sampling the block…" };
  if (attack.kind === "withhold") return tellWithholding(block, attack.withheld ?? 0);
  if (attack.kind === "forge") return tellForgery(block, chain.refusal);
  if (attack.kind === "fork")
    return { tone: "busy", text: `The client is comparing what the relays were shown for block ${block.height}…` };
  return {
    tone: "busy",
    text: `Sampling cannot see wrong coding, so the watcher is decoding all of block ${block.height}…`,
  };
}

/**
 * @param {Block} block
 * @param {number} withheld
 * @returns {Message}
 */
function tellWithholding({ verdict, height, samples, missing }, withheld) {
  const deed = `The producer hid ${format.share(withheld)} of block ${height}’s coded cells, just enough to make it undecodable`;
  if (verdict?.status === "available") {
    const odds = format.risk(verdict.confidence);
    const text = `${deed}, and all ${samples.length} samples missed them, which happens up to ${odds} of the time at this confidence. Raise it to draw more.`;
    return { tone: "bad", lead: "It slipped through.", text };
  }
  if (missing === 0) return { tone: "idle", lead: "Not accepted.", text: format.sentence(verdict?.reason ?? "") };
  return {
    tone: "warn",
    lead: "Caught.",
    text: `${deed}, and ${missing} of the client’s ${samples.length} random samples landed on them. Later blocks can still pass: missing data proves nothing against the producer, since a failing relay looks the same, so each block is judged by its own samples.`,
  };
}

/**
 * @param {Block} block
 * @param {string} refusal
 * @returns {Message}
 */
function tellForgery({ height, standing }, refusal) {
  if (!refusal)
    return { tone: "busy", text: `The producer’s relay is sending a forged proof against block ${height}…` };
  const text = `A relay sent a fraud proof against block ${height}. It did not match what the producer had signed, so the client threw it out, and the block is still ${standing.label.toLowerCase()}.`;
  return { tone: standing.tone, lead: "Nothing changed.", text };
}

/**
 * @param {Stop} stop
 * @param {Block | undefined} block the one at its height
 * @returns {Message}
 */
export function tellStop(stop, block) {
  const outcome = `The client now refuses every block from ${stop.height} up, until it is told to trust a new key.`;
  return { tone: "bad", lead: "Caught: the chain has stopped.", text: `${evidence(stop, block)} ${outcome}` };
}

/**
 * @param {Stop} stop
 * @param {Block | undefined} block
 */
function evidence(stop, block) {
  const { height, cause } = stop;
  if (cause !== "conviction") {
    const deed = format.sentence(misdeed(stop));
    return `${deed} This page verified both signatures, and cannot know which version others were shown.`;
  }
  const size = block?.fraud ? `${format.size(block.fraud.proof.length)} ` : "";
  const proof = `a ${size}fraud proof that this page verified`;
  return block?.allOpened
    ? `Block ${height}’s samples all opened, but a watcher decoded it, found it wrongly coded and sent ${proof}.`
    : `A watcher decoded block ${height}, found it wrongly coded and sent ${proof}.`;
}

/**
 * @param {number} height the first that the key signs
 * @returns {Message}
 */
export function tellNewKey(height) {
  return {
    tone: "idle",
    lead: `The same chain goes on, under a new key from block ${height}.`,
    text: "Earlier messages stay readable. Trusting a new key is the wallet’s decision, which no relay can force. This page took the key from the demo; a real wallet gets it from where it got the first.",
  };
}
