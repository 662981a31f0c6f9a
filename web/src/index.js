// biome-ignore-all lint/correctness/noUnusedImports: unlike a bare import, an empty one stays out of the declarations

export { connect } from "./connect.js";
export { PcmtError } from "./errors.js";

// A browser learns of a module only from the one that imports it. Named here, the deeper ones load at the same time.
import {} from "./arguments.js";
import {} from "./channel.js";
import {} from "./client.js";
import {} from "./database.js";
import {} from "./early-sockets.js";
import {} from "./engine.js";
import {} from "./fetch-wasm.js";
import {} from "./messages.js";
import {} from "./policy.js";
import {} from "./post-blob.js";
import {} from "./runtime.js";
import {} from "./socket.js";
import {} from "./storage.js";
import {} from "./submit.js";
import {} from "./supplied-storage.js";
import {} from "./thread.js";
import {} from "./waits.js";
import {} from "./wasm_exec.js";

/** @typedef {import("./client.js").Client & import("./types.js").Disposal} Client */
/** @typedef {import("./errors.js").ErrorCode} ErrorCode */
/** @typedef {import("./types.js").BlobData} BlobData */
/** @typedef {import("./types.js").BlobOptions} BlobOptions */
/** @typedef {import("./types.js").BlobOutcome} BlobOutcome */
/** @typedef {import("./types.js").BlobResult} BlobResult */
/** @typedef {import("./types.js").BlobsOptions} BlobsOptions */
/** @typedef {import("./types.js").BlobsOutcome} BlobsOutcome */
/** @typedef {import("./types.js").BlobsResult} BlobsResult */
/** @typedef {import("./types.js").ConnectOptions} ConnectOptions */
/** @typedef {import("./types.js").Conviction} Conviction */
/** @typedef {import("./types.js").EventDetails} EventDetails */
/** @typedef {import("./types.js").Header} Header */
/** @typedef {import("./types.js").Layer} Layer */
/** @typedef {import("./types.js").Progress} Progress */
/** @typedef {import("./types.js").ReadOptions} ReadOptions */
/** @typedef {import("./types.js").RecordStorage} RecordStorage */
/** @typedef {import("./types.js").Sample} Sample */
/** @typedef {import("./types.js").Shelf} Shelf */
/** @typedef {import("./types.js").Status} Status */
/** @typedef {import("./types.js").Stop} Stop */
/** @typedef {import("./types.js").SubmitOptions} SubmitOptions */
/** @typedef {import("./types.js").SubmitResult} SubmitResult */
/** @typedef {import("./types.js").Verdict} Verdict */
/** @typedef {import("./types.js").VerifyOptions} VerifyOptions */
/** @typedef {import("./types.js").WatchOptions} WatchOptions */
