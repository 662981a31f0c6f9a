// Sits between a client and a real relay, to watch what is asked and to meddle. See docs/protocol.md.

import { once } from "node:events";
import { WebSocket, WebSocketServer } from "ws";

const GET_OPENING = 0x02;
const PROOF = 0x83;
const HEAD_SIZE = 6;

export async function startTap(relayUrl) {
  const server = new WebSocketServer({ host: "127.0.0.1", port: 0 });
  await once(server, "listening");
  const tap = {
    url: `ws://127.0.0.1:${server.address().port}/`,
    /** The commitment and cells of each request for an opening, in hex. */
    draws: [],
    /** While set, those requests go unanswered. */
    stalling: false,
    /** While set, connections are dropped as they come. */
    down: false,
    connections: () => server.clients.size,
    push(message) {
      for (const client of server.clients) client.send(message);
    },
    /** `header` is the `encoded` of the block's, which a watcher sends along. */
    pushProof(proof, header) {
      const headers = header ? Buffer.from(`0001${header}`, "hex") : Buffer.of(0, 0);
      tap.push(Buffer.concat([Buffer.of(1, PROOF, 0, 0, 0, 0), headers, proof]));
    },
    stop() {
      for (const client of server.clients) client.terminate();
      server.close();
    },
  };
  server.on("connection", (client) => {
    if (tap.down) return client.terminate();
    const relay = new WebSocket(relayUrl.replace("http", "ws"));
    const opened = new Promise((resolve) => relay.once("open", resolve));
    for (const [from, to] of [
      [client, relay],
      [relay, client],
    ]) {
      from.on("error", () => {}).on("close", () => to.terminate());
    }
    relay.on("message", (message) => client.send(message));
    client.on("message", (message) => {
      const isDraw = message[1] === GET_OPENING;
      if (isDraw) tap.draws.push(message.toString("hex", HEAD_SIZE));
      if (!isDraw || !tap.stalling) opened.then(() => relay.send(message));
    });
  });
  return tap;
}
