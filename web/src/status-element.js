import { messageOf } from "./errors.js";
import { PcmtError } from "./index.js"; // a relay serves that as a bundle, which has a class of its own
import { watch } from "./status-watch.js";

/** @import { Status, Stop, Verdict } from "./types.js" */

/** @type {Record<Status | "idle" | "checking" | "error", [icon: string, label: string]>} */
const LOOKS = {
  idle: ["–", "No block"],
  checking: ["…", "Checking"],
  available: ["✓", "Available"],
  unavailable: ["!", "Unavailable"],
  fraud: ["✕", "Fraud"],
  unreachable: ["?", "No relay"],
  error: ["!", "Cannot check"],
};

/** @type {Record<Stop["cause"], string>} */
const CAUSES = {
  conviction: "which is proved to be wrongly coded",
  equivocation: "where the producer signed two blocks",
  "broken-link": "which does not follow from the block before it",
};

const STYLE = `
  :host { display: inline-block; max-width: 100%; --tone: var(--pcmt-neutral, #4b5563); }
  :host([hidden]) { display: none; }
  :host([status="available"]) { --tone: var(--pcmt-available, #166534); }
  :host([status="unavailable"]) { --tone: var(--pcmt-unavailable, #92400e); }
  :host([status="fraud"]) { --tone: var(--pcmt-fraud, #b91c1c); }
  [part="badge"] {
    display: flex; gap: 0.45em; align-items: baseline; padding: 0.25em 0.8em;
    border: 1px solid transparent; border-radius: var(--pcmt-radius, 1em);
    background: var(--tone); color: var(--pcmt-text, #fff);
  }
  [part="icon"], [part="label"] { font-weight: 600; white-space: nowrap; }
  [part="detail"] { font-size: 0.875em; overflow-wrap: anywhere; }
  [part="detail"]:empty { display: none; }
`;

// A server that renders pages may import this file, and has no HTMLElement.
const Base = globalThis.HTMLElement ?? Object;

/**
 * A badge that samples a block, or that of a blob, and keeps its verdict up to date. It reflects its state
 * in the `status` attribute, and fires "verdict" as a client does.
 */
export class StatusElement extends Base {
  static observedAttributes = [
    "relay",
    "commitment",
    "confidence",
    "wasm-url",
    "worker-url",
    "blob",
    "producer",
    "chain-id",
    "checkpoint",
    "watchers",
    "quorum",
  ];

  #badge = part("badge");
  #icon = part("icon");
  #label = part("label");
  #detail = part("detail");
  /** @type {Verdict | undefined} */
  #verdict;
  /** @type {AbortController | undefined} */
  #watching;
  #restartIsDue = false;

  constructor() {
    super();
    // A constructed sheet passes a policy that forbids inline styles.
    const sheet = new CSSStyleSheet();
    sheet.replaceSync(STYLE);
    const shadow = this.attachShadow({ mode: "open" });
    shadow.adoptedStyleSheets = [sheet];
    this.#badge.setAttribute("role", "status");
    this.#icon.setAttribute("aria-hidden", "true");
    this.#badge.append(this.#icon, this.#label, " ", this.#detail);
    shadow.append(this.#badge);
  }

  /** The latest verdict on the block that the attributes name. */
  get verdict() {
    return this.#verdict;
  }

  connectedCallback() {
    this.#scheduleRestart();
  }

  disconnectedCallback() {
    this.#scheduleRestart();
  }

  /**
   * @param {string} _name
   * @param {string | null} before
   * @param {string | null} after
   */
  attributeChangedCallback(_name, before, after) {
    if (before !== after) this.#scheduleRestart();
  }

  /** Attributes that are set together cause one restart. */
  #scheduleRestart() {
    this.#verdict = undefined;
    if (this.#restartIsDue) return;
    this.#restartIsDue = true;
    queueMicrotask(() => {
      this.#restartIsDue = false;
      const previous = this.#watching;
      this.#start();
      previous?.abort(); // only now, so that the client they share stays open
    });
  }

  #start() {
    const blob = this.#text("blob");
    const commitment = this.#text("commitment");
    const relays = this.#list("relay");
    const producer = this.#text("producer");
    const subject = blob ?? commitment;
    if (!this.isConnected || !subject) return this.#show("idle");
    if (!relays) return this.#show("error", "the relay attribute is missing");
    if (blob && commitment) return this.#show("error", "it has both a blob and a commitment");
    if (blob && !producer) return this.#show("error", "the producer attribute is missing");

    this.#show("checking");
    this.#watching = new AbortController();
    const { signal } = this.#watching;
    const options = { confidence: this.#number("confidence"), signal };
    watch(
      {
        relays,
        watchers: this.#list("watchers"),
        quorum: this.#number("quorum"),
        producer,
        chainId: this.#text("chain-id"),
        checkpoint: this.#text("checkpoint"),
        // A blob's id gives its height. Only following finds that of a bare commitment.
        follow: Boolean(producer && commitment),
        wasmUrl: this.#text("wasm-url"),
        workerUrl: this.#text("worker-url"),
      },
      {
        ask: async (client) => (blob ? (await client.blob(blob, options)).verdict : client.verify(subject, options)),
        signal,
        onVerdict: (verdict) => this.#showVerdict(verdict),
        onError: (error) => this.#showError(error),
      },
    );
  }

  /**
   * A blank attribute counts as absent.
   * @param {string} name
   */
  #text(name) {
    return this.getAttribute(name)?.trim() || undefined;
  }

  /** @param {string} name */
  #list(name) {
    return this.#text(name)
      ?.split(/[\s,]+/)
      .filter(Boolean);
  }

  /** @param {string} name */
  #number(name) {
    const text = this.#text(name);
    return text === undefined ? undefined : Number(text);
  }

  /** @param {unknown} error */
  #showError(error) {
    this.#verdict = undefined;
    const isEarly = error instanceof PcmtError && error.code === "unknown-height";
    if (isEarly) this.#show("checking", "no block at its height yet");
    else this.#show("error", messageOf(error));
  }

  /** @param {Verdict} verdict */
  #showVerdict(verdict) {
    this.#verdict = verdict;
    this.#show(verdict.status, detailOf(verdict), verdict.reason);
    this.dispatchEvent(new CustomEvent("verdict", { detail: verdict, bubbles: true }));
  }

  /** @param {keyof typeof LOOKS} state */
  #show(state, detail = "", explanation = "") {
    this.#badge.title = explanation;
    // A screen reader announces every write, even of the same words.
    if (this.getAttribute("status") === state && this.#label.textContent && this.#detail.textContent === detail) return;
    this.setAttribute("status", state);
    [this.#icon.textContent, this.#label.textContent] = LOOKS[state];
    this.#detail.textContent = detail;
  }
}

/** @param {Verdict} verdict */
function detailOf({ status, confidence, audited = [], stop }) {
  if (status === "unavailable" && stop) return `the chain stopped at block ${stop.height}, ${CAUSES[stop.cause]}`;
  if (status !== "available") return "";
  // Rounded down, so that it never claims more than was reached.
  const percent = `${Math.floor(confidence * 10_000) / 100}% confidence`;
  if (audited.length === 0) return percent;
  return `${percent}, audited by ${audited.length} ${audited.length === 1 ? "watcher" : "watchers"}`;
}

/** @param {string} name */
function part(name) {
  const span = document.createElement("span");
  span.setAttribute("part", name);
  return span;
}
