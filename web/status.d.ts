// The types of "pcmt/status". JSDoc cannot add to the DOM's or to React's, so these are written by hand.

import type { Verdict } from "./types/index.js";
import type { StatusElement } from "./types/status.js";

export { StatusElement } from "./types/status.js";

export interface StatusAttributes {
  /** One URL, or several with spaces between. */
  relay?: string;
  /** The relays that must vouch for the block, written as `relay` is. */
  watchers?: string;
  /** How many of them are enough. All by default. */
  quorum?: number | string;
  commitment?: string;
  /** A blob's id, in place of a commitment. It needs `producer`. */
  blob?: string;
  /** A public key, or "KEY,KEY@HEIGHT" if it has changed. */
  producer?: string;
  "chain-id"?: string;
  /** The `encoded` of a header that you trust. It needs `producer`. */
  checkpoint?: string;
  confidence?: number | string;
  "wasm-url"?: string;
  "worker-url"?: string;
  /** React 19 and later attach this to the "verdict" event. */
  onverdict?: (event: CustomEvent<Verdict>) => void;
}

declare global {
  interface HTMLElementTagNameMap {
    "pcmt-status": StatusElement;
  }

  // The event bubbles, so any element or the document may hear it.
  interface GlobalEventHandlersEventMap {
    verdict: CustomEvent<Verdict>;
  }
}

// TypeScript passes over this where React is not installed.
declare module "react" {
  namespace JSX {
    interface IntrinsicElements {
      // @ts-ignore: the names are React's, so they are unknown without it
      "pcmt-status": DetailedHTMLProps<HTMLAttributes<StatusElement>, StatusElement> & StatusAttributes;
    }
  }
}
