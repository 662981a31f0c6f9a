export { connect } from "./connect.js";
export { PcmtError } from "./errors.js";

/** @typedef {import("./client.js").Client} Client */
/** @typedef {import("./errors.js").ErrorCode} ErrorCode */
/** @typedef {import("./types.js").BlobData} BlobData */
/** @typedef {import("./types.js").BlobOptions} BlobOptions */
/** @typedef {import("./types.js").BlobResult} BlobResult */
/** @typedef {import("./types.js").BlobsOptions} BlobsOptions */
/** @typedef {import("./types.js").BlobsResult} BlobsResult */
/** @typedef {import("./types.js").ConnectOptions} ConnectOptions */
/** @typedef {import("./types.js").Conviction} Conviction */
/** @typedef {import("./types.js").EventDetails} EventDetails */
/** @typedef {import("./types.js").Header} Header */
/** @typedef {import("./types.js").Layer} Layer */
/** @typedef {import("./types.js").Progress} Progress */
/** @typedef {import("./types.js").ReadOptions} ReadOptions */
/** @typedef {import("./types.js").Sample} Sample */
/** @typedef {import("./types.js").Status} Status */
/** @typedef {import("./types.js").Stop} Stop */
/** @typedef {import("./types.js").Verdict} Verdict */
/** @typedef {import("./types.js").VerifyOptions} VerifyOptions */
/** @typedef {import("./types.js").WatchOptions} WatchOptions */
