import { binary, run, start } from "./pcmt.js";

const TOKEN = "a-token-for-the-tests";

/** Starts a producer that signs the trees, and then takes blobs. Its key and store are named after `path`. */
export async function startProducer(path, trees) {
  const producer = await run(binary, ["keygen", "-o", `${path}.key`]);
  const args = ["serve", "--key", `${path}.key`, "--store", `${path}.store`, "--block-time", "20ms"];
  const env = { ...process.env, PCMT_TOKEN: TOKEN };
  let relay = await start([...args, ...trees], { env });
  const { url } = relay;
  return {
    url,
    producer,
    token: TOKEN,
    /** Returns the blob's id. */
    async submit(namespace, body) {
      const headers = { Authorization: `Bearer ${TOKEN}`, Connection: "close" };
      const response = await fetch(`${url}/v1/blobs/${namespace}`, { method: "POST", headers, body });
      if (!response.ok) throw new Error(`cannot submit: ${await response.text()}`);
      return (await response.json()).id;
    },
    async restart() {
      await relay.stop("SIGKILL");
      relay = await start([...args, "--listen", new URL(url).host], { env });
    },
    stop: () => relay.stop(),
  };
}
