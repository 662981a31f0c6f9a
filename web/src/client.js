import { check, checkOptions, kinds } from "./arguments.js";
import { PcmtError } from "./errors.js";
import { notStored, submit } from "./submit.js";

/** @import { BlobData, BlobOptions, BlobOutcome, BlobResult, BlobsOptions, BlobsOutcome } from "./types.js" */
/** @import { SubmitOptions, SubmitResult, WatchOptions } from "./types.js" */
/** @import { Bytes, Conviction, EventDetails, Header, Listener, ReadOptions, Verdict, VerifyOptions } from "./types.js" */

/** The options of every method that samples. */
const SAMPLING = {
  confidence: kinds.confidence,
  fraudWait: kinds.wait,
  onProgress: kinds.callback,
  signal: kinds.signal,
};

/** Where a runtime lacks `await using`, compilers look for the second symbol. */
const ASYNC_DISPOSE = Reflect.get(Symbol, "asyncDispose") ?? Symbol.for("Symbol.asyncDispose");

/** A light client, as `connect` returns it. Every method rejects with a `PcmtError`. */
export class Client extends EventTarget {
  #channel;
  /** @type {number | undefined} */
  #confirmed;

  /** @param {unknown} channel A Channel. To declare it so would bring in the DOM's types. */
  constructor(channel) {
    super();
    Reflect.set(this, ASYNC_DISPOSE, () => this.close());
    this.#channel = /** @type {import("./channel.js").Channel} */ (channel);
    this.#channel.onEvent = (type, detail) => {
      if (type === "confirmed") this.#confirmed = /** @type {EventDetails["confirmed"]} */ (detail).height;
      this.dispatchEvent(new CustomEvent(type, { detail }));
    };
  }

  /** The height up to which every block that this client has followed is available. It can fall. */
  get confirmed() {
    return this.#confirmed;
  }

  /**
   * Says whether a blob is in an available block of the producer's chain, and only then gives its data.
   * @param {string} id
   * @param {BlobOptions} [options]
   * @returns {Promise<BlobOutcome>}
   */
  async blob(id, options = {}) {
    check("id", id, kinds.text);
    checkOptions(options, { ...SAMPLING, proof: kinds.flag });
    /** @type {Uint8Array[]} */
    const chunks = [];
    const onChunk = (/** @type {Uint8Array} */ chunk) => chunks.push(chunk);
    const params = { id, ...plainOf(options) };
    const result = /** @type {BlobResult} */ (await this.#channel.call("blob", params, { ...options, onChunk }));
    if (result.verdict.status === "available") result.data = join(chunks);
    return /** @type {BlobOutcome} */ (withStatus(result));
  }

  /**
   * As `blob`, for all that a block holds under a namespace. An empty list is proved too.
   * @param {string} namespace
   * @param {BlobsOptions} options
   * @returns {Promise<BlobsOutcome>}
   */
  async blobs(namespace, options) {
    check("namespace", namespace, kinds.text);
    check("height", options?.height, kinds.count);
    checkOptions(options, { ...SAMPLING, height: kinds.count });
    const result = await this.#channel.call("blobs", { namespace, ...plainOf(options) }, options);
    return /** @type {BlobsOutcome} */ (withStatus(result));
  }

  /**
   * As `blobs`, for every block in turn, across outages. Its `return` ends it at once, even while it waits for a block.
   * @param {string} namespace
   * @param {WatchOptions} [options]
   * @returns {AsyncGenerator<BlobsOutcome, void, undefined>}
   */
  watch(namespace, options = {}) {
    const leaving = new AbortController();
    return interruptible(this.#watch(namespace, options, leaving.signal), () => leaving.abort());
  }

  /**
   * @param {string} namespace
   * @param {WatchOptions} options
   * @param {AbortSignal} left
   */
  async *#watch(namespace, options, left) {
    check("namespace", namespace, kinds.text);
    checkOptions(options, { ...SAMPLING, from: kinds.count });
    for await (const result of this.#channel.stream("watch", { namespace, ...plainOf(options) }, options, left)) {
      yield/** @type {BlobsOutcome} */ (withStatus(result));
    }
  }

  /**
   * Posts a blob to the producer, and resolves once it has been read back as available. An
   * error has `mayBeStored`, and the `id` if there is one. A string is sent as UTF-8.
   * @param {string} namespace
   * @param {Uint8Array | ArrayBuffer | string} data
   * @param {SubmitOptions} options
   * @returns {Promise<SubmitResult>}
   */
  async submit(namespace, data, options) {
    const blob = await this.#prepare(namespace, data, options).catch((error) => Promise.reject(notStored(error)));
    return submit(this, blob, options, this.#channel.ended);
  }

  /**
   * @param {string} namespace
   * @param {Uint8Array | ArrayBuffer | string} given
   * @param {SubmitOptions} options
   */
  async #prepare(namespace, given, options) {
    check("namespace", namespace, kinds.text);
    check("data", given, kinds.data);
    check("url", options?.url, kinds.url);
    checkOptions(options, { ...SAMPLING, url: kinds.url, token: kinds.text, timeout: kinds.timeout });
    // A copy, since the caller may reuse its buffer before the blob is read back.
    const data = typeof given === "string" ? new TextEncoder().encode(given) : viewOf(given).slice();
    const prepared = await this.#channel.call("submit", { namespace, length: data.length }, { signal: options.signal });
    return { .../** @type {{ namespace: string }} */ (prepared), data };
  }

  /**
   * Returns the blob that a proof from `blob` shows to be in the producer's chain, or rejects with
   * "invalid-proof". It asks no relay, and says nothing of availability.
   * @param {Uint8Array | ArrayBuffer} proof
   * @param {{ signal?: AbortSignal }} [options]
   * @returns {Promise<BlobData>}
   */
  async checkBlob(proof, options = {}) {
    return /** @type {BlobData} */ (await this.#examine("checkBlob", proof, options));
  }

  /**
   * Returns the header that the producer signed for a height, or with no height the newest.
   * @param {number} [height]
   * @param {{ signal?: AbortSignal }} [options]
   * @returns {Promise<Header>}
   */
  async header(height, options = {}) {
    if (height !== undefined) check("height", height, kinds.count);
    checkOptions(options, { signal: kinds.signal });
    return /** @type {Header} */ (await this.#channel.call("header", { height }, options));
  }

  /**
   * Samples a block. Whatever the relays do, or fail to do, gives a verdict. A fraud
   * proof can overturn it later: listen for "verdict".
   * @param {string} commitment
   * @param {VerifyOptions} [options]
   * @returns {Promise<Verdict>}
   */
  async verify(commitment, options = {}) {
    check("commitment", commitment, kinds.text);
    checkOptions(options, SAMPLING);
    return /** @type {Verdict} */ (await this.#channel.call("verify", { commitment, ...plainOf(options) }, options));
  }

  /**
   * Returns bytes of a block, each verified against the commitment. It does not sample.
   * @param {string} commitment
   * @param {ReadOptions} [options]
   * @returns {Promise<Bytes>}
   */
  async read(commitment, options = {}) {
    check("commitment", commitment, kinds.text);
    const { count, callback, signal } = kinds;
    checkOptions(options, { offset: count, length: count, onProgress: callback, signal });
    /** @type {Uint8Array[]} */
    const chunks = [];
    const params = { commitment, ...plainOf(options) };
    await this.#channel.call("read", params, { ...options, onChunk: (chunk) => chunks.push(chunk) });
    return join(chunks);
  }

  /**
   * Returns the commitment that a fraud proof convicts, or null if it convicts none.
   * The client holds a valid proof against the block from then on.
   * @param {Uint8Array | ArrayBuffer} proof
   * @param {{ signal?: AbortSignal }} [options]
   * @returns {Promise<string | null>}
   */
  async checkProof(proof, options) {
    try {
      return (await this.explainProof(proof, options)).commitment;
    } catch (error) {
      if (error instanceof PcmtError && error.code === "invalid-proof") return null;
      throw error;
    }
  }

  /**
   * As `checkProof`, but says what the proof shows, or rejects with "invalid-proof" and why.
   * @param {Uint8Array | ArrayBuffer} proof
   * @param {{ signal?: AbortSignal }} [options]
   * @returns {Promise<Conviction>}
   */
  async explainProof(proof, options = {}) {
    return /** @type {Conviction} */ (await this.#examine("explainProof", proof, options));
  }

  /**
   * @param {"explainProof" | "checkBlob"} method
   * @param {Uint8Array | ArrayBuffer} proof
   * @param {{ signal?: AbortSignal }} options
   */
  #examine(method, proof, options) {
    check("proof", proof, kinds.bytes);
    checkOptions(options, { signal: kinds.signal });
    return this.#channel.call(method, { proof: viewOf(proof) }, options);
  }

  /**
   * Rejects what is pending with "closed", and frees the sockets, the database and
   * the worker. No event follows it. `await using` calls it too.
   * @returns {Promise<void>}
   */
  close() {
    return this.#channel.close();
  }

  /**
   * @template {keyof EventDetails} Type
   * @param {Type} type
   * @param {Listener<Type>} listener
   * @param {Parameters<EventTarget["addEventListener"]>[2]} [options]
   * @override
   */
  addEventListener(type, listener, options) {
    super.addEventListener(type, /** @type {EventListener} */ (listener), options);
  }

  /**
   * @template {keyof EventDetails} Type
   * @param {Type} type
   * @param {Listener<Type>} listener
   * @param {Parameters<EventTarget["removeEventListener"]>[2]} [options]
   * @override
   */
  removeEventListener(type, listener, options) {
    super.removeEventListener(type, /** @type {EventListener} */ (listener), options);
  }
}

/**
 * The options that can cross to another thread.
 * @param {BlobOptions & ReadOptions & WatchOptions & { height?: number }} options
 */
function plainOf({ confidence, fraudWait, proof, height, from, offset, length }) {
  return { confidence, fraudWait, proof, height, from, offset, length };
}

/**
 * Lets a result answer for its verdict's status. Like a class's getter, that is no part of its copies or its JSON.
 * @param {unknown} result
 */
function withStatus(result) {
  const { verdict } = /** @type {{ verdict: Verdict }} */ (result);
  return Object.defineProperty(result, "status", { value: verdict.status });
}

/**
 * A generator queues `return` and `throw` behind a `next` that waits. This makes them end the wait first.
 * @template Value
 * @param {AsyncGenerator<Value, void, undefined>} generator
 * @param {() => void} interrupt
 */
function interruptible(generator, interrupt) {
  for (const method of /** @type {const} */ (["return", "throw"])) {
    const queued = generator[method].bind(generator);
    generator[method] = (/** @type {any} */ value) => {
      interrupt();
      return queued(value);
    };
  }
  Reflect.set(generator, ASYNC_DISPOSE, () => generator.return());
  return generator;
}

/** @param {Uint8Array | ArrayBuffer} bytes */
function viewOf(bytes) {
  return ArrayBuffer.isView(bytes)
    ? new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.byteLength)
    : new Uint8Array(bytes);
}

/** @param {Uint8Array[]} chunks */
function join(chunks) {
  const whole = new Uint8Array(chunks.reduce((length, chunk) => length + chunk.length, 0));
  let offset = 0;
  for (const chunk of chunks) {
    whole.set(chunk, offset);
    offset += chunk.length;
  }
  return whole;
}
