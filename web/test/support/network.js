import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { binary, run, start } from "./pcmt.js";

const TOKEN = "a-token-for-the-tests";

/** An operator's `pcmt serve` processes. Each keeps its store and its address when it is started again. */
export class Network {
  /** @type {Map<string, { url: string, stop: () => Promise<void> }>} by name */ #servers = new Map();
  #directory;

  /** @param {string} directory for keys and stores */
  constructor(directory) {
    this.#directory = directory;
    mkdirSync(directory, { recursive: true });
  }

  /** @param {string} name of a server */
  store(name) {
    return join(this.#directory, `${name}.store`);
  }

  /** @param {string} name of a server that has been started */
  url(name) {
    return this.#servers.get(name).url;
  }

  /** @param {string} name */
  async keygen(name) {
    const file = join(this.#directory, `${name}.key`);
    return { file, hex: await run(binary, ["keygen", "-o", file]) };
  }

  /**
   * Starts a server, in place of any of that name.
   * @param {string} name
   * @param {string[]} flags
   */
  async serve(name, ...flags) {
    const earlier = this.#servers.get(name);
    await earlier?.stop();
    const listen = earlier ? ["--listen", new URL(earlier.url).host] : [];
    const env = { ...process.env, PCMT_TOKEN: TOKEN };
    this.#servers.set(name, await start(["serve", "--store", this.store(name), ...listen, ...flags], { env }));
  }

  /** @param {string[]} flags */
  produce(...flags) {
    return this.serve("producer", "--block-time", "20ms", ...flags);
  }

  /** @param {string} pin */
  watch(pin) {
    return this.serve("watcher", "--follow", this.url("producer"), "--producer", pin);
  }

  /**
   * Returns the blob's id.
   * @param {string} body
   */
  async submit(body) {
    const headers = { Authorization: `Bearer ${TOKEN}`, Connection: "close" };
    const response = await fetch(`${this.url("producer")}/v1/blobs/wallet`, { method: "POST", headers, body });
    if (!response.ok) throw new Error(`cannot submit: ${await response.text()}`);
    return (await response.json()).id;
  }

  /** @param {string[]} [names] by default all */
  async stop(names = [...this.#servers.keys()]) {
    await Promise.all(names.map((name) => this.#servers.get(name).stop()));
  }
}
