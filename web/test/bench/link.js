// A slow link on loopback. A browser's own throttling reaches neither workers nor websockets.

import { once } from "node:events";
import { connect, createServer } from "node:net";

/** Connections take turns on the wire in pieces of this many bytes. */
const PIECE = 4096;

const sleepUntil = (time) => new Promise((resolve) => setTimeout(resolve, time - performance.now()));

/** All of its connections share its rate. It adds a round trip to each new one, and models no TLS, loss or slow start. */
export class Link {
  #bytesPerMillisecond;
  #roundTrip;
  /** For each direction, when the wire is next free. */
  #busyUntil = { up: 0, down: 0 };
  #servers = [];

  constructor({ bitsPerSecond, roundTrip }) {
    this.#bytesPerMillisecond = bitsPerSecond / 8 / 1000;
    this.#roundTrip = roundTrip;
  }

  /** Returns the URL at which a server is reached over this link. */
  async to(url) {
    const server = createServer({ noDelay: true }, async (near) => {
      const far = connect({ port: new URL(url).port, host: "127.0.0.1", noDelay: true });
      for (const socket of [near, far]) socket.on("error", () => {});
      await sleepUntil(performance.now() + this.#roundTrip);
      await Promise.allSettled([this.#carry(near, far, "up"), this.#carry(far, near, "down")]);
    });
    this.#servers.push(server);
    await once(server.listen(0, "127.0.0.1"), "listening");
    return `http://127.0.0.1:${server.address().port}`;
  }

  close() {
    for (const server of this.#servers) server.close();
  }

  async #carry(from, to, direction) {
    let delivered = Promise.resolve();
    try {
      for await (const data of from) {
        for (let offset = 0; offset < data.length; offset += PIECE) {
          const piece = data.subarray(offset, offset + PIECE);
          const begins = Math.max(this.#busyUntil[direction], performance.now());
          this.#busyUntil[direction] = begins + piece.length / this.#bytesPerMillisecond;
          const arrives = this.#busyUntil[direction] + this.#roundTrip / 2;
          delivered = Promise.all([delivered, sleepUntil(arrives)]).then(() => to.write(piece));
          // The next piece joins the queue as this one starts, so the wire never idles.
          if (begins > performance.now() + 1) await sleepUntil(begins);
        }
      }
    } finally {
      await delivered;
      to.end();
    }
  }
}
