import { Chain } from "./chain.js";
import { byId, say } from "./dom.js";
import { cause, sentence, size } from "./format.js";
import { Inspector } from "./inspector.js";
import { isOffline, tellLink, tellTrouble } from "./link.js";
import { continues, keyChanges } from "./pin.js";
import { tellAttack, tellNewKey, tellStop } from "./story.js";
import { Strip } from "./strip.js";

/** @import { Block } from "./block.js" */
/** @import { Demo } from "./demo.js" */
/** @import { Message } from "./dom.js" */

const EARLIER_BLOCKS = 4;

/** The first screen: a chain, the attacks on it, and the block that is selected. */
export class Live {
  /** @type {Chain | undefined} */ #chain;
  /** @type {Demo | undefined} set only while the chain is the demo's */ #demo;
  /** @type {Block[]} of the chain before */ #earlier = [];
  /** @type {Block | undefined} without one, the newest is shown */ #pinned;
  /** @type {import("./demo.js").Attack | undefined} the last one made while this page was open */ #attack;
  /** @type {number | undefined} where the last key that this page took up begins */ #newKeyAt;
  /** @type {Message | undefined} on a request to the demo that is under way, or has failed */ #request;
  /** @type {WeakSet<object>} attacks and stops that have been brought into view */ #shown = new WeakSet();
  #strip = new Strip(byId("strip", HTMLElement), (block) => this.#pin(block));
  #inspector = new Inspector(byId("chain-inspector", HTMLElement), (block) => this.#pin(block));
  #buttons = [...document.querySelectorAll("button[data-attack]")];
  #resume = byId("resume", HTMLButtonElement);
  #confidence;

  /** @param {() => number} confidence */
  constructor(confidence) {
    this.#confidence = confidence;
    for (const button of this.#buttons) {
      const kind = button.getAttribute("data-attack") ?? "";
      button.addEventListener("click", () => button.ariaDisabled !== "true" && this.#launch(kind));
    }
    this.#resume.addEventListener("click", async () => {
      await this.#ask("The producer is starting again, with a new key…", (demo) => demo.resume());
      if (document.activeElement === document.body) /** @type {HTMLElement} */ (this.#buttons[0]).focus();
    });
  }

  /** @param {import("./chain.js").Source} source */
  follow(source) {
    const before = this.#chain;
    before?.close();
    const kept = before?.blocks.filter((block) => block.verdict) ?? [];
    this.#earlier = kept.slice(0, EARLIER_BLOCKS);
    this.#newKeyAt = undefined;
    this.#chain = new Chain(source, () => this.draw());
    this.#beginAfresh();
  }

  /**
   * Stays on the chain, under a pin that has another key.
   * @param {Chain} chain
   * @param {string} pin
   */
  #trust(chain, pin) {
    chain.trust(pin);
    this.#newKeyAt = keyChanges(pin).at(-1);
    this.#beginAfresh();
  }

  #beginAfresh() {
    this.#pinned = undefined;
    this.#attack = undefined;
    if (this.#request?.tone !== "busy") this.#request = undefined;
    this.resample();
  }

  /** @param {Demo} demo */
  followDemo(demo) {
    this.#demo = demo;
    let serial = demo.state.attack?.serial;
    const update = () => {
      const { producer, window, attack } = demo.state;
      const chain = this.#chain;
      if (chain && continues(producer, chain.source.producer)) this.#trust(chain, producer);
      else if (producer !== chain?.source.producer)
        this.follow({ relays: demo.relays, watchers: demo.watchers, producer, window });
      if (attack && attack.serial !== serial) this.#attack = attack;
      serial = attack?.serial;
      this.draw();
    };
    demo.addEventListener("change", update);
    update();
  }

  /** Takes up the confidence that is now chosen. */
  resample() {
    this.#chain?.follow(this.#confidence());
    this.draw();
  }

  /** @param {Block | undefined} block */
  #pin(block) {
    if (block === this.#pinned) return;
    this.#pinned = block;
    this.draw();
  }

  /** @param {string} kind */
  #launch(kind) {
    if (this.#chain) this.#chain.refusal = "";
    this.#ask("The producer is preparing its attack…", (demo) => demo.attack(kind));
  }

  /**
   * @param {string} text
   * @param {(demo: Demo) => Promise<void>} send
   */
  async #ask(text, send) {
    if (!this.#demo || this.#request?.tone === "busy") return;
    this.#request = { tone: "busy", text };
    this.draw();
    try {
      await send(this.#demo);
      this.#request = undefined;
    } catch (error) {
      this.#request = { tone: "warn", lead: "That did not work.", text: sentence(cause(error)) };
    }
    this.draw();
  }

  draw() {
    const chain = this.#chain;
    const blocks = chain?.blocks ?? [];
    for (const block of blocks) block.learn({ name: this.#demo?.state.names[block.commitment] ?? block.name });
    this.#bringIntoView();
    const newest = blocks.find((block) => block.verdict);
    const selected = this.#pinned ?? newest ?? this.#earlier[0];
    this.#strip.show({
      blocks,
      keyChanges: keyChanges(chain?.source.producer ?? ""),
      earlier: this.#earlier,
      selected,
    });
    this.#inspector.show(selected, this.#pinned !== undefined);

    tellSampleSize(blocks);
    const empty = byId("no-blocks", HTMLElement);
    empty.hidden = blocks.length + this.#earlier.length > 0;
    empty.textContent = whyEmpty(chain);
    say(byId("link", HTMLElement), tellLink(chain));
    say(byId("notices", HTMLElement), ...(chain ? tellTrouble(chain) : []));
    say(byId("story-text", HTMLElement), this.#story());

    const stopped = Boolean(this.#demo?.state.stopped);
    const linked = this.#demo && chain?.connected === this.#demo.relays.length;
    const ready = linked && newest && !stopped && this.#request?.tone !== "busy";
    for (const button of this.#buttons) button.ariaDisabled = String(!ready);
    // A visitor who is watching an attack first sees the client catch it.
    const awaitsClient = this.#attack && !chain?.stop;
    this.#resume.hidden = !stopped || Boolean(awaitsClient);
  }

  /** Selects the block that an attack or a stop is about, once. */
  #bringIntoView() {
    const chain = this.#chain;
    const target = this.#attack && chain?.find(this.#attack.commitment);
    this.#selectOnce(this.#attack, target);
    this.#selectOnce(chain?.stop, chain?.stoppedBlock);
    if (this.#attack && !target && this.#shown.has(this.#attack)) this.#attack = undefined;
  }

  /**
   * @param {object | undefined} occasion
   * @param {Block | undefined} block
   */
  #selectOnce(occasion, block) {
    if (!occasion || !block || this.#shown.has(occasion)) return;
    this.#shown.add(occasion);
    this.#pinned = block;
  }

  /** @returns {Message} */
  #story() {
    const chain = this.#chain;
    if (this.#request) return this.#request;
    if (chain?.stop) return tellStop(chain.stop, chain.stoppedBlock);
    if (chain && this.#attack) return tellAttack(this.#attack, chain);
    if (!this.#demo && chain?.refusal)
      return { tone: "idle", lead: "The client threw out a forged proof.", text: sentence(chain.refusal) };
    if (!this.#demo)
      return {
        tone: "idle",
        text: "Attacks need the demo’s dishonest producer: run “pcmt demo” and open the address that it prints.",
      };
    if (this.#newKeyAt !== undefined) return tellNewKey(this.#newKeyAt);
    if (this.#earlier.length > 0)
      return {
        tone: "idle",
        lead: "A new chain.",
        text: "The demo has begun again from block 0, and deleted its earlier blocks.",
      };
    return {
      tone: "idle",
      text: "The producer is honest for now. Each button makes it cheat once, and the client is not told.",
    };
  }
}

/**
 * Gives the page's first figure from the blocks at hand, where sampling saves anything.
 * @param {Block[]} blocks
 */
function tellSampleSize(blocks) {
  const block = blocks.find(({ standing, name }) => standing.tone === "good" && name === undefined);
  const { bytes = 0, length = 0 } = block?.sampling ?? {};
  if (bytes >= length) return;
  byId("sample-size", HTMLElement).textContent = `random samples: ${size(bytes)} of a block’s ${size(length)}`;
}

/** @param {Chain | undefined} chain */
function whyEmpty(chain) {
  if (!chain)
    return "This host has no chain of its own. Follow one below with its relay and producer key, or check a single block.";
  if (chain.failure || isOffline(chain)) return "No blocks to show.";
  return chain.connected > 0 ? "Waiting for the first block…" : "Loading the light client…";
}
