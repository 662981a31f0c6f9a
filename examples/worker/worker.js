// GET /HEIGHT/COMMITMENT/NAMESPACE/INDEX answers with that blob, if it is in an available block.

import { connect } from "pcmt";
import wasm from "pcmt/pcmt.wasm";

export { Records } from "./records.js";

// Only a proved absence gets 404, as from the gateway.
const STATUS_OF_ERROR = { "invalid-argument": 400, "not-found": 404, "unknown-height": 503, "wrong-block": 503 };

export default {
  async fetch(request, env, context) {
    const records = env.RECORDS.getByName("pcmt");
    // A Worker's sockets belong to one request, so each request has a client of its own.
    const client = await connect({
      relays: listOf(env.RELAYS),
      watchers: listOf(env.WATCHERS),
      producer: env.PRODUCER,
      follow: false,
      wasm,
      storage: {
        load: (shelf, key) => records.load(shelf, key),
        swap: (shelf, key, old, value) => records.swap(shelf, key, old, value),
      },
    });
    try {
      const { status, verdict, data } = await client.blob(new URL(request.url).pathname.slice(1));
      if (status !== "available") return Response.json(verdict, { status: 503 });
      // Anyone may have written the blob, so no browser should take it for a page. A later proof may take it back.
      const headers = {
        "Content-Type": "application/octet-stream",
        "X-Content-Type-Options": "nosniff",
        "Cache-Control": "no-store",
      };
      return new Response(data, { headers });
    } catch ({ code, message }) {
      return Response.json({ code, message }, { status: STATUS_OF_ERROR[code] ?? 502 });
    } finally {
      context.waitUntil(client.close());
    }
  },
};

/** Reads URLs with spaces or commas between them. */
function listOf(text = "") {
  return text.match(/[^\s,]+/g) ?? undefined;
}
