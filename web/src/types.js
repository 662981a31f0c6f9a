// The package's public types. wasm/describe.go and wasm/events.go build the values.
// They use only what both the DOM's types and Node's declare.

/**
 * `Uint8Array<ArrayBuffer>`, in words that TypeScript knew before 5.7.
 * @typedef {ReturnType<Uint8Array["slice"]>} Bytes
 */

/**
 * @typedef {object} ConnectOptions
 * @property {readonly (string | URL)[]} relays http, https, ws or wss URLs. None is trusted.
 * @property {readonly (string | URL)[]} [watchers] Relays that must vouch for a block, by having decoded all of it,
 *   before it is available. They need not be in `relays` too. No other relay is then waited for.
 * @property {number} [quorum] How many of the watchers are enough. All by default.
 * @property {number} [confidence] The least chance of catching a withheld block. 0.99 by default.
 * @property {number} [timeout] Milliseconds to sample one block. 10,000 by default.
 * @property {number} [budget] The most bytes that a block's samples may take. 16 MiB by default.
 * @property {number} [maxCrowd] The largest crowd of a format 2 shape. By default 8,192, or 1 for each KiB of the block.
 * @property {number} [fraudWait] Milliseconds to listen for a fraud proof before a verdict. 0 by default.
 * @property {boolean} [trace] Put every sample into verdicts, as `layers`.
 * @property {string} [producer] An Ed25519 public key in hex, or "KEY,KEY@HEIGHT" if a later key signs from a height
 *   on. It pins the chain, which blobs and headers need.
 * @property {string} [chainId] "pcmt" by default.
 * @property {boolean} [follow] Sample each block of that chain as it comes. True by default, given a producer.
 * @property {string} [checkpoint] The `encoded` of a header that you trust. A relay that contradicts it is not
 *   believed about any height, and a follower goes on from it.
 * @property {number} [window] How many blocks below the head are sampled. 16 by default.
 * @property {string | false | RecordStorage} [storage] The IndexedDB database, "pcmt" by default; false for memory; or
 *   storage of your own, with which the client runs in the calling thread.
 * @property {string | URL | false | { toJSON(): string }} [workerUrl] Where worker.js is, perhaps as a TrustedScriptURL,
 *   or false to run in the calling thread.
 * @property {object} [wasm] A compiled WebAssembly.Module of pcmt.wasm, in place of fetching it.
 * @property {string | URL} [wasmUrl] Where pcmt.wasm is.
 * @property {new (url: string) => object} [WebSocket] For a runtime that has none. The client then runs in the calling thread.
 * @property {AbortSignal} [signal] Aborts the connecting, and has no effect afterwards.
 */

/**
 * @typedef {object} VerifyOptions
 * @property {number} [confidence] Replaces the client's. A block keeps the highest it was ever asked for.
 * @property {number} [fraudWait] Replaces the client's.
 * @property {(progress: Progress) => void} [onProgress] Counts cells.
 * @property {AbortSignal} [signal]
 */

/**
 * @typedef {object} ReadOptions
 * @property {number} [offset] 0 by default.
 * @property {number} [length] By default, the rest of the block.
 * @property {(progress: Progress) => void} [onProgress] Counts bytes.
 * @property {AbortSignal} [signal]
 */

/** @typedef {VerifyOptions & { proof?: boolean }} BlobOptions With `proof`, the result has one for `checkBlob`. */
/** @typedef {VerifyOptions & { height: number }} BlobsOptions */
/** @typedef {VerifyOptions & { from?: number }} WatchOptions `from` is the first height: by default the newest. */

/**
 * @typedef {object} SubmitTarget
 * @property {string | URL} url The producer's, in any form that a relay's has. In a page it may be a path, like "/da".
 * @property {string} [token] Leave it out if your own server adds it.
 * @property {number} [timeout] Milliseconds to post the blob and read it back. 60,000 by default.
 */

/** @typedef {VerifyOptions & SubmitTarget} SubmitOptions */
/** @typedef {{ id: string, verdict: Verdict }} SubmitResult The verdict is "available". */

/** @typedef {{ id: string, data: Bytes }} BlobData */

/**
 * @typedef {object} BlobResult
 * @property {Verdict} verdict On the blob's block.
 * @property {Bytes} [data] Only if that is available.
 * @property {Bytes} [proof] Likewise, and only if asked for.
 */

/**
 * @typedef {object} BlobsResult
 * @property {Verdict} verdict Its commitment is zeros if no relay gave the header.
 * @property {number} height
 * @property {BlobData[]} [blobs] Only if the block is available.
 */

/**
 * A result with its verdict's `status` at the top, where TypeScript can narrow the rest by it.
 * @typedef {BlobResult & ({ status: "available", data: Bytes }
 *   | { status: Exclude<Status, "available">, data?: undefined, proof?: undefined })} BlobOutcome
 */

/**
 * @typedef {BlobsResult & ({ status: "available", blobs: BlobData[] }
 *   | { status: Exclude<Status, "available">, blobs?: undefined })} BlobsOutcome
 */

/**
 * Keeps small records durably. Several clients may share one.
 * @typedef {object} RecordStorage
 * @property {(shelf: Shelf, key: string) => Promise<Uint8Array | null> | Uint8Array | null} load Gives null only if
 *   there is no such record, and throws if it cannot tell. Keys are lower-case hex.
 * @property {(shelf: Shelf, key: string, old: Bytes | null, value: Bytes) => Promise<boolean> | boolean} swap In one
 *   atomic step, stores the value if the record is still `old`, or is absent and `old` is null. It says whether it did.
 */

/**
 * A class of records. Past `limit` records, those written longest ago are dropped.
 * @typedef {{ name: string, limit: number }} Shelf
 */

/** @typedef {{ done: number, total: number }} Progress */

/** @typedef {"available" | "unavailable" | "fraud" | "unreachable"} Status */

/**
 * Proof that the producer's key cheated. No block from its height up is available.
 * @typedef {object} Stop
 * @property {number} height
 * @property {"conviction" | "equivocation" | "broken-link"} cause The key signed a block that a proof convicts, two
 *   headers for one height, or a header whose parent is not the one below it.
 */

/**
 * @typedef {object} Verdict
 * @property {string} commitment In lower-case hex.
 * @property {Status} status Only "fraud" is final.
 * @property {number} confidence 0 unless available.
 * @property {number} samples How many were drawn.
 * @property {number} bytes Received from relays.
 * @property {string} [reason] Why it is not available.
 * @property {number} [length] The bytes in the block.
 * @property {string} [shape]
 * @property {number} [clients] About how many clients like this one it takes to rebuild the block.
 * @property {string[]} [unheard] Relays that had not said whether they have a fraud proof, if there are any.
 * @property {string[]} [audited] The watchers that vouched for the block, if any did.
 * @property {number} [height] If the block is known to be in the producer's chain.
 * @property {Stop} [stop] Set if the chain has stopped, and the block is not known to lie below the stop.
 * @property {number} [ancestor] The height of a convicted block below it, if that is what stopped the chain.
 * @property {Layer[]} [layers] Only with `trace`, base first. A verdict that overturns another has none.
 */

/**
 * @typedef {object} Layer
 * @property {number} size Bytes in a symbol.
 * @property {number} weight
 * @property {number} depth
 * @property {number} data Data symbols.
 * @property {number} rows
 * @property {number} stored Nodes that the tree file holds.
 * @property {number} nodes
 * @property {number} fragments In each stored node.
 * @property {Sample[]} samples In the order drawn.
 */

/**
 * @typedef {object} Sample
 * @property {number} row
 * @property {number} node
 * @property {number} fragment
 * @property {boolean} opened
 * @property {number} miss The layer's miss probability, once this sample and those before it have opened.
 */

/**
 * What a valid fraud proof shows.
 * @typedef {object} Conviction
 * @property {string} commitment
 * @property {"check" | "fragment" | "padding"} kind
 * @property {number} layer
 * @property {number} node The one whose committed value is wrong.
 * @property {number} [part] Only in a split layer: the part of the node that the digests are of.
 * @property {number} [check] Of a check proof.
 * @property {[number, number, number]} [members] The nodes of that check.
 * @property {string} committed The node's digest in the tree, in hex.
 * @property {string} [computed] The digest that the code demands. A padding proof has none.
 * @property {string} description
 */

/**
 * @typedef {object} Header
 * @property {string} chainId
 * @property {number} height
 * @property {number} time Milliseconds since 1970, by the producer's clock.
 * @property {string} parent
 * @property {string} commitment
 * @property {string} hash
 * @property {string} encoded In hex, for use as `checkpoint`.
 */

/**
 * The `detail` of each event of a client.
 * @typedef {object} EventDetails
 * @property {Verdict} verdict Replaces any earlier verdict on the same commitment.
 * @property {Conviction & { proof: Bytes, height?: number }} fraud Once for each commitment. It has the block's height
 *   if that is known.
 * @property {Stop & { headers: Header[] }} stop A new or lower stop. The headers are the evidence.
 * @property {{ height: number }} resumed The stop is lifted, since the chain has reached the key that signs from this
 *   height. That restores no verdict: ask again.
 * @property {Header} header The next verified header of the chain.
 * @property {{ height: number, headers: [Header, Header] }} equivocation The producer signed two headers for one height.
 * @property {{ from: number, to: number }} skipped Heights, both included, that following gives no verdict.
 * @property {{ height?: number }} confirmed The client's `confirmed` has changed.
 * @property {{ relay: string, connected: boolean, reason?: string }} connection
 * @property {{ relay?: string, message: string }} problem Trouble that the client carries on past.
 * @property {{ persistent: false, reason: string }} storage The client has gone on in memory.
 * @property {import("./errors.js").PcmtError} error Following stopped, or the wasm crashed.
 */

/**
 * What `await using` needs, where its symbol is declared.
 * @typedef {SymbolConstructor extends { asyncDispose: infer Key extends symbol } ? Record<Key, () => Promise<void>> : unknown} Disposal
 */

/**
 * `CustomEvent`, where it is declared.
 * @template Detail
 * @typedef {(typeof globalThis extends { CustomEvent: { prototype: infer Custom } } ? Omit<Custom, "detail"> : Event)
 *   & { readonly detail: Detail }} EventWith
 */

/**
 * @template {keyof EventDetails} Type
 * @typedef {((event: EventWith<EventDetails[Type]>) => void) | { handleEvent(event: Event): void } | null} Listener
 */

export {};
