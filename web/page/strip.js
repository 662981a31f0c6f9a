import { tellUnheard } from "./block.js";
import { html, icon, setChildren } from "./dom.js";
import * as format from "./format.js";

/** @import { Block } from "./block.js" */

/** The row of blocks. They are radio buttons, so the arrow keys move along it. */
export class Strip {
  /** @type {WeakMap<Block, Card>} */ #cards = new WeakMap();
  #divider = html("span", { class: "divider" }, "Earlier chain");
  #root;
  #select;

  /**
   * @param {HTMLElement} root
   * @param {(block: Block) => void} select
   */
  constructor(root, select) {
    this.#root = root;
    this.#select = select;
  }

  /**
   * @param {object} row
   * @param {Block[]} row.blocks newest first
   * @param {number[]} row.keyChanges the heights at which a new key takes over
   * @param {Block[]} row.earlier those of the chain before
   * @param {Block | undefined} row.selected
   */
  show({ blocks, keyChanges, earlier, selected }) {
    /** @type {HTMLElement[]} */
    const wanted = [];
    for (const block of blocks) {
      const card = this.#card(block);
      wanted.push(card.draw(block === selected));
      if (keyChanges.includes(Number(block.height))) wanted.push(card.keyDivider);
    }
    if (earlier.length > 0) wanted.push(this.#divider);
    for (const block of earlier) wanted.push(this.#card(block).draw(block === selected));
    // Cards that stay are left in place, or they would lose the focus.
    for (const child of [...this.#root.children]) if (!wanted.some((element) => element === child)) child.remove();
    wanted.forEach((element, i) => {
      if (this.#root.children[i] !== element) this.#root.insertBefore(element, this.#root.children[i] ?? null);
    });
    this.#root.hidden = wanted.length === 0;
  }

  /** @param {Block} block */
  #card(block) {
    const card = this.#cards.get(block) ?? new Card(block, this.#select);
    this.#cards.set(block, card);
    return card;
  }
}

class Card {
  /** Stands between this block and its parent, if the key changes there. */
  keyDivider = html("span", { class: "divider key" }, "New key");
  #radio = html("input", { type: "radio", name: "block" });
  #face = html("span", { class: "face" });
  #root = html("label", { class: "card" }, this.#radio, this.#face);
  #revision = -1;
  #block;

  /**
   * @param {Block} block
   * @param {(block: Block) => void} select
   */
  constructor(block, select) {
    this.#block = block;
    this.#root.dataset.commitment = block.commitment;
    for (const type of ["focus", "click"]) this.#radio.addEventListener(type, () => select(block));
  }

  /** @param {boolean} selected */
  draw(selected) {
    const block = this.#block;
    this.#radio.checked = selected;
    if (this.#revision === block.revision) return this.#root;
    this.#revision = block.revision;
    const { tone, label, note } = block.standing;
    const [unheard] = tellUnheard(block.verdict);
    this.#root.dataset.tone = tone;
    setChildren(
      this.#face,
      html("span", { class: "name" }, block.title, block.name !== undefined && html("bdi", {}, ` ${block.name}`)),
      html("strong", { class: "verdict" }, icon(tone), label),
      html("span", { class: "note" }, unheard?.lead?.slice(0, -1) ?? note),
      audit(block),
      cost(block),
    );
    return this.#root;
  }
}

const AUDITS = { asked: "Asking the watcher…", vouched: "Watcher vouched", unvouched: "Not vouched for" };

/** @param {Block} block */
function audit({ audit, standing }) {
  if (!audit || standing.tone !== "good") return undefined;
  return html("span", { class: "audit", "data-audit": audit }, AUDITS[audit]);
}

/** @param {Block} block */
function cost({ sampling, fraud, verdict }) {
  /** @type {(what: string, bytes: number, after: string) => HTMLElement} */
  const took = (what, bytes, after) =>
    html("span", { class: "cost" }, `${what} took `, html("span", {}, html("b", {}, format.size(bytes)), after));
  if (fraud) return took("The proof", fraud.proof.length, "");
  if (sampling?.length === undefined) return verdict && html("span", { class: "cost" }, "No samples taken");
  const { bytes, length } = sampling;
  return took("Checking", bytes, `${bytes > length ? " for" : " of"} ${format.size(length)}`);
}
