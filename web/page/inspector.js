import { addressWith } from "./address.js";
import { misdeed, tellUnheard } from "./block.js";
import { drawCellMaps } from "./cell-map.js";
import { drawCurve, drawNoConfidence } from "./curve.js";
import { drawMessage, html, icon, setChildren } from "./dom.js";
import * as format from "./format.js";
import { drawProof } from "./proof.js";

/** @import { Block } from "./block.js" */

/** Shows one block in full. */
export class Inspector {
  /** @type {Block | undefined} */ #block;
  #revision = -1;
  #release = html("button", { type: "button", class: "small" }, "Show newest");
  #root;

  /**
   * @param {HTMLElement} root
   * @param {(block: Block | undefined) => void} [pin] holds a block in view, or lets it go
   */
  constructor(root, pin) {
    this.#root = root;
    this.#release.addEventListener("click", () => pin?.(undefined));
    // A block must not be replaced while someone is using it.
    for (const type of ["pointerdown", "focusin"]) {
      root.addEventListener(type, (event) => event.target !== this.#release && pin?.(this.#block));
    }
  }

  /**
   * @param {Block | undefined} block
   * @param {boolean} [pinned]
   */
  show(block, pinned = false) {
    this.#root.hidden = !block;
    this.#release.hidden = !pinned;
    if (!block || (block === this.#block && block.revision === this.#revision)) return;
    this.#block = block;
    this.#revision = block.revision;
    const { tone, label } = block.standing;
    setChildren(
      this.#root,
      html(
        "div",
        { class: "heading", "data-tone": tone },
        html("h3", {}, block.title, block.name !== undefined && html("bdi", {}, ` ${block.name}`)),
        html("strong", { class: "verdict" }, icon(tone), label),
        this.#release,
      ),
      html("p", { class: "summary" }, summary(block), tellAudit(block)),
      ...tellUnheard(block.verdict).map(drawMessage),
      block.fraud && drawProof(block.fraud),
      figures(block),
      facts(block),
    );
  }
}

/** @param {Block} block */
function figures({ sampling, samples, missing, allOpened, standing }) {
  if (!sampling?.layers || samples.length === 0) return undefined;
  const { layers } = sampling;
  const unopened = missing > 0 || allOpened ? "missing" : "unanswered";
  const why = allOpened ? "Samples that open cannot save a block that fails another test." : "Every sample must open.";
  const curve = standing.tone === "good" ? drawCurve(layers) : drawNoConfidence(layers, unopened, why);
  return html("div", { class: "figures" }, drawCellMaps(layers, unopened), curve);
}

/** @param {Block} block */
function summary({ verdict, fraud, samples, missing, allOpened, skipped }) {
  const all = samples.length === 1 ? "Its one sample" : `All ${format.number(samples.length)} samples`;
  if (fraud || verdict?.status === "fraud") {
    return `${allOpened ? `${all} opened, but a` : "A"} fraud proof shows that ${fraud?.description ?? verdict?.reason}.`;
  }
  if (!verdict)
    return skipped ? "The client samples only the newest blocks of a chain." : "The client is sampling this block.";
  if (verdict.ancestor !== undefined) {
    return `It is built on block ${verdict.ancestor}, which a fraud proof convicts, so its own samples cannot save it.`;
  }
  if (verdict.stop) {
    return `The chain has stopped, because ${misdeed(verdict.stop)}. No block from there up is accepted, whatever its samples say.`;
  }
  if (verdict.status === "available") {
    const odds =
      verdict.confidence < 1
        ? `A withheld block would pass with a chance of at most ${format.risk(verdict.confidence)}.`
        : "The block is so small that the client took all of it.";
    return `${all} matched the commitment. ${odds}`;
  }
  if (missing > 0)
    return `No relay could open ${format.number(missing)} of the ${format.count(samples.length, "sample")}. One is enough to refuse a block, and a retry asks for the same cells.`;
  const reason = format.sentence(verdict.reason ?? "");
  if (verdict.status === "unreachable") return `No relay could be asked, so nothing is known. ${reason}`;
  if (verdict.shape) return `The client cannot accept it. ${reason}`;
  return `A relay answered, but did not serve the block: it may be withheld, pruned or never published. ${reason}`;
}

/** @param {Block} block */
function tellAudit({ audit, standing }) {
  if (standing.tone !== "good") return undefined;
  if (audit === "vouched")
    return " The watcher vouched for it: it decoded the whole block, and found it correctly coded.";
  return audit && " The watcher has not vouched for it, so a fraud proof could still overturn this.";
}

/** @param {import("../src/index.js").Verdict} sampling */
function tellShape({ layers = [], shape }) {
  const symbols = layers.map(({ data, size }) => `${format.count(data, "symbol")} of ${format.size(size)}`);
  const words = `${format.count(layers.length, "layer")}: ${symbols.join(", then ")}`;
  return html("span", {}, `${words} (`, html("code", {}, `--shape ${shape}`), ")");
}

/** @param {Block} block */
function facts({ commitment, relays, sampling, fraud }) {
  /** @type {(name: string, value: import("./dom.js").Child) => HTMLElement} */
  const fact = (name, value) => html("div", {}, html("dt", {}, name), html("dd", {}, value));
  const hash = html("code", {}, commitment);
  const link = html(
    "a",
    { href: addressWith({ relay: relays, commitment }), title: "A link that checks this block" },
    hash,
  );
  return html(
    "dl",
    { class: "facts" },
    sampling && fact("Fetched", format.count(sampling.bytes, "byte")),
    fraud && fact("Fraud proof", format.count(fraud.proof.length, "byte")),
    sampling && fact("Block", format.count(sampling.length ?? 0, "byte")),
    Boolean(sampling?.clients) &&
      fact("Clients needed to rebuild it", `about ${format.number(Number(sampling?.clients))}`),
    sampling && fact("How it is cut up", tellShape(sampling)),
    fact("Commitment", relays.length > 0 ? link : hash),
  );
}
